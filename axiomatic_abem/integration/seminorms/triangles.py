"""The integral of (v(x) - v(y))^2 / |x - y|^3 over pairs of triangles that touch.

For each x, the other triangle is cut into three cones, whose apex is its point nearest to x. A cone's Jacobian cancels
the singularity 1 / |x - y|. Along its base, t = foot + distance * sinh(u) spreads out the peak that is next to x.

On each triangle, v is a sum of seven polynomials in the local coordinates less 1/3. They have the factors 1, then
b log b for each barycentric coordinate b, and then (1 - b) log(1 - b): the singularities of a potential.
"""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, kernel
from ..jit.lane_functions import Vector, cross, dot, inverse_root, log_of_ratio, minus, moved, vector
from ..jit.lanes import WIDTH, Lanes, greater, load, splat, total
from ..jit.scratch import new_doubles

_NEGLIGIBLE = 1e-12  # A cone with a smaller share of the triangle's area is left out.


class Fitted(NamedTuple):
    """A function on triangles."""

    corners: Array  # [triangle, corner, axis], from the first corner.
    degrees: Array  # Of the seven polynomials.
    coefficients: Array  # [triangle, term], by polynomial and then by falling powers of each coordinate in turn.
    values: Array  # [triangle, point of the outer rule]


class Rules(NamedTuple):
    outer: Array  # A row for each point: its local coordinates and its weight.
    along: Array  # Rows of eight Gauss nodes and of their weights.
    radial: Array  # A row for each node, with its weight.


@kernel
def mean_integrands(v: Fitted, rules: Rules, firsts: Array, seconds: Array, gaps: Array, out: Array) -> None:
    """The integral over both areas for each pair. Its gap leads from the second one's first corner to the other's."""
    shares, base = new_doubles(3), new_doubles(2, WIDTH)
    for pair in range(len(out)):
        a, b, out[pair] = firsts[pair], seconds[pair], 0.0
        for q in range(len(rules.outer)):
            x = moved(vector(gaps, pair, 0), rules.outer[q, 0], vector(v.corners[a], 1, 0))
            x = moved(x, rules.outer[q, 1], vector(v.corners[a], 2, 0))
            _find_nearest(v.corners[b], x, shares)
            for k in range(3):
                if shares[k] > _NEGLIGIBLE:
                    _lay_out_base(v.corners[b], k, x, rules.along, base)
                    cone = _over_cone(v, b, k, shares, base, rules.radial, x, v.values[a, q])
                    out[pair] += rules.outer[q, 2] * shares[k] * cone


@inner
def _find_nearest(corners: Array, x: Vector, shares: Array) -> None:
    """The barycentric coordinates of the triangle's point that is nearest to x."""
    first, second = vector(corners, 1, 0), vector(corners, 2, 0)
    normal = cross(first, second)
    shares[1] = dot(cross(x, second), normal) / dot(normal, normal)
    shares[2] = dot(cross(first, x), normal) / dot(normal, normal)
    shares[0] = 1 - shares[1] - shares[2]
    if shares[0] >= 0 and shares[1] >= 0 and shares[2] >= 0:
        return
    nearest = math.inf
    for k in range(3):
        ray, side = _from_side(corners, k, x)
        t = min(max(dot(ray, side) / dot(side, side), 0.0), 1.0)
        ray = moved(ray, -t, side)
        if dot(ray, ray) < nearest:
            nearest, shares[k], shares[(k + 1) % 3], shares[(k + 2) % 3] = dot(ray, ray), 0.0, 1 - t, t


@inlined
def _from_side(corners: Array, k: int, x: Vector) -> tuple[Vector, Vector]:
    """The rays from the start of the side opposite corner k to x, and to the side's end."""
    start = vector(corners, (k + 1) % 3, 0)
    return minus(x, start), minus(vector(corners, (k + 2) % 3, 0), start)


@inner
def _lay_out_base(corners: Array, k: int, x: Vector, along: Array, base: Array) -> None:
    """The nodes t on the side opposite corner k, and their weights."""
    ray, side = _from_side(corners, k, x)
    aside = cross(ray, side)
    foot, distance = dot(ray, side) / dot(side, side), math.sqrt(dot(aside, aside)) / dot(side, side) + _NEGLIGIBLE
    low, high = math.asinh(-foot / distance), math.asinh((1 - foot) / distance)
    for node in range(WIDTH):
        growth = math.exp(low + along[0, node] * (high - low))
        base[0, node] = foot + distance * (growth - 1 / growth) / 2
        base[1, node] = along[1, node] * (high - low) * distance * (growth + 1 / growth) / 2


@inner
def _over_cone(v: Fitted, b: int, k: int, apex: Array, base: Array, radial: Array, x: Vector, at_x: float) -> float:
    """The integrand's mean over the cone."""
    t, sums = load(base, (0, 0)), splat(0.0)
    first_at_base = splat(0.0) if k == 1 else t if k == 2 else 1 - t
    second_at_base = splat(0.0) if k == 2 else t if k == 0 else 1 - t
    for node in range(len(radial)):
        s = radial[node, 0]
        first, second = apex[1] + s * (first_at_base - apex[1]), apex[2] + s * (second_at_base - apex[2])
        ray = moved(moved(x, -first, vector(v.corners[b], 1, 0)), -second, vector(v.corners[b], 2, 0))
        inverse = inverse_root(dot(ray, ray))
        slope = (_value(v.coefficients[b], v.degrees, first, second) - at_x) * inverse
        sums += (2 * s * radial[node, 1]) * slope * slope * inverse
    return total(sums * load(base, (1, 0)))


@inlined
def _value(coefficients: Array, degrees: Array, first: Lanes, second: Lanes) -> Lanes:
    barycentric, value, term = (1 - first - second, first, second), splat(0.0), 0
    for number in range(len(degrees)):
        polynomial = splat(0.0)
        for rest in range(degrees[number] + 1):
            part = splat(0.0)
            for _ in range(rest + 1):
                part, term = part * (second - 1 / 3) + coefficients[term], term + 1
            polynomial = polynomial * (first - 1 / 3) + part
        if number:
            share = greater(barycentric[number - 1] if number < 4 else 1 - barycentric[number - 4], 1e-100)
            polynomial *= share * log_of_ratio(share, splat(1.0))
        value += polynomial
    return value
