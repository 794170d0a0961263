"""Plots. Each draws on the given axes or on a new figure, and returns the axes. They need the extra ``plot``."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import optional_module, real_array, require_choice
from ._types import Array
from .adaptive.history import ABSCISSAE, DECAYING, History
from .meshes.affine import AffineMesh
from .meshes.curves import CurveMesh
from .meshes.rectangles import RectangleMesh
from .toolkit import BoundarySolution
from .verifier.counterexamples import Counterexample
from .verifier.report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.lines import Line2D

__all__ = ["convergence", "counterexample", "degrees", "effectivity", "ladders", "mesh", "mesh_sizes"]

_MARKERS = "osD^vP*Xph"
_STYLES: dict[str, Any] = {"errors": "-", "estimates": "--", "oscillations": ":"}
_FURTHER_STYLES = ("-.", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)))
_ABSCISSAE = {"elements": "elements", "dofs": "unknowns", "costs": "cost", "seconds": "seconds"}
_COLOUR_RANGE = 1e8  # Indicators further below the largest share one colour.
_VIEW = 4  # A counterexample is shown to so many times the size of its elements around them.


def _axes(ax: "Axes | None", **options: str) -> "Axes":
    return ax or optional_module("matplotlib.pyplot", "plot").figure(layout="constrained").add_subplot(**options)


def _grid(ax: "Axes") -> None:
    """From one decade on, labels between the powers of ten would run into each other."""
    ax.grid(alpha=0.3)
    ax.tick_params(axis="x", which="minor", labelbottom=ax.get_xlim()[1] < 10 * ax.get_xlim()[0])


def _labelled(histories: History | Mapping[str, History]) -> Mapping[str, History]:
    return histories if isinstance(histories, Mapping) else {histories.label: histories}


def _legend(ax: "Axes", lines: Sequence["Line2D"], labels: Sequence[str]) -> None:
    """Users' labels are text, whatever dollar signs or leading underscores they have."""
    if any(labels):
        for text, label in zip(ax.legend(lines, ["-"] * len(lines), fontsize="small").get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)


