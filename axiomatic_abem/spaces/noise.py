"""How far data is rounded, as in single precision or in a table, from its differences along short lines.

High differences of smooth data vanish quickly with the spacing. Those of rounding errors do not depend on it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import EPSILON
from ..meshes.quadrature import Quadrature

_LINES, _POINTS, _ORDER = 16, 12, 6
_SPACINGS = [1 / 97, 1 / 397]  # In local coordinates. Round numbers could hit values that are exact.
_STARTS = 0.1 + 0.25 * (np.arange(_LINES) * 0.618034 % 1)
_OBLIQUE = np.array([1.0, 0.6])  # The direction of the lines, in local coordinates.
_AMPLIFICATION = math.sqrt(math.comb(2 * _ORDER, _ORDER))  # Of independent errors, by the difference.
_ALIKE = 6  # Noise is the same at both spacings up to this factor. Smooth data differs by 4^6.
_FEWEST_LINES = 4  # A single jump crosses fewer.
_ZOOM = 32  # Steps of rounding stay as high at any spacing. The kinks of an interpolated table shrink with it.
_OUTLIER = 10  # A line whose noise is so many times the median has met a kink or a jump.
_DOUBLE_PRECISION = 1000 * EPSILON  # Less is what evaluating any formula may lose.
_TWO_DIGITS = 0.01  # More is an oscillation of the data itself.


class Noise(NamedTuple):
    """The standard deviation of the data's rounding errors, and the size of the values that have them."""

    deviation: float = 0.0
    size: float = 1.0

    def bound(self, values: Array | float) -> Array:
        """A bound on the errors in such values. Floating point errors grow with them."""
        return 4 * self.deviation * np.maximum(np.abs(values) / self.size, 1)


def noise_of(values_on: Callable[[Quadrature], Array], mesh: AffineMesh) -> Noise:
    """The noise of the data, estimated along lines in the largest elements."""
    elements, direction = (
        np.resize(np.argsort(-mesh.sizes, kind="stable")[:_LINES], _LINES),
        _OBLIQUE[: mesh.dimension - 1],
    )

    def on_lines(spacings: list[float], count: int) -> Array:
        places = _STARTS[:, None, None] + np.outer(spacings, np.arange(count))
        rule = Quadrature._of_shares(mesh, elements.repeat(places[0].size), places.reshape(-1, 1) * direction)
        return values_on(rule).reshape(places.shape).swapaxes(0, 1)

    values = on_lines(_SPACINGS, _POINTS)
    if abs(np.diff(values[1], _ORDER)).max() <= _AMPLIFICATION * _DOUBLE_PRECISION * abs(values).max():
        return Noise()
    off_centre = Quadrature._of_shares(mesh, np.arange(len(mesh)), np.full((len(mesh), mesh.dimension - 1), _STARTS[1]))
    everywhere = np.average(abs(values_on(off_centre)), weights=mesh.measures)
    size = float(max(abs(values).max(), everywhere))  # On the lines alone, the data may be all rounding.
    differences = abs(np.diff(values / size, _ORDER))
    wide, narrow = np.sqrt((differences**2).mean(axis=2)) / _AMPLIFICATION
    is_noise = (
        (narrow > _DOUBLE_PRECISION) & (narrow < _TWO_DIGITS) & (wide < _ALIKE * narrow) & (narrow < _ALIKE * wide)
    )
    if is_noise.sum() >= _FEWEST_LINES:
        zoomed = abs(np.diff(on_lines([_SPACINGS[1] / _ZOOM], _POINTS * _ZOOM)[0] / size, _ORDER))
        is_noise &= differences[1].max(axis=1) < _ALIKE * zoomed.max(axis=1)
    if is_noise.sum() < _FEWEST_LINES:
        return Noise()
    deviations = np.maximum(wide, narrow)[is_noise]
    return Noise(size * float(deviations[deviations <= _OUTLIER * np.median(deviations)].max()), size)
