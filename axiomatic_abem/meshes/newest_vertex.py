"""The refinements of triangles: newest vertex bisection, and red-green-blue refinement.

Both have the closure estimate, but only the first has that of the overlay.
"""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from .._util.checks import require_choice
from .._util.types import Array
from ..protocols import Refined
from .affine import LOCAL_ROUNDING, NotNestedError
from .refining import marked_mask, overlay
from .triangles import TriangleMesh

_SPARE_STEPS = 6  # Bisections beyond the finest element of the other mesh. Two of them turn a diagonal.


@frozen
class NewestVertexBisection:
    """Split marked triangles, and as few others as keep the mesh conforming. Sons take their father's place.

    It ends for any initial reference edges, and makes at most four shapes from each initial triangle.

    Args:
        bisections: 1 splits a marked triangle's reference edge, and 3 all of its edges.
    """

    bisections: int = 1

    def __attrs_post_init__(self) -> None:
        require_choice(self.bisections, "bisections", (1, 3))

    def refine(self, mesh: TriangleMesh, marked: ArrayLike, hints: Array | None = None) -> Refined[TriangleMesh]:
        mask = marked_mask(self, mesh, TriangleMesh, marked)
        return mesh._split(mask, self.bisections, red=False)

    def overlay(self, a: TriangleMesh, b: TriangleMesh) -> TriangleMesh:
        """The coarsest common refinement of two refinements of one mesh."""
        return overlay(a, b, lambda mesh, marked: NewestVertexBisection().refine(mesh, marked).mesh)


@frozen
class RedGreenBlue:
    """A triangle whose sides are all split gets four similar sons (red), and any other is bisected once (green) or
    twice (blue). Marked triangles are red. A red son's reference edge is parallel to its father's."""

    def refine(self, mesh: TriangleMesh, marked: ArrayLike, hints: Array | None = None) -> Refined[TriangleMesh]:
        mask = marked_mask(self, mesh, TriangleMesh, marked)
        return mesh._split(mask)

    def overlay(self, a: TriangleMesh, b: TriangleMesh) -> TriangleMesh:
        """A conforming mesh that refines both. Green and red cuts cross, so it can have more elements than the two."""
        return min(_within(a, b), _within(b, a), key=len)


def _within(mesh: TriangleMesh, other: TriangleMesh) -> TriangleMesh:
    """Bisect the triangles that lie in no one triangle of the other mesh, until none is left."""
    for _ in range(other.generations.max() + _SPARE_STEPS):
        holders = other._flat._holders(mesh._flat._centres)
        corners = other._flat._charts.local_coordinates(holders[:, None], mesh._flat._points.at(mesh.corners))
        if not len(straddling := np.flatnonzero(other._cell.margin(corners).min(axis=1) < -LOCAL_ROUNDING)):
            return mesh
        mesh = NewestVertexBisection().refine(mesh, straddling).mesh
    raise NotNestedError("an overlay needs two refinements of the same initial mesh")
