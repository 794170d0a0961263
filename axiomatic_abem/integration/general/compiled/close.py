"""The means over pairs of patches and over cones.

In a cone, a pair of points is (1 - t) times a point of the apex plus t times a pair of points of the patches. So x - y
is t times a difference between the patches, which lie apart. The singularity is in t alone, and a rule takes it.
On curved elements the same holds in local coordinates, and x - y is t times a smooth function.
"""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner, kernel
from ...jit.lane_functions import minus, moved, times, vector
from ...jit.lanes import WIDTH, load, splat, total
from ...jit.scratch import new_doubles
from .charts import Charts, apply_factors, expand, frame_at, unit_normal
from .evaluation import BATCH, Batch, Evaluator, in_metric, new_batch
from .gauss_rules import Shape, level_for
from .patches import (
    BOX_COLUMNS,
    COUNTS,
    FARTHEST,
    LOCAL,
    NEAREST,
    NO_APEX,
    PHASE,
    START,
    TRIANGULAR,
    WIDTHS,
    Jobs,
    Orders,
    on_patch,
    subdivide,
)
from .products import NORMALS, Nodes, add_products, clear, new_nodes, put_basis, put_vector

_MANY_FUNCTIONS = 6  # From so many on, the products of functions cost more than adding up the lanes first.


class ConeRules(NamedTuple):
    """The rules in t, by the dimension of the pair of patches and by the phase along a ray; and those on the apex."""

    phases: Array  # The largest that each level serves.
    starts: Array  # [dimension, level]
    radial: Array  # [point, t or weight]. The weight holds t^dimension.
    apex_starts: Array  # [the apex's dimension, level]. On a flat element the integrand is a polynomial there.
    apex: Array  # [point, three barycentric coordinates or the weight]


class Rules(NamedTuple):
    """All that the close pairs need."""

    orders: Orders
    cones: ConeRules
    gauss: Array  # [count, point, node or weight]
    shapes: tuple[Shape, Shape]
    legendre: Array  # For each side, as ``put_basis`` takes it.
    room: int  # For the points of one side.


class _Scratch(NamedTuple):
    parameters: Array  # [side, the factor of FIRST or that of SECOND or the weight, point]
    nodes: tuple[Nodes, Nodes]
    series: Array  # [side, monomial, coordinate]: the chart about the point of the apex.
    apexes: Array  # [side, local coordinate]: that point.
    batch: Batch
    sums: Array


