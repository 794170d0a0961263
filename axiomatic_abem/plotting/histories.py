"""Plots of adaptive runs."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.checks import optional_module, require_choice
from ..adaptive.history import ABSCISSAE, DECAYING
from ..adaptive.studies import Histories, heading, labelled
from .slopes import Curve, add_slopes, simple_slope
from .style import add_grid, add_legend, axes_or_new, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_STYLES: dict[str, Any] = {"errors": "-", "estimates": "--", "oscillations": ":"}
_FURTHER_STYLES = ("-.", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)))
_MARKS = 12  # The most markers on one curve.
_FEW_CURVES = 4  # Each of so few has its own entry in the legend.


def convergence(
    histories: Histories,
    *,
    show: Sequence[str] = ("errors", "estimates"),
    against: str = "elements",
    slopes: Sequence[float] | None = None,
    math: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Errors and estimates in log-log, of one history, of a list, or of a dict by label.

    Args:
        show: Any names that :meth:`History.rate` takes, such as ``"oscillations"`` or ``"goal_estimates"``.
        against: ``"elements"``, ``"dofs"``, ``"costs"`` or ``"seconds"``.
        slopes: The rates to draw for reference. By default the simple fractions near the histories' own.
        math: In the labels, what stands between dollar signs is a formula.
    """
    named, show = labelled(histories), [show] if isinstance(show, str) else show
    require_choice(against, "against", ABSCISSAE)
    for name in show:
        require_choice(name, "show", (*DECAYING, *dict.fromkeys(key for one in named.values() for key in one.recorded)))
    styles = dict(zip([name for name in show if name not in _STYLES], cycle(_FURTHER_STYLES))) | _STYLES
    ax, lines, curves, rates = axes_or_new(ax), dict[tuple[str, str], "Line2D"](), [], dict[str, float]()
    for k, (label, history) in enumerate(named.items()):
        counts = getattr(history, against)
        for name in (name for name in show if name in (*DECAYING, *history.recorded)):
            if (known := (history._sizes_of(name) > 0) & (counts > 0)).any():
                points = np.column_stack([counts, history._sizes_of(name)])[known]
                style = line_style(k, len(named)) | {"linestyle": styles[name], "markevery": -(-len(points) // _MARKS)}
                (lines[label, name],) = ax.loglog(*points.T, **style, markerfacecolor=None if name == "errors" else "w")
                curves.append(Curve(history.rate(name, against), points))
                rates.setdefault(label, curves[-1].rate)
    if falling := [rate for rate in rates.values() if rate > 0]:
        add_slopes(ax, curves, sorted({*map(simple_slope, falling)} - {0}) if slopes is None else slopes)
    is_energy = all(name in DECAYING and name != "goal_estimates" for name in show)
    ax.set(xlabel=f"{heading(against)} $N$", ylabel="energy norm" if is_energy else "")
    add_grid(ax)
    add_legend(ax, *_entries(lines, len(show) > 1), math)
    return ax


def _entries(lines: dict[tuple[str, str], "Line2D"], has_several: bool) -> tuple[list["Line2D"], list[str]]:
    """Of many curves, the legend tells the runs by their colours and the quantities by their dashes."""
    if len(lines) <= _FEW_CURVES or not has_several:
        texts = [f"{run}, {heading(name)}" if run and has_several else run or heading(name) for run, name in lines]
        return list(lines.values()), texts
    runs, blank = dict[str, "Line2D"](), optional_module("matplotlib.lines", "plot").Line2D
    for (label, _), line in lines.items():
        runs.setdefault(label, line)
    dashes = {
        heading(name): blank([], [], color="0.2", linestyle=line.get_linestyle()) for (_, name), line in lines.items()
    }
    return [*runs.values(), *dashes.values()], [*runs, *dashes]


def effectivity(histories: Histories, *, math: bool = False, ax: "Axes | None" = None) -> "Axes":
    """The estimate over the error. The arguments are those of :func:`convergence`."""
    named = labelled(histories)
    if not any((history.errors > 0).any() for history in named.values()):
        raise ValueError("the effectivity needs errors; give the problem an exact_energy")
    ax = axes_or_new(ax)
    lines = [
        ax.semilogx(history.elements, history.estimates / history.errors, **line_style(k, len(named)))[0]
        for k, history in enumerate(named.values())
    ]
    ax.set(xlabel="elements $N$", ylabel="estimate / error", ylim=(0, None))
    add_grid(ax)
    add_legend(ax, lines, list(named), math)
    return ax
