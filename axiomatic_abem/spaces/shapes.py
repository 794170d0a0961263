"""The local functions that the built-in problems construct data from, with amplitudes as ``[element, function]``."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import name_of, real_array
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.bases import in_own_basis
from ..meshes.cells import Cell
from ..meshes.coordinates import padded
from .local_data import LocalData


def by_component(
    shapes: Callable[[AffineMesh, ArrayLike], LocalData], mesh: AffineMesh, columns: list[Array]
) -> LocalData:
    """Vectors, from amplitudes for each component."""
    parts = [shapes(mesh, amplitudes) for amplitudes in columns]
    size = mesh._cell.basis_size(degree := max(part.degree for part in parts))
    return (
        parts[0]
        if len(parts) == 1
        else LocalData(mesh, degree, np.stack([padded(p.coefficients, size) for p in parts], axis=2))
    )


def dealt_out(mesh: AffineMesh, amplitudes: ArrayLike, count: int) -> list[Array]:
    """The amplitudes of each component: every ``count``-th column, so that all get their lowest degrees first."""
    rows = _checked(mesh, amplitudes)
    return [padded(rows, max(count, rows.shape[1]))[:, k::count] for k in range(count)]


def continuous_shapes(mesh: AffineMesh, amplitudes: ArrayLike) -> LocalData:
    """The hat functions of an element's corners, then its bubble times its basis functions.

    Rectangles have hanging nodes, and get the bubbles alone.
    """
    rows, cell = _checked(mesh, amplitudes), mesh._cell
    hats = mesh.dimension if cell.is_simplex else 0
    rows = padded(rows, max(hats, rows.shape[1]))
    if hats:
        rows[:, :hats] = np.bincount(mesh.corners.ravel(), rows[:, :hats].ravel())[mesh.corners]
    degree, table = _continuous_table(cell, rows.shape[1] - hats)
    return LocalData(mesh, degree, in_own_basis(mesh, rows @ table))


def broken_shapes(mesh: AffineMesh, amplitudes: ArrayLike) -> LocalData:
    """An element's basis functions. On a closed piece the first has mean zero: its neighbours make up for it."""
    rows = _checked(mesh, amplitudes)
    degree = mesh._cell.degree_for(rows.shape[1])
    rows = padded(rows, mesh._cell.basis_size(degree))
    charges = np.where(mesh._closed_components[mesh.components], rows[:, 0] * mesh.measures, 0)
    if charges.any():
        a, b = mesh.adjacency.nonzero()
        a, b = (elements[mesh.components[a] == mesh.components[b]] for elements in (a, b))
        rows[:, 0] -= np.bincount(b, (charges / np.bincount(a, mesh.measures[b]))[a])
    return LocalData(mesh, degree, rows)


def _checked(mesh: AffineMesh, amplitudes: ArrayLike) -> Array:
    """Without the last columns, if they are zero: the lower the degree, the cheaper the data."""
    if not isinstance(mesh, AffineMesh):
        raise TypeError(f"with_data needs one of the library's meshes, not a {name_of(mesh)}")
    rows = real_array(amplitudes, "amplitudes")
    if rows.ndim != 2 or len(rows) != len(mesh) or not rows.size or not np.isfinite(rows).all():
        raise ValueError(
            f"amplitudes must be finite, in a row for each of {len(mesh)} elements, not shape {rows.shape}"
        )
    return rows[:, : np.flatnonzero(rows.any(axis=0)).max(initial=0) + 1]


@cache
def _continuous_table(cell: Cell, bubbles: int) -> tuple[int, Array]:
    """The degree of the hats and so many bubbles, and their coefficients as rows."""
    inner = cell.degree_for(bubbles)
    degree = inner + (cell.dimension + 1 if cell.is_simplex else 2) if bubbles else 1
    local, weights = cell.rule(2 * degree)
    sides = np.column_stack([1 - local.sum(axis=1) if cell.is_simplex else 1 - local, local])
    bubble = sides.prod(axis=1, keepdims=True) / (weights @ sides.prod(axis=1))
    shapes = bubble * cell.basis(inner, local)[:, :bubbles]
    values = np.hstack([sides, shapes]) if cell.is_simplex else shapes
    return degree, (values.T * weights) @ cell.basis(degree, local)
