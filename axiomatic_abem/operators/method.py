"""The choice between dense and compressed operators."""

import numpy as np
from attrs import frozen

from .._types import Array, for_both_parts
from ..meshes.affine import AffineMesh
from ..meshes.cells import SQUARE
from .compressed import Compressed
from .entries import applied_directly
from .forms import KernelForm
from .memory import available_bytes

SOLVERS = ("auto", "dense", "compressed")
_CROSSOVER = {2: 2500, 3: 5000}  # Elements, from which compression is faster.
_STRETCHED = 30  # From this aspect ratio on, most of the matrix lies in the near field.


@frozen
class Method:
    solver: str = "auto"
    accuracy: float | None = None

    def compresses(self, form: KernelForm) -> bool:
        mesh = form.mesh
        if mesh._cell == SQUARE and form.test.degree:
            return self.solver == "compressed"
        if self.solver != "auto":
            return self.solver == "compressed"
        size = max(len(mesh), *form.shape) if mesh.dimension == 2 else max(len(mesh), form.shape[0] / 1.5)
        if size < _CROSSOVER[mesh.dimension]:
            return False
        is_stretched = np.median(mesh.radii**2 / mesh.measures) > _STRETCHED / 4 and mesh.dimension == 3
        return not is_stretched or 8 * form.shape[0] * form.shape[1] > min(available_bytes() / 3, 4e9)

    def sums_fast(self, mesh: AffineMesh, targets: int, degree: int) -> bool:
        if mesh._cell == SQUARE and degree:
            return False
        if self.solver != "auto":
            return self.solver == "compressed" and targets > 0
        return len(mesh) > 500 and targets > (20_000 if mesh.dimension == 2 else 60_000)

    def applied(self, form: KernelForm, vectors: Array, transposed: bool = False) -> Array:
        """The form's matrix times a vector or columns, once."""
        if not self.compresses(form):
            return for_both_parts(lambda part: applied_directly(form, part, transposed), vectors)
        operator = Compressed(form, self.accuracy)
        return (operator.T if transposed else operator) @ vectors
