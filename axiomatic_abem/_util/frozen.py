"""Building objects that are immutable to their users."""

import copy
from typing import TypeVar

from attrs import AttrsInstance, fields

T = TypeVar("T")


def assign(thing: object, **attributes: object) -> None:
    """Set attributes of a frozen object. Only the code that makes the object may do so."""
    for name, value in attributes.items():
        object.__setattr__(thing, name, value)


def copied(thing: T, **changes: object) -> T:
    """Like ``attrs.evolve``, but it calls no constructor, since a user's subclass may have its own."""
    assign(result := copy.copy(thing), **changes)
    return result


def as_call(thing: AttrsInstance) -> str:
    """Like the ``repr`` of attrs, but a private field stands under the name of its argument."""
    arguments = (f"{one.alias}={getattr(thing, one.name)!r}" for one in fields(type(thing)) if one.repr)
    return f"{type(thing).__name__}({', '.join(arguments)})"
