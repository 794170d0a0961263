"""Strategies for refinements of a given mesh."""

import numpy as np
from hypothesis import strategies

from .._types import Array
from ..protocols import Marked, Mesh, Refined, Refinement
from ..protocols.geometry import MeshT
from ..verifier.moves import draw_moves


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
    """The mesh after up to ``max_steps`` refinements."""

    def refined(draw: strategies.DrawFn) -> MeshT:
        current = mesh
        for _ in range(draw(strategies.integers(0, max_steps))):
            current = draw(refinements(current, refinement))[1].mesh
        return current

    return strategies.composite(refined)()
