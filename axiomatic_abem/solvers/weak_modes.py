"""The near null space of a form: functions whose images are smaller than the errors of the matrix's entries.

They are the constants for W on a closed piece far smaller than the wavelength, and the normals for V of a nearly
incompressible material. Their images come from a formula that keeps its digits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import evolve

from .._util.types import Array
from ..kernels.base import ElasticKernel
from ..kernels.laplace import LAPLACE
from ..operators.boundary_operators import SingleLayer
from ..operators.forms import Form
from ..operators.null_spaces import NullSpace, closed_pieces
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.projections import mass_matrix
from .direct import LinearMap

_SMALL = 0.1  # The wavenumber times a piece's size. Above it, the plain matrix loses fewer than two digits.


class WeakModes(NamedTuple):
    """Each is a column."""

    modes: Array
    images: Array
    transposed_images: Array
    duals: Array  # Their products with the modes form the identity.

    def solver(self, matrix: Array, solver_for: Callable[[Array], LinearMap]) -> LinearMap:
        """Each mode takes the place of one basis function."""
        replaced, changed = abs(self.modes).argmax(axis=0), matrix.copy()
        changed[:, replaced], changed[replaced] = self.images, self.transposed_images.T
        changed[np.ix_(replaced, replaced)] = self.modes.T @ self.images
        solve = solver_for(changed)

        def solved(load: Array) -> Array:
            tested = load.copy()
            tested[replaced] = self.modes.T @ load
            coefficients = solve(tested)
            offsets, coefficients[replaced] = self.modes @ coefficients[replaced], 0
            return coefficients + offsets

        return solved

    def product(self, plain: LinearMap, vectors: Array) -> Array:
        amplitudes = self.duals.T @ vectors
        image = plain(rest := vectors - self.modes @ amplitudes)
        return image + self.duals @ (self.transposed_images.T @ rest - self.modes.T @ image) + self.images @ amplitudes

    def preconditioner(self, plain: LinearMap) -> LinearMap:
        return with_modes(plain, self.modes, abs((self.modes * self.images).sum(axis=0)))


def with_modes(precondition: LinearMap, modes: Array, energies: Array) -> LinearMap:
    return lambda residual: precondition(residual) + modes @ (residual @ modes / energies)


def constants_on(space: PolynomialSpace, pieces: Array) -> Array:
    """For each of these closed pieces and each component, the coefficients of the function that is 1 on it."""
    is_on = space.mesh.components[:, None] == pieces
    return np.asarray(
        space._restriction @ np.kron(is_on, np.eye(space._basis_size * space.components, space.components))
    ).round()


def weak_modes(form: Form, space: PolynomialSpace) -> WeakModes | None:
    if form._is_stabilised or not (found := _constants(form, space) or _normals(form, space)):
        return None
    modes, exact = found
    images, integrals = exact @ modes, mass_matrix(space) @ modes
    return WeakModes(
        modes, images, images if form._is_symmetric else exact.T @ modes, integrals / (modes * integrals).sum(axis=0)
    )


def _constants(form: Form, space: PolynomialSpace) -> tuple[Array, Form] | None:
    """A product with W takes the curl first, which is exact for them."""
    k = max((abs(kernel.wavenumber) for kernel in form._kernels), default=0)
    if not (k and form.order > 0 and isinstance(space, ContinuousPolynomials)):
        return None
    mesh = space.mesh
    sizes = np.bincount(mesh.components, mesh.measures) ** (1 / (mesh.dimension - 1))
    pieces = np.flatnonzero(mesh._closed_components & (k * sizes < _SMALL))
    return (constants_on(space, pieces), form) if len(pieces) else None


def _normals(form: Form, space: PolynomialSpace) -> tuple[Array, Form] | None:
    """Lame's V is a multiple of Stokes's, which takes them to zero, plus a small multiple of Laplace's.

    On curved elements the normal is no polynomial, so the space has no such function.
    """
    if len(form._terms) != 1 or not isinstance(space, PiecewisePolynomials) or space.mesh.is_curved:
        return None
    term, mesh = form._terms[0], space.mesh
    if not (isinstance(term.operator, SingleLayer) and isinstance(kernel := term.operator.kernel, ElasticKernel)):
        return None
    if kernel.nu == 1 / 2 or not (normals := NullSpace.of_single_layer(mesh, closed_pieces(mesh), kernel, _SMALL**2)):
        return None
    factor = term.factor * (1 - 2 * kernel.nu) / (2 * kernel.mu * (1 - kernel.nu))
    exact = evolve(form, terms=(term._replace(factor=factor, operator=SingleLayer(LAPLACE, space, space)),))
    return (normals.space.prolongation(space) @ normals._basis).toarray(), exact
