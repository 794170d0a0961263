"""Abaqus's input files, flat or with parts and instances. Surfaces and element sets are the groups."""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._util.types import Array
from .abaqus_elements import nodes_of
from .abaqus_keywords import Keyword, keywords_in
from .abaqus_model import Model, Scope
from .abaqus_surfaces import ITSELF, Facet, Surfaces
from .cells import Cell, Cells, blocks_by_size, blocks_in_order, named_in_all_dimensions
from .deck_lines import HEADER_BYTES


class _Rank(IntEnum):
    """Which group gives a cell its tag, if `groups` does not choose."""

    SURFACE = 0
    SET = 1
    IMPLIED = 2  # Named beside *ELEMENT, often by the writer, not by its user. It counts if nothing else does.
    ON_REQUEST = 3


class _Entry(NamedTuple):
    """Members of a group."""

    name: str
    defined_in: Scope
    rank: _Rank
    facets: list[Facet]
    is_surface: bool = False


def read(file: Path) -> Cells:
    with file.open("rb") as stream:
        is_by_meshio = b"written by meshio" in stream.read(HEADER_BYTES)
    model = Model(map(_with_meshio_types, keywords_in(file)) if is_by_meshio else keywords_in(file))
    surfaces = Surfaces(model)
    entries = _named(model, list(_entries(model, surfaces)))
    spellings = {entry.name.upper(): entry.name for entry in reversed(entries)}
    numbers = {key: tag for tag, key in enumerate(dict.fromkeys(entry.name.upper() for entry in entries), 1)}
    groups = defaultdict[Facet, dict[int, _Rank]](dict)
    for entry in sorted(entries, key=lambda entry: entry.rank):
        for facet in entry.facets:
            groups[facet].setdefault(numbers[entry.name.upper()], entry.rank)

    by_default, selectable, sides = list[Cell](), list[Cell](), list[Cell]()
    for index, element in enumerate(model.elements):
        kind, corners = element.type, element.corners
        if kind.dimension:
            own = groups.get((index, ITSELF), {})
            by_default += [Cell(kind.dimension, corners, tag) for tag in _by_default(own) or [0]]
            selectable += [Cell(kind.dimension, corners, tag) for tag in own]
    top = max((cell.dimension for cell in by_default), default=0)
    # Faces that are elements of their own, as gmsh writes them, name the whole boundary. Surfaces name a part of it.
    has_own_faces = any(cell.tag and cell.dimension == top - 1 for cell in by_default)
    for facet, own in groups.items():
        if facet[1] != ITSELF:
            dimension, corners = model.elements[facet[0]].type.dimension - 1, surfaces.corners(facet)
            sides += [Cell(dimension, corners, tag) for tag in _by_default(own)]
            selectable += [Cell(dimension, corners, tag) for tag in own]
    quadratic = [element for element in model.elements if element.type.nodes > element.type.corners]
    return Cells(
        _points(model),
        blocks_by_size(sorted(sides, key=lambda cell: cell.tag)) + blocks_in_order(by_default),
        tuple(dict.fromkeys(model.notes)),
        named_in_all_dimensions({spellings[key]: tag for key, tag in numbers.items()}),
        blocks_in_order(selectable),
        boundary_inherits=not has_own_faces,
        higher_order=partial(nodes_of, quadratic) if quadratic else None,
    )


def _with_meshio_types(keyword: Keyword) -> Keyword:
    """It calls a quadratic line B33H. In Abaqus, the third node of that beam would only give its orientation."""
    is_line = keyword.name == "ELEMENT" and keyword.options.get("TYPE") == "B33H"
    return keyword._replace(options=keyword.options | {"TYPE": "B32"}) if is_line else keyword


def _by_default(groups: dict[int, _Rank]) -> list[int]:
    named = [tag for tag, rank in groups.items() if rank <= _Rank.SET]
    return named or [tag for tag, rank in groups.items() if rank == _Rank.IMPLIED]


def _entries(model: Model, surfaces: Surfaces) -> Iterator[_Entry]:
    """The groups in the order of their numbers: sets by instance, those beside *ELEMENT, then surfaces."""
    order = {scope: position for position, scope in enumerate(model.scopes)}
    additions = sorted(model.additions, key=lambda added: (added.keyword.name == "ELEMENT", order[added.owner]))
    for name, scope, _, members, keyword in additions:
        rank = _Rank.IMPLIED if keyword.name == "ELEMENT" else _Rank.SET
        if (scope, name.upper()) in surfaces.sets_used and ("INTERNAL" in keyword.options or name.startswith("_")):
            rank = _Rank.ON_REQUEST  # It only serves to define a surface, and would tag its elements' other faces.
        yield _Entry(name, scope, rank, [(index, ITSELF) for index in members])
    for name, scope, facets in surfaces.found.values():
        yield _Entry(name, scope, _Rank.SURFACE, sorted(facets), is_surface=True)


def _named(model: Model, entries: list[_Entry]) -> list[_Entry]:
    """A part's group is one group over all instances, and Instance.Name is its share in one of them.

    Abaqus lets different things have one name. The assembly then keeps it against a part, and a surface against a set.
    """

    def claim(entry: _Entry) -> tuple[bool, bool]:
        return entry.defined_in is model.top, entry.is_surface

    def qualified(entry: _Entry) -> str:
        return entry.name if entry.defined_in is model.top else f"{entry.defined_in.name}.{entry.name}"

    strongest, parts = dict[str, tuple[bool, bool]](), defaultdict[str, set[str]](set)
    for entry in entries:
        for key in {entry.name.upper(), qualified(entry).upper()}:
            strongest[key] = max(claim(entry), strongest.get(key, claim(entry)))
    plain, shares = list[_Entry](), list[_Entry]()
    for entry in entries:
        keeps_name = claim(entry) == strongest[entry.name.upper()]
        plain.append(entry if keeps_name else entry._replace(facets=[]))
        if keeps_name and entry.rank != _Rank.ON_REQUEST:
            parts[entry.name.upper()].add(entry.defined_in.part)
        if claim(entry) != strongest[qualified(entry).upper()]:
            shares.append(entry._replace(name=f"{qualified(entry)} (elements)"))
        elif entry.defined_in is not model.top:
            shares.append(entry._replace(name=qualified(entry), rank=_Rank.ON_REQUEST if keeps_name else entry.rank))
    if shared := [name for name, owners in parts.items() if len(owners) > 1]:
        model.notes.append(f"{shared[0]} of several parts is one group, and `groups` takes Instance.Name for one")
    return plain + shares


def _points(model: Model) -> Array:
    """The points, with two coordinates if they are written so, and no instance or system leaves the plane."""
    points = np.array(model.points).reshape(-1, 3)
    used = list({corner for element in model.elements for corner in element.corners})
    heights = set(points[[node for element in model.elements for node in element.nodes], 2])
    has_shells = any(element.type.family == "shell" for element in model.elements)
    is_in_space = any(model.has_z[index] for index in used) or len(heights) > 1 or (has_shells and any(heights))
    return points if is_in_space else points[:, :2]
