"""The gradient of the single layer potential of piecewise constants, at points on the surface.

By the divergence theorem, a triangle with the density 1 and the normal n gives

    - sum over its sides of (outward normal) log((a + b + l) / (a + b - l))  -  n (solid angle),

where a and b are the distances to the ends of a side of length l. Neighbours share their distances and logarithms, the
latter weighted by the density's jump, and the solid angle vanishes in the triangle's own plane. So the closed form is
cheaper than any Gauss rule.
"""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, kernel
from ..jit.lane_functions import (
    SMALL_RATIO,
    SMALL_TANGENT,
    Vector,
    accumulate,
    angle,
    cross,
    dot,
    line_potential,
    load_targets,
    log_of_ratio,
    minus,
    small_arctan,
    small_artanh,
    times,
    vector,
    vectors,
)
from ..jit.lanes import WIDTH, Lanes, below, if_below, load, root, store
from ..jit.scratch import new_doubles, new_integers
from ..jit.targets import FACTOR_IN_SPACE, Targets
from .integrals import AREA, NORMAL, are_coplanar

_PATCH = 192  # Triangles that share their vertices and sides. Their distances from a chunk stay in the second cache.
_CHUNK = 64
_SLOTS = 2048  # Of a hash table, for up to six keys a triangle.
_NEAR_SIDE = 1.0001  # Below this many l, a + b - l has lost four digits.


class _Patch(NamedTuple):
    counts: Array  # Of vertices and of sides.
    slots: Array  # [key or number, slot]
    vertices: Array  # [vertex, anchor and offset]
    ends: Array  # [side, 2]
    lengths: Array
    weights: Array  # [side, component]. Component 3 d + k is the axis k of the density d.
    components: Array  # Those that have any weight come first.
    faces: Array  # [triangle, its three vertices and three sides]
    planes: Array  # [triangle]: the first of the triangles before it that lie in its plane.


@kernel
def gradient(
    table: Array, corners: Array, points: tuple[Array, Array], sources: Array, densities: Array, targets: Targets,
    out: Array,
) -> None:  # fmt: skip
    """Add that of the ``sources`` to ``out[point, density, :]``. ``points`` are the vertices' anchors and offsets."""
    most, width = 3 * min(len(sources), _PATCH), 3 * densities.shape[1]
    patch = _Patch(
        new_integers(2), new_integers(2, _SLOTS), new_doubles(most, 6), new_integers(most, 2),
        new_doubles(most), new_doubles(most, width), new_integers(width), new_integers(_PATCH, 6),
        new_integers(_PATCH),
    )  # fmt: skip
    at, distances, sums = new_doubles(7, _CHUNK), new_doubles(most, _CHUNK), new_doubles(width, _CHUNK)
    for first in range(0, len(sources), _PATCH):
        triangles = sources[first : first + _PATCH]
        active = _join(table, corners, points, triangles, densities, patch)
        for start in range(0, len(targets.owners), _CHUNK):
            count = load_targets(targets, start, at)
            _add_sides(patch, active, at, count, distances, sums)
            _add_solid_angles(table, triangles, densities, patch, at, count, distances, sums)
            for t in range(count):
                for d in range(out.shape[1]):
                    for axis in range(3):
                        out[start + t, d, axis] -= FACTOR_IN_SPACE * sums[3 * d + axis, t]


@inner
def _join(
    table: Array, corners: Array, points: tuple[Array, Array], triangles: Array, densities: Array, patch: _Patch
) -> int:
    """Number the triangles' vertices and sides, and sum the jumps. Return how many components have any."""
    patch.counts[0] = patch.counts[1] = 0
    for slot in range(_SLOTS):
        patch.slots[0, slot] = -1
    for f, j in enumerate(triangles):
        is_in_plane = f > 0 and are_coplanar(table, j, triangles[patch.planes[f - 1]])
        patch.planes[f] = patch.planes[f - 1] if is_in_plane else f
        for k in range(3):
            v = patch.faces[f, k] = _number(patch.slots, 2 * corners[j, k], patch.counts)
            for axis in range(3):
                patch.vertices[v, axis] = points[0][corners[j, k], axis]
                patch.vertices[v, 3 + axis] = points[1][corners[j, k], axis]
        for k in range(3):
            a, b, known = patch.faces[f, k], patch.faces[f, (k + 1) % 3], patch.counts[1]
            s = patch.faces[f, 3 + k] = _number(patch.slots, 2 * (min(a, b) * 3 * _PATCH + max(a, b)) + 1, patch.counts)
            step = _step(patch.vertices, a, b)
            if s == known:
                patch.ends[s, 0], patch.ends[s, 1], patch.lengths[s] = a, b, math.sqrt(dot(step, step))
                for c in range(patch.weights.shape[1]):
                    patch.weights[s, c] = 0.0
            x, y, z = times(1 / patch.lengths[s], cross(step, vector(table, j, NORMAL)))
            for d in range(densities.shape[1]):
                patch.weights[s, 3 * d] += densities[j, d, 0] * x
                patch.weights[s, 3 * d + 1] += densities[j, d, 0] * y
                patch.weights[s, 3 * d + 2] += densities[j, d, 0] * z
    active = 0
    for c in range(patch.weights.shape[1]):
        for s in range(patch.counts[1]):
            if patch.weights[s, c]:
                patch.components[active], active = c, active + 1
                break
    return active


