"""Counterexamples: small, printable and replayable."""

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from .._util import storage
from .._util.checks import name_of
from .._util.types import Array
from ..adaptive.fingerprints import curved_shape, has_shape
from ..adaptive.marking import Doerfler, Path, listed, restored_path, stored_path
from ..adaptive.setup import Setup
from ..axioms import data_axioms, discrete_reliability, reduction, reliability, stability, theorems
from ..axioms.equivalence import BOUNDS, Bound
from ..axioms.inequality import Inequality
from ..axioms.samples import Pair, Sample
from ..protocols import Contract, Estimator, Marked, Mesh, Problem, Refinement
from .balance import balanced, balanced_for_other_data
from .data.trials import BaseMesh, ShapeData, as_error
from .states import State, both_indicators, measure_error, measure_pair

_BLAMED_SHARE = 0.9  # A counterexample names the elements that carry this share of the failure.
_LISTED = 6  # At most this many elements are printed.


@frozen(eq=False, repr=False)
class Counterexample:
    """A mesh, a refinement of it and data, for which an inequality does badly.

    Attributes:
        check: The name of the inequality.
        left: Its left side.
        right: Its right side, without the constant.
        marked: The marked sets that lead from the initial mesh to the coarse one.
        steps: Those that lead on to the fine one.
        q_red: The factor that the left side of (A2) was formed with.
        mesh: The initial mesh. After loading from a file it is only described, in a string.
        data: None for the given data. Else the problem is ``problem.with_data(coarse_mesh, data)``.
        meshes: The coarse and the fine mesh. A file does not hold them; :meth:`recomputed` brings them back.
        squared_indicators: Those on the two meshes, by element, with oscillations. None if the file has version 1.
        elements: Those of the coarse mesh that carry the failure.
    """

    check: str
    left: float
    right: float
    marked: Path
    steps: Path
    q_red: float | None
    mesh: Mesh | str = field(kw_only=True)
    _centroids: Array = field(kw_only=True)
    _curved_shape: list[float] | None = field(kw_only=True, default=None)
    data: Array | None = field(kw_only=True, default=None)
    meshes: tuple[Mesh, Mesh] | None = field(kw_only=True, default=None)
    squared_indicators: tuple[Array, Array] | None = field(kw_only=True, default=None)
    elements: Array = field(kw_only=True, factory=lambda: np.zeros(0, np.int64))

    @property
    def ratio(self) -> float:
        """The least constant with which the inequality would hold here."""
        if not self.left:
            return 0.0
        return self.left / self.right if self.right else math.inf

    def replay(
        self, problem: Problem, mesh: Mesh, estimator: Estimator | tuple[Estimator, Estimator], refinement: Refinement
    ) -> tuple[float, float]:
        """Compute both sides afresh, perhaps for a mended estimator. The mesh must be the initial one.

        One from :func:`equivalence` takes the pair of estimators.
        """
        again = self.recomputed(problem, mesh, estimator, refinement)
        return again.left, again.right

    def recomputed(
        self, problem: Problem, mesh: Mesh, estimator: Estimator | tuple[Estimator, Estimator], refinement: Refinement
    ) -> "Counterexample":
        """Like :meth:`replay`, but all of it: the meshes, the indicators and the elements too."""
        bound = next((bound for bound in BOUNDS if bound.name == self.check), None)
        if isinstance(estimator, tuple) != (bound is not None):
            raise TypeError(
                f"a counterexample to '{self.check}' takes {'a pair of estimators' if bound else 'one estimator'}"
            )
        first, second = estimator if isinstance(estimator, tuple) else (estimator, estimator)
        self._require_matching_setup(setup := Setup(problem, mesh, first, refinement))
        if bound is None:
            return counterexample_from(*self._measured(setup))
        state = State(setup, mesh).after(self.marked)[0]
        state = state if self.data is None else BaseMesh(state).solved(ShapeData(self.data))
        return of_equivalence(bound, state, both_indicators(state, second), self.elements, self.data)

    def _require_matching_setup(self, setup: Setup) -> None:
        centroids, tolerance = setup.mesh.centroids, 1e-9 * setup.mesh.sizes.max()
        if centroids.shape != self._centroids.shape or abs(centroids - self._centroids).max() > tolerance:
            raise ValueError("this counterexample belongs to another initial mesh")
        if not has_shape(setup.mesh, self._curved_shape):
            raise ValueError("this counterexample belongs to another initial mesh, which is curved differently")
        if self.data is not None and not setup.offers_other_data:
            raise TypeError(f"this counterexample has data of its own, but {name_of(setup.problem)} lacks `with_data`")

    def _measured(self, setup: Setup) -> tuple[Setup, Inequality, Sample]:
        setup = balanced(setup) if self.data is None else balanced_for_other_data(setup)
        inequality = _named(self.check, setup.contract, self.q_red)
        state = State(setup, setup.mesh).after(self.marked)[0]
        if self.data is None:
            return setup, inequality, (measure_error if inequality.on_errors else measure_pair)(state, self.steps)
        base = BaseMesh(state)
        sample = base.measure(ShapeData(self.data), [base.trial(self.steps, estimates=inequality.needs is Pair)])[0]
        return setup, inequality, as_error(sample) if inequality.on_errors else sample

    def save(self, path: storage.PathLike) -> None:
        """Write it as JSON. To replay it, a loaded one needs the setup again."""
        storage.save(path, "counterexample", self._stored())

    @staticmethod
    def load(path: storage.PathLike) -> "Counterexample":
        """Read what :meth:`save` wrote."""
        return storage.load(path, "counterexample", Counterexample._restored)

    def _stored(self) -> dict[str, Any]:
        return {
            "check": self.check,
            "left": self.left,
            "right": self.right,
            "q_red": self.q_red,
            "marked": stored_path(self.marked),
            "steps": stored_path(self.steps),
            "mesh": str(self.mesh),
            "centroids": self._centroids,
            "curved_shape": self._curved_shape,
            "data": None if self.data is None else _stored_rows(self.data),
            "squared_indicators": self.squared_indicators,
            "elements": self.elements,
        }

    @staticmethod
    def _restored(stored: dict[str, Any]) -> "Counterexample":
        data, indicators = stored.get("data"), stored.get("squared_indicators")
        return Counterexample(
            stored["check"],
            float(stored["left"]),
            float(stored["right"]),
            restored_path(stored["marked"]),
            restored_path(stored["steps"]),
            stored["q_red"],
            mesh=stored["mesh"],
            centroids=np.array(stored["centroids"], float),
            curved_shape=stored.get("curved_shape"),
            data=data and _restored_rows(data),
            squared_indicators=indicators and (np.array(indicators[0], float), np.array(indicators[1], float)),
            elements=np.array(stored.get("elements", ()), np.int64),
        )

    def __repr__(self) -> str:
        factor = "" if self.q_red is None else f" with q_red = {self.q_red:g}"
        whose = "" if self.data is None else " for constructed data"
        lines = [
            f"Counterexample to {self.check}{factor}{whose}: left side {self.left:.6g}, right side {self.right:.6g}",
            f"  initial mesh: {self.mesh}",
            f"  marked to reach the coarse mesh: {listed(self.marked)}",
            f"  marked to reach the fine mesh: {listed(self.steps)}",
        ]
        if self.data is not None:
            lines.append(f"  the data is supported on the coarse {_elements(np.flatnonzero(self.data.any(axis=1)))}")
        if len(self.elements):
            lines.append(f"  the inequality fails on the coarse {_elements(self.elements)}")
        return "\n".join(lines)


