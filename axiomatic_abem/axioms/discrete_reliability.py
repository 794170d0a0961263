"""(A4) Discrete reliability."""

import math

from ..protocols import Contract
from .inequality import Inequality
from .samples import Change


def sides(sample: Change) -> tuple[float, float]:
    """|||U* - U|||  <=  C_drel eta(R)"""
    return sample.change, math.sqrt(sample.coarse[sample.in_r].sum())


def inequality(contract: Contract) -> Inequality:
    return Inequality(
        "A4", sides, estimator_on_left=False, ordinary=0.5, declared=contract.discrete_reliability, needs=Change
    )
