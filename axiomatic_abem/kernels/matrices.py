"""Passes over dense matrices that NumPy cannot make in place."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .compiler import inner, kernel

_TILE = 32
_SPAN = 512  # Columns whose weights stay in the cache.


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
    combined, sums, is_used = np.empty((components, trials, _SPAN)), np.empty(_SPAN), np.empty(components, np.bool_)
    for left in range(0, columns, _SPAN):
        for u in range(len(out)):
            width = 0
            for k in range(starts[u], starts[u + 1]):
                width = max(width, min(counts[slots[k] % rows] - left, _SPAN))
            for m in range(components if width else 0):
                is_used[m] = False
                for b in range(trials):
                    _clear(combined[m, b], width)
                for k in range(starts[u], starts[u + 1]):
                    slot, r = divmod(slots[k], rows)
                    for a in range(tests):
                        weight = test.weights[slot, m, a, r]
                        is_used[m] |= weight != 0
                        for b in range(trials if weight else 0):
                            _add_multiple(combined[m, b], weight, strip[r, a, b, left:], min(counts[r] - left, _SPAN))
            for k in range(len(trial.unknowns) if width else 0):
                _clear(sums, width)
                for m in range(components):
                    for b in range(trials if is_used[m] else 0):
                        _add_products(sums, combined[m, b], trial.weights[k, m, b, left:], width)
                _scatter(out[u], trial.unknowns[k, left:], sums, width)


@inner
def _clear(out: Array, count: int) -> None:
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


@inner
def _scatter(out: Array, places: Array, values: Array, count: int) -> None:
    for c in range(count):
        out[np.uint64(places[c])] += values[c]


@kernel
def add_rows(matrix: Array, rows: Array, values: Array) -> None:
    for r in range(len(rows)):
        row = matrix[rows[r]]
        for k in range(len(row)):
            row[k] += values[r, k]
