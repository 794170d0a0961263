"""Projections of data onto polynomial spaces."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg

from .._checks import name_of, require_choice
from .._types import Array, Sparse
from .continuous import ContinuousPolynomials
from .data import Data, DataLike
from .functions import DiscreteFunction
from .local_data import data_from
from .polynomials import PolynomialSpace

METHODS = ("scott-zhang", "l2", "nodal")


def project(function: DataLike, space: PolynomialSpace, method: str = "l2") -> DiscreteFunction:
    """The projection of a number, a function of an (n, d) array of points, or a dict of these by tag.

    Args:
        method: ``"l2"``, or for continuous polynomials also ``"nodal"`` or ``"scott-zhang"``. The latter gives each
            node the value of the local L2 projection on the first element that holds it.
    """
    if not isinstance(space, PolynomialSpace):
        raise TypeError(f"project needs PiecewisePolynomials or ContinuousPolynomials, not a {name_of(space)}")
    has_nodes = isinstance(space, ContinuousPolynomials) and space.mesh._cell.is_simplex
    require_choice(method, "method", METHODS if has_nodes else ("l2",))
    return projected(data_from(function, "function"), space, method)


def projected(data: Data, space: PolynomialSpace, method: str) -> DiscreteFunction:
    if method == "nodal" and isinstance(space, ContinuousPolynomials):
        return DiscreteFunction(space, data.values(space.nodes) if space.dimension else np.zeros(0))
    piecewise = data.piecewise(space.mesh, space.degree)
    return l2_projection(piecewise, space) if method == "l2" else scott_zhang(piecewise, space)


def scott_zhang(piecewise: Array, space: PolynomialSpace) -> DiscreteFunction:
    """Of a function given by its piecewise projection of the space's degree."""
    return DiscreteFunction(space, space._restriction @ piecewise.ravel())


def l2_projection(piecewise: Array, space: PolynomialSpace) -> DiscreteFunction:
    start = scott_zhang(piecewise, space)
    if not isinstance(space, ContinuousPolynomials) or not space.dimension:
        return start
    # Scaled by its diagonal, the mass matrix is well conditioned on any mesh. Each pass of the loop gains digits
    # on elements too small to count in the norm that ends the iteration.
    mass, coefficients = mass_matrix(space), start.coefficients
    scaling = diags_array(mass.diagonal() ** -0.5)
    for _ in range(3):
        defect = space.moments(piecewise - DiscreteFunction(space, coefficients).piecewise)
        correction = cg(scaling @ mass @ scaling, scaling @ defect, rtol=1e-15, maxiter=3000)[0]
        coefficients = coefficients + scaling @ correction
    return DiscreteFunction(space, coefficients)


def mass_matrix(space: PolynomialSpace) -> Sparse:
    weights = diags_array(np.repeat(space.mesh.measures, space._basis_size))
    return (space.embedding.T @ weights @ space.embedding).tocsr()


def stiffness_matrix(space: PolynomialSpace) -> Sparse:
    """That of the surface gradients."""
    weights = diags_array(np.repeat(space.mesh.measures, space.mesh._cell.basis_size(space._derivative_degree)))
    parts = [part.T @ weights @ part for part in space._curl]
    return sum(parts[1:], parts[0]).tocsr()
