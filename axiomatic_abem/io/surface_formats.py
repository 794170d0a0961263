"""The formats that hold surfaces alone: STL, OBJ, OFF and PLY."""

import contextlib
import io
import re
from collections.abc import Iterator

import numpy as np

from .._checks import optional_module
from .._types import Array
from .cells import Block, Cell, Cells, blocks_by_size, named_in_all_dimensions, require_plausible
from .text import decoded, marked_encoding, normalised

_STL_HEADER, _STL_FACET = 84, np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def _lines(raw: bytes) -> list[list[str]]:
    text = decoded(raw).replace("\\\n", " ")
    return [words for line in text.split("\n") if (words := line.split("#")[0].split())]


def read_off(raw: bytes) -> Cells:
    lines = _lines(raw)
    if not re.fullmatch(r"[CN]*OFF", lines[0][0].upper()):
        raise ValueError("it does not start with OFF")
    counts, body = (lines[0][1:], lines[1:]) if len(lines[0]) > 1 else (lines[1], lines[2:])
    points, faces = int(counts[0]), int(counts[1])
    require_plausible(points + faces, len(body))
    rows = [[int(words[k + 1]) for k in range(int(words[0]))] for words in body[points : points + faces]]
    return Cells(np.array([words[:3] for words in body[:points]], float), blocks_by_size(Cell(2, row) for row in rows))


def read_obj(raw: bytes) -> Cells:
    points, found = list[list[str]](), list[Cell]()
    current: dict[str, list[str]] = {"o": [], "g": []}
    members: dict[str, dict[str, list[Cell]]] = {"o": {}, "g": {}}
    for kind, *words in _lines(raw):
        if kind == "v":
            points.append(words[:3])
        elif kind == "o":
            current = {"o": [" ".join(words)], "g": []}
        elif kind == "g":
            current["g"] = words
        elif kind in ("surf", "curv"):
            raise ValueError(f"free-form geometry, `{kind}`, is not supported; save it as polygons")
        elif kind in ("f", "l"):
            found += (new := list(_obj_cells(kind, words, len(points))))
            for level, names in current.items():
                for name in names:
                    members[level].setdefault(name, []).extend(new)
    tags = {name: tag for tag, name in enumerate(members["o"] | members["g"], 1)}
    grouped = (
        cell._replace(tag=tags[name]) for level in members.values() for name, cells in level.items() for cell in cells
    )
    return Cells(
        np.array(points, float), blocks_by_size(found), (), named_in_all_dimensions(tags), blocks_by_size(grouped)
    )


def _obj_cells(kind: str, words: list[str], points: int) -> Iterator[Cell]:
    numbers = [int(word.split("/")[0]) for word in words]
    row = [number + points if number < 0 else number - 1 for number in numbers]
    yield from [Cell(2, row)] if kind == "f" else (Cell(1, row[k : k + 2]) for k in range(len(row) - 1))


def read_stl(raw: bytes) -> Cells:
    if _stl_count(raw, 0) == _stl_room(raw, 0) or (b"\0" in raw and not marked_encoding(raw)):
        solids = list(_binary_solids(raw))
    else:
        solids = [(name, np.array(corners, float).reshape(-1, 3)) for name, corners in _text_solids(decoded(raw))]
    points = np.concatenate([corners for _, corners in solids]).astype(float)
    numbers = {name: tag for tag, (name, _) in reversed(list(enumerate(solids, 1))) if name}
    tags = [np.full(len(corners) // 3, numbers.get(name, tag)) for tag, (name, corners) in enumerate(solids, 1)]
    block = Block(2, np.arange(len(points)).reshape(-1, 3), np.concatenate(tags))
    plain = block._replace(tags=np.zeros_like(block.tags))
    return Cells(points, [plain], names=named_in_all_dimensions(numbers), selectable=[block])


def _stl_count(raw: bytes, start: int) -> int:
    return int.from_bytes(raw[start + _STL_HEADER - 4 : start + _STL_HEADER], "little")


def _stl_room(raw: bytes, start: int) -> int:
    return (len(raw) - start - _STL_HEADER) // _STL_FACET.itemsize


def _binary_solids(raw: bytes) -> Iterator[tuple[str, Array]]:
    """gmsh writes one whole binary file after the other, with the solid's name as its title."""
    start = 0
    while not start or len(raw) - start >= _STL_FACET.itemsize:
        count, room = _stl_count(raw, start), _stl_room(raw, start)
        if start and not 0 < count <= room:
            raise ValueError("it is longer than its header says")
        require_plausible(count, room)
        title = decoded(raw[start : start + _STL_HEADER - 4].split(b"\0")[0]).removeprefix("solid").strip()
        yield title, np.frombuffer(raw, _STL_FACET, count, start + _STL_HEADER)["corners"].reshape(-1, 3)
        start += _STL_HEADER + count * _STL_FACET.itemsize


def _text_solids(text: str) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
    before, *parts = re.split(r"(?im)^[ \t]*solid(.*)", text)
    if not parts or re.search(r"(?im)^[ \t]*facet\b", before):
        raise ValueError("it does not start with `solid`")
    if not re.search(r"(?i)end\s*solid", parts[-1]):
        raise ValueError("it ends before `endsolid`")
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        body = re.sub(r"(?i)end\s*solid.*", "", body).lower()
        corners, count = re.findall(r"vertex\s+(\S+)\s+(\S+)\s+(\S+)", body), body.count("normal")
        if len(corners) != 3 * count:
            raise ValueError(f"its {count} facets have {len(corners)} vertices, not three each")
        yield name.strip(), corners


def read_ply(raw: bytes) -> Cells:
    raw = normalised(raw, is_binary=b"format binary" in raw[:2000])
    header, _, body = raw.partition(b"end_header")
    counts = {name.decode(): int(count) for name, count in re.findall(rb"(?m)^element\s+(\w+)\s+(-?\d+)", header)}
    is_text = b"format ascii" in header
    require_plausible(sum(counts.values()), len(re.findall(rb"\n\s*\S", body)) if is_text else len(body))
    if counts.get("tristrips"):
        raise ValueError("its triangle strips are not supported; save it with faces")
    notes = (f"its {counts['edge']} edges are left out",) if counts.get("edge") else ()
    if is_text:
        raw = re.sub(rb"\n\s*\n", b"\n", raw)
    with contextlib.suppress(Exception):  # trimesh reads more dialects, and meshio mixed polygons in binary.
        loaded = optional_module("trimesh.exchange.ply", "io").load_ply(
            io.BytesIO(raw), fix_texture=False, skip_materials=True
        )
        faces = loaded["metadata"]["_ply_raw"]["face"]["data"]
        lists = faces["vertex_indices" if b"vertex_indices" in header else "vertex_index"]
        found = [Cell(2, [int(k) for k in row]) for row in (lists["f1"] if lists.dtype.names else lists)]
        return Cells(np.asarray(loaded["vertices"], float), blocks_by_size(found), notes)
    mesh = optional_module("meshio.ply", "io").read(io.BytesIO(raw))
    blocks = [Block(2, block.data.astype(np.int64), np.zeros(len(block.data), np.int64)) for block in mesh.cells]
    return Cells(np.asarray(mesh.points, float), [block for block in blocks if block.corners.shape[1] > 2], notes)
