"""Stored blocks between pairs of clusters, and products with them."""

from typing import NamedTuple, Self

import numpy as np

from .._util.types import Array
from ..integration.jit import threads
from ..integration.jit.compiler import inlined, kernel
from ..integration.jit.lane_functions import accumulate
from ..integration.jit.lanes import WIDTH, load, splat, total
from ..integration.jit.scratch import new_doubles
from .trees import Pairs, ranges

_JOBS = 4


class Strips(NamedTuple):
    """For each cluster, its blocks side by side, as ``[row, test function, trial function, column]``."""

    rows: Array  # Cluster k has the rows from rows[k] to rows[k + 1]; and likewise the next two.
    column_starts: Array
    value_starts: Array
    columns: Array
    values: Array  # Real.

    @classmethod
    def laid_out(cls, bounds: Array, pairs: Pairs, tests: int, trials: int) -> Self:
        """Without values, for sorted pairs of clusters. Cluster k holds the rows and columns from ``bounds[k]`` on."""
        sizes = np.diff(bounds)
        widths = np.bincount(pairs.targets, sizes[pairs.sources], len(sizes)).astype(np.int64)
        column_starts, value_starts = np.cumsum([0, *widths]), np.cumsum([0, *(sizes * widths * tests * trials)])
        return cls(bounds, column_starts, value_starts, ranges(bounds, pairs.sources).astype(np.int32), np.empty(0))

    def columns_of(self, cluster: int) -> Array:
        return self.columns[self.column_starts[cluster] : self.column_starts[cluster + 1]]

    def product(self, given: Array, forward: bool, backward: bool, size: int, clusters: Array | None) -> Array:
        """The strips of these clusters, their transposes or both, times ``given[row, basis function, density]``.

        The result has ``size`` basis functions.
        """
        real = np.ascontiguousarray(given).view(float)
        jobs = np.array_split(np.arange(len(self.rows) - 1) if clusters is None else clusters, _JOBS)

        def of_job(job: int) -> Array:
            _multiply(self, forward, backward, jobs[job], real, out := np.zeros((len(real), size, real.shape[2])))
            return out

        return np.asarray(sum(threads.results(of_job, range(_JOBS), len(self.values) / 8))).view(given.dtype)


@kernel
def _multiply(strips: Strips, forward: bool, backward: bool, clusters: Array, given: Array, out: Array) -> None:
    tests, trials = (out.shape[1], given.shape[1]) if forward else (given.shape[1], out.shape[1])
    for cluster in clusters:
        columns = strips.columns[strips.column_starts[cluster] : strips.column_starts[cluster + 1]]
        width = trials * len(columns)
        gathered, sums = new_doubles(width), new_doubles(width)
        for d in range(given.shape[2]):
            for b in range(trials):
                for c in range(len(columns)):
                    gathered[b * len(columns) + c] = given[columns[c], b, d] if forward else 0.0
                    sums[b * len(columns) + c] = 0.0
            place = strips.value_starts[cluster]
            for row in range(strips.rows[cluster], strips.rows[cluster + 1]):
                for a in range(tests):
                    product = _both_ways(strips.values, place, gathered, given[row, a, d] if backward else 0.0, sums)
                    if forward:
                        out[row, a, d] += product
                    place += width
            for b in range(trials if backward else 0):
                for c in range(len(columns)):
                    out[columns[c], b, d] += sums[b * len(columns) + c]


@inlined
def _both_ways(values: Array, place: int, gathered: Array, factor: float, sums: Array) -> float:
    """Return the row of values from ``place`` times ``gathered``, and add it to ``sums`` with the factor."""
    whole, products = len(sums) - len(sums) % WIDTH, splat(0.0)
    for k in range(0, whole, WIDTH):
        row = load(values, (place + k,))
        products += row * load(gathered, (k,))
        accumulate(sums, (k,), factor * row)
    product = total(products)
    for k in range(whole, len(sums)):
        product += values[place + k] * gathered[k]
        sums[k] += factor * values[place + k]
    return product
