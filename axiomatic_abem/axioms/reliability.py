"""(A3) Reliability."""

import math

from ..protocols import Contract
from .inequality import Inequality
from .samples import Error


def sides(sample: Error) -> tuple[float, float]:
    """|||u - U|||  <=  C_rel eta"""
    return sample.error, math.sqrt(sample.coarse.sum())


def inequality(contract: Contract) -> Inequality:
    return Inequality("A3", sides, estimator_on_left=False, ordinary=0.5, declared=contract.reliability, needs=Error)
