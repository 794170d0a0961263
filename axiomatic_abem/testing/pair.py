"""Two nested meshes with their solutions, and the axioms on them."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Generic, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from .._util.checks import element_indices, name_of, require_choice, require_number
from .._util.types import Array
from ..adaptive.setup import Setup
from ..axioms import discrete_reliability, reduction, reliability, stability
from ..axioms.inequality import Inequality
from ..axioms.samples import Change, Sample
from ..protocols import Contract, Estimator, Marked, Problem, Refined, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from ..verifier.balance import effectivity_of
from ..verifier.data.invisible import one_invisible_datum
from ..verifier.data.trials import BaseMesh, MeshSolver, Trial, as_error
from ..verifier.readings import Reading, read
from ..verifier.states import State, change_between, measure_error, with_fine_indicators
from ..verifier.thresholds import NO_REDUCTION
from .code import pair_as_code

Markings: TypeAlias = Iterable[ArrayLike | Marked]

AXIOMS = ("A1", "A2", "A3", "A4")
_REMEMBERED_ELEMENTS = 100_000  # With the tables of their integrals, that is about 100 MB.
_WITHOUT_A_CONSTANT = {
    "A1": "the solution is unchanged, but the estimate on the kept elements changes",
    "A2": "the solution is unchanged, but the estimate on the refined elements does not fall",
    "A3": "the estimate vanishes, but the error does not",
    "A4": "the solution changes, but the estimate vanishes on the refined elements and their neighbours",
}


class Origin:
    """What all pairs from one initial mesh share."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.state = setup, State(setup, setup.mesh)
        self._refined: dict[tuple[State, bytes, bytes], tuple[State, Refined]] = {}

    def refined(self, state: State, marked: Marked) -> tuple[State, Refined]:
        """Many pairs start with the same steps, so the latest are remembered."""
        key = state, marked.elements.tobytes(), b"" if marked.hints is None else marked.hints.tobytes()
        self._refined[key] = found = self._refined.pop(key, None) or state.after([marked])
        if len(self._refined) * len(found[0].mesh) > _REMEMBERED_ELEMENTS:
            del self._refined[next(iter(self._refined))]
        return found

    @cached_property
    def takes_other_data(self) -> bool:
        """A `BoundaryProblem` whose data is hard-coded has `with_data`, but refuses it."""
        setup = self.setup
        try:
            return setup.offers_other_data and bool(setup.with_data(setup.mesh, np.eye(len(setup.mesh), 1)))
        except TypeError as error:
            warnings.warn(f"only the given data is tested: {error}", stacklevel=2)
            return False

    @cached_property
    def effectivity(self) -> float:
        return effectivity if (effectivity := effectivity_of(self.setup, self.takes_other_data)) > 0 else 1.0


