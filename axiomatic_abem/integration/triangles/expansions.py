"""Means of the kernel between a triangle and eight distant ones, to the fourth order in size over distance.

Lengths are in units of the distance of the centroids. Two points then differ by e + w, where the unit vector e joins
the centroids. Powers of that length are series in s = e . w and q = |w|^2, whose means follow from the triangles'
moments. A triangle's fourth moments are 4/5 of those of a Gaussian with its covariance.

All this is small beside the kernel at the centroids, and is computed in singles.
"""

from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined
from ..jit.lane_functions import Vector, dot, times, vector, vectors
from ..jit.lanes import Lanes, load

# The columns of `Triangles.moments`, which are about the centroid and in units of the radius: the two axes; the
# covariance's diagonal and its yz, zx and xy; the means of |w|^2 w, |w|^2 and |w|^4; the normal.
_AXES, _COVARIANCE, _SKEWNESS, _TRACE, _FOURTH, _NORMAL, MOMENTS = 0, 6, 12, 15, 16, 17, 20

_INVERSE = (1.5, -0.5, -2.5, 1.5, 4.375, -3.75, 0.375)  # Of ss, q, sss, sq, ssss, ssq, qq in (1 + 2 s + q)^(-1/2).
_INVERSE_CUBE = (7.5, -1.5, -17.5, 7.5, 39.375, -26.25, 1.875)


class Distant(NamedTuple):
    """Row i of the moments, and eight columns from t of a tile of them."""

    moments: Array
    i: int
    tile: Array
    t: int
    e: Vector
    test_radius: Lanes
    trial_radius: Lanes


class _Spread(NamedTuple):
    """One triangle, seen along e."""

    cov_e: Vector  # The covariance times e.
    along: Lanes  # The variance along e.
    trace: Lanes
    first: Lanes  # The axes' components along e.
    second: Lanes


@inlined
def single_layer_excess(pair: Distant) -> Lanes:
    """The mean of 1 / r, less 1."""
    return _series(_INVERSE, pair, *_spreads(pair))


@inlined
def double_layer_excesses(pair: Distant, height: Lanes, linear: Array) -> Vector:
    """The means of n . (x - y) / r^3 times the three linear basis functions, the first less ``height`` = n . e.

    ``linear[b]`` holds the means of basis function b times x, y, xx, xy and yy, locally from the centroid.
    """
    moments, i, tile, t, e, size, trial_size = pair
    test, trial = _spreads(pair)
    normal = vectors(tile, _NORMAL, t)

    # The test triangle's own height above the other's plane varies.
    tilt = times(
        size * size, _symmetric_times(vector(moments, i, _COVARIANCE), vector(moments, i, _COVARIANCE + 3), normal)
    )
    p, q = dot(normal, vector(moments, i, _AXES)), dot(normal, vector(moments, i, _AXES + 3))
    x, y, tilt_e = test.first, test.second, dot(tilt, e)
    skew = (p * (x * x - x * y - 0.5 * y * y) + q * (y * y - x * y - 0.5 * x * x)) * (7.5 / 135)
    skew -= 1.5 * size * size * dot(normal, vector(moments, i, _SKEWNESS))
    third = tilt_e * (_third_order(test, trial) - 3) + 12 * dot(tilt, test.cov_e) + 15 * dot(tilt, trial.cov_e)
    mean = height * _series(_INVERSE_CUBE, pair, test, trial) + size * skew + third

    first, second, x, y = vectors(tile, _AXES, t), vectors(tile, _AXES + 3, t), trial.first, trial.second
    slope = height * (3 - _third_order(trial, test)) - 15 * tilt_e
    lean = (
        tilt[0] - height * (5 * test.cov_e[0] + 4 * trial.cov_e[0]),
        tilt[1] - height * (5 * test.cov_e[1] + 4 * trial.cov_e[1]),
        tilt[2] - height * (5 * test.cov_e[2] + 4 * trial.cov_e[2]),
    )
    by_x, by_y = slope * x + 3 * trial_size * dot(first, lean), slope * y + 3 * trial_size * dot(second, lean)
    squared = trial_size * trial_size
    xx, yy = 5 * x * x - squared * dot(first, first), 5 * y * y - squared * dot(second, second)
    bends = times(1.5 * height, (xx, 2 * (5 * x * y - squared * dot(first, second)), yy))
    return (
        mean,
        linear[1, 0] * by_x + linear[1, 1] * by_y + dot(bends, vector(linear, 1, 2)),
        linear[2, 0] * by_x + linear[2, 1] * by_y + dot(bends, vector(linear, 2, 2)),
    )


@inlined
def _spreads(pair: Distant) -> tuple[_Spread, _Spread]:
    moments, i, tile, t, e, r, s = pair
    a = times(r * r, _symmetric_times(vector(moments, i, _COVARIANCE), vector(moments, i, _COVARIANCE + 3), e))
    b = times(s * s, _symmetric_times(vectors(tile, _COVARIANCE, t), vectors(tile, _COVARIANCE + 3, t), e))
    ax, ay = r * dot(e, vector(moments, i, _AXES)), r * dot(e, vector(moments, i, _AXES + 3))
    bx, by = s * dot(e, vectors(tile, _AXES, t)), s * dot(e, vectors(tile, _AXES + 3, t))
    return (
        _Spread(a, dot(a, e), r * r * moments[i, _TRACE], ax, ay),
        _Spread(b, dot(b, e), s * s * load(tile, (_TRACE, t)), bx, by),
    )


@inlined
def _series(c: tuple[float, ...], pair: Distant, a: _Spread, b: _Spread) -> Lanes:
    moments, i, tile, t, e, r, s = pair
    rr, ss = r * r, s * s
    second = c[0] * (a.along + b.along) + c[1] * (a.trace + b.trace)
    sq = rr * r * dot(e, vector(moments, i, _SKEWNESS)) - ss * s * dot(e, vectors(tile, _SKEWNESS, t))
    third = c[2] / 270 * (_cubes(a.first, a.second) - _cubes(b.first, b.second)) + c[3] * sq
    ssss = a.along * (2.4 * a.along + 6 * b.along) + 2.4 * b.along * b.along
    ssq = a.along * (0.8 * a.trace + b.trace) + b.along * (0.8 * b.trace + a.trace)
    ssq += 1.6 * (dot(a.cov_e, a.cov_e) + dot(b.cov_e, b.cov_e)) + 4 * dot(a.cov_e, b.cov_e)
    both = 4 * dot(vector(moments, i, _COVARIANCE), vectors(tile, _COVARIANCE, t))
    both += 8 * dot(vector(moments, i, _COVARIANCE + 3), vectors(tile, _COVARIANCE + 3, t))
    qq = rr * (rr * moments[i, _FOURTH] + ss * both) + ss * ss * load(tile, (_FOURTH, t)) + 2 * a.trace * b.trace
    return second + (third + (c[4] * ssss + c[5] * ssq + c[6] * qq))


@inlined
def _third_order(own: _Spread, other: _Spread) -> Lanes:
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
