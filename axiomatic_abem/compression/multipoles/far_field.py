"""The far field between two cluster trees, by the fast multipole method."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from ..._util.types import Array
from ...integration.jit import threads
from ...integration.jit.targets import DOUBLE_LAYER, GRADIENT
from ...meshes.affine import AffineMesh
from ...meshes.bases import Basis
from ...meshes.coordinates import Points, lengths, padded
from ..trees import Tree, interactions
from . import leaves
from .moments import Expansions, Moments
from .translations import L2L, M2L, M2M, Translations, translate

_THETA = {2: 0.5, 3: 0.6}  # Admissibility: the largest sum of two far clusters' radii, over their distance.
_JOBS = 8
_LOWEST_ORDER = 3
_MOST_CHARGED = 0.9  # With a larger share of clusters charged, leaving the others out costs more than it saves.


class Multipoles:
    """The far field of Laplace's kernel. It maps multipole expansions about the sources to local ones.

    Each pair of clusters gets the order that its distance needs. The truncation is by the total order, so that it
    is symmetric.
    """

    def __init__(self, kind: int, mesh: AffineMesh, targets: Tree, sources: Tree, accuracy: float) -> None:
        self.targets, self.sources, self.accuracy, self._kind, self._mesh = targets, sources, accuracy, kind, mesh
        self.in_space, self.theta = mesh.dimension == 3, _THETA[mesh.dimension]
        self._known_moments: dict[tuple[Basis, bool], Moments] = {}
        far, self.near = interactions(targets, sources, self.theta)
        rays = targets.centres.at(far.targets).minus(sources.centres.at(far.sources))
        distances, target_radii, source_radii = lengths(rays), targets.radii[far.targets], sources.radii[far.sources]
        self.order = int(self._order_for(np.array(self.theta)))
        self.size = (self.order + 1) * (self.order + 2 if self.in_space else 2)
        orders = np.minimum(self._order_for((target_radii + source_radii) / distances), self.order)
        factors = 1 / distances if self.in_space else -np.log(distances)
        shares = source_radii / distances, -target_radii / distances
        geometry = np.column_stack([padded(rays / distances[:, None]), *shares, factors])
        jobs = far.targets % _JOBS  # No two jobs write to one cluster.
        by_job = np.lexsort((orders, far.targets // (32 * _JOBS), jobs))
        self._across = Translations(far.targets[by_job], far.sources[by_job], orders[by_job], geometry[by_job])
        self._upward = [self._between_levels(sources, level, M2M) for level in range(sources.depth, 0, -1)]
        self._downward = [self._between_levels(targets, level, L2L) for level in range(1, targets.depth + 1)]

    def tested(
        self,
        bases: tuple[Basis, Basis],
        densities: Array,
        is_transposed: bool,
        tolerance: float,
        is_wanted: Array | None,
    ) -> Array:
        test, trial = self._moments(bases[0], False), self._moments(bases[1], self._kind == DOUBLE_LAYER)
        source, target = (test, trial) if is_transposed else (trial, test)
        expansions = self._locals_from(source.multipoles(densities), tolerance, is_wanted)
        expansions *= _weights(self.in_space, self.order)
        return target.tested(expansions)

    def at_points(self, basis: Basis, densities: Array, points: Points, bounds: Array) -> Array:
        tree, is_gradient = self.targets, self._kind == GRADIENT
        expansions = self._locals_from(self._moments(basis, self._kind == DOUBLE_LAYER).multipoles(densities))
        values = np.zeros((bounds[-1], densities.shape[2], self._mesh.dimension if is_gradient else 1))

        def evaluate(span: slice) -> None:
            radii, ends = tree.radii[tree.first_leaf :][span, None, None, None], bounds[span.start : span.stop + 1]
            series = self._derivatives(expansions[span]) / radii if is_gradient else expansions[span, :, None]
            clusters, own = tree.first_leaf + np.repeat(np.r_[span], np.diff(ends)), slice(ends[0], ends[-1])
            scaled = points.at(own).minus(tree.centres.at(clusters)) / tree.radii[clusters, None]
            weighted = series * _weights(self.in_space, self.order)
            for one, (start, stop) in zip(weighted, pairwise((ends - ends[0]).tolist()), strict=True):
                leaves.locals_at(self.in_space, self.order, one, scaled[start:stop], values[own][start:stop])

        threads.run(evaluate, threads.spans(len(bounds) - 1, 64), 100 * len(values))
        return values

    def _moments(self, basis: Basis, dipoles: bool) -> Moments:
        """Made at the first product, when the temporaries of a preconditioner are gone."""
        if (basis, dipoles) not in self._known_moments:
            expansions = Expansions(self.sources, self.order, self.size, self.theta, self.accuracy)
            self._known_moments[basis, dipoles] = Moments(expansions, self._mesh, basis, dipoles)
        return self._known_moments[basis, dipoles]

    def _decay_for(self, accuracy: float) -> float:
        """The order p errs by about c theta^p in the energy norm. In space, c is that of wires, the worst shape."""
        return math.log(accuracy / (0.1 * accuracy ** (1 / 6 if self.in_space else 0)))

    def _order_for(self, theta: Array) -> Array:
        return np.maximum(np.ceil(self._decay_for(self.accuracy) / np.log(theta)), _LOWEST_ORDER).astype(np.int64)

    def _between_levels(self, tree: Tree, level: int, kind: int) -> Translations:
        sons = tree.level(level)
        fathers, ones = (sons - 1) // 2, np.ones(len(sons))
        rays = padded(tree.centres.at(sons).minus(tree.centres.at(fathers)) / tree.radii[fathers, None])
        ratios, orders = tree.radii[sons] / tree.radii[fathers], np.full(len(sons), self.order)
        if kind == M2M:
            return Translations(fathers, sons, orders, np.column_stack([rays, ratios, ones, ones]))
        return Translations(sons, fathers, orders, np.column_stack([rays, ones, ratios, ones]))

    def _locals_from(self, multipoles: Array, tolerance: float = 0.0, is_wanted: Array | None = None) -> Array:
        """``multipoles[cluster, density, coefficient]`` needs its leaves filled, and is completed in place.

        A tolerance above the accuracy lowers the orders. Only the target clusters of the mask need to be right.
        """
        share = self._decay_for(tolerance) / self._decay_for(self.accuracy) if tolerance > self.accuracy else 1
        expansions = np.zeros((len(self.targets), *multipoles.shape[1:]))
        for shifts in self._upward:
            self._translate(M2M, shifts, share, multipoles, multipoles)
        self._translate(M2L, _needed(self._across, multipoles, is_wanted), share, multipoles, expansions)
        for shifts in self._downward:
            self._translate(L2L, shifts, share, expansions, expansions)
        of_leaves = expansions[self.targets.first_leaf :]
        of_leaves /= 4 * math.pi if self.in_space else 2 * math.pi
        return of_leaves

    def _translate(self, kind: int, shifts: Translations, share: float, given: Array, out: Array) -> None:
        if share < 1:
            shifts = shifts._replace(orders=np.maximum(np.ceil(share * shifts.orders), _LOWEST_ORDER).astype(np.int64))
        count = len(shifts.targets)
        if kind == M2L:
            jobs = list(pairwise(np.searchsorted(shifts.targets % _JOBS, np.arange(_JOBS + 1)).tolist()))
        else:
            jobs = [(s.start, s.stop) for s in threads.spans(count, max(count // 4, 16))]
        threads.run(
            lambda job: translate(self.in_space, kind, shifts, job[0], job[1], given, out), jobs, count * self.size
        )

    def _derivatives(self, expansions: Array) -> Array:
        """The local expansions of the gradient, along a new axis before the last, in units of the leaf's radius."""
        coefficients = expansions.view(complex)
        if not self.in_space:
            shifted = np.pad(coefficients[..., 1:], [(0, 0)] * (expansions.ndim - 1) + [(0, 1)])
            return np.stack([shifted, 1j * shifted], axis=-2).view(float)
        n, m = _indices(self.order)
        coefficients = np.pad(coefficients, [(0, 0)] * (expansions.ndim - 1) + [(0, self.order + 2)])
        above = (n + 1) * (n + 2) // 2 + m
        up, down = coefficients[..., above + 1], coefficients[..., np.where(m, above - 1, above + 1)]
        down = np.where(m, down, -down.conj())
        parts = [(up - down) / 2, -0.5j * (up + down), coefficients[..., above]]
        return np.ascontiguousarray(np.stack(parts, axis=-2)).view(float)


def _needed(shifts: Translations, multipoles: Array, is_wanted: Array | None) -> Translations:
    """Those from nonzero multipoles to wanted clusters. In a mixed problem, each lives on a part of the mesh."""
    is_charged = np.asarray(multipoles.any(axis=(1, 2)))
    if is_wanted is None and is_charged.mean() > _MOST_CHARGED:
        return shifts
    kept = np.flatnonzero(is_charged[shifts.sources] & (True if is_wanted is None else is_wanted[shifts.targets]))
    return Translations(*(column.take(kept, axis=0) for column in shifts))


@cache
def _indices(order: int) -> tuple[Array, Array]:
    n, m = np.tril_indices(order + 1)
    return n, m


@cache
def _weights(in_space: bool, order: int) -> Array:
    """With these factors, the real dot product of an expansion and packed regular harmonics is its value."""
    doubled = 1 + (_indices(order)[1] > 0) if in_space else np.ones(order + 1)
    return np.outer(doubled, [1.0, -1.0]).ravel()
