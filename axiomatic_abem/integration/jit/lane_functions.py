"""Elementary functions of lanes, and vectors of space made of lanes or numbers."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..._util.types import Array
from .compiler import inlined
from .lanes import (
    Index,
    Lanes,
    Operand,
    exponent,
    greater,
    if_below,
    lesser,
    load,
    narrowed,
    polynomial_of,
    power_near,
    rough_inverse_root,
    store,
)
from .targets import Targets

Vector: TypeAlias = tuple[Any, Any, Any]


def _odd_series(function: Callable[[Array], Array], reach: float, terms: int) -> tuple[float, ...]:
    """The coefficients of t, t^3, ... in a near-best fit on (-reach, reach)."""
    fit = Chebyshev.interpolate(lambda s: function(np.sqrt(s)) / np.sqrt(s), terms - 1, [0, reach**2])
    return tuple(map(float, fit.convert(kind=Polynomial).coef))


SMALL_TANGENT, SMALL_RATIO = math.tan(math.pi / 8), 0.2
_ARCTAN = _odd_series(np.arctan, SMALL_TANGENT, 10)  # Both are right to 1e-14.
_ARTANH = _odd_series(np.arctanh, 1.02 * SMALL_RATIO, 7)
_sine_by_turns = polynomial_of(_odd_series(lambda t: np.sin(2 * math.pi * t), 0.5, 9))  # Both are right to 1e-11.
_cosine_by_turns = polynomial_of(_odd_series(lambda t: -2 * np.sin(math.pi * t) ** 2 / t, 0.5, 8))
_ROUNDER = 1.5 * 2.0**52  # A sum with it has no fraction.
_SQUARINGS = 8
_small_exponential_less_one = polynomial_of([0, *(1 / math.factorial(n) for n in range(1, 12))])


@inlined
def inverse_root(x: Lanes) -> Lanes:
    """To 1e-9 or better, and twice as fast as a root and a division."""
    guess = rough_inverse_root(x)
    defect = 1 - x * guess * guess
    return guess + guess * defect * (0.5 + 0.375 * defect)


@inlined
def inverse_root_less_one(excess: Lanes) -> Lanes:
    """(1 + excess)^(-1/2) - 1 in singles, with an error that is relative to the excess."""
    x = 1 + excess
    guess = rough_inverse_root(x)
    rough = guess - 1
    surplus = excess + x * (rough * (guess + 1))  # x guess^2 - 1
    return rough + guess * surplus * (0.375 * surplus - 0.5)


@inlined
def small_artanh(t: Lanes) -> Lanes:
    """Up to SMALL_RATIO. Terms are paired here and below: one chain of products would leave the processor idle."""
    c, s = _ARTANH, t * t
    q = s * s
    return t * (c[0] + c[1] * s + q * (c[2] + c[3] * s + q * (c[4] + c[5] * s + q * c[6])))


@inlined
def small_arctan(t: Lanes) -> Lanes:
    """Up to SMALL_TANGENT."""
    c, s = _ARCTAN, t * t
    q = s * s
    return t * (
        c[0] + c[1] * s + q * (c[2] + c[3] * s + q * (c[4] + c[5] * s + q * (c[6] + c[7] * s + q * (c[8] + c[9] * s))))
    )


@inlined
def log_of_ratio(a: Lanes, b: Lanes) -> Lanes:
    power = power_near(a, b)
    return 2 * small_artanh((a - power * b) / (a + power * b)) + exponent(power) * math.log(2)


@inlined
def exponential_less_one(w: Lanes) -> Lanes:
    """For arguments up to about 50."""
    excess = _small_exponential_less_one(w * 2.0**-_SQUARINGS)
    for _ in range(_SQUARINGS):
        excess = excess * (excess + 2)
    return excess


@inlined
def rotation_less_one(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The real and the imaginary part of exp(2 pi i turns) - 1."""
    t = turns - ((turns + _ROUNDER) - _ROUNDER)
    return t * t * _cosine_by_turns(t * t), t * _sine_by_turns(t * t)


@inlined
def angle(y: Lanes, x: Lanes) -> Lanes:
    """atan2, except that it is zero wherever y is."""
    low, high = lesser(abs(x), abs(y)), greater(abs(x), abs(y))
    limit = SMALL_TANGENT * high
    t = if_below(low, limit, low, low - high) / if_below(low, limit, high, low + high)
    result = small_arctan(t) + if_below(low, limit, 0.0, math.pi / 4)
    result = if_below(abs(x), abs(y), math.pi / 2 - result, result)
    result = if_below(x, 0.0, math.pi - result, result)
    return if_below(y, 0.0, -result, if_below(0.0, y, result, 0.0))


@inlined
def line_potential(sa: Lanes, sb: Lanes, ra: Lanes, rb: Lanes, across: Lanes) -> Lanes:
    """The integral of 1 / r from sa to sb, where r^2 = s^2 + across, in the form that does not cancel."""
    ma, mb = ra + abs(sa), rb + abs(sb)
    above = if_below(sa, 0.0, if_below(0.0, sb, ma * mb, ma), mb)
    return log_of_ratio(above, if_below(sa, 0.0, if_below(0.0, sb, across, mb), ma))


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
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def moved(point: Vector, factor: Any, direction: Vector) -> Vector:
    return point[0] + factor * direction[0], point[1] + factor * direction[1], point[2] + factor * direction[2]


@inlined
def times(factor: Any, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@inlined
def in_singles(v: Vector) -> Vector:
    return narrowed(v[0]), narrowed(v[1]), narrowed(v[2])


@inlined
def vector(table: Array, row: int, column: int) -> Vector:
    """Three numbers of a row."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inlined
def vectors(table: Array, row: int, column: int) -> Vector:
    """Lanes from three rows."""
    return load(table, (row, column)), load(table, (row + 1, column)), load(table, (row + 2, column))


@inlined
def put_monomials(tested: Array, t: int, weights: Lanes, x: Lanes, y: Lanes) -> None:
    """The weights times 1, x, y, xx, xy, yy and so on, down the rows."""
    store(tested, (0, t), weights)
    start, degree = 1, 1
    while start < len(tested):
        for m in range(degree):
            store(tested, (start + m, t), x * load(tested, (start - degree + m, t)))
        store(tested, (start + degree, t), y * load(tested, (start - 1, t)))
        start, degree = start + degree + 1, degree + 1
