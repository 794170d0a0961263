"""Entries and fields of any kernel: one Gauss rule for distant elements, and cones and boxes for close ones."""

import math
import warnings
from functools import partial

import numpy as np

from ..._util.types import Array
from ...kernels.base import Kernel
from ...kernels.laplace import LAPLACE
from ...meshes.affine import AffineMesh
from ...meshes.bases import Basis
from ...meshes.coordinates import lengths, padded
from ...meshes.rectangles import RectangleMesh
from ..interface import Blocks, Fields, Integrand, Integrator
from ..jit.targets import DOUBLE_LAYER, Targets
from ..jit.threads import spans
from .channels import Channels
from .compiled import close, distant_pairs, distant_points, fans
from .compiled.charts import Charts
from .compiled.evaluation import Evaluator
from .compiled.patches import PHASE, Jobs
from .elements import elements_of
from .rectangles import Differences
from .rules import close_rules, cutoff_of, distant_rules, fan_rules, phase_bound, shape_of, to_basis
from .simplices import simplex_jobs

_ACCURACY = {2: 1e-11, 3: 1e-7}
_NEAR_COST = {2: 500, 3: 3000}
_MOST_WAVELENGTHS = 20  # Across one element. The work grows like their fourth power.
_BOXES_FOR_RECTANGLES = 4096  # A pair needs only logarithmically many, so these never run out.
_BOXES_AT_FIRST, _BOXES_AT_LAST = 256, 16_384  # For two simplices. Across a thin gap they may need any number.
_MOST_DECAY_TO_SPLIT = 4.0  # Where a kernel falls by e to this power across a pair, Laplace's part would cancel.
_NUMBERS_AT_ONCE = 2**21


