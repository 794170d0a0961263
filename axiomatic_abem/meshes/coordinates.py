"""Points as an anchor plus an offset, which resolves elements far below the spacing of doubles.

The anchor is the point rounded to a double, and the offset is what rounding left over. Differences of nearby
anchors are exact, so a difference of points keeps its relative accuracy however small it is.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._util.types import Array

EPSILON = float(np.finfo(float).eps)
_PAIRS_AT_ONCE = 4096


class Points(NamedTuple):
    anchors: Array
    offsets: Array

    def at(self, index: object) -> "Points":
        if isinstance(index, np.ndarray) and index.dtype != bool:  # Several times faster than indexing.
            return Points(self.anchors.take(index, axis=0), self.offsets.take(index, axis=0))
        return Points(self.anchors[index], self.offsets[index])  # type: ignore[call-overload]

    def minus(self, other: "Points") -> Array:
        return np.asarray((self.anchors - other.anchors) + (self.offsets - other.offsets))

    def distances(self, indices: Array, other: "Points", others: Array) -> Array:
        """Between many pairs, given by their indices. Piece by piece, the temporaries stay in the cache."""
        pieces = [np.s_[start : start + _PAIRS_AT_ONCE] for start in range(0, max(len(indices), 1), _PAIRS_AT_ONCE)]
        return np.concatenate([lengths(self.at(indices[piece]).minus(other.at(others[piece]))) for piece in pieces])

    def moved(self, vectors: Array) -> "Points":
        return Points(self.anchors, self.offsets + vectors)

    def rounded(self) -> Array:
        return np.asarray(self.anchors + self.offsets)

    def anchored(self) -> "Points":
        """The same points, with offsets that are only what rounding leaves over."""
        return Points(*_two_sum(self.anchors, self.offsets))

    def joined(self, other: "Points") -> "Points":
        return Points(np.concatenate([self.anchors, other.anchors]), np.concatenate([self.offsets, other.offsets]))


def exactly(points: Array) -> Points:
    return Points(points, np.zeros_like(points))


def midpoints(a: Points, b: Points) -> Points:
    total, lost = _two_sum(a.anchors, b.anchors)
    total, lost = _two_sum(total, lost + (a.offsets + b.offsets))
    return Points(total / 2, lost / 2)


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its rounding error."""
    total = a + b
    b_as_added = total - a
    return total, (a - (total - b_as_added)) + (b - b_as_added)


def within_balls(centres: Array, radii: Array, points: Array) -> tuple[Array, Array]:
    """All pairs (ball, point) with the point in the ball, or too near it for rounded coordinates to tell."""
    reach = radii * (1 + 1e-6) + 8 * EPSILON * abs(centres).max(axis=1)
    found = KDTree(points).query_ball_point(centres, reach, return_sorted=False)
    balls = np.repeat(np.arange(len(centres)), np.fromiter(map(len, found), np.int64, len(found)))
    return balls, np.fromiter(chain.from_iterable(found), np.int64, len(balls))


def padded(vectors: Array, width: int = 3) -> Array:
    """The vectors, filled up with zeros along the last axis. By default, from the plane into space."""
    result = np.zeros((*vectors.shape[:-1], width))
    result[..., : vectors.shape[-1]] = vectors
    return result


def lengths(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def cross(a: Array, b: Array) -> Array:
    """The cross product along the last axis. In the plane it has one component."""
    if a.shape[-1] == 2:
        return np.asarray(a[..., :1] * b[..., 1:] - a[..., 1:] * b[..., :1])
    return np.asarray(a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]])


def perpendiculars(axes: Array) -> Array:
    """Normals to the segments or parallelograms that the rows span, with their length or area as length."""
    return axes[..., 0, ::-1] * [1, -1] if axes.shape[-1] == 2 else cross(axes[..., 0, :], axes[..., 1, :])


def normals_like(nearby: Array, axes: Array) -> Array:
    """The unit normals to the axes, on the side of these vectors."""
    normals = perpendiculars(axes)
    return np.asarray(normals / np.copysign(lengths(normals), dot(normals, nearby))[..., None])


def dual_axes(axes: Array) -> Array:
    """The dual basis of the rows, within their span."""
    across = axes if axes.shape[-1] == 2 else cross(axes[..., ::-1, :], perpendiculars(axes)[..., None, :])
    return np.asarray(across / dot(across, axes)[..., None])


def as_text(point: Array) -> str:
    """With six digits of its largest coordinate, so that rounding does not show."""
    shown = np.where(abs(point) > 1e-8 * abs(point).max(), point, 0)
    return f"({', '.join(f'{value:.6g}' for value in shown)})"
