"""The topology of meshes of segments and of triangles. A facet is an end of a segment or a side of a triangle."""

from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from .._util.checks import finite_points, first, require_unmasked
from .._util.frozen import assign
from .._util.types import Array, Sparse
from ..protocols import Refined
from .affine import STRAIGHT, AffineMesh, read_only
from .bulges import Bulges, barycentric
from .coordinates import Points, dot, lengths, normals_like

_SMOOTH = 1e-5  # Like STRAIGHT, between curved elements. Their normals are those of fitted polynomials.
_DYADIC_GRID = 2**20  # In its father's coordinates, a son's corners are rounded to multiples of the inverse of this.


class SimplicialMesh(AffineMesh):
    """A conforming mesh of segments or of triangles."""

    @property
    @abstractmethod
    def _facets(self) -> Array:
        """For each element, the numbers of its facets."""

    @property
    @abstractmethod
    def _facet_signs(self) -> Array:
        """Two elements are oriented alike if these signs differ on the facet that they share."""

    @abstractmethod
    def _describe_facet(self, element: int, side: int) -> str: ...

    @abstractmethod
    def _winding(self, spokes: Array) -> Array:
        """The share of the full angle that elements fill, given their corners as seen from a point."""

    @abstractmethod
    def _lagrange_nodes(self, degree: int) -> tuple[Array, Array, Array]:
        """The nodes' local coordinates, their numbers on each element, and there whether they lie on the rim."""

    @abstractmethod
    def _split(self, is_marked: Array) -> Refined[Self]:
        """Halve the sides of these elements, and of others that need it."""

    @abstractmethod
    def _with_normals_reversed(self, is_chosen: Array) -> Self:
        """With the opposite normals on these pieces."""

    @abstractmethod
    def _rebuilt(self) -> Self:
        """The initial mesh of the flat elements through the corners."""

    @abstractmethod
    def _record_shape_measures(self) -> None:
        """Record what the refinements of an initial mesh inherit."""

    @abstractmethod
    def _angles(self) -> Array:
        """Between the two elements of each of ``_facet_pairs``. It is pi where they join smoothly."""

    def _with_bulges(self, points: Points, bulges: Bulges, normals: Array) -> Self:
        """The image of this flat mesh that has these vertices and bulges."""
        mesh = object.__new__(type(self))
        mesh._fill(points, self.corners, normals / lengths(normals)[:, None], self.tags)
        assign(mesh, _bulges=bulges, _preimage=self, _tag_names=self._tag_names)
        return mesh

    def _image_of(self, flat: Self, parents: Array) -> Self:
        """The image of a refinement of ``_flat``. A new vertex is measured from the nearest corner of its father."""
        assert self._bulges is not None
        cell, fathers = self._cell, parents[:, None]
        local = self._flat._charts.local_coordinates(fathers, flat._points.at(flat.corners))
        local = np.rint(_DYADIC_GRID * local) / _DYADIC_GRID
        nearest = barycentric(local).argmax(axis=2)
        steps = (local - cell.corners[nearest]) @ self.axes[parents]
        steps += steps.any(axis=2, keepdims=True) * self._bulges.values(fathers, local)
        holders = np.zeros(len(flat.vertices), np.int64)  # An unused vertex repeats another.
        holders[flat.corners] = np.arange(flat.corners.size).reshape(flat.corners.shape)
        points = self._points.at(self.corners[fathers, nearest].ravel()[holders])
        points = points.moved(steps.reshape(-1, self.dimension)[holders]).anchored()
        mesh = self._sons(points, flat.corners, parents)
        assign(mesh, normals=read_only(normals_like(mesh.normals, mesh.axes)), _preimage=flat)
        assign(mesh, _bulges=self._bulges.restricted(parents, local, mesh.axes))
        assign(mesh, **{name: vars(self)[name] for name in ("_box", "_enclosures") if name in vars(self)})
        return mesh

    def _refined_like(self, of_flat: Refined[Self]) -> Refined[Self]:
        return Refined(self._image_of(of_flat.mesh, of_flat.parents), of_flat.parents, of_flat.changed)

    @property
    def _direction_tolerance(self) -> float:
        """Unit normals or tangents that differ by less than this count as equal."""
        return _SMOOTH if self.is_curved else STRAIGHT

    def _directions(self, step: int) -> Array:
        """``[element, corner]``: the unit tangent along the side that leads to the corner so many places on."""
        corners = self._cell.corners
        sides = self._points.at(np.roll(self.corners, -step, axis=1)).minus(self._points.at(self.corners))
        if self._bulges is not None:
            slopes = self._bulges.slopes(np.arange(len(self))[:, None], corners)
            sides += np.einsum("ck,eckd->ecd", np.roll(corners, -step, axis=0) - corners, slopes)
        return np.asarray(sides / lengths(sides)[..., None])

    def _facet_middles(self, facets: Array) -> Array:
        """Their local coordinates, for places in ``_facets.ravel()``."""
        corners = self._cell.corners
        return (
            np.asarray(corners[facets % self.dimension] + corners[(facets + self.dimension - 2) % self.dimension]) / 2
        )

    def _normals_at(self, facets: Array) -> Array:
        return self._charts.normals(facets // self.dimension, self._facet_middles(facets))

    @cached_property
    def _is_smooth_between(self) -> Array:
        """For each of ``_facet_pairs``, whether the normal is continuous there."""
        a, b = map(self._normals_at, self._facet_pairs)
        return lengths(a - b) < self._direction_tolerance

    @cached_property
    def incidence(self) -> Sparse:
        """A row for each element, with a one at each vertex that lies on it."""
        starts = np.arange(len(self) + 1) * self.corners.shape[1]
        entries = (np.ones(self.corners.size), self.corners.flatten(), starts)
        return csr_array(entries, shape=(len(self), len(self.vertices)))

    @cached_property
    def adjacency(self) -> Sparse:
        """True where two elements share a point, and on the diagonal: row T is the patch of T."""
        return (self.incidence @ self.incidence.T).astype(bool).tocsr()

    @cached_property
    def _facet_degrees(self) -> Array:
        """For each facet of each element, how many elements meet there."""
        return np.bincount(self._facets.ravel())[self._facets]

    @cached_property
    def is_closed(self) -> bool:
        return bool((self._facet_degrees > 1).all())

    @cached_property
    def _facet_pairs(self) -> tuple[Array, Array]:
        """The two places in ``_facets.ravel()`` of each facet that just two elements share."""
        places = np.flatnonzero(self._facet_degrees.ravel() == 2)
        places = places[np.argsort(self._facets.ravel()[places], kind="stable")]
        return places[::2], places[1::2]

    @cached_property
    def _orientation_cover(self) -> Array:
        """``[side, element]``: the connected components of the orientation double cover."""
        count, (a, b) = len(self), self._facet_pairs
        signs = self._facet_signs.ravel()
        switch = count * (signs[a] == signs[b])
        a, b = a // self.dimension, b // self.dimension
        links = (np.concatenate([a, a + count]), np.concatenate([b + switch, b + count - switch]))
        graph = coo_array((np.ones(2 * len(a)), links), shape=(2 * count, 2 * count))
        return np.asarray(connected_components(graph, directed=False)[1]).reshape(2, count)

    @cached_property
    def components(self) -> Array:
        """For each element, the number of its connected piece. Pieces end where the mesh branches."""
        return np.unique(self._orientation_cover.min(axis=0), return_inverse=True)[1]

    @cached_property
    def _closed_components(self) -> Array:
        """For each piece, whether it encloses a region."""
        is_open = (self._facet_degrees != 2).any(axis=1) | (self._orientation_cover[0] == self._orientation_cover[1])
        return np.asarray(np.bincount(self.components, is_open) == 0)

    @cached_property
    def flat_pieces(self) -> Array:
        """For each element, the number of its smooth piece. These end wherever the normal jumps."""
        a, b = (places // self.dimension for places in self._facet_pairs)
        is_flat = self._is_smooth_between
        graph = coo_array((np.ones(is_flat.sum()), (a[is_flat], b[is_flat])), shape=(len(self), len(self)))
        return connected_components(graph, directed=False)[1]

    @cached_property
    def _enclosures(self) -> list[Array]:
        """For each piece, the closed pieces that surround it."""
        members = np.split(np.argsort(self.components, kind="stable"), np.cumsum(np.bincount(self.components))[:-1])
        probes = self.centroids[[elements[0] for elements in members]]
        around: list[list[int]] = [[] for _ in members]
        for piece in np.flatnonzero(self._closed_components):
            corners = self.vertices[self.corners[members[piece]]]
            boxed = ((probes > corners.min(axis=(0, 1))) & (probes < corners.max(axis=(0, 1)))).all(axis=1)
            for inner in np.flatnonzero(boxed):
                if inner != piece and abs(self._winding(corners - probes[inner]).sum()) > 0.5:
                    around[inner].append(int(piece))
        return [np.array(pieces, dtype=np.int64) for pieces in around]

    @cached_property
    def _is_manifold(self) -> bool:
        """Whether it can be part of a Lipschitz boundary: it is two-sided, and neither branches nor is pinched."""
        (a, b), signs = self._facet_pairs, self._facet_signs.ravel()
        if self._facet_degrees.max() > 2 or (signs[a] == signs[b]).any():
            return False
        if self.dimension == 3:  # Two triangles run along their common side in opposite directions.
            after_a, after_b = (places - places % 3 + (places + 1) % 3 for places in (a, b))
            a, b = np.concatenate([a, after_a]), np.concatenate([after_b, b])
        fans = connected_components(coo_array((np.ones(len(a)), (a, b)), shape=(self.corners.size,) * 2))[0]
        return bool(fans == len(np.unique(self.corners)))

    def _require_two_sided(self, purpose: str) -> None:
        """Refuse a mesh that branches or has no orientation."""
        if (place := first(self._facet_degrees.ravel() > 2)) is not None:
            *others, last = np.flatnonzero((self._facets == self._facets.flat[place]).any(axis=1))
            raise ValueError(
                f"{purpose} needs a mesh that does not branch, but {len(others) + 1} {self._cell.name}s share "
                f"{self._describe_facet(*divmod(place, self.dimension))}: "
                f"{self._cell.name}s {', '.join(map(str, others))} and {last}"
            )
        (a, b), signs = self._facet_pairs, self._facet_signs.ravel()
        if (bad := first(signs[a] == signs[b])) is not None:
            raise ValueError(
                f"{purpose} needs a surface that can be oriented, but this one is one-sided: "
                f"its normal turns over at {self._describe_facet(*divmod(int(a[bad]), self.dimension))}"
            )

    def _misoriented(self) -> Array:
        """The elements to reverse so that each piece runs like its first element."""
        leaders = np.unique(self.components, return_index=True)[1]
        return np.asarray(self._orientation_cover[0] != self._orientation_cover[0, leaders][self.components])

    def _inward(self) -> Array:
        """The elements of closed pieces whose normals point into the domain. Each piece is oriented alike."""
        leaders = np.unique(self.components, return_index=True)[1]
        heights = dot(self.centroids - self.centroids[leaders][self.components], self.normals)
        volumes = np.bincount(self.components, heights * self.measures)
        is_cavity = np.array([len(around) % 2 == 1 for around in self._enclosures])
        return np.asarray((self._closed_components & ((volumes < 0) != is_cavity))[self.components])

    def _with_orientation(self, corners: Array, normals: Array) -> Self:
        mesh = object.__new__(type(self))
        mesh._fill(self._points, corners, normals, self.tags)
        return mesh


def checked_simplices(vertices: ArrayLike, elements: ArrayLike, noun: str, dimension: int) -> tuple[Array, Array]:
    """Coordinates and index rows of the right shape and range, with no element given twice."""
    points = finite_points(vertices, "vertices", dimension)
    require_unmasked(elements, f"{noun}s")
    try:
        rows = np.array(elements, order="C")
    except ValueError:
        raise ValueError(f"{noun}s must have shape (n, {dimension}), but the rows differ in length") from None
    if rows.ndim != 2 or rows.shape[1] != dimension or not len(rows):
        raise ValueError(f"{noun}s must have shape (n, {dimension}) with n > 0, not {rows.shape}")
    if rows.dtype.kind not in "iu":
        raise TypeError(f"{noun}s must hold integer vertex indices, not {rows.dtype} values")
    rows = rows.astype(np.int64)
    if (bad := first(((rows < 0) | (rows >= len(points))).any(axis=1))) is not None:
        raise ValueError(f"{noun} {bad} = {rows[bad].tolist()} has an index out of range for {len(points)} vertices")
    _, leaders, kinds = np.unique(np.sort(rows, axis=1), axis=0, return_index=True, return_inverse=True)
    original = leaders[kinds.ravel()]
    if (bad := first(original != np.arange(len(rows)))) is not None:
        raise ValueError(f"{noun} {bad} is repeated: it has the vertices of {noun} {original[bad]}")
    return points, rows
