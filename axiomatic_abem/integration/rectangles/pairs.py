"""Galerkin entries of V between axis-parallel rectangles.

The kernel depends on the differences of coordinates alone. Along each axis, the two intervals give that difference a
piecewise polynomial density, which gets a Gauss rule graded toward zero. For constants all terms are positive, so
nothing cancels at any aspect ratio.
"""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, kernel
from ..jit.lane_functions import inverse_root
from ..jit.lanes import WIDTH, load, splat, store, total
from ..jit.scratch import new_doubles, new_integers
from ..jit.targets import FACTOR_IN_SPACE

_DECAY = 21.0  # Rules are exact to about exp(-_DECAY).
# Two or three points suffice beyond so many half widths of the density.
_REACH_OF_TWO, _REACH_OF_THREE = math.cosh(_DECAY / 4), math.cosh(_DECAY / 6)


class Boxes(NamedTuple):
    anchors: Array  # [rectangle, lower or upper, coordinate]
    offsets: Array
    extents: Array  # [rectangle, coordinate]
    thinnest: Array  # The shorter side.
    degrees: Array  # [rectangle, coordinate]. Only coplanar rectangles have any.


class Tables(NamedTuple):
    gauss: Array  # [count, point, node or weight] on (0, 1)
    basis: Array  # [degree along the first axis, along the second]: the number of the basis function
    axes: Array  # The coordinates of the common plane, then the third.
    capacity: int  # No rule has more points.


class _Pair(NamedTuple):
    i: int
    j: int
    thinnest: float
    power: int  # A piece at the singularity matters like this power of its length.


@kernel
def block(boxes: Boxes, tables: Tables, rows: Array, columns: Array, counts: Array, out: Array) -> None:
    """Entries between ``rows[r]`` and the first ``counts[r]`` of ``columns``."""
    size, capacity = out.shape[1], tables.capacity
    squares, weights = new_doubles(3, capacity), new_doubles(3, size, capacity)
    kernels, partial, values = (
        new_doubles(capacity, WIDTH),
        new_doubles(size, capacity),
        new_doubles(2, len(tables.basis)),
    )
    gaps, points = new_doubles(3), new_integers(3)
    for r, i in enumerate(rows):
        for c in range(counts[r]):
            j, overlapping = columns[c], 0
            for axis in range(3):
                gap = max(between(boxes, i, 0, j, 1, axis), between(boxes, j, 0, i, 1, axis))
                overlapping += gap < 0 and min(boxes.extents[i, axis], boxes.extents[j, axis]) > 0
                gaps[axis] = max(gap, 0.0) ** 2
            pair = _Pair(i, j, min(boxes.thinnest[i], boxes.thinnest[j]), 1 if overlapping > 1 else 2)
            for k in range(3):
                axis = tables.axes[k]
                aside = gaps[(axis + 1) % 3] + gaps[(axis + 2) % 3]
                points[k] = _rule(boxes, tables.gauss, pair, axis, aside, squares[k], weights[k], values)
            if size == 1:
                out[r, 0, 0, c] = FACTOR_IN_SPACE * _constant_entry(points, squares, weights)
            else:
                _polynomial_entry(boxes, tables, i, j, points, squares, weights, kernels, partial, out[r], c)


@inlined
def between(boxes: Boxes, i: int, end_i: int, j: int, end_j: int, axis: int) -> float:
    anchors = boxes.anchors[i, end_i, axis] - boxes.anchors[j, end_j, axis]
    return anchors + (boxes.offsets[i, end_i, axis] - boxes.offsets[j, end_j, axis])


