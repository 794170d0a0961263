"""An element, seen from a close point x, as a fan of triangles about its nearest point. Each lane has its own x.

Each triangle is y = foot + t (start + s run), with t and s in (0, 1), where ``start`` leads to the point of a side that
is nearest to x. So the integrand has its peak at t = 0 and at s = 0, and the substitution sinh flattens both. If x lies
on the element, the rule in t takes the singularity itself. A segment has no s. On a curved element the fan is laid
out in the tangent plane at the foot.
"""

import math
from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner, kernel
from ...jit.lane_functions import (
    Vector,
    accumulate,
    cross,
    dot,
    exponential_less_one,
    inverse_root,
    log_of_ratio,
    minus,
    moved,
    times,
    vector,
    vectors,
)
from ...jit.lanes import WIDTH, Lanes, below, greater, greatest, if_below, lesser, load, root, splat, store
from ...jit.scratch import new_doubles
from ...jit.targets import Targets
from .charts import Charts, apply_factors, unit_normal
from .evaluation import BATCH, INVERSE_GRADIENT, NORMAL_PART, Batch, Evaluator, in_metric, new_batch, put_ray
from .feet import Feet, Series, expand_about, find_feet, in_space, on_ray, restrict_to_ray, share_up_to
from .gauss_rules import ANCHOR, CENTRE, MEASURE, NORMAL, RADIUS, WAVENUMBER, Shape, level_for
from .products import add_batch, clear, put_basis, put_charges

POLE = 2.0**-100  # The t that stands for zero in a principal value.
_NEGLIGIBLE = 1e-14  # A triangle with a smaller share of the element comes from rounding, and is left out.
_NARROWEST, _WIDEST = 2.0**-60, 2.0  # Of a peak, relative to its interval. At a wider one, sinh would cancel.
_PANELS_AT_ONCE = 4


class Rules(NamedTuple):
    """After the substitution, an interval is split into panels, with a Gauss rule on each."""

    outline: Array  # The cell's corners in order, as complex local coordinates from the centre.
    measure: float  # The cell's.
    shape: Shape
    legendre: int  # As ``put_basis`` takes it.
    gauss: Array  # [count, point, node or weight]
    points: int  # On a whole panel.
    longest: float  # Of a panel.
    phase: float  # The most that an exponent may change on a panel.
    growth: float  # The exponent of the powers of t, for each unit of a panel's length.
    cutoff: float  # Where the kernel has decayed.
    exponent: float  # Near zero the integrand is like r^exponent.
    own_phases: Array  # The rules in t on the point's own element: the largest phase that each serves,
    own_starts: Array  # where it starts,
    own: Array  # and [point, t or weight].


class _Scratch(NamedTuple):
    across: Array  # [point, s or weight, lane]
    along: Array  # [point, t or weight, lane]
    basis: Array  # [function, lane]
    charges: Array  # [density, part, point]
    sums: Array  # [density, part, channel, lane]
    batch: Batch
    series: Series


class _Fan(NamedTuple):
    element: int
    is_own: bool
    feet: Feet
    densities: Array  # [density, function, real or imaginary]


class _Interval(NamedTuple):
    """The range (0, 1) of s or t."""

    length: Lanes  # In space.
    peak: Lanes  # Its width, as a share of that.
    wavenumber: float


@kernel
def add_fields(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, densities: Array, targets: Targets,
    pairs: Array, out: Array,
) -> None:  # fmt: skip
    """For the pairs (target, element, row of ``densities[row, density, function, real or imaginary]``), add to
    ``out[target, density, part, channel]``. Those of one element should follow each other, its own targets apart."""
    (_, count, parts, channels), rows, start = out.shape, 1 if charts is None else charts.highest, 0
    across = new_doubles(rules.points, 2, WIDTH)
    along = new_doubles(max(_PANELS_AT_ONCE * rules.points, len(rules.own)), 2, WIDTH)
    charges, sums = new_doubles(count, parts, BATCH), new_doubles(count, parts, channels, WIDTH)
    series = Series(new_doubles(rows, 3, WIDTH), new_doubles(rows, WIDTH), new_doubles(rows, 9, WIDTH))
    basis, rays = new_doubles(densities.shape[2], WIDTH), new_doubles(3, WIDTH)
    scratch = _Scratch(across, along, basis, charges, sums, new_batch(evaluator, BATCH), series)
    while start < len(pairs):
        j, lanes = pairs[start, 1], 1
        is_own = targets.owners[pairs[start, 0]] == j
        while lanes < min(WIDTH, len(pairs) - start) and pairs[start + lanes, 1] == j:
            if (targets.owners[pairs[start + lanes, 0]] == j) != is_own:
                break
            lanes += 1
        for k in range(WIDTH):
            t = pairs[start + min(k, lanes - 1), 0]
            anchors = minus(vector(targets.anchors, t, 0), vector(table, j, ANCHOR))
            rays[0, k], rays[1, k], rays[2, k] = minus(
                anchors, minus(vector(table, j, CENTRE), vector(targets.offsets, t, 0))
            )
        feet = find_feet(evaluator, table, charts, j, rules.outline, in_metric(evaluator, vectors(rays, 0, 0)), is_own)
        feet = Feet(feet.x, feet.y, feet.first, feet.second, times(0.0 if is_own else 1.0, feet.ray))
        clear(sums)
        _add_fan(evaluator, rules, table, charts, _Fan(j, is_own, feet, densities[pairs[start, 2]]), scratch)
        for k in range(lanes):
            for d in range(count):
                for part in range(parts):
                    for c in range(channels):
                        out[pairs[start + k, 0], d, part, c] += sums[d, part, c, k]
        start += lanes


