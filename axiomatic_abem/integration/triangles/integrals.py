"""Triangles and their quadrature rules, as the compiled code takes them.

Each triangle has a frame: vertex 0 is the origin, vertex 1 lies on the first axis, and the third axis is the normal.
"""

import math
from typing import Any, NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined
from ..jit.lane_functions import Vector, angle, dot, minus, vector
from ..jit.lanes import Lanes, root

# The columns of `Triangles.table`. The origin is ANCHOR + OFFSET, and the centroid is ANCHOR + CENTRE.
ANCHOR, CENTRE, NORMAL, RADIUS, AREA, AXES, FAR_COLUMNS = 0, 3, 6, 9, 10, 11, 17
OFFSET, FRAME, SIDES, COLUMNS = 17, 20, 26, 41  # A side is its start, its tangent and its length, in the frame.

COPLANAR = 1e-12  # The angle up to which a triangle lies in another's plane, so that K vanishes.


class Triangles(NamedTuple):
    table: Array
    moments: Array  # In singles; :mod:`.expansions` names the columns.
    vertices: Array  # The numbers of the corners.
    shapes: Array  # [triangle, basis function, coefficient], as :mod:`.low_degrees` takes them.
    high: Any  # Above degree 2, what :mod:`.high_degrees` takes; else None.


class Rules(NamedTuple):
    """Gauss rules on the triangle, ever finer."""

    counts: Array
    points: Array  # [rule, point, 2 + basis function]: local coordinates from the centroid; weight times function.
    singles: Array  # The same in single precision.
    reach: Array  # [degree, rule]: the rule suffices beyond this many radii from the centroid.
    expansion_reach: float  # The series in moments suffice beyond this many sums of radii.
    linear: Array  # [basis function, monomial]: their means with x, y, xx, xy, yy about the centroid, in singles.


@inlined
def rule_for(reach: Array, degree: int, radii: float) -> int:
    rule = 0
    while rule + 1 < reach.shape[1] and radii < reach[degree, rule]:
        rule += 1
    return rule


@inlined
def tilt(normal: Vector, first: Vector, second: Vector, radius: Any) -> Any:
    """How far a triangle with these axes is from being perpendicular to the normal."""
    return (abs(dot(normal, first)) + abs(dot(normal, second))) * (1 / radius)


@inlined
def between_centroids(table: Array, i: int, j: int) -> Vector:
    """From that of j to that of i."""
    return minus(
        minus(vector(table, i, ANCHOR), vector(table, j, ANCHOR)),
        minus(vector(table, j, CENTRE), vector(table, i, CENTRE)),
    )


@inlined
def are_coplanar(table: Array, i: int, j: int) -> bool:
    normal, centres = vector(table, j, NORMAL), between_centroids(table, i, j)
    if tilt(normal, vector(table, i, AXES), vector(table, i, AXES + 3), table[i, RADIUS]) > COPLANAR:
        return False
    return bool(dot(normal, centres) ** 2 <= COPLANAR**2 * dot(centres, centres))


@inlined
def in_frame(table: Array, j: int, v: Vector) -> Vector:
    return dot(v, vector(table, j, FRAME)), dot(v, vector(table, j, FRAME + 3)), dot(v, vector(table, j, NORMAL))


@inlined
def corner(table: Array, j: int, k: int) -> tuple[float, float]:
    return table[j, SIDES + 5 * (k % 3)], table[j, SIDES + 5 * (k % 3) + 1]


@inlined
def degree_of(size: int) -> int:
    """That of a basis with so many functions."""
    return int(math.sqrt(2.0 * size)) - 1


@inlined
def normal_slope(table: Array, j: int, x: Lanes, y: Lanes, h: Lanes, hh: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """That of the potential of 1, which is minus the solid angle; and the distances to the corners."""
    (x1, _), (x2, y2) = corner(table, j, 1), corner(table, j, 2)
    ra, rb = root(x * x + y * y + hh), root((x1 - x) * (x1 - x) + y * y + hh)
    rc = root((x2 - x) * (x2 - x) + (y2 - y) * (y2 - y) + hh)
    ab, ac = x * (x - x1) + y * y + hh, x * (x - x2) + y * (y - y2) + hh
    bc = (x - x1) * (x - x2) + y * (y - y2) + hh
    return -2 * angle(2 * table[j, AREA] * h, ra * rb * rc + ab * rc + ac * rb + bc * ra), ra, rb, rc
