"""The thorough checks: a search for the worst refinement, and C_stab over the whole discrete space."""

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np
from attrs import evolve
from scipy.linalg import eigh

from .._util.workers import gather
from ..adaptive.setup import Setup
from ..axioms import discrete_reliability, reduction, stability
from ..axioms.algebra import GalerkinMatrix, offers_matrix
from ..axioms.inequality import Inequality
from ..axioms.samples import Change
from ..protocols import Marked, WithAffineMap
from ..protocols.offering import offers
from .evidence import Evidence
from .ladders import Ladder
from .results import INCONCLUSIVE, Result, bounded
from .states import State, halved, measure_pair, with_layers
from .trends import Series, series_of

_TRIALS = 24  # For each inequality. Each costs a solve.
_MOST_UNKNOWNS = 120  # The supremum costs an estimate for each unknown.


def with_worst_cases(evidence: Evidence, seed: int) -> Evidence:
    contract = evidence.setup.contract
    inequalities = [
        stability.inequality(contract),
        reduction.inequality(contract, contract.q_red or reduction.FACTORS[1]),
        discrete_reliability.inequality(contract),
    ]
    return evolve(evidence, searched=[pair for one in inequalities for pair in _searched(evidence, one, seed)])


def _searched(evidence: Evidence, inequality: Inequality, seed: int) -> list[Change]:
    """From the worst sample with one step, add or drop an element near the marked ones whenever the ratio rises."""

    def ratio(pair: Change) -> float:
        reading = evidence.read(inequality, pair)
        return -1 if reading is None or math.isnan(reading.ratio) else reading.ratio

    pairs = [
        pair for ladder in evidence.ladders for rung in ladder.rungs for pair in rung.pairs if len(pair.steps) == 1
    ]
    best, rng, found = max(pairs, key=ratio), np.random.default_rng(seed), list[Change]()
    state, tried = State(evidence.setup, evidence.setup.mesh).after(best.path)[0], set[bytes]()
    for _ in range(_TRIALS):
        mask = np.isin(np.arange(len(state.mesh)), best.steps[0].elements)
        mask[rng.choice(np.flatnonzero(with_layers(state.mesh, mask, 2)))] ^= True
        if mask.any() and mask.tobytes() not in tried:
            tried.add(mask.tobytes())
            found.append(measure_pair(state, (Marked(np.flatnonzero(mask)),)))
            best = max(best, found[-1], key=ratio)
    return found


def offers_supremum(setup: Setup) -> bool:
    is_offered = offers(setup.estimator, WithAffineMap) and offers_matrix(setup.problem)
    return is_offered and setup.traits.nested and setup.contract.solutions == "galerkin"


def supremum(evidence: Evidence, executor: Executor | None) -> Result:
    setup = evidence.setup
    if not _is_map_of_estimate(setup):
        reason = "the norm of `affine_map` is not the estimate, so it cannot give this estimator's C_stab"
        return Result(stability.SUPREMUM, INCONCLUSIVE, math.nan, reason)
    found = gather([partial(_suprema, setup, ladder) for ladder in evidence.ladders], executor, "mesh sequences")
    series = {ladder.name: one for ladder, one in zip(evidence.ladders, found, strict=True)}
    return bounded(stability.SUPREMUM, series, "over the whole discrete space, ")


def _is_map_of_estimate(setup: Setup) -> bool:
    """Whether the norm of ``affine_map`` is the estimate. A subclass may override the indicators but not the map."""
    squared_indicators = setup.estimator.squared_indicators
    assert offers(setup.estimator, WithAffineMap)
    affine_map = setup.estimator.affine_map
    meshes = [setup.mesh, halved(setup, setup.mesh)]
    return all(
        math.isclose(np.sum(abs(affine_map(s)) ** 2), np.sum(squared_indicators(s)), rel_tol=1e-6)
        for s in map(setup.solve, meshes)
    )


def _suprema(setup: Setup, ladder: Ladder) -> Series:
    """The norm of the linear part of the estimator's affine map, on every other rung. It bounds (A1)'s ratio."""
    assert offers(setup.estimator, WithAffineMap)
    affine_map = setup.estimator.affine_map
    state, points = State(setup, setup.mesh), []
    for rung in ladder.rungs[:: 1 + (len(ladder.rungs) > 12)]:
        state = state.after(rung.pairs[0].path[len(state.path) :])[0]
        solution = state.solution
        if solution.space.dimension > _MOST_UNKNOWNS:
            break
        if solution.space.dimension:
            matrix, size = GalerkinMatrix(solution), math.sqrt(abs(solution.energy)) or 1
            vectors = [0 * matrix.scale, *np.diag(size * matrix.scale)]
            images = np.array([np.ravel(affine_map(evolve(solution, coefficients=v))) for v in vectors])
            linear = (images[1:] - images[0]) * math.sqrt(setup.weight) / size
            points.append((rung.depth, math.sqrt(eigh(linear.conj() @ linear.T, matrix.gram, eigvals_only=True)[-1])))
    return series_of(points)
