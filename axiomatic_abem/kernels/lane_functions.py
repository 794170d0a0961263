"""Elementary functions of lanes, and vectors of space made of lanes or numbers."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._types import Array
from .compiler import inlined
from .elementary import log_near_one
from .kinds import Targets
from .lanes import (
    Index,
    Lanes,
    Operand,
    exponent,
    greater,
    if_below,
    lesser,
    load,
    magnitude,
    mantissa,
    rough_inverse_root,
    splat,
    store,
)

Vector: TypeAlias = tuple[Any, Any, Any]

_EIGHTH = math.tan(math.pi / 8)
_ARCTAN_FIT = Chebyshev.interpolate(lambda s: np.arctan(np.sqrt(s)) / np.sqrt(s), 10, [0, _EIGHTH**2])
_ARCTAN = tuple(_ARCTAN_FIT.convert(kind=Polynomial).coef[::-1].tolist())


@inlined
def inverse_root(x: Lanes) -> Lanes:
    """To 1e-9 or better, and twice as fast as a root and a division."""
    guess = rough_inverse_root(x)
    defect = 1 - x * guess * guess
    return guess + guess * defect * (0.5 + 0.375 * defect)


@inlined
def logarithm(x: Lanes) -> Lanes:
    return log_near_one(mantissa(x)) + exponent(x) * math.log(2)


@inlined
def angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2, except that it is zero wherever y is."""
    low, high = lesser(magnitude(x), magnitude(y)), greater(magnitude(x), magnitude(y))
    limit = _EIGHTH * high
    t = if_below(low, limit, low, low - high) / if_below(low, limit, high, low + high)
    series = splat(0.0)
    for coefficient in _ARCTAN:
        series = series * (t * t) + coefficient
    result = t * series + if_below(low, limit, 0.0, math.pi / 4)
    result = if_below(magnitude(x), magnitude(y), math.pi / 2 - result, result)
    result = if_below(x, 0.0, math.pi - result, result)
    return if_below(y, 0.0, -result, if_below(0.0, y, result, 0.0))


@inlined
def line_potential(sa: Lanes, sb: Lanes, ra: Lanes, rb: Lanes, across: Lanes) -> Lanes:
    """The integral of 1 / r from sa to sb, where r^2 = s^2 + across, in the form that does not cancel."""
    ma, mb = ra + magnitude(sa), rb + magnitude(sb)
    above = if_below(sa, 0.0, if_below(0.0, sb, ma * mb, ma), mb)
    return logarithm(above / if_below(sa, 0.0, if_below(0.0, sb, across, mb), ma))


@inlined
def load_targets(targets: Targets, start: int, points: Array) -> int:
    """Fill the rows of ``points`` with anchors, offsets and owners, repeating the last target. Return the count."""
    count = min(points.shape[1], len(targets.owners) - start)
    for t in range(points.shape[1]):
        target = start + min(t, count - 1)
        points[6, t] = targets.owners[target]
        for axis in range(3):
            points[axis, t], points[3 + axis, t] = targets.anchors[target, axis], targets.offsets[target, axis]
    return count


@inlined
def accumulate(array: Array, index: Index, x: Operand) -> None:
    store(array, index, load(array, index) + x)


@inlined
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def moved(point: Vector, factor: Any, direction: Vector) -> Vector:
    return point[0] + factor * direction[0], point[1] + factor * direction[1], point[2] + factor * direction[2]


@inlined
def vector(table: Array, row: int, column: int) -> Vector:
    """Three numbers of a row."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inlined
def vectors(table: Array, row: int, column: int) -> Vector:
    """Lanes from three rows."""
    return load(table, (row, column)), load(table, (row + 1, column)), load(table, (row + 2, column))
