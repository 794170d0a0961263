"""Pairs of patches, and their subdivision into boxes on which a product of Gauss rules converges fast.

A patch is a point, a segment, a triangle or a parallelogram, with the parameters u and v in (0, 1):

    place = origin + u first + v second,    or on a triangle    origin + u (first + v second).

A box is a product of intervals of the parameters of both patches. It is halved along its longest side until each side
is short beside the patches' distance and beside the wavelength. So stretched cells get stretched rules.
"""

import math
from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner
from ...jit.lane_functions import Vector, dot, minus, moved, times
from ...jit.lanes import Lanes, lane, shuffle_of, splat
from .charts import Charts, frame_at
from .evaluation import Evaluator, in_metric

POINT, LINE, TRIANGULAR, PARALLELOGRAM = range(4)
ORIGIN, FIRST, SECOND = range(3)
LOCAL = 3  # Each of these three has its coordinates in space, and then those in the element, from its centroid.
NO_APEX = -1
CURVATURE, WAVENUMBER, PHASE = range(3)  # A chart varies like a wave, which has that phase along the radius.
# The columns of a box. The first three have an entry for each parameter: u and v of the test patch, then of the other.
START, WIDTHS, COUNTS, NEAREST, FARTHEST, BOX_COLUMNS = 0, 4, 8, 12, 13, 14

_far_in_u, _far_in_v = shuffle_of([0, 8] * 4), shuffle_of([0, 0, 8, 8] * 2)  # For the four corners of a box.
_SEARCH_STEPS = 5  # For the direction that separates two boxes best.
_THINNEST = 2.0**-70  # In the parameters. Patches that cut each other would be split for ever.


class Jobs(NamedTuple):
    """Each asks for the mean of the integrand over a pair of patches, or over the cone between them and an apex.

    The apex is a simplex that both elements share, where x = y. Places in space are then relative to it.
    """

    patches: Array  # [job, side, ORIGIN or FIRST or SECOND, coordinate]
    shapes: Array  # [job, that of the test patch or of the trial patch, or the apex's dimension]
    apexes: Array  # [job, side, vertex, local coordinate]
    normals: Array  # [job, coordinate]: of the trial element.
    elements: Array  # [job, side]
    centres: Array  # [job, side, coordinate]: their centroids.
    bends: Array  # [job, CURVATURE or WAVENUMBER or PHASE]: the larger of both elements'.
    weights: Array
    slots: Array  # Where the weighted mean is added.


class Orders(NamedTuple):
    """A Gauss rule whose error begins at the order q suffices along a side of length L if
    (L reaches[q] / distance)^2 + (L wavenumber inverse_phases[q])^2 <= 1."""

    reaches: Array
    inverse_phases: Array
    wavenumber: float  # The kernel's.
    cutoff: float  # Where the kernel has decayed.
    degrees: Array  # Of the basis, on each side.
    most: Array  # Points in one direction, on each side.


@inlined
def _row(patches: Array, job: int, side: int, row: int) -> Vector:
    return patches[job, side, row, 0], patches[job, side, row, 1], patches[job, side, row, 2]


@inlined
def _corner(corners: Array, k: int) -> Vector:
    return corners[k, 0], corners[k, 1], corners[k, 2]


@inlined
def _length(v: Vector) -> float:
    return math.sqrt(dot(v, v))


@inlined
def _put_corners(jobs: Jobs, job: int, boxes: Array, box: int, corners: Array) -> None:
    """Four for each side, and in a last column the lengths along the parameters."""
    for side in range(2):
        u, v = boxes[box, START + 2 * side], boxes[box, START + 2 * side + 1]
        du, dv = boxes[box, WIDTHS + 2 * side], boxes[box, WIDTHS + 2 * side + 1]
        first, second = _row(jobs.patches, job, side, FIRST), _row(jobs.patches, job, side, SECOND)
        is_triangle = jobs.shapes[job, side] == TRIANGULAR
        for k in range(4):
            along = u + du * (k & 1)
            across = (v + dv * (k >> 1)) * (along if is_triangle else 1.0)
            place = moved(moved(_row(jobs.patches, job, side, ORIGIN), along, first), across, second)
            corners[4 * side + k, 0], corners[4 * side + k, 1], corners[4 * side + k, 2] = place
        rays = moved(first, v * is_triangle, second), moved(first, (v + dv) * is_triangle, second)
        corners[2 * side, 3] = du * max(_length(rays[0]), _length(rays[1]))
        corners[2 * side + 1, 3] = dv * _length(second) * (u + du if is_triangle else 1.0)


@inlined
def _bend_corners(
    evaluator: Evaluator, charts: Charts, jobs: Jobs, job: int, boxes: Array, box: int, corners: Array
) -> float:
    """Move them onto the curved elements. Return how far both boxes may bulge from them."""
    heights = 0.0
    for side in range(2):
        u = boxes[box, START + 2 * side] + boxes[box, WIDTHS + 2 * side] * _far_in_u(splat(0.0), splat(1.0))
        v = boxes[box, START + 2 * side + 1] + boxes[box, WIDTHS + 2 * side + 1] * _far_in_v(splat(0.0), splat(1.0))
        v, element = u * v if jobs.shapes[job, side] == TRIANGULAR else v, jobs.elements[job, side]
        x, y = on_patch(jobs.patches, job, side, LOCAL, u, v), on_patch(jobs.patches, job, side, LOCAL + 1, u, v)
        place = in_metric(evaluator, frame_at(charts, element, charts.coefficients, charts.starts[element], x, y)[0])
        for k in range(4):
            for axis in range(3):
                corners[4 * side + k, axis] = jobs.centres[job, side, axis] + lane(place[axis], k)
        heights += jobs.bends[job, CURVATURE] * (corners[2 * side, 3] ** 2 + corners[2 * side + 1, 3] ** 2) / 4
    return heights


