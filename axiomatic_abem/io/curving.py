"""From the lines or polygons of a file, with all their nodes, to a curved mesh."""

import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .._util.checks import first
from .._util.types import Array
from ..meshes.bulges import barycentric
from ..meshes.coordinates import as_text, lengths, padded
from ..meshes.curves import CurveMesh
from ..meshes.mapping import Places, curved
from ..meshes.triangles import TriangleMesh
from .cells import Nodes
from .groups import Choice
from .node_orders import CORNERS
from .patches import Patches, patches_of
from .repairs import Repaired, in_the_plane, repaired
from .seams import widest_crack
from .shape_functions import ShapeFunctions

M = TypeVar("M", bound=CurveMesh | TriangleMesh)

_ALONG_A_SIDE = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # Where two neighbours are compared. It is its own mirror image.


def curved_mesh(points: Array, choice: Choice, given: Sequence[Nodes]) -> tuple[CurveMesh | TriangleMesh, list[str]]:
    """The mesh, and what was done to get it. A quadrilateral's triangles follow its shape functions."""
    patches = patches_of(points, given, choice.blocks)
    if choice.blocks[0].dimension == 1:  # The ends alone need not tell the plane.
        used = np.unique(np.concatenate([patches.nodes, *(block.corners.ravel() for block in choice.blocks)]))
        in_space, points = points, np.zeros((len(points), 2))
        points[used] = in_the_plane(in_space[used])
    else:
        points = padded(points)
    flat = repaired(points, choice)
    if (patches.kind_of < 0).all():
        return flat.mesh, ["it has no elements of a higher order, so it stays flat", *flat.notes]
    _require_all_kept(points, patches, flat)
    places = _places(points, patches, flat)
    if isinstance(flat.mesh, TriangleMesh):
        _require_no_gap(flat.mesh, places)
    mesh = _bent(flat.mesh, places)
    split = [f"curved elements that bend much are split, which makes {len(mesh)} of {len(flat.mesh)}"]
    return mesh, flat.notes + (split if len(mesh) > len(flat.mesh) else [])


def _bent(mesh: M, places: Places) -> M:
    try:
        return curved(mesh, places)
    except ValueError as error:
        # The advice is for a user's own map, and the element's number is not the file's.
        fault = re.sub(r", in element \d+", "", str(error).split(". ")[0]).removeprefix("the map ")
        raise ValueError(f"the map of a curved element {fault}; check its nodes, or mesh more finely") from None


def _require_all_kept(points: Array, patches: Patches, flat: Repaired) -> None:
    """An element that is collapsed or repeated by its corners may be neither by its other nodes."""
    simplices = np.bincount(flat.cells, minlength=len(patches.kind_of))
    for k, kind in enumerate(patches.kinds):
        is_lost = (patches.kind_of == k) & (simplices < kind.shape.corners - kind.shape.dimension)
        if (bad := first(is_lost)) is not None:
            place = as_text(points[kind.rows[patches.row_of[bad], -1]])
            raise ValueError(
                f"the corners of the curved element near {place} coincide, or are a neighbour's; mesh it more finely"
            )


def _places(points: Array, patches: Patches, flat: Repaired) -> Places:
    """Each element gets what its cell adds to the flat one, so corners that were merged stay merged."""
    mesh, kind_of, row_of = flat.mesh, patches.kind_of[flat.cells], patches.row_of[flat.cells]
    tables = {}
    for k in np.unique(kind_of[kind_of >= 0]).tolist():
        (shape, local, rows), members = patches.kinds[k], np.flatnonzero(kind_of == k)
        functions, rows = ShapeFunctions(shape, local), rows[row_of[members]]
        corners = CORNERS[shape][(flat.corners[members, :, None] == rows[:, None, : shape.corners]).argmax(axis=2)]
        tables[k] = functions, members, corners, functions.coefficients(points[rows] - points[rows[:, :1]])

    def places(elements: Array, local: Array) -> Array:
        result = mesh._charts.points(elements[:, None], local).rounded()
        for k, (functions, members, corners, coefficients) in tables.items():
            if (some := kind_of[elements] == k).any():
                own, weights = np.searchsorted(members, elements[some]), barycentric(local[some])
                bulges = functions.basis(weights @ corners[own]) - weights @ functions.basis(corners[own])
                result[some] += bulges @ coefficients[own]
        return result

    return places


def _require_no_gap(mesh: TriangleMesh, places: Places) -> None:
    corners, every = mesh._cell.corners, np.arange(len(mesh))
    shares = np.where(mesh._facet_signs[..., None] > 0, _ALONG_A_SIDE, _ALONG_A_SIDE[::-1])[..., None]
    local = corners[:, None] + shares * (np.roll(corners, -1, axis=0) - corners)[:, None]
    sides = places(every, local.reshape(len(mesh), -1, 2)).reshape(3 * len(mesh), -1, 3)
    leaders = np.unique(mesh._facets, return_index=True)[1][mesh._facets.ravel()]
    gaps = lengths(sides - sides[leaders]).max(axis=1)
    if (bad := first(gaps > widest_crack(mesh.extent, lengths(sides[:, -1] - sides[:, 0])))) is not None:
        raise ValueError(
            f"two elements bend their common side differently near {as_text(sides[bad, len(_ALONG_A_SIDE) // 2])}, "
            f"by {gaps[bad]:.1e}; give both the same nodes there"
        )
