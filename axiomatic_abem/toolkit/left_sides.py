"""The matrices of a boundary problem on one mesh."""

import numpy as np
from attrs import evolve

from .._util.checks import name_of
from ..adaptive.setup import traits_of
from ..compression.matrices import require_room
from ..meshes.affine import AffineMesh
from ..operators.forms import as_form
from ..protocols import WithFreeUnknowns, offers
from ..solvers.systems import LeftSide, system_of
from ..spaces.polynomials import PolynomialSpace
from .formulation import Formulation


def left_side_of(problem: Formulation, mesh: AffineMesh, coarser: LeftSide | None) -> LeftSide:
    """Assemble the problem's matrices on the mesh, reusing the entries that ``coarser`` already has."""
    if not isinstance(space := problem.space(mesh), PolynomialSpace):
        raise TypeError(
            f"{name_of(problem)}.space must give piecewise or continuous polynomials, not a {name_of(space)}"
        )
    require_room(mesh)
    if (form := as_form(problem.form(space))).shape != (space.dimension,) * 2:
        raise ValueError(f"{name_of(problem)}.form has shape {form.shape}, but there are {space.dimension} unknowns")
    if (order := problem._order_of(form, space)) < 0:
        form = evolve(form, matrix_order=order)  # Then V preconditions it.
    method, norm = problem.operators._method, None
    system = system_of(form, space, method, traits_of(problem).elliptic, coarser and coarser.system)
    if problem._has_own_norm:
        norm = system_of(as_form(problem.norm_form(space)), space, method, True, coarser and coarser.norm)
    if offers(problem, WithFreeUnknowns):
        system.is_free = np.asarray(problem.free_unknowns(space), bool)
    return LeftSide(space, system, norm, order)
