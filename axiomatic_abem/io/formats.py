"""Readers for the formats. meshio and trimesh do the parsing where they keep polygons whole."""

import contextlib
import io
import re
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._checks import optional_module
from .._types import Array
from .cells import Block, Cells, blocks_of, require_plausible
from .text import decoded, marked_encoding

# For meshio's cell types: the dimension, and the number of corners, which come first.
_KINDS = {"line": (1, 2), "triangle": (2, 3), "quad": (2, 4), "polygon": (2, None)}
_KINDS |= {"tetra": (3, 4), "pyramid": (3, 5), "wedge": (3, 6), "hexahedron": (3, 8)}
_TAG_NAMES = ("gmsh:physical", "tag", "tags", "cellentityids", "material")


def _lines(raw: bytes) -> list[list[str]]:
    text = decoded(raw).replace("\\\n", " ")
    return [words for line in text.split("\n") if (words := line.split("#")[0].split())]


def _normalised(raw: bytes, is_binary: Callable[[bytes], object]) -> bytes:
    if not marked_encoding(raw) and is_binary(raw[:2000]):
        return raw
    return (re.sub(r"[ \t]+\n", "\n", decoded(raw)).strip() + "\n").encode("ascii", "replace")


def off(raw: bytes) -> Cells:
    lines = _lines(raw)
    if not re.fullmatch(r"[CN]*OFF", lines[0][0].upper()):
        raise ValueError("it does not start with OFF")
    counts, body = (lines[0][1:], lines[1:]) if len(lines[0]) > 1 else (lines[1], lines[2:])
    points, faces = int(counts[0]), int(counts[1])
    require_plausible(points + faces, len(body))
    rows = [[int(words[k + 1]) for k in range(int(words[0]))] for words in body[points : points + faces]]
    return Cells(np.array([words[:3] for words in body[:points]], float), blocks_of(2, rows))


def obj(raw: bytes) -> Cells:
    points: list[list[str]] = []
    faces, segments = [], []
    for kind, *words in _lines(raw):
        if kind == "v":
            points.append(words[:3])
        elif kind in ("f", "l"):
            numbers = [int(word.split("/")[0]) for word in words]
            row = [number + len(points) if number < 0 else number - 1 for number in numbers]
            faces += [row] * (kind == "f")
            segments += [row[k : k + 2] for k in range(len(row) - 1) if kind == "l"]
    return Cells(np.array(points, float), blocks_of(2, faces) + blocks_of(1, segments))


