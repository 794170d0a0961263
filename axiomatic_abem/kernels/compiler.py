"""How kernels are compiled.

Kernels are serial and release the interpreter's lock; :mod:`.threads` runs them side by side. Unlike Numba's
own thread pools, that is safe under forks and under callers' threads, and it compiles much faster.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# No reassociation: it would mix anchors with offsets.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Without reference counts, passing arrays around costs nothing. Such a function cannot allocate.
_INNER = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """A function that Python calls."""
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


def inner(function: F) -> F:
    """A function that kernels call."""
    return _compiled(function, _INNER)


def inlined(function: F) -> F:
    """A function of numbers that must not keep the loop around it from vectorising."""
    return _compiled(function, _INNER | {"forceinline": True})


def reduction(function: F) -> F:
    """An inner function whose sums and minima may be taken in any order, so that they vectorise."""
    return _compiled(function, _INNER | {"fastmath": True})


def _compiled(function: F, options: dict[str, Any]) -> F:
    """Left to itself, Numba compiles a function anew for each integer constant that it is called with."""
    dispatcher = numba.njit(**options)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template_for(tuple(map(_general, kinds)), named)
    return cast(F, dispatcher)


def _general(kind: Any) -> Any:
    if type(kind) is numba.types.Tuple:
        return numba.types.BaseTuple.from_types([*map(_general, kind)])
    return numba.types.unliteral(kind)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is missing from the cache."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and str(started.data["dispatcher"].py_func.__module__).startswith(__package__):
            self.has_spoken = True
            logging.getLogger("axiomatic_abem").warning("Compiling kernels. Later runs take them from the cache.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