@inner
def _add_fan(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, fan: _Fan, scratch: _Scratch
) -> None:
    outline, feet, filled = rules.outline, fan.feet, 0
    if charts is not None:
        expand_about(charts, fan.element, feet, scratch.series)
    for k in range(len(outline)):
        x, y, side = outline[k].real - feet.x, outline[k].imag - feet.y, 0j
        split, whole = splat(0.0), abs(x)
        if len(outline) > 2:
            side = outline[(k + 1) % len(outline)] - outline[k]
            split = share_up_to(
                minus(feet.ray, in_space(feet, x, y)), in_space(feet, splat(side.real), splat(side.imag))
            )
            whole = (x * side.imag - y * side.real) / rules.measure
        for end in (-split, 1 - split):
            counts = if_below(_NEGLIGIBLE, whole * abs(end), 1.0, 0.0)
            if below(0.5, counts):  # The other lanes get a harmless ray toward the centre.
                start_x = if_below(0.5, counts, x + split * side.real, 0.001 - feet.x / 2)
                start, run = (start_x, if_below(0.5, counts, y + split * side.imag, -feet.y / 2)), counts * end
                measure = whole * abs(run) * table[fan.element, MEASURE]
                runs = run * side.real, run * side.imag
                filled = _add_triangle(evaluator, rules, table, charts, fan, start, runs, measure, scratch, filled)
    add_batch(evaluator, scratch.batch, scratch.charges, filled, scratch.sums)


@inlined
def _add_triangle(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, fan: _Fan, start: tuple[Lanes, Lanes],
    run: tuple[Lanes, Lanes], measure: Lanes, scratch: _Scratch, filled: int,
) -> int:  # fmt: skip
    """Return the length of the batch."""
    to_side, along_side = in_space(fan.feet, start[0], start[1]), in_space(fan.feet, run[0], run[1])
    length = greater(_length(to_side), _length(moved(to_side, 1.0, along_side)))
    wavenumber = table[fan.element, WAVENUMBER]
    in_t = _interval(if_below(0.0, measure, _length(fan.feet.ray), math.inf), length, wavenumber)
    in_s = _interval(_length(minus(fan.feet.ray, to_side)), _length(along_side), wavenumber)
    t_end = _whole(in_t)
    while below(0.0, t_end):
        points = 0
        if fan.is_own:
            t_end, points = splat(0.0), _put_own(rules, wavenumber * min(greatest(length), rules.cutoff), scratch.along)
        while below(0.0, t_end) and points + rules.points <= len(scratch.along):
            t_end, points = _put_panel(rules, in_t, t_end, scratch.along, points)
        s_end = _whole(in_s)
        while below(0.0, s_end):
            if len(rules.outline) > 2:
                s_end, count = _put_panel(rules, in_s, s_end, scratch.across, 0)
            else:
                s_end, count = splat(0.0), 1
                store(scratch.across, (0, 0, 0), 0.0)
                store(scratch.across, (0, 1, 0), 1.0)
            for i in range(count):
                s, weight = load(scratch.across, (i, 0, 0)), load(scratch.across, (i, 1, 0)) * measure
                x, y = start[0] + s * run[0], start[1] + s * run[1]
                filled = _add_ray(evaluator, rules, table, charts, fan, x, y, weight, points, scratch, filled)
    return filled