@inlined
def _rule(
    boxes: Boxes, gauss: Array, pair: _Pair, axis: int, aside: float, squares: Array, weights: Array, values: Array
) -> int:
    """The squared nodes and the weights for x - y. ``aside`` is the singularity's squared distance off the axis."""
    i, j = pair.i, pair.j
    a, b, p, q = boxes.extents[i, axis], boxes.extents[j, axis], boxes.degrees[i, axis], boxes.degrees[j, axis]
    lowest, highest = between(boxes, i, 0, j, 1, axis), between(boxes, i, 1, j, 0, axis)
    middle, mass = (lowest + highest) / 2, (a or 1.0) * (b or 1.0)
    clearance, variance = 4 * (middle * middle + aside), (a * a + b * b) / 12
    if a + b == 0:
        squares[0], weights[0, 0] = middle * middle, 1.0
        return 1
    if p + q == 0 and clearance > (_REACH_OF_THREE * (a + b)) ** 2:  # Gauss's rules for the density itself.
        is_far = clearance > (_REACH_OF_TWO * (a + b)) ** 2
        spread = variance if is_far else (1.8 * variance * variance + (a * b) ** 2 / 60) / variance
        squares[0], squares[1] = (middle - math.sqrt(spread)) ** 2, (middle + math.sqrt(spread)) ** 2
        squares[2] = middle**2
        weights[0, 0] = weights[0, 1] = mass * variance / (2 * spread)
        weights[0, 2] = mass * (1 - variance / spread)
        return 2 if is_far else 3
    lows, highs = between(boxes, i, 0, j, 0, axis), between(boxes, i, 1, j, 1, axis)
    ends = (lowest, min(lows, highs), max(lows, highs), highest)
    return _graded_rule(gauss, pair, ends, a, b, p, q, aside, squares, weights, values)


@inner
def _graded_rule(
    gauss: Array, pair: _Pair, ends: tuple[float, float, float, float], a: float, b: float, p: int, q: int,
    aside: float, squares: Array, weights: Array, values: Array,
) -> int:  # fmt: skip
    """The density rises, stays level and falls. Each piece is covered outward from its point nearest to zero."""
    count, tiny = 0, pair.thinnest * math.exp(-_DECAY / pair.power)
    for piece in range(3):
        start, stop, length = ends[piece], ends[piece + 1], abs(a - b) if piece == 1 else min(a, b)
        for sign in (1.0, -1.0):
            near, far = (start, stop) if sign > 0 else (-stop, -start)
            if far <= 0 or length == 0:
                continue
            skipped = max(-near, 0.0)
            done, span, near = 0.0, far if skipped else length, max(near, 0.0)
            while done < span:
                distance = math.sqrt((near + done) ** 2 + aside)
                width = min(max(2 * distance, tiny), span - done)
                axis = (distance + math.sqrt((near + done + width) ** 2 + aside)) / width
                decay = _DECAY + pair.power * math.log(min(1.0, 3 * max(width, distance) / pair.thinnest))
                order = decay / math.log(max(axis + math.sqrt(max(axis * axis - 1, 0.0)), 2.0))
                nodes = min(int((max(order, 0.0) + p + q + (piece != 1)) / 2) + 1, len(gauss) - 1)
                for k in range(nodes):
                    step = done + width * gauss[nodes, k, 0]
                    squares[count] = (near + step) ** 2
                    from_near, from_far = skipped + step, span - step
                    before, after = (from_near, from_far) if sign > 0 else (from_far, from_near)
                    _weigh(gauss, piece, before, after, a, b, p, q, width * gauss[nodes, k, 1], weights, count, values)
                    count += 1
                done = span if width == span - done else done + width
    return count


