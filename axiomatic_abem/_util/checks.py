"""Checks of users' arguments, with errors that name the cause."""

import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np
from attrs import Attribute
from numpy.typing import ArrayLike

from .types import Array

LARGEST_COORDINATE = 1e60  # Kernels form up to fifth powers of lengths.


class MisfitError(ValueError, TypeError):
    """An estimator was given a problem, a degree or a mesh that it is not defined for."""


# Set by the driver and the verifier. They refine a mesh that is too coarse, so a problem need not complain of one.
IN_A_RUN = ContextVar("in_a_run", default=False)


@contextmanager
def in_a_run() -> Iterator[None]:
    token = IN_A_RUN.set(True)
    try:
        yield
    finally:
        IN_A_RUN.reset(token)


def name_of(thing: object) -> str:
    return type(thing).__name__


def require_members(thing: object, role: str, *members: str) -> None:
    """Refuse an object that cannot play ``role`` in a structural protocol."""
    if isinstance(thing, type):
        raise TypeError(f"the {role} is the class {thing.__name__}; pass an instance, {thing.__name__}(...)")
    for member in members:
        if not (hasattr(type(thing), member) or hasattr(thing, member)):
            raise TypeError(f"{name_of(thing)} cannot be the {role}: it lacks `{member}`")


def require_integer(value: object, name: str, lowest: int, highest: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < lowest:
        raise ValueError(f"{name} must be at least {lowest}, not {value}")
    if int(value) > highest:
        raise ValueError(f"{name} must be at most {highest}, not {value}")
    return int(value)


def is_flag(_: object, attribute: "Attribute[bool]", value: object) -> None:
    """A validator for attrs. The string "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{attribute.name} must be True or False, not {value!r}")


def require_number(value: object, name: str, low: float = 0.0, high: float = math.inf, ends: str = "()") -> float:
    """A real number in the interval from ``low`` to ``high``, whose brackets are ``ends``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (low < number < high or (ends[0] == "[" and number == low) or (ends[1] == "]" and number == high)):
        raise ValueError(f"{name} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value}")
    return number


def require_choice(value: object, name: str, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def require_unmasked(values: object, name: str) -> None:
    """Converting an array would drop its mask, and bring back the numbers under it."""
    if np.ma.is_masked(values):
        mask = np.ma.getmaskarray(np.ma.asarray(values))
        raise ValueError(f"{name} has {mask.sum()} masked entries of {mask.size}; fill them or leave them out")


def real_array(values: ArrayLike, name: str) -> Array:
    require_unmasked(values, name)
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError("it is None" if values is None else "complex values are not supported")
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def number_array(values: ArrayLike, name: str) -> Array:
    """The values as an array of floats, or of complex numbers if they are complex."""
    require_unmasked(values, name)
    return np.array(values, dtype=complex, order="C") if np.iscomplexobj(values) else real_array(values, name)


def one_number(value: object, source: str) -> complex:
    """What a user's function returned, as a float unless it is complex. An array of one entry counts."""
    if np.size(array := np.asarray(value)) != 1 or array.dtype.kind not in "biufc":
        raise TypeError(f"{source} must return one number, not {value!r}")
    return array.item() + 0.0


def finite_points(values: ArrayLike, name: str, dimension: int) -> Array:
    points = real_array(values, name)
    if points.ndim != 2 or points.shape[1] != dimension:
        raise ValueError(f"{name} must have shape (n, {dimension}), not {points.shape}")
    if (bad := first(~np.isfinite(points).all(axis=1))) is not None:
        raise ValueError(f"{name}[{bad}] = {points[bad].tolist()} holds NaN or infinity")
    if (bad := first((abs(points) > LARGEST_COORDINATE).any(axis=1))) is not None:
        limit = f"coordinates must stay below {LARGEST_COORDINATE:g} in size; scale the geometry"
        raise ValueError(f"{name}[{bad}] = {points[bad].tolist()} is too far out: {limit}")
    return points


def element_indices(values: ArrayLike, name: str, count: int) -> Array:
    """A flat array of indices below ``count``."""
    require_unmasked(values, name)
    indices = np.asarray(sorted(values) if isinstance(values, set | frozenset) else values)
    if indices.size and indices.dtype.kind not in "iu":
        hint = "; turn a mask into indices with np.flatnonzero" if indices.dtype == bool else ""
        raise TypeError(f"{name} must hold integer indices, not {indices.dtype} values{hint}")
    indices = indices.astype(np.int64).ravel()
    if (bad := first((indices < 0) | (indices >= count))) is not None:
        raise ValueError(f"{name} holds the index {indices[bad]}, out of range for {count} elements")
    return indices


def first(mask: Array | np.bool_) -> int | None:
    """The first index where ``mask`` holds."""
    return int(mask.argmax()) if mask.any() else None


def optional_module(name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f'this needs {name.split(".")[0]}; install it with: pip install "axiomatic-abem[{extra}]"'
        ) from error
