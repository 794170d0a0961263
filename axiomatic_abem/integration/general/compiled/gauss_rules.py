"""Ever finer Gauss rules on whole elements: which one a distance needs, and where its points lie."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, outlined
from ...jit.lane_functions import Vector, moved, times, vector
from ...jit.lanes import WIDTH, Lanes, below, greater, if_below, load, store
from .charts import Charts, apply_factors, frame_at, unit_normal
from .evaluation import Evaluator, in_metric
from .products import NORMALS, Nodes, put_vector

# The columns of the table of elements. The centroid is ANCHOR + CENTRE. A segment lies in space, with a second axis 0.
# Axes and radii are those in the kernel's metric. The kernel and the chart vary like a wave of the WAVENUMBER.
ANCHOR, CENTRE, AXES, NORMAL, RADIUS, MEASURE, WAVENUMBER, COLUMNS = 0, 3, 6, 12, 15, 16, 17, 18


class Rules(NamedTuple):
    """Rule m suffices if (reaches[m] radius / distance)^2 + (inverse_phases[m] wavenumber radius)^2 <= 1."""

    starts: Array  # Multiples of eight.
    counts: Array
    points: Array  # [2 + polynomial, point]: local coordinates from the centre; weight times polynomial.
    reaches: Array
    inverse_phases: Array
    cutoff: float  # Beyond this distance the kernel has decayed, and what no rule resolves is taken as zero.


class Shape(NamedTuple):
    """A ``Basis``."""

    polynomials: int
    factor: int


@inlined
def _error_measure(rules: Rules, m: int, phase: Lanes, nearness: Lanes) -> Lanes:
    """The left side of the condition in ``Rules``."""
    of_distance, of_wave = rules.reaches[m] * nearness, rules.inverse_phases[m] * phase
    return of_distance * of_distance + of_wave * of_wave


@inlined
def nearness_at(radius: Lanes, distance: Lanes) -> Lanes:
    return radius / greater(distance, radius)


@inlined
def is_served(rules: Rules, phase: Lanes, nearness: Lanes) -> Lanes:
    """1 where the last rule suffices, and else 0."""
    return if_below(_error_measure(rules, len(rules.counts) - 1, phase, nearness), 1.0, 1.0, 0.0)


@inlined
def rule_for(rules: Rules, phase: Lanes, nearness: Lanes) -> int:
    m = 0
    while below(1.0, _error_measure(rules, m, phase, nearness)):
        m += 1
    return m


@inlined
def level_for(phases: Array, phase: float) -> int:
    """The place of the first of the rising ``phases`` that is at least this one, or else the last place."""
    level = 0
    while level < len(phases) - 1 and phases[level] < phase:
        level += 1
    return level


@inlined
def off_singularity(ray: Vector, served: Lanes, radius: Lanes) -> Vector:
    """The ray, or (4 radius, 0, 0) in the lanes that are not served: their weight 0 must not meet an infinity."""
    return if_below(served, 0.5, 4 * radius, ray[0]), served * ray[1], served * ray[2]


@outlined
def place_rule(
    evaluator: Evaluator, rules: Rules, m: int, table: Array, charts: Charts | None, j: int, shape: Shape, nodes: Nodes,
    start: int,
) -> int:  # fmt: skip
    """Write the nodes of rule m on element j, relative to its centroid, from ``start`` on. Return where they end."""
    for p in range(rules.starts[m], rules.starts[m + 1], WIDTH):
        x, y = load(rules.points, (0, p)), load(rules.points, (1, p))
        for a in range(shape.polynomials):
            store(nodes.tested, (a, start), load(rules.points, (2 + a, p)))
        if charts is None:
            put_vector(nodes.places, 0, start, moved(times(x, vector(table, j, AXES)), y, vector(table, j, AXES + 3)))
            put_vector(nodes.places, NORMALS, start, vector(table, j, NORMAL))
        else:
            place, first, second = frame_at(charts, j, charts.coefficients, charts.starts[j], x, y)
            put_vector(nodes.places, 0, start, in_metric(evaluator, place))
            if evaluator.takes_normals:
                put_vector(nodes.places, NORMALS, start, unit_normal(first, second))
            apply_factors(charts, j, shape.factor, first, second, nodes.tested, start)
        start += WIDTH
    return start
