"""From the lines or polygons of a file to a mesh."""

from typing import NamedTuple

import numpy as np

from .._util.types import Array
from ..meshes.coordinates import cross, dot, padded
from ..meshes.curves import CurveMesh
from ..meshes.triangles import TriangleMesh
from .groups import Choice
from .polygons import triangles_of
from .seams import closed_seams
from .topology import unique_sets

# Of a curve's extent: a coordinate that varies less is constant, and single precision may leave a plane so thick.
_CONSTANT, _PLANAR = 1e-9, 1e-6


class Repaired(NamedTuple):
    """A flat mesh, what was done to get it, and where its elements come from."""

    mesh: CurveMesh | TriangleMesh
    notes: list[str]
    cells: Array  # For each element, the index of its cell among the chosen ones.
    corners: Array  # For each of ``mesh.corners``, that cell's point.


def repaired(points: Array, choice: Choice) -> Repaired:
    blocks = [block for block in choice.blocks if len(block.corners)]
    is_surface = blocks[0].dimension == 2
    points = padded(points) if is_surface else points
    polygons = sum(len(block.corners) for block in blocks if block.corners.shape[1] > 3)
    shares = np.concatenate([np.full(len(block.tags), block.corners.shape[1] - block.dimension) for block in blocks])
    split = [triangles_of(points, block) if is_surface else (block, 0) for block in blocks]
    blocks = [block for block, _ in split]
    rows, tags = np.concatenate([block.corners for block in blocks]), np.concatenate([block.tags for block in blocks])

    is_proper = (np.diff(np.sort(rows)) > 0).all(axis=1)
    if not is_proper.any():
        raise ValueError("all its elements are collapsed")
    rows, tags, cells = rows[is_proper], tags[is_proper], np.repeat(np.arange(len(shares)), shares)[is_proper]
    near, gap = closed_seams(points, rows[unique_sets(rows)[0]])
    kept = np.sort(unique_sets(near[rows])[0])
    vertices, simplices = np.unique(near[rows[kept]], return_inverse=True)
    simplices = simplices.reshape(len(kept), -1)
    counted = {
        "nearly repeated points are merged": int((near != np.arange(len(near))).sum()),
        "polygons are split into triangles": polygons,
        "polygons cross themselves, so their triangles overlap": sum(crossed for _, crossed in split),
        "collapsed elements are dropped": int((~is_proper).sum()),
        "repeated elements are dropped, with their tags": choice.repeats + len(rows) - len(kept),
    }
    names = {tag: name for tag, name in choice.names.items() if tag in tags[kept]}
    mesh: CurveMesh | TriangleMesh
    if is_surface:
        mesh = TriangleMesh(points[vertices], simplices, tags[kept], tag_names=names)
        a, b, c = points[vertices][simplices.T]
        counted["triangles are turned over"] = int((dot(cross(b - a, c - a), mesh.normals) < 0).sum())
    else:
        mesh = CurveMesh(in_the_plane(points[vertices]), simplices, tags[kept], tag_names=names)
    notes = [f"{number} {what}" for what, number in counted.items() if number]
    notes += [f"a gap of {gap:.1e} between two pieces is left open"] if gap > 0 else []
    places = (mesh.corners[..., None] == simplices[:, None]).argmax(axis=2)
    return Repaired(mesh, notes, cells[kept], np.take_along_axis(rows[kept], places, axis=1))


def identical_points(points: Array) -> Array:
    """For each point, the first with the same coordinates."""
    _, firsts, kinds = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    return firsts[kinds.ravel()]


def in_the_plane(points: Array) -> Array:
    """The two coordinates of a plane curve that is stored with three."""
    if points.shape[1] == 2:
        return points
    spreads = np.ptp(points, axis=0)
    if spreads.min() <= _CONSTANT * spreads.max():
        return np.delete(points, np.flatnonzero(spreads <= _CONSTANT * spreads.max())[-1], axis=1)
    rotated = (points - points.mean(axis=0)) @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    if abs(rotated[:, 2:]).max(initial=0) > _PLANAR * spreads.max():
        raise ValueError("it holds a curve that does not lie in a plane, and no surface")
    return rotated[:, :2]
