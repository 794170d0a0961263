"""Galerkin entries of V and K between segments."""

import math
from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import inlined, inner, kernel
from ..jit.elementary import log, squared
from ..jit.scratch import new_complexes, new_doubles
from .integrals import KERNEL_FACTOR, GaussTable, Segments, between, gauss_count, inverse, potentials

_EXPANSION_RATIO = 0.8  # Of the sum of the radii to the distance. The series then takes up to 80 terms.
_LAST_TERM = 4e-15  # Its bound, before a factor that falls like 1 / k^2.
_STACK = 128


class TouchingTable(NamedTuple):
    """Integrals of basis functions p along the rays of Duffy's transformation, with p_j(s v) = sum c_jk(s) p_k(v)."""

    radial: Array  # [m, i, j, k]: s^m p_i(s) c_jk(s)
    logarithmic: Array  # [i, j]: s log(s) p_i(s) c_j0(s), plus its transpose


@kernel
def block(
    segments: Segments, gauss: GaussTable, touching: TouchingTable, double: bool,
    rows: Array, columns: Array, counts: Array, out: Array,
) -> None:  # fmt: skip
    """Entries of V, or of K if ``double``, between ``rows[r]`` and the first ``counts[r]`` of ``columns``."""
    tests, trials = out.shape[1], out.shape[2]
    entry, work = new_doubles(tests, trials), new_complexes(max(tests, trials) + 1)
    _fill(segments, gauss, touching, double, rows, columns, counts, new_doubles(_STACK, 2), work, entry, out)


@inner
def _fill(
    segments: Segments, gauss: GaussTable, touching: TouchingTable, double: bool, rows: Array, columns: Array,
    counts: Array, stack: Array, work: Array, entry: Array, out: Array,
) -> None:  # fmt: skip
    tests, trials = entry.shape
    constants = tests == 1 and trials == 1 and not double
    for r, i in enumerate(rows):
        for c in range(counts[r]):
            j = columns[c]
            centres = between(segments, i, 0, j, 0) + (segments.halves[i] - segments.halves[j])
            radii = segments.radii[i] + segments.radii[j]
            if constants and radii**2 < _EXPANSION_RATIO**2 * squared(centres):
                mean = _mean_logarithm(centres, segments.halves[i], segments.halves[j])
                out[r, 0, 0, c] = 4 * KERNEL_FACTOR * segments.radii[i] * segments.radii[j] * mean
                continue
            for a in range(tests):
                for b in range(trials):
                    entry[a, b] = 0.0
            if (3 * radii) ** 2 < squared(centres):
                _apart(segments, gauss, double, i, j, centres, entry)
            elif i == j:
                if not double:
                    _identical(2 * segments.radii[i], entry)
            elif not _touching(segments, touching, double, i, j, work, entry):
                _near(segments, gauss, double, i, j, stack, work, entry)
            for a in range(tests):
                for b in range(trials):
                    out[r, a, b, c] = entry[a, b]


@inlined
def _mean_logarithm(centres: complex, half_i: complex, half_j: complex) -> float:
    """log |c| - Re sum over k of (P^k + P^(k-1) Q + ... + Q^k) / (k (2k + 1) (2k + 2)), where P and Q are the squares
    of (half_i + half_j) / c and (half_i - half_j) / c."""
    unit = inverse(centres)
    plus, minus = (half_i + half_j) * unit, (half_i - half_j) * unit
    ratio = max(squared(plus), squared(minus))
    p, q, powers, q_power, bound, series, k = plus * plus, minus * minus, 1 + 0j, 1 + 0j, ratio, 0.0, 1.0
    while bound > _LAST_TERM:
        q_power *= q
        powers = p * powers + q_power
        series += powers.real / (k * (2 * k + 1) * (2 * k + 2))
        bound, k = bound * ratio, k + 1
    return log(squared(centres)) / 2 - series


@inner
def _apart(segments: Segments, gauss: GaussTable, double: bool, i: int, j: int, centres: complex, entry: Array) -> None:
    """Gauss rules on both segments."""
    distance, radius_i, radius_j = math.sqrt(squared(centres)), segments.radii[i], segments.radii[j]
    m, n = gauss_count(gauss, (distance - radius_j) / radius_i), gauss_count(gauss, (distance - radius_i) / radius_j)
    normal, scale = segments.normals[j], 4 * KERNEL_FACTOR * radius_i * radius_j
    for p in range(m):
        for q in range(n):
            z = centres + gauss.nodes[m, p] * segments.halves[i] - gauss.nodes[n, q] * segments.halves[j]
            value = scale * (-(normal * inverse(z)).real if double else log(squared(z)) / 2)
            for a in range(entry.shape[0]):
                for b in range(entry.shape[1]):
                    entry[a, b] += value * gauss.tested[m, p, a] * gauss.tested[n, q, b]


