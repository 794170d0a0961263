"""Data that is resolved to the solver's accuracy, by a higher degree and where that fails on a finer mesh."""

import sys
import warnings
from collections.abc import Callable

import numpy as np

from ..meshes.bisection import Bisection
from ..meshes.newest_vertex import NewestVertexBisection
from ..meshes.quadrature import Quadrature
from ..protocols import Refinement
from ..spaces.functions import DiscreteFunction
from ..toolkit import AffineMesh, Array, Data

# By the dimension: the accuracy by default, the degrees that are tried for a flux, and how many elements may be added.
_ACCURACY, _DEGREES, _SPARE_ELEMENTS = {2: 1e-12, 3: 1e-7}, {2: (2, 5, 11), 3: (1, 2, 4, 6)}, {2: 2000, 3: 500}
_SMALLEST = 1e-13  # Of its distance from the origin. On a smaller element, rounded coordinates hide the data.
_MOST_STEPS = 150
_ROUNDING = 200 * sys.float_info.epsilon  # Of the data's values, once they are projected.
_SPARE_ORDERS = 7  # Of the rule, beyond the squares of the polynomials.


def resolved(
    data: Data,
    mesh: AffineMesh,
    lowest: int,
    accuracy: float | None,
    approximate: Callable[[AffineMesh, int], DiscreteFunction],
    is_trace: bool,
) -> DiscreteFunction:
    """The result of ``approximate`` for a mesh and a degree at which polynomials miss nothing that counts."""
    dimension, tolerance = mesh.dimension, accuracy or _ACCURACY[mesh.dimension]
    for degree in sorted({lowest, *(max(lowest, one + is_trace) for one in _DEGREES[dimension])}):
        if (missed := _missed(data, mesh, degree, is_trace)).sum() <= tolerance**2:
            return approximate(mesh, degree)
    refinement: Refinement = Bisection() if dimension == 2 else NewestVertexBisection(3)
    limit = len(mesh) + _SPARE_ELEMENTS[dimension]
    for _ in range(_MOST_STEPS):
        is_large = mesh.sizes > _SMALLEST * abs(mesh.centroids).max(axis=1)
        marked = np.flatnonzero(is_large & (missed > max(tolerance**2 / len(mesh), missed[is_large].max() / 1e4)))
        if missed.sum() <= tolerance**2 or not len(marked) or len(mesh) > limit:
            break
        mesh = refinement.refine(mesh, marked).mesh
        missed = _missed(data, mesh, degree, is_trace)
    if missed.sum() > (10 * tolerance) ** 2:
        reached = 10 ** np.ceil(np.log10(missed.sum()) / 2)
        message = f"the data {data.name} is too rough for exact_data: it is resolved to about {reached:.0e} only"
        warnings.warn(f"{message}; set `accuracy` to this value or above", stacklevel=2)
    return approximate(mesh, degree)


def _missed(data: Data, mesh: AffineMesh, degree: int, is_trace: bool) -> Array:
    """On each element, the squared norm in H^(1/2) or H^(-1/2) of the remainder, as a share of the data's."""
    rule, power = Quadrature.gauss(mesh, 2 * degree + _SPARE_ORDERS), -1 if is_trace else 1
    values = data.values(rule)
    rounding = _ROUNDING * abs(values) + data._noise_on(mesh).bound(values)  # noqa: SLF001
    remainders = np.maximum(abs(values - rule.project(values, degree)) - rounding, 0)
    size = mesh.extent**power * rule.squared_norms(values - is_trace * np.average(values, 0, rule.weights)).sum()
    return mesh.sizes**power * rule.squared_norms(remainders) / (size or 1)
