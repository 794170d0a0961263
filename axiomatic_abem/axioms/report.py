"""What the verifier found."""

import math
from collections.abc import Iterator, Mapping

from attrs import field, frozen

from .._tables import Table
from .counterexamples import Counterexample
from .growth import Series
from .stability import ELEMENTWISE

SUPPORTED, REFUTED, INCONCLUSIVE = "supported", "refuted", "inconclusive"


@frozen(eq=False)
class Result:
    """The outcome of one check.

    Attributes:
        name: The check.
        verdict: ``"supported"``, ``"refuted"`` or ``"inconclusive"``.
        constant: The largest ratio seen. The true constant is at least this.
        reason: Why the verdict is what it is.
        samples: How many samples it rests on.
        dropped: How many more were below the noise floor.
        ladders: For each ladder by name, the arrays ``depths`` and ``ratios``: the largest ratio on each rung.
        counterexample: Of a refuted inequality.
    """

    name: str
    verdict: str
    constant: float
    reason: str
    samples: int = 0
    dropped: int = 0
    ladders: Mapping[str, Series] = field(factory=dict, repr=False)
    counterexample: Counterexample | None = field(default=None, repr=False)


@frozen(eq=False, repr=False)
class Report(Mapping[str, Result]):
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
        """The names of the refuted checks. The elementwise form of (A1) is no axiom, and is not among them."""
        return [name for name, result in self.items() if result.verdict == REFUTED and name != ELEMENTWISE.name]

    @property
    def theta_0(self) -> float:
        """1 / (1 + C_stab^2 C_drel^2) from the sampled constants, so an estimate from above.

        The theory gives the optimal rate for theta below the true value. NaN unless (A1) and (A4) are supported.
        """
        if any(name not in self or self[name].verdict != SUPPORTED for name in ("A1", "A4")):
            return math.nan
        return 1 / (1 + (self["A1"].constant * self["A4"].constant) ** 2)

    def table(self) -> Table:
        rows = [(r.name, r.verdict, r.constant, r.samples, r.dropped, r.reason) for r in self.values()]
        notes = [f"{self.subject}, seed {self.seed}.", *self.notes]
        if not math.isnan(self.theta_0):
            notes.append(f"theta_0 = 1 / (1 + C_stab^2 C_drel^2) = {self.theta_0:.3g}, an estimate from above.")
        notes.append("No verdict is a proof: a constant is the largest ratio seen, and the true one may be larger.")
        return Table(["check", "verdict", "constant", "samples", "dropped", "reason"], rows, notes)

    def __repr__(self) -> str:
        counterexamples = [repr(result.counterexample) for result in self.values() if result.counterexample]
        return "\n\n".join([str(self.table()), *counterexamples])
