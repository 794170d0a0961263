"""Whether two estimators bound each other, for the given data and over all data."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from attrs import evolve
from scipy.sparse import eye_array

from .._util.checks import name_of, require_integer
from .._util.tables import counted
from .._util.types import Array, Sparse
from .._util.workers import gather
from ..adaptive.noise_floor import floor_of
from ..adaptive.setup import Setup
from ..axioms.equivalence import BOUNDS, Bound
from ..protocols import Estimator, Mesh, Problem, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from . import thresholds
from .counterexamples import Counterexample, of_equivalence
from .data.families import first_shapes, random_data, resolved_shapes
from .data.quadratic import null_space, polarised, worst_ratio
from .data.scales import graded_levels
from .data.trials import BaseMesh, ShapeData, combined
from .ladders import MOST_RUNGS, MOVES_PER_LADDER, is_graded_toward_a_point, states_of
from .readings import unless_noise
from .report import Report
from .results import BY_GIVEN_DATA, INCONCLUSIVE, REFUTED, VANISHES, Result, verdict_on
from .states import State, both_indicators, with_at_least
from .targets import Move, Target, draw_moves
from .trends import Sampling, series_of
from .verification import Plan, plan_for

_FAMILY_SIZE = 12  # The worst combination of this many data is sought. That costs 78 calls of each estimator.
_FEWEST_ELEMENTS = 16  # Then some elements lie outside a patch.


class _Sample(NamedTuple):
    """Both estimators' squared indicators, on one mesh for one datum."""

    state: State
    indicators: Array
    patches: Sparse
    floor: float
    norm: float  # Of the solution.
    data: Array | None = None
    depth: float = 0.0


class _Ladder(NamedTuple):
    """The samples on each rung of one ladder."""

    name: str
    rungs: list[list[_Sample]]
    sampling: Sampling = Sampling.GIVEN_DATA


def equivalence(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimators: tuple[Estimator[SolutionT], Estimator[SolutionT]],
    refinement: Refinement[MeshT],
    seed: int = 0,
    executor: Executor | None = None,
    *,
    layers: int = 1,
    max_elements: int | None = None,
    all_data: bool = True,
) -> Report:
    """Test whether each of two estimators bounds the other: on each element by the patch around it, and as a whole.

    If they do on patches, and one obeys the axioms, the other has the optimal rate too. The other arguments are those
    of :func:`verify`.

    Args:
        layers: A patch is an element and this many layers of neighbours.
    """
    if not isinstance(estimators, Sequence) or len(estimators) != 2:
        raise TypeError(f"estimators must be a pair, not {estimators!r}")
    setup = Setup(problem, mesh, estimators[0], refinement).examined()
    other = Setup(problem, mesh, estimators[1], refinement).examined()
    plan, sampler = plan_for(setup, seed, max_elements), _Sampler(other.estimator, require_integer(layers, "layers", 0))
    moves = draw_moves(MOVES_PER_LADDER, plan.seed)
    given = gather(
        [partial(sampler.ladder, setup, one, moves, plan.limit) for one in plan.targets], executor, "mesh sequences"
    )
    results = [_judged(bound, given, []) for bound in BOUNDS]
    notes = [f"A patch is an element and {counted(layers, 'layer')} of neighbours."]
    if all_data and plan.all_data:
        constructed = _for_constructed_data(sampler, plan, moves[0], executor)
        results = list(map(_over_all_data, results, constructed))
    else:
        notes.append("Only the given data was tested.")
    subject = f"{name_of(estimators[0])} (first) and {name_of(estimators[1])} (second) for {name_of(problem)}"
    return Report({result.name: result for result in results}, subject, plan.seed, tuple(notes))


def _for_constructed_data(sampler: "_Sampler", plan: Plan, move: Move, executor: Executor | None) -> list[Result]:
    points = [target for target in plan.targets if is_graded_toward_a_point(target)]
    try:
        tasks = [partial(sampler.graded, plan.setup, point, move, plan.limit) for point in points]
        graded = gather(tasks, executor, "mesh sequences")
        worst = sampler.worst(plan.setup, [point for point in points if not point.is_extra][-1], move)
    except Exception as error:  # The verdicts for the given data stand, even if the user's code fails on other data.
        reason = f"the problem or an estimator failed on constructed data, with {name_of(error)}: {error}"
        return [Result(bound.name, INCONCLUSIVE, math.nan, reason) for bound in BOUNDS]
    return [_judged(bound, graded, worst) for bound in BOUNDS]


