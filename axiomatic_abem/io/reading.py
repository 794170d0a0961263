"""Meshes and points from files."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .._util.checks import first, require_choice
from .._util.storage import PathLike
from .._util.types import Array
from ..meshes.curves import CurveMesh
from ..meshes.triangles import TriangleMesh
from . import abaqus_format, gmsh_format, medit_format, nastran_format, ply_format, surface_formats, vtk_formats
from .cells import MOST_BYTES, Block, Cells, Nodes
from .curving import curved_mesh
from .groups import checked_groups, selected, whole
from .outlines import outlines_in
from .repairs import identical_points, repaired
from .text import decoded, points_in

_READERS: dict[str, Callable[[bytes], Cells]] = {
    ".msh": gmsh_format.read,
    ".stl": surface_formats.read_stl,
    ".obj": surface_formats.read_obj,
    ".ply": ply_format.read,
    ".off": surface_formats.read_off,
    ".vtk": vtk_formats.read_legacy,
    **dict.fromkeys((".vtu", ".vtp", ".vts", ".vtr"), vtk_formats.read_xml),
    ".mesh": medit_format.read_text,
    ".meshb": medit_format.read_binary,
}
_ABAQUS, _NASTRAN, _TEXT = (".inp",), (".bdf", ".nas", ".fem"), (".txt", ".csv", ".tsv", ".dat", ".xy")
_FLATTENED = (
    "second-order and higher cells are taken by their corners, so curved ones become flat; `curved=True` or `--curved` "
    "keeps their shape"
)


def read_mesh(
    path: PathLike,
    *,
    dimension: int | None = None,
    closed: bool = True,
    groups: Iterable[int | str] | None = None,
    curved: bool = False,
) -> CurveMesh | TriangleMesh:
    """The curve or surface in a mesh file, or the polygons in a text or CSV file.

    It reads gmsh, VTK, STL, OBJ, PLY, OFF, Abaqus, Nastran and Medit. A volume mesh gives its boundary. Groups become
    the mesh's ``tags`` and ``tag_names``. A warning reports the repairs, and what was left out.

    Args:
        dimension: 2 takes a flat mesh of triangles or quads as a domain and gives its boundary curve, not a screen.
        closed: Whether the points of a text file form a polygon, or an open curve.
        groups: Take just these groups, by number or by name. Where they overlap, the first one counts.
        curved: Elements of second and higher order keep their shape. By default only their corners are taken.
    """
    file, suffixes = Path(path), (*_READERS, *_ABAQUS, *_NASTRAN, *_TEXT)
    require_choice(dimension, "dimension", (None, 2, 3))
    require_choice(curved, "curved", (False, True))
    wanted = None if groups is None else checked_groups(groups)
    if file.suffix.lower() not in suffixes:
        raise ValueError(f"{file}: the suffix must be one of {', '.join(suffixes)}")
    with _reading(file):
        cells = _checked(_cells_in(file, closed))
        leaders = identical_points(cells.points)
        cells, repeated = _merged(cells, leaders)
        as_curve = dimension == 2 or (dimension is None and cells.points.shape[1] == 2)
        choice = whole(cells, as_curve) if wanted is None else selected(cells, wanted, as_curve)
        if dimension not in (None, (found := choice.blocks[0].dimension) + 1):
            raise ValueError(f"it holds a {'curve' if found == 1 else 'surface'}, which does not fit {dimension=}")
        if curved:
            given = cells.higher_order() if cells.higher_order else []
            nodes = [_checked_nodes(cells.points, kind, leaders) for kind in given]
            mesh, repairs = curved_mesh(cells.points, choice, nodes)
        else:
            mesh, repairs, *_ = repaired(cells.points, choice)
    flattened = [_FLATTENED] if cells.higher_order and not curved else []
    merges = [f"{repeated} repeated points are merged"] if repeated and file.suffix.lower() != ".stl" else []
    if notes := [*flattened, *cells.notes, *merges, *choice.notes, *repairs]:
        warnings.warn(f"{file.name}: {'; '.join(notes)}", stacklevel=2)
    return mesh


def read_points(file: Path, dimension: int) -> Array:
    """The points of a text or CSV file, in the plane or in space."""
    with _reading(file):
        points = points_in(decoded(file.read_bytes()), in_a_plane=False).points
        if dimension == 2 and not points[:, 2:].any():
            points = points[:, :2]
        if points.shape[1] != dimension:
            raise ValueError(f"its points have {points.shape[1]} coordinates, and those of the mesh have {dimension}")
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is too large for a double")
        return points


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    """Whatever goes wrong within names the file."""
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {file}")
    if not 0 < file.stat().st_size <= MOST_BYTES:
        raise ValueError(f"{file} is {'empty' if not file.stat().st_size else 'larger than the limit of 1 GiB'}")
    try:
        yield
    except (ImportError, OSError):
        raise
    except Exception as error:  # The parsers fail on damaged files in every way.
        cause = str(error) if type(error) is ValueError else f"it is damaged ({error!r})"
        raise ValueError(f"cannot read {file}: {cause}") from error


def _cells_in(file: Path, closed: bool) -> Cells:
    suffix = file.suffix.lower()
    if suffix in _ABAQUS:
        return abaqus_format.read(file)
    if suffix in _NASTRAN:
        return nastran_format.read(file)
    raw = file.read_bytes()
    return outlines_in(points_in(decoded(raw)), closed) if suffix in _TEXT else _READERS[suffix](raw)


def _checked(cells: Cells) -> Cells:
    """The lines, faces and volumes, with their corners checked. Cells that are single points are dropped."""
    blocks, count = [block for block in cells.blocks if len(block.corners) and block.dimension], len(cells.points)
    if not blocks:
        raise ValueError("; ".join(["it holds no lines, faces or volumes", *cells.notes]))
    for block in blocks:
        corners, fewest = block.corners, block.dimension + 1 - block.lists_faces
        if corners.shape[1] < fewest or corners.min() < 0 or corners.max() >= count:
            raise ValueError(f"a cell has too few corners, or one that is not among the {count} points")
    _require_finite(cells.points, _used_points(blocks))
    return cells._replace(blocks=blocks)


def _checked_nodes(points: Array, nodes: Nodes, leaders: Array) -> Nodes:
    """With one index for points that are the same."""
    if ((nodes.rows < 0) | (nodes.rows >= len(points))).any():
        raise ValueError(f"a cell has a node that is not among the {len(points)} points")
    _require_finite(points, np.unique(nodes.rows))
    return nodes._replace(rows=leaders[nodes.rows])


def _require_finite(points: Array, used: Array) -> None:
    if (bad := first(~np.isfinite(points[used]).all(axis=1))) is not None:
        raise ValueError(f"point {used[bad]} holds NaN or infinity")


def _used_points(blocks: list[Block]) -> Array:
    return np.unique(np.concatenate([block.corners.ravel() for block in blocks]))


def _merged(cells: Cells, leaders: Array) -> tuple[Cells, int]:
    """With one index for points that are the same, and how many that saves."""
    used = _used_points(cells.blocks)

    def merged(blocks: list[Block]) -> list[Block]:
        return [block._replace(corners=leaders[block.corners]) for block in blocks]

    cells = cells._replace(blocks=merged(cells.blocks), selectable=cells.selectable and merged(cells.selectable))
    return cells, len(used) - len(np.unique(leaders[used]))