def stl(raw: bytes) -> Cells:
    count = int.from_bytes(raw[80:84], "little")
    if 0 <= len(raw) - 84 - 50 * count < 50:
        raw = raw[: 84 + 50 * count]
    elif b"\0" in raw and not marked_encoding(raw):
        require_plausible(count, (len(raw) - 84) // 50)
        raise ValueError("it is longer than its header says")
    else:
        raw = decoded(raw).lower().encode("ascii", "replace")
        count = len(re.findall(rb"^\s*facet\b", raw, re.MULTILINE))
        if raw.rfind(b"endsolid") < raw.rfind(b"vertex"):
            raise ValueError("it ends before `endsolid`")
    loaded = optional_module("trimesh.exchange.stl", "io").load_stl(io.BytesIO(raw))
    solids = list(loaded["geometry"].values()) if "geometry" in loaded else [loaded]
    points = np.concatenate([solid["vertices"][solid["faces"]].reshape(-1, 3) for solid in solids])
    if len(points) != 3 * count:
        raise ValueError(f"only {len(points) // 3} of its {count} facets can be read")
    return Cells(points.astype(float), [Block(2, np.arange(len(points)).reshape(-1, 3), np.zeros(count, np.int64))])


def ply(raw: bytes) -> Cells:
    raw = _normalised(raw, lambda start: b"format binary" in start)
    header, _, body = raw.partition(b"end_header")
    counts = {name: int(count) for name, count in re.findall(rb"element\s+(\w+)\s+(-?\d+)", header)}
    is_text = b"format ascii" in header
    require_plausible(sum(counts.values()), len(re.findall(rb"\n\s*\S", body)) if is_text else len(body))
    if is_text:
        raw = re.sub(rb"\n\s*\n", b"\n", raw)
    with contextlib.suppress(Exception):  # trimesh reads more dialects, and meshio mixed polygons in binary.
        loaded = optional_module("trimesh.exchange.ply", "io").load_ply(
            io.BytesIO(raw), fix_texture=False, skip_materials=True
        )
        faces = loaded["metadata"]["_ply_raw"]["face"]["data"]
        lists = faces["vertex_indices" if b"vertex_indices" in header else "vertex_index"]
        rows = [[int(k) for k in row] for row in (lists["f1"] if lists.dtype.names else lists)]
        return Cells(np.asarray(loaded["vertices"], float), blocks_of(2, rows))
    return _by_meshio("ply", raw)


def gmsh(raw: bytes) -> Cells:
    raw = _normalised(raw, lambda start: re.search(rb"\$MeshFormat\s+\S+ 1 ", start))
    version = re.search(rb"\$MeshFormat\s+(\S+) (\d)", raw)
    if not version:
        raise ValueError("it has no $MeshFormat")
    for section in (b"Nodes", b"Elements"):
        start = raw.find(b"$" + section + b"\n") + len(section) + 2
        if raw.find(b"$End" + section, start) < 0:
            raise ValueError(f"it ends before $End{section.decode()}")
        if version[2] == b"1" and version[1].startswith(b"4"):
            counts = struct.unpack_from("<4Q", raw, start)
        else:
            counts = tuple(map(int, raw[start : raw.index(b"\n", start)].split()))
        for place, count in enumerate(counts):  # From the third on they are tags, which may have gaps.
            require_plausible(count, len(raw) // 4 if place < 2 else count)
    if version[2] == b"0":
        raw = re.sub(rb"\n\s*\n", b"\n", raw)
    return _by_meshio("gmsh", raw)


def vtk(raw: bytes) -> Cells:
    raw = _normalised(raw, lambda start: re.search(rb"\nBINARY\s", start))
    for counts in re.findall(rb"\n(?:POINTS|CELLS|CELL_TYPES|POLYGONS|LINES|POINT_DATA|CELL_DATA) +(\d+) *(\d*)", raw):
        require_plausible(int(counts[0]), len(raw))
        require_plausible(int(counts[1] or 0) // 32, len(raw) // 32)
    return _by_meshio("vtk", _polydata_as_grid(raw) if b"DATASET POLYDATA" in raw[:2000] else raw)


def _polydata_as_grid(raw: bytes) -> bytes:
    """ParaView saves surfaces as POLYDATA, which meshio does not read, though only the cells' types are missing."""
    sections = re.findall(rb"\n(VERTICES|LINES|POLYGONS|TRIANGLE_STRIPS) +(\d+)", raw)
    if [name for name, _ in sections] != [b"POLYGONS"]:
        raise ValueError("POLYDATA is read only if it holds just polygons; save it as an unstructured grid")
    count = int(sections[0][1]) - (b"\nOFFSETS" in raw)
    types = np.full(count, 7, ">i4").tobytes() if re.search(rb"\nBINARY\s", raw[:2000]) else b"7\n" * count
    raw = raw.replace(b"DATASET POLYDATA", b"DATASET UNSTRUCTURED_GRID", 1).replace(b"\nPOLYGONS", b"\nCELLS", 1)
    end = data.start() if (data := re.search(rb"\n(POINT|CELL)_DATA ", raw)) else len(raw) - raw.endswith(b"\n")
    return raw[:end] + b"\nCELL_TYPES %d\n" % count + types + (raw[end:] or b"\n")


def vtu(raw: bytes) -> Cells:
    if marked_encoding(raw):
        raw = re.sub(r"^<\?xml.*?\?>", "", decoded(raw)).encode()
    for count in re.findall(rb"NumberOf(?:Points|Cells)=[\"'] *(\d+)", raw):
        require_plausible(int(count), len(raw) * (1000 if b"compressor=" in raw else 1))
    return _by_meshio("vtu", raw.lstrip())


def _by_meshio(name: str, raw: bytes) -> Cells:
    reader = optional_module(f"meshio.{name}", "io")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        (path := Path(folder) / "mesh").write_bytes(raw)
        mesh = reader.read(str(path))
    data = {key.lower(): values for key, values in mesh.cell_data.items()}
    tags: list[Array] | None = next((data[key] for key in _TAG_NAMES if key in data), None)
    blocks, notes = [], set()
    for k, block in enumerate(mesh.cells):
        if (kind := block.type.rstrip("0123456789")) == "vertex":
            continue
        if kind not in _KINDS:
            raise ValueError(f"its cells of the type {block.type} are not supported")
        dimension, corners = _KINDS[kind]
        if corners and block.data.shape[1] > corners:
            notes.add("second-order cells are taken by their corners, so curved ones become flat")
        labels = np.zeros(len(block.data)) if tags is None else np.ravel(tags[k])
        blocks.append(Block(dimension, block.data[:, :corners].astype(np.int64), labels.astype(np.int64)))
    return Cells(np.asarray(mesh.points, float), blocks, tuple(notes))


READERS = {".msh": gmsh, ".stl": stl, ".obj": obj, ".ply": ply, ".off": off, ".vtk": vtk, ".vtu": vtu}