class Pair(Generic[SolutionT]):
    """A coarse mesh and a refinement of it, with their solutions. It prints as the call that makes it.

    Args:
        marked: The marked sets that lead from ``mesh`` to the coarse mesh. One with hints is a ``Marked``.
        steps: Those that lead on to the fine mesh.
        data: By coarse element, amplitudes for ``problem.with_data``. They take the place of the problem's data.

    Both ``marked`` and ``steps`` are attributes too.

    >>> import axiomatic_abem as abem
    >>> pair = abem.testing.Pair(*abem.catalog.load("slit").setup, marked=[[0], [1]], steps=[[2]])
    >>> len(pair.coarse.mesh), len(pair.fine.mesh), round(pair.ratio("A4"), 2)
    (3, 4, 0.48)
    >>> pair.check()
    """

    def __init__(
        self,
        problem: Problem[MeshT, SolutionT],
        mesh: MeshT,
        estimator: Estimator[SolutionT],
        refinement: Refinement[MeshT],
        *,
        marked: Markings = (),
        steps: Markings,
        data: Mapping[int, Sequence[float]] | None = None,
    ) -> None:
        origin = Origin(Setup(problem, mesh, estimator, refinement))
        coarse = _followed(origin.state, marked)
        if (fine := _followed(coarse, steps)) is coarse:
            raise ValueError("a pair needs at least one marked set in `steps`")
        self._join(origin, coarse, fine, None if data is None else _amplitudes(data, len(coarse.mesh)))

    @classmethod
    def _from(cls, origin: Origin, coarse: State, fine: State) -> "Pair":
        pair = object.__new__(cls)
        pair._join(origin, coarse, fine, None)
        return pair

    def _join(self, origin: Origin, coarse: State, fine: State, data: Array | None) -> None:
        if data is not None and not origin.setup.offers_other_data:
            raise TypeError(f"a pair with its own data needs `with_data`, which {name_of(origin.setup.problem)} lacks")
        self._origin, self._mesh, self._data = origin, coarse.mesh, data
        self.marked, self.steps = coarse.path, fine.path[len(coarse.path) :]

    @cached_property
    def _coarse(self) -> State:
        setup = self._origin.setup if self._data is None else self._origin.setup.with_data(self._mesh, self._data)
        return State(setup, self._mesh, self.marked, self._origin.state.solution)

    @cached_property
    def _refined(self) -> tuple[State, Refined]:
        _ = self._coarse.solution  # It lends its matrix.
        return self._coarse.after(self.steps)

    @property
    def coarse(self) -> SolutionT:
        """The solution on the coarse mesh."""
        return self._coarse.solution  # type: ignore[return-value]

    @property
    def fine(self) -> SolutionT:
        """The solution on the fine mesh."""
        return self._refined[0].solution  # type: ignore[return-value]

    def __repr__(self) -> str:
        return pair_as_code(self._origin.setup, self.marked, self.steps, self._data)

    def ratio(self, axiom: str, *, q_red: float | None = None) -> float:
        """The left side over the right side: the least constant with which the axiom holds for this pair's data.

        It is 0 if the pair says nothing beyond rounding, and infinite if only the right side vanishes. For (A3), the
        distance to the fine solution stands in for an error that the problem does not know.

        Args:
            axiom: ``"A1"`` to ``"A4"``.
            q_red: The factor of (A2): by default the contract's, or else 0.999.
        """
        require_choice(axiom, "axiom", AXIOMS)
        contract = self._origin.setup.contract
        if q_red is not None:
            contract = evolve(contract, q_red=require_number(q_red, "q_red", 0, 1))
        inequality = _inequality(axiom, contract)
        reading = self._read(inequality, self._sample(inequality, change_between(*self._states(contract))))
        return 0.0 if reading is None or math.isnan(reading.ratio) else reading.ratio

    def check(self, contract: Contract | None = None, *, axioms: Iterable[str] = AXIOMS) -> None:
        """Raise an ``AssertionError`` that names the axioms that fail here.

        One fails if a declared constant is exceeded, or if no constant would do. For that, (A1) and (A2) are also
        tested with data for which this refinement does not change the solution, if the problem offers ``with_data``.

        Args:
            contract: In place of the estimator's. It measures the same solutions, unless it names others.
            axioms: Those to test.
        """
        contract, names = self._contract(contract), [axioms] if isinstance(axioms, str) else list(axioms)
        for name in names:
            require_choice(name, "an axiom", AXIOMS)
        inequalities = [_inequality(name, contract) for name in names]
        if failures := list(self._failures(inequalities, contract)):
            raise AssertionError("\n".join(failures))

    def _contract(self, given: Contract | None) -> Contract:
        own = self._origin.setup.contract
        if not isinstance(given, Contract | None):
            raise TypeError(f"check takes a Contract, not {given!r}")
        if given is None or given.solutions != "galerkin":
            return given or own
        return evolve(given, solutions=own.solutions, fine_levels=own.fine_levels)

    def _states(self, contract: Contract) -> tuple[State, State, Refined]:
        fine, effect = self._refined
        return self._coarse.under(contract), fine.under(contract), effect

    def _sample(self, inequality: Inequality, change: Change) -> Sample:
        if inequality.on_errors:
            is_known = not math.isnan(self._coarse.setup.error(self._coarse.measured))
            return measure_error(self._coarse) if is_known else as_error(change)
        if inequality.needs is Change:
            return change
        return with_fine_indicators(change, self._coarse, *self._refined)

    def _failures(self, inequalities: Sequence[Inequality], contract: Contract) -> Iterator[str]:
        coarse, fine, effect = self._states(contract)
        change = change_between(coarse, fine, effect)
        invisible = None
        if any(one.estimator_on_left for one in inequalities) and self._origin.takes_other_data:
            base, trial = BaseMesh(coarse), Trial(MeshSolver(fine), effect, estimates=True)
            if (datum := one_invisible_datum(base, trial)) is not None:
                invisible = base.measure(datum, [trial])[0]
        for inequality in inequalities:
            # Where the solution changes, some constant does for (A1) and (A2). That saves an estimate.
            is_safe = inequality.estimator_on_left and inequality.declared is None and change.is_seen
            samples = [] if is_safe else [self._sample(inequality, change)]
            if invisible is not None and inequality.estimator_on_left:
                samples.append(invisible)
            yield from islice(filter(None, (self._failure(inequality, sample) for sample in samples)), 1)

    def _failure(self, inequality: Inequality, sample: Sample) -> str | None:
        if (reading := self._read(inequality, sample)) is None:
            return None
        if reading.ratio == math.inf:
            cause = _WITHOUT_A_CONSTANT[inequality.name]
        elif reading.exceeds(inequality.declared):
            cause = f"the ratio is {reading.ratio:.4g}, above the declared constant {inequality.declared:g}"
        else:
            return None
        data = self._data if sample.data is None else sample.data.toarray()
        code = pair_as_code(self._origin.setup, self.marked, self.steps, data)
        whose = "" if sample.data is None else " for constructed data"
        return f"{inequality.name} fails{whose}: {cause}. See\n{code}"

    def _read(self, inequality: Inequality, sample: Sample) -> Reading | None:
        effectivity = self._origin.effectivity
        if self._origin.setup.approximates_data:  # The oscillation has the effectivity 1, and noise of its own.
            effectivity = max(effectivity, 1) if inequality.estimator_on_left else min(effectivity, 1)
        return read(inequality, sample, effectivity, is_constructed=True)


def _inequality(axiom: str, contract: Contract) -> Inequality:
    if axiom == "A2":
        return reduction.inequality(contract, contract.q_red or NO_REDUCTION)
    return {"A1": stability, "A3": reliability, "A4": discrete_reliability}[axiom].inequality(contract)


def _followed(state: State, markings: Markings) -> State:
    for marking in markings:
        elements, hints = marking if isinstance(marking, Marked) else (marking, None)
        elements = element_indices(elements, "a marked set", len(state.mesh))
        state = state.after([Marked(elements, None if hints is None else np.asarray(hints))])[0]
    return state


def _amplitudes(data: Mapping[int, Sequence[float]], count: int) -> Array:
    amplitudes = np.zeros((count, max(map(len, data.values()), default=1)))
    for element, row in zip(element_indices(list(data), "data", count), data.values(), strict=True):
        amplitudes[element, : len(row)] = row
    return amplitudes
