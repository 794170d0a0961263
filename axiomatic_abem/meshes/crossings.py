"""Whether segments in the plane cross, overlap or touch."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from .._util.checks import first
from .._util.types import Array
from .coordinates import EPSILON, cross, dot, lengths, within_balls

_TOUCHING = 1e-14  # Of the shorter segment's length.
_CROWDED = 32  # Segments in each one's ball, on average. Beyond that, slabs give fewer pairs.
_BALLS_AT_ONCE = 64


def first_crossing(points: Array, segments: Array) -> tuple[int, int] | None:
    """Two segments that meet elsewhere than in a shared vertex. None may have zero length."""
    for a, b in _candidate_pairs(points, segments):
        a, b = a[a != b], b[a != b]
        (straddles, touches), (is_straddled, is_touched) = (
            _seen_from(points, segments, *pair) for pair in ((a, b), (b, a))
        )
        for is_bad in (touches | (straddles & is_straddled), is_touched):
            if (bad := first(is_bad)) is not None:
                return int(min(a[bad], b[bad])), int(max(a[bad], b[bad]))
    return None


def _seen_from(points: Array, segments: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """Whether b has an end on each side of the line of a, and whether it has one on a."""
    of_a, of_b = segments.take(a, axis=0).T, segments.take(b, axis=0).T
    start, end = points.take(of_a, axis=0)
    ends = points.take(of_b, axis=0)
    tangents, spokes = end - start, ends - start
    squared_length = dot(tangents, tangents)
    along, across = dot(spokes, tangents) / squared_length, cross(tangents, spokes)[..., 0] / squared_length
    shared = (of_b == of_a[0]) | (of_b == of_a[1])
    tolerance = _TOUCHING * np.minimum(1, lengths(ends[1] - ends[0]) / np.sqrt(squared_length))
    touches = ~shared & (abs(across) <= tolerance) & (along >= 0) & (along <= 1)
    straddles = (across[0] * across[1] < 0) & ~shared.any(axis=0)
    straddles &= abs(across[0] - across[1]) > _TOUCHING  # Rounding scatters the ends of collinear segments.
    return straddles, touches.any(axis=0)


def _candidate_pairs(points: Array, segments: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of pairs. If any two segments meet, then so do two of these."""
    starts, ends = points[segments.T]
    centres, radii = (starts + ends) / 2, lengths(ends - starts)
    if not _is_crowded(centres, radii):
        yield within_balls(centres, radii, centres)  # The longer of two that meet finds the other.
        return
    # A vertical segment spans no slab, so both directions are needed.
    yield from _neighbours_in_slabs(points, segments)
    yield from _neighbours_in_slabs(points[:, ::-1], segments)


def _is_crowded(centres: Array, radii: Array) -> bool:
    """Counting all pairs would be quadratic too, so it stops early."""
    tree, left = KDTree(centres), _CROWDED * len(centres)
    radii = radii + 8 * EPSILON * abs(centres).max(axis=1)
    for start in range(0, len(centres), _BALLS_AT_ONCE):
        batch = np.s_[start : start + _BALLS_AT_ONCE]
        left -= tree.query_ball_point(centres[batch], radii[batch], return_length=True).sum()
        if left < 0:
            return True
    return False


def _neighbours_in_slabs(points: Array, segments: Array) -> Iterator[tuple[Array, Array]]:
    """O(n log n) pairs for any shape, from a segment tree that is built level by level.

    Walls through the vertices cut the plane into vertical slabs, which each level joins in pairs. A segment belongs
    to the widest slabs that it spans, at most two a level. Those of one slab are stacked from the bottom up, unless
    two neighbours meet. A segment that ends in the slab cannot reach any of them without meeting the one just above
    or below that end.
    """
    walls, ranks = np.unique(points[:, 0], return_inverse=True)
    rightward = np.take_along_axis(segments, np.argsort(ranks[segments], axis=1), axis=1)
    lines = np.ascontiguousarray(points[rightward].reshape(-1, 4))
    (low, high), level = ranks[rightward.T], 0
    while (is_left := low < high).any():
        at_low, at_high = np.flatnonzero(is_left & (low % 2 == 1)), np.flatnonzero(is_left & (high % 2 == 1))
        members, slabs = np.concatenate([at_low, at_high]), np.concatenate([low[at_low], high[at_high] - 1])
        left, right = (_heights(lines[members], walls[side << level]) for side in (slabs, slabs + 1))
        order = np.lexsort((left + right, slabs))
        members, slabs = members[order], slabs[order]
        is_stacked = slabs[:-1] == slabs[1:]
        pairs = [members[:-1][is_stacked] * len(segments) + members[1:][is_stacked]]
        starts, stacks = np.searchsorted(slabs, np.arange((len(walls) >> level) + 2)), lines[members]
        is_on_wall = (ranks % (1 << level) == 0) & (ranks > 0)  # Such a point lies in two slabs.
        for chosen, own in ((ranks >= 0, ranks >> level), (is_on_wall, np.maximum((ranks >> level) - 1, 0))):
            bottom, top = starts[own], np.where(chosen, starts[own + 1], starts[own])
            above = _first_not_below(stacks, points, bottom, top)
            for places in (above - 1, above):
                owners, ends = np.nonzero(((bottom <= places) & (places < top))[segments])
                pairs.append(owners * len(segments) + members[places[segments[owners, ends]]])
        codes = np.sort(np.concatenate(pairs))
        yield np.divmod(codes[np.diff(codes, prepend=-1) > 0], len(segments))
        low, high, level = (low + 1) // 2, high // 2, level + 1


def _heights(lines: Array, x: Array) -> Array:
    """Measured from the nearer end, so that the ends are exact and small features beside them are resolved."""
    x0, y0, x1, y1 = lines.T
    is_near_start = x - x0 <= x1 - x
    return np.where(is_near_start, y0, y1) + (x - np.where(is_near_start, x0, x1)) / (x1 - x0) * (y1 - y0)


def _first_not_below(stacks: Array, points: Array, bottom: Array, top: Array) -> Array:
    """For each point, its place among the lines from ``bottom`` to ``top``, by bisection."""
    low, high = bottom.copy(), top.copy()
    active = np.flatnonzero(low < high)
    while len(active):
        middle, (x, y) = (low[active] + high[active]) // 2, points.take(active, axis=0).T
        is_below = _heights(stacks.take(middle, axis=0), x) < y
        low[active[is_below]], high[active[~is_below]] = middle[is_below] + 1, middle[~is_below]
        active = active[low[active] < high[active]]
    return low
