"""What the verifier found."""

import html
import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import asdict, field, frozen

from .._util import storage
from .._util.tables import Table, Tabular
from ..axioms.stability import STRONGER_FORMS, SUPREMUM
from .conclusion import conclusion_of
from .counterexamples import Counterexample
from .results import REFUTED, SUPPORTED, Result, doubts_among, refuted_among, widest
from .trends import Series

_WIDTH = 110  # Characters in a line of the conclusion.
_AXIOM_NAMES = "A1 is stability, A2 reduction, A3 reliability and A4 discrete reliability."
_ALL_DATA_COLUMNS = (
    "'verdict' and 'constant' are for the given data. 'all data' and 'worst constant' include data that was "
    "constructed as a worst case."
)
_COLUMNS = (
    "A ratio is the left side of an inequality over its right side. 'dropped' counts samples below the solver's "
    "accuracy.",
    "No verdict is a proof: a constant is the largest ratio observed, and the true constant may be larger.",
)


@frozen(eq=False, repr=False)
class Report(Tabular, Mapping[str, Result]):
    """The :class:`Result` of each check, by name. It prints as its conclusion, a table and the counterexamples.

    ``report["exactness"]`` and ``report["efficiency"]`` exist too. They are not axioms, so a loop over the report
    leaves them out, except that a thorough verification lists efficiency among its theorems.

    Attributes:
        subject: What was verified.
        seed: The seed that reproduces it.
        notes: How the numbers were obtained.
    """

    _results: Mapping[str, Result]
    subject: str
    seed: int
    notes: tuple[str, ...]
    _sanity_checks: Mapping[str, Result] = field(factory=dict, kw_only=True)

    @property
    def _rows(self) -> dict[str, Result]:
        return {**self._results, **{name: r for name, r in self._sanity_checks.items() if name not in self._results}}

    def __getitem__(self, name: str) -> Result:
        if name not in self._rows:
            raise KeyError(f"this report has no check {name!r}, only {', '.join(self._rows)}")
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def refuted(self) -> list[str]:
        """The checks that the given data refutes. The stronger forms of (A1) are not axioms, and are left out."""
        return [name for name, result in self.items() if result.verdict == REFUTED and name not in STRONGER_FORMS]

    @property
    def refuted_for_some_data(self) -> list[str]:
        """The checks that are refuted by the given data or by data that the verifier constructed."""
        return refuted_among(self)

    @property
    def doubts(self) -> list[str]:
        """Which of ``"exactness"`` and ``"efficiency"`` failed. They reveal a wrong sign or factor in a residual."""
        return doubts_among(self._rows)

    @property
    def conclusion(self) -> str:
        """What holds and what does not, the likely cause, and what to try."""
        return conclusion_of(self._rows)

    @property
    def theta_0(self) -> float:
        """1 / (1 + C_stab^2 C_drel^2) from the worst cases that were found, so an upper estimate of the true value.

        The theory gives the optimal rate for theta below the true value. NaN unless (A1) and (A4) are supported,
        over all data if that was tested.
        """
        if any(name not in self or widest(self[name]).verdict != SUPPORTED for name in ("A1", "A4")):
            return math.nan
        stability = max(widest(self[name]).constant for name in ("A1", SUPREMUM) if name in self)
        return 1 / (1 + (stability * widest(self["A4"]).constant) ** 2)

    def table(self) -> Table:
        header = ["check", "verdict", "constant", "samples", "dropped", "reason"]
        rows: list[list[object]] = [
            [r.name, r.verdict, r.constant, r.samples, r.dropped, r.reason] for r in self._rows.values()
        ]
        over_all_data = [result.all_data for result in self.values() if result.all_data]
        if over_all_data:
            header[3:3] = ["all data", "worst constant"]
            for row, result in zip(rows, self._rows.values(), strict=True):
                row[3:3] = [result.all_data.verdict, result.all_data.constant] if result.all_data else ["", ""]
        notes = [
            f"This report is on {self.subject}, with the seed {self.seed}.",
            *map(_note_on_all_data, over_all_data),
            *self.notes,
        ]
        if not math.isnan(self.theta_0):
            scope = "" if over_all_data else " for the given data"
            notes.append(
                "The theory gives the optimal rate for Doerfler's theta below theta_0 = 1 / (1 + C_stab^2 C_drel^2), "
                f"which is at most {self.theta_0:.3g}{scope}."
            )
        if "A1" in self:
            notes.append(_AXIOM_NAMES)
        if over_all_data:
            notes.append(_ALL_DATA_COLUMNS)
        return Table(header, rows, [*notes, *_COLUMNS])

    def __repr__(self) -> str:
        results = [one for result in self.values() for one in (result, result.all_data) if one]
        counterexamples = [repr(result.counterexample) for result in results if result.counterexample]
        return "\n\n".join([textwrap.fill(self.conclusion, _WIDTH), str(self.table()), *dict.fromkeys(counterexamples)])

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.conclusion)}</p>{self.table()._repr_html_()}"

    def save(self, path: storage.PathLike) -> None:
        """Write it as JSON, counterexamples included."""
        content = {
            "subject": self.subject,
            "seed": self.seed,
            "notes": self.notes,
            "results": [_stored(result) for result in self.values()],
            "sanity_checks": [_stored(result) for result in self._sanity_checks.values()],
        }
        storage.save(path, "report", content)

    @staticmethod
    def load(path: storage.PathLike) -> "Report":
        """Read what :meth:`save` wrote."""

        def build(content: dict[str, Any]) -> Report:
            results, sanity_checks = (
                {stored["name"]: _restored(stored) for stored in part}
                for part in (content["results"], content["sanity_checks"] if content["version"] > 2 else ())
            )
            subject, seed, notes = content["subject"], content["seed"], tuple(content["notes"])
            return Report(results, subject, seed, notes, sanity_checks=sanity_checks)

        return storage.load(path, "report", build)


def _note_on_all_data(result: Result) -> str:
    least = (
        "" if result.q_red is None or math.isnan(result.q_red) else f" The samples need q_red >= {result.q_red:.3g}."
    )
    return f"{result.name} over all data: {result.reason}.{least}"


def _stored(result: Result) -> dict[str, Any]:
    return asdict(result, recurse=False) | {
        "ladders": {name: series._asdict() for name, series in result.ladders.items()},
        "counterexample": result.counterexample and result.counterexample._stored(),
        "all_data": result.all_data and _stored(result.all_data),
    }


def _restored(stored: dict[str, Any]) -> Result:
    ladders = {
        n: Series(np.array(s["depths"], float), np.array(s["ratios"], float)) for n, s in stored["ladders"].items()
    }
    counterexample = stored["counterexample"] and Counterexample._restored(stored["counterexample"])
    converted: dict[str, Any] = {
        "constant": float(stored["constant"]),
        "ladders": ladders,
        "counterexample": counterexample,
        "all_data": stored.get("all_data") and _restored(stored["all_data"]),
        "q_red": None if stored.get("q_red") is None else float(stored["q_red"]),
        "factor": None if stored.get("factor") is None else storage.number_from(stored["factor"]),
    }
    return Result(**stored | converted)