class _Sampler(NamedTuple):
    """Takes samples of both estimators. The setup has the first one."""

    second: Estimator
    layers: int

    def at(self, state: State, depth: float = 0.0, datum: ShapeData | None = None) -> _Sample:
        return _Sample(
            state=evolve(state, previous=None),  # Without its solution, which a worker need not send back.
            indicators=both_indicators(state, self.second),
            patches=self._patches(state.mesh),
            floor=floor_of(state.solution),
            norm=math.sqrt(abs(state.solution.energy)),
            data=None if datum is None else datum.amplitudes,
            depth=depth,
        )

    def _patches(self, mesh: Mesh) -> Sparse:
        patches = eye_array(len(mesh), format="csr")
        for _ in range(self.layers):
            patches = ((patches + patches @ abs(mesh.adjacency)) != 0).astype(float)
        return patches

    def ladder(self, setup: Setup, target: Target, moves: Sequence[Move], limit: int) -> _Ladder:
        rungs = []
        for state, focus in islice(states_of(State(setup, setup.mesh), target, cycle(moves), limit), MOST_RUNGS):
            growths = (setup.mesh.sizes.max() / state.mesh.sizes[focus[0]], len(state.mesh) / len(setup.mesh))
            rungs.append([self.at(state, math.log2(max(growths)))])
        return _Ladder(target.name, rungs)

    def graded(self, setup: Setup, target: Target, move: Move, limit: int) -> _Ladder:
        """The first shapes of the finest element, which look the same at every scale."""
        levels, sampling = graded_levels(State(setup, setup.mesh), target, move, None, limit)
        rungs = []
        for depth, level in levels:
            base = BaseMesh(level.state)
            rungs.append([self.at(base.solved(shape), depth, shape) for shape in first_shapes(base, level.focus)[1:]])
        return _Ladder(target.name, rungs, sampling)

    def worst(self, setup: Setup, target: Target, move: Move) -> list[_Sample]:
        """For each bound at one element, the worst of a family of data, and one that the right side misses."""
        state = with_at_least(State(setup, setup.mesh), _FEWEST_ELEMENTS)
        base, element = BaseMesh(state), target.somewhere_on(state.mesh, move)
        family = random_data(base, element, _FAMILY_SIZE, resolved_shapes(base, element), _FAMILY_SIZE, move.seed)
        found, places = [], [element if bound.is_local else 0 for bound in BOUNDS]

        def sides(weights: Array) -> Array:
            datum = combined(family, weights)
            found.append(sample := self.at(base.solved(datum), datum=datum))
            both = [bound.squared_sides(sample.indicators, sample.patches) for bound in BOUNDS]
            return np.array([[side[place] for side in two] for place, two in zip(places, both, strict=True)])

        for left, right in polarised(sides, _FAMILY_SIZE):
            sides(worst_ratio(left, right))
            if (missed := null_space(right, 0)).size:
                sides(missed @ worst_ratio(missed.T @ left @ missed, np.eye(missed.shape[1])))
        return found


class _Reading(NamedTuple):
    """A sample's largest ratio, and the element where it is taken."""

    ratio: float
    sample: _Sample
    place: int


def _readings(bound: Bound, samples: Sequence[_Sample], effectivities: Array) -> Iterator[_Reading]:
    """Each sample's largest ratio. Both sides are divided by their typical sizes before noise is judged."""
    for sample in samples:
        sides = np.sqrt(bound.squared_sides(sample.indicators, sample.patches))
        left, right = sides / effectivities[[bound.left, 1 - bound.left], None]
        lost = np.maximum(sample.floor, 0 if sample.data is None else thresholds.NEGLIGIBLE_SIDE * left)
        plain = sides[0] / np.where(right <= lost, 1, sides[1])
        ratios = unless_noise(plain, left, right, lost, sample.floor, thresholds.VANISHING_FOR_CONSTRUCTED_DATA)
        if not np.isnan(ratios).all():
            yield _Reading(float(np.nanmax(ratios)), sample, int(np.nanargmax(ratios)))


def _effectivities(samples: Sequence[_Sample]) -> Array:
    """Each estimate per unit of the solution's norm, on coarse meshes, where the two are of one size."""
    effectivities = [np.sqrt(sample.indicators.sum(axis=1)) / sample.norm for sample in samples if sample.norm]
    typical = np.median(effectivities, axis=0) if effectivities else np.ones(2)
    return np.where(typical > 0, typical, 1)


def _judged(bound: Bound, ladders: Sequence[_Ladder], searched: Sequence[_Sample]) -> Result:
    effectivities = _effectivities(
        searched
        or [sample for ladder in ladders for rung in ladder.rungs[: thresholds.FEWEST_RUNGS] for sample in rung]
    )
    tops: dict[str, list[_Reading]] = {ladder.name: [] for ladder in ladders}
    for ladder in ladders:
        for rung in ladder.rungs:
            tops[ladder.name] += sorted(_readings(bound, rung, effectivities), key=lambda r: r.ratio)[-1:]
    series = {name: series_of([(r.sample.depth, r.ratio) for r in top]) for name, top in tops.items()}
    readings = [*(reading for top in tops.values() for reading in top), *_readings(bound, searched, effectivities)]
    constant = max((reading.ratio for reading in readings), default=math.nan)
    if constant == math.inf:
        verdict, reason = REFUTED, VANISHES
        failing = sorted((r for r in readings if r.ratio == math.inf), key=lambda r: -len(r.sample.state.mesh))
    else:
        verdict, reason, name = verdict_on(series, sampling={ladder.name: ladder.sampling for ladder in ladders})
        failing = sorted(tops.get(name, []), key=lambda r: r.ratio)
    found = _counterexample(bound, failing[-1]) if verdict == REFUTED else None
    return Result(bound.name, verdict, constant, reason, len(readings), ladders=series, counterexample=found)


def _counterexample(bound: Bound, reading: _Reading) -> Counterexample:
    sample, place = reading.sample, reading.place
    patch = sample.patches[[place]].indices if bound.is_local else np.arange(len(sample.state.mesh))
    elements = np.array([place, *patch[patch != place]], np.int64)
    return of_equivalence(bound, sample.state, sample.indicators, elements, sample.data)


def _over_all_data(given: Result, constructed: Result) -> Result:
    """The result for the given data, with that over all data, which includes the given."""
    if given.verdict == REFUTED and constructed.verdict != REFUTED:
        constructed = evolve(given, reason=f"{BY_GIVEN_DATA}: {given.reason}")
    return evolve(given, all_data=evolve(constructed, constant=float(np.fmax(given.constant, constructed.constant))))
