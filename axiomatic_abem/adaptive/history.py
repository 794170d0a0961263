"""The record of an adaptive run."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, Self

import numpy as np
from attrs import evolve, field, fields, frozen
from typing_extensions import TypeVar

from .. import _storage
from .._checks import require_choice
from .._tables import Table, Tabular
from .._types import Array

LastT_co = TypeVar("LastT_co", covariant=True, default=Any)  # The last solution, or None in a loaded history.


class Row(NamedTuple):
    """The numbers of one step, in the order of the history's arrays."""

    elements: int
    dofs: int
    estimate: float
    oscillation: float
    error: float
    energy: float
    iterations: int
    solve_seconds: float
    estimate_seconds: float


@frozen(eq=False, repr=False)
class History(Tabular, Generic[LastT_co]):
    """An adaptive run, as arrays with one entry a step.

    Attributes:
        elements: The number of elements.
        dofs: The number of unknowns.
        estimates: The estimate, oscillation included.
        oscillations: The part of it that is due to approximated data.
        errors: The error in the energy norm, or NaN where it is not known.
        energies: b(U, U).
        iterations: The steps of the iterative solver; zero for a direct one.
        solve_seconds: The time spent on assembling and solving.
        estimate_seconds: The time spent on the indicators.
        stop_reason: ``"max_elements"``, ``"tolerance"``, ``"solver accuracy"``, ``"zero estimate"``,
            ``"nothing refined"``, ``"interrupted"`` or ``"failed"``.
        solution: The last solution. It is not saved.
        label: A name for plots and files; set it with ``with_label``.
    """

    elements: Array
    dofs: Array
    estimates: Array
    oscillations: Array
    errors: Array
    energies: Array
    iterations: Array
    solve_seconds: Array
    estimate_seconds: Array
    stop_reason: str = field(kw_only=True)
    solution: LastT_co = field(kw_only=True, default=None)
    label: str = field(kw_only=True, default="")

    def __len__(self) -> int:
        return len(self.elements)

    def rate(self, name: str = "estimates", against: str = "elements") -> float:
        """The s in ``name ~ elements^-s``, by least squares over the last decade of element counts.

        Steps where the value is zero or not known are left out first. With fewer than two left, the rate is NaN.
        ``against`` may be ``"dofs"``, for the rate in the unknowns.
        """
        require_choice(name, "name", ("estimates", "errors", "oscillations"))
        require_choice(against, "against", ("elements", "dofs"))
        return decay_rate(getattr(self, against), getattr(self, name))

    def with_label(self, label: str) -> Self:
        """A copy with this label."""
        return evolve(self, label=str(label))

    def save(self, path: _storage.PathLike) -> None:
        """Write it as ``.json``, which :meth:`load` reads, as ``.csv`` with all digits, or as a ``.tex`` table."""
        suffix, columns = Path(path).suffix.lower(), {name: getattr(self, name) for name in _COLUMNS}
        require_choice(suffix, f"the suffix of {path}", (".json", ".csv", ".tex"))
        if suffix == ".json":
            _storage.save(path, "history", {"label": self.label, "stop_reason": self.stop_reason, **columns})
            return
        lists = {name: values.tolist() for name, values in columns.items()}
        lists |= {"label": [self.label] * len(self)} if self.label else {}
        whole = Table(list(lists), list(zip(*lists.values(), strict=True)))
        _storage.write_text(path, whole.csv() if suffix == ".csv" else self.table().latex(self.label or None))

    @staticmethod
    def load(path: _storage.PathLike) -> "History[None]":
        """Read the JSON that :meth:`save` wrote."""

        def build(content: dict[str, Any]) -> History:
            rows = [Row(*values) for values in zip(*(content[name] for name in _COLUMNS), strict=True)]
            return history_of(rows, content["stop_reason"]).with_label(content["label"])

        return _storage.load(path, "history", build)

    def table(self) -> Table:
        columns = {"elements": self.elements, "dofs": self.dofs, "estimate": self.estimates}
        if self.oscillations.any():
            columns["oscillation"] = self.oscillations
        columns["error"] = self.errors
        if self.iterations.any():
            columns["iterations"] = self.iterations
        columns["seconds"] = self.solve_seconds + self.estimate_seconds
        rows = list(zip(range(len(self)), *(column.tolist() for column in columns.values()), strict=True))
        return Table(["step", *columns], rows, [f"stopped: {self.stop_reason}"])


_COLUMNS = [column.name for column in fields(History) if not column.kw_only]


def history_of(rows: Sequence[Row], stop_reason: str, solution: object = None) -> History:
    columns = [np.array([row[k] for row in rows], dtype=kind) for k, kind in enumerate(Row.__annotations__.values())]
    return History(*columns, stop_reason=stop_reason, solution=solution)


def last_decade(counts: Array, values: Array) -> Array:
    """A mask of the steps with a positive value that are within a factor of ten of the last such count."""
    known = (values > 0) & (counts > 0)
    return known & (10 * counts >= counts[known].max(initial=0))


def decay_rate(counts: Array, values: Array) -> float:
    fitted = last_decade(counts, values)
    if len(np.unique(counts[fitted])) < 2:
        return math.nan
    return -float(np.polyfit(np.log(counts[fitted]), np.log(values[fitted]), 1)[0])
