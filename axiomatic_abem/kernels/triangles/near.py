"""Entries between triangles that touch or lie close."""

from ..._types import Array
from ..compiler import inlined, inner
from ..lanes import load, store, total
from .close import over_triangle
from .features import Job, Lines, Scratch
from .integrals import RADIUS, Triangles
from .touching import along_far_side, divide_by_homogeneity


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
        along_far_side(triangles, points, lines, scratch, straight, apex_i)
        along_far_side(triangles, points, lines, scratch, swapped, apex_j)
    else:
        job = straight if table[i, RADIUS] <= table[j, RADIUS] else swapped
        if not over_triangle(triangles, points, lines, scratch, job, 0):
            _clear(scratch.sums, tests, trials)
            over_triangle(triangles, points, lines, scratch, job, 3)
    for a in range(tests):
        for b in range(trials):
            scratch.entry[0, a, b] = total(load(scratch.sums, (a, b, 0)))
    if apex_i >= 0:
        divide_by_homogeneity(lines.homogeneous, apex_i, apex_j, 2 if double else 3, tests, trials, scratch.entry)


@inlined
def _clear(sums: Array, tests: int, trials: int) -> None:
    for a in range(tests):
        for b in range(trials):
            store(sums, (a, b, 0), 0.0)
