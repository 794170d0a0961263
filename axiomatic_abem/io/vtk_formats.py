"""VTK's legacy and XML files, through VTK's own readers."""

import math
import re
import tempfile
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._util.checks import optional_module
from .._util.types import Array
from . import cells
from .cells import Block, Cell, Cells, Nodes, Shape, blocks_by_size, require_plausible, runs_of
from .node_orders import EDGES, evenly_spaced
from .text import as_single_if_harmless, decoded, marked_encoding, normalised

# For each shape: VTK's cell types whose first points are its corners.
_TYPES = {
    cells.LINE: (3, 21, 35, 68, 75),
    cells.TRIANGLE: (5, 22, 34, 69, 76),
    cells.QUAD: (9, 23, 28, 30, 70, 77),
    cells.TETRAHEDRON: (10, 24, 71, 78),
    cells.PYRAMID: (14, 27, 37, 74, 81),
    cells.PRISM: (13, 26, 31, 32, 73, 80),
    cells.HEXAHEDRON: (12, 25, 29, 33, 72, 79),
    Shape(3, 10): (15,),
    Shape(3, 12): (16,),
}
_SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}
_FIXED_SIZES = {21: 3, 22: 6, 23: 8, 24: 10, 25: 20, 26: 15, 27: 13, 28: 9, 29: 27, 30: 6, 31: 12, 32: 18, 33: 24}
_FIXED_SIZES |= {34: 7, 35: 4, 37: 19}
_WITHOUT_EXTENT = (0, 1, 2)
_POLYLINE, _STRIP, _POLYGON, _PIXEL, _VOXEL, _QUADRATIC_POLYGON, _POLYHEDRON = 4, 6, 7, 8, 11, 36, 42
_QUADRATIC_PYRAMID = 27
# These have no nodes that a polynomial would pass through, or no shape functions at all.
_NOT_CURVED = {_QUADRATIC_POLYGON: "quadratic polygons", 74: "Lagrange pyramids"}
_NOT_CURVED |= dict.fromkeys(range(75, 82), "Bezier cells")
_TAG_NAMES = ("gmsh:physical", "tag", "tags", "cellentityids", "material")
_BEST_COMPRESSION = 1000  # The most entities that a byte of a compressed file can hold.
# meshio names integers by their bits, which VTK knows only for 64.
_SIZED_TYPE = re.compile(rb"(?m)^([!-~]+(?: \d+){0,2} |SCALARS \S+ )vtktype(u?int(?:8|16|32))\b")
_PLAIN_TYPES = {b"int8": b"char", b"int16": b"short", b"int32": b"int"}
_PLAIN_TYPES |= {b"uint8": b"unsigned_char", b"uint16": b"unsigned_short", b"uint32": b"unsigned_int"}
# Coordinates in text, whose digits VTK would round away.
_SINGLE_IN_LEGACY = re.compile(rb"(?i)(\b(?:POINTS|[XYZ]_COORDINATES)\s+\d+\s+)float\b")
_SINGLE_IN_XML = re.compile(rb"(<DataArray(?=[^>]*format=.ascii)[^>]*\stype=.)Float32")
_COORDINATES_IN_XML = re.compile(rb"(?s)<(Points|Coordinates)\b.*?</\1>")
_ONE_AT_A_TIME = threading.Lock()  # VTK reports to one window a process.


