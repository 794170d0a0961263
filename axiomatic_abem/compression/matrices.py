"""A kernel's matrix at near-linear cost: stored entries between neighbouring leaves, and a far field for the rest."""

from functools import partial

import numpy as np

from .._util.checks import require_number
from .._util.memory import require_memory
from .._util.types import Array, for_both_parts
from ..integration.integrators import integrator_for
from ..integration.interface import Integrand
from ..integration.jit import threads
from ..kernels.base import Kernel
from ..meshes.affine import AffineMesh
from ..meshes.bases import Basis
from .far_fields import far_field_for, leaf_size_for
from .strips import Strips
from .trees import Pairs, tree_of

_DEFAULT_ACCURACY = {2: 1e-12, 3: 1e-6}
_BYTES_PER_FUNCTION = {2: 1200, 3: 6000}  # The least that a basis function of an element needs.


def checked_accuracy(accuracy: float | None) -> float | None:
    return None if accuracy is None else require_number(accuracy, "accuracy", 1e-14, 0.01, "[]")


def accuracy_on(mesh: AffineMesh, kernel: Kernel, accuracy: float | None) -> float:
    wanted = checked_accuracy(accuracy) or _DEFAULT_ACCURACY[mesh.dimension]
    return wanted if mesh.dimension == 2 else max(wanted, integrator_for(kernel, mesh).accuracy)


def require_room(mesh: AffineMesh, basis_size: int = 1) -> None:
    needed = len(mesh) * basis_size * _BYTES_PER_FUNCTION[mesh.dimension]
    require_memory(needed, f"a compressed operator on {len(mesh):,} elements", "use a coarser mesh", at_least=True)


class CompressedMatrix:
    """Between two bases on each element. It multiplies ``[element, basis function, density]``."""

    def __init__(self, integrand: Integrand, mesh: AffineMesh, bases: tuple[Basis, Basis], accuracy: float) -> None:
        if not mesh._cell.is_simplex and bases[0].degree:
            raise ValueError("continuous polynomials on rectangles have no compressed operators; use dense ones")
        require_room(mesh, mesh._cell.basis_size(bases[1].degree))
        self._bases, self._is_real = bases, integrand.kernel._is_real
        self._is_symmetric = integrand.is_symmetric and bases[0] == bases[1]
        self._sizes = [one.size(mesh._cell) * integrand.kernel.components(mesh.dimension) for one in bases]
        self._tree = tree_of(mesh, leaf_size_for(integrand.kernel, mesh))
        self._far = far_field_for(integrand, mesh, self._tree, self._tree, accuracy)
        self._strips = self._near_field(integrand, mesh)

    def _near_field(self, integrand: Integrand, mesh: AffineMesh) -> list[Strips]:
        """The real part, and perhaps the imaginary one. Of a symmetric matrix, half; the rest is its transpose."""
        tree, near, is_half = self._tree, self._far.near, self._is_symmetric
        (tests, trials), sizes = self._sizes, np.diff(tree.bounds)
        layout = Strips.laid_out(
            tree.bounds,
            Pairs(*(part[near.sources <= near.targets] for part in near)) if is_half else near,
            tests,
            trials,
        )
        shape = 2 - self._is_real, layout.value_starts[-1]
        needed = shape[0] * shape[1] + 1.3 * len(mesh) * self._far.size * (tests if is_half else tests + trials)
        require_memory(8 * needed, f"a compressed operator on {len(mesh):,} elements", "use a coarser mesh")
        values, integrator = np.zeros(shape), integrator_for(integrand.kernel, mesh)
        block = integrator.blocks(integrand.kind, self._bases)

        def fill(leaves: slice) -> None:
            for k in range(leaves.start, leaves.stop):
                parts = values[:, layout.value_starts[k] : layout.value_starts[k + 1]].reshape(
                    len(values), sizes[k], tests, trials, -1
                )
                strip = parts[0] if self._is_real else np.zeros(parts.shape[1:], complex)
                columns = tree.order[layout.columns_of(k)]
                counts = len(columns) - np.arange(sizes[k])[::-1] * is_half
                block(tree.order[tree.bounds[k] : tree.bounds[k + 1]], columns, counts, strip)
                if is_half:
                    strip[np.arange(sizes[k]), :, :, counts - 1] /= 2
                if not self._is_real:
                    parts[0], parts[1] = strip.real, strip.imag

        threads.run(fill, threads.spans(len(sizes), 16), values.size + len(mesh) * integrator.near_cost)
        return [layout._replace(values=part) for part in values]

    def diagonal(self) -> Array:
        """The moduli, with a row for each element."""
        tree, strips, size, sizes = self._tree, self._strips[0], self._sizes[0], np.diff(self._tree.bounds)
        leaves, widths = np.repeat(np.arange(len(sizes)), sizes)[:, None], np.diff(strips.column_starts)
        own = np.flatnonzero(strips.columns == np.repeat(tree.bounds[:-1], widths)) - strips.column_starts[:-1]
        ranks = np.arange(len(leaves))[:, None] - tree.bounds[leaves]
        rows = (ranks * size + np.arange(size)) * size + np.arange(size)
        places = strips.value_starts[leaves] + rows * widths[leaves] + own[leaves] + ranks
        moduli = np.hypot.reduce([abs(part.values[places]) for part in self._strips])
        return np.asarray((1 + self._is_symmetric) * moduli[np.argsort(tree.order)])

    def product(self, densities: Array, is_transposed: bool, tolerance: float, wanted: Array | None) -> Array:
        """To this accuracy, if that is cheaper than its own. Elements outside a mask ``wanted`` may be wrong."""
        tree = self._tree
        is_wanted = None if wanted is None else tree.summed_up(wanted[tree.order]) > 0
        apply = partial(self._in_tree_order, is_transposed, tolerance, is_wanted)
        sums = (
            for_both_parts(apply, densities[tree.order] + 0.0) if self._is_real else apply(densities[tree.order] + 0j)
        )
        moments = np.empty_like(sums)
        moments[tree.order] = sums
        return moments

    def _in_tree_order(self, is_transposed: bool, tolerance: float, is_wanted: Array | None, given: Array) -> Array:
        tree, given = self._tree, np.ascontiguousarray(given)
        sums = self._far.tested(self._bases, given, is_transposed, tolerance, is_wanted)
        forward, backward = self._is_symmetric or not is_transposed, self._is_symmetric or is_transposed
        leaves = None
        if is_wanted is not None:
            is_charged = tree.summed_up(abs(given).sum(axis=(1, 2))) > 0
            leaves = np.flatnonzero((forward & is_wanted | backward & is_charged)[tree.first_leaf :])
        for unit, strips in zip((1, 1j), self._strips, strict=False):
            sums = sums + unit * strips.product(given, forward, backward, sums.shape[1], leaves)
        return sums
