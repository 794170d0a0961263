"""Curves in the plane."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from .._util.checks import finite_points, first
from .._util.frozen import assign
from .._util.types import Array
from ..protocols import Refined
from .affine import SMALLEST_SIZE
from .cells import SEGMENT, Cell
from .coordinates import cross, dot, exactly, lengths
from .crossings import first_crossing
from .landmarks import Landmarks, landmarks_among
from .mapping import mapped
from .simplicial import SimplicialMesh, checked_simplices
from .tags import checked_tag_names, checked_tags


class CurveMesh(SimplicialMesh):
    """Open and closed polygons, in any number of pieces. :meth:`mapped` bends them.

    Segments keep their order, and each piece runs in the direction of its first segment.

    Args:
        vertices: Shape (n, 2).
        segments: Two vertex indices a row. Segments meet only in shared vertices.
        tags: An integer for each segment, by which data can be given.
        tag_names: A name for some of the tags.

    >>> import axiomatic_abem as abem
    >>> abem.CurveMesh.polyline([(0, 0), (3, 4), (3, 5)]).refined_uniformly().mesh.sizes.tolist()
    [2.5, 2.5, 0.5, 0.5]
    """

    _cell: ClassVar[Cell] = SEGMENT
    _initial_ratio: float

    def __init__(
        self,
        vertices: ArrayLike,
        segments: ArrayLike,
        tags: ArrayLike | None = None,
        *,
        tag_names: Mapping[int, str] | None = None,
    ) -> None:
        points, rows = checked_simplices(vertices, segments, "segment", 2)
        tangents = points[rows[:, 1]] - points[rows[:, 0]]
        if (bad := first(lengths(tangents) < SMALLEST_SIZE)) is not None:
            raise ValueError(f"segment {bad} has zero length: both ends are at {points[rows[bad, 0]].tolist()}")
        if (pair := first_crossing(points, rows)) is not None:
            raise ValueError(
                f"segments {pair[0]} and {pair[1]} cross, overlap or touch; segments may meet only in a shared vertex"
            )
        normals = tangents[:, ::-1] * [1, -1] / lengths(tangents)[:, None]
        self._fill(exactly(points), rows, normals, checked_tags(tags, len(rows)))
        reverse = self._misoriented()[:, None]
        aligned = self._with_orientation(np.where(reverse, rows[:, ::-1], rows), np.where(reverse, -normals, normals))
        outward = np.where(aligned._inward()[:, None], -aligned.normals, aligned.normals)
        vars(self).clear()
        self._fill(aligned._points, aligned.corners, outward, aligned.tags)
        assign(self, _initial_ratio=self.shape_regularity, _tag_names=checked_tag_names(tag_names))
        self._record_shape_measures()

    def _record_shape_measures(self) -> None:
        assign(self, _sharpest_angle=self._angles().min(initial=np.pi))

    def _rebuilt(self) -> Self:
        return type(self)(self.vertices, self.corners, self.tags, tag_names=self._tag_names)

    def _with_normals_reversed(self, is_chosen: Array) -> Self:
        assert self._bulges is not None
        return self._flat._with_bulges(
            self._points, self._bulges, np.where(is_chosen[:, None], -self.normals, self.normals)
        )

    def mapped(self, function: Callable[[Array], ArrayLike]) -> Self:
        """The image of this curve, with curved elements. They are split where they would bend too much.

        Args:
            function: Takes and returns points of shape (n, 2). It must be smooth on each segment, ends included.

        >>> import numpy as np, axiomatic_abem as abem
        >>> angles = abem.CurveMesh.polyline([(0, 0), (3, 0)])
        >>> arc = angles.mapped(lambda x: 2 * np.column_stack([np.cos(x[:, 0]), np.sin(x[:, 0])]))
        >>> round(float(arc.measures.sum()), 12)
        6.0
        """
        return mapped(self, function)

    @classmethod
    def polyline(cls, points: ArrayLike) -> Self:
        """The curve through the points. It is closed if the last point is the first."""
        vertices = finite_points(points, "points", 2)
        if len(vertices) < 2:
            raise ValueError(f"a polyline needs at least 2 points, not {len(vertices)}")
        if len(vertices) > 3 and (vertices[0] == vertices[-1]).all():
            return cls.polygon(vertices)
        return cls(vertices, np.arange(len(vertices) - 1)[:, None] + [0, 1])

    @classmethod
    def polygon(cls, points: ArrayLike) -> Self:
        """The closed curve through the points, in either direction. The first may be repeated at the end."""
        vertices = finite_points(points, "points", 2)
        if len(vertices) > 1 and (vertices[0] == vertices[-1]).all():
            vertices = vertices[:-1]
        if len(vertices) < 3:
            raise ValueError(f"a polygon needs at least 3 different points, not {len(vertices)}")
        return cls(vertices, (np.arange(len(vertices))[:, None] + [0, 1]) % len(vertices))

    @property
    def segments(self) -> Array:
        """The ``corners``, in the direction of the curve."""
        return self.corners

    @property
    def _facets(self) -> Array:
        return self.corners

    @cached_property
    def shape_regularity(self) -> float:
        """The largest ratio of the lengths of two neighbours."""
        shortest = np.full(len(self.vertices), np.inf)  # By vertex, since many segments may meet in one.
        np.minimum.at(shortest, self.corners.ravel(), self.sizes.repeat(2))
        return float((self.sizes[:, None] / shortest[self.corners]).max(initial=1))

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        """All ordered pairs of segments that meet."""
        if self._facet_degrees.max() > 2:
            return self.adjacency.nonzero()
        a, b = (places // 2 for places in self._facet_pairs)
        return np.concatenate([a, b]), np.concatenate([b, a])

    def _angles(self) -> Array:
        outward = self._directions(1).reshape(-1, 2)
        a, b = (outward[places] for places in self._facet_pairs)
        return np.arctan2(abs(cross(a, b)[:, 0]), dot(a, b))

    @cached_property
    def _is_straight(self) -> Array:
        """For each vertex, whether just two segments meet there, without an angle."""
        straight = np.zeros(len(self.vertices), bool)
        straight[self.corners.ravel()[self._facet_pairs[0]]] = self._is_smooth_between
        return straight

    @cached_property
    def features(self) -> Array:
        """0 for segments at a tip or a corner, 2 for the others."""
        return np.where(self._is_straight[self.corners].all(axis=1), 2, 0)

    @property
    def landmarks(self) -> Landmarks:
        """The tips and corners: their points, a segment at each, and their kinds."""
        is_landmark = ~self._is_straight & (np.bincount(self.corners.ravel(), minlength=len(self.vertices)) > 0)
        pulls = self._directions(1)
        return landmarks_among(self.vertices, self.corners, is_landmark, np.ones((len(self), 2)), pulls, self.normals)

    def with_spare_vertex(self) -> Self | None:
        """If there are as many vertices as segments, the same curve with an unused vertex in front; else None.

        On that mesh, indicators of vertices can be told from those of elements by their number.
        """
        if len(self.vertices) != len(self):
            return None
        if self.is_curved and (flat := self._flat.with_spare_vertex()):
            return self._image_of(flat, np.arange(len(self)))
        twin = self._sons(self._points.at(np.arange(-1, len(self))), self.corners + 1, np.arange(len(self)))
        assign(twin, _initial_ratio=self._initial_ratio)
        return twin

    def refined_uniformly(self) -> Refined[Self]:
        return self._bisected(np.ones(len(self), bool))

    def _split(self, is_marked: Array) -> Refined[Self]:
        """Halve the marked segments, and each neighbour that would become too long beside a halved one."""
        flat, split, (element, neighbour) = self._flat, is_marked.copy(), self._neighbours
        too_long = flat.sizes[neighbour] > (1 + 1e-9) * flat._initial_ratio * flat.sizes[element]
        element, neighbour = element[too_long], neighbour[too_long]
        while (forced := split[element] & ~split[neighbour]).any():
            split[neighbour[forced]] = True
        return self._bisected(split)

    def _bisected(self, split: Array) -> Refined[Self]:
        if self.is_curved:
            return self._refined_like(self._flat._bisected(split))
        start, end = self.corners[split].T
        points = self._points.joined(self._midpoints(start, end))
        parents = np.repeat(np.arange(len(self)), 1 + split)
        second_sons = np.cumsum(1 + split)[split] - 1
        segments = self.corners[parents]
        segments[second_sons - 1, 1] = segments[second_sons, 0] = np.arange(len(self.vertices), len(points.anchors))
        mesh = self._sons(points, segments, parents)
        assign(mesh, _initial_ratio=self._initial_ratio)
        return Refined(mesh, parents, np.flatnonzero(split))

    def _lagrange_nodes(self, degree: int) -> tuple[Array, Array, Array]:
        lobatto = (roots_jacobi(degree - 1, 1, 1)[0] + 1) / 2 if degree > 1 else []
        inner = len(self.vertices) + np.arange(len(self) * (degree - 1)).reshape(len(self), -1)
        on_rim = np.hstack([self._facet_degrees == 1, np.zeros(inner.shape, bool)])
        return np.concatenate([[0, 1], lobatto])[:, None], np.hstack([self.corners, inner]), on_rim

    @property
    def _facet_signs(self) -> Array:
        return np.tile([-1, 1], (len(self), 1))

    def _describe_facet(self, element: int, side: int) -> str:
        return f"vertex {self.corners[element, side]}"

    def _winding(self, spokes: Array) -> Array:
        a, b = spokes[:, 0], spokes[:, 1]
        return np.asarray(np.arctan2(cross(a, b)[:, 0], dot(a, b)) / (2 * np.pi))
