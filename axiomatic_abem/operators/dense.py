"""Dense Galerkin matrices, assembled in strips of elements so that nothing else of their size is held."""

from typing import NamedTuple

import numpy as np

from .._types import Array, Sparse
from ..kernels import matrices, threads
from ..spaces.polynomials import PolynomialSpace
from .forms import Form, Side, double_layer_form, hypersingular_form, single_layer_form
from .integrals import integrals_on
from .memory import require_memory

_STRIP_ENTRIES = 2**18


def single_layer(space: PolynomialSpace) -> Array:
    """The matrix of V."""
    return assemble(single_layer_form(space))


def double_layer(trial: PolynomialSpace, test: PolynomialSpace) -> Array:
    """The matrix of K, without the term 1/2. It has a row for each test function."""
    return assemble(double_layer_form(trial, test))


def hypersingular(space: PolynomialSpace) -> Array:
    """The matrix of W, without stabilisation: constants on a closed piece are in its kernel."""
    return assemble(hypersingular_form(space))


class Earlier(NamedTuple):
    """The matrix of the same symmetric form on a subspace, and the prolongation from there."""

    matrix: Array
    prolongation: Sparse

    def unchanged(self) -> tuple[Array, Array]:
        """The new and the old numbers of the basis functions that both spaces have."""
        by_column = self.prolongation.tocsc()
        old = np.flatnonzero(np.diff(by_column.indptr) == 1)
        old = old[by_column.data[by_column.indptr[old]] == 1]
        return by_column.indices[by_column.indptr[old]].astype(np.int64), old


def assemble(form: Form, earlier: Earlier | None = None) -> Array:
    """The matrix of the form. Given an earlier one, only rows and columns of new basis functions are computed."""
    height, width = form.shape
    require_memory(8 * height * width, f"a dense matrix of {height:,} x {width:,}", "use a coarser mesh")
    matrix = np.zeros(form.shape)
    kept, origins = earlier.unchanged() if earlier else (np.empty(0, np.int64),) * 2
    is_new = np.ones(height)
    is_new[kept] = 0
    touched = sum(abs(part) @ is_new for part in form.test.maps)
    _add_strips(form, np.reshape(touched, (len(form.mesh), -1)).any(axis=1), matrix)
    if not form.double:
        mirror(matrix, add=True)
    if form.low_rank is not None:
        for span in threads.spans(height, _STRIP_ENTRIES // max(width, 1) + 1):
            matrix[span] += form.low_rank[span] @ form.low_rank.T.toarray()
    if earlier:
        old, jobs = earlier.matrix, threads.spans(len(kept), 256)
        threads.run(lambda s: matrices.copy_kept(matrix, old, kept, origins, s.start, s.stop), jobs, old.size / 8)
    return matrix


def mirror(matrix: Array, add: bool) -> None:
    jobs = threads.spans(len(matrix), 256)
    threads.run(lambda span: matrices.mirror(matrix, span.start, span.stop, add), jobs, matrix.size / 8)


def _add_strips(form: Form, wanted: Array, matrix: Array) -> None:
    """Add all that the wanted elements contribute. Of a symmetric form, add half: the rest is its transpose."""
    integrals, count = integrals_on(form.mesh), len(form.mesh)
    tests, trials = form.test.basis_size, form.trial.basis_size
    rows = np.flatnonzero(wanted)
    columns = np.concatenate([np.flatnonzero(~wanted), rows])
    counts = np.full(len(rows), count) if form.double else np.arange(count - len(rows), count) + 1

    def fill(span: slice, strip: Array) -> Array:
        integrals.block(form.double, form.degrees, rows[span], columns, counts[span], strip)
        if not form.double:
            strip.reshape(-1, tests, count, trials)[np.arange(len(rows[span])), :, counts[span] - 1] /= 2
        return strip

    jobs = threads.spans(len(rows), min(_STRIP_ENTRIES // (count * tests * trials) + 4, len(rows) // 4 + 1))
    work = len(rows) * (count + 500) * tests * trials
    if form.test.is_identity and form.trial.is_identity and wanted.all():
        threads.run(lambda span: fill(span, matrix[span.start * tests : span.stop * tests]), jobs, work)
        return
    test, trial = _sparse_rows(form.test, rows), _sparse_rows(form.trial, columns)

    def contracted(span: slice) -> tuple[Array, Array]:
        strip = fill(span, np.empty((len(rows[span]) * tests, count * trials)))
        starts = test.starts[span.start * tests : span.stop * tests + 1]
        entries = slice(starts[0], starts[-1])
        unknowns, places = np.unique(test.columns[entries], return_inverse=True)
        part = np.zeros((len(unknowns), matrix.shape[1]))
        local = matrices.SparseRows(starts - starts[0], places, test.values[entries])
        matrices.contract(strip, np.repeat(counts[span] * trials, tests), local, trial, part)
        return unknowns, part

    for unknowns, part in threads.results(contracted, jobs, work):
        matrices.add_rows(matrix, unknowns, part)


def _sparse_rows(side: Side, elements: Array) -> matrices.SparseRows:
    """The rows of the side's maps that belong to the elements, in their order."""
    rows = (elements[:, None] * side.basis_size + np.arange(side.basis_size)).ravel()
    parts, width = [part[rows].tocoo() for part in side.maps], max(side.space.dimension, 1)
    keys = [part.row.astype(np.int64) * width + part.col for part in parts]
    pattern = np.unique(np.concatenate(keys))
    values = np.zeros((len(pattern), len(parts)))
    for component, (key, part) in enumerate(zip(keys, parts, strict=True)):
        values[np.searchsorted(pattern, key), component] = part.data
    return matrices.SparseRows(np.searchsorted(pattern, np.arange(len(rows) + 1) * width), pattern % width, values)
