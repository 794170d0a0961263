"""Abaqus's *SURFACE: faces of solids, edges of plane elements, and shells or lines themselves."""

import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple, TypeAlias

from .abaqus_elements import Corners
from .abaqus_keywords import Keyword, words_of
from .abaqus_model import Model, Scope, is_by_nodes
from .deck_lines import Line

Facet: TypeAlias = tuple[int, int]  # An element, and the index of its side or ITSELF.
ITSELF = -1


class Surface(NamedTuple):
    """One named surface of a deck."""

    name: str
    defined_in: Scope
    facets: set[Facet]


class Surfaces:
    """The surfaces of a deck, resolved into the sides of its elements."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.found: dict[tuple[Scope, str], Surface] = {}
        self.sets_used: set[tuple[Scope, str]] = set()
        for scope in (*model.instances.values(), model.top):
            for keyword in (keyword for keyword in scope.keywords if keyword.name == "SURFACE"):
                name, facets = keyword.required("NAME"), self._facets(scope, keyword)
                self.found.setdefault((scope, name.upper()), Surface(name, scope, set())).facets.update(facets)
                if not facets:
                    model.notes.append(f"the surface {name} has no faces or edges")
                elif is_by_nodes(keyword):
                    model.notes.append(f"the surface {name} lists nodes, and gets what has all its corners among them")

    def _facets(self, scope: Scope, keyword: Keyword) -> set[Facet]:
        kind = keyword.options.get("TYPE", "ELEMENT").upper()
        if kind not in ("ELEMENT", "NODE"):
            raise keyword.line.error(f"*SURFACE with TYPE={kind} is not supported; mesh the surface, or remove it")
        if keyword.options.get("TRIM", "NO").upper() != "NO":
            raise keyword.line.error("*SURFACE with TRIM is not supported; name its faces")
        if "COMBINE" in keyword.options:
            return self._combined(scope, keyword)
        if kind == "NODE":
            return self._among_nodes(scope, keyword)
        facets = set[Facet]()
        for line in keyword.rows:
            word, *labels = words_of(line)
            if labels[1:]:
                raise line.error("a line of *SURFACE holds one element or set, and perhaps one face")
            self.sets_used.add(self._model.located(scope, word))
            for index in self._model.members(scope, "ELSET", word, line):
                facets.update((index, side) for side in self._sides(index, "".join(labels).upper(), line))
        return facets

    def _sides(self, index: int, label: str, line: Line) -> list[int]:
        element = self._model.elements[index]
        kind, sides = element.type, element.sides()
        proper = [k for k, side in enumerate(sides) if len(side) >= kind.dimension]
        if not kind.dimension or (kind.dimension == 1 and label in ("END1", "END2")):
            return []
        if (not label and kind.has_outer_sides) or (label == "EDGE" and kind.family == "shell"):
            return [k for k in proper if self._side_counts[kind.dimension, frozenset(sides[k])] == 1]
        if not label or (label in ("SPOS", "SNEG") and kind.dimension < 3):
            return [ITSELF]
        found = re.fullmatch(r"S([1-6])" if kind.has_outer_sides else r"E([1-4])", label)
        if not found or int(found[1]) > len(sides):
            raise line.error(f"the face {label} of an element of the type {kind.name} is not supported")
        return [k for k in proper if k == int(found[1]) - 1]

    @cached_property
    def _side_counts(self) -> Counter[tuple[int, frozenset[int]]]:
        """How many elements of each dimension have a side. A free side has one."""
        distinct = {(element.type.dimension, frozenset(element.corners)): element for element in self._model.elements}
        return Counter((key[0], frozenset(side)) for key, element in distinct.items() for side in element.sides())

    def corners(self, facet: Facet) -> Corners:
        element = self._model.elements[facet[0]]
        return element.corners if facet[1] == ITSELF else element.sides()[facet[1]]

    def _among_nodes(self, scope: Scope, keyword: Keyword) -> set[Facet]:
        model = self._model
        nodes = {node for line in keyword.rows for node in model.members(scope, "NSET", words_of(line)[0], line)}
        near = (index for index, element in enumerate(model.elements) if not nodes.isdisjoint(element.corners))
        facets = ((index, side) for index in near for side in self._sides(index, "", keyword.line))
        return {facet for facet in facets if nodes.issuperset(self.corners(facet))}

    def _combined(self, scope: Scope, keyword: Keyword) -> set[Facet]:
        way, operands = keyword.options["COMBINE"].upper() or "UNION", list[set[Facet]]()
        for line in keyword.rows:
            for word in filter(None, words_of(line)):
                if (surface := self.found.get(self._model.located(scope, word))) is None:
                    raise line.error(f"the surface {word!r} is not defined before this line")
                operands.append(surface.facets)
        if way == "UNION":
            return set[Facet]().union(*operands)
        if way not in ("INTERSECTION", "DIFFERENCE") or len(operands) != 2:
            raise keyword.line.error("COMBINE takes a UNION, or the INTERSECTION or DIFFERENCE of two surfaces")
        return operands[0] & operands[1] if way == "INTERSECTION" else operands[0] - operands[1]
