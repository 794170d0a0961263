"""Products with the stored entries between neighbouring leaves."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..compiler import kernel, reduction


class Strips(NamedTuple):
    """One strip ``[row, test function, trial function, column]`` for each leaf. Elements are in the tree's order."""

    rows: Array  # Leaf k has the rows from rows[k] to rows[k + 1]; and likewise the next two.
    column_starts: Array
    value_starts: Array
    columns: Array
    values: Array


@kernel
def multiply(strips: Strips, forward: bool, backward: bool, start: int, stop: int, given: Array, out: Array) -> None:
    """Add the strips, their transposes or both, times ``given[element, basis function, density]``."""
    tests, trials = (out.shape[1], given.shape[1]) if forward else (given.shape[1], out.shape[1])
    for leaf in range(start, stop):
        columns = strips.columns[strips.column_starts[leaf] : strips.column_starts[leaf + 1]]
        width = trials * len(columns)
        gathered, sums = np.empty(width), np.empty(width)
        for d in range(given.shape[2]):
            for b in range(trials):
                for c in range(len(columns)):
                    gathered[b * len(columns) + c] = given[columns[c], b, d] if forward else 0.0
                    sums[b * len(columns) + c] = 0.0
            place = strips.value_starts[leaf]
            for row in range(strips.rows[leaf], strips.rows[leaf + 1]):
                for a in range(tests):
                    product = _both_ways(strips.values[place:], gathered, given[row, a, d] if backward else 0.0, sums)
                    if forward:
                        out[row, a, d] += product
                    place += width
            for b in range(trials if backward else 0):
                for c in range(len(columns)):
                    out[columns[c], b, d] += sums[b * len(columns) + c]


@reduction
def _both_ways(row: Array, gathered: Array, factor: float, sums: Array) -> float:
    product = 0.0
    for k in range(len(sums)):
        product += row[k] * gathered[k]
        sums[k] += factor * row[k]
    return product
