"""Entries between triangles that touch or lie close: the closed form for one, under adapted rules on the other.

The potential of the inner triangle is analytic but for its corners and sides, its six *features*. A piece of the
outer triangle is halved until it is clear of them, and then gets as many Gauss points as its clearance demands.
"""

import math
from typing import NamedTuple

from .._types import Array
from .compiler import inlined, inner
from .lane_functions import Vector, accumulate, dot, minus, moved, vector, vectors
from .lanes import WIDTH, Lanes, greater, greatest, if_below, least, lesser, load, root, store, total
from .triangle_integrals import (
    ANCHOR,
    AREA,
    FRAME,
    NORMAL,
    OFFSET,
    RADIUS,
    SIDES,
    Triangles,
    basis_fields,
    corner,
    in_frame,
    polynomial,
)

BATCH, STACK = 1024, 256
_CLEAR = 1.25  # The least distance of a feature from the middle of a piece, in half widths.
_NEGLIGIBLE = 1e-8  # The share of the outer triangle below which a piece is not halved.
_PATIENCE = 100  # Boxes, before the outer triangle is cut along the shadows of the inner one's sides.


class Lines(NamedTuple):
    """Rules on (0, 1)."""

    gauss: Array  # [count, point, node or weight]
    reach: Array  # [degree, count]: the rule suffices beyond this many half lengths from the midpoint.
    graded: Array  # [point, node or weight], for a logarithm at 0.
    homogeneous: Array  # [corner, direction, row, column]: to and from the polynomials homogeneous about a corner.


class Scratch(NamedTuple):
    batch: Array  # [x, y or weight; point]: points of the outer triangle that wait to be evaluated.
    outlook: (
        Array  # [row, coordinate]: the outer frame's origin and axes and the derivative's direction, seen from within.
    )
    features: Array  # [start, tangent or length; feature], in the outer frame.
    boxes: Array
    pieces: Array
    fields: Array
    sums: Array  # [test, trial, lane]
    entry: Array  # [2, test, trial]: the result, and room to transform it.


class Job(NamedTuple):
    outer: int
    inner: int
    outer_size: int
    inner_size: int
    is_swapped: bool  # The outer triangle is the trial triangle.
    double: bool


@inner
def near_entry(
    triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, double: bool, i: int, j: int,
    tests: int, trials: int,
) -> None:  # fmt: skip
    """Leave the integrals in ``scratch.entry[0]``."""
    table, apex_i, apex_j = triangles.table, -1, -1
    for a in range(3):
        for b in range(3):
            if triangles.vertices[i, a] == triangles.vertices[j, b]:
                apex_i, apex_j = a, b
    straight, swapped = Job(i, j, tests, trials, False, double), Job(j, i, trials, tests, True, double)
    _clear(scratch.sums, tests, trials)
    if apex_i >= 0:
        _along_far_side(triangles, points, lines, scratch, straight, apex_i)
        _along_far_side(triangles, points, lines, scratch, swapped, apex_j)
    else:
        job = straight if table[i, RADIUS] <= table[j, RADIUS] else swapped
        if not _over_triangle(triangles, points, lines, scratch, job, 0):
            _clear(scratch.sums, tests, trials)
            _over_triangle(triangles, points, lines, scratch, job, 3)
    for a in range(tests):
        for b in range(trials):
            scratch.entry[0, a, b] = total(load(scratch.sums, (a, b, 0)))
    if apex_i >= 0:
        _divide_by_homogeneity(lines.homogeneous, apex_i, apex_j, 2 if double else 3, tests, trials, scratch.entry)


@inlined
def degree_of(size: int) -> int:
    return size // 3


@inlined
def _clear(sums: Array, tests: int, trials: int) -> None:
    for a in range(tests):
        for b in range(trials):
            store(sums, (a, b, 0), 0.0)