@inlined
def _weigh(
    gauss: Array, piece: int, before: float, after: float, a: float, b: float, p: int, q: int, weight: float,
    weights: Array, m: int, values: Array,
) -> None:  # fmt: skip
    """At a difference that is ``before`` from its piece's start and ``after`` from its end, x and y share a stretch."""
    if piece == 0:
        shared, x, y = before, 0.0, b - before
    elif piece == 2:
        shared, x, y = after, a - after, 0.0
    else:
        shared, x, y = (b or 1.0, before, 0.0) if a > b else (a or 1.0, 0.0, after)
    if p + q == 0:
        weights[0, m] = weight * shared
        return
    for k in range((p + 1) * (q + 1)):
        weights[k, m] = 0.0
    nodes = (p + q) // 2 + 1
    for node in range(nodes):
        _legendre(2 * (x + shared * gauss[nodes, node, 0]) / a - 1, p, values, 0)
        _legendre(2 * (y + shared * gauss[nodes, node, 0]) / b - 1, q, values, 1)
        for k in range(p + 1):
            for n in range(q + 1):
                weights[k * (q + 1) + n, m] += weight * shared * gauss[nodes, node, 1] * values[0, k] * values[1, n]


@inlined
def _legendre(t: float, degree: int, values: Array, row: int) -> None:
    value, previous = 1.0, 0.0
    for k in range(degree + 1):
        values[row, k] = value
        value, previous = ((2 * k + 1) * t * value - k * previous) / (k + 1), value


@inlined
def _pad(squares: Array, weights: Array, k: int, count: int, functions: int) -> None:
    store(squares, (k, count), 1.0)
    for f in range(functions):
        store(weights, (k, f, count), 0.0)


@inlined
def _constant_entry(points: Array, squares: Array, weights: Array) -> float:
    if points[0] * points[1] * points[2] <= 12:
        entry = 0.0
        for m in range(points[2]):
            for n in range(points[1]):
                for k in range(points[0]):
                    weight = weights[2, 0, m] * weights[1, 0, n] * weights[0, 0, k]
                    entry += weight / math.sqrt(squares[2, m] + squares[1, n] + squares[0, k])
        return entry
    longest = 0 if points[0] >= max(points[1], points[2]) else 1 if points[1] >= points[2] else 2
    first, second, sums = (longest + 1) % 3, (longest + 2) % 3, splat(0.0)
    _pad(squares, weights, longest, points[longest], 1)
    for m in range(points[first]):
        for n in range(points[second]):
            aside, weight = squares[first, m] + squares[second, n], weights[first, 0, m] * weights[second, 0, n]
            for k in range(0, points[longest], WIDTH):
                sums += weight * load(weights, (longest, 0, k)) * inverse_root(aside + load(squares, (longest, k)))
    return total(sums)


@inner
def _polynomial_entry(
    boxes: Boxes, tables: Tables, i: int, j: int, points: Array, squares: Array, weights: Array, kernels: Array,
    partial: Array, out: Array, c: int,
) -> None:  # fmt: skip
    """``out`` must hold zeros for the degrees that the two rectangles lack."""
    px, py = boxes.degrees[i, tables.axes[0]] + 1, boxes.degrees[i, tables.axes[1]] + 1
    qx, qy = boxes.degrees[j, tables.axes[0]] + 1, boxes.degrees[j, tables.axes[1]] + 1
    _pad(squares, weights, 1, points[1], py * qy)
    for n in range(0, points[1], WIDTH):
        for m in range(points[0]):
            store(kernels, (m, 0), inverse_root(squares[0, m] + load(squares, (1, n))))
        for f in range(px * qx):
            sums = splat(0.0)
            for m in range(points[0]):
                sums += weights[0, f, m] * load(kernels, (m, 0))
            store(partial, (f, n), sums)
    for ax in range(px):
        for bx in range(qx):
            for ay in range(py):
                for by in range(qy):
                    sums = splat(0.0)
                    for n in range(0, points[1], WIDTH):
                        sums += load(partial, (ax * qx + bx, n)) * load(weights, (1, ay * qy + by, n))
                    scale = FACTOR_IN_SPACE * math.sqrt((2 * ax + 1) * (2 * bx + 1) * (2 * ay + 1) * (2 * by + 1))
                    out[tables.basis[ax, ay], tables.basis[bx, by], c] = scale * total(sums)
