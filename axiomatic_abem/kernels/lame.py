"""Linear elasticity: mu Laplacian u + (lambda + mu) grad div u = 0. The plane is in plane strain.

With Laplace's kernel g(r), Kelvin's solution is

    G(d) = ((3 - 4 nu) g(r) I - g'(r) d d^T / r) / (4 mu (1 - nu)).
"""

from attrs import field, frozen

from .._util.checks import require_number
from .._util.types import Array
from .base import ElasticKernel, checked_mu
from .laplace import LAPLACE


def _nu(value: float) -> float:
    if value == 1 / 2:
        raise ValueError("nu must lie in (-1, 0.5); for an incompressible material take Stokes(mu=...)")
    return require_number(value, "nu", -1, 1 / 2)


@frozen(kw_only=True)
class Lame(ElasticKernel):
    """The kernel of isotropic linear elasticity. Solutions are displacements, fluxes tractions, and charges forces.

    Args:
        mu: The shear modulus, E / (2 + 2 nu) for Young's modulus E.
        nu: Poisson's ratio, between -1 and 1/2. For plane stress give nu / (1 + nu).

    >>> import axiomatic_abem as abem
    >>> crack = abem.CurveMesh.polyline([(-1, 0), (1, 0)])
    >>> opened = abem.Hypersingular((0, 1), degree=60, kernel=abem.Lame(mu=0.75, nu=0.25))
    >>> round(opened.solve(crack).energy, 2)  # The limit is pi (1 - nu) / mu.
    3.14
    """

    mu: float = field(converter=checked_mu)
    nu: float = field(converter=_nu)

    def _profiles(self, r: Array, dimension: int) -> tuple[Array, Array]:
        g, slope, factor = LAPLACE._profile(r, dimension), LAPLACE._slope(r, dimension), 4 * self.mu * (1 - self.nu)
        return (3 - 4 * self.nu) * g / factor, -slope / (r * factor)

    def _slopes(self, r: Array, dimension: int) -> tuple[Array, Array]:
        slope, factor = LAPLACE._slope(r, dimension), 4 * self.mu * (1 - self.nu)
        return (3 - 4 * self.nu) * slope / factor, dimension * slope / (r**2 * factor)
