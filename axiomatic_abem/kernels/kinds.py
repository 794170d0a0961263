"""What a field kernel evaluates."""

from typing import NamedTuple

from .._types import Array

POTENTIAL, GRADIENT, DOUBLE_LAYER = range(3)  # Of the single layer; of the single layer; its values.
CHUNK = 64  # Targets are taken this many at a time, and should lie close together.


class Targets(NamedTuple):
    anchors: Array  # [point, coordinate]
    offsets: Array
    owners: Array  # The element that a point lies on, where it gets the principal value, or -1.
