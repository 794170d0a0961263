"""The jobs for pairs of close segments or triangles."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, kernel
from ...jit.lane_functions import Vector, dot, minus, vector
from ...jit.scratch import new_integers
from .gauss_rules import ANCHOR, CENTRE, NORMAL
from .patches import LOCAL, TRIANGULAR, Jobs


class Simplices(NamedTuple):
    """A mesh. Segments lie in space."""

    corners: Array
    anchors: Array  # Of the vertices.
    offsets: Array
    local: Array  # Of the cell's corners, from its centre.
    table: Array
    bends: Array


class Faces(NamedTuple):
    """The pairs of faces that do not meet. The shared corners of two elements count first."""

    starts: Array  # By the number of shared corners.
    corners: Array  # [pair, side, 3]. The last is repeated.
    dimensions: Array  # [pair, side]
    shares: Array  # That of their cone among all pairs of points.
    is_larger: Array  # Whether the test face is. Of a pair and its mirror image, just one has that.


@kernel
def count_jobs(corners: Array, faces: Faces, tests: Array, trials: Array) -> int:
    """An upper bound of the number that ``put_jobs`` writes."""
    order, count = new_integers(2, 3), 0
    for pair in range(len(tests)):
        shared = _put_order(corners, tests[pair], trials[pair], order)
        count += faces.starts[shared + 1] - faces.starts[shared]
    return count


@kernel
def put_jobs(mesh: Simplices, faces: Faces, tests: Array, trials: Array, is_symmetric: bool, jobs: Jobs) -> int:
    """Pair k has the slot 2 k. Return the number of jobs.

    If the integral is symmetric, a job with the larger test face is mirrored, since the trial face fills the lanes.
    Its transposed mean goes to the slot 2 k + 1. For an element with itself, that would repeat the slot 2 k.
    """
    order, face, job = new_integers(2, 3), new_integers(3), 0
    for pair in range(len(tests)):
        elements = tests[pair], trials[pair]
        shared = _put_order(mesh.corners, elements[0], elements[1], order)
        origin = mesh.corners[elements[1], order[1, 0]]
        for kind in range(faces.starts[shared], faces.starts[shared + 1]):
            mirrored = int(is_symmetric and faces.is_larger[kind])
            if mirrored and elements[0] == elements[1]:
                continue
            for side in range(2):
                own = side ^ mirrored
                for k in range(3):
                    face[k] = order[own, faces.corners[kind, own, k]]
                    for axis in range(2):
                        jobs.apexes[job, side, k, axis] = mesh.local[order[own, min(k, len(mesh.local) - 1)], axis]
                _put_patch(mesh, elements[own], face, faces.dimensions[kind, own], origin, jobs, job, side)
            for k in range(3):
                jobs.normals[job, k] = mesh.table[jobs.elements[job, 1], NORMAL + k]
                jobs.bends[job, k] = max(mesh.bends[elements[0], k], mesh.bends[elements[1], k])
            jobs.shapes[job, 2], jobs.weights[job], jobs.slots[job] = (
                shared - 1,
                faces.shares[kind],
                2 * pair + mirrored,
            )
            job += 1
    return job


@inlined
def _put_order(corners: Array, test: int, trial: int, order: Array) -> int:
    """The corners of both, with the shared ones first and alike. Return the number of those."""
    size, shared, taken = corners.shape[1], 0, 0
    for a in range(size):
        for b in range(size):
            if corners[test, a] == corners[trial, b]:
                order[0, shared], order[1, shared], shared, taken = a, b, shared + 1, taken | 1 << a | 8 << b
    for side in range(2):
        place = shared
        for k in range(size):
            if not taken >> (3 * side + k) & 1:
                order[side, place], place = k, place + 1
    return shared


@inlined
def _put_patch(
    mesh: Simplices, element: int, face: Array, dimension: int, origin: int, jobs: Jobs, job: int, side: int
) -> None:
    """A triangle is swept from the corner opposite its shortest side, so that a needle is a thin box."""
    turn, least, before, x, y = 0, 1e300, origin, 0.0, 0.0
    for k in range(3 if dimension == TRIANGULAR else 0):
        step = _between(mesh, mesh.corners[element, face[k]], mesh.corners[element, face[(k + 1) % 3]])
        if dot(step, step) < least:
            turn, least = k + 2, dot(step, step)
    for k in range(3):
        corner, row = face[(turn + k) % 3], jobs.patches[job, side, k]
        row[0], row[1], row[2] = _between(mesh, before, mesh.corners[element, corner])
        row[LOCAL], row[LOCAL + 1] = mesh.local[corner, 0] - x, mesh.local[corner, 1] - y
        before, x, y = mesh.corners[element, corner], mesh.local[corner, 0], mesh.local[corner, 1]
    anchors = minus(vector(mesh.table, element, ANCHOR), vector(mesh.anchors, origin, 0))
    centre = minus(anchors, minus(vector(mesh.offsets, origin, 0), vector(mesh.table, element, CENTRE)))
    jobs.centres[job, side, 0], jobs.centres[job, side, 1], jobs.centres[job, side, 2] = centre
    jobs.shapes[job, side], jobs.elements[job, side] = dimension, element


@inlined
def _between(mesh: Simplices, start: int, end: int) -> Vector:
    anchors = minus(vector(mesh.anchors, end, 0), vector(mesh.anchors, start, 0))
    return minus(anchors, minus(vector(mesh.offsets, start, 0), vector(mesh.offsets, end, 0)))
