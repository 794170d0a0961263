"""Gram and Schmidt's method with pivoting. Unlike LAPACK's QR, it stops at the rank and lets other threads run."""

import math

from ..._util.types import Array
from ...integration.jit.compiler import inlined, kernel
from ...integration.jit.lanes import WIDTH, load, splat, store, total


@kernel
def choose_rows(rows: Array, tolerance: float, chosen: Array, factors: Array) -> int:
    """Choose rows until they span the others to the tolerance, and return their number. The rows are overwritten.

    Row j is then the sum of ``factors[k, j]`` times the k-th orthonormal vector. A row's length is a
    multiple of 16.
    """
    best, largest = 0, 0.0
    for j in range(len(rows)):
        square = _product(rows, j, j)
        if square > largest:
            best, largest = j, square
    for rank in range(len(chosen)):
        if largest <= tolerance**2:
            return rank
        pivot, length = best, math.sqrt(largest)
        chosen[rank], largest = pivot, 0.0
        for j in range(len(rows)):
            share = _product(rows, pivot, j) / length**2
            factors[rank, j] = share * length
            square = 0.0 if j == pivot else _subtract(rows, pivot, j, share)
            if square > largest:
                best, largest = j, square
        _subtract(rows, pivot, pivot, 1.0)
    return len(chosen)


@inlined
def _product(rows: Array, i: int, j: int) -> float:
    even, odd = splat(0.0), splat(0.0)
    for k in range(0, rows.shape[1], 2 * WIDTH):
        even += load(rows, (i, k)) * load(rows, (j, k))
        odd += load(rows, (i, k + WIDTH)) * load(rows, (j, k + WIDTH))
    return total(even + odd)


@inlined
def _subtract(rows: Array, i: int, j: int, share: float) -> float:
    """From row j. Return its new squared length."""
    even, odd = splat(0.0), splat(0.0)
    for k in range(0, rows.shape[1], 2 * WIDTH):
        a = load(rows, (j, k)) - share * load(rows, (i, k))
        b = load(rows, (j, k + WIDTH)) - share * load(rows, (i, k + WIDTH))
        store(rows, (j, k), a)
        store(rows, (j, k + WIDTH), b)
        even, odd = even + a * a, odd + b * b
    return total(even + odd)
