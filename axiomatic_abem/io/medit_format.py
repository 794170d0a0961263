"""Medit's meshes, as text (.mesh) and binary (.meshb). An element's reference is its tag."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import numpy as np

from .._checks import optional_module
from . import cells
from .cells import Block, Cells, require_plausible
from .text import decoded

_SHAPES = {
    "Edges": cells.LINE,
    "Triangles": cells.TRIANGLE,
    "Quadrilaterals": cells.QUAD,
    "Tetrahedra": cells.TETRAHEDRON,
    "Pyramids": cells.PYRAMID,
    "Prisms": cells.PRISM,
    "Hexahedra": cells.HEXAHEDRON,
    "Hexaedra": cells.HEXAHEDRON,
}
_ELEMENTS = rf"({'|'.join(_SHAPES)})([PQ]\d)?"


def read_text(raw: bytes) -> Cells:
    _, *parts = re.split(r"(?m)^\s*([A-Za-z]\w*)", re.sub("#.*", "", decoded(raw)))
    keywords, points, blocks, notes = parts[::2], np.zeros((0, 3)), [], set()
    if "MeshVersionFormatted" not in keywords:
        raise ValueError("it has no MeshVersionFormatted, so it is no Medit file")
    for keyword, body in zip(keywords, parts[1::2], strict=True):
        if keyword in ("Polygons", "Polyhedra"):
            raise ValueError(f"its {keyword} are not supported")
        if not (elements := re.fullmatch(_ELEMENTS, keyword)) and keyword != "Vertices":
            continue
        count, *words = body.split()
        require_plausible(int(count), len(words))
        if not int(count):
            continue
        width = len(words) // int(count)
        shape = _SHAPES[elements[1]] if elements else cells.LINE
        if len(words) != int(count) * width or width <= shape.corners:
            raise ValueError(f"its header promises {count} {keyword}, but {len(words)} numbers follow")
        table = np.array(words, np.int64 if elements else float).reshape(-1, width)
        if elements:
            blocks.append(Block(shape.dimension, table[:, : shape.corners] - 1, table[:, -1]))
            notes |= {cells.CURVED} if elements[2] else set()
        else:
            points = table[:, :-1]
    notes |= set() if "End" in keywords else {"it has no `End`, so it may have been cut"}
    return Cells(points, blocks, tuple(sorted(notes)))


def read_binary(raw: bytes) -> Cells:
    reader = optional_module("meshio.medit", "io")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()) as complaints:
        (path := Path(folder) / "mesh.meshb").write_bytes(raw)
        mesh = reader.read(str(path))
    if skipped := re.search(rf"Gmf{_ELEMENTS}\b", complaints.getvalue()):
        raise ValueError(f"its {skipped[0][3:]} are not supported in binary; save it as text")
    if "End-of-file" in complaints.getvalue():
        raise ValueError("it ends before `End`")
    tagged = zip(mesh.cells, mesh.cell_data["medit:ref"], strict=True)
    blocks = [Block(block.dim, block.data.astype(np.int64), tags.astype(np.int64)) for block, tags in tagged]
    return Cells(np.asarray(mesh.points, float), blocks)