@kernel
def add_means(
    evaluator: Evaluator, rules: Rules, charts: Charts | None, jobs: Jobs, most_boxes: int, may_skip: bool, out: Array,
    is_unresolved: Array,
) -> None:  # fmt: skip
    """Add to ``out[slot, channel, test, trial]``. Mark the slots whose boxes did not suffice; with ``may_skip`` their
    values are not computed."""
    room, series = rules.room, new_doubles(2, 1 if charts is None else charts.highest, WIDTH)
    nodes, parameters = (new_nodes(out.shape[2], room), new_nodes(out.shape[3], room)), new_doubles(2, 3, room)
    adds_lanes = out.shape[3] >= _MANY_FUNCTIONS
    sums = new_doubles(out.shape[1], out.shape[2], -(-out.shape[3] // WIDTH) if adds_lanes else out.shape[3], WIDTH)
    scratch = _Scratch(parameters, nodes, series, new_doubles(2, 2), new_batch(evaluator, max(BATCH, room)), sums)
    boxes, corners = new_doubles(2 * most_boxes, BOX_COLUMNS), new_doubles(8, 4)
    for job in range(len(jobs.slots)):
        slot = jobs.slots[job]
        count, is_resolved = subdivide(evaluator, charts, rules.orders, jobs, job, corners, boxes)
        is_unresolved[slot] |= not is_resolved
        if may_skip and is_unresolved[slot]:
            continue
        clear(sums)
        for box in range(count):
            if boxes[box, COUNTS]:
                _add_box(evaluator, rules, charts, jobs, job, boxes, box, scratch)
        for c in range(out.shape[1]):
            for a in range(out.shape[2]):
                for b in range(out.shape[3]):
                    mean = sums[c, a, b // WIDTH, b % WIDTH] if adds_lanes else total(load(sums, (c, a, b, 0)))
                    out[slot, c, a, b] += jobs.weights[job] * mean


@inner
def _add_box(
    evaluator: Evaluator, rules: Rules, charts: Charts | None, jobs: Jobs, job: int, boxes: Array, box: int,
    scratch: _Scratch,
) -> None:  # fmt: skip
    tests = _put_parameters(rules.gauss, jobs, job, boxes, box, 0, scratch.parameters)
    trials = -(-_put_parameters(rules.gauss, jobs, job, boxes, box, 1, scratch.parameters) // WIDTH) * WIDTH
    cones, apex = rules.cones, jobs.shapes[job, 2]
    if apex == NO_APEX:
        _put_apex(cones, charts, jobs, job, 0, scratch)
        _add_scaled(evaluator, rules, charts, jobs, job, tests, trials, 1.0, 1.0, scratch)
        return
    dimension, of_bend = min(jobs.shapes[job, 0], 2) + min(jobs.shapes[job, 1], 2), 2 * jobs.bends[job, PHASE]
    end = min(1.0, rules.orders.cutoff / boxes[box, NEAREST])
    level = level_for(cones.phases, end * (rules.orders.wavenumber * boxes[box, FARTHEST] + of_bend))
    on_apex = level_for(cones.phases, of_bend)
    factor = end ** (dimension + 1) * (dimension + 1)  # The density of t is that of a beta distribution.
    for k in range(apex):
        factor *= (dimension + 2 + k) / (k + 1)
    for s in range(cones.apex_starts[apex, on_apex], cones.apex_starts[apex, on_apex + 1]):
        _put_apex(cones, charts, jobs, job, s, scratch)
        for node in range(cones.starts[dimension, level], cones.starts[dimension, level + 1]):
            t = end * cones.radial[node, 0]
            weight = factor * cones.radial[node, 1] * (1 - t) ** apex * cones.apex[s, 3]
            _add_scaled(evaluator, rules, charts, jobs, job, tests, trials, t, weight, scratch)


@inner
def _put_apex(cones: ConeRules, charts: Charts | None, jobs: Jobs, job: int, s: int, scratch: _Scratch) -> None:
    """Its point s on both elements. Without an apex, it is the cell's centre."""
    for side in range(2):
        x, y = 0.0, 0.0
        for vertex in range(jobs.shapes[job, 2] + 1):
            x += cones.apex[s, vertex] * jobs.apexes[job, side, vertex, 0]
            y += cones.apex[s, vertex] * jobs.apexes[job, side, vertex, 1]
        scratch.apexes[side, 0], scratch.apexes[side, 1] = x, y
        if charts is not None:
            place = expand(charts, jobs.elements[job, side], x, y, scratch.series[side])
            for axis in range(3 if jobs.shapes[job, 2] == NO_APEX else 0):
                scratch.series[side, 0, axis] = place[axis]


@inner
def _add_scaled(
    evaluator: Evaluator, rules: Rules, charts: Charts | None, jobs: Jobs, job: int, tests: int, trials: int, t: float,
    weight: float, scratch: _Scratch,
) -> None:  # fmt: skip
    """The box, shrunk by t toward the point of the apex."""
    for side in range(2):
        _put_nodes(
            evaluator, rules, charts, jobs, job, side, trials if side else tests, t, 1.0 if side else weight, scratch
        )
    shift, (test, trial) = (splat(0.0), splat(0.0), splat(0.0)), scratch.nodes
    if charts is not None:
        apart = 1.0 if jobs.shapes[job, 2] == NO_APEX else 0.0
        shift = moved(shift, apart, minus(vector(jobs.centres[job], 0, 0), vector(jobs.centres[job], 1, 0)))
    add_products(
        evaluator,
        test,
        (0, tests),
        trial,
        0,
        trials,
        shift,
        scratch.batch,
        scratch.sums,
        len(trial.tested) >= _MANY_FUNCTIONS,
    )


@inner
def _put_parameters(gauss: Array, jobs: Jobs, job: int, boxes: Array, box: int, side: int, parameters: Array) -> int:
    """Those of one side's Gauss points, with copies of no weight up to whole lanes. Return their number."""
    m, n, count = int(boxes[box, COUNTS + 2 * side]), int(boxes[box, COUNTS + 2 * side + 1]), 0
    du, dv = boxes[box, WIDTHS + 2 * side], boxes[box, WIDTHS + 2 * side + 1]
    is_triangle = jobs.shapes[job, side] == TRIANGULAR
    for i in range(m):
        u = boxes[box, START + 2 * side] + du * gauss[m, i, 0]
        stretch, weight = (u, 2 * u * du * dv * gauss[m, i, 1]) if is_triangle else (1.0, du * dv * gauss[m, i, 1])
        for j in range(n):
            v = stretch * (boxes[box, START + 2 * side + 1] + dv * gauss[n, j, 0])
            parameters[side, 0, count], parameters[side, 1, count] = u, v
            parameters[side, 2, count], count = weight * gauss[n, j, 1], count + 1
    for k in range(count, -(-count // WIDTH) * WIDTH):
        parameters[side, 0, k], parameters[side, 1, k] = parameters[side, 0, 0], parameters[side, 1, 0]
        parameters[side, 2, k] = 0.0
    return count


@inlined
def _put_nodes(
    evaluator: Evaluator, rules: Rules, charts: Charts | None, jobs: Jobs, job: int, side: int, count: int, t: float,
    weight: float, scratch: _Scratch,
) -> None:  # fmt: skip
    patches, parameters, nodes, shape = jobs.patches, scratch.parameters, scratch.nodes[side], rules.shapes[side]
    apex_x, apex_y = scratch.apexes[side, 0], scratch.apexes[side, 1]
    for p in range(0, count, WIDTH):
        u, v, weights = load(parameters, (side, 0, p)), load(parameters, (side, 1, p)), load(parameters, (side, 2, p))
        x = t * (on_patch(patches, job, side, LOCAL, u, v) - apex_x)
        y = t * (on_patch(patches, job, side, LOCAL + 1, u, v) - apex_y)
        put_basis(nodes.tested, shape.polynomials, p, weight * weights, apex_x + x, apex_y + y, rules.legendre[side])
        if charts is None:
            place = (
                on_patch(patches, job, side, 0, u, v),
                on_patch(patches, job, side, 1, u, v),
                on_patch(patches, job, side, 2, u, v),
            )
            put_vector(nodes.places, 0, p, times(t, place))
            put_vector(nodes.places, NORMALS, p, vector(jobs.normals, job, 0))
        else:
            element = jobs.elements[job, side]
            place, first, second = frame_at(charts, element, scratch.series[side], 0, x, y)
            put_vector(nodes.places, 0, p, in_metric(evaluator, place))
            if evaluator.takes_normals and side:
                put_vector(nodes.places, NORMALS, p, unit_normal(first, second))
            apply_factors(charts, element, shape.factor, first, second, nodes.tested, p)
