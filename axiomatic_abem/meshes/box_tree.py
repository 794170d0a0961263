"""Nested boxes around points, for searches in long thin regions, where a ball would hold most of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._util.types import Array
from .coordinates import EPSILON, dot, lengths, within_balls

_SONS = 32  # Of each box. NumPy tests so many in about the time of one.
_CROWDED = 200  # Points in a ball. Testing them all then takes longer than a search of the boxes.


class _Level(NamedTuple):
    """Box k holds the boxes or points from ``_SONS * k`` on of the level below."""

    centres: Array
    axes: Array  # Unit vectors in rows. Boxes are turned to fit, so a slanted row of points has a thin one.
    half_widths: Array
    counts: Array  # Of the points that are left.


class BoxTree:
    """A tree of oriented bounding boxes. The points keep their indices, also after some are removed."""

    def __init__(self, points: Array) -> None:
        self._order = _clustered(points, np.arange(len(points)))
        self._places, self._points = np.argsort(self._order), points[self._order]
        self._is_left = np.ones(len(points), bool)
        self._levels: list[_Level] = []
        while (size := _SONS ** (len(self._levels) + 1)) < len(points):
            self._levels.append(_boxes(self._points, size))

    def remove(self, point: int) -> None:
        place = int(self._places[point])
        self._is_left[place] = False
        for level in self._levels:
            place //= _SONS
            level.counts[place] -= 1

    def within(self, normals: Array, offsets: Array) -> Iterator[int]:
        """The points x with ``x @ normals >= offsets``, one at a time."""
        stack = [(len(self._levels), 0)]
        while stack:
            height, box = stack.pop()
            sons = slice(start := _SONS * box, start + _SONS)
            if height:
                centres, axes, half_widths, counts = self._levels[height - 1]
                reach = centres[sons] @ normals + (half_widths[sons, None] @ abs(axes[sons] @ normals))[:, 0]
                found = ((reach >= offsets).all(axis=1) & (counts[sons] > 0)).nonzero()[0]
                stack += [(height - 1, start + son) for son in found.tolist()]
            else:
                is_inside = (self._points[sons] @ normals >= offsets).all(axis=1) & self._is_left[sons]
                yield from self._order[sons][is_inside].tolist()


def near_segments(starts: Array, ends: Array, distances: Array, points: Array) -> tuple[Array, Array]:
    """Pairs (segment, point), among which are all with the point beside the segment and within its distance."""
    centres, radii = (starts + ends) / 2, lengths(ends - starts) / 2
    is_crowded = KDTree(points).query_ball_point(centres, radii, return_length=True) > _CROWDED
    segments, found = within_balls(centres[~is_crowded], radii[~is_crowded], points)
    pairs = [np.column_stack([np.flatnonzero(~is_crowded)[segments], found])]
    tree = BoxTree(points if is_crowded.any() else points[:1])
    for k in np.flatnonzero(is_crowded):
        axes = np.linalg.svd((ends[k] - starts[k])[None])[2]  # The first lies along the segment.
        half_widths = distances[k] + np.eye(len(axes))[0] * radii[k] + 32 * EPSILON * (lengths(centres[k]) + radii[k])
        normals = np.vstack([axes, -axes])
        inside = tree.within(normals.T, dot(normals, centres[k]) - np.tile(half_widths, 2))
        pairs.append(np.array([(k, point) for point in inside], np.int64).reshape(-1, 2))
    segments, found = np.concatenate(pairs).T
    return segments, found


def _clustered(points: Array, members: Array) -> Array:
    """The order of a k-d tree that splits at powers of two, so that each box gets one of its cells."""
    if len(members) <= _SONS:
        return members
    half, own = 1 << (len(members) - 1).bit_length() - 1, points[members]
    members = members[np.argpartition(own[:, np.ptp(own, axis=0).argmax()], half)]
    return np.concatenate([_clustered(points, members[:half]), _clustered(points, members[half:])])


def _boxes(points: Array, size: int) -> _Level:
    """Around each run of ``size`` points, along its principal axes."""
    runs = np.pad(points, ((0, -len(points) % size), (0, 0)), mode="edge").reshape(-1, size, points.shape[1])
    means = runs.mean(axis=1)
    spokes = runs - means[:, None]
    axes = np.linalg.eigh(spokes.mT @ spokes)[1].mT
    low, high = (along := spokes @ axes.mT).min(axis=1), along.max(axis=1)
    rounding = 32 * EPSILON * abs(runs).max(axis=(1, 2))[:, None]
    centres = means + ((low + high)[:, None] / 2 @ axes)[:, 0]
    return _Level(centres, axes, (high - low) / 2 + rounding, np.bincount(np.arange(len(points)) // size))