def read_legacy(raw: bytes) -> Cells:
    is_binary = bool(re.search(rb"\nBINARY\s", raw[:2000], re.IGNORECASE))
    raw = normalised(raw, is_binary)
    for counts in re.findall(rb"\n(?:POINTS|CELLS|CELL_TYPES|POLYGONS|LINES|POINT_DATA|CELL_DATA) +(\d+) *(\d*)", raw):
        require_plausible(int(counts[0]), len(raw))
        require_plausible(int(counts[1] or 0) // 32, len(raw) // 32)
    raw = _SIZED_TYPE.sub(lambda found: found[1] + _PLAIN_TYPES[found[2]], raw)
    raw, widened = (raw, 0) if is_binary else _SINGLE_IN_LEGACY.subn(rb"\1double", raw)
    reader = optional_module("vtkmodules.vtkIOLegacy", "io").vtkDataSetReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllFieldsOn()
    found = _cells_of(_grid(reader, raw), bool(widened))
    return _with_groups_of_gmsh(found) if b"Created by Gmsh" in raw[:300] else found


def _with_groups_of_gmsh(found: Cells) -> Cells:
    """A minus sign only tells an orientation. But where gmsh saves all cells, points too, -1 stands for no group."""
    kept = -1 if any(block.dimension == 0 for block in found.blocks) else 0
    blocks = [block._replace(tags=np.where(block.tags == kept, kept, abs(block.tags))) for block in found.blocks]
    return found._replace(blocks=blocks)


def read_xml(raw: bytes) -> Cells:
    if marked_encoding(raw) or b"<AppendedData" not in raw:
        raw = re.sub(r"^\s*<\?xml.*?\?>", "", decoded(raw)).rstrip("\x1a").encode()
    for count in re.findall(rb"NumberOf(?:Points|Cells|Polys)=[\"'] *(\d+)", raw):
        require_plausible(int(count), len(raw) * (_BEST_COMPRESSION if b"compressor=" in raw else 1))
    if not (kind := re.search(rb"<VTKFile[^>]*\stype=[\"'](\w+)", raw)) or b"</VTKFile>" not in raw[-1000:]:
        raise ValueError("it does not run from <VTKFile> to </VTKFile>")
    if (name := kind[1].decode()) not in ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid"):
        raise ValueError(f"a {name} is not supported; save it as one unstructured grid")
    reader = getattr(optional_module("vtkmodules.vtkIOXML", "io"), f"vtkXML{name}Reader")()
    widened = _COORDINATES_IN_XML.sub(lambda found: _SINGLE_IN_XML.sub(rb"\1Float64", found[0]), raw)
    return _cells_of(_grid(reader, widened.lstrip()), widened != raw)


def _grid(reader: Any, raw: bytes) -> Any:
    """The data set as an unstructured grid. VTK raises nothing, so whatever it reports becomes an error."""
    core = optional_module("vtkmodules.vtkCommonCore", "io")
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "mesh").write_bytes(raw)
        window, messages = core.vtkOutputWindow.GetInstance(), core.vtkStringOutputWindow()
        core.vtkOutputWindow.SetInstance(messages)
        core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
        try:
            reader.SetFileName(str(path))
            reader.Update()
        finally:
            core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_INFO)
            core.vtkOutputWindow.SetInstance(window)
    if report := messages.GetOutput():
        text = report.decode(errors="replace") if isinstance(report, bytes) else report
        cause = re.sub(r"^vtk\w+ \(\w+\): ", "", text.strip().split("\n")[1]).replace(str(path), "")
        raise ValueError(f"VTK reports: {cause}")
    data = reader.GetOutput()
    require_plausible(data.GetNumberOfCells())
    if data.IsA("vtkUnstructuredGrid"):
        return data
    converter = optional_module("vtkmodules.vtkFiltersCore", "io").vtkAppendFilter()
    converter.SetOutputPointsPrecision(converter.DOUBLE_PRECISION)  # Grids without stored points default to single.
    converter.AddInputData(data)
    converter.Update()
    return converter.GetOutput()


def _values(array: Any) -> Array:
    values = np.array(memoryview(array))
    return values.view(np.int8) if values.dtype.kind == "S" else values  # VTK's char is a number.


def _cells_of(grid: Any, declares_single: bool) -> Cells:
    if not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        return Cells(np.zeros((0, 3)), [])
    arrays = (grid.GetCells().GetOffsetsArray(), grid.GetCells().GetConnectivityArray())
    offsets, connectivity = (_values(array).astype(np.int64) for array in arrays)
    types, sizes, (tags, names) = _cell_types(grid), np.diff(offsets), _tags(grid)
    blocks, is_higher = list[Block](), np.zeros(len(types), bool)
    for run in runs_of(types, sizes):
        kind, rows = int(types[run.start]), connectivity[offsets[run, None] + np.arange(sizes[run.start])]
        if kind == _POLYHEDRON:
            blocks += [block._replace(lists_faces=True) for block in blocks_by_size(_faces(grid, run, tags))]
        elif kind in _WITHOUT_EXTENT:
            blocks.append(Block(0, rows, tags[run]))
        else:
            dimension, patterns = _patterns(kind, rows.shape[1])
            corners = rows[:, patterns].reshape(-1, patterns.shape[1])
            blocks.append(Block(dimension, corners, np.repeat(tags[run], len(patterns))))
            is_higher[run] = patterns.max(initial=0) + 1 < rows.shape[1]
    points = _values(grid.GetPoints().GetData()).astype(float)
    points = as_single_if_harmless(points) if declares_single else points
    higher_order = partial(_nodes, grid, np.flatnonzero(is_higher), types, offsets, connectivity)
    groups = cells.named_in_all_dimensions(names)
    return Cells(points, blocks, names=groups, higher_order=higher_order if is_higher.any() else None)


