"""What a mesh file holds, before any repair."""

from typing import NamedTuple

import numpy as np

from .._types import Array

MOST_ENTITIES = 20_000_000  # Points or cells that a file may hold.
MOST_BYTES = 2**30


class Block(NamedTuple):
    """Cells of one kind, by their corners. Those of dimension 2 go around their polygon."""

    dimension: int
    corners: Array
    tags: Array


class Cells(NamedTuple):
    points: Array
    blocks: list[Block]
    notes: tuple[str, ...] = ()


def blocks_of(dimension: int, rows: list[list[int]]) -> list[Block]:
    """Untagged cells with any numbers of corners."""
    groups = [np.array([row for row in rows if len(row) == size]) for size in sorted(set(map(len, rows)))]
    return [Block(dimension, group, np.zeros(len(group), np.int64)) for group in groups]


def require_plausible(count: int, room: int) -> None:
    """Refuse a header's count before a reader allocates for it."""
    if count > MOST_ENTITIES:
        raise ValueError(f"its header promises {count:,} entries, above the limit of {MOST_ENTITIES:,}")
    if not 0 <= count <= room:
        raise ValueError(f"its header promises {count:,} entries, more than the file holds")
