"""The refinement of curves."""

from attrs import frozen
from numpy.typing import ArrayLike

from .._util.types import Array
from ..protocols import Refined
from .curves import CurveMesh
from .refining import marked_mask, overlay


@frozen
class Bisection:
    """Extended 1D bisection: halve the marked segments, and any neighbour that would become too long beside them.

    The ratio of neighbours' lengths stays within twice that of the initial mesh; on a curved mesh that holds before
    the map. Sons take their father's place, in the direction of the curve.
    """

    def refine(self, mesh: CurveMesh, marked: ArrayLike, hints: Array | None = None) -> Refined[CurveMesh]:
        is_marked = marked_mask(self, mesh, CurveMesh, marked)
        return mesh._split(is_marked)

    def overlay(self, a: CurveMesh, b: CurveMesh) -> CurveMesh:
        """The coarsest common refinement of two refinements of one mesh."""
        return overlay(a, b, lambda mesh, marked: self.refine(mesh, marked).mesh)
