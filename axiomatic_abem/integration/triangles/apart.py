"""Entries between triangles that lie apart, by a Gauss rule on each. Pairs that need the same two rules go together.

In units of the distance of the centroids, two points differ by e + u - v, where the unit vector e joins the centroids.
Its square is 1 + u . (u + 2 e) + v . (v - 2 e) - 2 u . v. What the kernel has beyond its value at the centroids is
summed in singles.
"""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, kernel
from ..jit.lane_functions import (
    Vector,
    accumulate,
    dot,
    in_singles,
    inverse_root,
    inverse_root_less_one,
    minus,
    moved,
    times,
    vectors,
)
from ..jit.lanes import WIDTH, count_below, lane, load, narrowed, store, widened
from ..jit.scratch import new_doubles, new_integers, new_singles
from ..jit.targets import FACTOR_IN_SPACE
from .integrals import AREA, AXES, NORMAL, RADIUS, Rules, are_coplanar, between_centroids, degree_of

# The rows of a batch: from the trial centroid to the test one, both axes, the trial normal, the areas' product.
_CENTRES, _TEST_AXES, _TRIAL_AXES, _NORMAL, _AREAS, _ROWS = 0, 3, 9, 15, 18, 19
_SQUARE, _RISE = range(2)  # At each test point: u . (u + 2 e), and n . u.


class _Queues(NamedTuple):
    """One for each pair of rules."""

    lengths: Array
    places: Array  # [test rule, trial rule, lane, row or column]
    batches: Array  # [test rule, trial rule, row, lane]


class _Scratch(NamedTuple):
    """All in singles."""

    of_test: Array  # [square or rise, point, lane]
    values: Array  # [pair of points, lane]
    sums: Array  # [test function, trial function, lane]


@kernel
def entries(table: Array, rules: Rules, double: bool, rows: Array, columns: Array, pairs: Array, out: Array) -> int:
    """``pairs`` has rows of places in ``rows`` and ``columns``. Those that lie too close for any rule move to its
    front; return their number."""
    kinds, most = rules.points.shape[:2]
    queues = _Queues(
        new_integers(kinds, kinds), new_integers(kinds, kinds, WIDTH, 2), new_doubles(kinds, kinds, _ROWS, WIDTH)
    )
    scratch = _Scratch(
        new_singles(2, most, WIDTH),
        new_singles(most * most, WIDTH),
        new_singles(out.shape[1], out.shape[2], WIDTH),
    )
    return _integrate_by_rule(table, rules, double, rows, columns, pairs, queues, scratch, out)


@inner
def _integrate_by_rule(
    table: Array, rules: Rules, double: bool, rows: Array, columns: Array, pairs: Array, queues: _Queues,
    scratch: _Scratch, out: Array,
) -> int:  # fmt: skip
    tests, trials, kinds = out.shape[1], out.shape[2], len(rules.counts)
    waiting, places, batches = queues
    found = 0
    for m in range(kinds):
        for n in range(kinds):
            waiting[m, n] = 0
    for k in range(len(pairs)):
        r, c = pairs[k, 0], pairs[k, 1]
        i, j = rows[r], columns[c]
        centres = between_centroids(table, i, j)
        distance = math.sqrt(dot(centres, centres))
        if double and are_coplanar(table, i, j):
            for a in range(tests):
                for b in range(trials):
                    out[r, a, b, c] = 0.0
            continue
        m = count_below(distance - table[j, RADIUS], table[i, RADIUS] * load(rules.reach, (degree_of(tests), 0)))
        n = count_below(distance - table[i, RADIUS], table[j, RADIUS] * load(rules.reach, (degree_of(trials), 0)))
        if max(m, n) == kinds:
            pairs[found, 0], pairs[found, 1], found = r, c, found + 1
            continue
        slot = waiting[m, n]
        places[m, n, slot, 0], places[m, n, slot, 1], waiting[m, n] = r, c, (slot + 1) & (WIDTH - 1)
        _enter(table, i, j, centres, batches[m, n], slot)
        if slot + 1 == WIDTH:
            _integrate(rules, double, m, n, batches[m, n], places[m, n], WIDTH, scratch, out)
    for m in range(kinds):
        for n in range(kinds):
            if waiting[m, n]:
                for row in range(_ROWS):  # Spare lanes must hold ordinary numbers, or they are slow.
                    for slot in range(waiting[m, n], WIDTH):
                        batches[m, n, row, slot] = batches[m, n, row, 0]
                _integrate(rules, double, m, n, batches[m, n], places[m, n], waiting[m, n], scratch, out)
    return found


