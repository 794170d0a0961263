"""The H^(1/2) seminorm, on pairs of elements that touch."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import coo_array, triu
from scipy.special import xlogy

from ..._util.types import Array, Sparse
from ...meshes.cells import TRIANGLE, gauss
from ...meshes.coordinates import dot, lengths
from ...meshes.graded_rules import IN_SPACE, product_rule, rule_of, smoothed
from ...meshes.quadrature import Quadrature
from ..jit import threads
from ..jit.lanes import WIDTH
from . import triangles

_PAIRS_PER_JOB = 2**16  # Of points.
_RADIAL_NODES = 6
_PLAIN_FIT = 6  # The degree for piecewise constant solutions, if no fold is sharp.
_HIGHEST_FIT = 14  # Monomials of a higher degree would cancel.
_SLOPES_IN_FIT = 0.1  # The length, in units of the triangle, at which errors of values and of slopes count alike.


def squared_seminorms(rule: Quadrature, values: Array, gradients: Array, patches: Sparse) -> Array:
    """For each patch, the double integral over it of ``|v(x) - v(y)|^2 / |x - y|^d``, on a curve or triangles.

    Curved triangles count as the flat ones through their corners, with their own areas. That is an equivalent norm.

    Args:
        rule: One from ``Quadrature.graded``, for one degree more than the solution's.
        values: Those of v at its points. It is continuous, and smooth inside each element.
        gradients: Its surface gradients there.
        patches: A row of ones for each. The elements of one must all touch each other.
    """
    if np.iscomplexobj(values):
        real = squared_seminorms(rule, values.real, gradients.real, patches)
        return real + squared_seminorms(rule, values.imag, gradients.imag, patches)
    mesh = rule.mesh
    count, pairs = len(rule) // len(mesh), triu(mesh.adjacency, format="coo")
    by_element = values.reshape(len(mesh), count), gradients.reshape(len(mesh), count, -1)
    integrals = partial(_on_segments, rule, *by_element) if mesh.dimension == 2 else _on_triangles(rule, *by_element)
    jobs = threads.spans(pairs.nnz, _PAIRS_PER_JOB // count**2 + 1)
    parts = threads.results(lambda s: integrals(pairs.row[s], pairs.col[s]), jobs, pairs.nnz * count**2)
    both_ways = np.concatenate(list(parts)) * np.where(pairs.row == pairs.col, 1, 2)
    return ((coo_array((both_ways, (pairs.row, pairs.col)), shape=pairs.shape) @ patches.T) * patches.T).sum(axis=0)


def _on_segments(rule: Quadrature, values: Array, gradients: Array, a: Array, b: Array) -> Array:
    """The integrand is bounded, and where x = y it is the squared gradient. So the rule serves both integrals."""
    mesh, local, weights = rule.mesh, rule.local[: values.shape[1]], rule.weights.reshape(values.shape)
    x, y = (mesh._charts.points(own[:, None], local).minus(mesh._origins.at(a[:, None])) for own in (a, b))
    distances = lengths(y[:, None] - x[:, :, None])
    slopes = np.repeat(lengths(gradients[a])[:, :, None], len(local), axis=2)
    np.divide(values[b, None] - values[a, :, None], distances, out=slopes, where=distances > 0)
    return dot(dot(slopes**2, weights[b, None]), weights[a])


def _on_triangles(rule: Quadrature, values: Array, gradients: Array) -> Callable[[Array, Array], Array]:
    """The integrand is singular, so each x needs its own points y. There, v is taken from a fit on each triangle."""
    mesh, count = rule.mesh, values.shape[1]
    local = rule.local[:count]
    weights = rule.weights[:count] / mesh._charts.measures(rule.elements[:count], local)
    degrees = _degrees_for(count)
    terms, slopes = _terms(local, degrees)
    roots = np.sqrt(np.concatenate([weights, *[_SLOPES_IN_FIT**2 * weights] * 3]))
    solver = np.linalg.pinv(roots[:, None] * np.concatenate([terms, *_along_sides(*slopes)]), 1e-12) * roots
    means = (values @ weights)[:, None]
    tangents = mesh._charts.tangents(np.arange(len(mesh))[:, None], local)
    given = np.hstack([values - means, *_along_sides(*np.moveaxis(dot(tangents, gradients[:, :, None]), 2, 0))])
    coefficients = given @ solver.T
    coefficients[:, math.comb(degrees[0] + 2, 2) - 1] += means[:, 0]
    corners = np.concatenate([0 * mesh.axes[:, :1], mesh.axes], axis=1)
    outer = rule_of(IN_SPACE) if degrees[0] <= _PLAIN_FIT else product_rule(degrees[0] // 3)
    fitted = triangles.Fitted(corners, degrees, coefficients, coefficients @ _terms(outer[0], degrees)[0].T)
    rules = triangles.Rules(np.column_stack(outer), np.array(gauss(WIDTH)), np.column_stack(smoothed(_RADIAL_NODES)))

    def integrals(a: Array, b: Array) -> Array:
        gaps, out = mesh._origins.at(a).minus(mesh._origins.at(b)), np.empty(len(a))
        triangles.mean_integrands(fitted, rules, a.astype(np.int64), b.astype(np.int64), gaps, out)
        return out * mesh.measures[a] * mesh.measures[b]

    return integrals


def _degrees_for(count: int) -> Array:
    """Of the seven polynomials of the fit in :mod:`.triangles`, for a rule with so many points."""
    smooth = min(math.isqrt(count // 3) + 1, _HIGHEST_FIT)
    return np.array([smooth, *[smooth // 3] * 3, *[smooth // 3 - 1] * 3])


def _terms(local: Array, degrees: Array) -> tuple[Array, Array]:
    """The terms of that sum as ``[point, term]``, and their derivatives by both local coordinates."""
    barycentric, rises = np.column_stack([1 - local.sum(axis=1), local]).T, np.array([(-1, -1), (1, 0), (0, 1)])
    shares, rises = np.concatenate([barycentric, 1 - barycentric]), np.concatenate([rises, -rises])
    factors = [np.ones(len(local)), *xlogy(shares, shares)]
    factor_slopes = [np.zeros((2, len(local))), *(rises[:, :, None] * (np.log(shares) + 1)[:, None])]
    (x, y), terms, slopes = (local - 1 / 3).T, [], []
    for degree, factor, factor_slope in zip(degrees.tolist(), factors, factor_slopes, strict=True):
        for i, j in sorted(TRIANGLE.exponents(degree).tolist(), reverse=True):
            monomial_slope = np.array([i * x ** max(i - 1, 0) * y**j, j * x**i * y ** max(j - 1, 0)])
            terms.append(factor * x**i * y**j)
            slopes.append(factor * monomial_slope + factor_slope * x**i * y**j)
    return np.stack(terms, axis=-1), np.stack(slopes, axis=-1)


def _along_sides(first: Array, second: Array) -> list[Array]:
    """From the derivatives along two sides, those along all three. So the fit favours no corner."""
    return [first, second, second - first]
