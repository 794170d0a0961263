"""Curved meshes from a map of a flat one. Polynomial charts are fitted to it once, and it is never called again."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import first, name_of, real_array
from .._util.frozen import assign
from .._util.types import Array
from .bulges import TOLERANCE, Bulges, nodes_for
from .contacts import overlapping_pairs, vertex_contact
from .coordinates import EPSILON, as_text, exactly, lengths, perpendiculars
from .simplicial import SimplicialMesh

M = TypeVar("M", bound=SimplicialMesh)
# (elements, local): the points ``[element, point, coordinate]`` for local coordinates ``[element, point, axis]``.
Places: TypeAlias = Callable[[Array, Array], Array]

# The tables go by the dimension of space. The first two decide which elements are split, and so whether a stored run
# finds its initial mesh again.
_DEGREES = {2: (8, 24), 3: (7, 12, 22)}  # They are tried in turn. Higher monomials would cancel.
_LARGEST_BEND = 0.85  # Beyond it, splitting an element is cheaper than more quadrature points.
_MOST_SPLITS = {2: 14, 3: 8}  # A smooth map needs no more, unless it varies on a scale far below the elements'.
_SPARE_ELEMENTS = 5000  # Splitting may add so many, and as many as there are.
_ROUNDING = 8 * EPSILON  # Of a map's values.
_CHART_ERROR = 100  # The largest error of a fit, over its tolerance for the mean of one degree.
_SEARCH_SPLITS = {2: 20, 3: 12}  # Then bulges have shrunk to the charts' tolerance, and what is not apart touches.
_POINTS_AT_ONCE = 2**18
_KINK = (
    "has a kink, is not smooth, or varies far faster than the mesh {}. Let the elements end at a kink, refine the mesh "
    "first, and compute the map in double precision"
)
_FOLD = "folds, or its derivative vanishes, {}"
_CUSP = "makes two elements overlap or meet in a cusp {}"


def mapped(mesh: M, function: Callable[[Array], ArrayLike]) -> M:
    if not callable(function):
        raise TypeError(
            f"mapped takes a function of an (n, {mesh.dimension}) array of points, not a {name_of(function)}"
        )

    def places(elements: Array, local: Array) -> Array:
        points = mesh._charts.points(elements[:, None], local).rounded().reshape(-1, mesh.dimension)
        with np.errstate(all="ignore"):
            images = real_array(function(points.copy()), "the result of the map")
        if images.shape != points.shape:
            raise ValueError(
                f"the map returned shape {images.shape} for points of shape {points.shape}; both must agree"
            )
        if (bad := first(~np.isfinite(images).all(axis=1))) is not None:
            where = f"{as_text(points[bad])}, on element {elements[bad // local.shape[1]]}"
            raise ValueError(f"the map is NaN or infinite at {where}")
        return images.reshape(*local.shape[:2], -1)

    return curved(mesh, places)


def curved(mesh: M, places: Places) -> M:
    """The mesh whose elements are these images of the given ones. Those that bend too much are split."""
    flat, holders = mesh._flat, np.arange(len(mesh))
    for splits in range(_MOST_SPLITS[mesh.dimension] + 1):
        result, is_fitted = _fitted(mesh, places, flat, holders)
        faults = _faults(result, is_fitted)
        if not (is_faulty := np.any(list(faults.values()), axis=0)).any():
            break
        if splits == _MOST_SPLITS[mesh.dimension] or len(flat) + 3 * is_faulty.sum() > 2 * len(mesh) + _SPARE_ELEMENTS:
            fault, element = next((fault, int(mask.argmax())) for fault, mask in faults.items() if mask.any())
            raise ValueError(f"the map {fault.format(_place(mesh, flat, holders, element, mesh._cell.centre))}")
        refined = flat._split(is_faulty)
        flat, holders = refined.mesh, holders[refined.parents]
    a, b = (facets // mesh.dimension for facets in result._facet_pairs)
    if (bad := first(~result._is_smooth_between & (holders[a] == holders[b]))) is not None:
        middle = result._facet_middles(result._facet_pairs[0][bad])
        raise ValueError(f"the map {_KINK.format(_place(mesh, flat, holders, a[bad], middle))}")
    return _as_initial_mesh(result, mesh._flat)


def _place(mesh: M, flat: M, holders: Array, element: int, local: Array) -> str:
    own = np.array([element])
    point = mesh._charts.points(holders[own], flat._local_in(mesh, holders[own], own, local))
    return f"near {as_text(point.rounded()[0])}, in element {holders[element]}"


def _fitted(mesh: M, places: Places, flat: M, holders: Array) -> tuple[M, Array]:
    """The curved image of a refinement of the flat mesh, and a mask of the charts that meet the tolerance."""
    cell, left = mesh._cell, np.arange(len(flat))

    def sampled(elements: Array, local: Array) -> Array:
        return places(holders[elements], flat._local_in(mesh, holders[elements, None], elements[:, None], local))

    own_corners = sampled(left, cell.corners)
    vertices = np.tile(own_corners[0, 0], (len(flat.vertices), 1))
    vertices[flat.corners] = own_corners
    corners = vertices[flat.corners]
    axes = corners[:, 1:] - corners[:, :1]
    sizes = lengths(axes).max(axis=1)
    # The map rounds its values, and also stretches the rounding of its arguments.
    arguments = (abs(mesh._flat.centroids).max(axis=1) + mesh._flat.radii)[holders]
    rounding = abs(corners).max(axis=(1, 2)) + arguments * sizes / (2 * flat.radii)
    tolerances, parts = TOLERANCE[mesh.dimension] * sizes / 2 + _ROUNDING * rounding, []
    is_collapsed = lengths(perpendiculars(axes)) <= _ROUNDING * rounding * sizes ** (mesh.dimension - 2)
    for degree in _DEGREES[mesh.dimension]:
        nodes, is_fitted = nodes_for(cell, degree), np.zeros(len(flat), bool)
        for some in np.array_split(left, len(left) * len(nodes) // _POINTS_AT_ONCE + 1):
            samples = sampled(some, nodes) - corners[some, :1] - nodes @ axes[some]
            with np.errstate(all="ignore"):
                bulges, is_fitted[some] = Bulges.fitted(cell, degree, samples, axes[some], tolerances[some])
            parts.append((some, bulges))
        if not len(left := left[~is_fitted[left]]):
            break
    bulges = Bulges.gathered(parts, len(flat))
    bulges.bends[is_collapsed] = np.inf
    with np.errstate(all="ignore"):
        return flat._with_bulges(exactly(vertices), bulges, perpendiculars(axes)), ~np.isin(np.arange(len(flat)), left)


def _faults(mesh: SimplicialMesh, is_fitted: Array) -> dict[str, Array]:
    """For each reason to split elements, their mask. In a wedge, the elements must bend less than its angle."""
    assert mesh._bulges is not None
    bends, in_wedge = mesh._bulges.bends, np.zeros(len(mesh), bool)
    if is_fitted.all() and (bends <= _LARGEST_BEND).all():
        angles = mesh._angles()
        for facets in mesh._facet_pairs:
            elements = facets // mesh.dimension
            in_wedge[elements[bends[elements] + mesh._direction_tolerance > angles]] = True
    return {_KINK: ~is_fitted, _FOLD: ~(bends <= _LARGEST_BEND), _CUSP: in_wedge}


def _as_initial_mesh(mesh: M, original: M) -> M:
    """The fitted mesh, checked for crossings, oriented, and with the measures that its refinements inherit."""
    resolved, crossing = _separated(mesh)
    if crossing is not None and (mesh.dimension == 2 or not _crosses_itself(original)):
        raise ValueError(
            f"the map makes the boundary cross or touch itself near {as_text(crossing)}. For a closed boundary, map a "
            "closed mesh"
        )
    assert mesh._bulges is not None
    if not mesh._bulges.degrees.any():
        return mesh._rebuilt()
    is_inward = np.bincount(resolved.components, resolved._inward())[mesh.components] > 0
    mesh = mesh._with_normals_reversed(is_inward) if is_inward.any() else mesh
    nodes = np.vstack([mesh._cell.corners, nodes_for(mesh._cell, _DEGREES[mesh.dimension][0])])
    points = mesh._charts.points(np.arange(len(mesh))[:, None], nodes).rounded()
    assign(mesh, _box=np.array([points.min(axis=(0, 1)), points.max(axis=(0, 1))]), _enclosures=resolved._enclosures)
    tolerance = TOLERANCE[mesh.dimension] * mesh._largest_radius + EPSILON * abs(points).max()
    assign(
        mesh, _chart_error=_CHART_ERROR * tolerance, _is_free_of_contacts=crossing is None and not vertex_contact(mesh)
    )
    mesh._record_shape_measures()
    return mesh


def _crosses_itself(flat: SimplicialMesh) -> bool:
    """A flat surface may cross itself, since V needs only a set of triangles. Then the map is not at fault."""
    return any(len(pairs) for pairs in overlapping_pairs(flat, np.zeros(len(flat))))


def _separated(mesh: M) -> tuple[M, Array | None]:
    """A refinement whose flat elements lie farther apart than they bulge, and a point where that fails, if any."""
    limit = len(mesh) + _SPARE_ELEMENTS
    for splits in range(_SEARCH_SPLITS[mesh.dimension] + 1):
        is_last = len(mesh) > limit  # Across a wide and very thin gap, the flat elements have to decide.
        pairs = np.concatenate(list(overlapping_pairs(mesh, (not is_last) * mesh._heights)))
        if not len(pairs):
            return mesh, None
        if is_last or splits == _SEARCH_SPLITS[mesh.dimension] or not mesh._heights[pairs].any():
            break
        mesh = mesh._split(np.isin(np.arange(len(mesh)), pairs)).mesh
    return mesh, mesh.centroids[pairs.flat[mesh.radii[pairs].argmin()]]
