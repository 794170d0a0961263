"""Galerkin entries of V and K between triangles: each pair gets the cheapest method that is accurate for it."""

import numpy as np

from ..._types import Array
from ..compiler import inlined, kernel
from ..kinds import FACTOR_IN_SPACE
from ..lane_functions import Vector, dot, inverse_root, minus, moved, vector, vectors
from ..lanes import WIDTH, Lanes, greater, greatest, if_below, lane, least, lesser, load, magnitude, store
from .expansions import double_layer_means, single_layer_mean
from .far import means_by_gauss
from .features import BATCH, STACK, Lines, Scratch, degree_of
from .integrals import (
    ANCHOR,
    AREA,
    AXES,
    CENTRE,
    FAR_COLUMNS,
    NORMAL,
    RADIUS,
    Rules,
    Triangles,
    rule_for,
)
from .near import near_entry

_TILE = 128  # Columns that stay in the first cache while the rows pass.


@kernel
def block(
    triangles: Triangles,
    rules: Rules,
    lines: Lines,
    double: bool,
    rows: Array,
    columns: Array,
    counts: Array,
    out: Array,
) -> int:
    """Entries of V, or of K if ``double``, between ``rows[r]`` and the first ``counts[r]`` of ``columns``.

    Return the work of the adaptive rules, in points.
    """
    table, reach, tests, trials = triangles.table, rules.reach, out.shape[1], out.shape[2]
    test_degree, trial_degree, last = degree_of(tests), degree_of(trials), reach.shape[1] - 1
    expands = tests == 1 and trials <= (3 if double else 1)
    tile, means = np.empty((FAR_COLUMNS, _TILE)), np.empty((tests, trials, WIDTH))
    work, own = np.empty((2, rules.points.shape[1], WIDTH)), np.empty((len(rows), last + 1, rules.points.shape[1], 3))
    scratch = Scratch(
        np.empty((3, BATCH + WIDTH)), np.empty((4, 3)), np.empty((7, WIDTH)), np.empty((STACK, 4)),
        np.empty((STACK, 4), np.complex128), np.empty((8, 6, WIDTH)), np.empty((6, 6, WIDTH)), np.empty((2, 6, 6)),
        np.zeros(1, np.int64),
    )  # fmt: skip
    width = 0
    for r, i in enumerate(rows):
        width = max(width, counts[r])
        _place_points(table, i, rules, own, r)

    for start in range(0, width, _TILE):
        for t in range(min(_TILE, width - start + WIDTH)):
            j = columns[min(start + t, width - 1)]
            for k in range(FAR_COLUMNS):
                tile[k, t] = table[j, k]
        for r, i in enumerate(rows):
            radius, ours = table[i, RADIUS], own[r]
            for t in range(0, min(_TILE, counts[r] - start), WIDTH):
                column, count = start + t, min(WIDTH, counts[r] - start - t)
                anchors = minus(vector(table, i, ANCHOR), vectors(tile, ANCHOR, t))
                centres = minus(anchors, minus(vectors(tile, CENTRE, t), vector(table, i, CENTRE)))
                squared = greater(dot(centres, centres), 1e-200)
                inverse, radii = inverse_root(squared), load(tile, (RADIUS, t))
                scale = FACTOR_IN_SPACE * table[i, AREA] * load(tile, (AREA, t))
                if expands and greatest((radius + radii) * inverse) * rules.expansion_reach < 1:
                    if not double:
                        store(means, (0, 0, 0), single_layer_mean(table, i, tile, t, centres, inverse))
                    elif greatest(_off_plane(table, i, tile, t, centres, inverse)):
                        double_layer_means(table, i, tile, t, centres, inverse, rules.linear, means)
                    else:
                        for b in range(trials):
                            store(means, (0, b, 0), 0.0)
                    for b in range(trials):
                        _write(out, r, 0, b, column, count, scale * load(means, (0, b, 0)))
                    continue

                clear_i, clear_j = (squared * inverse - radii) * (1 / radius), (squared * inverse - radius) / radii
                margin = lesser(clear_i - reach[test_degree, last], clear_j - reach[trial_degree, last])
                counted = _off_plane(table, i, tile, t, centres, inverse) if double else 1 + 0 * radii
                by_gauss = if_below(margin, 0.0, 0.0, counted)
                if greatest(by_gauss):
                    rule_i = rule_for(reach, test_degree, least(if_below(0.0, by_gauss, clear_i, 1e300)))
                    rule_j = rule_for(reach, trial_degree, least(if_below(0.0, by_gauss, clear_j, 1e300)))
                    means_by_gauss(rules, double, rule_i, rule_j, ours, tile, t, centres, tests, trials, work, means)
                for a in range(tests):
                    for b in range(trials):
                        _write(
                            out, r, a, b, column, count, if_below(0.0, by_gauss, scale * load(means, (a, b, 0)), 0.0)
                        )
                for k in range(count if greatest(counted - by_gauss) else 0):
                    if lane(counted - by_gauss, k):
                        near_entry(
                            triangles, rules.points, lines, scratch, double, i, columns[column + k], tests, trials
                        )
                        for a in range(tests):
                            for b in range(trials):
                                out[r, a, b, column + k] = FACTOR_IN_SPACE * scratch.entry[0, a, b]
    return int(scratch.work[0])


@inlined
def _place_points(table: Array, i: int, rules: Rules, own: Array, r: int) -> None:
    for rule in range(own.shape[1]):
        for p in range(rules.counts[rule]):
            point = moved((0.0, 0.0, 0.0), rules.points[rule, p, 0], vector(table, i, AXES))
            point = moved(point, rules.points[rule, p, 1], vector(table, i, AXES + 3))
            own[r, rule, p, 0], own[r, rule, p, 1], own[r, rule, p, 2] = point


@inlined
def _off_plane(table: Array, i: int, tile: Array, t: int, centres: Vector, inverse: Lanes) -> Lanes:
    """Zero where triangle i lies in the other's plane, so that K vanishes, and else one."""
    normals = vectors(tile, NORMAL, t)
    tilt = magnitude(dot(normals, vector(table, i, AXES))) + magnitude(dot(normals, vector(table, i, AXES + 3)))
    height = magnitude(dot(normals, centres)) * inverse
    return if_below(height + tilt * (1 / table[i, RADIUS]), 1e-12, 0.0, 1.0)


@inlined
def _write(out: Array, r: int, a: int, b: int, column: int, count: int, values: Lanes) -> None:
    if count == WIDTH:
        store(out, (r, a, b, column), values)
    else:
        for k in range(count):
            out[r, a, b, column + k] = lane(values, k)
