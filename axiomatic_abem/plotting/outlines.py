"""Elements as points that straight lines can join."""

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh

_STEPS_PER_BEND = 24  # So a line turns by about 5 degrees from step to step, which looks round.


def outlines(mesh: AffineMesh) -> Array:
    """``[element, point, coordinate]``: along each segment, or once around each face."""
    if not mesh.is_curved:
        return mesh.vertices[mesh._outlines]
    corners, steps = mesh._cell.corners, max(int(_steps(mesh).max()), 2)
    sides = np.linspace(corners, np.roll(corners, -1, axis=0), steps, endpoint=False, axis=1)
    return _points(mesh, np.vstack([sides[0], corners[1:]] if mesh.dimension == 2 else list(sides)))


def flat_pieces(mesh: AffineMesh) -> tuple[Array, Array]:
    """Like :func:`outlines`, but a curved triangle comes as small flat ones. The first array tells whose they are."""
    if not mesh.is_curved or mesh.dimension == 2:
        return np.arange(len(mesh)), outlines(mesh)
    owners, pieces, needed, corners = [], [], _steps(mesh), mesh._cell.corners
    for steps in np.unique(needed).tolist():
        starts, elements = np.indices((steps, steps)).reshape(2, -1).T, np.flatnonzero(needed == steps)
        upright, inverted = starts[starts.sum(axis=1) < steps], starts[starts.sum(axis=1) < steps - 1] + 1
        local = np.vstack([upright[:, None] + corners, inverted[:, None] - corners]) / steps
        owners.append(elements.repeat(len(local)))
        pieces.append(mesh._charts.points(elements[:, None], local.reshape(-1, 2)).rounded().reshape(-1, 3, 3))
    return np.concatenate(owners), np.concatenate(pieces)


def middles(mesh: AffineMesh) -> Array:
    """A point on each element. The centroid of a curved one lies beside it."""
    return _points(mesh, mesh._cell.centre[None])[:, 0] if mesh.is_curved else mesh.centroids


def constant_axes(mesh: AffineMesh) -> Array:
    """For each coordinate, whether it is the same all over the mesh."""
    return np.asarray(np.ptp(outlines(mesh), axis=(0, 1)) <= mesh._chart_error)


def _steps(mesh: AffineMesh) -> Array:
    """Along a side of each element."""
    return np.floor(_STEPS_PER_BEND * mesh._bends).astype(np.int64) + 1


def _points(mesh: AffineMesh, local: Array) -> Array:
    return mesh._charts.points(np.arange(len(mesh))[:, None], local).rounded()
