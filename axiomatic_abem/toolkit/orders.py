"""The order of V plus a user's matrix. That is 0 for a multiple of the mass, and V's for a smoother remainder."""

from collections.abc import Callable

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.anisotropic import AnisotropicBisection
from ..meshes.bisection import Bisection
from ..meshes.newest_vertex import NewestVertexBisection
from ..operators.forms import Form
from ..protocols import Refinement
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.projections import mass_matrix

_PIECES = 16  # One element is split into this many, to see how the matrix scales with h.
_LEAST_DECAY = 0.5  # On so many pieces, the diagonal of V falls to about a quarter of the mass's.


def order_without_matrix(form: Form, space: PolynomialSpace) -> float | None:
    """The order of the form's integral operators, if it is negative and a matrix is added to them; else None."""
    order = max((term.operator.order for term in form._terms), default=0)
    return order if order < 0 and form._matrix is not None and isinstance(space, PiecewisePolynomials) else None


def has_smoothing_matrix(form_on: Callable[[PolynomialSpace], Form], form: Form, space: PolynomialSpace) -> bool:
    """The coefficient of a mass term, as its diagonal shows it, cannot fall on all sons of an element."""
    coefficients = _coefficients(form, space)
    if not coefficients.any():
        return True
    finer, pieces = _split(space.mesh, int(coefficients.argmax()))
    finer_space = space.on(finer)
    return bool(_coefficients(form_on(finer_space), finer_space)[pieces].max() < _LEAST_DECAY * coefficients.max())


def _coefficients(form: Form, space: PolynomialSpace) -> Array:
    """For each element, that of the mass term that has the matrix's entry for the constant there."""
    assert form._matrix is not None
    return abs(form._matrix.diagonal() / mass_matrix(space).diagonal()).reshape(len(space.mesh), -1)[:, 0]


def _split(mesh: AffineMesh, element: int) -> tuple[AffineMesh, Array]:
    on_surfaces = NewestVertexBisection(3) if mesh._cell.is_simplex else AnisotropicBisection()
    refinement: Refinement = Bisection() if mesh.dimension == 2 else on_surfaces
    pieces = np.array([element])
    while len(pieces) < _PIECES:
        refined = refinement.refine(mesh, pieces)
        mesh, pieces = refined.mesh, np.flatnonzero(np.isin(refined.parents, pieces))
    return mesh, pieces
