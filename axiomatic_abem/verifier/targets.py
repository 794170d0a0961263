"""Where ladders refine: the points that they are graded toward, and random choices drawn before any mesh is known."""

from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from .._util.types import Array
from ..protocols import Marked, Mesh, Refinement, WithFeatures, WithLandmarks, WithRandomHints
from ..protocols.offering import offers

_SHARES = (0.05, 0.15, 0.3, 0.6)  # Of the elements, in a random marked set.
FEATURES = {"corner": 0, "edge point": 1, "inner point": 2}
ENDS = {"first element": 0, "last element": -1}  # Where an index that is off by one shows.
_MOST_CORNERS = 8  # A cube's. A geometry with more gets a ladder for each kind of corner.
_TIE = 1e-3  # Scores that differ by less, relative to the elements' size, are equal, so that rounding never decides.


class Move(NamedTuple):
    """A random choice that applies to any mesh: one element by its relative position, and a random set with it."""

    place: float
    share: float
    seed: int

    def one_of(self, candidates: Array) -> Array:
        return np.asarray(candidates[[int(self.place * len(candidates))]])

    def some_of(self, candidates: Array) -> Array:
        chosen = np.random.default_rng(self.seed).random(len(candidates)) < self.share
        return np.union1d(self.one_of(candidates), candidates[chosen])

    def marking(self, elements: Array, refinement: Refinement) -> Marked:
        """The elements with random hints, if the refinement takes any."""
        if not offers(refinement, WithRandomHints):
            return Marked(elements)
        return Marked(elements, np.asarray(refinement.random_hints(len(elements), np.random.default_rng(self.seed))))


def draw_moves(count: int, seed: int) -> list[Move]:
    """``count`` random moves, which the seed determines."""
    rows = np.random.default_rng(seed).random((count, 3)).tolist()
    return [Move(place, _SHARES[int(share * len(_SHARES))], int(own * 2**32)) for place, share, own in rows]


@frozen(eq=False)
class Target:
    """What a ladder refines toward: a kind of point, given by its name, or one particular corner.

    Attributes:
        point: The coordinates of that corner.
        element: An element of the initial mesh that touches it.
        is_extra: True for every corner but the first. Its ladder is shorter, and tries only refinements near it.
    """

    name: str
    point: Array | None = None
    element: int | None = None
    is_extra: bool = False

    def first_candidates(self, mesh: Mesh) -> Array:
        return np.arange(len(mesh)) if self.element is None else np.array([self.element])

    def focus(self, mesh: Mesh, candidates: Array, move: Move) -> Array:
        """The candidate at the corner, or a random one of those that come nearest to this kind of point."""
        if self.point is not None:
            return _best(mesh, candidates, -np.linalg.norm(mesh.centroids[candidates] - self.point, axis=1))
        return move.one_of(self.fitting(mesh, candidates))

    def somewhere_on(self, mesh: Mesh, move: Move) -> int:
        """An element of this kind, on any refinement of the initial mesh."""
        return int(self.focus(mesh, np.arange(len(mesh)), move)[0])

    def steady_focus(self, mesh: Mesh, candidates: Array, move: Move) -> Array:
        """With one move for all steps, the choice depends on the sons' shapes alone. So the meshes repeat."""
        if self.point is not None:
            return self.focus(mesh, candidates, move)
        candidates = self.fitting(mesh, candidates)
        if len(candidates) == 1:
            return candidates
        direction = np.random.default_rng(move.seed).normal(size=mesh.centroids.shape[1])
        return _best(mesh, candidates, mesh.centroids[candidates] @ direction / np.linalg.norm(direction))

    def fitting(self, mesh: Mesh, candidates: Array) -> Array:
        """The candidates that come nearest to this kind of point."""
        if self.name in ENDS:
            return candidates[[ENDS[self.name]]]
        if self.name not in FEATURES or not offers(mesh, WithFeatures):
            return candidates
        misfits = abs(mesh.features[candidates] - FEATURES[self.name])
        return candidates[misfits == misfits.min()]


def _best(mesh: Mesh, candidates: Array, scores: Array) -> Array:
    return candidates[scores >= scores.max() - _TIE * mesh.sizes[candidates].min()][:1]


def targets_in(mesh: Mesh, seed: int) -> list[Target]:
    if not offers(mesh, WithFeatures):
        others = [Target("random point"), Target("random point 2")]
    else:
        others = [Target(name) for name in FEATURES if name != "edge point" or mesh.centroids.shape[1] > 2]
    corners = _corners(mesh, np.random.default_rng(seed))
    if not corners:
        return others
    extra = [evolve(corner, name=f"corner {k}", is_extra=True) for k, corner in enumerate(corners[1:], 2)]
    return [corners[0], *(target for target in others if target.name != "corner"), *extra]


def _corners(mesh: Mesh, rng: np.random.Generator) -> list[Target]:
    """The corners in random order: all of a small geometry, and one of each kind of a large one."""
    if not offers(mesh, WithLandmarks):
        return []
    points, elements, kinds = map(np.asarray, mesh.landmarks)
    chosen = rng.permutation(len(points))
    if len(chosen) > _MOST_CORNERS:
        chosen = chosen[np.sort(np.unique(kinds[chosen], return_index=True)[1])]
    return [Target("corner", points[k], int(elements[k])) for k in chosen]
