"""Axis-parallel rectangles in space."""

from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._util.checks import finite_points, first, real_array
from .._util.frozen import assign
from .._util.types import Array, Sparse
from ..protocols import Refined
from .affine import SMALLEST_SIZE, AffineMesh, read_only
from .cells import SQUARE, Cell
from .coordinates import EPSILON, Points, exactly, lengths, within_balls
from .landmarks import Landmarks, landmarks_among
from .tags import checked_tags

HIGHEST_DEGREE = 16
SAME_LENGTH = 1e-6  # Lengths that differ by less than this share are equal, so that rounding decides nothing.
_NEARLY_SQUARE = 1.001 * 2**0.5  # Below this aspect ratio, halving the longer side would not lower it.
_IN_PLANE = np.array([(1, 2), (0, 2), (0, 1)])  # The axes of a rectangle, by the axis of its normal.
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], bool)


class Contacts(NamedTuple):
    """Each ordered pair of different rectangles that share a stretch of a side."""

    elements: Array
    neighbours: Array
    directions: Array  # The axis of the first that the side runs along: 0 or 1.
    is_upper: Array  # Whether the side is at the upper end of its other axis.
    lengths: Array  # Of the stretch.
    their_sides: Array  # The length of the neighbour's side.


class RectangleMesh(AffineMesh):
    """Flat screens and the surfaces of bodies made of boxes. Hanging nodes are allowed.

    A rectangle's first and second axis are the two coordinate axes that it extends along, in their order.
    Its normal is the third coordinate direction.

    Args:
        lower: The least coordinates of each rectangle: shape (n, 3), or (n, 2) in the plane z = 0.
        upper: The greatest. They equal the least in just one coordinate.
        tags: An integer for each rectangle, by which data can be given.
        degrees: Shape (n, 2): the degree of continuous polynomials along each axis. By default 1.
    """

    _cell: ClassVar[Cell] = SQUARE
    degrees: Array
    _initial_ratios: Array

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, tags: ArrayLike | None = None, degrees: ArrayLike | None = None
    ) -> None:
        low, high = _checked_boxes(lower, upper)
        normals = (low == high).astype(float)
        self._fill(*_corners(exactly(low), exactly(high), normals), normals, checked_tags(tags, len(low)))
        assign(self, degrees=_checked_degrees(degrees, len(low)))
        a, b = self.adjacency.nonzero()
        shared = (self._overlaps(a, b) > 0).sum(axis=1)
        if (bad := first((a < b) & (shared > 1))) is not None:
            raise ValueError(f"rectangles {a[bad]} and {b[bad]} overlap")
        assign(self, _initial_ratios=self._neighbour_ratios)

    @classmethod
    def tensor(cls, x: ArrayLike, y: ArrayLike) -> Self:
        """The grid with these increasing coordinates, in the plane z = 0. The index of y runs fastest."""
        grid = np.stack(np.meshgrid(_increasing(x, "x"), _increasing(y, "y"), indexing="ij"), axis=-1)
        return cls(grid[:-1, :-1].reshape(-1, 2), grid[1:, 1:].reshape(-1, 2))

    @property
    def highest_degree(self) -> int:
        return int(self.degrees.max())

    def with_degrees(self, degrees: ArrayLike) -> Self:
        """The same rectangles with other degrees."""
        mesh = self._sons(self._points, self.corners, np.arange(len(self)))
        kept = {"_initial_ratios": self._initial_ratios, "adjacency": self.adjacency}
        assign(mesh, **kept, degrees=_checked_degrees(degrees, len(self)))
        return mesh

    def refined_to_squares(self) -> Refined[Self]:
        """Each rectangle halved across, and cut along its length into sons whose sides differ by at most sqrt(2)."""
        refined = self.refined_uniformly()
        while (is_long := refined.mesh.sides > _NEARLY_SQUARE * refined.mesh.sides[:, ::-1]).any():
            further = refined.mesh._halved(is_long)
            refined = Refined(further.mesh, refined.parents[further.parents])
        return refined

    @cached_property
    def _ends(self) -> tuple[Points, Points]:
        return self._points.at(self.corners[:, 0]), self._points.at(self.corners[:, 3])

    @cached_property
    def _extents(self) -> Array:
        return self._ends[1].minus(self._ends[0])

    @cached_property
    def _in_plane(self) -> Array:
        return _IN_PLANE[self.normals.argmax(axis=1)]

    @cached_property
    def sides(self) -> Array:
        """The lengths along the first and the second axis."""
        return read_only(np.take_along_axis(self._extents, self._in_plane, axis=1))

    @property
    def inradii(self) -> Array:
        """Half the shorter side."""
        return self.sides.min(axis=1) / 2

    def _overlaps(self, a: Array, b: Array) -> Array:
        """Along each coordinate, the length that two rectangles share; it is negative if they are apart."""
        low, high = self._ends
        reach = np.minimum(high.at(a).minus(low.at(b)), high.at(b).minus(low.at(a)))
        shared = np.minimum(reach, np.minimum(self._extents[a], self._extents[b]))
        return np.where(abs(shared) < SAME_LENGTH * np.minimum(self.inradii[a], self.inradii[b])[:, None], 0, shared)

    def _touching(self, a: Array, b: Array) -> Sparse:
        touch = (self._overlaps(a, b) >= 0).all(axis=1)
        matrix = csr_array((np.ones(touch.sum(), bool), (a[touch], b[touch])), shape=(len(self), len(self)))
        return (matrix + matrix.T).tocsr()

    @cached_property
    def adjacency(self) -> Sparse:
        """True where two rectangles share a point, and on the diagonal."""
        if (inherited := vars(self).pop("_fathers", None)) is None:
            return self._touching(*within_balls(self.centroids, 2 * self.radii, self.centroids))
        neighbours, parents = inherited
        a, b = neighbours[parents][:, parents].nonzero()
        return self._touching(a[a <= b], b[a <= b])

    @cached_property
    def _contacts(self) -> Contacts:
        a, b = self.adjacency.nonzero()
        overlaps = self._overlaps(a, b)
        along_side = (overlaps > 0).sum(axis=1) == 1
        a, b, overlaps = a[along_side], b[along_side], overlaps[along_side]
        along, pairs = overlaps.argmax(axis=1), np.arange(len(a))
        directions = (self._in_plane[a, 1] == along).astype(np.int64)
        is_upper = self._centres.at(b).minus(self._centres.at(a))[pairs, self._in_plane[a, 1 - directions]] > 0
        return Contacts(a, b, directions, is_upper, overlaps[pairs, along], self._extents[b, along])

    @cached_property
    def _on_rim(self) -> Array:
        """``[element, direction, end]``: whether part of that side has no neighbour."""
        c = self._contacts
        covered = np.bincount(4 * c.elements + 2 * c.directions + c.is_upper, c.lengths, 4 * len(self))
        return covered.reshape(-1, 2, 2) < (1 - SAME_LENGTH) * self.sides[..., None]

    @property
    def is_closed(self) -> bool:
        return not self._on_rim.any()

    @cached_property
    def components(self) -> Array:
        return connected_components(self.adjacency, directed=False)[1]

    @property
    def _closed_components(self) -> Array:
        return np.bincount(self.components, self._on_rim.any(axis=(1, 2))) == 0

    @cached_property
    def _neighbour_ratios(self) -> Array:
        a, b = self.adjacency.nonzero()
        return np.array([(self.inradii[a] / self.inradii[b]).max(), (self.radii[a] / self.radii[b]).max()])

    @property
    def shape_regularity(self) -> float:
        """The largest ratio of the inradii or of the diameters of two neighbours. Aspect ratios are not bounded."""
        return float(self._neighbour_ratios.max())

    @cached_property
    def _is_sharp(self) -> Array:
        """``[element, direction, end]``: whether that side lies on the rim or a fold."""
        c, is_sharp = self._contacts, self._on_rim.copy()
        folded = (self.normals[c.elements] != self.normals[c.neighbours]).any(axis=1)
        is_sharp[c.elements[folded], c.directions[folded], c.is_upper[folded].astype(int)] = True
        return is_sharp

    @cached_property
    def features(self) -> Array:
        """0 for rectangles with two sides on the rim or a fold that meet, 1 with any such side, else 2."""
        return 2 - self._is_sharp.any(axis=2).sum(axis=1)

    @property
    def landmarks(self) -> Landmarks:
        """Where sharp sides of different directions meet: the points, a rectangle at each, and their kinds."""
        vertices, numbers = np.unique(self.vertices, axis=0, return_inverse=True)
        corners, runs_along = numbers.ravel()[self.corners], np.zeros(vertices.shape, bool)
        for direction in range(2):
            elements, places = np.nonzero(self._is_sharp[:, direction, _CORNERS[:, 1 - direction].astype(int)])
            runs_along[corners[elements, places], self._in_plane[elements, direction]] = True
        angles, pulls = np.full(corners.shape, np.pi / 2), (1 - 2 * _CORNERS) @ (self.axes / self.sides[..., None])
        return landmarks_among(vertices, corners, runs_along.sum(axis=1) > 1, angles, pulls, self.normals)

    def refined_uniformly(self) -> Refined[Self]:
        return self._halved(np.ones((len(self), 2), bool))

    def _halved(self, split: Array) -> Refined[Self]:
        """Halve along the axes of an (n, 2) mask. Among four sons, the first axis runs fastest."""
        wanted = (split[:, None] | ~_CORNERS).all(axis=2)
        parents, kinds = np.nonzero(wanted)
        low, high = (ends.at(parents) for ends in self._ends)
        for direction in range(2):
            sons = np.flatnonzero(split[parents, direction])
            middles = self._midpoints(self.corners[parents[sons], 0], self.corners[parents[sons], 1 + direction])
            axis, is_upper = self._in_plane[parents[sons], direction], _CORNERS[kinds[sons], direction]
            for ends, moves in ((low, is_upper), (high, ~is_upper)):
                for target, source in zip(ends, middles, strict=True):
                    target[sons[moves], axis[moves]] = source[moves, axis[moves]]
        mesh = self._sons(*_corners(low, high, self.normals[parents]), parents)
        inherited = {"_initial_ratios": self._initial_ratios, "_fathers": (self.adjacency, parents)}
        assign(mesh, **inherited, degrees=read_only(self.degrees[parents]))
        return Refined(mesh, parents, np.flatnonzero(split.any(axis=1)))


