"""The worst combination of a family of data, where squared indicators and distances are quadratic in the data.

The results are only weights. The combination is then measured like any datum, so an estimator that is not
quadratic gets a poorer candidate, and never a wrong number.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..._util.types import Array

_RIDGE = 1e-7  # Keeps a denominator clear of rounding: the square of the relative size down to which it counts.
_ROUNDING = 1e-13
_T_VALUES = np.exp(np.outer([-1, 1], 2.0 ** np.arange(-9, 3.5, 0.5))).ravel()


def polarised(quantities: Callable[[Array], Array], count: int) -> Array:
    """The matrix of each quadratic form in an array of them, along two new last axes."""
    units = np.eye(count)
    diagonal = np.array([quantities(unit) for unit in units])
    forms = np.einsum("i...,ij->...ij", diagonal, units)
    for i, j in combinations(range(count), 2):
        forms[..., i, j] = forms[..., j, i] = (quantities(units[i] + units[j]) - diagonal[i] - diagonal[j]) / 2
    return np.asarray(forms)


def null_space(form: Array, floor: float) -> Array:
    """As columns: the weights for which the form's root is below the floor, or lost in the rounding of its entries."""
    values, vectors = np.linalg.eigh(form)
    return np.asarray(vectors[:, abs(values) <= max(floor**2, _ROUNDING * values[-1])])


def worst_ratio(upper: Array, lower: Array) -> Array:
    """The weights x that maximise upper(x) / lower(x). Of several upper forms, the one that gives most counts."""
    values, vectors = np.linalg.eigh(lower)
    whitening = vectors / np.sqrt(abs(values) / (abs(values).max() or 1) + _RIDGE)
    ratios, directions = np.linalg.eigh(whitening.T @ upper.reshape(-1, *lower.shape) @ whitening)
    weights = whitening @ directions[ratios[:, -1].argmax(), :, -1]
    return np.asarray(weights / np.linalg.norm(weights))


def worst_difference(first: Array, second: Array, lower: Array) -> Array:
    """The weights that maximise (first^(1/2) - second^(1/2))^2 / lower.

    That numerator is the maximum over t > 0 of (1 - t) first + (1 - 1 / t) second, which is quadratic for each t.
    """
    t = _T_VALUES[:, None, None]
    return worst_ratio((1 - t) * first + (1 - 1 / t) * second, lower)