@inner
def _divide_by_homogeneity(
    bases: Array, apex_i: int, apex_j: int, base: int, tests: int, trials: int, entry: Array
) -> None:
    """Scaling both triangles about a shared corner scales the integral by a power, and moves only their far sides."""
    for direction in range(2):
        for a in range(tests):
            for b in range(trials):
                value = 0.0
                for c in range(tests):
                    for d in range(trials):
                        value += (
                            bases[apex_i, direction, a, c] * entry[direction, c, d] * bases[apex_j, direction, b, d]
                        )
                power = base + (a > 0) + (a > 2) + (b > 0) + (b > 2)
                entry[1 - direction, a, b] = value if direction else value / power


@inner
def _look(table: Array, job: Job, outlook: Array, features: Array) -> None:
    """Express each triangle in the other's frame."""
    i, j = job.outer, job.inner
    gap = minus(
        minus(vector(table, i, ANCHOR), vector(table, j, ANCHOR)),
        minus(vector(table, j, OFFSET), vector(table, i, OFFSET)),
    )
    outlook[0, 0], outlook[0, 1], outlook[0, 2] = in_frame(table, j, gap)
    outlook[1, 0], outlook[1, 1], outlook[1, 2] = in_frame(table, j, vector(table, i, FRAME))
    outlook[2, 0], outlook[2, 1], outlook[2, 2] = in_frame(table, j, vector(table, i, FRAME + 3))
    normal = in_frame(table, j, vector(table, i, NORMAL))
    outlook[3, 0], outlook[3, 1], outlook[3, 2] = normal if job.is_swapped else (0.0, 0.0, -1.0)
    for f in range(WIDTH):
        side, is_side = SIDES + 5 * (f % 3), 1.0 if 3 <= f < 6 else 0.0
        start = minus((table[j, side], table[j, side + 1], 0.0), vector(outlook, 0, 0))
        tangent = (is_side * table[j, side + 2], is_side * table[j, side + 3], 0.0)
        for axis, direction in enumerate((vector(outlook, 1, 0), vector(outlook, 2, 0), normal)):
            features[axis, f], features[3 + axis, f] = dot(start, direction), dot(tangent, direction)
        features[6, f] = is_side * table[j, side + 4]


@inlined
def _distances(features: Array, point: complex) -> Lanes:
    ray, tangent = minus((point.real, point.imag, 0.0), vectors(features, 0, 0)), vectors(features, 3, 0)
    ray = moved(ray, -lesser(greater(dot(ray, tangent), 0.0), load(features, (6, 0))), tangent)
    return root(dot(ray, ray) + 1e-200)


@inlined
def _approach(features: Array, step: complex) -> Lanes:
    """The part of the step that is not along each feature."""
    along = step.real * load(features, (3, 0)) + step.imag * load(features, (4, 0))
    across = _squared(step) - along * along
    return root(if_below(across, 1e-15 * _squared(step), 1e-300, across))


@inlined
def _count(reach: Array, degree: int, half_widths: float) -> int:
    count = 1
    while count + 1 < reach.shape[1] and half_widths < reach[degree, count]:
        count += 1
    return count


@inlined
def _point(table: Array, i: int, k: int) -> complex:
    x, y = corner(table, i, k)
    return complex(x, y)


@inlined
def _put(batch: Array, filled: int, point: complex, weight: float) -> None:
    batch[0, filled], batch[1, filled], batch[2, filled] = point.real, point.imag, weight


@inner
def _evaluate(triangles: Triangles, points: Array, scratch: Scratch, job: Job, filled: int) -> None:
    batch, outlook, fields = scratch.batch, scratch.outlook, scratch.fields
    for spare in range(filled, filled + WIDTH):
        _put(batch, spare, complex(batch[0, 0], batch[1, 0]), 0.0)
    for start in range(0, filled, WIDTH):
        x, y, weights = vectors(batch, 0, start)
        at: Vector = moved(moved(vector(outlook, 0, 0), x, vector(outlook, 1, 0)), y, vector(outlook, 2, 0))
        basis_fields(triangles.table, triangles.shapes, points, job.inner, job.inner_size, at, fields)
        for a in range(job.outer_size):
            tested = weights * polynomial(triangles.shapes, job.outer, a, job.outer_size, x, y)
            for b in range(job.inner_size):
                gradient = (load(fields, (1, b, 0)), load(fields, (2, b, 0)), load(fields, (3, b, 0)))
                field = dot(gradient, vector(outlook, 3, 0)) if job.double else load(fields, (0, b, 0))
                accumulate(scratch.sums, (b, a, 0) if job.is_swapped else (a, b, 0), tested * field)


