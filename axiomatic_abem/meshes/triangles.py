"""Triangulated surfaces in space."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from .._util.checks import first
from .._util.frozen import assign
from .._util.types import Array
from ..protocols import Refined
from .affine import SMALLEST_SIZE, STRAIGHT, read_only
from .box_tree import near_segments
from .cells import TRIANGLE, Cell
from .coordinates import EPSILON, cross, dot, exactly, lengths
from .landmarks import Landmarks, landmarks_among
from .mapping import mapped
from .simplicial import SimplicialMesh, checked_simplices
from .tags import checked_tag_names, checked_tags

HIGHEST_ON_TRIANGLES = 7  # The degree of continuous polynomials. Beyond it, the closed forms for potentials cancel.
_ON_EDGE = 1e-7  # Of half a triangle's height. A vertex this close to its edge is a hanging node.
_TIE = 1e-9  # Sides whose lengths differ by less than this share are equally long.
_NEXT, _REVERSED = [1, 2, 0], [1, 0, 2]

# The sons by the sides that are split. Points 0 to 2 are the corners, and 3 + k is the midpoint of side k.
_FIRST_SONS, _SECOND_SONS = ([(2, 0, 3)], [(3, 2, 5), (0, 3, 5)]), ([(1, 2, 3)], [(3, 1, 4), (2, 3, 4)])
_PATTERNS = [_FIRST_SONS[k >> 2] + _SECOND_SONS[k >> 1 & 1] if k & 1 else [(0, 1, 2)] for k in range(8)]
_PATTERNS.append([(0, 3, 5), (3, 1, 4), (5, 4, 2), (4, 5, 3)])  # Red: four similar sons.
_SON_COUNTS = np.array([len(sons) for sons in _PATTERNS])
_SONS = np.array([(sons * 4)[:4] for sons in _PATTERNS])


class TriangleMesh(SimplicialMesh):
    """Screens, closed surfaces and branching surfaces, in any number of pieces. :meth:`mapped` bends them.

    Triangles keep their order. Their corners are reordered, so that the reference edge comes first and each piece is
    oriented: like its first triangle if it is open, else outward, or into the cavity that it surrounds.

    Args:
        vertices: Shape (n, 3).
        triangles: Three vertex indices a row. Triangles meet in whole edges or in shared vertices.
        tags: An integer for each triangle, by which data can be given.
        reference_edges: For each triangle, k in 0, 1, 2 for the edge from its corner k to the next.
            Bisection splits it first. By default it is the longest.
        tag_names: A name for some of the tags.

    >>> import axiomatic_abem as abem
    >>> abem.TriangleMesh([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])
    <TriangleMesh of 4 triangles, closed>
    """

    _cell: ClassVar[Cell] = TRIANGLE

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        tags: ArrayLike | None = None,
        reference_edges: ArrayLike | None = None,
        *,
        tag_names: Mapping[int, str] | None = None,
    ) -> None:
        points, rows = checked_simplices(vertices, triangles, "triangle", 3)
        sides = points[rows[:, _NEXT]] - points[rows]
        spanned, longest = cross(sides[:, 0], sides[:, 1]), lengths(sides).max(axis=1)
        rounding = 4 * EPSILON * longest * (longest + abs(points[rows]).max(axis=(1, 2)))
        if (bad := first(lengths(spanned) <= np.maximum(rounding, SMALLEST_SIZE**2))) is not None:
            raise ValueError(f"triangle {bad} has zero area: its corners {points[rows[bad]].tolist()} lie on a line")
        starts = _longest(sides) if reference_edges is None else _checked_edges(reference_edges, len(rows))
        rows = np.take_along_axis(rows, (starts[:, None] + np.arange(3)) % 3, axis=1)
        mesh = object.__new__(TriangleMesh)
        mesh._fill(exactly(points), rows, spanned / lengths(spanned)[:, None], checked_tags(tags, len(rows)))
        mesh._require_conforming()
        mesh = mesh._flipped(mesh._misoriented())
        mesh = mesh._flipped(mesh._inward())
        assign(self, **vars(mesh) | {"_tag_names": checked_tag_names(tag_names)})
        self._record_shape_measures()

    def _record_shape_measures(self) -> None:
        assign(self, _sharpest_angle=self._angles().min(initial=np.pi))
        corners = self.vertices[self.corners]
        longest = lengths(corners[:, _NEXT] - corners).max(axis=1)
        assign(self, _slenderness=(longest**2 / (2 * self.measures)).max())
        heights = (corners - corners[0, 0]) @ self.normals[0]
        assign(self, _is_flat=(abs(heights).max(axis=1) + self._heights).max() <= STRAIGHT * longest.min())

    def _angles(self) -> Array:
        a, b = map(self._normals_at, self._facet_pairs)
        return np.arctan2(lengths(cross(a, b)), -dot(a, b))

    def _rebuilt(self) -> Self:
        mesh = type(self)(self.vertices, self.corners, self.tags, np.zeros(len(self), int), tag_names=self._tag_names)
        return mesh if self._degrees is None else mesh.with_degrees(self._degrees)

    def _with_normals_reversed(self, is_chosen: Array) -> Self:
        flat = self._flat._sons(self._flat._points, self._flat._flipped(is_chosen).corners, np.arange(len(self)))
        signs = np.where(is_chosen, -1.0, 1.0)[:, None]
        assign(flat, normals=read_only(signs * flat.normals), _own_degrees=self._degrees)
        mesh = self._image_of(flat, np.arange(len(self)))
        assign(mesh, normals=read_only(signs * mesh.normals))
        return mesh

    def mapped(self, function: Callable[[Array], ArrayLike]) -> Self:
        """The image of this surface, with curved elements. They are split where they would bend too much.

        Args:
            function: Takes and returns points of shape (n, 3). It must be smooth on each triangle, sides included.

        >>> import numpy as np, axiomatic_abem as abem
        >>> flat = abem.TriangleMesh(np.eye(3), [(0, 1, 2)])
        >>> octant = flat.mapped(lambda x: x / np.linalg.norm(x, axis=1, keepdims=True))
        >>> round(float(octant.measures.sum() / np.pi), 9)
        0.5
        """
        return mapped(self, function)

    def _flipped(self, mask: Array) -> "TriangleMesh":
        if not mask.any():
            return self
        corners = np.where(mask[:, None], self.corners[:, _REVERSED], self.corners)
        return self._with_orientation(corners, np.where(mask[:, None], -self.normals, self.normals))

    def _require_conforming(self) -> None:
        used = np.unique(self.corners)
        twins = used[KDTree(self.vertices[used]).query_pairs(0, output_type="ndarray")]
        if len(twins):
            raise ValueError(
                f"vertices {twins[0, 0]} and {twins[0, 1]} are the same point {self.vertices[twins[0, 0]].tolist()}; "
                "triangles that meet must share their vertices"
            )
        elements, sides = np.nonzero(self._facet_degrees == 1)
        if not len(elements):
            return
        starts, ends = (self.vertices[self.corners[elements, k]] for k in (sides, (sides + 1) % 3))
        tolerances = _ON_EDGE * self.measures[elements] / lengths(ends - starts) + 4 * EPSILON * lengths(starts)
        edge, vertex = near_segments(starts, ends, tolerances, self.vertices[used])
        step, spoke = (ends - starts)[edge], self.vertices[used[vertex]] - starts[edge]
        along, across = dot(spoke, step) / dot(step, step), lengths(cross(spoke, step)) / lengths(step)
        foreign = (self.corners[elements[edge]] != used[vertex, None]).all(axis=1)
        if (bad := first(foreign & (along > 0) & (along < 1) & (across <= tolerances[edge]))) is not None:
            where = self._describe_facet(elements[edge[bad]], sides[edge[bad]])
            raise ValueError(f"vertex {used[vertex[bad]]} is a hanging node on {where}")

    @property
    def triangles(self) -> Array:
        """The ``corners``, with the reference edge first."""
        return self.corners

    @cached_property
    def _own_degrees(self) -> Array | None:
        return None

    @property
    def _degrees(self) -> Array | None:
        return self._flat._own_degrees

    @property
    def degrees(self) -> Array:
        """For each triangle, the degree of continuous polynomials, which its sons inherit. By default 1."""
        return np.ones(len(self), np.int64) if self._degrees is None else self._degrees

    @property
    def highest_degree(self) -> int:
        return 1 if self._degrees is None else int(self._degrees.max())

    def with_degrees(self, degrees: ArrayLike) -> Self:
        """The same triangles with other degrees."""
        values = np.array(degrees)
        if values.shape != (len(self),) or values.dtype.kind not in "iu" or values.min() < 1:
            raise ValueError(f"degrees must be {len(self)} integers of at least 1, one for each triangle")
        if self.is_curved:
            return self._image_of(self._flat.with_degrees(values), np.arange(len(self)))
        mesh = self._sons(self._points, self.corners, np.arange(len(self)))
        assign(mesh, _own_degrees=read_only(values.astype(np.int64)))
        return mesh

    @cached_property
    def _facets(self) -> Array:
        """For each triangle, the numbers of its edges. Side k runs from corner k to the next."""
        starts, ends = self.corners, self.corners[:, _NEXT]
        keys = np.minimum(starts, ends) * len(self.vertices) + np.maximum(starts, ends)
        return np.unique(keys, return_inverse=True)[1].reshape(-1, 3)

    @cached_property
    def shape_regularity(self) -> float:
        """The largest ratio of a triangle's squared diameter to its area."""
        sides = np.concatenate([self.axes, self.axes[:, 1:] - self.axes[:, :1]], axis=1)
        return float((dot(sides, sides).max(axis=1) / self.measures).max())

    @cached_property
    def _vertex_features(self) -> Array:
        is_sharp = np.zeros(self.corners.size, bool)  # Each edge counts once, at its first side.
        is_sharp[np.unique(self._facets, return_index=True)[1]] = True
        is_sharp[self._facet_pairs[0]] = ~self._is_smooth_between
        ends = np.stack([self.corners, self.corners[:, _NEXT]], axis=2).reshape(-1, 2)[is_sharp]
        tangents = np.stack([self._directions(1), self._directions(2)[:, _NEXT]], axis=2).reshape(-1, 2, 3)[is_sharp]
        np.add.at(pulls := np.zeros(self.vertices.shape), ends, tangents)
        counts = np.bincount(ends.ravel(), minlength=len(self.vertices))
        return np.where(counts == 0, 2, (counts == 2) & (lengths(pulls) < self._direction_tolerance))

    @cached_property
    def features(self) -> Array:
        """0 for triangles at a corner of the geometry, else 1 at its rim or a fold, else 2."""
        return self._vertex_features[self.corners].min(axis=1)

    @property
    def landmarks(self) -> Landmarks:
        """The corners of the geometry: their points, a triangle at each, and their kinds."""
        ahead, behind = self._directions(1), self._directions(2)
        angles = np.arctan2(lengths(cross(ahead, behind)), dot(ahead, behind))
        pulls = (ahead + behind) * np.tan(angles / 2)[..., None]
        return landmarks_among(self.vertices, self.corners, self._vertex_features == 0, angles, pulls, self.normals)

    @property
    def _edge_ends(self) -> Array:
        ends = np.empty((self._facets.max() + 1, 2), np.int64)
        ends[self._facets, 0], ends[self._facets, 1] = self.corners, self.corners[:, _NEXT]
        return ends

    def refined_uniformly(self) -> Refined[Self]:
        """Three bisections of each triangle."""
        return self._bisected(np.ones(self._facets.max() + 1, bool))

    def _split(self, is_marked: Array, sides: int = 3, red: bool = True) -> Refined[Self]:
        """Of each marked triangle, so many sides are split. The reference edge is the first."""
        return self._bisected(_closure(self._facets, self._facets[is_marked, :sides].ravel()), red)

    def _bisected(self, split: Array, red: bool = False) -> Refined[Self]:
        """Split the edges of the mask, which holds the reference edge of every triangle that it touches."""
        if self.is_curved:
            return self._refined_like(self._flat._bisected(split, red))
        ends = self._edge_ends[split]
        points = self._points.joined(self._midpoints(ends[:, 0], ends[:, 1]))
        choices = np.hstack([self.corners, (len(self.vertices) - 1 + np.cumsum(split))[self._facets]])
        patterns = split[self._facets] @ np.array([1, 2, 4], np.int8)
        patterns[red & (patterns == 7)] = 8
        counts = _SON_COUNTS[patterns]
        parents = np.repeat(np.arange(len(self)), counts)
        ranks = np.arange(len(parents)) + np.repeat(4 * patterns + counts - np.cumsum(counts), counts)
        corners = choices.take(6 * parents[:, None] + _SONS.reshape(-1, 3).take(ranks, axis=0))
        mesh = self._sons(points, corners, parents)
        if self._degrees is not None:
            assign(mesh, _own_degrees=read_only(self._degrees[parents]))
        return Refined(mesh, parents, np.flatnonzero(patterns))

    def _lagrange_nodes(self, degree: int) -> tuple[Array, Array, Array]:
        """The corners, the nodes of each side in turn, and the inner ones. They are evenly spaced."""
        corners, steps = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]), np.arange(1, degree)
        on_sides = corners[:, None] + (corners[_NEXT] - corners)[:, None] * steps[:, None] / degree
        inner = np.reshape([(a, b) for b in steps for a in steps if a + b < degree], (-1, 2)) / degree
        ranks = np.where(self._facet_signs[..., None] > 0, steps, degree - steps) - 1
        of_sides = len(self.vertices) + (len(steps) * self._facets[..., None] + ranks).reshape(len(self), -1)
        first_inner = len(self.vertices) + len(steps) * (self._facets.max() + 1)
        of_inner = first_inner + np.arange(len(self) * len(inner)).reshape(len(self), -1)
        on_rim = self._facet_degrees == 1
        return (
            np.vstack([corners, *on_sides, inner]),
            np.hstack([self.corners, of_sides, of_inner]),
            np.hstack([on_rim | on_rim[:, [2, 0, 1]], np.repeat(on_rim, len(steps), axis=1), of_inner < 0]),
        )

    @property
    def _facet_signs(self) -> Array:
        return np.sign(self.corners[:, _NEXT] - self.corners)

    def _describe_facet(self, element: int, side: int) -> str:
        ends = sorted(self.corners[element, [side, (side + 1) % 3]])
        return f"the edge between vertices {ends[0]} and {ends[1]} of triangle {element}"

    def _winding(self, spokes: Array) -> Array:
        a, b, c = (spokes / lengths(spokes)[..., None]).transpose(1, 0, 2)
        return np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a)) / (2 * np.pi)


