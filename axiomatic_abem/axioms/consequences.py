"""Two inequalities beside the axioms that are judged on the same samples."""

import math

from .inequality import Inequality
from .samples import Error, Pair


def _necessity_sides(pair: Pair) -> tuple[float, float] | None:
    """A refinement that halves eta^2 has marked by Doerfler's rule: eta  <=  theta^(-1/2) eta(R)"""
    if pair.fine.sum() > pair.coarse.sum() / 2 and not pair.refined.all():
        return None
    return math.sqrt(pair.coarse.sum()), math.sqrt(pair.coarse[pair.in_r].sum())


def _efficiency_sides(sample: Error) -> tuple[float, float]:
    """eta  <=  C |||u - U|||"""
    return math.sqrt(sample.coarse.sum()), sample.error


NECESSITY = Inequality("Doerfler is necessary", _necessity_sides, estimator_on_left=None)
EFFICIENCY = Inequality("efficiency", _efficiency_sides, estimator_on_left=True, on_errors=True)
