"""Averaging on large patches."""

from attrs import frozen

from .._checks import require_integer
from ..protocols import Contract, Solution
from ..toolkit import (
    Array,
    PolynomialSpace,
    fitted,
)
from .densities import density_degree, squared_remainders, weights
from .fitting import (
    require_constants_on_rectangles,
)
from .parts import part_by_part


@frozen
class Averaging:
    """h_T times the squared L2 distance on T of a much finer solution from the polynomials of one degree more.

    For W, solutions stand for their surface gradients. It estimates the error of that finer solution.

    Args:
        k: The number of uniform refinements.
    """

    k: int = 2

    def __attrs_post_init__(self) -> None:
        require_integer(self.k, "k", 1)

    @property
    def contract(self) -> Contract:
        return Contract(solutions="fine", fine_levels=self.k)

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = fitted(self, solution)
        require_constants_on_rectangles(self, solution)
        fine = solution
        for _ in range(self.k):
            fine = fine.fine
        return weights(solution) * squared_remainders(solution, fine, density_degree(solution) + 1)
