"""What all built-in meshes share: each element is the image of one reference cell, by an affine map plus
perhaps a polynomial, its *bulge*."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar, Self

import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from .._util.checks import first, name_of
from .._util.frozen import assign
from .._util.types import Array, Sparse
from ..protocols import Refined
from .bulges import DECAY, Bulges
from .cells import Cell
from .charts import AffineCharts, Charts, CurvedCharts
from .coordinates import Points, dot, dual_axes, lengths, midpoints, perpendiculars, within_balls

SMALLEST_SIZE = 1e-60  # Kernels form up to fifth powers of lengths.
STRAIGHT = 1e-9  # Unit normals closer than this belong to one flat piece.
LOCAL_ROUNDING = 1e-9  # In local coordinates or as a share of an element, what rounding may explain.
# Minus the logarithm of the error that an element's bend may cause in a Gauss rule.
_LOG_ACCURACY = {2: 36.0, 3: 23.0}
_RULE_STEP = 4  # Degrees are rounded up to this, so that few rules serve all elements.
_SAME_PLACE = 1e-6  # Of an element's radius. Charts that were fitted to one map differ by less.
_FEW_SEGMENTS = 256  # Sorting so few takes longer than it saves, and sons follow each other anyway.
_ANCESTORS_KEPT = 3  # Coarser meshes in which a mesh knows its elements' parents without a search.
_INHERITED = ("_tag_names", "_is_free_of_contacts", "_sharpest_angle", "_slenderness", "_is_flat", "_chart_error")
_OFFSET_BITS = 40  # Of the 53 bits of an offset, this many may go into telling an element's corners apart.


class NotNestedError(ValueError):
    """Two meshes or spaces were expected to be nested."""


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


@frozen(eq=False, init=False, repr=False, slots=False)
class AffineMesh(ABC):
    """An immutable mesh. Its elements are flat, unless it ``is_curved``.

    Attributes:
        corners: For each element, the indices of its vertices. A rectangle's first is its lower corner and its last
            its upper one.
        normals: The unit normal of each element: outward on a closed boundary, and into a cavity. For a curved element
            it is that of the flat one through its corners, and ``rule.normals`` gives those at points.
        tags: An integer for each element, which its sons inherit.
    """

    _cell: ClassVar[Cell]
    # Sons inherit the next four, so that a refinement changes no kept element's quadrature rule.
    _sharpest_angle = np.pi  # Between two neighbours.
    _slenderness = 1.0  # The greatest ratio of a triangle's longest side to its height.
    _is_flat = False  # Whether all triangles lie in one plane.
    _is_free_of_contacts = False  # Whether a search has shown it.
    _chart_error = 0.0  # How far curved elements may lie from the boundary that they were fitted to.
    _refined_from = None  # A weak reference.
    _points: Points
    corners: Array
    normals: Array
    tags: Array

    def _fill(self, points: Points, corners: Array, normals: Array, tags: Array) -> None:
        """``corners`` lists each element's points: the origin of its cell, the end of each axis, then any other."""
        points = Points(read_only(points.anchors), read_only(points.offsets))
        assign(self, _points=points, corners=read_only(corners), normals=read_only(normals), tags=read_only(tags))

    def _sons(self, points: Points, corners: Array, parents: Array) -> Self:
        """A refinement of this mesh, which needs no validation."""
        mesh = object.__new__(type(self))
        mesh._fill(points, corners, self.normals.take(parents, axis=0), self.tags[parents])
        assign(mesh, **{name: getattr(self, name) for name in _INHERITED})
        assign(mesh, _initial_measures=self._flat._initial_measures[parents])
        earlier = [
            (ancestor, read_only(holders[parents])) for ancestor, holders in self._lineage[: _ANCESTORS_KEPT - 1]
        ]
        assign(mesh, _refined_from=weakref.ref(self))
        assign(mesh, _lineage=[(weakref.ref(self), read_only(parents.copy())), *earlier])
        return mesh

    def _midpoints(self, starts: Array, ends: Array) -> Points:
        a, b = self._points.at(starts), self._points.at(ends)
        middles, sizes = midpoints(a, b), lengths(a.minus(b))
        resolution = np.maximum(2.0**-_OFFSET_BITS * lengths(middles.offsets), 2 * SMALLEST_SIZE)
        if (bad := first(sizes < resolution)) is not None:
            place = middles.anchors[bad].tolist()
            raise ValueError(f"the element of size {sizes[bad]:.1e} at {place} is too small for coordinates to split")
        return middles

    @cached_property
    def _lineage(self) -> "list[tuple[weakref.ref[AffineMesh], Array]]":
        """The last few meshes that this one came from, and its parents in each. They save a search."""
        return []

    @property
    def _father(self) -> "AffineMesh | None":
        """The mesh that this one was refined from in one step, if it is known and alive."""
        return self._refined_from and self._refined_from()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_lineage", "_refined_from")}

    def __len__(self) -> int:
        return len(self.corners)

    def __repr__(self) -> str:
        elements = f"{'curved ' if self.is_curved else ''}{self._cell.name}s"
        return f"<{name_of(self)} of {len(self)} {elements}, {'closed' if self.is_closed else 'open'}>"

    @property
    def vertices(self) -> Array:
        """The coordinates of the vertices, rounded to doubles."""
        return self._points.anchors

    @property
    def highest_degree(self) -> int:
        """The largest of the mesh's own degrees, which raise those of continuous polynomials; 1 without any."""
        return 1

    @cached_property
    def _tag_names(self) -> dict[int, str]:
        return {}

    @property
    def tag_names(self) -> Mapping[int, str]:
        """The names of those tags that have one. They serve as keys of data too."""
        return MappingProxyType(self._tag_names)

    @property
    def _outlines(self) -> Array:
        """For each element, its vertices in order around it."""
        return self.corners if self._cell.is_simplex else self.corners[:, [0, 1, 3, 2]]

    @property
    def dimension(self) -> int:
        """The dimension of the surrounding space: 2 for curves, 3 for surfaces."""
        return self._cell.dimension + 1

    @property
    def is_curved(self) -> bool:
        """Whether any element is curved."""
        return self._bulges is not None

    def _curved_points(self, local: Array) -> Array | None:
        """``[element, point, coordinate]``, or None if the mesh is flat. They identify a stored geometry."""
        if not self.is_curved:
            return None
        return self._charts.points(np.arange(len(self))[:, None], local[:, : self._cell.dimension]).rounded()

    @cached_property
    def _bulges(self) -> Bulges | None:
        return None

    @property
    def _flat(self) -> Self:
        """The flat mesh that this one is an image of. Local coordinates and nestedness are the same on both."""
        return vars(self).get("_preimage", self)

    @cached_property
    def _origins(self) -> Points:
        return self._points.at(self.corners[:, 0])

    @cached_property
    def axes(self) -> Array:
        """For each element, the images of the cell's unit vectors, as rows. They are chords if it is curved."""
        ends = self._points.at(self.corners[:, 1 : self.dimension])
        return read_only(ends.minus(self._points.at(self.corners[:, :1])))

    @cached_property
    def _chords(self) -> AffineCharts:
        """The charts of the flat elements through the corners."""
        measures = read_only(self._cell.measure * lengths(perpendiculars(self.axes)))
        return AffineCharts(self._origins, self.axes, read_only(dual_axes(self.axes)), self.normals, measures)

    @cached_property
    def _charts(self) -> Charts:
        return self._chords if self._bulges is None else CurvedCharts(self._chords, self._bulges)

    @property
    def _bends(self) -> Array:
        """For each element, about its radius times its curvature."""
        return np.zeros(len(self)) if self._bulges is None else self._bulges.bends

    def _spare_degrees(self, log_accuracy: float = 0.0) -> Array:
        """For each element, the degree that approximates its Jacobian and its normal to exp(-log_accuracy)."""
        decay = np.log(DECAY / np.clip(self._bends, 1e-300, 1))
        return np.floor((log_accuracy or _LOG_ACCURACY[self.dimension]) / decay).astype(np.int64)

    @cached_property
    def _spare_degree(self) -> int:
        return int(self._spare_degrees().max()) if self.is_curved else 0

    def _rules(self, degree: int) -> Iterator[tuple[Array, Array, Array]]:
        """Gauss rules for polynomials of the degree: elements, their common local coordinates, and their weights."""
        spare = self._spare_degrees() if self.dimension > 2 else np.full(len(self), self._spare_degree)
        degrees = degree + _RULE_STEP * -(-spare // _RULE_STEP)
        for own in np.unique(degrees).tolist():
            elements, (local, weights) = np.flatnonzero(degrees == own), self._cell.rule(own)
            yield elements, local, weights * self._charts.measures(elements[:, None], local)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Each element's measure, and its centroid as seen from its origin."""
        if self._bulges is None:
            return self._chords.flat_measures, self._cell.centre @ self.axes
        measures, centres = np.empty(len(self)), np.empty((len(self), self.dimension))
        for elements, local, weights in self._rules(1):
            places = local @ self.axes[elements] + self._bulges.values(elements[:, None], local)
            measures[elements] = weights.sum(axis=1)
            centres[elements] = np.einsum("ep,epd->ed", weights, places) / measures[elements, None]
        return read_only(measures), centres

    @cached_property
    def measures(self) -> Array:
        """The length or area of each element."""
        return self._moments[0]

    @cached_property
    def sizes(self) -> Array:
        """h_T: the length, or the root of the area."""
        return read_only(self.measures ** (1 / self._cell.dimension))

    @cached_property
    def _initial_measures(self) -> Array:
        return self.measures

    @property
    def generations(self) -> Array:
        """How often each element's measure was halved since the initial mesh."""
        return np.rint(np.log2(self._flat._initial_measures / self._flat.measures)).astype(np.int64)

    @cached_property
    def _spatial_order(self) -> Array:
        """The elements in an order in which neighbours lie close together."""
        if self.dimension == 2 and len(self) < _FEW_SEGMENTS:
            return np.arange(len(self))
        return KDTree(self.centroids, leafsize=4).indices.astype(np.int64)

    @cached_property
    def _spines(self) -> Array:
        """Half of each long element's centre line, less a multiple of its width, as a vector. Zero for the others."""
        sizes = lengths(self.axes)
        longest = self.axes[np.arange(len(self)), sizes.argmax(axis=1)]
        return longest * np.maximum(0.5 - self.measures / sizes.max(axis=1) ** 2 * 2, 0)[:, None]

    @cached_property
    def _centres(self) -> Points:
        return self._origins.moved(self._moments[1])

    @cached_property
    def centroids(self) -> Array:
        """One row of coordinates for each element. That of a curved element need not lie on it."""
        return read_only(self._centres.rounded())

    @cached_property
    def radii(self) -> Array:
        """The distance from each centroid to the element's farthest corner."""
        spokes = self._points.at(self.corners).minus(self._centres.at(np.s_[:, None]))
        return read_only(lengths(spokes).max(axis=1))

    @cached_property
    def _heights(self) -> Array:
        """For each element, a bound on its distance from the flat one through its corners."""
        if self._bulges is None:
            return np.zeros(len(self))
        return self._bulges.heights

    @cached_property
    def _largest_radius(self) -> float:
        return float(self.radii.max())

    @cached_property
    def _smallest_size(self) -> float:
        return float(self.sizes.min())

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box."""
        return float(lengths(self._box[1] - self._box[0]))

    @cached_property
    def _box(self) -> Array:
        """The lower and the upper corner of the bounding box."""
        used = self.vertices[self.corners.ravel()]
        return np.array([used.min(axis=0), used.max(axis=0)])

    @property
    @abstractmethod
    def adjacency(self) -> Sparse:
        """True where two elements share a point, and on the diagonal: row T is the patch of T."""

    @property
    @abstractmethod
    def is_closed(self) -> bool:
        """Whether the mesh has no rim."""

    @property
    @abstractmethod
    def components(self) -> Array:
        """For each element, the number of its connected piece."""

    @property
    @abstractmethod
    def _closed_components(self) -> Array:
        """For each piece, whether it encloses a region."""

    @abstractmethod
    def refined_uniformly(self) -> Refined[Self]:
        """The mesh with every side halved."""

    def _feet(self, elements: Array, points: Points) -> tuple[Array, Array]:
        """For each pair, the local coordinates of the point's projection onto the element, and its signed distance."""
        local = self._charts.local_coordinates(elements, points)
        base = self._cell.pulled_in(local) if self.is_curved else np.zeros_like(local)
        return local, dot(points.minus(self._charts.points(elements, base)), self._charts.normals(elements, base))

    def _local_in(self, other: "AffineMesh", holders: Array, elements: Array, local: Array) -> Array:
        """Points of these elements, in the coordinates of the elements of a nested mesh that hold them."""
        return other._flat._charts.local_coordinates(holders, self._flat._charts.points(elements, local))

    def _holders(self, points: Points) -> Array:
        """For each point, an element that it lies on, or -1."""
        elements, candidates = within_balls(self.centroids, self.radii, points.rounded())
        local, heights = self._feet(elements, points.at(candidates))
        misfit = np.maximum(-self._cell.margin(local), 0) + abs(heights) / self.radii[elements]
        best_last = np.argsort(-misfit)
        best_last = best_last[misfit[best_last] < LOCAL_ROUNDING + self._chart_error / self.radii[elements[best_last]]]
        holders = np.full(len(points.anchors), -1)
        holders[candidates[best_last]] = elements[best_last]
        return holders

    def parents_in(self, coarser: "AffineMesh") -> Array:
        """For each element, the index of the one of ``coarser`` that holds it, however the two meshes were made."""
        if coarser is self:
            return np.arange(len(self))
        if type(coarser) is not type(self):
            raise NotNestedError(f"a {name_of(self)} is no refinement of a {name_of(coarser)}")
        for ancestor, parents in self._lineage:
            if ancestor() is coarser:
                return parents
        parents = self._flat._search_parents(coarser._flat)
        if self.is_curved or coarser.is_curved:
            own = np.arange(len(self))
            there = coarser._charts.points(parents, self._local_in(coarser, parents, own, self._cell.centre))
            gaps = lengths(there.minus(self._charts.points(own, self._cell.centre)))
            if (bad := first(gaps > _SAME_PLACE * coarser.radii[parents])) is not None:
                raise NotNestedError(
                    f"the meshes are not nested: element {bad} is curved differently from the coarser one"
                )
        self._lineage.append((weakref.ref(coarser), read_only(parents)))
        return parents

    def _search_parents(self, coarser: "AffineMesh") -> Array:
        parents = coarser._holders(self._centres)
        is_outside = parents < 0
        for corner in self.corners.T:
            local = coarser._charts.local_coordinates(parents, self._points.at(corner))
            is_outside |= coarser._cell.margin(local) < -LOCAL_ROUNDING
        if (bad := first(is_outside)) is not None:
            raise NotNestedError(f"the meshes are not nested: element {bad} lies in no element of the coarser one")
        filled = np.bincount(parents, self.measures, len(coarser)) / coarser.measures
        if (bad := first(abs(filled - 1) > LOCAL_ROUNDING)) is not None:
            raise NotNestedError(f"the meshes are not nested: element {bad} of the coarser one is not filled")
        return parents
