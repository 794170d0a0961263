"""How kernels are compiled.

Kernels are serial and release the interpreter's lock; :mod:`.threads` runs them side by side. Unlike Numba's
own thread pools, that is safe under forks and under callers' threads, and it compiles much faster.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event

from .cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# No reassociation: it would mix anchors with offsets.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Without reference counts, passing arrays around costs nothing. Such a function cannot allocate.
_INNER = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """A function that Python calls."""
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse_interpretation)
    dispatcher = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def _refuse_interpretation(*_: object) -> NoReturn:
    raise RuntimeError("the kernels use vector instructions and only run compiled; unset NUMBA_DISABLE_JIT")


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
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(**options)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template_for(tuple(map(_general, kinds)), named)
    return cast(F, dispatcher)


def _general(kind: Any) -> Any:
    if type(kind) is numba.types.Tuple:
        return numba.types.BaseTuple.from_types([*map(_general, kind)])
    return numba.types.unliteral(kind)


def _outlook(dispatcher: Any) -> str:
    if isinstance(dispatcher._cache, KernelCache):
        return "Later runs take them from the cache."
    return "To keep them for later runs, set NUMBA_CACHE_DIR to a folder that can be written."


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is missing from the cache."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and str(started.data["dispatcher"].py_func.__module__).startswith(__package__):
            self.has_spoken = True
            logging.getLogger("axiomatic_abem").warning("Compiling kernels. %s", _outlook(started.data["dispatcher"]))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
