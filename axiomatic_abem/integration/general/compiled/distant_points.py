"""Elements that lie so far from a point that one Gauss rule on each suffices."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner, kernel
from ...jit.lane_functions import Vector, dot, inverse_root, load_targets, minus, moved, vector, vectors
from ...jit.lanes import WIDTH, Lanes, below, if_below, lane, load, root, splat, store
from ...jit.scratch import new_doubles, new_integers
from ...jit.targets import Targets
from .charts import Charts
from .evaluation import BATCH, INVERSE_GRADIENT, NORMAL_PART, Batch, Evaluator, in_metric, new_batch, put_ray
from .gauss_rules import (
    ANCHOR,
    CENTRE,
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
from .products import NORMALS, Nodes, add_batch, clear, new_nodes, node, put_charges, put_vector

_SOURCES_AT_ONCE = 64  # Their nodes stay in the cache while all targets pass.


class _Sources(NamedTuple):
    """Each rule is placed on one when it is first needed, and kept."""

    shape: Shape
    densities: Array
    starts: Array  # [source, rule], or -1. A last row tells where the next rule goes.
    places: Array  # As those of ``Nodes``.
    charges: Array  # [density, part, point]
    last: Nodes  # Of the rule that was placed last.


class _Sums(NamedTuple):
    """For eight targets."""

    batch: Batch
    charges: Array  # [density, part, point of the batch]
    fields: Array  # [density, part, channel, lane]


@kernel
def fields(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, shape: Shape, elements: Array,
    densities: Array, targets: Targets, out: Array, close: Array,
) -> int:  # fmt: skip
    """Add to ``out[target, density, part, channel]`` for ``densities[element, density, function, real or imaginary]``.

    Pairs (target, element) that are too close are left out, and listed in ``close``. Return their number.
    """
    count, found, (_, number, parts, channels) = len(rules.counts), 0, out.shape
    room, largest = _SOURCES_AT_ONCE * rules.starts[count], rules.starts[count] - rules.starts[count - 1]
    starts, places = new_integers(_SOURCES_AT_ONCE + 1, count), new_doubles(2 * NORMALS, room)
    last = new_nodes(densities.shape[2], largest)
    sources = _Sources(shape, densities, starts, places, new_doubles(number, parts, room), last)
    sums = _Sums(
        new_batch(evaluator, BATCH), new_doubles(number, parts, BATCH), new_doubles(number, parts, channels, WIDTH)
    )
    points = new_doubles(7, WIDTH)
    for first in range(0, len(elements), _SOURCES_AT_ONCE):
        for s in range(_SOURCES_AT_ONCE + 1):
            for m in range(count):
                starts[s, m] = -1 if s < _SOURCES_AT_ONCE else 0
        for start in range(0, len(out), WIDTH):
            lanes, filled = load_targets(targets, start, points), 0
            clear(sums.fields)
            for s in range(min(_SOURCES_AT_ONCE, len(elements) - first)):
                j = elements[first + s]
                filled, is_close = _add_source(evaluator, rules, table, charts, sources, s, j, points, sums, filled)
                for k in range(lanes if below(0.5, is_close) else 0):
                    if lane(is_close, k):
                        close[found, 0], close[found, 1], found = start + k, j, found + 1
            add_batch(evaluator, sums.batch, sums.charges, filled, sums.fields)
            for k in range(lanes):
                for d in range(number):
                    for part in range(parts):
                        for c in range(channels):
                            out[start + k, d, part, c] += sums.fields[d, part, c, k]
    return found


@inner
def _add_source(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, sources: _Sources, s: int, j: int,
    points: Array, sums: _Sums, filled: int,
) -> tuple[int, Lanes]:  # fmt: skip
    """Return the length of the batch, and 1 for the targets that are too close."""
    anchors = minus(vectors(points, 0, 0), vector(table, j, ANCHOR))
    ray = in_metric(evaluator, minus(anchors, minus(vector(table, j, CENTRE), vectors(points, 3, 0))))
    distance, radius = root(dot(ray, ray)), splat(table[j, RADIUS])
    nearness, phase = nearness_at(radius, distance), table[j, WAVENUMBER] * radius
    served = is_served(rules, phase, nearness)
    if below(0.5, served):
        m = rule_for(rules, served * phase, served * nearness)
        if sources.starts[s, m] < 0:
            _place(evaluator, rules, m, table, charts, sources, s, j)
        nodes, scale = (sources.starts[s, m], sources.starts[s, m] + rules.counts[m]), served * table[j, MEASURE]
        if evaluator.formula == INVERSE_GRADIENT and len(sums.charges) == sums.charges.shape[1] == 1:
            _add_gradients(sources, nodes, off_singularity(ray, served, radius), evaluator.powers[0, 0] * scale, sums)
        else:
            filled = _queue(evaluator, sources, nodes, off_singularity(ray, served, radius), scale, sums, filled)
    return filled, if_below(distance - radius, rules.cutoff, 1 - served, 0.0)


@inlined
def _place(
    evaluator: Evaluator, rules: Rules, m: int, table: Array, charts: Charts | None, sources: _Sources, s: int, j: int
) -> None:
    sources.starts[s, m] = start = sources.starts[_SOURCES_AT_ONCE, 0]
    count = place_rule(evaluator, rules, m, table, charts, j, sources.shape, sources.last, 0)
    for p in range(0, count, WIDTH):
        put_vector(sources.places, 0, start + p, vectors(sources.last.places, 0, p))
        if evaluator.takes_normals:
            put_vector(sources.places, NORMALS, start + p, vectors(sources.last.places, NORMALS, p))
        put_charges(sources.densities[j], sources.last.tested, p, sources.charges, start + p)
    sources.starts[_SOURCES_AT_ONCE, 0] += count


@inlined
def _queue(
    evaluator: Evaluator, sources: _Sources, nodes: tuple[int, int], from_centre: Vector, scale: Lanes, sums: _Sums,
    filled: int,
) -> int:  # fmt: skip
    """Add the nodes to the batch. Return its new length."""
    for q in range(nodes[0], nodes[1]):
        if filled == BATCH:
            filled = add_batch(evaluator, sums.batch, sums.charges, filled, sums.fields)
        ray = minus(from_centre, node(sources.places, 0, q))
        put_ray(sums.batch, filled, ray)
        if evaluator.takes_normals:
            store(sums.batch.rays, (NORMAL_PART, filled), dot(ray, node(sources.places, NORMALS, q)))
        for d in range(len(sums.charges)):
            for part in range(sums.charges.shape[1]):
                store(sums.charges, (d, part, filled), sources.charges[d, part, q] * scale)
        filled += WIDTH
    return filled


@inlined
def _add_gradients(sources: _Sources, nodes: tuple[int, int], from_centre: Vector, scale: Lanes, sums: _Sums) -> None:
    """The sum of the charges times d / r^3."""
    total = splat(0.0), splat(0.0), splat(0.0)
    for q in range(nodes[0], nodes[1]):
        ray = minus(from_centre, node(sources.places, 0, q))
        inverse = inverse_root(dot(ray, ray))
        total = moved(total, (sources.charges[0, 0, q] * inverse) * (inverse * inverse), ray)
    for c in range(3):
        store(sums.fields, (0, 0, c, 0), load(sums.fields, (0, 0, c, 0)) + scale * total[c])