def convergence(
    histories: History | Mapping[str, History],
    *,
    show: Sequence[str] = ("errors", "estimates"),
    against: str = "elements",
    slopes: Sequence[float] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Errors and estimates in log-log, of one history or of several by their labels.

    Args:
        show: Any names that :meth:`History.rate` takes, such as ``"oscillations"`` or ``"goal_estimates"``.
        against: ``"elements"``, ``"dofs"``, ``"costs"`` or ``"seconds"``.
        slopes: The rates to draw for reference. By default each history's own, rounded to twelfths.
    """
    require_choice(against, "against", ABSCISSAE)
    styles = dict(zip([name for name in show if name not in _STYLES], cycle(_FURTHER_STYLES))) | _STYLES
    known_names = dict.fromkeys([*DECAYING, *(name for one in _labelled(histories).values() for name in one.recorded)])
    ax, lines, labels, ends = _axes(ax), [], [], list[tuple[float, ...]]()
    for k, (label, history) in enumerate(_labelled(histories).items()):
        counts = getattr(history, against)
        for name in show:
            require_choice(name, "show", tuple(known_names))
            if name in (*DECAYING, *history.recorded) and (known := (history._sizes_of(name) > 0) & (counts > 0)).any():
                x, y = counts[known], history._sizes_of(name)[known]
                look = {"color": f"C{k}", "marker": _MARKERS[k % 10], "markersize": 4, "linestyle": styles[name]}
                lines += ax.loglog(x, y, markerfacecolor=f"C{k}" if name == "errors" else "white", **look)
                quantity = name[:-1].replace("_", " ") if name in DECAYING else name
                labels.append(", ".join(filter(None, [label, quantity * (len(show) > 1 or not label)])))
                if len(ends) == k or not ends:
                    ends.append((history.rate(name, against), x[-1], y[-1], x[0]))
    gap = np.divide(*ax.get_ylim()) ** 0.04  # Slopes run just below their curves.
    rates = [end[0] for end in ends if end[0] > 0]
    for slope in {round(12 * rate) / 12 for rate in rates} if slopes is None else slopes if rates else ():
        _, last, value, start = min((end for end in ends if end[0] > 0), key=lambda end: abs(end[0] - slope))
        x = np.array([max(last / 4, start), last])
        ax.loglog(x, gap * value * (x / last) ** -slope, color="0.4", linewidth=0.8)
        middle = math.sqrt(x.prod())
        place = (middle, 0.95 * gap * value * (middle / last) ** -slope)
        ax.annotate(f"$N^{{-{Fraction(slope).limit_denominator(12)}}}$", place, ha="right", va="top", color="0.3")
    is_energy = all(name in DECAYING and name != "goal_estimates" for name in show)
    ax.set(xlabel=f"{_ABSCISSAE[against]} $N$", ylabel="energy norm" * is_energy)
    _grid(ax)
    _legend(ax, lines, labels)
    return ax


def effectivity(histories: History | Mapping[str, History], *, ax: "Axes | None" = None) -> "Axes":
    """The estimate over the error."""
    named = _labelled(histories)
    if not any((history.errors > 0).any() for history in named.values()):
        raise ValueError("the effectivity needs errors; give the problem an exact_energy")
    ax = _axes(ax)
    lines = [
        ax.semilogx(h.elements, h.estimates / h.errors, marker=_MARKERS[k % 10], markersize=4)[0]
        for k, h in enumerate(named.values())
    ]
    ax.set(xlabel="elements $N$", ylabel="estimate / error", ylim=(0, None))
    _grid(ax)
    _legend(ax, lines, list(named))
    return ax


def mesh(
    mesh: AffineMesh | BoundarySolution,
    values: ArrayLike | None = None,
    *,
    label: str = "",
    log: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The elements, coloured by one value each: indicators, say. A solution in place of the mesh gives its real means.

    Curves and flat screens are drawn in the plane, and other surfaces in space.
    """
    if not isinstance(mesh, AffineMesh):
        values, mesh = mesh.parts[-1].solution.function.piecewise[:, 0].real if values is None else values, mesh.mesh
    ax, drawn = _elements(mesh, ax)
    if values is None:
        drawn.set_facecolor("0.92" if mesh.dimension == 3 else "none")
        return ax
    numbers = real_array(values, "values")
    if numbers.shape != (len(mesh),):
        raise ValueError(f"values must have one entry for each of {len(mesh)} elements, not shape {numbers.shape}")
    colors = optional_module("matplotlib.colors", "plot")
    drawn.set(array=numbers, norm=colors.LogNorm() if log else colors.Normalize())
    ax.figure.colorbar(drawn, ax=ax, shrink=0.8).set_label(label, parse_math=False)
    return ax


def _plane_of(mesh: AffineMesh) -> Array:
    """The coordinates to draw: two for a curve or a screen in a coordinate plane, else three."""
    spreads = np.ptp(mesh.vertices[mesh._outlines], axis=(0, 1))
    is_flat = mesh.dimension == 3 and spreads.min() == 0
    return np.delete(np.arange(mesh.dimension), spreads.argmin()) if is_flat else np.arange(mesh.dimension)


def _elements(mesh: AffineMesh, ax: Any) -> tuple["Axes", "Collection"]:
    """The axes, and the collection of the elements on them."""
    collections, plane = optional_module("matplotlib.collections", "plot"), _plane_of(mesh)
    corners = mesh.vertices[mesh._outlines][..., plane]
    edges = {"edgecolors": "0.15", "linewidths": min(0.6, 8 / math.sqrt(len(mesh)))}
    if mesh.dimension == 2:
        ax, drawn = _axes(ax), collections.LineCollection(corners, linewidths=3)
        ax.plot(*mesh.vertices.T, ".", color="0.15", markersize=3, zorder=3)
        ax.add_collection(drawn)
    elif len(plane) == 2:
        ax, drawn = _axes(ax), collections.PolyCollection(corners, **edges)
        ax.add_collection(drawn)
    else:
        ax = _axes(ax, projection="3d")
        drawn = optional_module("mpl_toolkits.mplot3d.art3d", "plot").Poly3DCollection(corners, **edges)
        ax.add_collection3d(drawn)
        ax.auto_scale_xyz(*mesh.vertices.T)
        ax.view_init(25, 35)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim" if mesh.dimension == 2 else "box")
    return ax, drawn


def degrees(rectangles: RectangleMesh, *, ax: "Axes | None" = None) -> "Axes":
    """A flat mesh of rectangles. The triangles left and right in each show its degree along the first axis, and
    those above and below that along the second."""
    if not isinstance(rectangles, RectangleMesh) or np.ptp(rectangles.vertices, axis=0).min() > 0:
        raise ValueError("degrees are drawn for a flat RectangleMesh")
    collections, matplotlib = optional_module("matplotlib.collections", "plot"), optional_module("matplotlib", "plot")
    ax, top = mesh(rectangles, ax=ax), int(rectangles.degrees.max())
    ax.collections[-1].set(facecolor="none", zorder=2)
    corners = rectangles.vertices[rectangles._outlines][..., rectangles._in_plane[0]]
    centres = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    quarters = np.stack([corners, np.roll(corners, -1, axis=1), centres], axis=2).reshape(-1, 3, 2)
    palette = matplotlib.colormaps["viridis"].resampled(max(top, 2))
    drawn = collections.PolyCollection(
        quarters, array=rectangles.degrees[:, [1, 0, 1, 0]].ravel(), cmap=palette, edgecolors="face"
    )
    drawn.set_clim(0.5, max(top, 2) + 0.5)
    ax.figure.colorbar(ax.add_collection(drawn), ax=ax, shrink=0.8, ticks=range(1, top + 1), label="degree")
    return ax


def mesh_sizes(curve: CurveMesh, *, ax: "Axes | None" = None) -> "Axes":
    """The lengths of the segments over the arclength, piece after piece."""
    if not isinstance(curve, CurveMesh):
        raise TypeError(f"mesh_sizes needs a CurveMesh, not a {type(curve).__name__}")
    following = dict(zip(curve.segments[:, 0].tolist(), range(len(curve)), strict=True))
    has_earlier, order = np.isin(curve.segments[:, 0], curve.segments[:, 1]), dict[int, None]()
    for start in np.argsort(has_earlier, kind="stable").tolist():
        while start is not None and start not in order:
            order[start], start = None, following.get(curve.segments[start, 1])
    sizes, ax = curve.sizes[list(order)], _axes(ax)
    ax.semilogy(np.cumsum(sizes) - sizes / 2, sizes, marker=".", markersize=4)
    ax.set(xlabel="arclength", ylabel="mesh size $h$")
    _grid(ax)
    return ax


def ladders(report: Report, check: str, *, all_data: bool = False, ax: "Axes | None" = None) -> "Axes":
    """The largest ratio on each rung of each ladder, for one check: of the given data, or of constructed data."""
    if (result := report[check].all_data if all_data else report[check]) is None:
        raise ValueError(f"this report has no verdict on {check} over all data")
    ax, drawn = _axes(ax), {name: series for name, series in result.ladders.items() if len(series.ratios)}
    lines = [ax.plot(*series, marker=_MARKERS[k % 10], markersize=4)[0] for k, series in enumerate(drawn.values())]
    positive = np.concatenate(
        [[], *(series.ratios[(series.ratios > 0) & np.isfinite(series.ratios)] for series in drawn.values())]
    )
    if len(positive) and positive.max() > 20 * np.median(positive):
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel="depth", ylabel="ratio", title=f"{check}{' over all data' * all_data}: {result.verdict}")
    _grid(ax)
    _legend(ax, lines, list(drawn))
    return ax


