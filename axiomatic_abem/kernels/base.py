"""What the library needs to know of an equation."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._util.checks import MisfitError, require_number
from .._util.types import Array
from ..meshes.coordinates import dot, lengths


class Variation(NamedTuple):
    """How a kernel departs from a power of r. Quadrature rules are chosen by it."""

    wavenumber: float = 0.0  # It varies no faster than exp(i wavenumber r).
    decay: float = 0.0  # It falls at least like exp(-decay r).
    isotropy: float = 1.0  # Its complex singularities lie at this share of a radial kernel's distance.
    is_analytic: bool = True  # Whether its quotient by the leading power is analytic in r at zero.
    saved: int = 0  # For a ``Rest``: its rules may err by exp(saved) times more, as it is small beside the whole.

    @property
    def is_radial(self) -> bool:
        return self.isotropy == 1


class Kernel:
    """A fundamental solution G(x - y). Equal kernels share matrices, so it is immutable and hashable."""

    __slots__ = ()

    @property
    def order(self) -> float:
        """That of V. Near zero, G behaves like r^(1 - dimension - order), or like log r where that is r^0."""
        return -1

    @property
    def wavenumber(self) -> complex:
        """The k of the equation (Laplacian + k^2) u = 0, and 0 for any other."""
        return 0.0

    @property
    def is_elliptic(self) -> bool:
        """Whether V and W are scalar products, which then give the energy norms."""
        return self._is_real and self._is_symmetric

    @property
    def has_double_layer(self) -> bool:
        """Whether it has K, K' and W. They need the differential equation, and not only its kernel."""
        return True

    @property
    def modulus(self) -> float:
        """The equation's coefficient. W grows with it, and V with its inverse."""
        return 1.0

    def components(self, dimension: int) -> int:
        """Of the equation's solutions."""
        return 1

    @property
    def _is_real(self) -> bool:
        return True

    @property
    def _is_symmetric(self) -> bool:
        """Whether G(-d) = G(d)."""
        return True

    @property
    def _squared_wavenumber(self) -> complex:
        return (self.wavenumber**2).real if self._is_real else self.wavenumber**2

    @property
    def _is_laplaces(self) -> bool:
        return self.has_double_layer and not self.wavenumber

    def _checked(self, dimension: int, extent: float) -> "Kernel":
        """The kernel, ready to be integrated for distances up to this extent."""
        return self

    def _made_radial(self, dimension: int) -> tuple["Kernel", Array]:
        """A kernel g and a matrix A with G(d) = g(A d), which stretches no length. If it can be, g is radial."""
        return self, np.eye(dimension)

    def _variation(self, dimension: int) -> Variation:
        return Variation(abs(self.wavenumber), self.wavenumber.imag, is_analytic=dimension == 3)

    def _values(self, differences: Array) -> Array:
        """A scalar G at the rows x - y."""
        raise MisfitError(f"{self} is a matrix, so it has no single value")

    def _gradients(self, differences: Array) -> Array:
        """Its gradient with respect to x, along a new last axis."""
        raise MisfitError(f"{self} is a matrix, so it has no single gradient")

    def _tractions(self, differences: Array, normals: Array) -> Array:
        """The kernel of the double layer potential, for the normals at y."""
        return -dot(self._gradients(differences), normals)

    def _far_field_factor(self, dimension: int) -> complex:
        """The c for which G(r d - y) tends to c r^((1 - dimension) / 2) exp(ikr) exp(-ik d . y)."""
        raise ValueError("a far field needs a wavenumber")


class RadialKernel(Kernel, ABC):
    """G(x - y) = g(r), where r = |x - y|."""

    __slots__ = ()

    @abstractmethod
    def _profile(self, r: Array, dimension: int) -> Array:
        """g(r)."""

    @abstractmethod
    def _slope(self, r: Array, dimension: int) -> Array:
        """g'(r)."""

    def _values(self, differences: Array) -> Array:
        return self._profile(lengths(differences), differences.shape[-1])

    def _gradients(self, differences: Array) -> Array:
        r = lengths(differences)[..., np.newaxis]
        return self._slope(r, differences.shape[-1]) * (differences / r)


def checked_mu(value: float) -> float:
    return require_number(value, "mu")


class ElasticKernel(Kernel, ABC):
    """G(d) = A(r) I + B(r) d d^T, for the stress lambda div(u) I + mu (grad u + grad u^T). Fluxes are tractions."""

    __slots__ = ()
    mu: float
    nu: float  # Poisson's ratio, lambda / (2 lambda + 2 mu).

    @property
    def modulus(self) -> float:
        return self.mu

    def components(self, dimension: int) -> int:
        return dimension

    @property
    def _is_laplaces(self) -> bool:
        return False

    @abstractmethod
    def _profiles(self, r: Array, dimension: int) -> tuple[Array, Array]:
        """A(r) and B(r)."""

    @abstractmethod
    def _slopes(self, r: Array, dimension: int) -> tuple[Array, Array]:
        """A'(r) and B'(r)."""
