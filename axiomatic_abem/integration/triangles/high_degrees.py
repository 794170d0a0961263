"""The fields of one triangle's basis functions, for degrees above 2. The kernel is 1 / r.

The densities are monomials in the local coordinates, so that thin triangles lose no digits. Close to the triangle they
have a closed form. Further off that cancels, and Gauss rules on boxes take over.
"""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, outlined
from ..jit.elementary import squared
from ..jit.lane_functions import Vector, accumulate, dot, inverse_root, line_potential, put_monomials
from ..jit.lanes import WIDTH, Lanes, below, greater, if_below, least, load, root, splat, store
from .integrals import AREA, RADIUS, SIDES, corner, degree_of, normal_slope, rule_for

_S, _X, _Y, _Z = range(4)  # The potential and its gradient.
_STABLE_REACH = 2.0  # Within so many half lengths of a side's middle, its moments' recurrence loses few digits.
_LEAST_CLEARANCE = 1.6  # The least distance of a point from the middle of a box, in half widths.


class High(NamedTuple):
    """Tables, and one thread's scratch arrays. Monomials are 1, x, y, xx, xy and so on, about the centroid."""

    to_basis: Array  # [basis function, monomial]; it is triangular.
    limits: Array  # [degree]: how far from the centroid the closed form holds, in local coordinates.
    interpolation: Array  # [node, 1 + m]: its place on (-1, 1), and the factor of t^m in its Lagrange polynomial.
    far_side: Array  # [point, node or weight] on (-1, 1)
    gauss: Array  # These two as in `Lines`.
    reach: Array
    fields: Array  # [potential or derivative, monomial, lane]
    monomials: Array  # [monomial, lane]
    moments: Array  # [m, lane]
    boxes: Array


