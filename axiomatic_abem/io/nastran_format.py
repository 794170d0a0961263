"""Nastran's bulk data, in small, large and free fields. An element's property number is its tag."""

import re
from collections.abc import Iterator

import numpy as np

from . import cells
from .cells import Cell, Cells, blocks_in_order, renumbered

INCLUDE = r"(?im)^INCLUDE\s+['\"]?([^'\"\n]+)['\"]?.*"
_CARDS = {
    cells.LINE: ("CBAR", "CBEAM", "CROD", "CTUBE", "CBUSH", "CBUSH1D", "CGAP"),
    cells.TRIANGLE: ("CTRIA3", "CTRIAR", "CTRIA6", "CTRAX3", "CTRAX6"),
    cells.QUAD: ("CQUAD4", "CQUADR", "CSHEAR", "CQUAD8", "CQUAD9", "CQUAD"),
    cells.TETRAHEDRON: ("CTETRA",),
    cells.PYRAMID: ("CPYRAM", "CPYRA"),
    cells.PRISM: ("CPENTA",),
    cells.HEXAHEDRON: ("CHEXA",),
}
_SHAPES = {card: shape for shape, cards in _CARDS.items() for card in cards}
_SECOND_ORDER = ("CTRIA6", "CTRAX6", "CTRIAX6", "CQUAD8", "CQUAD9")
_WITHOUT_EXTENT = ("CORD", "CONM", "CMASS", "CELAS", "CDAMP", "CEND")


def read(text: str) -> Cells:
    bulk, *after = re.split(r"(?m)^\s*ENDDATA", re.split(r"(?m)^\s*BEGIN\s+BULK.*", text.upper(), maxsplit=1)[-1])
    if not after:
        raise ValueError("it ends before ENDDATA")
    numbers, points, found, notes = [], [], [], set()
    has_systems = re.search(r"(?m)^CORD", bulk)
    for card, *fields in _cards(bulk):
        if card in ("GRID", "GRDSET") and has_systems and int(fields[1] or 0):
            raise ValueError(f"points in the coordinate system {fields[1]} are not supported; use the basic one")
        if card == "GRID":
            numbers.append(int(fields[0]))
            points.append([_real(field) for field in fields[2:5]])
        elif card in _SHAPES or card == "CTRIAX6":
            shape, nodes = _SHAPES.get(card, cells.TRIANGLE), fields[2:]
            corners = nodes[:6:2] if card == "CTRIAX6" else nodes[: shape.corners]
            found.append(Cell(shape.dimension, list(map(int, corners)), int(fields[1] or 0)))
            if card in _SECOND_ORDER or (shape.dimension == 3 and any(nodes[shape.corners :])):
                notes.add(cells.CURVED)
        elif card.startswith("C") and not card.startswith(_WITHOUT_EXTENT):
            notes.add(f"the cards {card} are not supported, and are left out")
    blocks = renumbered(blocks_in_order(found), np.array(numbers, np.int64))
    return Cells(np.array(points).reshape(-1, 3), blocks, tuple(sorted(notes)))


def _cards(bulk: str) -> Iterator[list[str]]:
    """Each as its name and its data fields, over all its lines."""
    card: list[str] = []
    for line in (line.split("$")[0].expandtabs(8).rstrip() for line in bulk.split("\n")):
        if not line or line.startswith(("//", "#")):
            continue
        name = line.split(",")[0].strip() if "," in line else line[:8].strip()
        width = 16 if "*" in name else 8
        fields = line.split(",")[1:] if "," in line else [line[k : k + width] for k in range(8, 72, width)]
        count = 64 // width
        if len(fields) == count + 1 or (fields[-1].strip().startswith("+") and len(fields) > count):
            fields.pop()  # It only marks the continuation.
        if name and name[0] not in "+*":
            yield from [card] if card else []
            card = [name.rstrip("*_")]  # meshio ends the names of second-order solids with an underscore.
        card += [field.strip() for field in fields] + [""] * (count - len(fields)) if card else []
    yield from [card] if card else []


def _real(field: str) -> float:
    """An exponent may come without its letter, as in 1.5-3."""
    return float(re.sub(r"(?<=[\d.])([+-])", r"E\1", field.replace("D", "E")) or 0)
