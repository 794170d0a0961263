"""Strategies for refinements of a given mesh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from hypothesis import strategies

from .._util.checks import require_integer
from .._util.types import Array
from ..adaptive.setup import Setup
from ..protocols import Estimator, Marked, Mesh, Problem, Refined, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from ..verifier.data.scales import SMALLEST_FOR_DATA, STEPS_PER_HALVING
from ..verifier.ladders import smallest_size
from ..verifier.states import State, patch_around
from ..verifier.targets import Move, Target, draw_moves
from .pair import Origin, Pair

_ADDED_ELEMENTS = 300  # Enough to grade a surface toward a corner through 13 halvings.
_ANYWHERE, _NEARBY = "anywhere", "beside the last refinement"
_MOST_MARKED = 4  # In a scattered set, on average.


def marked_sets(mesh: Mesh) -> "strategies.SearchStrategy[Array]":
    """Non-empty sets of elements, as sorted indices."""
    return strategies.sets(strategies.integers(0, len(mesh) - 1), min_size=1).map(
        lambda chosen: np.array(sorted(chosen))
    )


def refinements(
    mesh: MeshT, refinement: Refinement[MeshT]
) -> "strategies.SearchStrategy[tuple[Marked, Refined[MeshT]]]":
    """A marked set, with hints if the refinement takes any, and what it makes of the mesh."""

    def refine(elements: Array, seed: int) -> tuple[Marked, Refined]:
        marked = draw_moves(1, seed)[0].marking(elements, refinement)
        return marked, refinement.refine(mesh, elements, **({} if marked.hints is None else {"hints": marked.hints}))

    return strategies.builds(refine, marked_sets(mesh), strategies.integers(0, 2**16))


def meshes(mesh: MeshT, refinement: Refinement[MeshT], max_steps: int = 6) -> "strategies.SearchStrategy[MeshT]":
    """The mesh after up to ``max_steps`` refinements. :func:`pairs` goes far deeper."""

    def refined(draw: strategies.DrawFn) -> MeshT:
        current = mesh
        for _ in range(draw(strategies.integers(0, max_steps))):
            current = draw(refinements(current, refinement))[1].mesh
        return current

    return strategies.composite(refined)()


def pairs(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    *,
    max_elements: int | None = None,
) -> "strategies.SearchStrategy[Pair[SolutionT]]":
    """A random refinement of the mesh and a further one, as a :class:`Pair`. Most are graded toward some points.

    They shrink to the mesh itself with its first element refined. Nothing is solved until the test asks for it.

    Args:
        max_elements: Of the coarse mesh; by default 300 more than ``mesh`` has.
    """
    origin = Origin(Setup(problem, mesh, estimator, refinement))
    limit = len(mesh) + _ADDED_ELEMENTS if max_elements is None else max_elements
    require_integer(limit, "max_elements", len(mesh))

    @strategies.composite
    def drawn_pairs(draw: strategies.DrawFn) -> Pair:
        walk = _Walk(origin, origin.state, 0)
        for plan in [draw(_FIRST_PLANS), *draw(strategies.lists(_SHORT_PLANS, max_size=3))]:
            walk = plan.followed(walk, limit)
        return Pair._from(origin, walk.state, draw(_SHORT_PLANS).followed(walk, None).state)

    return drawn_pairs()


class _Walk(NamedTuple):
    """A mesh, and the element where it was last refined."""

    origin: Origin
    state: State
    element: int

    def refined(self, elements: Array, move: Move, limit: int | None) -> tuple[State, Array] | None:
        """The next mesh and the sons of the first element; None if that mesh is too large or too fine."""
        setup = self.origin.setup
        state, effect = self.origin.refined(self.state, move.marking(elements, setup.refinement))
        is_too_fine = state.mesh.sizes.min() < smallest_size(setup.mesh, SMALLEST_FOR_DATA)
        if limit is not None and (len(state.mesh) > limit or is_too_fine):
            return None
        return state, np.flatnonzero(effect.parents == elements[0])


class _Descent(NamedTuple):
    """Refine one element, then one of its sons, and so on."""

    halvings: int  # How often the element's size is halved; 0 means a single step.
    toward: str  # A kind of point, or `_NEARBY`.
    start: int
    seed: int

    def followed(self, walk: _Walk, limit: int | None) -> _Walk:
        mesh, target = walk.state.mesh, Target(self.toward)
        moves = draw_moves(STEPS_PER_HALVING * self.halvings + 1, self.seed)
        is_allowed = patch_around(mesh, walk.element) | (self.toward != _NEARBY)
        candidates = target.fitting(mesh, np.flatnonzero(is_allowed))
        walk = walk._replace(element=candidates[self.start % len(candidates)])
        last_size = 1.01 * mesh.sizes[walk.element] / 2**self.halvings
        for move in moves:
            if (found := walk.refined(np.array([walk.element]), move, limit)) is None:
                break
            state, sons = found
            is_steady = self.toward != _ANYWHERE  # One direction for all steps leads to a vertex.
            son = target.steady_focus(state.mesh, sons, moves[0]) if is_steady else move.one_of(sons)
            walk = _Walk(walk.origin, state, int(son[0]))
            if state.mesh.sizes[walk.element] < last_size:
                break
        return walk


class _Scattering(NamedTuple):
    """Refine a random share of all elements, so many times."""

    share: float
    seed: int
    times: int

    def followed(self, walk: _Walk, limit: int | None) -> _Walk:
        for move in draw_moves(self.times, self.seed):
            count = len(walk.state.mesh)
            move = move._replace(share=min(self.share, _MOST_MARKED / count))
            if found := walk.refined(move.some_of(np.arange(count)), move, limit):
                walk = _Walk(walk.origin, found[0], int(found[1][0]))
        return walk


# Every choice of a plan is one from a list, since older versions of Hypothesis count a free integer as a longer choice.
_SEEDS = range(256)


def _descents(halvings: Sequence[int], *towards: str) -> "strategies.SearchStrategy[_Descent]":
    return strategies.builds(_Descent, *map(strategies.sampled_from, (halvings, towards, _SEEDS, _SEEDS)))


def _scatterings(times: Sequence[int]) -> "strategies.SearchStrategy[_Scattering]":
    return strategies.builds(_Scattering, *map(strategies.sampled_from, ([0.2, 0.5, 1.0], _SEEDS, times)))


# Halvings. Most go toward a corner, which costs the fewest elements. The first two let a deep failure shrink.
_DEEP = [3, 5, *sorted(3 * [13, 15, 16, 18, 20, 30])]
# Hypothesis shrinks toward fewer choices, and then toward the first. So no later kind of plan may take fewer than the
# first, which is a step beside the last one: that keeps its place while the mesh gets smaller.
_SHORT_PLANS = _descents([0], _NEARBY, _ANYWHERE) | _descents([0, 1, 2], _NEARBY, _ANYWHERE) | _scatterings([1, 1, 2])
_FIRST_PLANS = (
    _scatterings(range(13))  # Descents alone give a mesh of one element few different refinements.
    | _descents(range(10), _ANYWHERE, _ANYWHERE, "edge point", "corner")
    | _descents(_DEEP, "corner", "corner", "corner", _ANYWHERE)
)
