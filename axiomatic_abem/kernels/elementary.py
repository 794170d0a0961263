"""Functions that vectorise, where the library's own would be called once for each number."""

import math

import numpy as np

from .._types import Array
from .compiler import inlined, reduction

_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@inlined
def log(x: float) -> float:
    """The logarithm of a positive, normal number, to rounding."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    high = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19))))
    series = 1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * high))))
    return float(2 * s * series + np.int32(exponent) * math.log(2))


@reduction
def smallest(values: Array, count: int) -> float:
    least = 1e300
    for k in range(count):
        least = values[k] if values[k] < least else least
    return least


@reduction
def largest(values: Array, count: int) -> float:
    most = -1e300
    for k in range(count):
        most = values[k] if values[k] > most else most
    return most
