"""(A2) Reduction on the elements that are refined."""

from functools import partial

from ..protocols import Contract
from .inequality import Inequality
from .samples import Pair

FACTORS = (0.6, 0.75, 0.9, 0.99)  # Tried in turn if the contract declares no q_red.


def sides(q_red: float, pair: Pair) -> tuple[float, float]:
    """eta*(new)^2 - q_red eta(refined)^2  <=  C_red |||U* - U|||^2"""
    return max(float(pair.fine[pair.new].sum() - q_red * pair.coarse[pair.refined].sum()), 0.0), pair.change**2


def inequality(contract: Contract, q_red: float) -> Inequality:
    return Inequality(
        "A2", partial(sides, q_red), True, declared=contract.reduction, power=2, factor=q_red, ordinary=0.5
    )
