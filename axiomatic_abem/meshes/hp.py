"""The refinement of rectangles and triangles in size and in degree."""

from typing import TypeVar, cast

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from .._util.checks import element_indices, require_choice, require_integer
from .._util.types import Array
from ..protocols import Refined
from .anisotropic import AnisotropicBisection, halved_with_closure
from .newest_vertex import NewestVertexBisection
from .rectangles import HIGHEST_DEGREE, RectangleMesh
from .refining import marked_mask
from .triangles import HIGHEST_ON_TRIANGLES, TriangleMesh

M = TypeVar("M", RectangleMesh, TriangleMesh)


@frozen
class HpRefinement:
    """Halve rectangles or raise their degrees, along each axis separately.

    A hint is a row of four flags, as :class:`ThreeFold` gives them: halve the first axis, halve the second, raise the
    degree along the first, raise it along the second. With other hints or none it is :class:`AnisotropicBisection`.
    A rectangle that has to be halved for its neighbours' sake keeps its degrees.

    A triangle has no axes. Either flag of a kind splits all its sides, or raises its degree, to 6 at most.

    Args:
        lower_degrees: Sons take one degree less along a halved axis. It saves unknowns, but spaces are not nested.
        max_degree: No degree is raised beyond it.
    """

    lower_degrees: bool = False
    max_degree: int = 10

    def __attrs_post_init__(self) -> None:
        require_choice(self.lower_degrees, "lower_degrees", (False, True))
        if require_integer(self.max_degree, "max_degree", 1) > HIGHEST_DEGREE - 2:
            raise ValueError(f"max_degree must be at most {HIGHEST_DEGREE - 2}, not {self.max_degree}")

    def refine(self, mesh: M, marked: ArrayLike, hints: Array | None = None) -> Refined[M]:
        if isinstance(mesh, TriangleMesh):
            return cast(Refined, self._of_triangles(mesh, marked, hints))
        marked_mask(self, mesh, RectangleMesh, marked)
        if (flags := _flags(len(mesh), marked, hints)) is None:
            flags, refined = np.zeros((len(mesh), 4), bool), AnisotropicBisection().refine(mesh, marked, hints)
        else:
            refined = halved_with_closure(mesh, flags[:, :2])
        flags[refined.changed] = False
        is_raised = flags[:, 2:] & (mesh.degrees < self.max_degree)
        degrees = (mesh.degrees + is_raised)[refined.parents]
        if self.lower_degrees:
            degrees = np.maximum(degrees - (refined.mesh.sides < 0.75 * mesh.sides[refined.parents]), 1)
        changed = np.union1d(refined.changed, np.flatnonzero(is_raised.any(axis=1)))
        return Refined(refined.mesh.with_degrees(degrees), refined.parents, changed)

    def _of_triangles(self, mesh: TriangleMesh, marked: ArrayLike, hints: Array | None) -> Refined[TriangleMesh]:
        is_split, is_raised = marked_mask(self, mesh, TriangleMesh, marked), np.zeros(len(mesh), bool)
        if (flags := _flags(len(mesh), marked, hints)) is not None:
            is_split, is_raised = flags[:, 0] | flags[:, 1], flags[:, 2] | flags[:, 3]
        refined = NewestVertexBisection(3).refine(mesh, np.flatnonzero(is_split))
        is_changed = np.bincount(refined.parents) > 1
        # The estimator needs one degree more.
        is_raised &= ~is_changed & (mesh.degrees < min(self.max_degree, HIGHEST_ON_TRIANGLES - 1))
        degrees = np.maximum(mesh.degrees + is_raised - self.lower_degrees * is_changed, 1)[refined.parents]
        return Refined(refined.mesh.with_degrees(degrees), refined.parents, np.flatnonzero(is_changed | is_raised))

    def random_hints(self, count: int, rng: np.random.Generator) -> Array:
        choices = np.array([(1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (1, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)], bool)
        return choices[rng.integers(len(choices), size=count)]


def _flags(count: int, marked: ArrayLike, hints: Array | None) -> Array | None:
    """A row for each of so many elements, if the hints are flags."""
    if hints is None or np.shape(hints)[1:] != (4,):
        return None
    flags, elements = np.zeros((count, 4), bool), element_indices(marked, "marked", count)
    if len(hints) != len(elements) or not np.isin(hints, (0, 1)).all():
        raise ValueError(f"hints must hold four flags, 0 or 1, for each of {len(elements)} marked elements")
    flags[elements] = hints
    return flags