@inlined
def on_patch(patches: Array, job: int, side: int, k: int, u: Lanes, v: Lanes) -> Lanes:
    return patches[job, side, ORIGIN, k] + u * patches[job, side, FIRST, k] + v * patches[job, side, SECOND, k]


@inner
def _distances(corners: Array) -> tuple[float, float]:
    """Bounds from below and above, by Gilbert's search for the nearest point of the set of differences."""
    ray: Vector = 0.0, 0.0, 0.0
    for k in range(4):
        ray = moved(ray, 0.25, minus(_corner(corners, k), _corner(corners, 4 + k)))
    farthest = _length(ray) + (corners[0, 3] + corners[1, 3] + corners[2, 3] + corners[3, 3]) / 2
    nearest = 0.0
    for _ in range(_SEARCH_STEPS):
        length = _length(ray)
        if length == 0:
            break
        direction = times(1 / length, ray)
        low, high = 0, 4
        for k in range(1, 4):
            if dot(direction, minus(_corner(corners, k), _corner(corners, low))) < 0:
                low = k
            if dot(direction, minus(_corner(corners, 4 + k), _corner(corners, high))) > 0:
                high = 4 + k
        support = minus(_corner(corners, low), _corner(corners, high))
        nearest = max(nearest, dot(direction, support))
        if nearest > 0.9 * length:
            break
        step = minus(support, ray)
        ray = moved(ray, min(-dot(ray, step) / dot(step, step), 1.0), step)
    return nearest, farthest


@inlined
def _count_for(orders: Orders, jobs: Jobs, job: int, axis: int, length: float, nearest: float, waves: float) -> int:
    """The points along one parameter, or one more than the most."""
    side, shape = axis // 2, jobs.shapes[job, axis // 2]
    if shape == POINT or (shape == LINE and axis % 2):
        return 1
    degree = orders.degrees[side] + (shape == TRIANGULAR and axis % 2 == 0)  # With the Jacobian.
    count, nearness = degree // 2 + 1, length / max(nearest, 1e-9 * length)
    while count <= orders.most[side]:
        order = 2 * count - degree
        if (nearness * orders.reaches[order]) ** 2 + (waves * length * orders.inverse_phases[order]) ** 2 <= 1:
            break
        count += 1
    return count


@inner
def subdivide(
    evaluator: Evaluator, charts: Charts | None, orders: Orders, jobs: Jobs, job: int, corners: Array, boxes: Array
) -> tuple[int, bool]:
    """Fill ``boxes`` level by level. One with a count of zero was split or is negligible.

    Return how many there are, and whether the room sufficed. If not, the last level gets the finest rules.
    """
    is_cone, box, end, is_resolved, cutoff = jobs.shapes[job, 2] != NO_APEX, 0, 1, True, math.inf
    for axis in range(4):
        boxes[0, START + axis], boxes[0, WIDTHS + axis] = 0.0, 1.0
    while box < end:
        _put_corners(jobs, job, boxes, box, corners)
        heights = 0.0
        if charts is not None:  # noqa: SIM102, since Numba prunes only a plain test for None.
            if not is_cone:  # A cone's rays turn little, and its flat patches tell how they lie.
                heights = _bend_corners(evaluator, charts, jobs, job, boxes, box, corners)
        nearest, farthest = _distances(corners)
        nearest, boxes[box, FARTHEST] = max(nearest - heights, 0.0), farthest + heights
        boxes[box, NEAREST], longest, is_fine = nearest, -1, True
        if not box and not is_cone:
            cutoff = nearest + orders.cutoff
        # Along a cone's rays the wave is integrated up to its decay, which leaves a smooth function of the ray.
        waves = jobs.bends[job, WAVENUMBER] + (0.0 if is_cone and nearest > orders.cutoff else orders.wavenumber)
        for axis in range(4):
            count = _count_for(orders, jobs, job, axis, corners[axis, 3], nearest, waves)
            boxes[box, COUNTS + axis] = min(count, orders.most[axis // 2])
            if count > orders.most[axis // 2] and (is_fine or corners[axis, 3] > corners[longest, 3]):
                longest, is_fine = axis, False
        if nearest > cutoff:
            boxes[box, COUNTS] = 0
        elif not is_fine and end + 2 > len(boxes):
            is_resolved = False
        elif not is_fine and boxes[box, WIDTHS + longest] > _THINNEST:
            boxes[box, COUNTS], boxes[box, WIDTHS + longest] = 0, boxes[box, WIDTHS + longest] / 2
            for column in range(COUNTS):
                boxes[end, column] = boxes[end + 1, column] = boxes[box, column]
            boxes[end + 1, START + longest] += boxes[box, WIDTHS + longest]
            end += 2
        box += 1
    return end, is_resolved
