"""What compression asks of a far field."""

from typing import Protocol

import numpy as np

from .._util.types import Array
from ..meshes.bases import Basis
from ..meshes.coordinates import Points
from .trees import Pairs

_SINGLES_SUFFICE = 5e-7  # From this accuracy on. Their rounding is a tenth of it.


def stored_type(accuracy: float) -> type:
    """That of the weights which a far field keeps for each element."""
    return np.float32 if accuracy >= _SINGLES_SUFFICE else np.float64


class FarField(Protocol):
    """One integrand, summed over the pairs of clusters of a tree of targets and a tree of elements that lie far apart.

    Densities are ``[element in the tree's order, basis function, density]``.
    """

    @property
    def near(self) -> Pairs:
        """The pairs of leaves that it leaves out."""

    @property
    def size(self) -> int:
        """The numbers that it stores for each basis function."""

    def tested(
        self,
        bases: tuple[Basis, Basis],
        densities: Array,
        is_transposed: bool,
        tolerance: float,
        is_wanted: Array | None,
    ) -> Array:
        """Where the targets are the elements too: the field's integrals against their basis functions.

        It may be as inaccurate as ``tolerance``, and wrong on the clusters outside a mask ``is_wanted``.
        """

    def at_points(self, basis: Basis, densities: Array, points: Points, bounds: Array) -> Array:
        """The field as ``[point, density, component]``. Leaf k of the targets holds those from ``bounds[k]`` on."""
