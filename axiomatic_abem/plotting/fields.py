"""Plots of potentials."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import name_of, optional_module, real_array, require_choice, require_integer, require_number
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..toolkit import BoundarySolution
from .outlines import constant_axes, flat_pieces
from .style import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARTS: dict[str, Callable[[Array], Array]] = {"real": np.real, "imaginary": np.imag, "modulus": np.abs}
_MARGIN, _INNER_MARGIN = 0.75, 0.02  # Around the mesh, in units of its width; the second if the domain is inside.
_SIGNED = 0.1  # A field whose lesser sign reaches this share of the other gets white at zero.


def potential(
    solution: BoundarySolution,
    *,
    plane: Mapping[str, float] | None = None,
    limits: ArrayLike | None = None,
    part: str = "real",
    component: int | None = None,
    incident: Callable[[Array], ArrayLike] | None = None,
    resolution: int = 200,
    label: str = "potential",
    math: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The potential in the plane, or on a slice of space, with the mesh's outline. Outside the domain nothing is drawn.

    Args:
        plane: The slice, as ``{"z": 0.5}``. By default the middle in z, or for a screen in such a plane that in y.
        limits: ``[(left, right), (bottom, top)]``.
        part: ``"real"``, ``"imaginary"`` or ``"modulus"``.
        component: Of a vector field. By default its length is drawn.
        incident: A function of an (n, d) array of points that is added, to show a total wave.
        resolution: The pixels along the longer side.
        math: In the label, what stands between dollar signs is a formula.
    """
    if not isinstance(solution, BoundarySolution):
        raise TypeError(f"potential takes a solution, such as `history.solution`, not a {name_of(solution)}")
    require_choice(part, "part", tuple(_PARTS))
    mesh, is_outside = solution.mesh, getattr(solution.problem, "is_outside", None)
    pieces = flat_pieces(mesh)[1]
    vertices = pieces.reshape(-1, mesh.dimension)
    across, level = _slice(mesh, vertices, plane)
    shown = [axis for axis in range(mesh.dimension) if axis != across]
    is_inner = is_outside is not None and not getattr(solution.problem, "exterior", False)
    box = _box(vertices[:, shown], _INNER_MARGIN if is_inner else _MARGIN) if limits is None else _checked(limits)
    widths = np.ptp(box, axis=1)
    counts = np.ceil(require_integer(resolution, "resolution", 2) * widths / widths.max()).astype(int)
    grid = np.meshgrid(
        *(low + (np.arange(n) + 0.5) * (high - low) / n for (low, high), n in zip(box, counts, strict=True))
    )
    points = np.full((counts.prod(), mesh.dimension), level)
    points[:, shown] = np.reshape(grid, (2, -1)).T
    is_drawn = np.ones(len(points), bool) if is_outside is None else ~is_outside(mesh, points)
    if not is_drawn.any():
        raise ValueError("no part of this picture lies in the domain; choose another `plane` or other `limits`")
    values, drawn = np.full(len(points), np.nan), points[is_drawn]
    field = _PARTS[part](solution.potential(drawn) + (0 if incident is None else np.asarray(incident(drawn))))
    if component is not None:
        field = field.reshape(len(field), -1)[:, require_integer(component, "component", 0, field[0].size - 1)]
    values[is_drawn] = field if field.ndim == 1 else np.linalg.norm(field, axis=1)

    ax, (low, high) = axes_or_new(ax), (np.nanmin(values), np.nanmax(values))
    top = max(-low, high)
    colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if min(-low, high) > _SIGNED * top else {}
    image = ax.imshow(values.reshape(counts[::-1]), origin="lower", extent=tuple(box.ravel()), **colours)
    lines = optional_module("matplotlib.collections", "plot").LineCollection
    ax.add_collection(lines(_outline(pieces, across, level)[..., shown], colors="0.1", linewidths=1.5), autolim=False)
    ax.set(xlabel=f"${'xyz'[shown[0]]}$", ylabel=f"${'xyz'[shown[1]]}$")
    if mesh.dimension == 3:
        ax.set_title(f"${'xyz'[across]} = {level:g}$")
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label(label, parse_math=math)
    return ax


def _slice(mesh: AffineMesh, vertices: Array, plane: Mapping[str, float] | None) -> tuple[int, float]:
    """The axis across it, and the coordinate there."""
    if plane is None:
        across = 1 if mesh.dimension == 3 and constant_axes(mesh)[2] else 2
        heights = vertices[:, across] if mesh.dimension == 3 else np.zeros(1)
        return across, float(heights.min() + heights.max()) / 2
    if mesh.dimension == 2:
        raise ValueError("`plane` is for surfaces; a curve's potential fills its own plane")
    if not isinstance(plane, Mapping) or list(plane) not in (["x"], ["y"], ["z"]):
        raise ValueError(f'plane must give one of x, y and z, as {{"z": 0.5}}, not {plane!r}')
    ((name, level),) = plane.items()
    return "xyz".index(name), require_number(level, "the plane's coordinate", -np.inf)


def _box(vertices: Array, margin: float) -> Array:
    spare = margin * np.ptp(vertices, axis=0).max()
    return np.column_stack([vertices.min(axis=0) - spare, vertices.max(axis=0) + spare])


def _checked(limits: ArrayLike) -> Array:
    box = real_array(limits, "limits")
    if box.shape != (2, 2) or not (np.isfinite(box).all() and (box[:, 0] < box[:, 1]).all()):
        raise ValueError(f"limits must be [(left, right), (bottom, top)], not {limits!r}")
    return box


def _outline(starts: Array, across: int, level: float) -> Array:
    """``[line, point, coordinate]``: a curve itself, or where the plane cuts the flat pieces of a surface."""
    if starts.shape[2] == 2:
        return starts
    ends, heights = np.roll(starts, -1, axis=1), starts[..., across]
    is_above = heights > level if heights.max() > level else heights >= level
    is_cut = is_above != np.roll(is_above, -1, axis=1)
    a, b = starts[is_cut], ends[is_cut]
    shares = (level - a[:, across]) / (b - a)[:, across]
    return np.asarray(a + shares[:, None] * (b - a)).reshape(-1, 2, 3)
