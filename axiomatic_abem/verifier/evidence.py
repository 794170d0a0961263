"""From samples to a verdict on one inequality."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import dropwhile, islice

import numpy as np
from attrs import evolve, frozen

from ..adaptive.setup import Setup
from ..axioms.inequality import Inequality
from ..axioms.samples import Change, Sample
from .counterexamples import counterexample_from
from .ladders import Ladder, Rung
from .readings import Reading, read
from .results import (
    DECLARED,
    IMPLAUSIBLE,
    INCONCLUSIVE,
    REFUTED,
    SUPPORTED,
    VANISHES,
    Result,
    is_implausible,
    verdict_on,
)
from .shrinking import shrunk
from .thresholds import RESOLVED_OSCILLATION
from .trends import Series, baseline, series_of

_KEPT_GROWTH = 10  # A counterexample is shrunk only while its ratio stays this many times the initial ratio.
_EARLY_RUNGS = 4  # For the effectivity. On later rungs a faulty estimator would distort its own scale.


@frozen(eq=False, slots=False)
class Evidence:
    """The samples of all ladders of a setup, from which each inequality is judged."""

    setup: Setup
    ladders: Sequence[Ladder]
    searched: Sequence[Sample] = ()  # Chosen for their large ratios, so they say nothing of trends.

    @cached_property
    def effectivity(self) -> float:
        """The typical ratio of estimate to distance. It turns the noise floor of distances into one of estimates."""
        pairs = [pair for ladder in self.ladders for pair in _uniform_pairs(ladder.rungs[:_EARLY_RUNGS])]
        return _median([math.sqrt(pair.coarse.sum()) / pair.change for pair in pairs if pair.is_seen])

    @cached_property
    def resolved_effectivity(self) -> float:
        """The effectivity on the first meshes that resolve the data. On coarser ones the oscillation dominates."""
        uniform = [pair for ladder in self.ladders for pair in _uniform_pairs(ladder.rungs)]
        least = min((pair.oscillation / pair.distance for pair in uniform if pair.distance > pair.floor), default=0)
        allowed = RESOLVED_OSCILLATION * max(1, least)

        def is_unresolved(rung: Rung) -> bool:
            return any(pair.oscillation > allowed * pair.distance for pair in _uniform_pairs([rung]))

        early = [
            rung for ladder in self.ladders for rung in islice(dropwhile(is_unresolved, ladder.rungs), _EARLY_RUNGS)
        ]
        pairs = [pair for pair in _uniform_pairs(early) if pair.distance > pair.floor]
        own = [math.sqrt(max(pair.coarse.sum() - pair.oscillation**2, 0)) / pair.distance for pair in pairs]
        return float(np.fmax(self.effectivity, _median(own)))

    def read(self, inequality: Inequality, sample: Sample) -> Reading | None:
        return read(inequality, sample, self.effectivity, is_constructed=False)

    def judge(self, inequality: Inequality, with_counterexample: bool = True) -> Result:
        readings, series, dropped = self._readings(inequality)
        everything = [reading for ladder in readings.values() for reading in ladder]
        found = [self.read(inequality, sample) for sample in self.searched]
        everything += [reading for reading in found if reading and not math.isnan(reading.ratio)]
        constant = max((reading.ratio for reading in everything), default=math.nan)
        result = Result(inequality.name, INCONCLUSIVE, constant, "", len(everything), dropped, series)

        def refuted(reason: str, candidates: list[Reading], fails: Callable[[Reading], bool]) -> Result:
            def sample_fails(sample: Sample) -> bool:
                return (reading := self.read(inequality, sample)) is not None and fails(reading)

            sample = min(filter(fails, candidates), key=lambda reading: len(reading.sample.coarse)).sample
            if not with_counterexample:
                return evolve(result, verdict=REFUTED, reason=reason)
            found = counterexample_from(self.setup, inequality, shrunk(self.setup, inequality, sample, sample_fails))
            return evolve(result, verdict=REFUTED, reason=reason, counterexample=found)

        if constant == math.inf:
            vanishing = [reading for reading in everything if reading.ratio == math.inf]
            with_same_solution = [
                r for r in vanishing if isinstance(r.sample, Change) and not r.sample.is_seen
            ] or vanishing
            return refuted(VANISHES, with_same_solution, lambda r: r.ratio == math.inf)
        if any(reading.exceeds(inequality.declared) for reading in everything):
            reason = f"{DECLARED} {inequality.declared:g} is exceeded"
            return refuted(reason, everything, lambda reading: reading.exceeds(inequality.declared))
        ordinary = inequality.ordinary * (
            self.resolved_effectivity if inequality.estimator_on_left else 1 / self.effectivity
        )
        sampling = {ladder.name: ladder.sampling for ladder in self.ladders}
        verdict, reason, ladder = verdict_on(series, inequality.power, ordinary, sampling)
        if verdict == REFUTED:
            worst = float(series[ladder].ratios.max())
            threshold = min(0.9 * worst, _KEPT_GROWTH**inequality.power * baseline(series.values()) or math.inf)
            return refuted(reason, readings[ladder], lambda reading: reading.ratio >= threshold)
        if verdict == SUPPORTED and is_implausible(constant ** (1 / inequality.power), ordinary):
            return evolve(result, reason=IMPLAUSIBLE)
        return evolve(result, verdict=verdict, reason=reason)

    def _readings(self, inequality: Inequality) -> tuple[dict[str, list[Reading]], dict[str, Series], int]:
        readings: dict[str, list[Reading]] = {}
        series, dropped = {}, 0
        for ladder in self.ladders:
            readings[ladder.name], points = [], list[tuple[float, float]]()
            for rung in ladder.rungs:
                samples: Sequence[Sample] = rung.errors if inequality.on_errors else rung.pairs
                taken = [self.read(inequality, sample) for sample in samples]
                counted = [reading for reading in taken if reading and not math.isnan(reading.ratio)]
                dropped += sum(reading is not None for reading in taken) - len(counted)
                largest = max((reading.ratio for reading in counted), default=math.nan)
                # If the samples at the finest element are lost in noise, the others would fake a levelling off.
                is_complete = inequality.on_errors or not any(r and math.isnan(r.ratio) for r in taken[: rung.at_focus])
                if counted and (is_complete or largest > max((ratio for _, ratio in points), default=0)):
                    points.append((rung.depth, largest))
                readings[ladder.name] += counted
            series[ladder.name] = series_of(points)
        return readings, series, dropped


def _uniform_pairs(rungs: Sequence[Rung]) -> list[Change]:
    return [pair for rung in rungs for pair in rung.pairs if pair.refined.all()]


def _median(effectivities: list[float]) -> float:
    return float(np.median([effectivity for effectivity in effectivities if effectivity] or [math.nan]))