def _closure(edges: Array, marked: Array) -> Array:
    """The edges to split. Each demands the reference edges of its triangles, so this is a breadth-first search."""
    source = edges.max() + 1
    split = np.zeros(source + 1, bool)
    split[marked] = True
    open_rows = edges[~split[edges[:, 0]]]
    frontier = open_rows[split[open_rows].any(axis=1), 0]
    if len(frontier):
        tails = np.concatenate([open_rows[:, 1], open_rows[:, 2], np.full(len(frontier), source)])
        heads = np.concatenate([open_rows[:, 0], open_rows[:, 0], frontier])
        demands = csr_array((np.ones(len(tails)), (tails, heads)), shape=(source + 1, source + 1))
        split[breadth_first_order(demands, source, return_predecessors=False)] = True
    return split[:-1]


def _longest(sides: Array) -> Array:
    """The first longest side of each triangle. Rounding breaks no tie, so a moved mesh refines alike."""
    sizes = lengths(sides)
    return (sizes >= (1 - _TIE) * sizes.max(axis=1, keepdims=True)).argmax(axis=1)


def _checked_edges(edges: ArrayLike, count: int) -> Array:
    values = np.asarray(edges)
    if values.shape != (count,) or not np.isin(values, (0, 1, 2)).all():
        raise ValueError(f"reference_edges must hold 0, 1 or 2 for each of {count} triangles")
    return values.astype(np.int64)