@inner
def _along_far_side(triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, job: Job, apex: int) -> None:
    """Twice the outer triangle's area times the mean over its side opposite the apex."""
    table, features, stack, batch = triangles.table, scratch.features, scratch.boxes, scratch.batch
    _look(table, job, scratch.outlook, features)
    start, scale = _point(table, job.outer, apex + 1), 2 * table[job.outer, AREA]
    side = _point(table, job.outer, apex + 2) - start
    approach, filled = _approach(features, side), 0
    stack[0, 0], stack[0, 1], depth = 0.0, 1.0, 1
    for end in range(2):
        for k in range(3):
            if triangles.vertices[job.outer, (apex + 1 + end) % 3] == triangles.vertices[job.inner, k]:
                # From a shared corner, only the other corners and the opposite side limit the graded rule.
                here = start + end * side
                store(batch, (0, BATCH), _distances(features, here) / approach)
                limit = min(batch[0, BATCH + (k + 1) % 3], batch[0, BATCH + (k + 2) % 3])
                width = min(limit, batch[0, BATCH + 3 + (k + 1) % 3], 1.0) / 2
                stack[0, end] += (1 - 2 * end) * width
                for node in lines.graded:
                    _put(batch, filled, here + (1 - 2 * end) * width * node[0] * side, scale * width * node[1])
                    filled += 1
    while depth:
        depth -= 1
        low, high = stack[depth, 0], stack[depth, 1]
        if high - low < 1e-14:
            continue
        clearance = 2 * least(_distances(features, start + (low + high) / 2 * side) / approach) / (high - low)
        if clearance < _CLEAR and high - low > _NEGLIGIBLE:
            stack[depth, 1] = stack[depth + 1, 0] = (low + high) / 2
            stack[depth + 1, 1] = high
            depth += 2
            continue
        count = _count(lines.reach, degree_of(job.outer_size) + degree_of(job.inner_size) + 2, clearance)
        if filled + count > BATCH:
            _evaluate(triangles, points, scratch, job, filled)
            filled = 0
        for p in range(count):
            place = low + (high - low) * lines.gauss[count, p, 0]
            _put(batch, filled + p, start + place * side, scale * (high - low) * lines.gauss[count, p, 1])
        filled += count
    _evaluate(triangles, points, scratch, job, filled)


@inner
def _over_triangle(triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, job: Job, cuts: int) -> bool:
    """With ``cuts``, first cut along the inner sides' shadows. Without, give up once that seems the cheaper way."""
    table, features, pieces = triangles.table, scratch.features, scratch.pieces
    _look(table, job, scratch.outlook, features)
    depth = _push(
        pieces, 0, _point(table, job.outer, 0), _point(table, job.outer, 1), _point(table, job.outer, 2), cuts
    )
    while depth:
        depth -= 1
        a, b, c, left = pieces[depth, 0], pieces[depth, 1], pieces[depth, 2], int(pieces[depth, 3].real)
        if left > 0:
            depth = _cut(features, 2 + left, pieces, depth, a, b, c, left - 1)
            continue
        for _ in range(2):  # Put the shortest side opposite a.
            if _squared(c - b) > min(_squared(b - a), _squared(c - a)):
                a, b, c = b, c, a
        if _squared(b - a) < _squared(c - a):
            b, c = c, b
        if left == 0 and 3 * _squared(c - a) > _squared(b - a) and _cosine(a - c, b - c) < -0.5:
            # Boxes can follow a needle but not a cap, which is two needles.
            foot = a + (b - a) * (((c - a) * (b - a).conjugate()).real / _squared(b - a))
            depth = _push(pieces, _push(pieces, depth, a, foot, c, -1), foot, b, c, -1)
        elif (
            not _over_boxes(triangles, points, lines, scratch, job, a, b, c, 50 * _PATIENCE if cuts else _PATIENCE)
            and not cuts
        ):
            return False
    return True


