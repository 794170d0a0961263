"""Whether an estimator rests on saturation, where the data is approximated.

Such an estimator fails (A4) for data whose indicators vanish on all of R. Rough data cannot show this, because its
oscillation keeps the estimate positive. Among data without oscillation, the search is affordable only on curves and
at a low degree. So for such an estimator, finding no counterexample is no evidence for (A4).
"""

import math
import sys

import numpy as np

from ..._util.types import Array
from ...adaptive.noise_floor import FLOOR
from ..states import State, halved
from ..thresholds import INEXACT_ESTIMATE
from .families import random_data, resolved_shapes, sons_in_a_halving
from .quadratic import polarised
from .sharp import RESOLVED_DATA
from .trials import BaseMesh, combined

_SIDE_ALLOWANCE = 1.5  # Halving a surface element gives it up to this many times its share of the new unknowns.
_SPARE_DATA = 2
_ELEMENTS_PER_DATUM = 3  # Enough for the data to be independent.


def signs_of_saturation(start: State, element: int, seed: int) -> list[str]:
    """An indicator that compares with the halved mesh is a sum of as many squares as the element gains unknowns.
    So it vanishes for some combination of a few more data. The norm of a residual does not."""
    if start.setup.contract.solutions != "galerkin":
        return ["the estimator assumes saturation, and the search among data without oscillation cannot test that"]
    if (count := _new_unknowns(start) + _SPARE_DATA) > RESOLVED_DATA:
        return ["the degree is too high to search the data without oscillation for a failure of saturation"]
    base = BaseMesh(start)
    family = random_data(base, element, _ELEMENTS_PER_DATUM * count, resolved_shapes(base, element), count, seed)

    def squares(weights: Array) -> Array:
        indicators = base.solved(combined(family, weights)).by_element
        return np.array([indicators[element], indicators.sum()])

    forms = polarised(squares, count)
    least = np.linalg.eigh(forms[0])[1].T[:_SPARE_DATA]
    on_element, in_all = np.transpose([squares(weights) / np.linalg.norm(forms, 2, axis=(1, 2)) for weights in least])
    noise = max((FLOOR * base.solver.latest.solution.accuracy) ** 2, sys.float_info.epsilon)
    if (on_element <= noise).all() and (in_all > INEXACT_ESTIMATE).any():
        return ["one indicator vanishes for some data, so other data may make all indicators on R vanish"]
    return []


def _new_unknowns(state: State) -> int:
    """An upper bound for the number of real unknowns that halving the mesh adds on one element."""
    fine = state.setup.solve(halved(state.setup, state.mesh))
    share = (fine.space.dimension - state.solution.space.dimension) / len(state.mesh)
    share *= (1 + np.iscomplexobj(fine.coefficients)) * (_SIDE_ALLOWANCE if sons_in_a_halving(state) > 2 else 1)
    return math.ceil(share)
