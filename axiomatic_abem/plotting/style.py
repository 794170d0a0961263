"""What all plots share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._util.checks import optional_module

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MARKERS = "osD^vP*Xph<>"
_DISTINCT = 10  # The colours of Matplotlib's cycle.
_FURTHER = (0, 8, 12, 4, 16, 3, 10, 15, 6, 19)  # In a second palette: the dark ones, and then the light.
_INSIDE, _PER_COLUMN = 6, 18  # The most entries of a legend inside the axes, and of a column beside them.


def axes_or_new(ax: "Axes | None", **options: str) -> "Axes":
    return ax or optional_module("matplotlib.pyplot", "plot").figure(layout="constrained").add_subplot(**options)


def add_grid(ax: "Axes") -> None:
    """Draw the grid. From one decade on, minor ticks get no labels, which would run into each other."""
    ax.grid(alpha=0.3)
    ax.tick_params(axis="x", which="minor", labelbottom=ax.get_xlim()[1] < 10 * ax.get_xlim()[0])


def line_style(k: int, count: int) -> dict[str, Any]:
    """The colour and the marker of the k-th of so many curves. No two share a colour."""
    maps = optional_module("matplotlib", "plot").colormaps
    if count > 2 * _DISTINCT:
        colour = maps["turbo"](k / (count - 1))
    else:
        colour = f"C{k}" if k < _DISTINCT else maps["tab20b"](_FURTHER[k - _DISTINCT])
    return {"color": colour, "marker": _MARKERS[k % len(_MARKERS)], "markersize": 3.5, "linewidth": 1.1}


def add_legend(ax: "Axes", lines: Sequence["Line2D"], labels: Sequence[str], math: bool = False) -> None:
    """Draw the legend. Unless they are ``math``, labels are text, whatever dollars or underscores they have."""
    if not any(labels):
        return
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
    place = place | {"ncols": -(-len(lines) // _PER_COLUMN)} if len(lines) > _INSIDE else {}
    legend = ax.legend(lines, ["-"] * len(lines), fontsize="small", **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=math)
