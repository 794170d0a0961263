"""Where data jumps, as far as sampling can show."""

from typing import NamedTuple

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from .data import Data

_SAMPLES, _INTERVALS = 20_000, (2, 16)  # In all, and the fewest and the most intervals on a line.
_LINES_SEARCHED = 128  # Those with the largest second differences.
_WIDE, _NARROW = 2.0**-20, 2.0**-30  # Two widths, relative to a line. A jump is as high across both.
_PERSISTS = 0.9  # A jump keeps this share of its height across the narrow width. r^a keeps only 2^(-10 a).
_SMALLEST = 1e-6  # Of the data's size. Less is the rounding of single precision.
_OFF_CENTRE = np.array([0.0381966, -0.0267376])  # Symmetric data has its singularities at the centre.


class Jump(NamedTuple):
    height: float
    place: Array
    elements: tuple[int, ...]


class _Lines:
    """The lines that data is sampled on: from inside each element to each of its corners."""

    def __init__(self, data: Data, mesh: AffineMesh) -> None:
        dimension, corners = mesh._cell.dimension, mesh.corners.shape[1]
        self._data, self._mesh, self._start = data, mesh, mesh._cell.centre + _OFF_CENTRE[:dimension]
        self._steps = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])[:corners, :dimension] - self._start
        self.all = np.arange(mesh.corners.size)

    def element(self, line: int) -> int:
        return int(line) // len(self._steps)

    def rule(self, lines: Array, places: Array) -> Quadrature:
        elements, corners = np.divmod(lines, len(self._steps))
        local = (self._start + places[..., None] * self._steps[corners, None]).reshape(-1, len(self._start))
        return Quadrature(self._mesh, np.repeat(elements, places.shape[1]), local, np.zeros(len(local)))

    def values(self, lines: Array, places: Array) -> Array:
        places = np.broadcast_to(places, (len(lines), places.shape[-1]))
        return self._data._scalar_values(self.rule(lines, places)).reshape(places.shape)


def highest_jump(data: Data, mesh: AffineMesh, where: Array | None = None) -> Jump | None:
    """The highest jump inside an element or between two, if any. Those two must lie in the mask ``where``."""
    lines = _Lines(data, mesh)
    intervals = 1 if data._is_piecewise_constant else int(np.clip(_SAMPLES // len(lines.all), *_INTERVALS))
    places = np.linspace(0, 1 - _NARROW, intervals + 1)
    samples = lines.values(lines.all, places)
    smallest = max(_SMALLEST * (size := abs(samples).max()), 4 * float(data._noise_on(mesh).bound(size)))
    jumps = [_between(lines, mesh, samples[:, -1], smallest, np.ones(len(mesh), bool) if where is None else where)]
    if intervals > 1:
        jumps.append(_inside(lines, places, samples))
    highest = max(jumps, key=lambda jump: jump.height)
    return highest if highest.height > smallest else None


def _between(lines: _Lines, mesh: AffineMesh, limits: Array, smallest: float, where: Array) -> Jump:
    vertices, one_line = mesh.corners.ravel(), np.zeros(len(mesh.vertices), np.int64)
    counts = np.repeat(where, mesh.corners.shape[1])
    one_line[vertices[counts]] = lines.all[counts]
    others = one_line[vertices]
    heights = counts * abs(limits - limits[others])
    if len(unequal := np.flatnonzero(heights > smallest)):
        here, across = (lines.values(side, np.array([1 - _WIDE]))[:, 0] for side in (unequal, others[unequal]))
        heights[unequal] *= heights[unequal] > _PERSISTS * abs(here - across)
    line = int(heights.argmax())
    elements = sorted([lines.element(line), lines.element(others[line])])
    return Jump(heights[line], mesh.vertices[vertices[line]], tuple(elements))


def _inside(lines: _Lines, places: Array, samples: Array) -> Jump:
    """The highest jump inside an element, by bisection around the largest second difference of each line."""
    differences, width = abs(np.diff(samples, 2)), places[1]
    searched = np.argsort(-differences.max(axis=1))[:_LINES_SEARCHED]
    starts, wide = places[differences[searched].argmax(axis=1)], np.zeros(len(searched))
    while width > _NARROW:
        width /= 2
        differences = abs(np.diff(lines.values(searched, starts[:, None] + width * np.arange(5)), 2))
        starts = starts + width * differences.argmax(axis=1)
        wide = differences.max(axis=1) if width > _WIDE else wide
    heights = differences.max(axis=1) * (differences.max(axis=1) > _PERSISTS * wide)
    k = int(heights.argmax())
    place = lines.rule(searched[[k]], np.array([[starts[k] + width]])).points[0]
    return Jump(heights[k], place, (lines.element(searched[k]),))
