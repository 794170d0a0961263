"""What `run` says of its result."""

import math

import numpy as np

from .._tables import Table
from .._types import Array
from ..adaptive.history import History
from ..toolkit import BoundarySolution


def answers(solution: BoundarySolution, points: Array | None) -> str:
    """The last solution's energy, the charge of each tag, and the potential at the points."""
    names = solution.mesh.tag_names
    charges = [(f"{tag} {names.get(tag, '')}".strip(), _digits(value)) for tag, value in solution.charges.items()]
    parts = [f"energy: {_digits(solution.energy)}", Table(["tag", "charge"], charges)]
    if points is not None:
        rows = [list(map(_digits, row)) for row in np.column_stack([points, solution.potential(points)])]
        parts.append(Table([*"xyz"[: points.shape[1]], "potential"], rows))
    return "\n\n".join(map(str, parts))


def rates(history: History, expected: float) -> str:
    fitted = {"estimate": history.rate("estimates"), "error": history.rate("errors")}
    found = ", ".join(f"{name} {'unknown' if math.isnan(rate) else f'{rate:.2f}'}" for name, rate in fitted.items())
    beside = "" if math.isnan(expected) else f"; expected {expected:.3g}"
    return f"rate over the last decade of elements: {found}{beside}"


def _digits(value: float) -> str:
    return f"{value:.10g}"
