"""The verdicts on the theorems, from adaptive runs."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np
from attrs import evolve

from .._util.types import Array
from ..axioms import theorems
from ..axioms.samples import Run
from ..axioms.theorems import EFFICIENCY, NECESSITY
from . import optimal_rate
from .evidence import Evidence
from .judging import efficiency, lacks_pythagoras
from .results import INCONCLUSIVE, REFUTED, Result, bounded, verdict_of
from .runs import series_along
from .thresholds import NO_SATURATION
from .trends import Sampling, Trend, linear_fit, series_of, trend_of

_REDUCTION, _CONVERGENCE, _ORTHOGONALITY = "estimator reduction", "linear convergence", theorems.QUASI_ORTHOGONALITY
_SATURATION = "saturation"
NAMES = (_REDUCTION, _CONVERGENCE, _ORTHOGONALITY, NECESSITY.name, EFFICIENCY.name, _SATURATION, optimal_rate.NAME)


def check(evidence: Evidence, runs: Sequence[Run], max_elements: int, executor: Executor | None) -> Iterator[Result]:
    adaptive, remark = [run for run in runs if run.theta < 1], "with q = 1 - theta / 20, "
    yield bounded(
        _REDUCTION,
        series_along(adaptive, theorems.estimator_reduction),
        remark,
        power=2,
        ordinary=evidence.effectivity / 2,
    )
    yield linear_convergence(_CONVERGENCE, "eta", [run.estimates for run in adaptive])
    if not lacks_pythagoras(evidence.setup):  # Else it is among the axioms.
        yield bounded(_ORTHOGONALITY, series_along(adaptive, theorems.quasi_orthogonality), power=2)
    yield evidence.judge(NECESSITY)
    yield efficiency(evidence, is_theorem=True)
    yield _saturation(runs)
    yield optimal_rate.check(evidence.setup, runs, max_elements, executor)


def linear_convergence(name: str, symbol: str, sequences: Sequence[Array]) -> Result:
    """x_l+n^2  <=  C q^n x_l^2. The late steps give q, and it must not creep up toward 1."""
    runs = [series_of(list(enumerate(values[values > 0]))) for values in sequences]
    trends = [trend_of(run, Sampling.RUN) for run in runs]
    fits = [linear_fit(run.ratios) for run, trend in zip(runs, trends, strict=True) if trend != Trend.TOO_SHORT]
    if not fits:
        return Result(name, INCONCLUSIVE, math.nan, "the adaptive runs are too short; raise max_elements")
    factor, constant, is_slowing = np.max(fits, axis=0).tolist()
    slowing = ", and the convergence is slowing down" if is_slowing else ""
    reason = f"in the second half of a run, {symbol}^2 changes by a factor of up to q = {factor:.3g} per step{slowing}"
    return Result(name, verdict_of(trends), constant, reason, len(fits))


def _saturation(runs: Sequence[Run]) -> Result:
    """The error on the uniformly refined mesh is at most C < 1 times the error, so 1 / (1 - C^2) stays bounded."""
    shares = np.concatenate([theorems.saturation(run) for run in runs])
    series = series_along(runs, lambda run: 1 / np.maximum(1 - theorems.saturation(run) ** 2, NO_SATURATION))
    result = bounded(_SATURATION, series, power=2)
    worst = float(max(shares[np.isfinite(shares)], default=math.nan))
    if worst > 1 - NO_SATURATION:
        return Result(_SATURATION, REFUTED, worst, "uniform refinement fails to reduce some error", result.samples)
    return evolve(result, constant=worst)
