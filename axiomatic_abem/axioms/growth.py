"""Whether a ratio levels off along ladders or keeps growing. Every threshold of that decision is here."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._types import Array

FEWEST_RUNGS = 4
_STEP = 1.1  # A third of a ladder has risen if it is this far above the third before.
_SLOWING = 0.6  # A rise has slowed if its logarithm is below this share of the one before.
_CLEARLY_ABOVE = 2.0  # Growth counts once it is this far above the ratios at the foot of all ladders.
_FAR_ABOVE = 30.0  # From here on it counts even if it is uneven.
_LEVEL = 1.25  # A ladder has levelled off if its end is within this factor of what came before.
_OUTLIER = 4.0


class Series(NamedTuple):
    """The largest ratio on each rung of a ladder, with the rung's depth."""

    depths: Array
    ratios: Array


class Trend(Enum):
    TOO_SHORT = "too short"
    LEVEL = "levels off"
    UNCLEAR = "has not levelled off"
    GROWS = "keeps growing"


def foot(ladders: Sequence[Series], share: float = 0.25) -> float:
    """The largest ratio on the first rungs of any ladder."""
    return max((float(s.ratios[: math.ceil(share * len(s.ratios))].max(initial=0)) for s in ladders), default=0.0)


def trend(series: Series, ladders: Sequence[Series]) -> Trend:
    """Judge one ladder beside all. A ratio that climbs from a small start to where the others are proves nothing."""
    ratios = series.ratios
    if len(ratios) < FEWEST_RUNGS:
        return Trend.TOO_SHORT
    thirds = [part[::-1] for part in np.array_split(ratios[::-1], 3)[::-1]]
    medians, maxima = [float(np.median(part)) for part in thirds], [float(part.max()) for part in thirds]
    start = foot(ladders)
    if _rises_steadily(medians) and thirds[2][-2:].min() > _CLEARLY_ABOVE * start and len(ratios) > FEWEST_RUNGS:
        return Trend.GROWS
    if maxima[2] > _FAR_ABOVE * start and maxima[2] > _CLEARLY_ABOVE * maxima[1] > _CLEARLY_ABOVE**2 * maxima[0]:
        return Trend.GROWS
    before = max(maxima[0], maxima[1], foot(ladders, 0.5))
    if medians[2] > _LEVEL * before or maxima[2] > _OUTLIER * before:
        return Trend.UNCLEAR
    if _rises_steadily(medians) and medians[2] > _LEVEL * start:
        return Trend.UNCLEAR
    return Trend.LEVEL


def _rises_steadily(values: Sequence[float]) -> bool:
    first, second, third = values
    if not (third > _STEP * second and second > _STEP * first > 0):
        return False
    return math.log(third / second) > min(_SLOWING * math.log(second / first), math.log(_CLEARLY_ABOVE))
