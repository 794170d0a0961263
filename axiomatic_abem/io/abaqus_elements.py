"""Abaqus's types of elements: their nodes, corners and numbered faces."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._util.types import Array
from .abaqus_keywords import Keyword, words_of
from .cells import Nodes, Shape
from .deck_lines import Line
from .node_orders import EDGES, evenly_spaced
from .topology import face_patterns

Corners: TypeAlias = tuple[int, ...]

# A type's name holds its number of nodes. For each family: the dimension, the pattern, and the corners among the nodes.
_POLYGONS = {3: 3, 6: 3, 4: 4, 8: 4, 9: 4}
_FAMILIES = {
    "solid": (3, r"(?:[A-Z]*C3D|SC)(\d+)", {4: 4, 10: 4, 5: 5, 6: 6, 15: 6, 8: 8, 20: 8, 27: 8}),
    "plane": (2, r"(?:CP[SE]G?|D?CG?AX|[AD]C2D)(\d)", _POLYGONS),
    "shell": (2, r"(?:D?S|STRI|(?:SF)?M3D|R3D)(\d)", _POLYGONS),
}
_QUADRATIC_LINES, _LINES = r"T[23]D3|B[23]2", r"T[23]D|B[23]|R[23]D2|RB[23]D"
_WITHOUT_EXTENT = r"MASS|ROTARYI|SPRING|DASHPOT|CONN"
# By the number of nodes: the faces that have one in their middle. In a brick they follow its centroid.
_WITH_A_MIDDLE: dict[int, list[Corners]] = {9: [(0, 1, 2, 3)], 27: face_patterns(3, 8)}
_CENTROID = 20


class ElementType(NamedTuple):
    """What the name of an Abaqus element type says of its shape."""

    name: str
    family: str
    dimension: int
    nodes: int
    corners: int

    @property
    def has_outer_sides(self) -> bool:
        """Whether a surface lies on its faces or edges, and not on the element itself."""
        return self.family in ("solid", "plane")


class Element(NamedTuple):
    """An element of a deck, by its type and nodes."""

    type: ElementType
    nodes: tuple[int, ...]

    @property
    def corners(self) -> Corners:
        return self.nodes[: self.type.corners]

    def sides(self) -> list[Corners]:
        """Its faces or edges in Abaqus's order. Repeated corners count once, so a side may shrink to a point."""
        patterns = face_patterns(self.type.dimension, len(self.corners)) if self.type.dimension > 1 else []
        return [tuple(dict.fromkeys(self.corners[k] for k in pattern)) for pattern in patterns]


def type_of(keyword: Keyword) -> ElementType:
    name = keyword.required("TYPE").upper()
    if re.match(_WITHOUT_EXTENT, name):
        return ElementType(name, "point", 0, 0, 0)
    if re.match(_LINES, name):
        return ElementType(name, "line", 1, 3 if re.match(_QUADRATIC_LINES, name) else 2, 2)
    for family, (dimension, pattern, corners) in _FAMILIES.items():
        if (found := re.match(pattern, name)) and int(found[1]) in corners:
            return ElementType(name, family, dimension, int(found[1]), corners[int(found[1])])
    raise keyword.line.error(f"its elements of the type {name} are not supported")


def rows_of(keyword: Keyword, kind: ElementType) -> Iterator[tuple[Line, int, list[str]]]:
    """Each element's first line, number and nodes."""
    rows = iter(keyword.rows)
    for line in rows:
        number, *nodes = words_of(line)
        while len(nodes) < kind.nodes and (following := next(rows, None)):
            nodes += words_of(following)
        has_orientation = kind.name.startswith("B") and len(nodes) == kind.nodes + 1  # A beam's extra node.
        if kind.dimension and len(nodes) != kind.nodes and not has_orientation:
            raise line.error(f"an element of the type {kind.name} does not have {kind.nodes} nodes")
        yield line, line.integer(number), nodes[: kind.nodes]


def corners_first(kind: ElementType, nodes: Sequence[int], points: Sequence[Array]) -> tuple[int, ...]:
    if kind.dimension == 1 and kind.nodes == 3:  # Abaqus lists the middle node second, and some writers list it last.
        start, second, third = (points[node] for node in nodes)
        if not np.linalg.norm(second - start) > np.linalg.norm(third - start):
            return nodes[0], nodes[2], nodes[1]
    return tuple(nodes)


def nodes_of(elements: Iterable[Element]) -> Iterator[Nodes]:
    """Of elements of the second order."""
    kinds = defaultdict[tuple[Shape, int], list[tuple[int, ...]]](list)
    for kind, nodes in elements:
        kinds[Shape(kind.dimension, kind.corners), kind.nodes].append(nodes)
    for (shape, size), rows in kinds.items():
        local = evenly_spaced(shape, 2, [*EDGES[shape], *_WITH_A_MIDDLE.get(size, [])])
        yield Nodes(shape, local, np.delete(rows, [_CENTROID] if size == 27 else [], axis=1))
