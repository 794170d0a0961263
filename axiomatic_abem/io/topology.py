"""Which cells are the same, and which faces lie outside."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._util.types import Array
from .cells import Block
from .node_orders import around


def _prism(sides: int) -> list[tuple[int, ...]]:
    walls = [(k, (k + 1) % sides, sides + (k + 1) % sides, sides + k) for k in range(sides)]
    return [(0, *range(sides - 1, 0, -1)), tuple(range(sides, 2 * sides)), *walls]


# The faces of a volume cell, by its number of corners. Each goes around its outer normal. Their order is that of
# Abaqus's labels S1, S2, ..., which its reader relies on.
_FACES: dict[int, list[tuple[int, ...]]] = {
    4: [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    **{2 * sides: _prism(sides) for sides in (3, 4, 5, 6)},
}


def unique_sets(rows: Array) -> tuple[Array, Array, Array]:
    """``np.unique`` for rows as sets: the first row of each set, each row's set, and how often each occurs."""
    _, firsts, kinds, sizes = np.unique(
        np.sort(rows), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return firsts, kinds.ravel(), sizes


def labels_of(blocks: Sequence[Block]) -> list[Array]:
    """For each block, a number for each cell. Cells with the same corners share theirs."""
    labels, start = [np.zeros(0, np.int64)] * len(blocks), 0
    for size in {block.corners.shape[1] for block in blocks}:
        members = [k for k, block in enumerate(blocks) if block.corners.shape[1] == size]
        firsts, kinds, _ = unique_sets(np.concatenate([blocks[k].corners for k in members]))
        ends = np.cumsum([len(blocks[k].corners) for k in members])
        for k, own in zip(members, np.split(start + kinds, ends[:-1]), strict=True):
            labels[k] = own
        start += len(firsts)
    return labels


def distinct(blocks: Sequence[Block]) -> list[Block]:
    """Each cell where it is listed first. The blocks have one dimension."""
    whole = [block for block in blocks if not block.lists_faces]
    is_first = np.zeros(sum(len(block.tags) for block in whole), bool)
    is_first[np.unique(np.concatenate([np.zeros(0), *labels_of(whole)]), return_index=True)[1]] = True
    masks = np.split(is_first, np.cumsum([len(block.tags) for block in whole]))
    return [*map(Block.where, whole, masks), *(block for block in blocks if block.lists_faces)]


def face_patterns(dimension: int, corners: int) -> list[tuple[int, ...]]:
    """The faces of a volume cell, or the sides of a polygon, by the places of their corners."""
    return _FACES[corners] if dimension == 3 else [*around(corners)]


def faces_of(block: Block) -> Iterator[Block]:
    """The faces of volume cells, or the sides of polygons, with their cells' tags."""
    if block.lists_faces:
        yield Block(2, block.corners, block.tags)
        return
    for pattern in face_patterns(block.dimension, block.corners.shape[1]):
        yield from _without_repeats(Block(block.dimension - 1, block.corners[:, pattern], block.tags))


def _without_repeats(faces: Block) -> Iterator[Block]:
    """A hexahedron with repeated corners stands for a prism or a pyramid, and its faces must match theirs."""
    is_new = faces.corners != np.roll(faces.corners, 1, axis=1)
    for count in np.unique(counts := is_new.sum(axis=1)):
        if count > faces.dimension:
            chosen = counts == count
            yield Block(faces.dimension, faces.corners[chosen][is_new[chosen]].reshape(-1, count), faces.tags[chosen])


def boundary(blocks: Sequence[Block]) -> list[Block]:
    """The faces that belong to one cell alone. The blocks have one dimension."""
    faces = [face for block in distinct(blocks) for face in faces_of(block)]
    faces.sort(key=lambda face: face.corners.shape[1])
    labels = labels_of(faces)
    counts = np.bincount(np.concatenate([np.zeros(0, np.int64), *labels]))
    return [face.where(counts[own] == 1) for face, own in zip(faces, labels, strict=True)]


def tags_from(given: Sequence[Block], blocks: Sequence[Block], missing: int) -> list[Array]:
    """For each of the blocks' cells, the tag of the first given cell that is the same."""
    labels = labels_of([*given, *blocks])
    tags = np.full(sum(map(len, labels)), missing)
    for block, own in reversed(list(zip(given, labels, strict=False))):
        kinds, firsts = np.unique(own, return_index=True)
        tags[kinds] = block.tags[firsts]
    return [tags[own] for own in labels[len(given) :]]