def _corners(low: Points, high: Points, normals: Array) -> tuple[Points, Array]:
    """Each rectangle has its own four vertices."""
    is_high = _CORNERS @ np.eye(3, dtype=bool)[_IN_PLANE[normals.argmax(axis=1)]]
    points = Points(*(np.where(is_high, b[:, None], a[:, None]).reshape(-1, 3) for a, b in zip(low, high, strict=True)))
    return points, np.arange(4 * len(normals)).reshape(-1, 4)


def _increasing(values: ArrayLike, name: str) -> Array:
    array = real_array(values, name)
    if array.ndim != 1 or len(array) < 2 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of at least 2 finite coordinates, with no NaN")
    if (bad := first(np.diff(array) <= 0)) is not None:
        raise ValueError(
            f"{name} must be sorted and strictly increasing, or rectangles would be empty; "
            f"{name}[{bad}] = {array[bad]} is followed by {array[bad + 1]}"
        )
    return array


def _checked_boxes(lower: ArrayLike, upper: ArrayLike) -> Array:
    width = 2 if real_array(lower, "lower").shape[1:] == (2,) else 3
    low, high = finite_points(lower, "lower", width), finite_points(upper, "upper", width)
    if len(low) != len(high) or not len(low):
        raise ValueError(
            f"lower and upper must have the same number of rows, at least one, not {len(low)} and {len(high)}"
        )
    boxes = np.pad([low, high], ((0, 0), (0, 0), (0, 3 - width)))
    for axis in range(3):  # Coordinates that differ by rounding are one.
        values, places = np.unique(boxes[..., axis], return_inverse=True)
        is_new = np.r_[True, np.diff(values) > 2 * EPSILON * abs(values[1:])]
        boxes[..., axis] = values[is_new][np.cumsum(is_new) - 1][places].reshape(2, -1)
    extents = boxes[1] - boxes[0]
    if (bad := first(((extents > SMALLEST_SIZE).sum(axis=1) < 2) | (extents < 0).any(axis=1))) is not None:
        raise ValueError(f"rectangle {bad} is empty: it runs from {low[bad].tolist()} to {high[bad].tolist()}")
    if (bad := first((extents > 0).all(axis=1))) is not None:
        raise ValueError(f"rectangle {bad} is a box: one coordinate must be the same in lower and upper")
    if lengths(extents).max() > 1 / SMALLEST_SIZE:
        raise ValueError(f"coordinates must stay below {1 / SMALLEST_SIZE:g} in size; scale the geometry")
    return boxes


def _checked_degrees(degrees: ArrayLike | None, count: int) -> Array:
    values = np.ones((count, 2), np.int64) if degrees is None else np.array(degrees)
    if values.shape != (count, 2) or values.dtype.kind not in "iu" or values.min() < 1 or values.max() > HIGHEST_DEGREE:
        raise ValueError(f"degrees must have shape ({count}, 2) and hold integers from 1 to {HIGHEST_DEGREE}")
    return read_only(values.astype(np.int64))
