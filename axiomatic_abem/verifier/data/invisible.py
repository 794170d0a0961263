"""Invisible data: data for which a refinement does not change the solution.

If the refinement adds k unknowns, some combination of k + 1 data has U* = U. The terms C_stab d and C_red d^2 of (A1)
and (A2) then vanish, whatever the constants are. So the estimate must stay the same on the kept elements, and its
square must fall by q_red on the others.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from ..._util.types import Array, Sparse
from ...axioms.samples import Change, Pair
from ...protocols import Marked
from ..states import State, with_at_least
from ..targets import Move, Target
from .families import FEWEST_SHAPES, MOST_SHAPES, random_data, resolved_shapes
from .quadratic import polarised, worst_difference, worst_ratio
from .trials import BaseMesh, ShapeData, Trial, combined, null_vectors, with_floor

_DIMENSION = 10  # The dimension of the invisible data among which the worst is sought.
_SPARE = 1  # One more datum, for an unknown that the count misses, as the constant on a hole.
_SURPLUS = 3  # Shapes for each datum: neighbours share their hats, of which a surface has one for two elements.
_FEWEST_ELEMENTS = 8  # Enough to keep some.
# So many conditions on a few elements need richer shapes there. Simple ones could meet them only from so far away
# that the estimator would hardly see the data.
_MANY_DATA = 80
_MOST_DATA, _MOST_DATA_FOR_ONE = 300, 30  # Each costs a solve.
_MOST_UNKNOWNS = 1000  # A mesh with more is not refined to make room.


def invisible_samples(
    start: State, target: Target, move: Move, hints: Array | None = None, freedom: int = _DIMENSION
) -> list[Change]:
    """Samples that one element's refinement cannot see, on the first uniform refinement with room for the data."""
    while True:
        base, element = BaseMesh(start), target.somewhere_on(start.mesh, move)
        trial = base.trial((Marked(np.array([element]), hints),), estimates=True)
        trial.solver.solved(base.solved(base.shape(0, 0)).setup)
        if (count := _new_unknowns(base, trial) + freedom + _SPARE) > _MOST_DATA:
            return []
        room, width = _extent(base, element, count, len(trial.effect.changed))
        if len(base.mesh) >= room:
            break
        if base.solver.space.dimension > _MOST_UNKNOWNS:
            return []
        start = with_at_least(start, len(start.mesh) + 1)
    family = random_data(base, element, room, width, count, move.seed)
    invisible = _invisible_among(family, base, trial)[:freedom]
    return _samples_of(invisible, base, trial) if invisible else []


def one_invisible_datum(base: BaseMesh, trial: Trial) -> ShapeData | None:
    """Data near the refined elements that the solved trial cannot see. None if it would take too long."""
    if (count := _new_unknowns(base, trial) + 1) > _MOST_DATA_FOR_ONE:
        return None
    width = 1 if base.state.setup.approximates_data else FEWEST_SHAPES  # Oscillation would count as a change.
    family = random_data(base, trial.effect.changed, math.ceil(_SURPLUS * count / width), width, count, seed=0)
    return next(iter(_invisible_among(family, base, trial)), None)


def _extent(base: BaseMesh, element: int, count: int, refined: int) -> tuple[int, int]:
    """How many elements, and how many shapes of each, make ``count`` independent data."""
    width = resolved_shapes(base, element)
    if base.state.setup.approximates_data:  # Oscillation would count as a change.
        return _SURPLUS * count, width
    if base.state.setup.contract.solutions != "galerkin" and count > _MANY_DATA:
        width = min(width + math.ceil(2 * count / refined), MOST_SHAPES)
    return max(math.ceil(_SURPLUS * count / width), _FEWEST_ELEMENTS), width


def _samples_of(invisible: Sequence[ShapeData], base: BaseMesh, trial: Trial) -> list[Change]:
    """The samples of each datum, and of the combinations whose estimate moves most and falls least."""
    samples = []

    def squares(weights: Array) -> Array:
        samples.extend(base.measure(combined(invisible, weights), [trial]))
        assert isinstance(samples[-1], Pair)
        return np.array([*samples[-1].on_kept, *samples[-1].on_refined])

    kept, fine_kept, refined, new = polarised(squares, len(invisible))
    squares(worst_difference(kept, fine_kept, np.eye(len(invisible))))
    squares(worst_ratio(new, refined))
    return samples


def _new_unknowns(base: BaseMesh, trial: Trial) -> int:
    """How many real unknowns the trial adds."""
    reals = 1 + np.iscomplexobj(trial.solver.latest.measured.coefficients)
    return reals * max(trial.solver.space.dimension - base.solver.space.dimension, 0)


def _invisible_among(family: Sequence[ShapeData], base: BaseMesh, trial: Trial) -> list[ShapeData]:
    """By Galerkin orthogonality, U* = U if U* lies in the coarse space. So the coarse solutions are not needed."""
    terms, columns, accuracies = [], [], []
    for datum in family:  # Each is measured before the next is solved, which can then reuse the finer matrices too.
        state = trial.solver.solved(base.setup_for(datum))
        terms.append(with_floor(datum, state))
        columns.append(state.measured.coefficients)
        accuracies.append(state.measured.accuracy)
    solutions = np.column_stack(columns)
    outside = _outside_of(base.solver.space.prolongation(trial.solver.space), solutions)
    size = float(np.linalg.norm(solutions, axis=0).max())
    return [combined(terms, weights) for weights in null_vectors(list(outside.T), accuracies[0], size)]


def _outside_of(basis: Sparse, columns: Array) -> Array:
    """What the basis's span leaves of the columns. A second pass removes the rounding of the normal equations."""
    if not basis.shape[1]:
        return columns
    adjoint = csr_array(basis).conj().T
    solve = splu(csc_array(adjoint @ basis, dtype=np.result_type(basis.dtype, columns))).solve
    for _ in range(2):
        columns = columns - basis @ solve(adjoint @ columns)
    return columns
