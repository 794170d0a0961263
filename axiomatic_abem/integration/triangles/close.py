"""Triangles that lie close but do not touch: boxes on the smaller one."""

import math

from ..._util.types import Array
from ..jit.compiler import inlined, inner, outlined
from ..jit.elementary import squared
from ..jit.lanes import greater, greatest, least
from .features import (
    BATCH,
    LEAST_CLEARANCE,
    NEGLIGIBLE,
    Job,
    Lines,
    Scratch,
    approach_to,
    distances_to,
    evaluate,
    place_outer,
    plane_corner,
    put_point,
)
from .integrals import AREA, Triangles, degree_of, rule_for

# A triangle that needs more boxes than the first number is cut along the projections of the inner one's sides. The
# second number bounds the work for each of its pieces.
_MOST_BOXES, _MOST_BOXES_AFTER_CUTS = 100, 5000


@outlined
def over_triangle(triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, job: Job, cuts: int) -> bool:
    """First cut along the projections of ``cuts`` inner sides. With none, return False if the boxes run out."""
    table, features, pieces = triangles.table, scratch.features, scratch.pieces
    place_outer(table, job, scratch.placement, features)
    a, b, c = plane_corner(table, job.outer, 0), plane_corner(table, job.outer, 1), plane_corner(table, job.outer, 2)
    depth, budget = _push(pieces, 0, a, b, c, cuts), _MOST_BOXES_AFTER_CUTS if cuts else _MOST_BOXES
    while depth:
        depth -= 1
        a, b, c, left = pieces[depth, 0], pieces[depth, 1], pieces[depth, 2], int(pieces[depth, 3].real)
        if left > 0:
            depth = _cut(features, 2 + left, pieces, depth, a, b, c, left - 1)
            continue
        for _ in range(2):  # Put the shortest side opposite a.
            if squared(c - b) > min(squared(b - a), squared(c - a)):
                a, b, c = b, c, a
        if squared(b - a) < squared(c - a):
            b, c = c, b
        if left == 0 and 3 * squared(c - a) > squared(b - a) and _cosine(a - c, b - c) < -0.5:
            # Boxes suit one small angle, but not an angle above 120 degrees. So split there, along the height.
            foot = a + (b - a) * (((c - a) * (b - a).conjugate()).real / squared(b - a))
            depth = _push(pieces, _push(pieces, depth, a, foot, c, -1), foot, b, c, -1)
        elif not _over_boxes(triangles, points, lines, scratch, job, a, b, c, budget) and not cuts:
            return False
    return True


@inlined
def _cosine(u: complex, v: complex) -> float:
    return (u * v.conjugate()).real / math.sqrt(squared(u) * squared(v))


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
    budget: int,
) -> bool:  # fmt: skip
    """The triangle is a + s (b - a + t (c - b)) over the unit square. Return whether the budget of boxes sufficed."""
    features, stack, batch, gauss = scratch.features, scratch.boxes, scratch.batch, lines.gauss
    jacobian, degree = abs(((b - a) * (c - b).conjugate()).imag), degree_of(job.outer_size)
    smallest = NEGLIGIBLE * triangles.table[job.outer, AREA]
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], depth, filled = 0.0, 0.0, 1.0, 1.0, 1, 0
    while depth and jacobian > 1e-6 * smallest:
        depth -= 1
        budget -= 1
        s, t, ds, dt = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        ray, middle = b - a + (t + dt / 2) * (c - b), s + ds / 2
        distances = distances_to(features, a + middle * ray)
        twist = approach_to(features, ds / 2 * dt / 2 * (c - b))  # Only the middle ray can be parallel to a side.
        radial = greater(approach_to(features, ds / 2 * ray), twist)
        sideways = approach_to(features, dt / 2 * (s + ds) * (c - b))  # At the box's wide end.
        clear_s, clear_t = least((distances - sideways) / radial), least((distances - radial) / sideways)
        if min(clear_s, clear_t) < LEAST_CLEARANCE and jacobian * middle * ds * dt > smallest and budget > 0:
            axis = 0 if greatest(radial / distances) > greatest(sideways / distances) else 1
            stack[depth, 2 + axis] /= 2
            for k in range(4):
                stack[depth + 1, k] = stack[depth, k]
            stack[depth + 1, axis] += stack[depth, 2 + axis]
            depth += 2
            continue
        m = rule_for(lines.reach, degree + 1, max(clear_s, LEAST_CLEARANCE))
        n = rule_for(lines.reach, degree, max(clear_t, LEAST_CLEARANCE))
        if filled + m * n > BATCH:
            evaluate(triangles, points, scratch, job, filled)
            filled = 0
        for q in range(n):
            ray, weight = b - a + (t + dt * gauss[n, q, 0]) * (c - b), jacobian * ds * dt * gauss[n, q, 1]
            for p in range(m):
                place = s + ds * gauss[m, p, 0]
                put_point(batch, filled + p, a + place * ray, weight * place * gauss[m, p, 1])
            filled += m
    evaluate(triangles, points, scratch, job, filled)
    return budget > 0
