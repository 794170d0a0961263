"""Plots of meshes."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import name_of, optional_module, real_array
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.curves import CurveMesh
from ..meshes.rectangles import RectangleMesh
from ..meshes.triangles import TriangleMesh
from ..toolkit import BoundarySolution
from .outlines import constant_axes, flat_pieces, outlines
from .style import add_grid, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

_FEWEST_PIECES = 36  # An element of fewer flat pieces sticks out of its outline by less than a line's width.


def mesh(
    mesh: AffineMesh | BoundarySolution,
    values: ArrayLike | None = None,
    *,
    label: str = "",
    log: bool = False,
    math: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The elements, coloured by one value each: indicators, say. A solution in place of the mesh gives its real means,
    or their lengths if they are vectors.

    Curves and flat screens are drawn in the plane, and other surfaces in space.
    With ``math``, what stands between dollar signs in the label is a formula.
    """
    if not isinstance(mesh, AffineMesh):
        if not hasattr(mesh, "parts"):
            raise TypeError(f"this plot needs a boundary mesh or a solution on one, not a {name_of(mesh)}")
        means, mesh = mesh.parts[-1].solution.function.piecewise[:, 0].real, mesh.mesh
        if values is None:
            values = means if means.ndim == 1 else np.linalg.norm(means, axis=1)
    ax, drawn, owners = draw_elements(mesh, ax)
    if values is None:
        drawn.set_facecolor("0.92" if mesh.dimension == 3 else "none")
        return ax
    numbers = real_array(values, "values")
    if numbers.shape != (len(mesh),):
        raise ValueError(f"values must have one entry for each of {len(mesh)} elements, not shape {numbers.shape}")
    colors = optional_module("matplotlib.colors", "plot")
    drawn.set(array=numbers[owners], norm=colors.LogNorm() if log else colors.Normalize())
    if mesh.dimension == 3:
        drawn.set_edgecolor(_lines((1, 1, 1, 0.6), mesh, owners))  # Dark lines would vanish in the low values.
    ax.figure.colorbar(drawn, ax=ax, shrink=0.8).set_label(label, parse_math=math)
    return ax


def plane_of(mesh: AffineMesh) -> Array:
    """The coordinates to draw: two for a curve or a screen in a coordinate plane, else three."""
    every, is_constant = np.arange(mesh.dimension), constant_axes(mesh)
    return np.delete(every, is_constant.argmax()) if mesh.dimension == 3 and is_constant.any() else every


def draw_elements(mesh: AffineMesh, ax: Any) -> tuple["Axes", "Collection", Array]:
    """The axes, the collection on them, and the element that each of its members shows."""
    collections, plane = optional_module("matplotlib.collections", "plot"), plane_of(mesh)
    corners, owners = outlines(mesh)[..., plane], np.arange(len(mesh))
    edges = {"edgecolors": "0.15", "linewidths": min(0.6, 8 / math.sqrt(len(mesh)))}
    if mesh.dimension == 2:
        ax, drawn = axes_or_new(ax), collections.LineCollection(corners, linewidths=3)
        ax.plot(*mesh.vertices.T, ".", color="0.15", markersize=3, zorder=3)
        ax.add_collection(drawn)
    elif len(plane) == 2:
        ax, drawn = axes_or_new(ax), collections.PolyCollection(corners, **edges)
        ax.add_collection(drawn)
    else:
        ax = axes_or_new(ax, projection="3d")
        faces = optional_module("mpl_toolkits.mplot3d.art3d", "plot").Poly3DCollection
        if mesh.is_curved:
            # An element's outline alone would leave a notch in the silhouette, so its pieces lie beneath it.
            of_pieces, pieces = flat_pieces(mesh)
            is_seen = np.bincount(of_pieces)[of_pieces] >= _FEWEST_PIECES
            owners = np.append(owners, of_pieces[is_seen])
            edges["edgecolors"] = _lines((0.15, 0.15, 0.15, 1), mesh, owners)
            padded = np.pad(pieces[is_seen], ((0, 0), (0, corners.shape[1] - 3), (0, 0)), mode="edge")
            drawn = faces(np.concatenate([corners, padded]), zsort="min", **edges)
        else:
            drawn = faces(corners, **edges)
        ax.add_collection3d(drawn)
        ax.auto_scale_xyz(*corners.reshape(-1, 3).T)
        ax.view_init(25, 35)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim" if mesh.dimension == 2 else "box")
    return ax, drawn, owners


def _lines(colour: tuple[float, ...], mesh: AffineMesh, owners: Array) -> Any:
    """The colours of the members' edges. Those of an element's pieces are not drawn."""
    return np.outer(np.arange(len(owners)) < len(mesh), colour) if len(owners) > len(mesh) else colour


def degrees(rectangles: RectangleMesh | TriangleMesh, *, ax: "Axes | None" = None) -> "Axes":
    """A flat mesh of rectangles or triangles. In a rectangle, the quarters left and right show its degree along
    the first axis, and those above and below that along the second."""
    if not isinstance(rectangles, RectangleMesh | TriangleMesh) or not constant_axes(rectangles).any():
        raise ValueError("degrees are drawn for a flat RectangleMesh or TriangleMesh in a coordinate plane")
    collections, matplotlib = optional_module("matplotlib.collections", "plot"), optional_module("matplotlib", "plot")
    ax, top = mesh(rectangles, ax=ax), int(rectangles.degrees.max())
    ax.collections[-1].set(facecolor="none", zorder=2)
    corners = outlines(rectangles)[..., plane_of(rectangles)]
    centres = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    quarters = np.stack([corners, np.roll(corners, -1, axis=1), centres], axis=2).reshape(-1, 3, 2)
    palette = matplotlib.colormaps["viridis"].resampled(max(top, 2))
    shown = (
        rectangles.degrees[:, [1, 0, 1, 0]]
        if rectangles.degrees.ndim == 2
        else np.repeat(rectangles.degrees, corners.shape[1])
    )
    drawn = collections.PolyCollection(quarters, array=shown.ravel(), cmap=palette, edgecolors="face")
    drawn.set_clim(0.5, max(top, 2) + 0.5)
    ax.figure.colorbar(ax.add_collection(drawn), ax=ax, shrink=0.8, ticks=range(1, top + 1), label="degree")
    return ax


def mesh_sizes(curve: CurveMesh, *, ax: "Axes | None" = None) -> "Axes":
    """The lengths of the segments over the arclength, piece after piece."""
    if not isinstance(curve, CurveMesh):
        raise TypeError(f"mesh_sizes needs a CurveMesh, not a {name_of(curve)}")
    following = dict(zip(curve.segments[:, 0].tolist(), range(len(curve)), strict=True))
    has_earlier, order = np.isin(curve.segments[:, 0], curve.segments[:, 1]), dict[int, None]()
    for start in np.argsort(has_earlier, kind="stable").tolist():
        while start is not None and start not in order:
            order[start], start = None, following.get(curve.segments[start, 1])
    sizes, ax = curve.sizes[list(order)], axes_or_new(ax)
    ax.semilogy(np.cumsum(sizes) - sizes / 2, sizes, marker=".", markersize=4)
    ax.set(xlabel="arclength", ylabel="mesh size $h$")
    add_grid(ax)
    return ax
