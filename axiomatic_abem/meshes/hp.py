"""The refinement of rectangles in size and in degree."""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from .._checks import element_indices, require_choice, require_integer
from .._types import Array
from ..protocols import Refined
from .anisotropic import AnisotropicBisection, closed
from .rectangles import HIGHEST_DEGREE, RectangleMesh
from .refining import marked_mask


@frozen
class HpRefinement:
    """Halve rectangles or raise their degrees, along each axis apart.

    A hint is a row of four flags, as :class:`ThreeFold` gives them: halve the first axis, halve the second, raise the
    degree along the first, raise it along the second. With other hints or none it is :class:`AnisotropicBisection`.
    A rectangle that has to be halved for its neighbours' sake keeps its degrees.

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

    def refine(self, mesh: RectangleMesh, marked: ArrayLike, hints: Array | None = None) -> Refined[RectangleMesh]:
        flags = np.zeros((len(marked_mask(self, mesh, RectangleMesh, marked)), 4), bool)
        if hints is not None and np.shape(hints)[1:] == (4,):
            elements = element_indices(marked, "marked", len(mesh))
            if len(hints) != len(elements) or not np.isin(hints, (0, 1)).all():
                raise ValueError(f"hints must hold four flags, 0 or 1, for each of {len(elements)} marked elements")
            flags[elements] = hints
            refined = closed(mesh, flags[:, :2])
        else:
            refined = AnisotropicBisection().refine(mesh, marked, hints)
        flags[refined.changed] = False
        is_raised = flags[:, 2:] & (mesh.degrees < self.max_degree)
        degrees = (mesh.degrees + is_raised)[refined.parents]
        if self.lower_degrees:
            degrees = np.maximum(degrees - (refined.mesh.sides < 0.75 * mesh.sides[refined.parents]), 1)
        changed = np.union1d(refined.changed, np.flatnonzero(is_raised.any(axis=1)))
        return Refined(refined.mesh.with_degrees(degrees), refined.parents, changed)

    def random_hints(self, count: int, rng: np.random.Generator) -> Array:
        choices = np.array([(1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (1, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)], bool)
        return choices[rng.integers(len(choices), size=count)]
