"""Entries between a triangle and eight distant ones, to the fourth order in size over distance.

Two points differ by R e + w, where R e joins the centroids. Powers of that length are series in s = e . w / R and
q = |w|^2 / R^2, whose means follow from the triangles' moments. A triangle's fourth moments are 4/5 of those of a
Gaussian with its covariance.
"""

from typing import NamedTuple

from ..._types import Array
from ..compiler import inlined
from ..lane_functions import Vector, dot, minus, vector, vectors
from ..lanes import Lanes, load, store
from .integrals import AXES, COVARIANCE, NORMAL, SKEWNESS, TRACES

_INVERSE = (1.5, -0.5, -2.5, 1.5, 4.375, -3.75, 0.375)  # Of ss, q, sss, sq, ssss, ssq, qq in (1 + 2 s + q)^(-1/2).
_INVERSE_CUBE = (7.5, -1.5, -17.5, 7.5, 39.375, -26.25, 1.875)


class _Spread(NamedTuple):
    """One triangle, seen along e."""

    pull: Vector  # The covariance times e.
    along: Lanes  # The variance along e.
    trace: Lanes
    first: Lanes  # The axes' components along e.
    second: Lanes


@inlined
def single_layer_mean(table: Array, i: int, tile: Array, t: int, centres: Vector, inverse: Lanes) -> Lanes:
    e = (centres[0] * inverse, centres[1] * inverse, centres[2] * inverse)
    ours, theirs = _spreads(table, i, tile, t, e)
    return inverse * _series(_INVERSE, table, i, tile, t, e, inverse, ours, theirs)


@inlined
def double_layer_means(
    table: Array, i: int, tile: Array, t: int, centres: Vector, inverse: Lanes, linear: Array, means: Array
) -> None:
    """``linear[b]`` holds the means of basis function b times x, y, xx, xy and yy, locally from the centroid."""
    e = (centres[0] * inverse, centres[1] * inverse, centres[2] * inverse)
    ours, theirs = _spreads(table, i, tile, t, e)
    normal, cube = vectors(tile, NORMAL, t), inverse * inverse * inverse
    height = dot(normal, centres)

    # The test triangle's own height above the other's plane varies.
    tilt = _symmetric_times(vector(table, i, COVARIANCE), vector(table, i, COVARIANCE + 3), normal)
    p, q = dot(normal, vector(table, i, AXES)), dot(normal, vector(table, i, AXES + 3))
    x, y, tilt_e = ours.first, ours.second, dot(tilt, e)
    skew = (p * (x * x - x * y - 0.5 * y * y) + q * (y * y - x * y - 0.5 * x * x)) * (7.5 / 135)
    skew -= 1.5 * dot(normal, vector(table, i, SKEWNESS))
    third = tilt_e * _widening(ours, theirs) + 12 * dot(tilt, ours.pull) + 15 * dot(tilt, theirs.pull)
    varying = inverse * (inverse * (skew + inverse * third) - 3 * tilt_e)
    series = _series(_INVERSE_CUBE, table, i, tile, t, e, inverse, ours, theirs)
    store(means, (0, 0, 0), cube * (height * series + varying))
    if means.shape[1] == 1:
        return

    first, second, x, y = vectors(tile, AXES, t), vectors(tile, AXES + 3, t), theirs.first, theirs.second
    squared = inverse * inverse
    slope = height * inverse * (3 - squared * _widening(theirs, ours)) - 15 * squared * tilt_e
    lean = (
        3 * squared * tilt[0] - height * cube * (15 * ours.pull[0] + 12 * theirs.pull[0]),
        3 * squared * tilt[1] - height * cube * (15 * ours.pull[1] + 12 * theirs.pull[1]),
        3 * squared * tilt[2] - height * cube * (15 * ours.pull[2] + 12 * theirs.pull[2]),
    )
    by_x, by_y = slope * x + dot(first, lean), slope * y + dot(second, lean)
    bends = (5 * x * x - dot(first, first), 2 * (5 * x * y - dot(first, second)), 5 * y * y - dot(second, second))
    for b in range(1, 3):
        bend = 1.5 * height * squared * dot(bends, vector(linear, b, 2))
        store(means, (0, b, 0), cube * (linear[b, 0] * by_x + linear[b, 1] * by_y + bend))


@inlined
def _spreads(table: Array, i: int, tile: Array, t: int, e: Vector) -> tuple[_Spread, _Spread]:
    a = _symmetric_times(vector(table, i, COVARIANCE), vector(table, i, COVARIANCE + 3), e)
    b = _symmetric_times(vectors(tile, COVARIANCE, t), vectors(tile, COVARIANCE + 3, t), e)
    return (
        _Spread(a, dot(a, e), table[i, TRACES], dot(e, vector(table, i, AXES)), dot(e, vector(table, i, AXES + 3))),
        _Spread(
            b, dot(b, e), load(tile, (TRACES, t)), dot(e, vectors(tile, AXES, t)), dot(e, vectors(tile, AXES + 3, t))
        ),
    )


@inlined
def _series(
    c: tuple[float, ...], table: Array, i: int, tile: Array, t: int, e: Vector, inverse: Lanes, a: _Spread, b: _Spread
) -> Lanes:
    second = c[0] * (a.along + b.along) + c[1] * (a.trace + b.trace)
    sq = dot(e, minus(vector(table, i, SKEWNESS), vectors(tile, SKEWNESS, t)))
    third = c[2] / 270 * (_cubes(a.first, a.second) - _cubes(b.first, b.second)) + c[3] * sq
    ssss = a.along * (2.4 * a.along + 6 * b.along) + 2.4 * b.along * b.along
    ssq = a.along * (0.8 * a.trace + b.trace) + b.along * (0.8 * b.trace + a.trace)
    ssq += 1.6 * (dot(a.pull, a.pull) + dot(b.pull, b.pull)) + 4 * dot(a.pull, b.pull)
    qq = table[i, TRACES + 1] + load(tile, (TRACES + 1, t)) + 2 * a.trace * b.trace
    qq += 4 * dot(vector(table, i, COVARIANCE), vectors(tile, COVARIANCE, t))
    qq += 8 * dot(vector(table, i, COVARIANCE + 3), vectors(tile, COVARIANCE + 3, t))
    return 1 + inverse * inverse * (second + inverse * (third + inverse * (c[4] * ssss + c[5] * ssq + c[6] * qq)))


@inlined
def _widening(own: _Spread, other: _Spread) -> Lanes:
    """The third-order factor of a moment that is linear on the own triangle."""
    return 6 * own.trace + 7.5 * other.trace - 42 * own.along - 52.5 * other.along


@inlined
def _symmetric_times(diagonal: Vector, mixed: Vector, e: Vector) -> Vector:
    (xx, yy, zz), (yz, zx, xy) = diagonal, mixed
    return dot((xx, xy, zx), e), dot((xy, yy, yz), e), dot((zx, yz, zz), e)


@inlined
def _cubes(p: Lanes, q: Lanes) -> Lanes:
    """270 times the third moment along e."""
    return (p + q) * (p - 2 * q) * (2 * p - q)
