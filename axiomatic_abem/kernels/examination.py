"""Checks of a user's kernel, and measurements of how it varies."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.fft import dct, fft

from .._util.types import Array
from ..meshes.coordinates import as_text, lengths
from .base import Kernel, Variation

_NEAR_ZERO = 2.0**-150  # Of the extent. There nothing but the leading term is left, and r^-6 does not yet overflow.
_SAME_ORDER = 1e-8  # A principal value subtracts the leading term, so it needs that term's very power.
_OCTAVES = 40  # Of distances that are examined, down from the extent.
_RESOLVED = 1e-10  # Where a series in Chebyshev polynomials or in waves ends, relative to the function.
_MOST_TERMS = 4096
_TERMS_OF_A_POWER = 16  # In an octave.
_NEGLIGIBLE = math.exp(-19)  # Of the leading term.
_LEAST_ISOTROPY, _MOST_ISOTROPY = 1 / 50, 0.9  # Of a kernel that is not radial; 1 would mark it as radial.
_STEP, _CENTRAL_DIFFERENCE = 1 / 128, {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}  # Of sixth order, and right to 1e-12.
_GRADIENT_TOLERANCE = 1e-6  # Relative to the central differences.


@cache
def _directions(dimension: int, count: int = 12) -> Array:
    vectors = np.random.default_rng(0).normal(size=(count, dimension))
    return vectors / lengths(vectors)[:, None]


def points_at(distances: Array, dimension: int) -> Array:
    """In a dozen directions, along a new axis before that of the coordinates."""
    return distances[..., None, None] * _directions(dimension)


def _finite(kernel: Kernel, points: Array) -> Array:
    if not np.isfinite(values := kernel._values(points)).all():
        raise ValueError(f"the kernel is NaN or infinite at the difference {as_text(points[~np.isfinite(values)][0])}")
    return values


def require_order(kernel: Kernel, dimension: int, extent: float) -> None:
    """G(r) - G(2 r) is a power of r for a logarithm too, and has no constant term."""
    points = points_at(_NEAR_ZERO * extent * np.array([1, 2, 4]), dimension)
    changes = np.diff(_finite(kernel, points), axis=0)
    if not changes.all(axis=0).any():
        raise ValueError("the kernel has no singularity at zero, so its V has no order and no stable solution")
    exponent = math.log2(abs(changes[1]).sum() / abs(changes[0]).sum())
    order, like = 1 - dimension - exponent, f"r^{exponent:.9g}" if abs(exponent) > _SAME_ORDER else "log r"
    where = "on a curve" if dimension == 2 else "on a surface"
    if order > -_SAME_ORDER:
        raise ValueError(f"near zero the kernel is like {like}, which is not integrable {where}")
    if exponent > _SAME_ORDER:
        raise ValueError(f"near zero the kernel is like {like}; it must grow there, at least like log r")
    if abs(order - kernel.order) > _SAME_ORDER:
        raise ValueError(
            f"near zero the kernel is like {like}, so {where} its order is {order:.9g}, but order={kernel.order} is "
            "declared"
        )
    if abs(np.diff(_finite(kernel, -points), axis=0) - changes).max() > _SAME_ORDER * abs(changes).max():
        raise ValueError("the kernel's singularity must be the same in opposite directions, but it has an odd part")


def variation_of(kernel: Kernel, dimension: int, extent: float) -> Variation:
    exponent, starts = round(1 - dimension - kernel.order, 12), extent * 2.0 ** -np.arange(_OCTAVES, 0, -1)
    distances = np.geomspace(starts[0], extent, 4 * _OCTAVES)
    values = _finite(kernel, points_at(distances, dimension))
    sizes = abs(values).max(axis=1) * distances**-exponent
    shares = np.maximum.accumulate(sizes[::-1])[::-1] / sizes.max()  # From each distance on.
    has_decayed = shares < _NEGLIGIBLE
    decay = (-np.log(np.maximum(shares, 1e-300)) / distances)[has_decayed & (shares > 1e-300)].min(initial=math.inf)
    decay = min(decay, -2 * math.log(_NEGLIGIBLE) / distances[has_decayed][0]) if has_decayed.any() else 0.0
    is_power = np.allclose(
        values * distances[:, None] ** -exponent, values[0] * distances[0] ** -exponent, _RESOLVED, 0
    )
    # A slower wave hides behind the terms that the singularity needs.
    rates = [
        _wavenumber_in_octave(kernel, dimension, start) for start in starts if start * decay < -math.log(_NEGLIGIBLE)
    ]
    wavenumber = 0.0 if is_power else max(4 / extent, decay, *rates)
    near = min(extent, 1 / (wavenumber or 1e-300))
    is_analytic = (
        exponent < 0
        and _terms(lambda r: _finite(kernel, points_at(r, dimension)) * r[:, None] ** -exponent, 0, near)
        < 2 * _TERMS_OF_A_POWER
    )
    is_radial = np.allclose(values, values[:, :1], rtol=0, atol=_RESOLVED * abs(values).max(axis=1, keepdims=True))
    isotropy = 1.0 if is_radial else min(_isotropy(kernel, dimension, r) for r in near * np.array([1e-12, 1e-3, 0.1]))
    return Variation(float(wavenumber), float(decay), isotropy, bool(is_analytic))


def metric_of(kernel: Kernel, dimension: int, extent: float) -> Array | None:
    """If the singularity has ellipsoids for level sets, the symmetric A of norm 1 that makes spheres of them."""
    exponent, directions = round(1 - dimension - kernel.order, 12), _directions(dimension, 40)
    near, far = (_finite(kernel, scale * _NEAR_ZERO * extent * directions) for scale in (1, 2))
    stretches = abs((near / near[0]) ** (1 / exponent) if exponent else 2 ** ((near - near[0]) / (far - near)))
    squares = (directions[:, :, None] * directions[:, None]).reshape(len(directions), -1)
    if not np.isfinite(stretches).all():
        return None
    form = np.linalg.lstsq(squares, stretches**2)[0]
    values, vectors = np.linalg.eigh(form.reshape(dimension, dimension))
    if values[0] <= 0 or not np.allclose(squares @ form, stretches**2, rtol=_RESOLVED, atol=0):
        return None
    return np.asarray(vectors * np.sqrt(values / values[-1]) @ vectors.T)


def _terms(function: Callable[[Array], Array], start: float, end: float) -> int:
    """How many Chebyshev polynomials resolve it on the interval, or ``_MOST_TERMS``."""
    count = 4 * _TERMS_OF_A_POWER
    while count <= _MOST_TERMS:
        values = function(start + (end - start) * np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2)
        if (terms := _length_of(abs(dct(values, axis=0)).max(axis=1) / count, abs(values).max())) < 0.8 * count:
            return terms
        count *= 2
    return _MOST_TERMS


def _length_of(series: Array, size: float) -> int:
    return int(np.flatnonzero(series > _RESOLVED * size).max(initial=0)) + 1


def _wavenumber_in_octave(kernel: Kernel, dimension: int, start: float) -> float:
    """The wavenumber that needs as many terms as the kernel does, in the octave from this distance on."""
    terms = _terms(lambda r: _finite(kernel, points_at(r, dimension)), start, 2 * start)
    if terms == _MOST_TERMS:
        raise ValueError(
            f"between the distances {start:.3g} and {2 * start:.3g} the kernel is not smooth: it has a kink, a jump or "
            "noise there, or oscillates more than a thousand times"
        )
    # The term n of exp(i phase t) is about 2 (phase / 2)^n / n!, and the phase is half the octave times the wavenumber.
    return (
        4 / start * math.exp((math.lgamma(terms + 1) + math.log(_RESOLVED / 2)) / terms) * (terms > _TERMS_OF_A_POWER)
    )


def _isotropy(kernel: Kernel, dimension: int, distance: float) -> float:
    """Along a circle, |A d| has its zeros at the imaginary angle artanh(q), where q is the ratio of the axes of A."""
    many = _directions(dimension, 2000)
    sizes = abs(_finite(kernel, distance * many))
    firsts = np.repeat(many[[sizes.argmax(), sizes.argmin()]], len(_directions(dimension)), axis=0)
    seconds = np.tile(_directions(dimension), (2, 1))
    seconds -= (seconds * firsts).sum(axis=1, keepdims=True) * firsts
    angles = 2 * np.pi * np.arange(_MOST_TERMS)[:, None, None] / _MOST_TERMS
    values = _finite(
        kernel, distance * (np.cos(angles) * firsts + np.sin(angles) * seconds / lengths(seconds)[:, None])
    )
    series = abs(fft(values, axis=0))[: _MOST_TERMS // 2].max(axis=1) / _MOST_TERMS
    # The factor before the decay, for a branch point, takes off about a fifth.
    isotropy = math.tanh(-0.8 * math.log(_RESOLVED) / _length_of(series, abs(values).max()))
    if isotropy < _LEAST_ISOTROPY:
        raise ValueError(
            f"the kernel changes too sharply with the direction: it has a kink, or is stretched by more than "
            f"{1 / _LEAST_ISOTROPY:.0f} to 1; stretch the geometry instead"
        )
    return min(isotropy, _MOST_ISOTROPY)


def differenced(function: Callable[[Array], Array], points: Array, variation: Variation) -> Array:
    """The gradients, by central differences."""
    steps = _STEP * variation.isotropy / np.maximum(1 / lengths(points), variation.wavenumber)[..., None]
    shifts, around = steps[..., None] * np.eye(points.shape[-1]), points[..., None, :]
    terms = [
        weight * (function(around + k * shifts) - function(around - k * shifts))
        for k, weight in _CENTRAL_DIFFERENCE.items()
    ]
    return np.asarray(sum(terms) / steps)


def require_fitting_gradient(kernel: Kernel, dimension: int, extent: float, variation: Variation) -> None:
    distances = extent * 2.0 ** -np.arange(0, _OCTAVES, 0.5)
    points = points_at(distances, dimension)
    given, expected = kernel._gradients(points), differenced(kernel._values, points, variation)
    scales = abs(expected).max(axis=(1, 2)) + abs(kernel._values(points)).max(axis=1) / distances
    misfits = np.nan_to_num(abs(given - expected).max(axis=2) / (scales[:, None] + 1e-250), nan=math.inf)
    if misfits.max() > _GRADIENT_TOLERANCE:
        worst = np.unravel_index(misfits.argmax(), misfits.shape)
        factor = np.vdot(expected[worst], given[worst]) / np.vdot(expected[worst], expected[worst])
        is_multiple = np.allclose(
            given, factor * expected, rtol=0, atol=_GRADIENT_TOLERANCE * abs(factor) * scales[:, None, None]
        )
        found = f"it is {factor:.6g} times the true one" if is_multiple else (
            f"at the difference {as_text(points[worst])} it is {given[worst]}, but the values give {expected[worst]}"
        )  # fmt: skip
        raise ValueError(f"the kernel's gradient does not fit its value: {found}")