@inlined
def _local(table: Array, j: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """From the frame to local coordinates about the centroid."""
    (first, _), (shear, height) = corner(table, j, 1), corner(table, j, 2)
    along = y * (1 / height)
    return (x - shear * along) * (1 / first) - 1 / 3, along - 1 / 3


@inlined
def _combined(high: High, b: int, rows: Array) -> Lanes:
    value = splat(0.0)
    for m in range(b + 1):
        value += high.to_basis[b, m] * load(rows, (m, 0))
    return value


@inner
def basis_values(table: Array, high: High, j: int, size: int, at: Vector, out: Array) -> None:
    """``at`` is x and y in the frame, and a factor."""
    x, y = _local(table, j, at[0], at[1])
    put_monomials(high.monomials[:size], 0, at[2], x, y)
    for b in range(size):
        store(out, (b, 0), _combined(high, b, high.monomials))


@outlined
def basis_fields(table: Array, high: High, j: int, size: int, at: Vector, work: Array) -> None:
    """``work[0, b]`` becomes the potential of basis function b, and ``work[1:4, b]`` its gradient, all in the frame."""
    x, y = _local(table, j, at[0], at[1])
    longest = max(table[j, SIDES + 4], table[j, SIDES + 9], table[j, SIDES + 14])
    lift = abs(at[2]) * (longest / (2 * table[j, AREA]))
    spread, limit = greater(greater(abs(x), abs(y)), abs(x + y)) + lift, high.limits[degree_of(size)]
    for row in range(4):
        for m in range(size):
            store(high.fields, (row, m, 0), 0.0)
    if below(spread, limit):
        _about_the_foot(table, high, j, size, at, x, y)
        for row in range(4):
            _move_to_centroid(high.fields[row], degree_of(size), x, y)
            for m in range(size):
                store(high.fields, (row, m, 0), if_below(spread, limit, load(high.fields, (row, m, 0)), 0.0))
    if below(spread, limit) != 2**WIDTH - 1:
        _by_boxes(table, high, j, size, at, if_below(spread, limit, 0.0, splat(1.0)))
    for row in range(4):
        for b in range(size):
            store(work, (row, b, 0), _combined(high, b, high.fields[row]))


@inner
def _about_the_foot(table: Array, high: High, j: int, size: int, at: Vector, x: Lanes, y: Lanes) -> None:
    """For q homogeneous of degree n about the foot, sides at the distances d with normals v, and the height h:

    (n + 1) S[q] = sum of d times the side's integral of q / r, plus h Z[q],
    (X, Y)[q] = S[grad q] - sum of v times that integral, and Z[l q] = -h grad l . (X, Y)[q] for linear l.
    """
    fields, h = high.fields, at[2]
    hh = h * h + (1e-20 * table[j, RADIUS]) ** 2  # Keeps the logarithms finite on the sides.
    for k in range(3):
        _add_side(table, high, j, k, size, (at[0], at[1], hh), x, y)
    (first, _), (shear, height) = corner(table, j, 1), corner(table, j, 2)
    of_x, of_y = (1 / first, -shear / (first * height)), (0.0, 1 / height)  # The local coordinates' gradients.
    store(fields, (_Z, 0, 0), normal_slope(table, j, at[0], at[1], h, hh)[0])
    accumulate(fields, (_S, 0, 0), h * load(fields, (_Z, 0, 0)))
    m = 1
    for n in range(1, degree_of(size) + 1):
        for b in range(n + 1):
            if b < n:
                _raise(fields, m, m - n, n - b, of_x, h)
            if b > 0:
                _raise(fields, m, m - n - 1, b, of_y, h)
            store(fields, (_S, m, 0), (load(fields, (_S, m, 0)) + h * load(fields, (_Z, m, 0))) * (1 / (n + 1)))
            m += 1


@inlined
def _raise(fields: Array, m: int, lower: int, power: int, slope: tuple[float, float], h: Lanes) -> None:
    """The monomial m is the lower one times a coordinate, which has this gradient, and this power in m."""
    accumulate(fields, (_X, m, 0), power * slope[0] * load(fields, (_S, lower, 0)))
    accumulate(fields, (_Y, m, 0), power * slope[1] * load(fields, (_S, lower, 0)))
    store(fields, (_Z, m, 0), -h * (slope[0] * load(fields, (_X, lower, 0)) + slope[1] * load(fields, (_Y, lower, 0))))


@inner
def _add_side(table: Array, high: High, j: int, k: int, size: int, at: Vector, x: Lanes, y: Lanes) -> None:
    """By interpolation on the side. ``at`` has the squared height."""
    side = SIDES + 5 * k
    tx, ty, half = table[j, side + 2], table[j, side + 3], table[j, side + 4] / 2
    dx, dy = table[j, side] - at[0], table[j, side + 1] - at[1]
    d = dx * ty - dy * tx
    _side_moments(high, (dx * tx + dy * ty) * (1 / half), (d * d + at[2]) * (1 / half**2))
    start, end = _corner(k), _corner(k + 1)
    for node in range(len(high.moments)):
        weight, place = splat(0.0), start + (end - start) * (high.interpolation[node, 0] + 1) / 2
        for m in range(len(high.moments)):
            weight += high.interpolation[node, 1 + m] * load(high.moments, (m, 0))
        put_monomials(high.monomials[:size], 0, weight, place.real - x, place.imag - y)
        for m in range(size):
            integral = load(high.monomials, (m, 0))
            accumulate(high.fields, (_S, m, 0), d * integral)
            accumulate(high.fields, (_X, m, 0), -ty * integral)
            accumulate(high.fields, (_Y, m, 0), tx * integral)


@inner
def _corner(k: int) -> complex:
    return complex((k % 3 == 1) - 1 / 3, (k % 3 == 2) - 1 / 3)


@inlined
def _side_moments(high: High, start: Lanes, across: Lanes) -> None:
    """The integrals over (-1, 1) of t^m / r, where r^2 = (t + 1 + start)^2 + across."""
    moments, foot, end = high.moments, -1 - start, start + 2
    to_middle, ra, rb = foot * foot + across, root(start * start + across), root(end * end + across)
    value, before = line_potential(start, end, ra, rb, across), splat(0.0)
    for m in range(len(moments)):
        store(moments, (m, 0), if_below(to_middle, _STABLE_REACH**2, value, 0.0))
        ends = rb - ra if m % 2 == 0 else rb + ra
        value, before = (ends + (2 * m + 1) * foot * value - m * to_middle * before) * (1 / (m + 1)), value
    for q in range(len(high.far_side) if below(to_middle, _STABLE_REACH**2) != 2**WIDTH - 1 else 0):
        t = high.far_side[q, 0]
        term = if_below(to_middle, _STABLE_REACH**2, 0.0, high.far_side[q, 1] / root((t - foot) * (t - foot) + across))
        for m in range(len(moments)):
            accumulate(moments, (m, 0), term)
            term *= t


@inner
def _move_to_centroid(rows: Array, degree: int, x: Lanes, y: Lanes) -> None:
    """From the monomials about (x, y) to those about zero, by Horner's shift along each coordinate in turn."""
    for along_y in range(2):
        for done in range(degree):
            for n in range(degree, done, -1):
                start = n * (n + 1) // 2
                for m in range(start + (done + 1) * along_y, start + n + 1 - (done + 1) * (1 - along_y)):
                    accumulate(rows, (m, 0), (y if along_y else x) * load(rows, (m - n - along_y, 0)))


@inlined
def _in_frame(table: Array, j: int, step: complex) -> complex:
    (first, _), (shear, height) = corner(table, j, 1), corner(table, j, 2)
    return complex(step.real * first + step.imag * shear, step.imag * height)


@inner
def _by_boxes(table: Array, high: High, j: int, size: int, at: Vector, is_wanted: Lanes) -> None:
    """The height on the longest side makes two right triangles. Each is apex + s (leg + t rise) on the unit square."""
    k = 0
    for side in range(1, 3):
        k = side if table[j, SIDES + 5 * side + 4] > table[j, SIDES + 5 * k + 4] else k
    start, base, top = _corner(k), _corner(k + 1) - _corner(k), _corner(k + 2)
    share = (_in_frame(table, j, top - start) / _in_frame(table, j, base)).real
    foot, stack, middle = start + share * base, high.boxes, _in_frame(table, j, -_corner(0))
    targets = (at[0] - middle.real, at[1] - middle.imag, if_below(is_wanted, 0.5, 1e100, at[2]))
    for half in range(2):
        apex, area = start + half * base, 2 * table[j, AREA] * (1 - share if half else share)
        leg, rise = foot - apex, top - foot
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], depth = 0.0, 0.0, 1.0, 1.0, 1
        while depth and area > 0:
            depth -= 1
            s, t, ds, dt = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            ray = leg + (t + dt / 2) * rise
            to_centre = _ray_to(table, j, apex + (s + ds / 2) * ray, targets)
            distance, radial = math.sqrt(least(dot(to_centre, to_centre))), ds / 2 * _length(table, j, ray)
            sideways = dt / 2 * (s + ds) * _length(table, j, rise)
            clear_s, clear_t = (distance - sideways) / radial, (distance - radial) / sideways
            if min(clear_s, clear_t) < _LEAST_CLEARANCE and depth + 2 < len(stack):
                axis = 0 if radial > sideways else 1
                stack[depth, 2 + axis] /= 2
                for column in range(4):
                    stack[depth + 1, column] = stack[depth, column]
                stack[depth + 1, axis] += stack[depth, 2 + axis]
                depth += 2
                continue
            m, n = rule_for(high.reach, degree_of(size) + 1, clear_s), rule_for(high.reach, degree_of(size), clear_t)
            for q in range(n):
                ray, weight = leg + (t + dt * high.gauss[n, q, 0]) * rise, area * ds * dt * high.gauss[n, q, 1]
                for p in range(m):
                    place = s + ds * high.gauss[m, p, 0]
                    charges = weight * place * high.gauss[m, p, 1] * is_wanted
                    _add_point(table, high, j, size, apex + place * ray, charges, targets)


@inlined
def _length(table: Array, j: int, step: complex) -> float:
    return math.sqrt(squared(_in_frame(table, j, step)))


@inlined
def _ray_to(table: Array, j: int, source: complex, targets: Vector) -> Vector:
    place = _in_frame(table, j, source)
    return place.real - targets[0], place.imag - targets[1], -targets[2]


@inlined
def _add_point(table: Array, high: High, j: int, size: int, source: complex, charges: Lanes, targets: Vector) -> None:
    ray = _ray_to(table, j, source, targets)
    inverse = inverse_root(dot(ray, ray))
    potential = charges * inverse
    strength = potential * inverse * inverse
    put_monomials(high.monomials[:size], 0, splat(1.0), splat(source.real), splat(source.imag))
    for m in range(size):
        value = load(high.monomials, (m, 0))
        accumulate(high.fields, (_S, m, 0), value * potential)
        accumulate(high.fields, (_X, m, 0), value * (strength * ray[0]))
        accumulate(high.fields, (_Y, m, 0), value * (strength * ray[1]))
        accumulate(high.fields, (_Z, m, 0), value * (strength * ray[2]))
