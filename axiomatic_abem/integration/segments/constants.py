"""The gradient of the single layer potential of piecewise constants on a curve, at points.

A segment from A to B with the density 1 gives - (log(a / b) tangent + (angle from A to B) normal) / 2 pi, where a and b
are the distances to its ends. Both terms are formed from the ray w from its midpoint, so nothing cancels far away.
"""

from ..._util.types import Array
from ..jit.compiler import inner, kernel
from ..jit.lane_functions import SMALL_RATIO, accumulate, angle, log_of_ratio, small_arctan, small_artanh
from ..jit.lanes import WIDTH, below, if_below, load, store
from ..jit.scratch import new_doubles
from ..jit.targets import CHUNK, Targets
from .integrals import KERNEL_FACTOR, Segments


@kernel
def gradient(segments: Segments, sources: Array, densities: Array, targets: Targets, out: Array) -> None:
    """Add that of the ``sources`` to ``out[point, 0, :]``."""
    at, sums = new_doubles(5, CHUNK), new_doubles(2, CHUNK)
    for start in range(0, len(targets.owners), CHUNK):
        count = min(CHUNK, len(targets.owners) - start)
        for t in range(CHUNK):
            target = start + min(t, count - 1)
            at[4, t] = targets.owners[target]
            for axis in range(2):
                at[axis, t], at[2 + axis, t] = targets.anchors[target, axis], targets.offsets[target, axis]
        _sum(segments, sources, densities, at, count, sums)
        for t in range(count):
            for axis in range(2):
                out[start + t, 0, axis] += KERNEL_FACTOR * sums[axis, t]


@inner
def _sum(segments: Segments, sources: Array, densities: Array, at: Array, count: int, sums: Array) -> None:
    for t in range(0, CHUNK, WIDTH):
        store(sums, (0, t), 0.0)
        store(sums, (1, t), 0.0)
    for j in sources:
        half, radius = segments.halves[j], segments.radii[j]
        start, shift = segments.anchors[j, 0], segments.offsets[j, 0]
        end, end_shift = segments.anchors[j, 1], segments.offsets[j, 1]
        tangent = densities[j, 0, 0] / radius * half
        tiny = (1e-30 * radius) ** 2  # Keeps the logarithm finite at the ends.
        for t in range(0, count, WIDTH):
            ax = (load(at, (0, t)) - start.real) + (load(at, (2, t)) - shift.real)
            ay = (load(at, (1, t)) - start.imag) + (load(at, (3, t)) - shift.imag)
            wx, wy = ax - half.real, ay - half.imag
            squared, along, aside = (
                wx * wx + wy * wy,
                2 * (wx * half.real + wy * half.imag),
                2 * (wy * half.real - wx * half.imag),
            )
            if not below(squared, (2 * radius / SMALL_RATIO) ** 2):
                logarithm, turn = small_artanh(along / (squared + radius * radius)), aside
                if below(0.0, abs(aside)):
                    turn = small_arctan(aside / (squared - radius * radius))
            else:
                bx = (load(at, (0, t)) - end.real) + (load(at, (2, t)) - end_shift.real)
                by = (load(at, (1, t)) - end.imag) + (load(at, (3, t)) - end_shift.imag)
                logarithm = 0.5 * log_of_ratio(ax * ax + ay * ay + tiny, bx * bx + by * by + tiny)
                turn = angle(if_below(abs(load(at, (4, t)) - j), 0.5, 0.0, ax * by - ay * bx), ax * bx + ay * by)
            accumulate(sums, (0, t), tangent.real * logarithm - tangent.imag * turn)
            accumulate(sums, (1, t), tangent.imag * logarithm + tangent.real * turn)
