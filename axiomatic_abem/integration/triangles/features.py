"""What the rules for neighbouring triangles share: the closed form for the inner one, at points of the outer.

The potential of the inner triangle is analytic but for its corners and sides, its six *features*. A piece of the
outer triangle is halved until it is clear of them, and then gets as many Gauss points as its clearance demands.
"""

from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, outlined
from ..jit.elementary import squared
from ..jit.lane_functions import Vector, accumulate, dot, minus, moved, vector, vectors
from ..jit.lanes import WIDTH, Lanes, greater, if_below, lesser, load, root
from .basis import basis_fields, basis_values
from .integrals import ANCHOR, FRAME, NORMAL, OFFSET, SIDES, Triangles, corner, in_frame

BATCH, STACK = 1024, 256
LEAST_CLEARANCE = 1.25  # The least distance of a feature from the middle of a piece, in half widths.
NEGLIGIBLE = 1e-8  # The share of the outer triangle below which a piece is not halved.
_PARALLEL = 1e-11  # The sine of an angle that rounding explains, also in a thin triangle.


class Lines(NamedTuple):
    """Rules on (0, 1)."""

    gauss: Array  # [count, point, node or weight]
    reach: Array  # [degree, count]: the rule suffices beyond this many half lengths from the midpoint.
    graded: Array  # [point, node or weight], for a logarithm at 0.
    radial: Array  # [point]: the weights of a rule for the scale s about a shared corner.
    scalings: Array  # [corner, point, c, a]: the coefficient c of the basis function a at s times its argument. Padded.


class Scratch(NamedTuple):
    batch: Array  # [x, y or weight; point]: points of the outer triangle that wait to be evaluated.
    placement: Array  # In the inner frame: the outer one's origin and axes, and the derivative's direction.
    features: Array  # [start, tangent or length; feature], in the outer frame.
    boxes: Array
    pieces: Array
    fields: Array
    tested: Array  # [basis function, lane]
    sums: Array  # [test, trial, lane]
    entry: Array  # [3, test, trial]: the result, and room to transform it. Padded.
    work: Array  # One number: at how many points the closed form was evaluated.


class Job(NamedTuple):
    outer: int
    inner: int
    outer_size: int
    inner_size: int
    is_swapped: bool  # The outer triangle is the trial triangle.
    double: bool


@inner
def place_outer(table: Array, job: Job, placement: Array, features: Array) -> None:
    """Express each triangle in the other's frame."""
    i, j = job.outer, job.inner
    gap = minus(
        minus(vector(table, i, ANCHOR), vector(table, j, ANCHOR)),
        minus(vector(table, j, OFFSET), vector(table, i, OFFSET)),
    )
    placement[0, 0], placement[0, 1], placement[0, 2] = in_frame(table, j, gap)
    placement[1, 0], placement[1, 1], placement[1, 2] = in_frame(table, j, vector(table, i, FRAME))
    placement[2, 0], placement[2, 1], placement[2, 2] = in_frame(table, j, vector(table, i, FRAME + 3))
    normal = in_frame(table, j, vector(table, i, NORMAL))
    placement[3, 0], placement[3, 1], placement[3, 2] = normal if job.is_swapped else (0.0, 0.0, -1.0)
    for f in range(WIDTH):
        side, is_side = SIDES + 5 * (f % 3), 1.0 if 3 <= f < 6 else 0.0
        start = minus((table[j, side], table[j, side + 1], 0.0), vector(placement, 0, 0))
        tangent = (is_side * table[j, side + 2], is_side * table[j, side + 3], 0.0)
        for axis, direction in enumerate((vector(placement, 1, 0), vector(placement, 2, 0), normal)):
            features[axis, f], features[3 + axis, f] = dot(start, direction), dot(tangent, direction)
        features[6, f] = is_side * table[j, side + 4]


@inlined
def distances_to(features: Array, point: complex) -> Lanes:
    ray, tangent = minus((point.real, point.imag, 0.0), vectors(features, 0, 0)), vectors(features, 3, 0)
    ray = moved(ray, -lesser(greater(dot(ray, tangent), 0.0), load(features, (6, 0))), tangent)
    return root(dot(ray, ray) + 1e-200)


@inlined
def approach_to(features: Array, step: complex) -> Lanes:
    """The part of the step that is not along each feature."""
    tx, ty, tz = vectors(features, 3, 0)
    sideways, is_corner = step.real * ty - step.imag * tx, if_below(0.0, load(features, (6, 0)), 0.0, 1.0)
    across = sideways * sideways + (tz * tz + is_corner) * squared(step)  # A cross product, in which nothing cancels.
    return root(if_below(across, _PARALLEL**2 * squared(step), 1e-300, across))


@inlined
def plane_corner(table: Array, i: int, k: int) -> complex:
    x, y = corner(table, i, k)
    return complex(x, y)


@inlined
def put_point(batch: Array, filled: int, point: complex, weight: float) -> None:
    batch[0, filled], batch[1, filled], batch[2, filled] = point.real, point.imag, weight


@outlined
def evaluate(triangles: Triangles, points: Array, scratch: Scratch, job: Job, filled: int) -> None:
    batch, placement, fields = scratch.batch, scratch.placement, scratch.fields
    scratch.work[0] += filled
    for spare in range(filled, filled + WIDTH):
        put_point(batch, spare, complex(batch[0, 0], batch[1, 0]), 0.0)
    for start in range(0, filled, WIDTH):
        x, y, weights = vectors(batch, 0, start)
        at: Vector = moved(moved(vector(placement, 0, 0), x, vector(placement, 1, 0)), y, vector(placement, 2, 0))
        basis_fields(triangles, triangles.high, points, job.inner, job.inner_size, at, fields)
        basis_values(triangles, triangles.high, job.outer, job.outer_size, (x, y, weights), scratch.tested)
        for b in range(job.inner_size):
            gradient = (load(fields, (1, b, 0)), load(fields, (2, b, 0)), load(fields, (3, b, 0)))
            field = dot(gradient, vector(placement, 3, 0)) if job.double else load(fields, (0, b, 0))
            for a in range(job.outer_size):
                accumulate(
                    scratch.sums, (b, a, 0) if job.is_swapped else (a, b, 0), load(scratch.tested, (a, 0)) * field
                )