@inlined
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _cosine(u: complex, v: complex) -> float:
    return (u * v.conjugate()).real / math.sqrt(_squared(u) * _squared(v))


@inner
def _push(pieces: Array, depth: int, a: complex, b: complex, c: complex, cuts: int) -> int:
    pieces[depth, 0], pieces[depth, 1], pieces[depth, 2], pieces[depth, 3] = a, b, c, cuts
    return depth + 1


@inner
def _cut(features: Array, f: int, pieces: Array, depth: int, a: complex, b: complex, c: complex, cuts: int) -> int:
    start, across = complex(features[0, f], features[1, f]), complex(features[3, f], -features[4, f])
    for _ in range(3):
        da, db, dc = ((a - start) * across).imag, ((b - start) * across).imag, ((c - start) * across).imag
        if da * db <= 0 and da * dc <= 0 and db * dc >= 0 and min(abs(da), abs(db + dc)) > 1e-12 * abs(da - db - dc):
            p, q = a + (b - a) * (da / (da - db)), a + (c - a) * (da / (da - dc))
            return _push(pieces, _push(pieces, _push(pieces, depth, a, p, q, cuts), p, b, c, cuts), p, c, q, cuts)
        a, b, c = b, c, a
    return _push(pieces, depth, a, b, c, cuts)


@inner
def _over_boxes(
    triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, job: Job, a: complex, b: complex, c: complex,
    patience: int,
) -> bool:  # fmt: skip
    """The triangle is a + s (b - a + t (c - b)) over the unit square. Return whether the patience sufficed."""
    features, stack, batch, gauss = scratch.features, scratch.boxes, scratch.batch, lines.gauss
    jacobian, degree = abs(((b - a) * (c - b).conjugate()).imag), degree_of(job.outer_size)
    smallest = _NEGLIGIBLE * triangles.table[job.outer, AREA]
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], depth, filled = 0.0, 0.0, 1.0, 1.0, 1, 0
    while depth and jacobian > 1e-6 * smallest:
        depth -= 1
        patience -= 1
        s, t, ds, dt = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        ray, middle = b - a + (t + dt / 2) * (c - b), s + ds / 2
        distances = _distances(features, a + middle * ray)
        radial, sideways = _approach(features, ds / 2 * ray), _approach(features, dt / 2 * (s + 0.75 * ds) * (c - b))
        clear_s, clear_t = least((distances - sideways) / radial), least((distances - radial) / sideways)
        if min(clear_s, clear_t) < _CLEAR and jacobian * middle * ds * dt > smallest and patience > 0:
            axis = 0 if greatest(radial / distances) > greatest(sideways / distances) else 1
            stack[depth, 2 + axis] /= 2
            for k in range(4):
                stack[depth + 1, k] = stack[depth, k]
            stack[depth + 1, axis] += stack[depth, 2 + axis]
            depth += 2
            continue
        m, n = _count(lines.reach, degree + 1, max(clear_s, _CLEAR)), _count(lines.reach, degree, max(clear_t, _CLEAR))
        if filled + m * n > BATCH:
            _evaluate(triangles, points, scratch, job, filled)
            filled = 0
        for q in range(n):
            ray, weight = b - a + (t + dt * gauss[n, q, 0]) * (c - b), jacobian * ds * dt * gauss[n, q, 1]
            for p in range(m):
                place = s + ds * gauss[m, p, 0]
                _put(batch, filled + p, a + place * ray, weight * place * gauss[m, p, 1])
            filled += m
    _evaluate(triangles, points, scratch, job, filled)
    return patience > 0
