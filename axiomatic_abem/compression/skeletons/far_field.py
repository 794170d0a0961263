"""The far field between two cluster trees, as the kernel between their skeletons."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._util.types import Array, Sparse
from ...integration.general.channels import Channels
from ...integration.general.compiled.point_sums import Couplings
from ...integration.general.rules import cutoff_of, phases_of_bends, resolving_order
from ...integration.interface import Integrand
from ...integration.jit.targets import DOUBLE_LAYER, GRADIENT, POTENTIAL
from ...kernels.base import Kernel
from ...meshes.affine import AffineMesh
from ...meshes.bases import Basis
from ...meshes.coordinates import Points, lengths
from ...meshes.quadrature import Quadrature
from ..interface import stored_type
from ..trees import Pairs, Tree, interactions, ranges
from .couplings import coupled, couplings_of
from .nested import NestedSkeletons, Sampling, block_diagonal

_THETA = {2: 0.5, 3: 0.7}  # Admissibility: the largest sum of two far clusters' radii, over their distance.
_TOLERANCE = {2: 0.1, 3: 1.0}  # Of a skeleton, as a share of the accuracy.
_MOST_WAVELENGTHS = {2: 500, 3: 12}  # Across the mesh. A skeleton grows with the wavelengths in its cluster.


def why_too_large(kernel: Kernel, mesh: AffineMesh) -> str | None:
    variation = kernel._checked(mesh.dimension, mesh.extent)._variation(mesh.dimension)
    waves = variation.wavenumber * min(mesh.extent, cutoff_of(variation, mesh.dimension)) / (2 * math.pi)
    if waves <= (limit := _MOST_WAVELENGTHS[mesh.dimension]):
        return None
    return f"the diagonal of the mesh's bounding box is {waves:.3g} wavelengths long, and compression serves {limit}"


class _Stored(NamedTuple):
    """What a Galerkin matrix keeps."""

    nested: NestedSkeletons
    test: list[Sparse]  # From coefficients to the charges of the leaves' skeletons; with normals, for each component.
    trial: list[Sparse]
    couplings: Couplings


class Skeletons:
    """A double layer is summed as the gradient's field of the density times minus the normal."""

    size = 200  # An estimate, for the check of memory.

    def __init__(self, integrand: Integrand, mesh: AffineMesh, targets: Tree, sources: Tree, accuracy: float) -> None:
        if reason := why_too_large(integrand.kernel, mesh):
            raise ValueError(f'{reason}; use solver="dense"')
        self._mesh, self._targets, self._sources, self._accuracy = mesh, targets, sources, accuracy
        kernel, self._kind = integrand.kernel._checked(mesh.dimension, mesh.extent), integrand.kind
        self._variation, self._is_half = kernel._variation(mesh.dimension), kernel._is_symmetric
        self._cutoff = cutoff_of(self._variation, mesh.dimension)
        reach = float(lengths(targets.centres.at(0).minus(sources.centres.at(0))) + targets.radii[0] + sources.radii[0])
        summed = Integrand(kernel, GRADIENT if self._kind == DOUBLE_LAYER else self._kind)
        self._channels = Channels(summed, mesh.dimension, mesh._smallest_size, 2 * reach)
        self._mixing = self._channels.mixing.swapaxes(0, 1) if self._kind == DOUBLE_LAYER else self._channels.mixing
        self._components = kernel.components(mesh.dimension)

        far, self.near = interactions(targets, sources, _THETA[mesh.dimension])
        distances = targets.centres.distances(far.targets, sources.centres, far.sources)
        counts = distances - targets.radii[far.targets] - sources.radii[far.sources] < self._cutoff
        self._far, self._distances = Pairs(far.targets[counts], far.sources[counts]), distances[counts]
        tolerance, dtype = _TOLERANCE[mesh.dimension] * accuracy, stored_type(accuracy)
        self._sampling = Sampling(self._channels, tolerance, self._variation.decay, reach, kernel._is_symmetric, dtype)
        self._stored: _Stored | None = None

    def tested(
        self,
        bases: tuple[Basis, Basis],
        densities: Array,
        is_transposed: bool,
        tolerance: float,
        is_wanted: Array | None,
    ) -> Array:
        if not len(self._distances):
            size = bases[is_transposed].size(self._mesh._cell) * self._components
            return np.zeros((len(densities), size, densities.shape[2]), densities.dtype)
        if self._stored is None:  # Made at the first product, when the temporaries of a preconditioner are gone.
            self._stored = self._store(bases)
        nested, test, trial, couplings = self._stored
        source, target = (test, trial) if is_transposed else (trial, test)
        mixing = self._mixing.swapaxes(0, 1) if is_transposed else self._mixing
        forward, backward = (None, mixing) if is_transposed else (mixing, None)
        if self._is_half:  # Each pair stands for its mirror image too. The gradient of an even kernel is odd.
            mirrored = mixing if self._kind == POTENTIAL else -mixing
            forward, backward = (mirrored, mixing) if is_transposed else (mixing, mirrored)
        fields = coupled(self._channels, couplings, self._charges(nested, source, densities), forward, backward)
        at_leaves = _by_columns(nested.downward, fields)
        parts = np.split(at_leaves, len(target), axis=1)
        sums = [_by_columns(moments.T.__matmul__, part) for moments, part in zip(target, parts, strict=True)]
        return np.sum(sums, axis=0).reshape(len(densities), -1, densities.shape[2])

    def at_points(self, basis: Basis, densities: Array, points: Points, bounds: Array) -> Array:
        shape = bounds[-1], densities.shape[2], len(self._mixing) // self._components
        if not len(self._distances):
            return np.zeros(shape, densities.dtype)
        rule, tree = self._rule(basis.degree), self._targets
        sources = self._on_elements(rule)
        moments = self._moments(sources, rule, basis, self._kind == DOUBLE_LAYER)
        charges = self._charges(sources, moments, densities.reshape(len(densities), -1, shape[1] // self._components))
        clearances = _least(self._far.targets, self._distances - self._sources.radii[self._far.sources], len(tree))
        targets = NestedSkeletons(tree, points, bounds, clearances, self._sampling)
        fields = coupled(self._channels, couplings_of(targets, sources, self._far), charges, self._mixing, None)
        leaf_starts = targets.starts[tree.first_leaf :] - targets.starts[tree.first_leaf]
        at_leaves = zip(
            targets.of_leaves, np.split(_by_columns(targets.downward, fields), leaf_starts[1:-1]), strict=True
        )
        values = [_by_columns(weights.T.__matmul__, own) for weights, own in at_leaves]
        return np.ascontiguousarray(np.concatenate(values).swapaxes(1, 2)).reshape(shape)

    def _charges(self, nested: NestedSkeletons, moments: list[Sparse], densities: Array) -> Array:
        """``[point of a skeleton, component of the density or of the normal, density]``."""
        columns = densities.reshape(-1, self._components, densities.shape[2])
        return _by_columns(nested.upward, np.hstack([_by_columns(one.__matmul__, columns) for one in moments]))

    def _store(self, bases: tuple[Basis, Basis]) -> _Stored:
        rule = self._rule(max(basis.degree for basis in bases))
        nested = self._on_elements(rule)
        test = self._moments(nested, rule, bases[0], False)
        is_same = bases[0] == bases[1] and self._kind == POTENTIAL
        trial = test if is_same else self._moments(nested, rule, bases[1], self._kind == DOUBLE_LAYER)
        nested.of_leaves = []
        is_kept = (self._far.sources < self._far.targets) | (not self._is_half)
        return _Stored(nested, test, trial, couplings_of(nested, nested, Pairs(*(part[is_kept] for part in self._far))))

    def _rule(self, degree: int) -> Quadrature:
        """On each element, in the tree's order, the Gauss rule that the nearest far cluster needs."""
        mesh, tree = self._mesh, self._sources
        radii = mesh.radii[tree.order]
        decay = _THETA[mesh.dimension] / 2 * radii / np.repeat(tree.radii[tree.first_leaf :], np.diff(tree.bounds))
        of_distance = np.ceil(math.log(self._accuracy) / np.log(decay)) + (self._kind != POTENTIAL)
        phases = self._variation.wavenumber * np.minimum(radii, self._cutoff)
        phases += phases_of_bends(mesh._bends, mesh.dimension)[tree.order]
        phases, by_phase = np.unique(2 ** np.ceil(np.log2(phases + 1e-9)), return_inverse=True)
        of_wave = np.array([resolving_order(phase, mesh.dimension) for phase in phases])[by_phase]
        exactness, kinds = np.unique(np.maximum(of_distance, of_wave).astype(int) - 1 + degree, return_inverse=True)
        rules = [mesh._cell.rule(int(one)) for one in exactness]
        starts = np.cumsum([0, *(len(weights) for _, weights in rules)])
        local, weights = (np.concatenate(parts)[ranges(starts, kinds)] for parts in zip(*rules, strict=True))
        elements = np.repeat(tree.order, np.diff(starts)[kinds])
        return Quadrature._of_shares(mesh, elements, local, weights)

    def _on_elements(self, rule: Quadrature) -> NestedSkeletons:
        tree = self._sources
        clearances = _least(self._far.sources, self._distances - self._targets.radii[self._far.targets], len(tree))
        return NestedSkeletons(tree, rule._exact_points, _element_starts(rule)[tree.bounds], clearances, self._sampling)

    def _moments(self, nested: NestedSkeletons, rule: Quadrature, basis: Basis, has_normals: bool) -> list[Sparse]:
        tested, starts = rule.weights[:, None] * basis.at(self._mesh, rule.elements, rule.local), _element_starts(rule)

        def on_leaf(weights: Array, first: int, last: int, values: Array) -> Array:
            products = weights[:, :, None] * values[starts[first] : starts[last]]
            return np.add.reduceat(products, starts[first:last] - starts[first], axis=1).reshape(
                len(weights), (last - first) * tested.shape[1]
            )

        leaves = list(zip(nested.of_leaves, pairwise(self._sources.bounds.tolist()), strict=True))
        by_component = [-component[:, None] * tested for component in rule.normals.T] if has_normals else [tested]
        return [
            block_diagonal([on_leaf(weights, *ends, values) for weights, ends in leaves]) for values in by_component
        ]


def _element_starts(rule: Quadrature) -> Array:
    return np.append(np.flatnonzero(np.diff(rule.elements, prepend=-1)), len(rule))


def _least(clusters: Array, distances: Array, count: int) -> Array:
    least = np.full(count, np.inf)
    np.minimum.at(least, clusters, distances)
    return least


def _by_columns(linear_map: Callable[[Array], Array], values: Array) -> Array:
    """A real map of the first axis, applied to all other axes and to real and imaginary parts at once."""
    rows = np.ascontiguousarray(values).reshape(len(values), math.prod(values.shape[1:]))
    image = np.ascontiguousarray(linear_map(rows.view(float)))
    return image.view(values.dtype).reshape(len(image), *values.shape[1:])
