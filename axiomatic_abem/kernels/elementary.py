"""Functions of numbers that vectorise, where the library's own would be called once for each."""

import math
from typing import Any

import numpy as np

from .._types import Array
from .compiler import inlined, reduction
from .lanes import BITS_OF_ROOT_HALF


@inlined
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def log_near_one(x: Any) -> Any:
    """The logarithm of a number or of lanes between the roots of 1/2 and 2."""
    s = (x - 1) / (x + 1)
    t = s * s
    high = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19))))
    return 2 * s * (1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * high)))))


@inlined
def log(x: float) -> float:
    """The logarithm of a positive, normal number, to rounding."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    return float(log_near_one(mantissa) + np.int32(exponent) * math.log(2))


@reduction
def smallest(values: Array, count: int) -> float:
    least = 1e300
    for k in range(count):
        least = values[k] if values[k] < least else least
    return least
