"""The (h-h/2) estimator for stretched rectangles."""

from typing import ClassVar

from attrs import frozen

from .._types import Array
from ..meshes.rectangles import RectangleMesh
from ..problems.solution import BoundarySolution
from ..protocols import Contract
from .directions import HAAR
from .fitting import require_fit, require_mesh


@frozen
class AnisotropicHH2:
    """The inradius of T times the squared L2 distance on T of the fine solution from the constants.

    Its hints split each indicator by direction, for :class:`AnisotropicBisection`.
    """

    contract: ClassVar[Contract] = Contract(solutions="fine")

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        return self.hints(solution).sum(axis=1)

    def hints(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem, ("WeaklySingular",))
        mesh = require_mesh(self, solution.mesh, RectangleMesh)
        amplitudes = solution.fine.coefficients.reshape(-1, 4) @ HAAR.T / 4
        return (mesh.inradii * mesh.measures)[:, None] * amplitudes**2
