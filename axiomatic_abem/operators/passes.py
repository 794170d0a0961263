"""Passes over dense matrices that NumPy cannot make in place."""

from typing import NamedTuple

from .._util.types import Array
from ..integration.jit.compiler import inlined, inner, kernel
from ..integration.jit.lane_functions import accumulate
from ..integration.jit.lanes import WIDTH, load, load_down, splat, store
from ..integration.jit.scratch import new_doubles

_TILE = 32
_SPAN = 128  # Columns that stay in the first cache.
_UNROLLED = 3  # Values for each pair of elements in K and W of the lowest degree. They stay in registers.


class Local(NamedTuple):
    """The unknowns that live on each element, and what each is there. Spare slots have weight zero."""

    unknowns: Array  # [slot, element]
    weights: Array  # [slot, component, basis function, element]


@kernel
def mirror(matrix: Array, start: int, stop: int, add: bool) -> None:
    """Copy these rows of the lower triangle to the upper one, or with ``add`` put the sum of the two in both.

    ``start`` must be a multiple of 32.
    """
    for top in range(start, stop, _TILE):
        bottom = min(top + _TILE, stop)
        whole = top if bottom - top == _TILE else 0
        for left in range(0, whole, _TILE):
            for j in range(left, left + _TILE):
                for i in range(top, bottom, WIDTH):
                    column = load_down(matrix, (i, j))
                    store(matrix, (j, i), column + load(matrix, (j, i)) if add else column)
            for i in range(top, bottom if add else top):
                for j in range(left, left + _TILE, WIDTH):
                    store(matrix, (i, j), load_down(matrix, (j, i)))
        for j in range(whole, bottom):
            for i in range(max(top, j), bottom):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i] if add else matrix[i, j]


@kernel
def add_complex_mirror(matrix: Array, start: int, stop: int) -> None:
    """As :func:`mirror` with ``add``."""
    for top in range(start, stop, _TILE // 2):
        bottom = min(top + _TILE // 2, stop)
        for j in range(bottom):
            for i in range(max(top, j), bottom):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]


@kernel
def copy_kept(matrix: Array, old: Array, kept: Array, origins: Array, start: int, stop: int) -> None:
    """``matrix[kept[a], kept[b]] = old[origins[a], origins[b]]``, for a from ``start`` to ``stop``."""
    for a in range(start, stop):
        row, old_row = matrix[kept[a]], old[origins[a]]
        for b in range(len(kept)):
            row[kept[b]] = old_row[origins[b]]


@kernel
def contract(strip: Array, counts: Array, test: Local, slots: Array, starts: Array, trial: Local, out: Array) -> None:
    """Add a strip ``[row, test function, trial function, column]`` to ``out[u // 8, trial unknown, u % 8]``.

    The u-th test unknown has the places ``slots[starts[u] : starts[u + 1]]`` of ``test.unknowns.ravel()``.
    """
    components, trials = test.weights.shape[1], strip.shape[2]
    combined, values = new_doubles(WIDTH, components * trials, _SPAN + WIDTH), new_doubles(components * trials, WIDTH)
    for group in range(len(out)):
        for left in range(0, strip.shape[3], _SPAN):
            width = _combine_rows(strip, counts, test, slots, starts[group * WIDTH :], left, combined)
            _spread_columns(combined, trial, left, width, values, out[group])


@inner
def _combine_rows(
    strip: Array, counts: Array, test: Local, slots: Array, starts: Array, left: int, combined: Array
) -> int:
    """``combined[u, component and trial function, column]`` for eight test unknowns. Return how many columns count."""
    rows, tests, trials, _ = strip.shape
    unknowns, width = min(WIDTH, len(starts) - 1), 0
    for k in range(starts[0], starts[unknowns]):
        width = max(width, min(counts[slots[k] % rows] - left, _SPAN))
    for u in range(WIDTH):
        for row in range(combined.shape[1]):
            for c in range(0, width, WIDTH):
                store(combined, (u, row, c), 0.0)
    for u in range(unknowns):
        for k in range(starts[u], starts[u + 1]):
            slot, r = divmod(slots[k], rows)
            count = max(min(counts[r] - left, _SPAN), 0)
            whole = count - count % WIDTH
            for m in range(test.weights.shape[1]):
                for a in range(tests):
                    weight = test.weights[slot, m, a, r]
                    for b in range(trials if weight else 0):
                        for c in range(0, whole, WIDTH):
                            accumulate(combined, (u, m * trials + b, c), weight * load(strip, (r, a, b, left + c)))
                        for c in range(whole, count):
                            combined[u, m * trials + b, c] += weight * strip[r, a, b, left + c]
    return width


@inlined
def _spread_columns(combined: Array, trial: Local, left: int, width: int, values: Array, out: Array) -> None:
    """``trial`` is element by element here: ``[element, slot]`` and ``[element, slot, component and function]``."""
    for c in range(width):
        element = left + c
        if len(values) == _UNROLLED:
            x, y, z = load_down(combined, (0, 0, c)), load_down(combined, (0, 1, c)), load_down(combined, (0, 2, c))
            for k in range(trial.unknowns.shape[1]):
                term = (
                    trial.weights[element, k, 0] * x
                    + trial.weights[element, k, 1] * y
                    + trial.weights[element, k, 2] * z
                )
                accumulate(out, (trial.unknowns[element, k], 0), term)
            continue
        for row in range(len(values)):
            store(values, (row, 0), load_down(combined, (0, row, c)))
        for k in range(trial.unknowns.shape[1]):
            term = splat(0.0)
            for row in range(len(values)):
                term += trial.weights[element, k, row] * load(values, (row, 0))
            accumulate(out, (trial.unknowns[element, k], 0), term)


@kernel
def add_rows(matrix: Array, rows: Array, values: Array) -> None:
    """Add what :func:`contract` gives."""
    whole = matrix.shape[1] - matrix.shape[1] % WIDTH
    for u in range(len(rows)):
        row, group, k = rows[u], u // WIDTH, u % WIDTH
        for column in range(0, whole, WIDTH):
            accumulate(matrix, (row, column), load_down(values[group], (column, k)))
        for column in range(whole, matrix.shape[1]):
            matrix[row, column] += values[group, column, k]
