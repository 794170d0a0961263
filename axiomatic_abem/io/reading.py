"""Meshes from files."""

import warnings
from pathlib import Path

import numpy as np

from .._checks import first, require_choice
from .._storage import PathLike
from ..meshes.coordinates import cross, dot
from ..meshes.curves import CurveMesh
from ..meshes.triangles import TriangleMesh
from . import repairs
from .cells import MOST_BYTES, Block, Cells
from .formats import READERS
from .text import decoded, points_in

_TEXT = (".txt", ".csv", ".tsv", ".dat", ".xy")


def read_mesh(path: PathLike, *, dimension: int | None = None, closed: bool = True) -> CurveMesh | TriangleMesh:
    """The curve or surface in a gmsh, STL, OBJ, PLY, OFF, VTK or VTU file, or the polygon in a text or CSV file.

    A volume mesh gives its boundary. Physical tags become the mesh's ``tags``. Repairs are reported in a warning.

    Args:
        dimension: 2 takes a flat mesh of triangles or quads as a domain and gives its boundary curve, not a screen.
        closed: Whether the points of a text file form a polygon, or an open curve.
    """
    file = Path(path)
    require_choice(dimension, "dimension", (None, 2, 3))
    if file.suffix.lower() not in (*READERS, *_TEXT):
        raise ValueError(f"{file}: the suffix must be one of {', '.join([*READERS, *_TEXT])}")
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}")
    if not 0 < file.stat().st_size <= MOST_BYTES:
        raise ValueError(f"{file} is {'empty' if not file.stat().st_size else 'larger than the limit of 1 GiB'}")
    raw = file.read_bytes()
    try:
        cells = _polygon(raw, closed) if file.suffix.lower() in _TEXT else READERS[file.suffix.lower()](raw)
        notes = list(cells.notes)
        mesh = _repaired(cells, dimension, notes, merges_always=file.suffix.lower() == ".stl")
    except ImportError:
        raise
    except Exception as error:  # The parsers fail on damaged files in every way.
        cause = str(error) if type(error) is ValueError else f"it is damaged ({error!r})"
        raise ValueError(f"cannot read {file}: {cause}") from error
    if notes:
        warnings.warn(f"{file.name}: {'; '.join(notes)}", stacklevel=2)
    return mesh


def _polygon(raw: bytes, closed: bool) -> Cells:
    points = points_in(decoded(raw))
    if closed and len(points) > 1 and (points[0] == points[-1]).all():
        points = points[:-1]
    if len(points) < 2 + closed:
        raise ValueError(f"it holds {len(points)} points, and {'a polygon needs 3' if closed else 'a curve needs 2'}")
    segments = (np.arange(len(points) - (not closed))[:, None] + [0, 1]) % len(points)
    return Cells(points, [Block(1, segments, np.zeros(len(segments), np.int64))])


def _repaired(cells: Cells, dimension: int | None, notes: list[str], merges_always: bool) -> CurveMesh | TriangleMesh:
    points, blocks = cells.points, [block for block in cells.blocks if len(block.corners)]
    if not blocks:
        raise ValueError("it holds no lines, faces or volumes")
    if any(b.corners.shape[1] <= b.dimension or b.corners.min() < 0 or b.corners.max() >= len(points) for b in blocks):
        raise ValueError(f"a cell has too few corners, or one that is not among the {len(points)} points")
    top = max(block.dimension for block in blocks)
    used = np.unique(np.concatenate([block.corners.ravel() for block in blocks if block.dimension == top]))
    if (bad := first(~np.isfinite(points[used]).all(axis=1))) is not None:
        raise ValueError(f"point {used[bad]} holds NaN or infinity")
    merged = repairs.identical_points(points)
    repeated = 0 if merges_always else len(used) - len(np.unique(merged[used]))
    blocks = [block._replace(corners=merged[block.corners]) for block in blocks]
    if top == 3 or (top == 2 and (dimension == 2 or (dimension is None and points.shape[1] == 2))):
        blocks, top = repairs.boundary(blocks, top), top - 1
        notes.append("the boundary of its cells is taken")
    if dimension not in (None, top + 1):
        raise ValueError(f"it holds a {'curve' if top == 1 else 'surface'}, which does not fit dimension={dimension}")
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) if top == 2 else points
    blocks = [block for block in blocks if block.dimension == top and len(block.corners)]
    if not blocks:
        raise ValueError("its cells have no boundary")
    polygons = sum(len(block.corners) for block in blocks if block.corners.shape[1] > 3)
    blocks = [repairs.triangles_of(points, block) if top == 2 else block for block in blocks]
    rows, tags = (np.concatenate([block[field] for block in blocks]) for field in (1, 2))

    is_proper = (np.diff(np.sort(rows)) > 0).all(axis=1)
    count, rows, tags = len(rows), rows[is_proper], tags[is_proper]
    near = repairs.nearby_points(points, rows[repairs.kinds_of(rows)[0]])
    kept = np.sort(repairs.kinds_of(near[rows])[0])
    vertices, simplices = np.unique(near[rows[kept]], return_inverse=True)
    simplices = simplices.reshape(len(kept), -1)
    counted = {
        "repeated points are merged": repeated,
        "nearly repeated points are merged": int((near != np.arange(len(near))).sum()),
        "polygons are split into triangles": polygons,
        "collapsed elements are dropped": count - len(rows),
        "repeated elements are dropped, with their tags": len(rows) - len(kept),
    }
    mesh: CurveMesh | TriangleMesh
    if top == 1:
        mesh = CurveMesh(repairs.in_the_plane(points[vertices]), simplices, tags[kept])
    else:
        mesh = TriangleMesh(points[vertices], simplices, tags[kept])
        a, b, c = points[vertices][simplices.T]
        counted["triangles are turned over"] = int((dot(cross(b - a, c - a), mesh.normals) < 0).sum())
    notes += [f"{number} {what}" for what, number in counted.items() if number]
    return mesh
