"""The choice between dense and compressed operators."""

import math

from attrs import frozen

from .._util.types import Array, matrix_product
from ..compression.matrices import accuracy_on
from ..compression.skeletons.far_field import why_too_large
from ..integration.integrators import integrator_for
from ..kernels.base import Kernel
from ..meshes.affine import AffineMesh
from ..meshes.cells import SQUARE
from .boundary_operators import Operator
from .cache import is_kept
from .compressed import Compressed
from .dense import shared_matrix
from .entries import applied_directly

SOLVERS = ("auto", "dense", "compressed")
_CROSSOVER = {2: 1500, 3: 3500}  # Elements, from which compression is faster.
_FEWEST_TRIANGLES = 1000  # With fewer, most pairs are in the near field, whatever the number of unknowns.
_MANY_SOURCES, _MANY_TARGETS = 500, {2: 8000, 3: 40_000}  # From so many of both, fields at points are compressed.
_MOST_KEPT = 2**26  # Entries. A larger matrix is not stored for the sake of a product, which needs no memory.


@frozen
class Method:
    """The user's choice of a solver and its accuracy, and what follows from it for each operator."""

    solver: str = "auto"
    accuracy: float | None = None

    def compresses(self, operator: Operator) -> bool:
        mesh, degree = operator.mesh, max(basis.degree for basis in operator.integrals[0].bases)
        if self.solver != "auto":
            return self.solver == "compressed"
        if mesh.dimension == 3 and degree > 1 and len(mesh) < _FEWEST_TRIANGLES:
            return False
        size = max(len(mesh), *operator.shape) if mesh.dimension == 2 else max(len(mesh), operator.shape[0] / 1.5)
        return size >= _CROSSOVER[mesh.dimension] and _can_compress(operator.kernel, mesh, degree)

    def sums_fast(self, kernel: Kernel, mesh: AffineMesh, targets: int, degree: int) -> bool:
        if self.solver == "auto":
            is_wanted = len(mesh) > _MANY_SOURCES and targets > _MANY_TARGETS[mesh.dimension]
        else:
            is_wanted = self.solver == "compressed" and targets > 0
        return is_wanted and _can_compress(kernel, mesh, degree)

    def accuracy_of_sums(self, kernel: Kernel, mesh: AffineMesh) -> float:
        """On a mesh that is solved densely, a residual must be as accurate as that solution claims to be."""
        wanted = accuracy_on(mesh, kernel, self.accuracy)
        is_dense = self.solver == "auto" and len(mesh) < _CROSSOVER[mesh.dimension]
        return min(wanted, integrator_for(kernel, mesh).accuracy) if is_dense else wanted

    def applied(self, operator: Operator, vectors: Array, is_transposed: bool = False) -> Array:
        """The operator's matrix times a vector or columns."""
        if self.compresses(operator):
            return Compressed(operator, self.accuracy).product(vectors, is_transposed=is_transposed)
        if is_kept(operator, if_asked_for=math.prod(operator.shape) <= _MOST_KEPT):
            return matrix_product(shared_matrix(operator).T if is_transposed else shared_matrix(operator), vectors)
        return applied_directly(operator, vectors, is_transposed)


def _can_compress(kernel: Kernel, mesh: AffineMesh, degree: int) -> bool:
    return not ((mesh._cell == SQUARE and degree) or why_too_large(kernel, mesh))