@inlined
def _add_ray(
    evaluator: Evaluator, rules: Rules, table: Array, charts: Charts | None, fan: _Fan, x: Lanes, y: Lanes,
    weight: Lanes, points: int, scratch: _Scratch, filled: int,
) -> int:  # fmt: skip
    j, feet, direction, is_segment = fan.element, fan.feet, in_space(fan.feet, x, y), len(rules.outline) == 2
    end, of_pole, power = splat(1.0), splat(0.0), rules.exponent + 2 - is_segment
    if fan.is_own:
        end = lesser(1.0, rules.cutoff / _length(direction))
        if power <= 0:
            of_pole = _weight_of_pole(power, log_of_ratio(end * _length(direction), splat(table[j, RADIUS])))
    if charts is not None:
        restrict_to_ray(charts, j, x, y, scratch.series)
    is_plain, gradient = evaluator.formula == INVERSE_GRADIENT and fan.densities.size == 1, times(splat(0.0), direction)
    for q in range(points):
        t, weights = end * load(scratch.along, (q, 0, 0)), weight * end * (load(scratch.along, (q, 1, 0)) + of_pole)
        weights, of_pole = weights if is_segment else t * weights, splat(0.0)
        if charts is None:
            ray, first, second = moved(feet.ray, -t, direction), feet.first, feet.second
        else:
            place, first, second = on_ray(charts, j, t, scratch.series)
            ray = minus(feet.ray, in_metric(evaluator, place))
        if is_plain:
            inverse = inverse_root(dot(ray, ray))
            if charts is not None:
                weights *= charts.scales[j] * _length(cross(first, second))
            gradient = moved(gradient, (weights * inverse) * (inverse * inverse), ray)
            continue
        if filled == BATCH:
            filled = add_batch(evaluator, scratch.batch, scratch.charges, filled, scratch.sums)
        put_ray(scratch.batch, filled, ray)
        put_basis(scratch.basis, rules.shape.polynomials, 0, weights, feet.x + t * x, feet.y + t * y, rules.legendre)
        if charts is None:
            store(scratch.batch.rays, (NORMAL_PART, filled), dot(feet.ray, vector(table, j, NORMAL)))
        else:
            if evaluator.takes_normals:
                store(scratch.batch.rays, (NORMAL_PART, filled), dot(ray, unit_normal(first, second)))
            apply_factors(charts, j, rules.shape.factor, first, second, scratch.basis, 0)
        put_charges(fan.densities, scratch.basis, 0, scratch.charges, filled)
        filled += WIDTH
    if is_plain:
        gradient = times(evaluator.powers[0, 0] * fan.densities[0, 0, 0], gradient)
        accumulate(scratch.sums, (0, 0, 0, 0), gradient[0])
        accumulate(scratch.sums, (0, 0, 1, 0), gradient[1])
        accumulate(scratch.sums, (0, 0, 2, 0), gradient[2])
    return filled


@inlined
def _weight_of_pole(power: float, logarithm: Lanes) -> Lanes:
    """In a principal value, the first node takes the integral of the leading power along the ray, from the element's
    radius on. Opposite rays cancel, so any fixed distance will do. The logarithm is that of the ray over the radius."""
    if not power:
        return POLE * logarithm
    return -(POLE ** (1 - power) / power) * exponential_less_one(-power * logarithm)


@inlined
def _put_own(rules: Rules, phase: float, out: Array) -> int:
    level = level_for(rules.own_phases, phase)
    first, count = rules.own_starts[level], rules.own_starts[level + 1] - rules.own_starts[level]
    for q in range(count):
        store(out, (q, 0, 0), rules.own[first + q, 0])
        store(out, (q, 1, 0), rules.own[first + q, 1])
    return count


@inner
def _put_panel(rules: Rules, interval: _Interval, end: Lanes, out: Array, first: int) -> tuple[Lanes, int]:
    """The nodes peak sinh(w) for the panel of w that ends here. Return its start, and the end of the nodes."""
    length, peak, wavenumber = interval
    reach = length * peak * (1 + _sinh_and_cosh(end)[0])
    longest = lesser(rules.longest, rules.phase / (rules.growth + wavenumber * lesser(reach, rules.cutoff)))
    span = lesser(end, longest)
    count = math.ceil(rules.points * math.sqrt(greatest(span / longest)))
    for q in range(count):
        sinh, cosh = _sinh_and_cosh(end - span + span * rules.gauss[count, q, 0])
        store(out, (first + q, 0, 0), if_below(0.0, span, peak * sinh, 1.0))  # A lane that is done stays off the peak.
        store(out, (first + q, 1, 0), peak * cosh * span * rules.gauss[count, q, 1])
    return end - span, first + count


@inlined
def _sinh_and_cosh(w: Lanes) -> tuple[Lanes, Lanes]:
    rising = 1 + exponential_less_one(w)
    falling = 1 / rising
    return (rising - falling) / 2, (rising + falling) / 2


@inlined
def _interval(distance: Lanes, length: Lanes, wavenumber: float) -> _Interval:
    peak = if_below(distance, _WIDEST * length, greater(distance / length, _NARROWEST), _WIDEST)
    return _Interval(length, peak, wavenumber)


@inlined
def _whole(interval: _Interval) -> Lanes:
    """asinh(1 / peak), the w at which the node peak sinh(w) is 1."""
    return log_of_ratio(1 + root(1 + interval.peak * interval.peak), interval.peak)


@inlined
def _length(v: Vector) -> Lanes:
    return root(dot(v, v))
