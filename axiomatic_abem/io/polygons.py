"""Splitting polygonal faces into triangles.

Ear clipping serves polygons that are not convex too. The ear with the shortest diagonal goes first, and among equals
the first in the face's order.
"""

from math import dist, inf

import numpy as np

from .._util.types import Array
from ..meshes.box_tree import BoxTree
from ..meshes.coordinates import cross, dot, lengths
from .cells import Block

_FEW_CORNERS = 32  # Up to here, testing every corner of all faces at once is faster than a search in each face.
_TESTS_AT_ONCE = 1_000_000
_FLAT = 1e-12  # Of the polygon's area. A triangle this small counts as a line.
_EQUAL = 1 + 1e-6  # Diagonals within this factor tie, so that rounding does not choose.
_FOLDED = 1e-9  # Of the polygon's area. So much of it may be covered twice.


def triangles_of(points: Array, block: Block) -> tuple[Block, int]:
    """The triangles, and the number of polygons that cross themselves."""
    rows, size = block.corners, block.corners.shape[1]
    if size == 3:
        return block, 0
    if size <= _FEW_CORNERS:
        batches = np.array_split(rows, 1 + len(rows) * size**2 // _TESTS_AT_ONCE)
        triangles = np.concatenate([_split_together(points, batch) for batch in batches])
    else:
        triangles = np.array([row[_Polygon(points[row]).split()] for row in rows])
    # A face that runs along a slit to its hole and back meets its own corners, which then block every ear.
    folded = np.flatnonzero(_is_folded(points, triangles))
    for face in folded:
        triangles[face] = rows[face][_Polygon(points[rows[face]], has_twins=True).split()]
    crossed = int(_is_folded(points, triangles[folded]).sum())
    return Block(2, triangles.reshape(-1, 3), np.repeat(block.tags, size - 2)), crossed


def _is_folded(points: Array, triangles: Array) -> Array:
    """For each polygon, whether one of its triangles faces the other way."""
    a, b, c = (points[triangles[..., k]] for k in range(3))
    normals = (spanned := cross(b - a, c - a)).sum(axis=1, keepdims=True)
    is_balanced = lengths(normals[:, 0]) < _FOLDED * lengths(spanned).sum(axis=1)
    return np.asarray((dot(spanned, normals) < -_FOLDED * dot(normals, normals)).any(axis=1) | is_balanced)


def _split_together(points: Array, rows: Array) -> Array:
    ears = []
    while (size := rows.shape[1]) > 3:
        corners = points[rows]
        before, after = np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1)
        normals = cross(corners - corners[:, :1], after - corners[:, :1]).sum(axis=1)[:, None]
        is_inside = np.ones((len(rows), size, size), bool)
        for start, end in ((before, corners), (corners, after), (after, before)):
            turns = dot(cross((end - start)[:, :, None], corners[:, None] - start[:, :, None]), normals[:, None])
            is_inside &= turns >= -_FLAT * dot(normals, normals)[..., None]
        is_other = ~np.isin((np.arange(size) - np.arange(size)[:, None]) % size, (0, 1, size - 1))
        is_convex = dot(cross(corners - before, after - corners), normals) > _FLAT * dot(normals, normals)
        is_ear = is_convex & ~(is_inside & is_other).any(axis=2)
        diagonals = np.where(is_ear, lengths(after - before), np.inf)
        best = (diagonals <= _EQUAL * diagonals.min(axis=1, keepdims=True)).argmax(axis=1)
        ears.append(np.take_along_axis(rows, (best[:, None] + [-1, 0, 1]) % size, axis=1))
        rows = rows[np.arange(size) != best[:, None]].reshape(len(rows), size - 1)
    return np.stack([*ears, rows], axis=1)


