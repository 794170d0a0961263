"""Triangles that share a corner: homogeneity about it leaves integrals along the two far sides."""

from ..._util.types import Array
from ..jit.compiler import inner, outlined
from ..jit.lane_functions import accumulate
from ..jit.lanes import WIDTH, least, load, splat, store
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

_MOST_HALVINGS = 400  # Grading toward all six features, down to the share NEGLIGIBLE, needs fewer.


@outlined
def along_far_side(triangles: Triangles, points: Array, lines: Lines, scratch: Scratch, job: Job, apex: int) -> None:
    """Twice the outer triangle's area times the mean over its side opposite the apex."""
    table, features, stack, batch = triangles.table, scratch.features, scratch.boxes, scratch.batch
    place_outer(table, job, scratch.placement, features)
    start, scale = plane_corner(table, job.outer, apex + 1), 2 * table[job.outer, AREA]
    side = plane_corner(table, job.outer, apex + 2) - start
    approach, filled = approach_to(features, side), 0
    stack[0, 0], stack[0, 1], depth, budget = 0.0, 1.0, 1, _MOST_HALVINGS
    for end in range(2):
        for k in range(3):
            if triangles.vertices[job.outer, (apex + 1 + end) % 3] == triangles.vertices[job.inner, k]:
                # From a shared corner, only the other corners and the opposite side limit the graded rule.
                here = start + end * side
                store(batch, (0, BATCH), distances_to(features, here) / approach)
                limit = min(batch[0, BATCH + (k + 1) % 3], batch[0, BATCH + (k + 2) % 3])
                width = min(limit, batch[0, BATCH + 3 + (k + 1) % 3], 1.0) / 2
                stack[0, end] += (1 - 2 * end) * width
                for p in range(len(lines.graded)):
                    step = (1 - 2 * end) * width * lines.graded[p, 0]
                    put_point(batch, filled, here + step * side, scale * width * lines.graded[p, 1])
                    filled += 1
    while depth:
        depth -= 1
        low, high = stack[depth, 0], stack[depth, 1]
        if high - low < 1e-14:
            continue
        clearance = 2 * least(distances_to(features, start + (low + high) / 2 * side) / approach) / (high - low)
        if clearance < LEAST_CLEARANCE and high - low > NEGLIGIBLE and budget > 0:
            budget -= 1
            stack[depth, 1] = stack[depth + 1, 0] = (low + high) / 2
            stack[depth + 1, 1] = high
            depth += 2
            continue
        count = rule_for(lines.reach, degree_of(job.outer_size) + degree_of(job.inner_size) + 2, clearance)
        if filled + count > BATCH:
            evaluate(triangles, points, scratch, job, filled)
            filled = 0
        for p in range(count):
            place = low + (high - low) * lines.gauss[count, p, 0]
            put_point(batch, filled + p, start + place * side, scale * (high - low) * lines.gauss[count, p, 1])
        filled += count
    evaluate(triangles, points, scratch, job, filled)


@inner
def integrate_over_scales(lines: Lines, apex_i: int, apex_j: int, tests: int, trials: int, entry: Array) -> None:
    """From the far sides' integrals in ``entry[1]`` to the whole in ``entry[0]``.

    Scaling both triangles about a shared corner scales the kernel by a power, and moves only their far sides.
    """
    for a in range(tests):
        for b in range(0, trials, WIDTH):
            store(entry, (0, a, b), 0.0)
    for s in range(len(lines.radial)):
        for a in range(tests):
            for b in range(0, trials, WIDTH):
                row = splat(0.0)
                for c in range(tests):
                    row += lines.scalings[apex_i, s, c, a] * load(entry, (1, c, b))
                store(entry, (2, 0, b), lines.radial[s] * row)
            for b in range(0, trials, WIDTH):
                for c in range(trials):
                    accumulate(entry, (0, a, b), entry[2, 0, c] * load(lines.scalings, (apex_j, s, c, b)))
