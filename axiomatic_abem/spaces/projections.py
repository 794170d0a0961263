"""Projections of data onto polynomial spaces."""

import numpy as np
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import cg, splu

from .._util.checks import name_of, require_choice
from .._util.types import Array, Sparse, for_both_parts
from ..meshes.bases import block_diagonal
from ..meshes.quadrature import Quadrature
from .continuous import ContinuousPolynomials
from .data import Data, DataLike
from .functions import DiscreteFunction
from .local_data import data_from
from .polynomials import PolynomialSpace

METHODS = ("scott-zhang", "l2", "nodal")
_MASS_ITERATIONS = 3000  # Low degrees need a few dozen. Past this, a factorisation is the cheaper way.


def project(
    function: DataLike | Data | DiscreteFunction, space: PolynomialSpace, method: str = "l2"
) -> DiscreteFunction:
    """The projection of a number, a function of an (n, d) array of points, or a dict of these by tag; or of a
    :class:`DiscreteFunction` on the space's mesh or on a refinement of it.

    Args:
        method: ``"l2"``, or for continuous polynomials also ``"nodal"`` or ``"scott-zhang"``. The latter gives each
            node the value of the local L2 projection on the first element that holds it.

    >>> import axiomatic_abem as abem
    >>> constants = abem.PiecewisePolynomials(abem.CurveMesh.polyline([(0, 0), (1, 0), (3, 0)]), 0)
    >>> abem.project(lambda x: x[:, 0], constants).coefficients.round(9).tolist()
    [0.5, 2.0]
    """
    if not isinstance(space, PolynomialSpace):
        raise TypeError(f"project needs PiecewisePolynomials or ContinuousPolynomials, not a {name_of(space)}")
    has_nodes = isinstance(space, ContinuousPolynomials) and space.has_nodes
    is_discrete = isinstance(function, DiscreteFunction) and isinstance(space, ContinuousPolynomials)
    require_choice(method, "method", METHODS if has_nodes or is_discrete else ("l2",))
    if not isinstance(function, DiscreteFunction):
        return _of_data(
            function if isinstance(function, Data) else data_from(function, "function", components=space.components),
            space,
            method,
        )
    if method == "nodal" and isinstance(space, ContinuousPolynomials):
        if not isinstance(function.space, ContinuousPolynomials):
            raise ValueError("a piecewise function is projected by 'l2' or 'scott-zhang', not by its values at nodes")
        return DiscreteFunction(space, function.values(space._scalar.nodes).ravel() if space.dimension else np.zeros(0))
    rule = Quadrature.gauss(function.space.mesh, 2 * max(space.degree, function.space.degree))
    piecewise = rule.on(space.mesh).coefficients(function.values(rule), space.degree)
    return l2_projection(piecewise, space) if method == "l2" else scott_zhang(piecewise, space)


def _of_data(data: Data, space: PolynomialSpace, method: str) -> DiscreteFunction:
    if method == "nodal" and isinstance(space, ContinuousPolynomials):
        return DiscreteFunction(space, data.values(space._scalar.nodes).ravel() if space.dimension else np.zeros(0))
    piecewise = data.piecewise(space.mesh, space.degree)
    return l2_projection(piecewise, space) if method == "l2" else scott_zhang(piecewise, space)


def scott_zhang(piecewise: Array, space: PolynomialSpace) -> DiscreteFunction:
    """The Scott-Zhang projection of a function given by its piecewise projection of the space's degree."""
    return DiscreteFunction(space, space._restriction @ piecewise.ravel())


def l2_projection(piecewise: Array, space: PolynomialSpace) -> DiscreteFunction:
    start = scott_zhang(piecewise, space)
    if not isinstance(space, ContinuousPolynomials) or not space.dimension:
        return start
    # Scaled by its diagonal, the mass matrix has a condition that does not depend on the mesh. Each pass of the loop
    # gains digits on elements too small to count in the norm that ends the iteration.
    mass, coefficients = mass_matrix(space), start.coefficients
    scaling = diags_array(mass.diagonal() ** -0.5)
    for _ in range(3):
        defect = space.moments(piecewise - DiscreteFunction(space, coefficients).piecewise)
        scaled, has_failed = cg(scaling @ mass @ scaling, scaling @ defect, rtol=1e-15, maxiter=_MASS_ITERATIONS)
        coefficients = coefficients + (from_moments(space, defect).coefficients if has_failed else scaling @ scaled)
    return DiscreteFunction(space, coefficients)


def mass_matrix(trial: PolynomialSpace, test: PolynomialSpace | None = None) -> Sparse:
    """The integrals of the products of basis functions, with a row for each test function."""
    test = trial if test is None else test
    if test.mesh is not trial.mesh:
        raise ValueError("the trial and the test space of a mass matrix must be built on the same mesh object")
    if test.components != trial.components:
        raise ValueError("the trial and the test space of a mass matrix must have the same number of components")
    weights = kron(diags_array(trial.mesh.measures), eye_array(test._basis_size, trial._basis_size), format="csr")
    return (test.embedding.T @ test._for_components(weights) @ trial.embedding).tocsr()


def from_moments(space: PolynomialSpace, moments: Array) -> DiscreteFunction:
    """The function of the space that has these integrals with the basis functions."""
    mass = mass_matrix(space)
    scaling = diags_array(mass.diagonal() ** -0.5)
    solve = splu((scaling @ mass @ scaling).tocsc()).solve
    return DiscreteFunction(space, scaling @ for_both_parts(solve, scaling @ moments))


def stiffness_matrix(space: PolynomialSpace) -> Sparse:
    """The integrals of the products of the basis functions' surface gradients."""
    mesh, basis = space.mesh, space._curl_basis
    grams = np.empty((len(mesh), *[basis.size(mesh._cell)] * 2))
    for elements, local, weights in mesh._rules(2 * basis.degree):
        values = basis.at(mesh, elements[:, None], local)
        grams[elements] = (weights[..., None] * values).swapaxes(1, 2) @ values
    parts = [part.T @ block_diagonal(grams) @ part for part in space._scalar._curl]
    return space._for_components(sum(parts[1:], parts[0]).tocsr())
