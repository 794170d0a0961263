"""The multipole moments of each element's basis functions, about the centre of its leaf."""

import math
from typing import NamedTuple

import numpy as np

from ..._util.types import Array
from ...integration.jit import threads
from ...integration.jit.lanes import WIDTH
from ...meshes.affine import AffineMesh
from ...meshes.bases import Basis
from ...meshes.bulges import DECAY
from ...meshes.coordinates import Points, padded
from ..interface import stored_type
from ..trees import Tree
from . import leaves

_JOBS = 8
_POINTS_AT_ONCE = 2**15  # Their temporaries stay in the cache.
_BATCHES_AT_ONCE = 32  # So do their moments.


class Expansions(NamedTuple):
    """How a far field expands the clusters of a tree."""

    tree: Tree
    order: int
    size: int  # The real coefficients of one expansion.
    theta: float  # The largest ratio of two far clusters' radii to their distance.
    accuracy: float


class Moments:
    """Of the basis functions, or of their dipole layers. A leaf's elements are stored in batches of eight."""

    def __init__(self, expansions: Expansions, mesh: AffineMesh, basis: Basis, dipoles: bool) -> None:
        tree = self._tree = expansions.tree
        sizes = np.diff(tree.bounds)
        per_leaf = -(-int(sizes.max()) // WIDTH)
        slots = np.arange(per_leaf * WIDTH)
        self._is_used = (slots < sizes[:, None]).ravel()
        self._leaves = np.repeat(np.arange(len(sizes)), per_leaf)
        places = np.minimum(tree.bounds[:-1, None] + slots, tree.bounds[1:, None] - 1)
        elements, clusters = tree.order[places].reshape(-1, WIDTH), tree.first_leaf + self._leaves
        self._jobs = threads.spans(len(elements), per_leaf * (len(sizes) // _JOBS + 1))
        if basis == Basis(0) and mesh._cell.is_simplex and not (dipoles or mesh.is_curved):
            self._moments = _means_over_simplices(expansions, mesh, elements, clusters)
            self._factors = mesh.measures[tree.order, None, None]
        else:
            self._moments = _by_quadrature(expansions, mesh, elements, clusters, basis, dipoles)
            self._factors = np.ones(())

    def multipoles(self, densities: Array) -> Array:
        """Of ``densities[place in the tree, basis function, density]``."""
        tree, moments = self._tree, self._moments
        spread = np.zeros((len(self._is_used), *densities.shape[1:]))
        spread[self._is_used] = self._factors * densities
        by_lane = np.ascontiguousarray(spread.reshape(-1, WIDTH, *densities.shape[1:]).transpose(0, 3, 2, 1))
        out = np.zeros((len(tree), densities.shape[2], moments.shape[2]))
        filled = out[tree.first_leaf :]
        threads.run(
            lambda s: leaves.to_multipoles(moments, self._leaves, by_lane, s.start, s.stop, filled),
            self._jobs,
            moments.size / 8,
        )
        return out

    def tested(self, weighted: Array) -> Array:
        """The integrals of the leaves' weighted local expansions against the basis functions, shaped like densities."""
        moments = self._moments
        out = np.empty((len(moments), weighted.shape[1], moments.shape[1], WIDTH))
        threads.run(
            lambda s: leaves.tested_locals(moments, self._leaves, weighted, s.start, s.stop, out),
            self._jobs,
            moments.size / 8,
        )
        by_element = out.transpose(0, 3, 2, 1).reshape(len(self._is_used), moments.shape[1], -1)
        return np.asarray(self._factors * by_element[self._is_used])


def _means_over_simplices(expansions: Expansions, mesh: AffineMesh, elements: Array, clusters: Array) -> Array:
    """``[batch, 1, coefficient, lane]``. Unlike integrals, means stay within the range of singles."""
    tree = expansions.tree
    means: Array = np.empty((len(elements), 1, expansions.size, WIDTH), stored_type(expansions.accuracy))

    def fill(batches: slice) -> None:
        leaf = clusters[batches, None, None]
        spokes = mesh._points.at(mesh.corners[elements[batches]]).minus(tree.centres.at(leaf))
        corners = np.ascontiguousarray(padded(spokes / tree.radii[leaf, None]).transpose(0, 2, 3, 1))
        leaves.simplex_means(mesh.dimension == 3, expansions.order, corners, found := np.empty(means[batches, 0].shape))
        means[batches, 0] = found

    threads.run(fill, threads.spans(len(elements), _BATCHES_AT_ONCE), means.size)
    return means


def _by_quadrature(
    expansions: Expansions, mesh: AffineMesh, elements: Array, clusters: Array, basis: Basis, dipoles: bool
) -> Array:
    """``[batch, basis function, coefficient, lane]``."""
    tree, order, size, theta, accuracy = expansions
    # Seen from the nearest far cluster, a Gauss rule's error falls by this factor with each degree.
    decay = (theta / 2 * mesh.radii[elements] / tree.radii[clusters, None] + mesh._bends[elements] / DECAY).max(axis=1)
    needed = np.minimum(np.ceil(math.log(accuracy) / np.log(decay)) - 1 + dipoles, order + mesh._spare_degree)
    degrees = np.maximum(needed.astype(int) + basis.degree, 2)
    moments = np.zeros((len(elements), basis.size(mesh._cell), size, WIDTH))

    def fill(batches: Array) -> None:
        leaf = clusters[batches].repeat(WIDTH)
        centres, rule = tree.centres.at(leaf), mesh._cell.rule(int(degrees[batches[0]]))
        nodes = _nodes(mesh, elements[batches].ravel(), *rule, basis, dipoles, centres, tree.radii[leaf])
        leaves.element_moments(mesh.dimension == 3, dipoles, order, nodes, batches, moments)

    jobs: list[Array] = []
    for degree in np.unique(degrees).tolist():
        batches, points = np.flatnonzero(degrees == degree), WIDTH * len(mesh._cell.rule(degree)[1])
        jobs += [batches[span] for span in threads.spans(len(batches), _POINTS_AT_ONCE // points + 1)]
    threads.run(fill, jobs, moments.size)
    return moments


def _nodes(
    mesh: AffineMesh, elements: Array, local: Array, weights: Array, basis: Basis, dipoles: bool, centres: Points,
    radii: Array,
) -> leaves.Nodes:  # fmt: skip
    """The points have the last axis, along which NumPy is fast."""
    own, scales, charts = elements[:, None], 1 / radii[:, None, None], mesh._charts
    frames = scales * np.concatenate([mesh._origins.at(elements).minus(centres)[:, None], mesh.axes[elements]], axis=1)
    places = np.tensordot(frames, np.column_stack([np.ones(len(local)), local]), (1, 1))
    if mesh._bulges is not None:
        places += scales * mesh._bulges.values(own, local).swapaxes(1, 2)
    directions = (
        np.broadcast_to(scales * charts.normals(own, local).swapaxes(1, 2), places.shape) if dipoles else places
    )
    tested = (weights * charts.measures(own, local))[:, None] * basis.at(mesh, own, local).swapaxes(-1, -2)
    return leaves.Nodes(
        *(np.ascontiguousarray(a).reshape(len(a) // WIDTH, WIDTH, -1) for a in (places, directions, tested))
    )