def counterexample(found: Counterexample, *, axes: Sequence["Axes"] | None = None) -> Sequence["Axes"]:
    """The coarse and the fine mesh, coloured by their squared indicators, near the elements that carry the failure.

    Those are ringed. Of a foreign mesh the centroids are drawn.
    """
    if found.meshes is None or found.squared_indicators is None:
        raise ValueError("a loaded counterexample has no meshes; draw `found.recomputed(problem, mesh, ...)`")
    coarse, colors = found.meshes[0], optional_module("matplotlib.colors", "plot")
    plane = _plane_of(coarse) if isinstance(coarse, AffineMesh) else np.arange(coarse.centroids.shape[1])
    if axes is None:
        figure = optional_module("matplotlib.pyplot", "plot").figure(figsize=(9, 4), layout="constrained")
        axes = figure.subplots(1, 2, subplot_kw={"projection": "3d" if len(plane) == 3 else None})
    largest = max(squared.max() for squared in found.squared_indicators) or 1.0
    norm, blamed = colors.LogNorm(largest / _COLOUR_RANGE, largest), coarse.centroids[found.elements][:, plane]
    is_one_mesh = found.meshes[0] is found.meshes[1] and not found.check.startswith("A")
    titles = ("first estimator", "second estimator") if is_one_mesh else ("coarse mesh", "fine mesh")
    for ax, title, one, squared in zip(axes, titles, found.meshes, found.squared_indicators, strict=True):
        drawn = _elements(one, ax)[1] if isinstance(one, AffineMesh) else ax.scatter(*one.centroids.T)
        drawn.set(array=np.maximum(squared, norm.vmin), norm=norm)
        ax.plot(*blamed.T, "o", color="red", markerfacecolor="none", markersize=10, zorder=4)
        ax.set_title(title)
        if len(blamed):
            _zoom(ax, blamed, _VIEW * coarse.sizes[found.elements].max())
    ax.figure.colorbar(drawn, ax=axes, shrink=0.8, label="squared indicator")
    ax.figure.suptitle(f"{found.check}: left side {found.left:.3g}, right side {found.right:.3g}")
    return axes


def _zoom(ax: "Axes", points: Array, margin: float) -> None:
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max() / 2 + margin
    if 2 * reach < max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())):
        ax.set_adjustable("box")
        ax.set(**{f"{name}lim": (x - reach, x + reach) for name, x in zip("xyz", middle, strict=False)})
