"""Plots of verifications."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._util.checks import optional_module
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..verifier.counterexamples import Counterexample
from ..verifier.report import Report
from ..verifier.wording import described
from .meshes import draw_elements, plane_of
from .outlines import middles
from .style import add_grid, add_legend, axes_or_new, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOUR_RANGE = 1e8  # Indicators further below the largest share one colour.
_WIDE_RANGE = 20  # If the largest ratio is so many times the median, the axis is logarithmic.
_VIEW = 4  # A counterexample is shown to so many times the size of its elements around them.


def ladders(report: Report, check: str, *, all_data: bool = False, ax: "Axes | None" = None) -> "Axes":
    """For one check, the largest ratio of its two sides on each mesh of each sequence, for the given or all data."""
    if (result := report[check].all_data if all_data else report[check]) is None:
        raise ValueError(f"this report has no verdict on {check} over all data")
    ax, drawn = axes_or_new(ax), {name: series for name, series in result.ladders.items() if len(series.ratios)}
    lines = [ax.plot(*series, **line_style(k, len(drawn)))[0] for k, series in enumerate(drawn.values())]
    positive = np.concatenate(
        [[], *(series.ratios[(series.ratios > 0) & np.isfinite(series.ratios)] for series in drawn.values())]
    )
    if len(positive) and positive.max() > _WIDE_RANGE * np.median(positive):
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(bottom=0)
    ax.set(
        xlabel="depth (halvings of h)",
        ylabel="ratio",
        title=f"{check}{' over all data' if all_data else ''}: {result.verdict}",
    )
    add_grid(ax)
    add_legend(ax, lines, [described(name).removeprefix("when ") for name in drawn])
    return ax


def counterexample(found: Counterexample, *, axes: Sequence["Axes"] | None = None) -> Sequence["Axes"]:
    """The coarse and the fine mesh, coloured by their squared indicators, near the elements that carry the failure.

    Those are ringed. Of a user's own kind of mesh, the centroids are drawn.
    """
    if found.meshes is None or found.squared_indicators is None:
        raise ValueError("a loaded counterexample has no meshes; draw `found.recomputed(problem, mesh, ...)`")
    coarse, colors = found.meshes[0], optional_module("matplotlib.colors", "plot")
    plane = plane_of(coarse) if isinstance(coarse, AffineMesh) else np.arange(coarse.centroids.shape[1])
    if axes is None:
        figure = optional_module("matplotlib.pyplot", "plot").figure(figsize=(9, 4), layout="constrained")
        axes = figure.subplots(1, 2, subplot_kw={"projection": "3d" if len(plane) == 3 else None})
    largest = max(squared.max() for squared in found.squared_indicators) or 1.0
    centres = middles(coarse) if isinstance(coarse, AffineMesh) else coarse.centroids
    norm, failing = colors.LogNorm(largest / _COLOUR_RANGE, largest), centres[found.elements][:, plane]
    is_one_mesh = found.meshes[0] is found.meshes[1] and not found.check.startswith("A")
    titles = ("first estimator", "second estimator") if is_one_mesh else ("coarse mesh", "fine mesh")
    for ax, title, one, squared in zip(axes, titles, found.meshes, found.squared_indicators, strict=True):
        if isinstance(one, AffineMesh):
            _, drawn, owners = draw_elements(one, ax)
        else:
            drawn, owners = ax.scatter(*one.centroids.T), np.arange(len(one))
        drawn.set(array=np.maximum(squared[owners], norm.vmin), norm=norm)
        ax.plot(*failing.T, "o", color="red", markerfacecolor="none", markersize=10, zorder=4)
        ax.set_title(title)
        if len(failing):
            _zoom(ax, failing, _VIEW * coarse.sizes[found.elements].max())
    ax.figure.colorbar(drawn, ax=axes, shrink=0.8, label="squared indicator")
    ax.figure.suptitle(f"{found.check}: left side {found.left:.3g}, right side {found.right:.3g}")
    return axes


def _zoom(ax: "Axes", points: Array, margin: float) -> None:
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max() / 2 + margin
    if 2 * reach < max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())):
        ax.set_adjustable("box")
        ax.locator_params(nbins=3)  # The labels of so small a window are long.
        ax.set(**{f"{name}lim": (x - reach, x + reach) for name, x in zip("xyz", middle, strict=False)})
