"""Passes over dense matrices that NumPy cannot make in place."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .compiler import inner, kernel

_TILE = 32


class Local(NamedTuple):
    """The unknowns that live on each element, and what each is there. Spare slots have weight zero."""

    unknowns: Array  # [slot, element]
    weights: Array  # [slot, component, basis function, element]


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
def contract(strip: Array, counts: Array, test: Local, slots: Array, starts: Array, trial: Local, out: Array) -> None:
    """Add a strip ``[row, test function, trial function, column]`` to the rows of its unknowns.

    Row u of ``out`` belongs to the places ``slots[starts[u] : starts[u + 1]]`` of ``test.unknowns.ravel()``.
    """
    rows, tests, trials, columns = strip.shape
    components = test.weights.shape[1]
    combined, sums = np.empty((components, trials, columns)), np.empty(columns)
    is_used = np.empty(components, np.bool_)
    for u in range(len(out)):
        width = 0
        for place in slots[starts[u] : starts[u + 1]]:
            width = max(width, counts[place % rows])
        for m in range(components):
            is_used[m] = False
            for b in range(trials):
                _fill(combined[m, b], width)
            for place in slots[starts[u] : starts[u + 1]]:
                for a in range(tests):
                    weight = test.weights[place // rows, m, a, place % rows]
                    if weight:
                        is_used[m] = True
                        for b in range(trials):
                            _add_multiple(combined[m, b], weight, strip[place % rows, a, b], counts[place % rows])
        for k in range(len(trial.unknowns)):
            _fill(sums, width)
            for m in range(components):
                for b in range(trials if is_used[m] else 0):
                    _add_products(sums, combined[m, b], trial.weights[k, m, b], width)
            row, unknowns = out[u], trial.unknowns[k]
            for c in range(width):
                row[np.uint64(unknowns[c])] += sums[c]


@inner
def _fill(out: Array, count: int) -> None:
    for c in range(count):
        out[c] = 0.0


@inner
def _add_multiple(out: Array, factor: float, values: Array, count: int) -> None:
    for c in range(count):
        out[c] += factor * values[c]


@inner
def _add_products(out: Array, factors: Array, values: Array, count: int) -> None:
    for c in range(count):
        out[c] += factors[c] * values[c]


@kernel
def add_rows(matrix: Array, rows: Array, values: Array) -> None:
    for r in range(len(rows)):
        row = matrix[rows[r]]
        for k in range(len(row)):
            row[k] += values[r, k]
