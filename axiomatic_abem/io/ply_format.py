"""Stanford's PLY, as text or binary. The header lists elements, and the properties that make up each one's records."""

import re
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .cells import Cell, Cells, blocks_by_size, blocks_in_order, require_plausible
from .text import as_single_if_harmless, decoded, normalised, statements

# For each code of `struct`: the type's names.
_NAMES = {
    "b": "char int8", "B": "uchar uint8", "h": "short int16", "H": "ushort uint16", "i": "int int32",
    "I": "uint uint32", "q": "int64", "Q": "uint64", "e": "float16", "f": "float float32", "d": "double float64",
}  # fmt: skip
_CODES = {name: code for code, names in _NAMES.items() for name in names.split()}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_Record: TypeAlias = list[Sequence[float]]  # The values of each property. A scalar has one.


class _Property(NamedTuple):
    """A property that the header declares: a number, or a list of them."""

    name: str
    code: str
    length_code: str = ""  # Only lists have one.


class _Element(NamedTuple):
    """A kind of record that the header declares, such as the vertices."""

    name: str
    size: int
    properties: list[_Property]

    @property
    def names(self) -> list[str]:
        return [own.name for own in self.properties]


def read(raw: bytes) -> Cells:
    raw = normalised(raw, is_binary=bool(re.search(rb"(?i)[\r\n][ \t]*format[ \t]+binary", raw)))
    # Binary data may start with any byte, so a line feed after a carriage return counts only if all lines have one.
    line_end = rb"\r?\n" if b"\n" in raw[:8] else rb"[\r\n]"
    if not (end := re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*" + line_end, raw)):
        raise ValueError("it has no `end_header`")
    header, body = decoded(raw[: end.end()]), raw[end.end() :]
    byte_order, elements = _header(header)
    lines = [] if byte_order else list(statements(body.decode(), header.count("\n") + 1))
    require_plausible(sum(element.size for element in elements), len(body if byte_order else lines))
    records = _binary_records(body, byte_order, elements) if byte_order else _text_records(lines, elements)
    points, faces, notes = np.zeros((0, 3)), list[Cell](), list[str]()
    for element, rows in zip(elements, records, strict=True):
        if element.name == "vertex":
            axes = [_column(element, axis) for axis in ("xyz" if "z" in element.names else "xy")]
            points = np.array([[row[k][0] for k in axes] for row in rows], float).reshape(-1, len(axes))
            if all(element.properties[k].code == "f" for k in axes):
                points = as_single_if_harmless(points)
        elif element.name == "face":
            column = _column(element, "vertex_indices", "vertex_index")
            faces = [_face(row[column]) for row in rows]
        elif element.name == "edge":
            notes.append(f"its {element.size} edges are left out")
        elif element.name == "tristrips" or any(re.match("vert(ex|ices)", name) for name in element.names):
            kind = "triangle strips" if element.name == "tristrips" else f"elements `{element.name}`"
            raise ValueError(f"its {kind} are not supported; save it with faces")
    # Stored runs depend on the order of the faces: as in the file if it is binary, and by size if it is text.
    return Cells(points, (blocks_in_order if byte_order else blocks_by_size)(faces), tuple(notes))


def _header(text: str) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements that have records."""
    byte_order, elements = None, list[_Element]()
    for number, words in statements(text.lower()):
        match words:
            case ["format", name, *_] if name in _BYTE_ORDERS:
                byte_order = _BYTE_ORDERS[name]
            case ["element", name, size] if size.isdecimal() and name not in (known.name for known in elements):
                elements.append(_Element(name, int(size), []))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= set(_CODES):
                elements[-1].properties.append(_Property(name, _CODES[kind], _CODES[length]))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties.append(_Property(name, _CODES[kind]))
            case ["comment" | "obj_info" | "end_header", *_]:
                pass
            case [first, *_] if elements or first in ("format", "element", "property"):  # Before them, titles occur.
                raise ValueError(f"line {number} of its header, {' '.join(words)[:60]!r}, is not understood")
    if byte_order is None:
        raise ValueError("its header has no `format`")
    return byte_order, [element for element in elements if element.size]


def _column(element: _Element, *names: str) -> int:
    if len(found := [k for k, name in enumerate(element.names) if name in names]) != 1:
        raise ValueError(f"its element `{element.name}` needs one property `{names[0]}`, and has {element.names}")
    return found[0]


def _face(corners: Sequence[float]) -> Cell:
    if any(corner % 1 for corner in corners):
        raise ValueError(f"a face has the corners {list(corners)}, which are not all integers")
    return Cell(min(max(len(corners) - 1, 0), 2), [int(corner) for corner in corners])


def _text_records(lines: list[tuple[int, list[str]]], elements: list[_Element]) -> Iterator[list[_Record]]:
    start = 0
    for element in elements:
        yield [_text_record(*line, element) for line in lines[start : start + element.size]]
        start += element.size
    if start < len(lines):
        raise ValueError(f"it is longer than its header says, from line {lines[start][0]} on")


def _text_record(number: int, words: list[str], element: _Element) -> _Record:
    record: _Record = []
    place = 0
    try:
        values = list(map(float, words))
        for own in element.properties:
            length = int(words[place]) if own.length_code else 1
            place += bool(own.length_code)
            record.append(values[place : place + length])
            place += length if length >= 0 else len(words)
    except (ValueError, IndexError):
        place = -1
    if place != len(words):
        wanted = f"`{element.name}`: {', '.join(element.names)}"
        raise ValueError(f"line {number}, {' '.join(words)[:60]!r}, is not what the header lists for a {wanted}")
    return record


def _binary_records(body: bytes, byte_order: str, elements: list[_Element]) -> Iterator[list[_Record]]:
    place = 0

    def take(count: int, code: str) -> tuple[int, ...]:
        nonlocal place
        values = struct.unpack_from(form := f"{byte_order}{count}{code}", body, place)
        place += struct.calcsize(form)
        return values

    for element in elements:
        try:
            yield [
                [take(take(1, length)[0] if length else 1, code) for _, code, length in element.properties]
                for _ in range(element.size)
            ]
        except struct.error:
            raise ValueError(f"it ends within the {element.size:,} records of `{element.name}`") from None
    if body[place:] not in (b"", b"\n", b"\r\n") and any(body[place:]):
        raise ValueError(f"it is longer than its header says, by {len(body) - place:,} bytes")