def _nodes(grid: Any, chosen: Array, types: Array, offsets: Array, connectivity: Array) -> Iterator[Nodes]:
    """VTK itself tells where the nodes of these cells lie."""
    degrees = grid.GetCellData().GetHigherOrderDegrees()
    keys = np.column_stack([types, np.diff(offsets), *([] if degrees is None else [_values(degrees)])])[chosen]
    kinds, labels = np.unique(keys.astype(np.int64), axis=0, return_inverse=True)
    for label, (kind, size, *orders) in enumerate(kinds.tolist()):
        if kind in _NOT_CURVED:
            raise ValueError(
                f"its {_NOT_CURVED[kind]} (VTK's type {kind}) cannot be curved; save it with Lagrange cells"
            )
        if size not in _sizes(kind, size, orders):
            raise ValueError(f"a cell of VTK's type {kind} with {size} nodes cannot be curved")
        members = chosen[labels.ravel() == label]
        local = np.reshape(grid.GetCell(int(members[0])).GetParametricCoords(), (-1, 3))
        if kind == _QUADRATIC_PYRAMID:  # Its coordinates are those of a collapsed cube, which are not affine.
            local = evenly_spaced(cells.PYRAMID, 2, EDGES[cells.PYRAMID])
        yield Nodes(_SHAPES[kind], local, connectivity[offsets[members, None] + np.arange(size)])


def _sizes(kind: int, size: int, orders: list[int]) -> list[int]:
    """The numbers of nodes that a cell of this type may have. VTK reads out of bounds for others."""
    if kind in _FIXED_SIZES:
        return [_FIXED_SIZES[kind]]
    equal = [(p, p, p) for p in range(1, size)]
    counts = {  # The Lagrange curve, triangle, quadrilateral, tetrahedron, hexahedron and wedge.
        68: [size],
        69: [7, *(math.comb(p + 2, 2) for p, _, _ in equal)],
        70: [(p + 1) * (q + 1) for p, q, _ in ([orders] if orders else equal)],
        71: [15, *(math.comb(p + 3, 3) for p, _, _ in equal)],
        72: [(p + 1) * (q + 1) * (r + 1) for p, q, r in ([orders] if orders else equal)],
        73: [21, *(math.comb(p + 2, 2) * (r + 1) for p, _, r in ([orders] if orders else equal))],
    }
    return counts.get(kind, [])


def _cell_types(grid: Any) -> Array:
    return np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), np.int64)


def _tags(grid: Any) -> tuple[Array, dict[str, int]]:
    """Each cell's tag. Where the file has names instead, they are numbered from 1."""
    data, count = grid.GetCellData(), grid.GetNumberOfCells()
    arrays = {str(data.GetArrayName(k)).lower(): data.GetAbstractArray(k) for k in range(data.GetNumberOfArrays())}
    found = [name for name in _TAG_NAMES if name in arrays and arrays[name].GetNumberOfValues() == count]
    if not found:
        return np.zeros(count, np.int64), {}
    array = arrays[name := min(found, key=lambda name: not arrays[name].IsNumeric())]
    if not array.IsNumeric():
        labels = [str(array.GetValue(k)) for k in range(count)]
        numbers = {label: tag for tag, label in enumerate(dict.fromkeys(labels), 1)}
        return np.array([numbers[label] for label in labels]), numbers
    if not np.isfinite(tags := _values(array).ravel()).all() or (tags % 1).any():
        raise ValueError(f"its cell data `{name}` would give the groups, but holds other numbers than integers")
    return tags.astype(np.int64), {}


def _patterns(kind: int, size: int) -> tuple[int, Array]:
    """The dimension, and a row for each plain cell that one of this type makes: which of its points are the corners."""
    if kind in _SHAPES:
        return _SHAPES[kind].dimension, np.arange(_SHAPES[kind].corners)[None]
    if kind in (_POLYGON, _QUADRATIC_POLYGON):
        return 2, np.arange(size if kind == _POLYGON else size // 2)[None]
    if kind in (_PIXEL, _VOXEL):
        return 2 + (kind == _VOXEL), np.array([[0, 1, 3, 2, 4, 5, 7, 6][:size]])
    if kind == _POLYLINE:
        return 1, np.arange(size - 1)[:, None] + [0, 1]
    if kind == _STRIP:
        starts = np.arange(size - 2)[:, None]
        return 2, starts + np.where(starts % 2, [1, 0, 2], [0, 1, 2])
    raise ValueError(f"its cells of VTK's type {kind} are not supported")


def _faces(grid: Any, run: slice, tags: Array) -> Iterator[Cell]:
    for number in range(run.start, run.stop):
        polyhedron = grid.GetCell(number)
        for face in map(polyhedron.GetFace, range(polyhedron.GetNumberOfFaces())):
            yield Cell(3, [face.GetPointId(k) for k in range(face.GetNumberOfPoints())], tags[number])
