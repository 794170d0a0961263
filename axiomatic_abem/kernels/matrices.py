"""Passes over dense matrices that NumPy cannot make in place."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .compiler import kernel

_TILE = 32


class SparseRows(NamedTuple):
    """Sparse matrices with one pattern, stored by rows."""

    starts: Array
    columns: Array
    values: Array  # [entry, matrix]


@kernel
def mirror(matrix: Array, start: int, stop: int, add: bool) -> None:
    """Copy these rows of the lower triangle to the upper one, or with ``add`` put the sum of the two in both."""
    for top in range(start, stop, _TILE):
        bottom = min(top + _TILE, stop)
        for left in range(0, bottom, _TILE):
            for j in range(left, min(left + _TILE, bottom)):
                if add:
                    for i in range(max(top, j), bottom):
                        matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
                else:
                    for i in range(max(top, j), bottom):
                        matrix[j, i] = matrix[i, j]


@kernel
def copy_kept(matrix: Array, old: Array, kept: Array, origins: Array, start: int, stop: int) -> None:
    """``matrix[kept[a], kept[b]] = old[origins[a], origins[b]]``, for a from ``start`` to ``stop``."""
    for a in range(start, stop):
        row, old_row = matrix[kept[a]], old[origins[a]]
        for b in range(len(kept)):
            row[np.uint64(kept[b])] = old_row[np.uint64(origins[b])]


@kernel
def contract(strip: Array, widths: Array, test: SparseRows, trial: SparseRows, out: Array) -> None:
    """Add the sum of ``test.T @ strip @ trial`` over the matrices to ``out``. Rows of the strip end at ``widths``."""
    partial = np.empty(out.shape[1])
    for r in range(len(widths)):
        for m in range(trial.values.shape[1]):
            needed = False
            for e in range(test.starts[r], test.starts[r + 1]):
                needed |= test.values[e, m] != 0
            if not needed:
                continue
            partial[:] = 0.0
            for c in range(widths[r]):
                value = strip[r, c]
                for e in range(trial.starts[c], trial.starts[c + 1]):
                    partial[np.uint64(trial.columns[np.uint64(e)])] += value * trial.values[np.uint64(e), m]
            for e in range(test.starts[r], test.starts[r + 1]):
                row, weight = out[test.columns[e]], test.values[e, m]
                for k in range(len(partial)):
                    row[k] += weight * partial[k]


@kernel
def add_rows(matrix: Array, rows: Array, values: Array) -> None:
    for r in range(len(rows)):
        row = matrix[rows[r]]
        for k in range(len(row)):
            row[k] += values[r, k]
