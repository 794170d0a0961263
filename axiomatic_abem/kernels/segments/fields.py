"""Layer potentials of polynomial densities on segments, at points."""

import math

import numpy as np

from ..._types import Array
from ..compiler import inner, kernel
from ..elementary import log, smallest
from ..kinds import CHUNK, GRADIENT, POTENTIAL, Targets
from .integrals import KERNEL_FACTOR, GaussTable, Segments, gauss_count, potentials


@kernel
def field(
    segments: Segments, gauss: GaussTable, kind: int, sources: Array, densities: Array, targets: Targets, out: Array
) -> None:
    """Add the field of the ``sources`` to ``out[point, 0, :]``. ``densities[element, 0, :]`` are the coefficients."""
    points, x, y = np.empty((4, CHUNK)), np.empty(CHUNK), np.empty(CHUNK)
    distances, first, second = np.empty(CHUNK), np.empty(CHUNK), np.empty(CHUNK)
    work = np.empty(densities.shape[2] + 1, np.complex128)
    for start in range(0, len(targets.owners), CHUNK):
        count = min(CHUNK, len(targets.owners) - start)
        for t in range(count):
            for axis in range(2):
                points[axis, t] = targets.anchors[start + t, axis]
                points[2 + axis, t] = targets.offsets[start + t, axis]
            first[t] = second[t] = 0.0
        for j in sources:
            anchor, offset, radius = segments.anchors[j, 0], segments.offsets[j, 0], segments.radii[j]
            offset += segments.halves[j]
            for t in range(count):
                x[t] = (points[0, t] - anchor.real) + (points[2, t] - offset.real)
                y[t] = (points[1, t] - anchor.imag) + (points[3, t] - offset.imag)
                distances[t] = x[t] * x[t] + y[t] * y[t]
            half_lengths = math.sqrt(smallest(distances, count)) / radius
            if half_lengths > 1.5:
                nodes = gauss_count(gauss, half_lengths)
                _by_gauss(segments, gauss, kind, j, densities[j, 0], nodes, count, x, y, first, second)
                continue
            for t in range(count):
                point, shift = complex(points[0, t], points[1, t]), complex(points[2, t], points[3, t])
                value = _exactly(segments, kind, j, densities[j, 0], point, shift, targets.owners[start + t], work)
                first[t] += value.real
                second[t] += value.imag
        for t in range(count):
            out[start + t, 0, 0] += first[t]
            if kind == GRADIENT:
                out[start + t, 0, 1] += second[t]


@inner
def _by_gauss(
    segments: Segments, gauss: GaussTable, kind: int, j: int, density: Array, nodes: int, count: int,
    x: Array, y: Array, first: Array, second: Array,
) -> None:  # fmt: skip
    normal = segments.normals[j]
    for q in range(nodes):
        charge, node = 0.0, gauss.nodes[nodes, q] * segments.halves[j]
        for k in range(len(density)):
            charge += 2 * KERNEL_FACTOR * segments.radii[j] * density[k] * gauss.tested[nodes, q, k]
        if kind == POTENTIAL:
            for t in range(count):
                dx, dy = x[t] - node.real, y[t] - node.imag
                first[t] += charge / 2 * log(dx * dx + dy * dy)
        elif kind == GRADIENT:
            for t in range(count):
                dx, dy = x[t] - node.real, y[t] - node.imag
                scale = charge / (dx * dx + dy * dy)
                first[t] += scale * dx
                second[t] += scale * dy
        else:
            for t in range(count):
                dx, dy = x[t] - node.real, y[t] - node.imag
                first[t] -= charge * (normal.real * dx + normal.imag * dy) / (dx * dx + dy * dy)


@inner
def _exactly(
    segments: Segments, kind: int, j: int, density: Array, anchor: complex, offset: complex, owner: int, work: Array
) -> complex:
    from_start = (anchor - segments.anchors[j, 0]) + (offset - segments.offsets[j, 0])
    from_end = (anchor - segments.anchors[j, 1]) + (offset - segments.offsets[j, 1])
    potentials(from_start, from_end, segments.halves[j], len(density), kind != POTENTIAL, work)
    value, normal = 0j, segments.normals[j]
    for k in range(len(density)):
        value += density[k] * work[k]
    if kind == POTENTIAL:
        return value
    across = (normal.conjugate() * value).real
    if kind == GRADIENT:
        return complex(value - across * normal) if owner == j else value
    return 0j if owner == j else complex(-across)