class GeneralIntegrator:
    """``laplace`` is the fast integrator of a flat mesh. It takes the singular part across thin gaps."""

    def __init__(self, kernel: Kernel, mesh: AffineMesh, laplace: Integrator | None, saved: int = 0) -> None:
        self._kernel, self._mesh, self._laplace = kernel._checked(mesh.dimension, mesh.extent), mesh, laplace
        radial, metric = self._kernel._made_radial(mesh.dimension)
        self._variation = radial._variation(mesh.dimension)._replace(saved=saved)
        self.accuracy, self.near_cost = _ACCURACY[mesh.dimension], _NEAR_COST[mesh.dimension]
        self._table, self._simplices, self._charts = elements_of(mesh, metric, self._variation.wavenumber)
        of_bends = self._simplices.bends[:, PHASE].max()
        self._phase = phase_bound(self._variation, mesh.dimension, mesh._largest_radius, of_bends)

    def blocks(self, kind: int, bases: tuple[Basis, Basis]) -> Blocks:
        channels = self._channels(Integrand(self._kernel, kind), self._mesh.extent)
        return partial(self._block, Integrand(self._kernel, kind), bases, channels)

    def fields(self, kind: int, basis: Basis) -> Fields:
        self._channels(Integrand(self._kernel, kind), self._mesh.extent)  # Threads then find its table.
        return partial(self._field, Integrand(self._kernel, kind), basis)

    def _channels(self, integrand: Integrand, largest_distance: float) -> Channels:
        mesh, waves = self._mesh, self._variation.wavenumber
        across = waves * min(mesh._largest_radius, cutoff_of(self._variation, mesh.dimension)) / math.pi
        if across > _MOST_WAVELENGTHS:
            raise ValueError(
                f"at the wavenumber {waves:g}, element {mesh.radii.argmax()} is {across:.3g} wavelengths across, "
                f"and the limit is {_MOST_WAVELENGTHS}; refine the mesh, or check the units"
            )
        return Channels(integrand, mesh.dimension, mesh._smallest_size, largest_distance)

    def _close_rules(self, integrand: Integrand, bases: tuple[Basis, Basis]) -> close.Rules:
        mesh = self._mesh
        return close_rules(mesh._cell, bases, self._variation, integrand.exponent(mesh.dimension), self._phase)

    def _block(
        self, integrand: Integrand, bases: tuple[Basis, Basis], channels: Channels, rows: Array, columns: Array,
        counts: Array, out: Array,
    ) -> None:  # fmt: skip
        mesh, width = self._mesh, counts.max(initial=0)
        rules = distant_rules(mesh._cell, max(basis.degree for basis in bases), self._variation)
        sizes = (basis.size(mesh._cell) for basis in bases)
        shapes = shape_of(mesh._cell, bases[0]), shape_of(mesh._cell, bases[1])
        entries = out[:, None] if channels.count == 1 else np.zeros((len(out), channels.count, *sizes, width))

        def of_distant(evaluator: Evaluator, some: slice) -> Array:
            pairs = np.empty((counts[some].sum(), 2), np.int64)
            strip = rows[some], columns, counts[some], entries[some]
            count = distant_pairs.entries(evaluator, rules, self._table, self._charts, shapes, *strip, pairs)
            return pairs[:count] + np.array([some.start, 0])

        left = np.concatenate(list(channels.run(of_distant, slice(0, len(rows)))))
        if integrand.kind == DOUBLE_LAYER and not mesh.is_curved:  # It vanishes within a flat element.
            left = left[rows[left[:, 0]] != columns[left[:, 1]]]
        for some in spans(len(left), _NUMBERS_AT_ONCE // (64 * entries[0, ..., 0].size) + 1):
            r, c = left[some].T
            means = self._close_means(integrand, bases, channels, rows[r], columns[c])
            entries[r, ..., c] = (mesh.measures[rows[r]] * mesh.measures[columns[c]])[:, None, None, None] * means
        if not channels.is_real:
            out.real[..., :width], out.imag[..., :width] = entries[:, 0], entries[:, 1]
        elif channels.count > 1:  # The components of a matrix count as further basis functions.
            shape = len(out), entries.shape[2], mesh.dimension, entries.shape[3], mesh.dimension, width
            by_component = out[..., :width].reshape(shape)
            for i, j in np.ndindex(mesh.dimension, mesh.dimension):
                factors = channels.mixing[i, j]
                by_component[:, :, i, :, j] = sum(factors[c] * entries[:, c] for c in np.flatnonzero(factors))

    def _close_means(
        self, integrand: Integrand, bases: tuple[Basis, Basis], channels: Channels, tests: Array, trials: Array
    ) -> Array:
        """``[pair, channel, test function, trial function]``."""
        if isinstance(self._mesh, RectangleMesh):
            boxes, degree = Differences(self._mesh, tests, trials, bases[0].degree), 2 * bases[0].degree + 1
            shape = (len(boxes.pairs), 1, (degree + 1) ** 2)
            rules = self._close_rules(integrand, (Basis(0), Basis(degree)))
            return boxes.means(_means(channels, rules, None, boxes.jobs, shape, _BOXES_FOR_RECTANGLES)[0])
        means, is_hard = self._over_simplices(integrand, bases, channels, tests, trials, _BOXES_AT_FIRST, may_skip=True)
        if is_hard.any():
            means[is_hard] = self._across_gaps(integrand, bases, channels, tests[is_hard], trials[is_hard])
        return means

    def _over_simplices(
        self, integrand: Integrand, bases: tuple[Basis, Basis], channels: Channels, tests: Array, trials: Array,
        boxes: int, may_skip: bool = False,
    ) -> tuple[Array, Array]:  # fmt: skip
        """The means, and a mask of the pairs for which so many boxes are too few."""
        of_test, of_trial = (to_basis(self._mesh._cell, basis) for basis in bases)
        is_symmetric = integrand.is_symmetric and bases[0] == bases[1]
        rules = self._close_rules(integrand, bases)
        jobs = simplex_jobs(self._simplices, tests, trials, is_symmetric)
        shape = 2 * len(tests), len(of_test), len(of_trial)
        both, is_hard = _means(channels, rules, self._charts, jobs, shape, boxes, may_skip)
        means = both[::2]
        if is_symmetric:
            means = means + both[2 * np.arange(len(tests)) + (tests != trials)].swapaxes(2, 3)
        return of_test @ means @ of_trial.T, is_hard[::2] | is_hard[1::2]

    def _across_gaps(
        self, integrand: Integrand, bases: tuple[Basis, Basis], channels: Channels, tests: Array, trials: Array
    ) -> Array:
        """Quadruple the boxes until two results agree. If the kernel is Laplace's plus a bounded rest, subtract the
        error that the same boxes make for Laplace's kernel, whose exact entries are known. Then few boxes suffice."""
        mesh, of_laplace = self._mesh, Integrand(LAPLACE, integrand.kind)
        is_split = self._variation.decay * (mesh.radii[tests] + mesh.radii[trials]) < _MOST_DECAY_TO_SPLIT
        is_split &= bool(self._kernel.wavenumber) and self._laplace is not None
        means = np.full((len(tests), channels.count, *(basis.size(mesh._cell) for basis in bases)), np.inf)
        exact, errors = self._of_laplace(integrand.kind, bases, tests, trials, is_split), np.full(len(tests), np.inf)
        boxes = np.where(is_split, 4, _BOXES_AT_FIRST)
        while (is_open := (errors > self.accuracy) & (boxes < _BOXES_AT_LAST)).any():
            some = np.flatnonzero(is_open & (boxes == boxes[is_open].min()))
            boxes[some] *= 4
            found, is_hard = self._over_simplices(integrand, bases, channels, tests[some], trials[some], boxes[some[0]])
            if len(split := some[is_split[some]]):
                plain = self._channels(of_laplace, mesh.extent)
                rough = self._over_simplices(of_laplace, bases, plain, tests[split], trials[split], boxes[some[0]])[0]
                found[is_split[some], 0] += exact[split] - rough[:, 0]
            # An entry of K may vanish, so it is measured against the size of its kernel.
            least = (mesh.radii[tests[some]] + mesh.radii[trials[some]]) ** integrand.exponent(mesh.dimension)
            sizes = np.maximum(abs(found).max(axis=(1, 2, 3)), is_split[some] * least / (4 * math.pi) + 1e-300)
            changes = abs(found - means[some]).max(axis=(1, 2, 3)) / sizes
            means[some], errors[some] = found, np.where(is_hard, changes, 0)
        if errors.max() > 10 * self.accuracy:
            warnings.warn(
                f"some elements are so thin or so close to each other that their entries for this kernel are right "
                f"to about {10 ** math.ceil(math.log10(errors.max())):.0e} only; refine the mesh there",
                stacklevel=2,
            )
        return means

    def _of_laplace(
        self, kind: int, bases: tuple[Basis, Basis], tests: Array, trials: Array, is_wanted: Array
    ) -> Array:
        mesh, block = self._mesh, (self._laplace or self).blocks(kind, bases)
        entries = np.zeros((len(tests), 1, *(basis.size(mesh._cell) for basis in bases), 1))
        for k in np.flatnonzero(is_wanted):
            block(tests[k : k + 1], trials[k : k + 1], np.ones(1, np.int64), entries[k])
        return np.asarray(entries[:, 0, :, :, 0] / (mesh.measures[tests] * mesh.measures[trials])[:, None, None])

    def _field(
        self, integrand: Integrand, basis: Basis, sources: Array, densities: Array, targets: Targets, out: Array
    ) -> None:
        if not (len(sources) and len(out)):
            return
        mesh, points = self._mesh, Targets(padded(targets.anchors), padded(targets.offsets), np.array(targets.owners))
        beyond = 0 if targets.owners.min() >= 0 else lengths(targets.anchors - mesh.centroids[0]).max()
        channels, shape = self._channels(integrand, mesh.extent + beyond), shape_of(mesh._cell, basis)
        rules = distant_rules(mesh._cell, basis.degree, self._variation, for_points=True)
        parts = densities.view(float).reshape(*densities.shape, -1)
        sums = np.zeros((len(out), densities.shape[1], parts.shape[3], channels.count))

        def of_distant(evaluator: Evaluator, some: slice) -> Array:
            pairs = np.empty(((some.stop - some.start) * len(sources), 2), np.int64)
            arrays = sources, parts, Targets(*(array[some] for array in points)), sums[some]
            count = distant_points.fields(evaluator, rules, self._table, self._charts, shape, *arrays, pairs)
            return pairs[:count] + np.array([some.start, 0])

        chunks = spans(len(out), 8 * (_NUMBERS_AT_ONCE // (8 * len(sources)) + 1))
        left = np.concatenate([pairs for chunk in chunks for pairs in channels.run(of_distant, chunk)])
        left = left[np.lexsort((points.owners[left[:, 0]] == left[:, 1], left[:, 1]))]
        elements, rows = np.unique(left[:, 1], return_inverse=True)
        pairs, in_powers = np.column_stack([left, rows]), to_basis(mesh._cell, basis).T @ parts[elements]
        close_by = fan_rules(mesh._cell, basis, self._variation, integrand.exponent(mesh.dimension), self._phase)

        def of_close(evaluator: Evaluator, some: slice) -> None:
            fans.add_fields(evaluator, close_by, self._table, self._charts, in_powers, points, pairs[some], sums)

        list(channels.run(of_close, slice(0, len(pairs))))
        fields = sums[:, :, 0] + 1j * sums[:, :, 1] if parts.shape[3] > 1 else sums[:, :, 0]
        mixing = channels.mixing.reshape(len(channels.mixing), -1)
        out += (fields.reshape(-1, mixing.shape[1]) @ mixing.T).reshape(out.shape)


def _means(
    channels: Channels, rules: close.Rules, charts: Charts | None, jobs: Jobs, shape: tuple[int, int, int], boxes: int,
    may_skip: bool = False,
) -> tuple[Array, Array]:  # fmt: skip
    """``[slot, channel, test, trial]`` for so many slots, test and trial functions, and which had too few boxes."""
    means, is_hard = np.zeros((shape[0], channels.count, *shape[1:])), np.zeros(shape[0], bool)
    if (channels.metric != np.eye(len(channels.metric))).any():
        for places in (jobs.patches, jobs.centres):
            places[..., : len(channels.metric)] @= channels.metric.T

    def add(evaluator: Evaluator, some: slice) -> None:
        close.add_means(
            evaluator, rules, charts, Jobs(*(array[some] for array in jobs)), int(boxes), may_skip, means, is_hard
        )

    list(channels.run(add, slice(0, len(jobs.slots))))
    return means, is_hard