@inner
def _identical(length: float, entry: Array) -> None:
    """V of a segment with itself, from the means of log |x - y| against two Legendre polynomials."""
    for a in range(entry.shape[0]):
        for b in range(a % 2, entry.shape[1], 2):
            if a + b == 0:
                mean = math.log(length) - 1.5
            else:
                mean = 2 * math.sqrt((2 * a + 1) * (2 * b + 1)) / ((a + b) * (a + b + 2) * ((a - b) * (a - b) - 1))
            entry[a, b] = KERNEL_FACTOR * length * length * mean


@inner
def _touching(
    segments: Segments, table: TouchingTable, double: bool, i: int, j: int, work: Array, entry: Array
) -> bool:
    """If the segments share a vertex: the kernel is homogeneous about it, so the potentials at the far ends suffice."""
    for end_i in range(2):
        for end_j in range(2):
            if segments.vertices[i, end_i] != segments.vertices[j, end_j]:
                continue
            ray_i, ray_j = (2 - 4 * end_i) * segments.halves[i], (2 - 4 * end_j) * segments.halves[j]
            far_ends, radial = between(segments, i, 1 - end_i, j, 1 - end_j), table.radial[0 if double else 1]
            direction = segments.normals[j].conjugate()
            length_i, length_j = 2 * segments.radii[i], 2 * segments.radii[j]
            tests, trials = entry.shape
            potentials(ray_i, far_ends, ray_j / 2, trials, double, work)
            for k in range(trials):
                value = length_i * (-(direction * work[k]).real if double else work[k].real)
                for a in range(tests):
                    for b in range(trials):
                        entry[a, b] += radial[a, b, k] * value
            potentials(ray_j, -far_ends, ray_i / 2, tests, double, work)
            for a in range(tests):
                for b in range(trials):
                    for k in range(tests):
                        entry[a, b] += radial[b, a, k] * length_j * (direction * work[k] if double else work[k]).real
                    if not double:
                        entry[a, b] += KERNEL_FACTOR * length_i * length_j * table.logarithmic[a, b]
                    entry[a, b] *= 1 - 2 * ((a * end_i + b * end_j) % 2)
            return True
    return False


@inner
def _near(
    segments: Segments, gauss: GaussTable, double: bool, i: int, j: int, stack: Array, work: Array, entry: Array
) -> None:
    """The closed form for the longer segment, under Gauss rules on the shorter, halved toward the longer's ends."""
    swapped = segments.radii[j] < segments.radii[i]
    short, long = (j, i) if swapped else (i, j)
    oriented = entry.T if swapped else entry
    direction = segments.normals[j].conjugate() * (1 if swapped else -1)
    half, radius = segments.halves[short], segments.radii[short]
    from_start, from_end = between(segments, short, 0, long, 0) + half, between(segments, short, 0, long, 1) + half
    stack[0, 0], stack[0, 1], depth = 0.0, 1.0, 1
    while depth:
        depth -= 1
        middle, width = stack[depth, 0], stack[depth, 1]
        clearance = math.sqrt(min(squared(from_start + middle * half), squared(from_end + middle * half)))
        if clearance < 2 * width * radius and width > 1e-15:
            stack[depth, 0], stack[depth + 1, 0] = middle - width / 2, middle + width / 2
            stack[depth, 1] = stack[depth + 1, 1] = width / 2
            depth += 2
            continue
        count = gauss_count(gauss, clearance / (width * radius))
        for p in range(count):
            t = middle + width * gauss.nodes[count, p]
            size = oriented.shape[1]
            potentials(from_start + t * half, from_end + t * half, segments.halves[long], size, double, work)
            weight, legendre, previous = 2 * radius * width * gauss.tested[count, p, 0], 1.0, 0.0
            for a in range(oriented.shape[0]):
                for b in range(oriented.shape[1]):
                    value = (direction * work[b] if double else work[b]).real
                    oriented[a, b] += weight * math.sqrt(2 * a + 1) * legendre * value
                legendre, previous = ((2 * a + 1) * t * legendre - a * previous) / (a + 1), legendre
