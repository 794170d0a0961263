"""From samples to a verdict on one inequality."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from ..adaptive.setup import Setup
from .counterexamples import shrunk
from .growth import Series, Trend, foot, trend
from .inequality import Inequality
from .ladders import Ladder
from .report import INCONCLUSIVE, REFUTED, SUPPORTED, Result
from .samples import FLOOR, Sample

_FEWEST_LADDERS = 3
_LEAST_DEPTH = 6  # Of the deepest ladder, in halvings.
_VANISHING = 1e4  # A side vanishes if it is noise and the other is this many times noise.
_STRIKING = 10  # A counterexample to a growing ratio is shrunk while its ratio stays this far above the foot.


class Reading(NamedTuple):
    """A sample's ratio, infinite if only the right side vanishes, and the share of it that may be noise."""

    ratio: float
    noise: float
    sample: Sample


@frozen(eq=False, slots=False)
class Evidence:
    """All ladders of a setup."""

    setup: Setup
    ladders: Sequence[Ladder]

    @cached_property
    def gain(self) -> float:
        """The estimator's typical size per unit of distance. It converts the noise floor, whatever the scaling."""
        pairs = [pair for ladder in self.ladders for rung in ladder.rungs[:4] for pair in rung.pairs]
        gains = [math.sqrt(p.coarse.sum()) / p.change for p in pairs if p.refined.all() and p.change > p.floor]
        return float(np.median([gain for gain in gains if gain] or [math.nan]))

    def read(self, inequality: Inequality, sample: Sample) -> Reading | None:
        """None if the inequality says nothing here; a NaN ratio if the sample is lost in noise."""
        if (sides := inequality.sides(sample)) is None:
            return None
        left, right = (side ** (1 / inequality.power) for side in sides)
        estimate, distance = (left, right) if inequality.estimator_on_left else (right, left)
        noise = sample.floor / FLOOR
        if distance <= sample.floor:
            vanishes = inequality.estimator_on_left and estimate > _VANISHING * self.gain * max(noise, distance) * FLOOR
            return Reading(math.inf if vanishes else math.nan, 0, sample)
        if not inequality.estimator_on_left and (estimate == 0 or estimate < self.gain * min(noise, 1e-9 * distance)):
            return Reading(math.inf if distance > _VANISHING * noise else math.nan, 0, sample)
        return Reading(sides[0] / sides[1], inequality.power * 2 * noise / distance + 1e-9, sample)

    def judge(self, inequality: Inequality, shrink: bool = True) -> Result:
        readings, series, dropped = self._readings(inequality)
        everything = [reading for ladder in readings.values() for reading in ladder]
        constant = max((reading.ratio for reading in everything), default=math.nan)
        result = Result(inequality.name, INCONCLUSIVE, constant, "", len(everything), dropped, series)

        def refuted(reason: str, candidates: list[Reading], fails: Callable[[Reading], bool]) -> Result:
            def sample_fails(sample: Sample) -> bool:
                return (reading := self.read(inequality, sample)) is not None and fails(reading)

            sample = min(filter(fails, candidates), key=lambda reading: len(reading.sample.coarse)).sample
            counterexample = shrunk(self.setup, inequality, sample, sample_fails) if shrink else None
            return evolve(result, verdict=REFUTED, reason=reason, counterexample=counterexample)

        if constant == math.inf:
            return refuted("the right side vanishes and the left does not", everything, lambda r: r.ratio == math.inf)
        declared = math.inf if inequality.declared is None else inequality.declared
        if any(map(exceeds := lambda r: r.ratio > declared * (1 + r.noise), everything)):
            return refuted(f"the declared constant {declared:g} is exceeded", everything, exceeds)
        verdict, reason, ladder = verdict_on(series, inequality.power)
        if verdict == REFUTED:
            worst = float(series[ladder].ratios.max())
            bar = min(0.9 * worst, _STRIKING**inequality.power * foot(list(series.values())) or math.inf)
            return refuted(reason, readings[ladder], lambda reading: reading.ratio >= bar)
        return evolve(result, verdict=verdict, reason=reason)

    def _readings(self, inequality: Inequality) -> tuple[dict[str, list[Reading]], dict[str, Series], int]:
        readings: dict[str, list[Reading]] = {}
        series, dropped = {}, 0
        for ladder in self.ladders:
            readings[ladder.name], points = [], []
            for rung in ladder.rungs:
                samples: Sequence[Sample] = rung.errors if inequality.on_errors else rung.pairs
                taken = [reading for sample in samples if (reading := self.read(inequality, sample))]
                counted = [reading for reading in taken if not math.isnan(reading.ratio)]
                dropped += len(taken) - len(counted)
                readings[ladder.name] += counted
                points += [(rung.depth, max(reading.ratio for reading in counted))] if counted else []
            series[ladder.name] = Series(*np.reshape(points, (-1, 2)).T)
        return readings, series, dropped


def verdict_on(series: dict[str, Series], power: int = 1) -> tuple[str, str, str]:
    """The verdict that the ladders' trends give, the reason, and the ladder that decides it."""
    rooted = {name: Series(depths, ratios ** (1 / power)) for name, (depths, ratios) in series.items()}
    trends = {name: trend(one, list(rooted.values())) for name, one in rooted.items()}
    for kind, verdict in ((Trend.GROWS, REFUTED), (Trend.UNCLEAR, INCONCLUSIVE)):
        if names := [name for name in series if trends[name] == kind]:
            name = max(names, key=lambda name: series[name].ratios.max())
            span = f"from {series[name].ratios[0]:.2g} to {series[name].ratios.max():.2g}"
            return verdict, f"the ratio {kind.value} on the ladder '{name}', {span}", name
    level = [one for name, one in series.items() if trends[name] == Trend.LEVEL]
    if len(level) < _FEWEST_LADDERS or max(one.depths.max() for one in level) < _LEAST_DEPTH:
        return INCONCLUSIVE, "the samples are too few, too shallow or lost in rounding", ""
    short = f"; {len(series) - len(level)} more are too short to tell" if len(level) < len(series) else ""
    return SUPPORTED, f"the ratio levels off on {len(level)} ladders{short}", ""
