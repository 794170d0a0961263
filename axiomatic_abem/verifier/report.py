"""What the verifier found."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import asdict, field, frozen

from .. import _storage
from .._tables import Table, Tabular
from ..axioms.stability import ELEMENTWISE, SUPREMUM
from .counterexamples import Counterexample
from .growth import IMPLAUSIBLE, INCONCLUSIVE, REFUTED, SUPPORTED, Series, is_implausible, verdict_on

_STRONGER_FORMS = (ELEMENTWISE.name, SUPREMUM)


@frozen(eq=False)
class Result:
    """The outcome of one check.

    Attributes:
        name: The check.
        verdict: ``"supported"``, ``"refuted"`` or ``"inconclusive"``; or ``"not applicable"`` for a law that the
            problem's traits lift.
        constant: The largest ratio seen. The true constant is at least this.
        reason: Why the verdict is what it is.
        samples: How many samples it rests on.
        dropped: How many more were below the noise floor.
        ladders: For each ladder by name, the arrays ``depths`` and ``ratios``: the largest ratio on each rung.
        counterexample: Of a refuted inequality.
        all_data: For (A1) to (A4), the result over all data; this one is for the given data. None if not tested.
        q_red: For (A2) over all data, the least factor that the samples allow. NaN if none of them tells.
    """

    name: str
    verdict: str
    constant: float
    reason: str
    samples: int = 0
    dropped: int = 0
    ladders: Mapping[str, Series] = field(factory=dict, repr=False)
    counterexample: Counterexample | None = field(default=None, repr=False)
    all_data: "Result | None" = field(default=None, repr=False, kw_only=True)
    q_red: float | None = field(default=None, repr=False, kw_only=True)


def bounded(name: str, series: dict[str, Series], remark: str = "", power: int = 1, scale: float = 0) -> Result:
    """Whether the ratios stay bounded along their ladders. The remark opens the reason."""
    ratios = [ratio for one in series.values() for ratio in one.ratios.tolist()]
    constant = float(max(ratios, default=math.nan))
    verdict, reason, _ = verdict_on(series, power, scale)
    if verdict == SUPPORTED and is_implausible(constant ** (1 / power), scale):
        verdict, reason = INCONCLUSIVE, f"the ratio levels off, but is {IMPLAUSIBLE}"
    return Result(name, verdict, constant, remark + reason, len(ratios), ladders=series)


@frozen(eq=False, repr=False)
class Report(Tabular, Mapping[str, Result]):
    """The results by name. It prints as a table, followed by the counterexamples.

    Attributes:
        subject: What was verified.
        seed: The seed that reproduces it.
        notes: How the numbers were obtained.
    """

    _results: Mapping[str, Result]
    subject: str
    seed: int
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Result:
        if name not in self._results:
            raise KeyError(f"this report has no check {name!r}, only {', '.join(self)}")
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def refuted(self) -> list[str]:
        """The checks that the given data refutes. The stronger forms of (A1) are no axioms, and are left out."""
        return [name for name, result in self.items() if result.verdict == REFUTED and name not in _STRONGER_FORMS]

    @property
    def refuted_for_some_data(self) -> list[str]:
        """Those, and the axioms that constructed data refutes."""
        return [name for name, r in self.items() if _widest(r).verdict == REFUTED and name not in _STRONGER_FORMS]

    @property
    def theta_0(self) -> float:
        """1 / (1 + C_stab^2 C_drel^2) from the worst cases that were found, so an estimate from above.

        The theory gives the optimal rate for theta below the true value. NaN unless (A1) and (A4) are supported,
        over all data if that was tested.
        """
        if any(name not in self or _widest(self[name]).verdict != SUPPORTED for name in ("A1", "A4")):
            return math.nan
        stability = max(_widest(self[name]).constant for name in ("A1", SUPREMUM) if name in self)
        return 1 / (1 + (stability * _widest(self["A4"]).constant) ** 2)

    def table(self) -> Table:
        header = ["check", "verdict", "constant", "samples", "dropped", "reason"]
        rows: list[list[object]] = [
            [r.name, r.verdict, r.constant, r.samples, r.dropped, r.reason] for r in self.values()
        ]
        wider = [result.all_data for result in self.values() if result.all_data]
        if wider:
            header[3:3] = ["all data", "worst constant"]
            for row, result in zip(rows, self.values(), strict=True):
                row[3:3] = [result.all_data.verdict, result.all_data.constant] if result.all_data else ["", ""]
        notes = [f"{self.subject}, seed {self.seed}.", *map(_note_on_all_data, wider), *self.notes]
        if not math.isnan(self.theta_0):
            scope = "" if wider else ", for the given data"
            notes.append(f"theta_0 = 1 / (1 + C_stab^2 C_drel^2) = {self.theta_0:.3g}, an estimate from above{scope}.")
        notes.append("No verdict is a proof: a constant is the largest ratio seen, and the true one may be larger.")
        return Table(header, rows, notes)

    def __repr__(self) -> str:
        results = [one for result in self.values() for one in (result, result.all_data) if one]
        counterexamples = [repr(result.counterexample) for result in results if result.counterexample]
        return "\n\n".join([str(self.table()), *dict.fromkeys(counterexamples)])

    def save(self, path: _storage.PathLike) -> None:
        """Write it as JSON, counterexamples included."""
        results = [_stored(result) for result in self.values()]
        _storage.save(
            path, "report", {"subject": self.subject, "seed": self.seed, "notes": self.notes, "results": results}
        )

    @staticmethod
    def load(path: _storage.PathLike) -> "Report":
        """Read what :meth:`save` wrote."""

        def build(content: dict[str, Any]) -> Report:
            results = {stored["name"]: _restored(stored) for stored in content["results"]}
            return Report(results, content["subject"], content["seed"], tuple(content["notes"]))

        return _storage.load(path, "report", build)


def _widest(result: Result) -> Result:
    return result.all_data or result


def _note_on_all_data(result: Result) -> str:
    least = "" if result.q_red is None or math.isnan(result.q_red) else f" The least q_red is {result.q_red:.3g}."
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
    }
    return Result(**stored | converted)
