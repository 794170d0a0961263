"""Adaptive quadrature for data that oscillates, jumps or is singular at corners and edges."""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.cells import SEGMENT, gauss, tensor_rule
from ..meshes.coordinates import EPSILON, lengths
from ..meshes.quadrature import Quadrature
from .noise import Noise

_SPARE_POINTS = 4_000_000  # How many points subdivision may add.
_NARROWEST = 2.0**-42  # Local coordinates cannot keep the points of a narrower box off its ends.
_WORTH_A_WARNING = 1e-7  # The relative error of an element's integrals, once no more points may be added.


def resolving_rule(
    function: Callable[[Quadrature], Array], mesh: AffineMesh, degree: int, tolerance: float, noise: Noise, name: str
) -> tuple[Quadrature, Array]:
    """A rule for ``function`` times polynomials of the degree, and the function's values there.

    Each element is the image of a cube, whose boxes are halved along the axes where the function is not resolved.
    ``tolerance`` is relative to the function's typical size. What lies within its ``noise`` counts as resolved.
    """
    cell, count = mesh._cell, max(8 if mesh.dimension == 2 else 6, mesh._spare_degree // 2 + 1) + degree
    nodes, weights = _on_cube(count, cell.dimension)
    elements = np.arange(len(mesh))
    starts, widths = np.zeros((len(mesh), cell.dimension)), np.ones((len(mesh), cell.dimension))
    spare, scale, parts = _SPARE_POINTS, None, list[tuple[Array, ...]]()
    while len(elements):
        local, jacobians = cell.from_cube(starts[:, None] + widths[:, None] * nodes)
        shares = widths.prod(axis=1)[:, None] * jacobians * weights
        arrays = (np.repeat(elements, len(nodes)), local.reshape(-1, cell.dimension))
        rule = Quadrature._of_shares(mesh, *arrays, shares.ravel())
        values = function(rule).reshape(len(elements), -1)
        if scale is None:
            means = (abs(values) * shares).sum(axis=1)
            scale = np.maximum(means, np.average(means, weights=mesh.measures))
        errors = _errors(values.reshape(-1, *[count] * cell.dimension), noise) * shares.sum(axis=1)[:, None]
        if (errors > tolerance * scale[elements, None]).any():
            errors[widths < _narrowest(mesh, elements, starts + widths / 2)] = 0
        split = (errors > tolerance * scale[elements, None]) & (errors >= errors.max(axis=1, keepdims=True) / 8)
        spare -= len(nodes) * 2 * int(split.sum())
        if spare < 0:
            _warn_if_coarse(errors.max(axis=1), elements, scale, mesh, name)
            split[:] = False
        if not (parts or split.any()):
            return rule, values.ravel()
        done = np.repeat(~split.any(axis=1), len(nodes))
        parts.append((rule.elements[done], rule.local[done], rule.weights[done], values.ravel()[done]))
        elements, starts, widths = _halves(elements, starts, widths, split)
    elements, local, weights, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Quadrature(mesh, elements, local, weights), values


@cache
def _on_cube(count: int, dimension: int) -> tuple[Array, Array]:
    return tensor_rule(*[gauss(count)] * dimension)


@cache
def _analysis(count: int) -> Array:
    """From values at Gauss's nodes to the coefficients of Legendre's polynomials."""
    nodes, weights = gauss(count)
    return SEGMENT.basis(count - 1, nodes[:, None]) * weights[:, None]


def _errors(values: Array, noise: Noise) -> Array:
    """For each box and axis, the size of the first Legendre coefficient that the Gauss rule misses."""
    count = values.shape[1]
    errors = []
    for axis in range(1, values.ndim):
        spectrum = abs(values.swapaxes(axis, -1) @ _analysis(count)).reshape(len(values), -1, count).max(axis=1)
        tail, earlier = spectrum[:, -2:].max(axis=1), spectrum[:, -4:-2].max(axis=1)
        decay = tail / np.maximum(np.maximum(earlier, tail), 1e-300)
        above_rounding = tail > np.maximum(100 * EPSILON * (sizes := spectrum.max(axis=1)), noise.bound(sizes))
        errors.append(above_rounding * tail * decay ** (count / 4))  # Half the observed rate of decay, for safety.
    return np.stack(errors, axis=1)


def _narrowest(mesh: AffineMesh, elements: Array, middles: Array) -> Array:
    """The width below which rounded coordinates would put a box's points on its ends, where data may be singular."""
    axes = mesh.axes[elements]
    places = mesh._origins.anchors[elements] + np.einsum("pk,pkd->pd", mesh._cell.from_cube(middles)[0], axes)
    return np.asarray(np.maximum(_NARROWEST, 1024 * EPSILON * lengths(places)[:, None] / lengths(axes)))


def _halves(elements: Array, starts: Array, widths: Array, split: Array) -> tuple[Array, Array, Array]:
    keep = np.flatnonzero(split.any(axis=1))
    for axis in range(split.shape[1]):
        halved = split[keep, axis]
        keep = np.concatenate([keep, keep[halved]])
        elements, starts, widths, split = elements[keep], starts[keep], widths[keep], split[keep]
        widths[split[:, axis], axis] /= 2
        starts[len(halved) :, axis] += widths[len(halved) :, axis]
        keep = np.arange(len(keep))
    return elements, starts, widths


def _warn_if_coarse(errors: Array, elements: Array, scale: Array, mesh: AffineMesh, name: str) -> None:
    relative = np.bincount(elements, errors, len(mesh)) / np.maximum(scale, 1e-300)
    if relative.max() > _WORTH_A_WARNING:
        warnings.warn(
            f"the data {name} is too rough inside element {relative.argmax()}: its integrals there are right "
            f"to about {relative.max():.0e}. Let the mesh follow the data's jumps.",
            stacklevel=2,
        )
