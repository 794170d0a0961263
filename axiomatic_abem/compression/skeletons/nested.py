"""Seen from afar, charges at a cluster's points act like charges at a few of them, its *skeleton*.

The skeleton is chosen so that it reproduces the kernel at *proxy points*, which stand for all that lies far from the
cluster. Read backwards, the same weights interpolate the field of distant sources. A cluster chooses among the points
of its sons' skeletons.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.sparse import csr_array

from ..._util.types import Array, Sparse
from ...integration.general.channels import Channels
from ...integration.jit import threads
from ...meshes.coordinates import Points, dot, lengths
from ..trees import Tree
from .pivoting import choose_rows

_FEWEST_PROXIES = {2: 80, 3: 160}
_OVERSAMPLING = 2.5  # With so many proxies for each point of the skeleton, others would add nothing.
_ON_THE_BOUNDARY, _CLOSE_TO_IT = 0.55, 0.85  # Shares of the proxies. The rest go out to the largest distance.
_WORK_PER_CLUSTER = 200_000  # In pairs of points.


class Sampling(NamedTuple):
    """How a kernel is sampled at the proxies."""

    channels: Channels
    tolerance: float
    decay: float  # What has decayed on its way needs fewer digits.
    reach: float  # The largest distance.
    is_even_or_odd: bool  # Else sources and targets need samples of their own.
    dtype: type  # Of the weights at the leaves.


class NestedSkeletons:
    """The skeletons of a tree over points. Leaf k holds those from ``bounds[k]`` on.

    Nothing far from cluster k or from its ancestors lies within ``clearances[k]`` of that cluster's centre.

    Attributes:
        points: Those of all skeletons, cluster after cluster.
        starts: Where those of each cluster begin.
        of_leaves: For each leaf, the weights ``[point of the skeleton, point of the leaf]``.
    """

    def __init__(self, tree: Tree, points: Points, bounds: Array, clearances: Array, sampling: Sampling) -> None:
        self._tree, self._clearances, self._sampling = tree, clearances, sampling
        chosen, weights = dict[int, Array](), dict[int, Array]()

        def choose(cluster: int) -> None:
            if (leaf := cluster - tree.first_leaf) >= 0:
                candidates = np.arange(bounds[leaf], bounds[leaf + 1])
            else:
                candidates = np.append(chosen[2 * cluster + 1], chosen[2 * cluster + 2])
            kept, found = self._skeleton(cluster, points.at(candidates).minus(tree.centres.at(cluster)))
            chosen[cluster], weights[cluster] = candidates[kept], found.astype(sampling.dtype) if leaf >= 0 else found

        for clusters in map(tree.level, range(tree.depth, -1, -1)):
            threads.run(
                lambda some: list(map(choose, some)),
                threads.parts(clusters.tolist(), 8),
                _WORK_PER_CLUSTER * len(clusters),
            )
        self.points = points.at(np.concatenate([chosen[k] for k in range(len(tree))]))
        self.starts = np.cumsum([0, *(len(chosen[k]) for k in range(len(tree)))])
        self.of_leaves = [weights[k] for k in tree.level(tree.depth).tolist()]
        self._levels = [slice(*self.starts[[2**level - 1, 2 ** (level + 1) - 1]]) for level in range(tree.depth + 1)]
        self._from_sons = [block_diagonal([weights.pop(k) for k in tree.level(n).tolist()]) for n in range(tree.depth)]

    def upward(self, of_leaves: Array) -> Array:
        """The charges of all skeletons, from those of the leaves'."""
        levels = [of_leaves]
        for matrix in reversed(self._from_sons):
            levels.append(matrix @ levels[-1])
        return np.concatenate(levels[::-1])

    def downward(self, fields: Array) -> Array:
        """The transpose: the fields at the leaves' skeletons."""
        total = fields[self._levels[0]]
        for matrix, level in zip(self._from_sons, self._levels[1:], strict=True):
            total = fields[level] + matrix.T @ total
        return total

    def _skeleton(self, cluster: int, candidates: Array) -> tuple[Array, Array]:
        """The chosen candidates and the weights. Coordinates are relative to the cluster's centre."""
        lineage = ((cluster + 1) >> np.arange((cluster + 1).bit_length())) - 1
        lineage, count = lineage[np.isfinite(self._clearances[lineage])], _FEWEST_PROXIES[candidates.shape[1]]
        if not (len(lineage) and len(candidates)):
            return np.empty(0, np.int64), np.empty((0, len(candidates)))
        while cluster < self._tree.first_leaf and count < _OVERSAMPLING * len(candidates) / 2:
            count = _more_proxies(count)
        while True:
            samples = self._samples(cluster, lineage, candidates, count)
            most = min(len(candidates), int(count / _OVERSAMPLING) + 1)
            kept, factors = np.empty(most, np.int64), np.empty((most, len(candidates)))
            rank = choose_rows(samples, self._sampling.tolerance * math.sqrt(count / len(candidates)), kept, factors)
            if rank < most or rank == len(candidates):
                return kept[:rank], _weights(factors[:rank], kept[:rank])
            count = _more_proxies(count)

    def _samples(self, cluster: int, lineage: Array, candidates: Array, count: int) -> Array:
        """``[candidate, proxy]``. Each proxy gives a random mix of the channels, scaled to the length 1."""
        tree, sampling = self._tree, self._sampling
        directions, stretches, powers, mixes = _pattern(count, candidates.shape[1], sampling.channels.count)
        centres = tree.centres.at(lineage).minus(tree.centres.at(cluster))
        along = directions @ centres.T
        exits = (along + np.sqrt(np.maximum(along**2 + self._clearances[lineage] ** 2 - dot(centres, centres), 0))).min(
            axis=1
        )
        exits = np.maximum(exits, 1.05 * lengths(candidates).max())
        radii = np.maximum(np.minimum(exits * stretches * (sampling.reach / exits) ** powers, sampling.reach), exits)
        values = sampling.channels.between(candidates, radii[:, None] * directions)
        if not sampling.is_even_or_odd:
            values[..., ::2] = sampling.channels.between(-candidates, -radii[::2, None] * directions[::2])
        values /= np.maximum(abs(values[:, :: len(candidates) // 8 + 1]).max(axis=(0, 1)), 1e-250)
        samples = np.einsum("cnp,cp->np", values, mixes) if len(values) > 1 else values[0]
        importance = np.exp(-sampling.decay * np.maximum(radii - tree.radii[cluster], 0))
        return np.ascontiguousarray(
            samples * (importance / (np.sqrt(np.einsum("np,np->p", samples, samples)) + 1e-100))
        )


def _more_proxies(count: int) -> int:
    return 16 * math.ceil(1.4 * count / 16)


def _weights(factors: Array, kept: Array) -> Array:
    """The interpolative decomposition's R_11^-1 R, from the factor R of the pivoted QR decomposition."""
    weights = np.asarray(dtrsm(1.0, factors[:, kept].T, factors.T, side=1, lower=1).T) if len(kept) else factors
    weights[:, kept] = np.eye(len(kept))
    return weights


@lru_cache(64)
def _pattern(count: int, dimension: int, channels: int) -> tuple[Array, Array, Array, Array]:
    """Each proxy's direction; the two factors of its distance; and its mix of the channels."""
    random, shares = np.random.default_rng(0), np.arange(count) / count
    groups = np.split(shares, np.searchsorted(shares, [_ON_THE_BOUNDARY, _CLOSE_TO_IT]))
    directions = np.concatenate([_spread(len(group), dimension) for group in groups])
    stretches = np.concatenate([np.ones(len(groups[0])), 1 / random.uniform(0.1, 1, count - len(groups[0]))])
    powers = np.append(np.zeros(count - len(groups[2])), random.permutation(np.linspace(0, 1, len(groups[2]))))
    return directions, stretches, powers, random.normal(size=(channels, count))


def _spread(count: int, dimension: int) -> Array:
    """Directions, evenly over the circle, or along Fibonacci's spiral over the sphere."""
    if dimension == 2:
        return np.exp(2j * np.pi * (np.arange(count) + 0.3) / count).view(float).reshape(count, 2)
    heights = (2 * np.arange(count) + 1) / count - 1
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - math.sqrt(5)) * np.arange(count))
    return np.column_stack([around.real, around.imag, heights])


def block_diagonal(blocks: list[Array]) -> Sparse:
    """SciPy's own takes several times the memory."""
    heights, widths = np.transpose([block.shape for block in blocks])
    lefts = np.cumsum([0, *widths])
    columns = [
        np.tile(np.arange(left, left + b.shape[1], dtype=np.int32), len(b))
        for left, b in zip(lefts, blocks, strict=False)
    ]
    values = np.concatenate([block.ravel() for block in blocks])
    starts = np.cumsum(np.append(0, np.repeat(widths, heights)))
    matrix = csr_array((values, np.concatenate(columns), starts.astype(np.int32)), shape=(heights.sum(), lefts[-1]))
    matrix.eliminate_zeros()
    return matrix
