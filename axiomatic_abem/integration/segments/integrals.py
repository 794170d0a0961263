"""The potential of one segment at a point, in closed form. Points of the plane are complex numbers.

The densities are the Legendre polynomials of mean square one, and the kernel is -log r / 2 pi.
"""

import cmath
import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner
from ..jit.elementary import squared

KERNEL_FACTOR = -1 / (2 * math.pi)


class Segments(NamedTuple):
    anchors: Array  # Both ends of each segment.
    offsets: Array
    vertices: Array  # The numbers of the ends.
    halves: Array  # From the midpoint to the second end.
    radii: Array
    normals: Array


class GaussTable(NamedTuple):
    """Gauss rules on (-1, 1) whose weights add up to one, by their number of points."""

    nodes: Array  # [count, point]
    tested: Array  # [count, point, basis function]: the weight times the function.
    reach: Array  # [count]: beyond this many half lengths from the midpoint, the rule is exact to rounding.


@inlined
def inverse(z: complex) -> complex:
    scale = 1 / squared(z)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def between(segments: Segments, i: int, end_of_i: int, j: int, end_of_j: int) -> complex:
    """An end of segment i minus an end of segment j."""
    anchors, offsets = segments.anchors, segments.offsets
    return complex((anchors[i, end_of_i] - anchors[j, end_of_j]) + (offsets[i, end_of_i] - offsets[j, end_of_j]))


@inner
def gauss_count(table: GaussTable, half_lengths: float) -> int:
    """The fewest points that suffice for a singularity this far from the midpoint."""
    count = 1
    while count + 1 < len(table.reach) and half_lengths < table.reach[count]:
        count += 1
    return count


@inner
def _second_kind(plus: complex, minus: complex, top: int, q: Array) -> None:
    """Legendre's Q_0 to Q_top at w, given w + 1 and w - 1."""
    w = (plus + minus) / 2
    half_axis = max((math.sqrt(squared(plus)) + math.sqrt(squared(minus))) / 2, 1.0)
    growth = math.log(half_axis + math.sqrt(half_axis * half_axis - 1))
    if growth * max(top, 2) < 4:  # Near the segment the forward recurrence amplifies rounding only a little.
        q[0] = cmath.log(plus * inverse(minus)) / 2
        q[1] = w * q[0] - 1
        for k in range(1, top):
            q[k + 1] = ((2 * k + 1) * w * q[k] - k * q[k - 1]) * (1 / (k + 1))
        return
    ratio = 0j  # Q_k / Q_(k - 1), by the backward recurrence. The start's error falls by exp(-2 growth) a step.
    for k in range(top + int(18.5 / growth) + 1, 0, -1):
        ratio = k * inverse((2 * k + 1) * w - (k + 1) * ratio)
        if k <= top:
            q[k] = ratio
    q[0] = inverse(w - ratio)
    for k in range(1, top + 1):
        q[k] *= q[k - 1]


@inner
def potentials(from_start: complex, from_end: complex, half: complex, size: int, slopes: bool, out: Array) -> None:
    """The potentials of the first ``size`` densities, or with ``slopes`` their gradients. ``out`` has a spare entry.

    On the segment itself the gradient is the limit from one side or the other.
    """
    unit = inverse(half)
    plus, minus = from_start * unit, from_end * unit
    plus = plus if squared(plus) > 1e-60 else 1e-30 + 0j
    minus = minus if squared(minus) > 1e-60 else 1e-30 + 0j
    _second_kind(plus, minus, size, out)
    radius = math.sqrt(squared(half))
    if slopes:
        for k in range(size):
            out[k] = (2 * KERNEL_FACTOR * math.sqrt(2 * k + 1) * radius * unit * out[k]).conjugate()
        return
    below = out[0].real
    logarithm = math.log(math.sqrt(squared(plus)) * math.sqrt(squared(minus)) * squared(half))
    out[0] = KERNEL_FACTOR * radius * (2 * out[1].real + logarithm)
    for k in range(1, size):
        below, out[k] = out[k].real, 2 * KERNEL_FACTOR * radius * (out[k + 1].real - below) / math.sqrt(2 * k + 1)
