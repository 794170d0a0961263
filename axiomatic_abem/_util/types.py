"""Array types shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = csr_array


def for_both_parts(linear_map: Callable[[Array], Array], values: Array) -> Array:
    """A real linear map of real or complex values."""
    if np.iscomplexobj(values):
        return linear_map(values.real.copy()) + 1j * linear_map(values.imag.copy())
    return linear_map(values)


def matrix_product(matrix: Array, vectors: Array) -> Array:
    """``matrix @ vectors``, without the complex copy that NumPy would make of a real matrix."""
    return matrix @ vectors if np.iscomplexobj(matrix) else for_both_parts(matrix.__matmul__, vectors)
