"""Trees of clusters of elements or points, and which clusters are far enough apart to be expanded."""

import copy
import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import Points, lengths

SMALLEST_LEAF = 4
_SIMILAR_RADII = 1.2  # Two clusters whose radii differ by a smaller factor are both split, which saves levels.


class Pairs(NamedTuple):
    targets: Array
    sources: Array


class Tree:
    """A full binary tree over balls, split at the median of the longest side. Cluster k has the sons 2k + 1 and 2k + 2.

    Attributes:
        order: The balls, such that each cluster holds a range of them.
        bounds: Leaf k holds ``order[bounds[k] : bounds[k + 1]]``.
    """

    def __init__(self, centres: Points, radii: Array, leaf_size: int) -> None:
        count = len(radii)
        self.depth = _depth_for(count, leaf_size)
        self.first_leaf = 2**self.depth - 1
        self.order, self.bounds, levels = np.arange(count), np.array([0, count]), []
        for level in range(self.depth + 1):
            starts, points, reach = self.bounds[:-1], centres.at(self.order), radii[self.order]
            clusters = np.repeat(np.arange(len(starts)), np.diff(self.bounds))
            spokes = points.minus(points.at(starts[clusters]))  # Rounded coordinates could not tell tiny balls apart.
            low, high = np.minimum.reduceat(spokes, starts), np.maximum.reduceat(spokes, starts)
            middles = (low + high) / 2
            extents = np.maximum.reduceat(lengths(spokes - middles[clusters]) + reach, starts)
            levels.append((*points.at(starts).moved(middles), np.maximum(extents, 1e-100)))
            if level < self.depth:
                along = spokes[np.arange(count), (high - low).argmax(axis=1)[clusters]]
                self.order = self.order[np.lexsort((along, clusters))]
                self.bounds = np.arange(2 ** (level + 1) + 1) * count >> (level + 1)
        anchors, offsets, self.radii = (np.concatenate(column) for column in zip(*levels, strict=True))
        self.centres = Points(anchors, offsets)

    def __len__(self) -> int:
        return len(self.radii)

    def pruned(self, leaf_size: int) -> "Tree":
        """The upper levels, down to leaves of at most this size."""
        tree = copy.copy(self)
        tree.depth = min(_depth_for(len(self.order), leaf_size), self.depth)
        tree.first_leaf, clusters = 2**tree.depth - 1, np.s_[: 2 ** (tree.depth + 1) - 1]
        tree.bounds = self.bounds[:: 2 ** (self.depth - tree.depth)].copy()
        tree.radii, tree.centres = self.radii[clusters], self.centres.at(clusters)
        return tree

    def level(self, level: int) -> Array:
        return np.arange(2**level - 1, 2 ** (level + 1) - 1)

    def members(self, leaves: Array) -> Array:
        """The places in ``order`` of what the leaves hold, leaf after leaf."""
        return ranges(self.bounds, leaves)

    def summed_up(self, values: Array) -> Array:
        """For each cluster, the sum of values given in the tree's order."""
        levels = [np.add.reduceat(values, self.bounds[:-1])]
        for _ in range(self.depth):
            levels.append(levels[-1][::2] + levels[-1][1::2])
        return np.concatenate(levels[::-1])

    def summed_down(self, values: Array) -> Array:
        """The transpose: for each place, the sum over the clusters that hold it."""
        sums = values[:1]
        for level in range(1, self.depth + 1):
            sums = np.repeat(sums, 2) + values[2**level - 1 : 2 ** (level + 1) - 1]
        return np.repeat(sums, np.diff(self.bounds))


def ranges(bounds: Array, chosen: Array) -> Array:
    """The numbers from ``bounds[k]`` up to ``bounds[k + 1]``, for each chosen k in turn."""
    starts, sizes = bounds[chosen], bounds[chosen + 1] - bounds[chosen]
    return np.arange(sizes.sum()) + np.repeat(starts + sizes - np.cumsum(sizes), sizes)


def _depth_for(count: int, leaf_size: int) -> int:
    return max(math.ceil(math.log2(count / leaf_size)), 0)


_TREES: WeakKeyDictionary[AffineMesh, Tree] = WeakKeyDictionary()


def tree_of(mesh: AffineMesh, leaf_size: int) -> Tree:
    """Over the elements. Operators, preconditioners and fields share the work."""
    if mesh not in _TREES:
        _TREES[mesh] = Tree(mesh._centres, mesh.radii, SMALLEST_LEAF)
    return _TREES[mesh].pruned(leaf_size)


def interactions(targets: Tree, sources: Tree, theta: float) -> tuple[Pairs, Pairs]:
    """Far pairs of clusters, whose radii add up to less than theta times their distance, and near pairs of leaves.

    Together they cover each pair of balls once. For a tree with itself both are symmetric. Leaves count from zero.
    """
    t, s = np.zeros((2, 1), np.int64)
    far, near = [], []
    while len(t):
        radii_t, radii_s = targets.radii[t], sources.radii[s]
        is_far = radii_t + radii_s < theta * targets.centres.distances(t, sources.centres, s)
        can_t, can_s = t < targets.first_leaf, s < sources.first_leaf
        split_t = can_t & ~(can_s & (_SIMILAR_RADII * radii_t < radii_s))
        split_s = can_s & ~(can_t & (_SIMILAR_RADII * radii_s < radii_t))
        is_near = ~(is_far | can_t | can_s)
        far.append((t[is_far], s[is_far]))
        near.append((t[is_near] - targets.first_leaf, s[is_near] - sources.first_leaf))
        left = np.flatnonzero(~(is_far | is_near))
        t, of_t = _sons(t[left], split_t[left])
        s, of_s = _sons(s[left[of_t]], split_s[left[of_t]])
        t = t[of_s]
    return _sorted(far), _sorted(near)


def _sons(clusters: Array, is_split: Array) -> tuple[Array, Array]:
    """The sons of the split clusters, and the others themselves; and for each, the place that it comes from."""
    split = np.flatnonzero(is_split)
    sons = np.concatenate([clusters + is_split * (clusters + 1), 2 * clusters[split] + 2])
    return sons, np.concatenate([np.arange(len(clusters)), split])


def _sorted(parts: list[tuple[Array, Array]]) -> Pairs:
    targets, sources = np.concatenate(parts, axis=1)
    count = sources.max(initial=0) + 1
    return Pairs(*np.divmod(np.sort(targets * count + sources), count))
