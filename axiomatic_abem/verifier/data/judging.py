"""The verdicts on (A1) to (A4) over all data."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen

from ...adaptive.noise_floor import FLOOR
from ...adaptive.setup import Setup
from ...axioms import discrete_reliability, reduction, reliability, stability
from ...axioms.inequality import Inequality
from ...axioms.samples import Change, Pair, Sample
from .. import thresholds
from ..evidence import Evidence
from ..readings import Reading, read
from ..results import BY_GIVEN_DATA, INCONCLUSIVE, REFUTED, SUPPORTED, Result
from .probes import Findings
from .trials import as_error


@frozen(eq=False, slots=False)
class ConstructedEvidence(Evidence):
    """Samples of constructed data. Their noise floor is that of the terms that cancel in them."""

    findings: Findings = field(kw_only=True)

    @cached_property
    def effectivity(self) -> float:
        """The upper quartile, since constructed data gives too small estimates more often than too large ones."""
        seen = [sample for sample in self.findings.sharp if not isinstance(sample, Pair) and sample.is_seen]
        effectivities = [math.sqrt(sample.coarse.sum()) / sample.change for sample in seen if sample.coarse.any()]
        return float(np.quantile(effectivities, 0.75)) if effectivities else math.nan

    @cached_property
    def resolved_effectivity(self) -> float:
        return self.effectivity

    def read(self, inequality: Inequality, sample: Sample) -> Reading | None:
        return read(inequality, sample, self.effectivity if self.effectivity > 0 else 1.0, is_constructed=True)

    def noise(self, sample: Change) -> float:
        """What the solver's accuracy leaves uncertain of the estimate, where U* = U."""
        return self.effectivity * max(sample.floor / FLOOR, sample.change)

    def stands_out(self, squared: float, sample: Change) -> bool:
        return math.sqrt(squared) > thresholds.VANISHING_FOR_CONSTRUCTED_DATA * self.noise(sample)

    @cached_property
    def invisible(self) -> list[Pair]:
        """The pairs with U* = U."""
        samples = [*self.findings.invisible, *self.findings.sharp]
        return [sample for sample in samples if isinstance(sample, Pair) and not sample.is_seen]


def with_all_data(given: Sequence[Result], weight: float, setup: Setup, findings: Findings) -> Iterator[Result]:
    """The results for the given data, those on (A1) to (A4) with their verdict over all data.

    ``weight`` is the estimator's for the given data.
    """
    searched = [*findings.sharp, *findings.invisible]
    errors = [as_error(sample) for sample in findings.sharp if not isinstance(sample, Pair)]
    evidence = ConstructedEvidence(
        setup, [*findings.graded, *findings.amplitudes], [*searched, *errors], findings=findings
    )
    constructed = {
        "A1": _stability(evidence),
        "A2": _reduction(evidence),
        "A3": _bound(evidence, reliability.inequality(setup.contract), [as_error(s) for s in findings.rough]),
        "A4": _bound(evidence, discrete_reliability.inequality(setup.contract), findings.rough),
    }
    for sign in findings.signs_of_saturation:
        constructed["A4"] = _inconclusive(constructed["A4"], sign)
    for result in given:
        if (own := constructed.get(result.name)) is None:
            yield result
            continue
        if findings.failures:
            own = _inconclusive(own, f"some constructed data could not be tested: {findings.failures[0]}")
        # Constants belong to one weight, and those of (A2) to one factor.
        is_comparable = weight == setup.weight and result.name != "A2"
        yield evolve(result, all_data=_including(result, own, is_comparable))


def _inconclusive(result: Result, reason: str) -> Result:
    """The result made inconclusive, unless it is a refutation, which stands whatever is missing."""
    return result if result.verdict == REFUTED else evolve(result, verdict=INCONCLUSIVE, reason=reason)


def _including(given: Result, constructed: Result, is_comparable: bool) -> Result:
    """The result over all data, which includes the given."""
    constant = float(np.fmax(given.constant, constructed.constant)) if is_comparable else constructed.constant
    if given.verdict == REFUTED and constructed.verdict != REFUTED:
        reason = f"{BY_GIVEN_DATA}: {given.reason}"
        return evolve(
            constructed, verdict=REFUTED, constant=constant, reason=reason, counterexample=given.counterexample
        )
    is_given_worse = is_comparable and given.constant > thresholds.MISSED_WORST_CASE * constructed.constant
    if given.verdict == INCONCLUSIVE and is_given_worse:
        constructed = _inconclusive(
            constructed, f"the given data has a larger ratio than all constructed data, and for it {given.reason}"
        )
    return evolve(constructed, constant=constant)


_NOT_INVISIBLE = "no data was found for which a refinement leaves the solution unchanged and the estimate is not zero"
_CHANGES_SLIGHTLY = "the estimate changes slightly although the solution does not, perhaps through quadrature errors"


def _stability(evidence: ConstructedEvidence) -> Result:
    result = evidence.judge(stability.inequality(evidence.setup.contract))
    if result.verdict != SUPPORTED:
        return result
    if not any(evidence.stands_out(max(pair.on_kept), pair) for pair in evidence.invisible):
        return _inconclusive(result, _NOT_INVISIBLE)
    for pair in evidence.invisible:
        if (sides := stability.sides(pair)) and sides[0] > thresholds.SUSPICIOUS_MOVE * evidence.noise(pair):
            return _inconclusive(result, _CHANGES_SLIGHTLY)
    return result


def _reduction(evidence: ConstructedEvidence) -> Result:
    """Data with U* = U gives the least q_red. C_red is finite for any larger one, and is taken halfway to 1."""
    informative = [pair.on_refined for pair in evidence.invisible if evidence.stands_out(max(pair.on_refined), pair)]
    least = max((_factor(coarse, fine) for coarse, fine in informative), default=math.nan)
    contract = evidence.setup.contract
    q_red = contract.q_red or reduction.factor_above(least)
    result = evidence.judge(reduction.inequality(contract, q_red))
    result = evolve(result, q_red=least, reason=f"with q_red = {q_red:.3g}, {result.reason}")
    if contract.q_red is None and thresholds.DOUBTFUL_Q_RED < least < thresholds.NO_REDUCTION:
        reason = f"it needs a q_red above {least:.4g}, which is too close to 1 to decide"
        is_refuted = result.verdict == REFUTED and least < q_red  # Then it is for another cause than the factor.
        return result if is_refuted else evolve(result, verdict=INCONCLUSIVE, reason=reason, counterexample=None)
    return result if informative or result.verdict != SUPPORTED else _inconclusive(result, _NOT_INVISIBLE)


def _factor(coarse: float, fine: float) -> float:
    return fine / coarse if coarse > thresholds.NEGLIGIBLE_SIDE**2 * fine else math.inf


def _bound(evidence: ConstructedEvidence, inequality: Inequality, rough: Sequence[Sample]) -> Result:
    """(A3) or (A4). It is refuted if the estimate vanishes for rough data, and inconclusive if it nearly does."""
    readings = [reading for sample in rough if (reading := evidence.read(inequality, sample))]
    vanishing = [reading.sample for reading in readings if reading.ratio == math.inf]
    result = evolve(evidence, searched=[*evidence.searched, *vanishing]).judge(inequality)
    worst = max((reading.ratio for reading in readings if reading.ratio > 0), default=0.0)
    if result.verdict == SUPPORTED and worst > thresholds.MISSED_WORST_CASE * result.constant:
        return _inconclusive(
            result, f"the ratio reaches {worst:.3g} for data that even a refined element cannot resolve"
        )
    return result
