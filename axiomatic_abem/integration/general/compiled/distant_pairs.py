"""Elements that lie so far from each other that one Gauss rule on each suffices."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, kernel
from ...jit.lane_functions import dot, minus, vector, vectors
from ...jit.lanes import WIDTH, Lanes, below, if_below, lane, load, root, splat, store
from ...jit.scratch import new_doubles, new_integers
from .charts import Charts
from .evaluation import BATCH, Batch, Evaluator, in_metric, new_batch
from .gauss_rules import (
    ANCHOR,
    CENTRE,
    COLUMNS,
    MEASURE,
    RADIUS,
    WAVENUMBER,
    Rules,
    Shape,
    is_served,
    nearness_at,
    off_singularity,
    place_rule,
    rule_for,
)
from .products import NORMALS, Nodes, add_products, clear, new_nodes


class _Rows(NamedTuple):
    """The test elements. Each rule is placed on one when it is first needed, and kept."""

    shape: Shape
    nodes: Nodes
    starts: Array  # [row, rule], or -1. A last row tells where the next rule goes.


class _Tile(NamedTuple):
    """Eight trial elements, one in each lane."""

    shape: Shape
    elements: Array
    table: Array  # [column, lane]
    is_placed: Array  # For each rule.
    nodes: Nodes
    apart: Nodes  # Those of one rule, element after element.


@kernel
def entries(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, shapes: tuple[Shape, Shape], rows: Array,
    columns: Array, counts: Array, out: Array, close: Array,
) -> int:  # fmt: skip
    """Write ``out[r, channel, test, trial, c]`` for the first ``counts[r]`` columns c, eight at a time.

    Pairs (r, c) that are too close get zero, and are listed in ``close``. Return their number.
    """
    count, found, widest = len(rules.counts), 0, 0
    total, largest = rules.starts[count], rules.starts[count] - rules.starts[count - 1]
    tests = _Rows(shapes[0], new_nodes(out.shape[2], len(rows) * total), new_integers(len(rows) + 1, count))
    nodes, apart = new_nodes(out.shape[3], WIDTH * total), new_nodes(out.shape[3], WIDTH * largest)
    tile = _Tile(shapes[1], new_integers(WIDTH), new_doubles(COLUMNS, WIDTH), new_integers(count), nodes, apart)
    batch = new_batch(evaluator, max(BATCH, WIDTH * largest))
    sums = new_doubles(out.shape[1], out.shape[2], out.shape[3], WIDTH)
    for r in range(len(rows)):
        widest = max(widest, counts[r])
        for m in range(count):
            tests.starts[r, m] = -1
    tests.starts[len(rows), 0] = 0
    for t in range(0, widest, WIDTH):
        for m in range(count):
            tile.is_placed[m] = 0
        for k in range(WIDTH):
            tile.elements[k] = columns[min(t + k, widest - 1)]
            for column in range(COLUMNS):
                tile.table[column, k] = table[tile.elements[k], column]
        for r in range(len(rows)):
            if t < counts[r]:
                scale, is_close = _integrate(evaluator, rules, table, charts, r, rows[r], tests, tile, batch, sums)
                _write(sums, scale, r, t, min(WIDTH, counts[r] - t), out)
                for k in range(min(WIDTH, counts[r] - t) if below(0.5, is_close) else 0):
                    if lane(is_close, k):
                        close[found, 0], close[found, 1], found = r, t + k, found + 1
    return found


@inlined
def _integrate(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, r: int, i: int, tests: _Rows, tile: _Tile,
    batch: Batch, sums: Array,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """Element i with the tile's. Return the factors of the sums, and 1 for the pairs that are too close."""
    anchors = minus(vector(table, i, ANCHOR), vectors(tile.table, ANCHOR, 0))
    centres = in_metric(evaluator, minus(anchors, minus(vectors(tile.table, CENTRE, 0), vector(table, i, CENTRE))))
    distance, radius, radii = root(dot(centres, centres)), splat(table[i, RADIUS]), load(tile.table, (RADIUS, 0))
    of_test, of_trial = nearness_at(radius, distance - radii), nearness_at(radii, distance - radius)
    phase, phases = table[i, WAVENUMBER] * radius, load(tile.table, (WAVENUMBER, 0)) * radii
    served = is_served(rules, phase, of_test) * is_served(rules, phases, of_trial)
    clear(sums)
    if below(0.5, served):
        m, n = rule_for(rules, served * phase, served * of_test), rule_for(rules, served * phases, served * of_trial)
        if tests.starts[r, m] < 0:
            last = len(tests.starts) - 1
            tests.starts[r, m] = start = tests.starts[last, 0]
            tests.starts[last, 0] = place_rule(evaluator, rules, m, table, charts, i, tests.shape, tests.nodes, start)
        if not tile.is_placed[n]:
            _place_tile(evaluator, rules, n, table, charts, tile)
        points, shift = (
            (tests.starts[r, m], tests.starts[r, m] + rules.counts[m]),
            off_singularity(centres, served, radius + radii),
        )
        first, width = WIDTH * rules.starts[n], WIDTH * rules.counts[n]
        add_products(evaluator, tests.nodes, points, tile.nodes, first, width, shift, batch, sums, False)
    is_close = if_below(distance - radius - radii, rules.cutoff, 1 - served, 0.0)
    return served * table[i, MEASURE] * load(tile.table, (MEASURE, 0)), is_close


@inlined
def _place_tile(evaluator: Evaluator, rules: Rules, n: int, table: Array, charts: Charts | None, tile: _Tile) -> None:
    room, tile.is_placed[n] = rules.starts[n + 1] - rules.starts[n], 1
    for k in range(WIDTH):
        place_rule(evaluator, rules, n, table, charts, tile.elements[k], tile.shape, tile.apart, k * room)
    for row in range(2 * NORMALS if evaluator.takes_normals else NORMALS):
        _interleave(tile.apart.places, row, room, rules.counts[n], tile.nodes.places, WIDTH * rules.starts[n])
    for row in range(len(tile.nodes.tested)):
        _interleave(tile.apart.tested, row, room, rules.counts[n], tile.nodes.tested, WIDTH * rules.starts[n])


@inlined
def _interleave(apart: Array, row: int, room: int, count: int, out: Array, start: int) -> None:
    for q in range(count):
        for k in range(WIDTH):
            out[row, start + WIDTH * q + k] = apart[row, k * room + q]


@inlined
def _write(sums: Array, scale: Lanes, r: int, t: int, count: int, out: Array) -> None:
    for c in range(out.shape[1]):
        for a in range(out.shape[2]):
            for b in range(out.shape[3]):
                values = scale * load(sums, (c, a, b, 0))
                if count == WIDTH:
                    store(out, (r, c, a, b, t), values)
                for k in range(count % WIDTH):
                    out[r, c, a, b, t + k] = lane(values, k)
