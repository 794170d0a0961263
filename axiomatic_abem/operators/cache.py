"""Matrices that several forms need, computed once. The key describes the matrix, as an ``Operator`` does."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

T = TypeVar("T")


class MatrixCache:
    """While it ``takes_more``, it keeps all that is asked for. Its matrices must not be changed."""

    def __init__(self) -> None:
        self.takes_more, self.matrices = True, dict[Hashable, object]()


_CURRENT: ContextVar[MatrixCache | None] = ContextVar("matrix_cache", default=None)


@contextmanager
def sharing_matrices() -> Iterator[MatrixCache]:
    """The matrices are let go at the end, since one of them may fill most of the memory."""
    cache = current if (current := _CURRENT.get()) and current.takes_more else MatrixCache()
    token = _CURRENT.set(cache)
    try:
        yield cache
    finally:
        _CURRENT.reset(token)


def is_kept(key: Hashable, if_asked_for: bool = False) -> bool:
    cache = _CURRENT.get()
    return cache is not None and (key in cache.matrices or (if_asked_for and cache.takes_more))


def shared(key: Hashable, compute: Callable[[], T]) -> T:
    if (cache := _CURRENT.get()) is None or not is_kept(key, if_asked_for=True):
        return compute()
    if key not in cache.matrices:
        cache.matrices[key] = compute()
    return cast(T, cache.matrices[key])