class _Polygon:
    """One face, seen along its normal. A cut changes only whether its two neighbours are ears.

    With ``has_twins``, a corner does not block an ear that has the same point as a corner.
    """

    def __init__(self, corners: Array, has_twins: bool = False) -> None:
        spokes, count = corners - corners[0], len(corners)
        normal = cross(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0)
        frame = np.linalg.svd(normal[None])[2][1:]
        flat = spokes @ (frame if cross(*frame) @ normal > 0 else frame[::-1]).T
        self._corners, self._flat, self._tree = corners.tolist(), flat.tolist(), BoxTree(flat)
        self._before, self._after = [count - 1, *range(count - 1)], [*range(1, count), 0]
        self._doubled_area, self._has_twins = float(lengths(normal)), has_twins
        self._diagonals, self._known_ears = _Minima(count), set[int]()
        for corner in range(count):
            self._offer(corner)

    def split(self) -> list[tuple[int, ...]]:
        triangles: list[tuple[int, ...]] = []
        is_cut, first = [False] * len(self._flat), 0
        for _ in range(len(is_cut) - 3):
            ear = self._best_ear()
            triangles.append(self._cut(corner := first if ear is None else ear))
            is_cut[corner] = True
            while is_cut[first]:
                first += 1
        return [*triangles, (first, self._after[first], self._before[first])]

    def _triangle(self, corner: int) -> tuple[int, int, int]:
        return self._before[corner], corner, self._after[corner]

    def _turn(self, corner: int) -> float:
        (ax, ay), (bx, by), (cx, cy) = (self._flat[k] for k in self._triangle(corner))
        return float((bx - ax) * (cy - by) - (by - ay) * (cx - bx))

    def _offer(self, corner: int) -> None:
        """A convex corner is a candidate. The search for what blocks it waits until it is the best one."""
        before, own, after = (self._corners[k] for k in self._triangle(corner))
        self._known_ears.discard(corner)
        if self._has_twins and (own in (before, after) or before == after):
            self._known_ears.add(corner)  # It has no area.
            self._diagonals.put(corner, 0.0)
        else:
            self._diagonals.put(corner, dist(before, after) if self._turn(corner) > self._tolerance else inf)

    @property
    def _tolerance(self) -> float:
        return _FLAT * abs(self._doubled_area)

    def _best_ear(self) -> int | None:
        while (shortest := self._diagonals.least) < inf:
            if self._is_ear(self._diagonals.first_up_to(shortest)):
                while not self._is_ear(corner := self._diagonals.first_up_to(_EQUAL * shortest)):
                    pass
                return corner
        return None

    def _is_ear(self, corner: int) -> bool:
        """A candidate that turns out to be blocked is withdrawn."""
        if corner in self._known_ears or not self._is_blocked(self._triangle(corner)):
            self._known_ears.add(corner)
            return True
        self._diagonals.put(corner, inf)
        return False

    def _is_blocked(self, triangle: tuple[int, int, int]) -> bool:
        a, b, c = ends = [self._flat[k] for k in triangle]
        bounds = [
            (y0 - y1, x1 - x0, (y0 - y1) * x0 + (x1 - x0) * y0 - self._tolerance)
            for (x0, y0), (x1, y1) in ((a, b), (b, c), (c, a))
        ]
        # Beyond a sharp tip the sides' lines stay close, and would let many boxes pass.
        (xs, ys), margin = zip(*ends, strict=True), dist(a, c)
        bounds += [(1, 0, min(xs) - margin), (-1, 0, -max(xs) - margin)]
        bounds += [(0, 1, min(ys) - margin), (0, -1, -max(ys) - margin)]
        table = np.array(bounds).T
        others = (k for k in self._tree.within(table[:2], table[2]) if k not in triangle)
        twins = [self._corners[k] for k in triangle] if self._has_twins else []
        return any(self._corners[k] not in twins for k in others)

    def _cut(self, corner: int) -> tuple[int, int, int]:
        before, _, after = triangle = self._triangle(corner)
        self._doubled_area -= self._turn(corner)
        self._after[before], self._before[after] = after, before
        self._diagonals.put(corner, inf)
        self._tree.remove(corner)
        self._offer(before)
        self._offer(after)
        return triangle


class _Minima:
    """Values in a binary tree of their minima. Unlike a heap, it finds the first of many that nearly tie."""

    def __init__(self, count: int) -> None:
        self._leaves = 1 << count.bit_length()
        self._nodes = [inf] * (2 * self._leaves)

    @property
    def least(self) -> float:
        return self._nodes[1]

    def put(self, index: int, value: float) -> None:
        nodes, node = self._nodes, self._leaves + index
        while node and nodes[node] != value:
            nodes[node] = value
            value, node = min(value, nodes[node ^ 1]), node // 2

    def first_up_to(self, bound: float) -> int:
        node = 1
        while node < self._leaves:
            node = 2 * node + (self._nodes[2 * node] > bound)
        return node - self._leaves