@inlined
def _enter(table: Array, i: int, j: int, centres: Vector, batch: Array, slot: int) -> None:
    batch[_CENTRES, slot], batch[_CENTRES + 1, slot], batch[_CENTRES + 2, slot] = centres
    for k in range(6):
        batch[_TEST_AXES + k, slot], batch[_TRIAL_AXES + k, slot] = table[i, AXES + k], table[j, AXES + k]
    for k in range(3):
        batch[_NORMAL + k, slot] = table[j, NORMAL + k]
    batch[_AREAS, slot] = table[i, AREA] * table[j, AREA]


@inner
def _integrate(
    rules: Rules, double: bool, m: int, n: int, batch: Array, places: Array, count: int, scratch: _Scratch, out: Array,
) -> None:  # fmt: skip
    """Rule m on the test triangles and rule n on the trial ones, for the first ``count`` lanes."""
    points, tests, trials = rules.singles, out.shape[1], out.shape[2]
    (of_test, values, sums), width = scratch, rules.counts[m]
    centres, normal = vectors(batch, _CENTRES, 0), vectors(batch, _NORMAL, 0)
    inverse = inverse_root(dot(centres, centres))
    a1, a2 = times(inverse, vectors(batch, _TEST_AXES, 0)), times(inverse, vectors(batch, _TEST_AXES + 3, 0))
    height, rise_1, rise_2 = inverse * dot(normal, centres), narrowed(dot(normal, a1)), narrowed(dot(normal, a2))
    twice_e, u1, u2 = in_singles(times(2 * inverse, centres)), in_singles(a1), in_singles(a2)
    v1 = in_singles(times(inverse, vectors(batch, _TRIAL_AXES, 0)))
    v2 = in_singles(times(inverse, vectors(batch, _TRIAL_AXES + 3, 0)))
    for p in range(rules.counts[m]):
        u = moved(times(points[m, p, 0], u1), points[m, p, 1], u2)
        store(of_test, (_SQUARE, p, 0), dot(u, u) + dot(u, twice_e))
        store(of_test, (_RISE, p, 0), points[m, p, 0] * rise_1 + points[m, p, 1] * rise_2)

    # Short passes let the processor overlap many points.
    for q in range(rules.counts[n]):
        v = moved(times(points[n, q, 0], v1), points[n, q, 1], v2)
        of_trial, by_x, by_y = dot(v, minus(v, twice_e)), -2 * dot(u1, v), -2 * dot(u2, v)
        for p in range(width):
            store(
                values,
                (q * width + p, 0),
                load(of_test, (_SQUARE, p, 0)) + of_trial + points[m, p, 0] * by_x + points[m, p, 1] * by_y,
            )
    for k in range(rules.counts[n] * width):
        store(values, (k, 0), inverse_root_less_one(load(values, (k, 0))))
    for q in range(rules.counts[n] if double else 0):
        for p in range(width):
            excess, rise = load(values, (q * width + p, 0)), load(of_test, (_RISE, p, 0))
            store(values, (q * width + p, 0), (narrowed(height) + rise) * excess * (3 + excess * (3 + excess)) + rise)
    for a in range(tests):
        for b in range(trials):
            store(sums, (a, b, 0), 0.0)
        for q in range(rules.counts[n]):
            tested = narrowed(0.0)
            for p in range(width):
                tested += points[m, p, 2 + a] * load(values, (q * width + p, 0))
            for b in range(trials):
                accumulate(sums, (a, b, 0), tested * points[n, q, 2 + b])

    scale = FACTOR_IN_SPACE * load(batch, (_AREAS, 0)) * (inverse * inverse if double else inverse)
    for a in range(tests):
        for b in range(trials):
            entry = scale * widened(load(sums, (a, b, 0)))
            if a + b == 0:  # The other basis functions have mean zero.
                entry += scale * height if double else scale
            for k in range(count):
                out[places[k, 0], a, b, places[k, 1]] = lane(entry, k)
