"""Closing the cracks that rounding leaves between elements, but not the gaps between bodies."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._util.types import Array
from ..meshes.coordinates import dot, lengths
from .topology import unique_sets

_OF_EXTENT, _OF_EDGE = 1e-5, 1e-2  # A crack is narrower than both these shares.
_ROUNDING = 3e-7  # Of the extent. Single precision explains a crack this narrow, whatever lies on its two sides.
_CANDIDATES = 8  # For each loose facet, so many of the nearest are tried.
_SOUP = 3  # So many unconnected elements show a triangle soup, a file whose elements share no points.


def closed_seams(points: Array, simplices: Array) -> tuple[Array, float]:
    """For each point, the one that it merges with; and the width of a narrow gap that was left open, or zero.

    Only whole facets on a rim are joined, so a finely graded mesh stays as it is.
    """
    extent = float(lengths(np.ptp(points[simplices.ravel()], axis=0)))
    left, right = _matching_facets(points, simplices, extent)
    gaps = lengths(points[left] - points[right]).max(axis=1, initial=0)
    if (is_doubtful := gaps > _ROUNDING * extent).any():
        narrow = _leaders(len(points), left[~is_doubtful], right[~is_doubtful])
        is_doubtful &= ~_is_one_body(narrow, _leaders(len(points), left, right), simplices)[left[:, 0]]
    return _leaders(len(points), left[~is_doubtful], right[~is_doubtful]), float(gaps[is_doubtful].max(initial=0))


def widest_crack(extent: float, edges: Array) -> Array:
    """What rounding may leave open beside edges of these lengths."""
    return np.minimum(_OF_EXTENT * extent, _OF_EDGE * edges)


def _rim_facets(simplices: Array) -> tuple[Array, Array]:
    """The facets that belong to one element alone, and that element's other corner."""
    turned = np.concatenate([np.roll(simplices, k, axis=1) for k in range(simplices.shape[1])])
    _, kinds, sizes = unique_sets(turned[:, 1:])
    loose = turned[sizes[kinds] == 1]
    return loose[:, 1:], loose[:, 0]


def _matching_facets(points: Array, simplices: Array, extent: float) -> tuple[Array, Array]:
    """Pairs of loose facets, end by end, that nearly coincide and whose elements do not lie on top of each other."""
    facets, apexes = _rim_facets(simplices)
    following, shortest = np.roll(simplices, -1, axis=1), np.full(len(points), np.inf)
    for ends in (simplices, following):
        np.minimum.at(shortest, ends, lengths(points[following] - points[simplices]))
    reach, middles = widest_crack(extent, shortest), points[facets].mean(axis=1)
    distances, nearest = KDTree(middles).query(middles, k=list(range(1, _CANDIDATES + 2)))
    a, ranks = np.nonzero(distances <= reach[facets].max(axis=1, keepdims=True))
    b = nearest[a, ranks]
    left, right = facets[a], facets[b]
    is_reversed = lengths(points[left[:, 0]] - points[right[:, -1]]) < lengths(points[left[:, 0]] - points[right[:, 0]])
    right = np.where(is_reversed[:, None], right[:, ::-1], right)
    is_near = (lengths(points[left] - points[right]) <= np.minimum(reach[left], reach[right])).all(axis=1)
    first, second = _heights(points, left, apexes[a]), _heights(points, right, apexes[b])
    angles = lengths(first / lengths(first)[:, None] - second / lengths(second)[:, None])
    is_stacked = angles * np.minimum(lengths(first), lengths(second)) <= 2 * reach[left].max(axis=1)
    return left[is_near & ~is_stacked], right[is_near & ~is_stacked]


def _heights(points: Array, facets: Array, apexes: Array) -> Array:
    """The vectors that lead straight from each facet to its apex."""
    along, spokes = points[facets[:, -1]] - points[facets[:, 0]], points[apexes] - points[facets[:, 0]]
    shares = dot(spokes, along) / np.maximum(dot(along, along), np.finfo(float).tiny)
    return spokes - shares[:, None] * along + np.finfo(float).tiny ** 0.25  # A collapsed element has no direction.


def _labels(count: int, left: Array, right: Array) -> Array:
    links = coo_array((np.ones(left.size), (left.ravel(), right.ravel())), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _leaders(count: int, left: Array, right: Array) -> Array:
    """For each point, the first that it is linked with."""
    labels = _labels(count, left, right)
    return np.unique(labels, return_index=True)[1][labels]


def _is_one_body(before: Array, after: Array, simplices: Array) -> Array:
    """For each point, whether its piece after the merge was one piece before, or a soup, or is now closed."""
    count = len(before)
    old, new = (
        _labels(count, merged[simplices], np.roll(merged[simplices], 1, axis=1))[merged] for merged in (before, after)
    )
    _, firsts, sizes = np.unique(old[simplices[:, 0]], return_index=True, return_counts=True)
    owners = new[simplices[firsts, 0]]
    is_open = np.bincount(new[_rim_facets(after[simplices])[1]], minlength=count) > 0
    is_soup = np.bincount(owners[sizes == 1], minlength=count) >= _SOUP
    return (~is_open | is_soup | (np.bincount(owners, minlength=count) == 1))[new]