@inner
def _number(slots: Array, key: int, counts: Array) -> int:
    """Even keys and odd ones are numbered apart, in the order in which they first come."""
    slot = (key * 2654435761 >> 16) % _SLOTS  # Knuth's multiplicative hash.
    while slots[0, slot] != key:
        if slots[0, slot] < 0:
            slots[0, slot], slots[1, slot] = key, counts[key & 1]
            counts[key & 1] += 1
        else:
            slot = (slot + 1) % _SLOTS
    return int(slots[1, slot])


@inlined
def _step(vertices: Array, a: int, b: int) -> Vector:
    return minus(
        minus(vector(vertices, b, 0), vector(vertices, a, 0)), minus(vector(vertices, a, 3), vector(vertices, b, 3))
    )


@inlined
def _ray(vertices: Array, v: int, at: Array, t: int) -> Vector:
    """From the vertex to eight points."""
    return minus(minus(vectors(at, 0, t), vector(vertices, v, 0)), minus(vector(vertices, v, 3), vectors(at, 3, t)))


@inner
def _add_sides(patch: _Patch, active: int, at: Array, count: int, distances: Array, sums: Array) -> None:
    for c in range(len(sums)):
        for t in range(0, _CHUNK, WIDTH):
            store(sums, (c, t), 0.0)
    for v in range(patch.counts[0]):
        for t in range(0, count, WIDTH):
            ray = _ray(patch.vertices, v, at, t)
            store(distances, (v, t), root(dot(ray, ray)))
    for s in range(patch.counts[1]):
        a, b, length = patch.ends[s, 0], patch.ends[s, 1], patch.lengths[s]
        for t in range(0, count, WIDTH):
            both = load(distances, (a, t)) + load(distances, (b, t))
            if not below(both, length / SMALL_RATIO):
                logarithm = 2 * small_artanh(length / both)
            elif not below(both, _NEAR_SIDE * length):
                logarithm = log_of_ratio(both + length, both - length)
            else:
                logarithm = _near_side_logarithm(patch.vertices, a, b, length, at, t)
            for k in range(active):
                c = patch.components[k]
                accumulate(sums, (c, t), patch.weights[s, c] * logarithm)


@inlined
def _near_side_logarithm(vertices: Array, a: int, b: int, length: float, at: Array, t: int) -> Lanes:
    tangent, from_a, from_b = (
        times(1 / length, _step(vertices, a, b)),
        _ray(vertices, a, at, t),
        _ray(vertices, b, at, t),
    )
    aside, tiny = cross(from_a, tangent), (1e-20 * length) ** 2  # Keeps the logarithm finite on the side.
    ra, rb = root(dot(from_a, from_a) + tiny), root(dot(from_b, from_b) + tiny)
    return line_potential(-dot(from_a, tangent), -dot(from_b, tangent), ra, rb, dot(aside, aside) + tiny)


@inner
def _add_solid_angles(
    table: Array, triangles: Array, densities: Array, patch: _Patch, at: Array, count: int, distances: Array,
    sums: Array,
) -> None:  # fmt: skip
    """Half of one has the tangent 2 |T| height / (a b c + (A . B) c + (B . C) a + (C . A) b), for the rays A, B, C."""
    vanishes = False
    for f, j in enumerate(triangles):
        if patch.planes[f] == f:
            vanishes = _all_in_plane(table, j, at, count)
        if vanishes:
            continue
        u, v, w, normal = patch.faces[f, 0], patch.faces[f, 1], patch.faces[f, 2], vector(table, j, NORMAL)
        uv, vw, wu = (
            patch.lengths[patch.faces[f, 3]],
            patch.lengths[patch.faces[f, 4]],
            patch.lengths[patch.faces[f, 5]],
        )
        for t in range(0, count, WIDTH):
            a, b, c = load(distances, (u, t)), load(distances, (v, t)), load(distances, (w, t))
            rise = 4 * table[j, AREA] * dot(_ray(patch.vertices, u, at, t), normal)
            run = (a + b) * (b + c) * (c + a) - (uv * uv * c + vw * vw * a + wu * wu * b)
            if below(SMALL_TANGENT * run, abs(rise) + 1e-300):
                half = angle(if_below(abs(load(at, (6, t)) - j), 0.5, 0.0, rise), run)
            else:
                half = small_arctan(rise / run)
            for d in range(densities.shape[1]):
                x, y, z = times(2 * densities[j, d, 0], normal)
                accumulate(sums, (3 * d, t), x * half)
                accumulate(sums, (3 * d + 1, t), y * half)
                accumulate(sums, (3 * d + 2, t), z * half)


@inlined
def _all_in_plane(table: Array, j: int, at: Array, count: int) -> bool:
    """Whether all points lie on triangles in the plane of this one."""
    owner = -1.0
    for t in range(count):
        if at[6, t] != owner:
            owner = at[6, t]
            if not are_coplanar(table, int(owner), j):
                return False
    return True
