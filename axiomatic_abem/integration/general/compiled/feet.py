"""The points of an element that are nearest to eight targets, their *feet*, and the chart along rays from there."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner
from ...jit.lane_functions import Vector, cross, dot, minus, moved, put_monomials, times, vector, vectors
from ...jit.lanes import Lanes, below, greater, if_below, lesser, load, splat, store
from .charts import Charts, frame_at, row_of
from .evaluation import Evaluator, in_metric
from .gauss_rules import AXES
from .products import put_vector

_NEWTON_STEPS = 10
_CONVERGED_STEP = 1e-8  # In local coordinates. The iteration ends, since the next step would be its square.
_RELATIVE_STEP = 0.05  # For a target off the element, it ends at a step of this share of their distance.


class Feet(NamedTuple):
    """One in each lane. Vectors are in the kernel's metric."""

    x: Lanes  # Local coordinates, from the centre.
    y: Lanes
    first: Vector  # The tangents there.
    second: Vector
    ray: Vector  # To the target.


class Series(NamedTuple):
    """The chart about the feet."""

    coefficients: Array  # [monomial, coordinate, lane]
    monomials: Array  # [monomial, lane]: of a ray's direction.
    along: Array  # [power of t; coordinate of the place over t, then of each tangent; lane]: on that ray.


@inlined
def in_space(feet: Feet, x: Lanes, y: Lanes) -> Vector:
    """A step in local coordinates, in the tangent plane."""
    return moved(times(x, feet.first), y, feet.second)


@inlined
def share_up_to(ray: Vector, side: Vector) -> Lanes:
    """Of the side, up to its point that is nearest to the end of the ray."""
    return lesser(greater(dot(ray, side) / dot(side, side), 0.0), 1.0)


@inner
def find_feet(
    evaluator: Evaluator,
    table: Array,
    charts: Charts | None,
    j: int,
    outline: Array,
    from_centroid: Vector,
    is_own: bool,
) -> Feet:
    """On a curved element by the method of Gauss and Newton, from those on the flat one."""
    zero, one = splat(0.0), splat(1.0)
    axes = times(one, vector(table, j, AXES)), times(one, vector(table, j, AXES + 3))
    feet = _in_plane(Feet(zero, zero, axes[0], axes[1], from_centroid), outline)
    if charts is not None:
        for step in range(_NEWTON_STEPS):
            place, first, second = frame_at(charts, j, charts.coefficients, charts.starts[j], feet.x, feet.y)
            ray = minus(from_centroid, in_metric(evaluator, place))
            earlier = Feet(feet.x, feet.y, in_metric(evaluator, first), in_metric(evaluator, second), ray)
            feet = _in_plane(earlier, outline)
            moves = minus(ray, feet.ray)
            is_far = if_below(_CONVERGED_STEP, abs(feet.x - earlier.x) + abs(feet.y - earlier.y), 1.0, 0.0)
            if not below((0.0 if is_own else _RELATIVE_STEP**2) * dot(ray, ray), is_far * dot(moves, moves)):
                return feet if is_own else earlier
            if step == _NEWTON_STEPS - 1:
                return earlier
    return feet


@inner
def _in_plane(start: Feet, outline: Array) -> Feet:
    """The nearest points of the flat element that has these tangents."""
    first, second, ray = start.first, start.second, start.ray
    if len(outline) == 2:
        x, y = lesser(greater(start.x + dot(ray, first) / dot(first, first), -0.5), 0.5), splat(0.0)
        return Feet(x, y, first, second, moved(ray, start.x - x, first))
    normal = cross(first, second)
    turned = cross(ray, times(1 / dot(normal, normal), normal))
    inside_x, inside_y = start.x - dot(turned, second), start.y + dot(turned, first)
    x, y, least = inside_x, inside_y, splat(1e300)
    for k in range(len(outline)):
        corner, side = outline[k], outline[(k + 1) % len(outline)] - outline[k]
        along = in_space(start, splat(side.real), splat(side.imag))
        from_corner = minus(ray, in_space(start, corner.real - start.x, corner.imag - start.y))
        share = share_up_to(from_corner, along)
        gap = moved(from_corner, -share, along)
        beyond = (corner.real - inside_x) * side.imag - (corner.imag - inside_y) * side.real
        square = if_below(beyond, 0.0, dot(gap, gap), 1e300)
        x = if_below(square, least, corner.real + share * side.real, x)
        y, least = if_below(square, least, corner.imag + share * side.imag, y), lesser(square, least)
    return Feet(x, y, first, second, minus(ray, in_space(start, x - start.x, y - start.y)))


@inner
def expand_about(charts: Charts, j: int, feet: Feet, series: Series) -> None:
    """By repeated synthetic division, along each axis in turn."""
    degree, start, coefficients = charts.degrees[j], charts.starts[j], series.coefficients
    for row in range(charts.starts[j + 1] - start):
        put_vector(coefficients[row], 0, 0, vector(charts.coefficients, start + row, 0))
    for axis in range(1 if charts.is_segment else 2):
        for other in range(1 if charts.is_segment else degree):
            for lowest in range(degree - other):
                carried = splat(0.0), splat(0.0), splat(0.0)
                for own in range(degree - other, lowest - 1, -1):
                    row = coefficients[row_of(charts, other, own) if axis else row_of(charts, own, other)]
                    carried = moved(vectors(row, 0, 0), feet.y if axis else feet.x, carried)
                    put_vector(row, 0, 0, carried)


@inlined
def restrict_to_ray(charts: Charts, j: int, x: Lanes, y: Lanes, series: Series) -> None:
    """To the points foot + t (x, y). The terms of each degree give one power of t."""
    degree, monomials, zero = charts.degrees[j], series.monomials, (splat(0.0), splat(0.0), splat(0.0))
    if charts.is_segment:
        power = splat(1.0)
        for k in range(degree):
            store(monomials, (k, 0), power)
            power *= x
    else:
        put_monomials(monomials[: row_of(charts, degree, 0)], 0, splat(1.0), x, y)
    for k in range(degree):
        first, second, low, high = zero, zero, row_of(charts, k, 0), row_of(charts, k + 1, 0)
        for n in range(high - low):
            monomial = load(monomials, (low + n, 0))
            first = moved(first, (k + 1.0 - n) * monomial, vectors(series.coefficients[high + n], 0, 0))
            if not charts.is_segment:
                second = moved(second, (n + 1.0) * monomial, vectors(series.coefficients[high + n + 1], 0, 0))
        put_vector(series.along[k], 0, 0, moved(times(x / (k + 1.0), first), y / (k + 1.0), second))
        put_vector(series.along[k], 3, 0, first)
        put_vector(series.along[k], 6, 0, second)
    if charts.is_segment:
        store(series.along, (0, 8, 0), charts.signs[j])


@inlined
def on_ray(charts: Charts, j: int, t: Lanes, series: Series) -> tuple[Vector, Vector, Vector]:
    """The place as seen from the foot, and both tangents."""
    row = series.along[charts.degrees[j] - 1]
    place, first, second = vectors(row, 0, 0), vectors(row, 3, 0), vectors(row, 6, 0)
    for k in range(charts.degrees[j] - 2, -1, -1):
        row = series.along[k]
        place, first = moved(vectors(row, 0, 0), t, place), moved(vectors(row, 3, 0), t, first)
        second = moved(vectors(row, 6, 0), t, second)
    return times(t, place), first, second
