"""Examples as Python code, for `import axiomatic_abem as abem` and the user's own names.

An object that cannot be written so stands under the name of its role, such as `estimator`.
"""

import ast
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from numbers import Number
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import attrs
import numpy as np

import axiomatic_abem as abem

from .. import catalog
from .._util.checks import name_of
from .._util.types import Array
from ..adaptive.fingerprints import curved_shape, has_shape
from ..adaptive.marking import Path
from ..adaptive.setup import Setup
from ..meshes.affine import AffineMesh
from ..meshes.curves import CurveMesh
from ..meshes.triangles import TriangleMesh
from ..protocols import Marked

T = TypeVar("T")
M = TypeVar("M", CurveMesh, TriangleMesh)

_MOST_ELEMENTS = 100  # Of a mesh that is written out.
_SETUPS: WeakKeyDictionary[Setup, list[str]] = WeakKeyDictionary()  # Many pairs share one.
_MAPPED: WeakKeyDictionary[AffineMesh, str] = WeakKeyDictionary()  # A mesh does not keep its map.
_case = cache(catalog.load)  # Mapping the curved cases anew would slow each failing example.


class _NoCodeError(Exception):
    """The object cannot be written as code."""


def pair_as_code(setup: Setup, marked: Path, steps: Path, data: Array | None) -> str:
    if setup not in _SETUPS:
        _SETUPS[setup] = [_code_or_role(setup, role) for role in ("problem", "mesh", "estimator", "refinement")]
    arguments = list(_SETUPS[setup])
    arguments += [f"{name}=[{', '.join(map(_marking, path))}]" for name, path in (("marked", marked), ("steps", steps))]
    if data is not None:
        arguments.append(f"data={ {int(k): data[k].tolist() for k in np.flatnonzero(data.any(axis=1))} }")
    return "abem.testing.Pair(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def _marking(marked: Marked) -> str:
    elements = marked.elements.tolist()
    return str(elements) if marked.hints is None else f"abem.Marked({elements}, {marked.hints.tolist()})"


def _code_or_role(setup: Setup, role: str) -> str:
    thing = getattr(setup, role)
    try:
        return as_code(thing)
    except _NoCodeError:
        return next(_in_catalog(thing, role), role)


def _in_catalog(thing: object, role: str) -> Iterator[str]:
    """Code that loads an equal object from the catalog, whose data functions have no public names."""
    for name in catalog.names() if role in ("problem", "mesh") else ():
        lowest = _case(name)
        if role == "mesh" and _are_equal_meshes(lowest.mesh, thing):
            yield f"abem.catalog.load({name!r}).mesh"
        elif role == "problem" and type(thing) is type(lowest.problem) and hasattr(thing, "degree"):
            degree = thing.degree
            if _arguments(catalog.load(name, degree).problem) == _arguments(thing):
                yield f"abem.catalog.load({name!r}, degree={degree}).problem"


def _arguments(thing: Any) -> dict[str, object]:
    """The arguments that made one of the library's objects, without the defaults."""
    values = {field: getattr(thing, field.name) for field in attrs.fields(type(thing)) if field.init}
    return {field.alias: value for field, value in values.items() if value != field.default}


def as_code(thing: object) -> str:
    if isinstance(thing, Number | str | np.generic | None):
        return repr(thing.item() if isinstance(thing, np.generic) else thing)
    if isinstance(thing, Mapping):
        return "{" + ", ".join(f"{key!r}: {as_code(value)}" for key, value in thing.items()) + "}"
    if isinstance(thing, tuple):
        return f"({', '.join(map(as_code, thing))}{',' if len(thing) == 1 else ''})"
    if isinstance(thing, AffineMesh):
        return _mesh(thing)
    if inspect.isfunction(thing):
        if thing.__module__.startswith("axiomatic_abem") or not thing.__qualname__.isidentifier():
            raise _NoCodeError
        return thing.__name__
    return _as_call(thing) if type(thing).__module__.startswith("axiomatic_abem.") else _users_own(thing)


def _as_call(thing: object) -> str:
    name = name_of(thing)
    module = "abem" if name in dir(abem) else "abem.testing" if name in abem.testing.__all__ else None
    if module is None or not attrs.has(type(thing)):
        raise _NoCodeError
    return f"{module}.{name}({', '.join(f'{key}={as_code(value)}' for key, value in _arguments(thing).items())})"


def _users_own(thing: object) -> str:
    if type(thing).__repr__ is object.__repr__ and getattr(thing, "__dict__", None) == {}:
        return f"{name_of(thing)}()"
    try:
        ast.parse(code := repr(thing), mode="eval")
    except SyntaxError:
        raise _NoCodeError from None
    return code


def mapped(mesh: M, function: Callable[[Array], Array]) -> M:
    """``mesh.mapped(function)``, which can be written as code. The function's ``repr`` must be its code."""
    image = mesh.mapped(function)
    _MAPPED[image] = f"{_mesh(mesh)}.mapped({function!r})"
    return image


def _mesh(mesh: AffineMesh) -> str:
    if mesh in _MAPPED:
        return _MAPPED[mesh]
    if not isinstance(mesh, CurveMesh | TriangleMesh) or len(mesh) > _MOST_ELEMENTS or mesh.tag_names or mesh.is_curved:
        raise _NoCodeError
    arrays = [mesh.vertices, mesh.corners, *([mesh.tags] if mesh.tags.any() else [])]
    if mesh.generations.any() or not _are_equal_meshes(type(mesh)(*arrays), mesh):  # Arrays omit its ancestry.
        raise _NoCodeError
    return f"abem.{name_of(mesh)}({', '.join(str(array.tolist()) for array in arrays)})"


def _are_equal_meshes(mesh: AffineMesh, other: object) -> bool:
    names = ("vertices", "corners", "tags", "degrees")
    if not isinstance(other, AffineMesh) or type(other) is not type(mesh):
        return False
    have_equal_arrays = all(np.array_equal(getattr(mesh, name, 0), getattr(other, name, 0)) for name in names)
    return have_equal_arrays and has_shape(other, curved_shape(mesh))


def printed_as(name: str, constructor: Callable[..., T]) -> Callable[..., T]:
    """Hypothesis prints what it built as a call of this name."""

    def build(*arguments: object) -> T:
        return constructor(*arguments)

    build.__name__ = build.__qualname__ = name
    return build


class PrintsAsCode:
    """A base for objects that print as the code that makes them."""

    __slots__ = ()

    def __repr__(self) -> str:
        return as_code(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis asks for this first."""
        printer.text(repr(self))
