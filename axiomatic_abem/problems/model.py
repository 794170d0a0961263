"""What the built-in problems share."""

import math
import warnings
from collections.abc import Callable
from operator import attrgetter
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from .._util.checks import IN_A_RUN
from .._util.frozen import as_call
from ..kernels.helmholtz import Helmholtz
from ..protocols import Traits
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.polynomials import PiecewisePolynomials
from ..toolkit import AffineMesh, Array, BoundaryProblem, Data, Kernel, Operators, ProductSpace

_UNKNOWNS_PER_WAVELENGTH = 2  # With fewer along an element, its polynomials cannot follow the wave.
_CALLER = 5  # The stack level at which a warning points to the call of `solve`.


def wavenumber_to_resolve(kernel: Kernel) -> float:
    """The wavenumber that a mesh must resolve. It is 0 for a wave that decays faster than it oscillates."""
    k = kernel.wavenumber
    return abs(k.real) * (abs(k.real) > k.imag)


def _accuracy(value: float | None) -> float | None:
    return Operators(accuracy=value).accuracy


def _wavenumber(value: complex) -> complex:
    return Helmholtz(value).k


@frozen(eq=False, slots=False, kw_only=True, repr=False)
class ModelProblem(BoundaryProblem):
    """A boundary integral equation of the first kind.

    Args:
        solver: ``"dense"``, ``"compressed"``, or ``"auto"`` for the faster of the two.
        accuracy: That of the compression and of the iterative solver, relative to the solution's energy norm.
            By default 1e-12 on curves and 1e-6 on surfaces.
        kernel: That of the equation, by default ``Laplace()``.
        wavenumber: Short for ``kernel=Helmholtz(wavenumber)``.

    Attributes:
        order: That of the operator: -1 for V, whose energy space is H^(-1/2), and 1 for W, with H^(1/2).
    """

    order: ClassVar[float]
    solver: str = "auto"
    accuracy: float | None = field(default=None, converter=_accuracy)
    # Kernel and wavenumber are kept as given, so that a copy may change either.
    _given_kernel: Kernel | None = field(default=None, alias="kernel", metadata={"is_plain": True})
    _given_wavenumber: complex = field(
        default=0.0, alias="wavenumber", converter=_wavenumber, metadata={"is_plain": True}
    )

    __repr__ = as_call

    def _require_valid_arguments(self) -> None:
        """The operators and the data check their arguments when they are built."""
        _ = self.operators, Data(getattr(self, self.data_name), self.data_name, components=self._components)

    @property
    def _components(self) -> int | Callable[[AffineMesh], int]:
        return 1 if self.kernel.components(3) == 1 else attrgetter("dimension")

    @property
    def _strength(self) -> float:
        return float(self.kernel.modulus ** getattr(self, "order", 0))

    def _piecewise(self, mesh: AffineMesh, degree: int) -> PiecewisePolynomials:
        return PiecewisePolynomials(mesh, degree, components=self.kernel.components(getattr(mesh, "dimension", 1)))

    def _continuous(self, mesh: AffineMesh, degree: int) -> ContinuousPolynomials:
        return ContinuousPolynomials(mesh, degree, components=self.kernel.components(getattr(mesh, "dimension", 1)))

    def _require_double_layer(self) -> None:
        if not self.kernel.has_double_layer:
            raise ValueError(
                f"{type(self).__name__} needs K or W, which a {type(self.kernel).__name__} does not give; this "
                "kernel fits only WeaklySingular"
            )

    @property
    def operators(self) -> Operators:
        """With this problem's solver, accuracy and kernel."""
        return Operators(self.solver, self.accuracy, kernel=self._given_kernel, wavenumber=self._given_wavenumber)

    @property
    def kernel(self) -> Kernel:
        """That of the equation."""
        return self.operators.kernel

    @property
    def wavenumber(self) -> complex:
        """The k of the equation (Laplacian + k^2) u = 0."""
        return self.kernel.wavenumber

    @property
    def traits(self) -> Traits:
        return Traits(elliptic=self.kernel.is_elliptic)

    def too_coarse(self, mesh: AffineMesh) -> Array:
        """The elements with fewer than two unknowns per wavelength, along their diameter."""
        if not (k := self._largest_wavenumber):
            return np.zeros(len(mesh), bool)
        space = whole.factors[0] if isinstance(whole := self.space(mesh), ProductSpace) else whole
        if isinstance(space, ContinuousPolynomials):
            unknowns = space.degrees if mesh.dimension > 2 else np.array(space.degree)
        else:
            unknowns = np.array(space.degree + 1)
        return _UNKNOWNS_PER_WAVELENGTH * k * mesh.radii / math.pi > unknowns

    @property
    def _largest_wavenumber(self) -> float:
        return wavenumber_to_resolve(self.kernel)

    def advise(self, mesh: AffineMesh, where: Array | None = None) -> None:
        super().advise(mesh, where)
        if not IN_A_RUN.get() and (count := self.too_coarse(mesh).sum()):
            warnings.warn(
                f"{count} of {len(mesh)} elements have fewer than {_UNKNOWNS_PER_WAVELENGTH} unknowns per wavelength, "
                "so the mesh cannot resolve the wave; refine the mesh, raise the degree, or use adapt",
                stacklevel=_CALLER,
            )
