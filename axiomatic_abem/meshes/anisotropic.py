"""The refinement of rectangles."""

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import element_indices, real_array, require_number
from .._util.types import Array
from ..protocols import Refined
from .rectangles import SAME_LENGTH, RectangleMesh
from .refining import marked_mask

_SLACK = 4  # Neighbours may differ in inradius and in diameter by this factor more than in the initial mesh.


def _tau(value: float) -> float:
    return require_number(value, "tau", 0, 1, "[)")


@frozen
class AnisotropicBisection:
    """Halve marked rectangles along one axis or both, as their hints say; without hints, along both.

    A hint is a row of three squared indicators: of what halving the first axis alone would gain, of the second alone,
    and of what needs both. The third may be left out. Other rectangles are halved until no side is more than twice
    as long as a neighbour's along it, so that it has at most one hanging node, and until neighbours' inradii and
    diameters differ by at most four times their ratio in the initial mesh.

    Args:
        tau: One axis is halved alone if it holds at least the share 1 - tau of the row. With 0 none ever is.
    """

    tau: float = field(default=0.4, converter=_tau)

    def refine(self, mesh: RectangleMesh, marked: ArrayLike, hints: Array | None = None) -> Refined[RectangleMesh]:
        split = np.repeat(marked_mask(self, mesh, RectangleMesh, marked)[:, None], 2, axis=1)
        if hints is not None:
            elements = element_indices(marked, "marked", len(mesh))
            gains = _checked_hints(hints, len(elements))
            is_enough = (gains[:, :2] >= (1 - self.tau) * gains.sum(axis=1, keepdims=True)) & (self.tau > 0)
            split[elements] = ~(is_enough & (gains[:, :2] > gains[:, 1::-1]))[:, ::-1]
        return halved_with_closure(mesh, split)

    def random_hints(self, count: int, rng: np.random.Generator) -> Array:
        return np.eye(3)[rng.integers(3, size=count)]


def halved_with_closure(mesh: RectangleMesh, split: Array) -> Refined:
    """Halve along the axes of the mask, and then until the rules on neighbours hold."""
    parents = np.arange(len(mesh))
    while split.any():
        refined = mesh._halved(split)
        mesh, parents = refined.mesh, parents[refined.parents]
        split = _too_coarse(mesh)
    return Refined(mesh, parents)


def _too_coarse(mesh: RectangleMesh) -> Array:
    split, contacts = np.zeros((len(mesh), 2), bool), mesh._contacts
    too_long = mesh.sides[contacts.elements, contacts.directions] > (2 + SAME_LENGTH) * contacts.their_sides
    split[contacts.elements[too_long], contacts.directions[too_long]] = True
    if split.any():
        return split
    a, b = mesh.adjacency.nonzero()
    for sizes, limit, pick in zip(
        (mesh.inradii, mesh.radii), mesh._initial_ratios, (np.argmin, np.argmax), strict=True
    ):
        too_large = a[sizes[a] > (1 + SAME_LENGTH) * _SLACK * limit * sizes[b]]
        split[too_large, pick(mesh.sides[too_large], axis=1)] = True
    return split


def _checked_hints(hints: ArrayLike, count: int) -> Array:
    gains = real_array(hints, "hints")
    if gains.shape not in ((count, 2), (count, 3)) or not (np.isfinite(gains) & (gains >= 0)).all():
        raise ValueError(
            f"AnisotropicBisection needs as hints 2 or 3 finite, non-negative squared indicators for each of {count} "
            f"marked elements; these have shape {gains.shape}"
        )
    return gains