def _elements(indices: Array) -> str:
    more = f" and {len(indices) - _LISTED} more" if len(indices) > _LISTED else ""
    return f"element{'s' if len(indices) > 1 else ''} {', '.join(map(str, indices[:_LISTED]))}{more}"


def _stored_rows(amplitudes: Array) -> dict[str, object]:
    elements = np.flatnonzero(amplitudes.any(axis=1))
    return {"shape": amplitudes.shape, "elements": elements, "amplitudes": amplitudes[elements]}


def _restored_rows(stored: dict[str, Any]) -> Array:
    amplitudes = np.zeros(stored["shape"])
    amplitudes[stored["elements"]] = np.reshape(stored["amplitudes"], (-1, amplitudes.shape[1]))
    return amplitudes


def _named(name: str, contract: Contract, q_red: float | None) -> Inequality:
    known = [
        stability.inequality(contract),
        stability.ELEMENTWISE,
        reduction.inequality(contract, q_red or 0),
        reliability.inequality(contract),
        discrete_reliability.inequality(contract),
        data_axioms.CONTROL,
        theorems.NECESSITY,
        theorems.EFFICIENCY,
    ]
    return next(inequality for inequality in known if inequality.name == name)


def counterexample_from(setup: Setup, inequality: Inequality, sample: Sample) -> Counterexample:
    coarse = State(setup, setup.mesh).after(sample.path)[0]
    data = None if sample.data is None else sample.data.toarray()
    if data is not None:
        coarse = State(setup.with_data(coarse.mesh, data.copy()), coarse.mesh, coarse.path)
    fine, effect = coarse.after(sample.steps)
    if isinstance(sample, Pair) and inequality.blame:
        blame = inequality.blame(sample)
        blame = setup.by_element(coarse.mesh, blame[:-1]) if setup.has_patches else blame
        elements = Doerfler(_BLAMED_SHARE).mark(blame).elements if blame.any() else effect.changed
    else:
        elements = _element_with_most_error(coarse) if inequality.on_errors and data is None else effect.changed
    left, right = inequality.sides(sample) or (0.0, 0.0)
    return Counterexample(
        inequality.name,
        left,
        right,
        sample.path,
        sample.steps,
        inequality.factor,
        mesh=setup.mesh,
        centroids=np.array(setup.mesh.centroids),
        curved_shape=curved_shape(setup.mesh),
        data=data,
        meshes=(coarse.mesh, fine.mesh),
        squared_indicators=(sample.coarse, sample.fine)
        if isinstance(sample, Pair) and not setup.has_patches
        else (coarse.by_element, fine.by_element),
        elements=elements,
    )


def of_equivalence(
    bound: Bound, state: State, indicators: Array, elements: Array, data: Array | None
) -> Counterexample:
    """Both meshes are the same, and carry the two estimators. The first element is the one of the left side."""
    left, right = indicators[bound.left], indicators[1 - bound.left]
    return Counterexample(
        bound.name,
        math.sqrt(left[elements[:1] if bound.is_local else elements].sum()),
        math.sqrt(right[elements].sum()),
        state.path,
        (),
        None,
        mesh=state.setup.mesh,
        centroids=np.array(state.setup.mesh.centroids),
        curved_shape=curved_shape(state.setup.mesh),
        data=data,
        meshes=(state.mesh, state.mesh),
        squared_indicators=(indicators[0], indicators[1]),
        elements=elements,
    )


def _element_with_most_error(state: State) -> Array:
    """The error has no indicators, so bisect the set of elements and keep the half whose refinement gains more."""

    def improvement(elements: Array) -> float:
        return state.setup.problem.distance(state.measured, state.after([Marked(elements)])[0].measured)

    elements = np.arange(len(state.mesh))
    while len(elements) > 1:
        elements = max(np.array_split(elements, 2), key=improvement)
    return elements
