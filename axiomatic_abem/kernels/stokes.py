"""Slow viscous flow: mu Laplacian u = grad p and div u = 0.

With Laplace's kernel g(r), the Stokeslet is

    G(d) = (g(r) I - g'(r) d d^T / r) / (2 mu).

It is Kelvin's solution for Poisson's ratio 1/2, where -lambda div u turns into the pressure.
"""

from attrs import field, frozen

from .._util.types import Array
from .base import ElasticKernel, checked_mu
from .laplace import LAPLACE


@frozen(kw_only=True)
class Stokes(ElasticKernel):
    """The kernel of Stokes flow. Solutions are velocities, fluxes tractions, and charges forces.

    Args:
        mu: The dynamic viscosity.
    """

    nu = 1 / 2
    mu: float = field(converter=checked_mu)

    def _profiles(self, r: Array, dimension: int) -> tuple[Array, Array]:
        return LAPLACE._profile(r, dimension) / (2 * self.mu), -LAPLACE._slope(r, dimension) / (2 * self.mu * r)

    def _slopes(self, r: Array, dimension: int) -> tuple[Array, Array]:
        slope = LAPLACE._slope(r, dimension) / (2 * self.mu)
        return slope, dimension * slope / r**2
