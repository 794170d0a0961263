"""The outcome of one check, and how the trends of its ladders give its verdict."""

import math
from collections.abc import Collection, Mapping

from attrs import field, frozen

from ..axioms.stability import STRONGER_FORMS
from ..axioms.theorems import SANITY_CHECKS
from . import thresholds
from .counterexamples import Counterexample
from .trends import Sampling, Series, Trend, slopes_of, trend_of
from .wording import described

DECLARED = "the declared constant"  # It opens the reason for one kind of refutation.
SUPPORTED, REFUTED, INCONCLUSIVE = "supported", "refuted", "inconclusive"
NOT_APPLICABLE = "not applicable"
DOUBTED = "doubted"  # The failure of exactness or efficiency, which are not axioms.
IMPLAUSIBLE = "the ratio levels off, but is so large that the right side of the inequality nearly vanishes"
VANISHES = "the right side of the inequality vanishes and the left side does not"
BY_GIVEN_DATA = "the given data already refutes it"


@frozen(eq=False)
class Result:
    """The outcome of one check.

    Attributes:
        name: The check.
        verdict: ``"supported"``, ``"refuted"`` or ``"inconclusive"``; ``"not applicable"`` for a check that
            the problem's ``traits`` exclude; ``"doubted"`` where exactness or efficiency fails.
        constant: The largest ratio of the inequality's left side to its right side that was observed. The true
            constant is at least this.
        reason: An explanation of the verdict, for people to read. Its wording may change.
        samples: The number of ratios that the verdict rests on.
        dropped: The number of further samples, which were ignored because they lie below the solver's accuracy.
        ladders: For each ladder (a sequence of ever finer meshes) by name, the arrays ``depths`` and ``ratios``:
            how often each mesh was halved, and the largest ratio on it.
        counterexample: The meshes and the data that refute the inequality, if it is refuted.
        all_data: For (A1) to (A4), the result over all data; this one is for the given data. None if not tested.
        q_red: For (A2) over all data, the least factor that the samples allow. NaN if no sample bounds it.
        factor: Where exactness fails, the number c for which the estimate of c U vanishes, if there is one.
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
    factor: complex | None = field(default=None, repr=False, kw_only=True)


def bounded(name: str, series: dict[str, Series], remark: str = "", power: int = 1, ordinary: float = 0) -> Result:
    """Whether the ratios stay bounded along their ladders. The remark opens the reason."""
    ratios = [ratio for one in series.values() for ratio in one.ratios.tolist()]
    constant = float(max(ratios, default=math.nan))
    verdict, reason, _ = verdict_on(series, power, ordinary)
    if verdict == SUPPORTED and is_implausible(constant ** (1 / power), ordinary):
        verdict, reason = INCONCLUSIVE, IMPLAUSIBLE
    return Result(name, verdict, constant, remark + reason, len(ratios), ladders=series)


def widest(result: Result) -> Result:
    """The result over all data if there is one, and else the result for the given data."""
    return result.all_data or result


def refuted_among(results: Mapping[str, Result]) -> list[str]:
    """The checks that some data refutes. The stronger forms of (A1) are not axioms, and are left out."""
    return [name for name, r in results.items() if widest(r).verdict == REFUTED and name not in STRONGER_FORMS]


def doubts_among(results: Mapping[str, Result]) -> list[str]:
    return [name for name in SANITY_CHECKS if name in results and results[name].verdict in (DOUBTED, REFUTED)]


def is_implausible(constant: float, ordinary: float) -> bool:
    return constant > thresholds.IMPLAUSIBLE_FACTOR * ordinary > 0


def verdict_of(trends: Collection[Trend]) -> str:
    """Refuted if any ratio keeps growing, supported if some level off and none is unclear, and else inconclusive."""
    if Trend.GROWS in trends:
        return REFUTED
    return SUPPORTED if Trend.LEVEL in trends and Trend.UNCLEAR not in trends else INCONCLUSIVE


def verdict_on(
    series: Mapping[str, Series], power: int = 1, ordinary: float = 0, sampling: Mapping[str, Sampling] | None = None
) -> tuple[str, str, str]:
    """The verdict on ladders, the reason, and the ladder that decides it.

    Args:
        power: 2 if the ratios are those of squares.
        ordinary: A typical size of the ratio, or of its root if ``power`` is 2. Growth up to it does not count.
        sampling: How each series was taken; by default with the given data.
    """
    sampling = sampling or dict.fromkeys(series, Sampling.GIVEN_DATA)
    roots = {name: Series(depths, ratios ** (1 / power)) for name, (depths, ratios) in series.items()}
    trends = {name: trend_of(one, sampling[name], list(roots.values()), ordinary) for name, one in roots.items()}
    is_given = all(one == Sampling.GIVEN_DATA for one in sampling.values())
    verdict = verdict_of(trends.values())
    worst = Trend.GROWS if verdict == REFUTED else Trend.UNCLEAR
    if failing := [name for name in series if trends[name] == worst]:
        name = max(failing, key=lambda name: series[name].ratios.max() if is_given else series[name].ratios[-1])
        return verdict, _failure(name, series[name], sampling[name], worst), name

    # Multiples of one datum can refute, but say nothing of fine meshes.
    level = [name for name in series if trends[name] == Trend.LEVEL and sampling[name] != Sampling.AMPLITUDES]
    depth = max((series[name].depths.max() if is_given else series[name].depths[-1] for name in level), default=0)
    fewest = thresholds.FEWEST_LADDERS if is_given else thresholds.FEWEST_GRADED_LADDERS
    if len(level) < fewest or depth < thresholds.LEAST_DEPTH:
        lost = ", or the samples are lost in rounding" if is_given else ""
        return INCONCLUSIVE, f"the mesh sequences are too short to show a trend{lost}; raise max_elements", ""
    if is_given:
        short = ", ".join(f"'{name}'" for name in series if name not in level)
        remark = f" (too short to judge: {short})" if short else ""
        return verdict, f"the ratio levels off on {len(level)} mesh sequences{remark}", ""
    is_sensitive = any(sampling[name] == Sampling.SELF_SIMILAR for name in level)
    caveat = "" if is_sensitive else "; these are not self-similar, so a slightly wrong power of h would go unnoticed"
    extent = f"{len(level)} graded mesh sequences, through up to {depth:.0f} halvings of h"
    return verdict, f"the ratio levels off on {extent}{caveat}", ""


def _failure(name: str, series: Series, sampling: Sampling, trend: Trend) -> str:
    ratios, behaviour = series.ratios, trend.value
    if sampling == Sampling.GIVEN_DATA:
        return f"the ratio {behaviour} (from {ratios[0]:.2g} to {ratios.max():.2g}) {described(name)}"
    if trend == Trend.GROWS:
        exponent = slopes_of(series)[-1]
        law = (
            f"the scaling factor to the power {exponent:.2g}"
            if sampling == Sampling.AMPLITUDES
            else f"h^{-exponent:.2g}"
        )
        behaviour = f"grows like {law}"
    return f"the ratio {behaviour} (from {ratios[0]:.3g} to {ratios[-1]:.3g}) {described(name)}"
