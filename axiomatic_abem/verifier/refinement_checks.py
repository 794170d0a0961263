"""The verdicts on the laws of ``Refinement``, from sequences of meshes. Nothing is solved."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, cycle, repeat

import numpy as np

from .._util.checks import first
from ..adaptive.marking import listed
from ..adaptive.setup import Setup
from ..axioms import refinement_laws
from ..axioms.refinement_laws import CLOSURE, MARKED, OVERLAY, PARTITION, SHAPES
from ..protocols import Marked, Mesh, Refined, WithOverlay
from ..protocols.offering import offers
from .ladders import smallest_size
from .results import REFUTED, SUPPORTED, Result, bounded
from .targets import FEATURES, Move, Target, targets_in
from .trends import Series

_STEPS, _LARGE = 36, 20_000  # A sequence ends after this many steps or elements.
_NEIGHBOURS = 4  # How many are refined singly, for the overlay.
_ABOVE_ROUNDING = 1000  # Times the size at which ladders end. The partition is judged by rounded centroids.
_SPREAD = ("scattered", "random")
_HOLDS = "it holds in every refinement step"


def check(setup: Setup, moves: Sequence[Move]) -> list[Result]:
    shapes, closure, breaches, ends, count = {}, {}, dict[str, str](), [], 0
    supply = cycle(moves)
    points = [target for target in targets_in(setup.mesh, moves[0].seed) if not target.is_extra]
    sequences = [(target.name, _sequence(setup, target, supply)) for target in [*points, *map(Target, _SPREAD)]]
    # A missing closure shows where refinement stays at one inner vertex, which a random descent soon leaves.
    sequences.append(("inner vertex", _sequence(setup, points[-1], repeat(moves[0]), is_steady=True)))
    for name, sequence in sequences:
        path: list[Marked] = []
        meshes, ratios = [setup.mesh], []
        for marked, refined in sequence:
            path.append(marked)
            for law, breach in refinement_laws.breaches(meshes[-1], marked, refined):
                breaches.setdefault(law, f"{breach}; after marking {listed(tuple(path))}")
            meshes.append(refined.mesh)
            ratios.append((len(refined.mesh) - len(setup.mesh)) / sum(len(step.elements) for step in path))
        steps, count = np.arange(1, len(meshes)), count + len(path)
        shapes[name] = Series(steps, np.array([refinement_laws.irregularity(mesh) for mesh in meshes[1:]]))
        closure[name] = Series(steps, np.array(ratios))
        ends.append(meshes[min(4, len(meshes) - 1)])
    results = [
        Result(law, REFUTED if law in breaches else SUPPORTED, math.nan, breaches.get(law, _HOLDS), count)
        for law in (PARTITION, MARKED)
    ]
    results += [bounded(SHAPES, shapes), bounded(CLOSURE, closure)]
    if OVERLAY not in refinement_laws.names(setup):
        return results
    return [*results, _overlay(setup, [*ends, *_single_steps(setup)])]


def _single_steps(setup: Setup) -> list[Mesh]:
    """Meshes in which one of several neighbours is refined. The overlay estimate is sharpest for pairs of these."""
    patch = setup.mesh.adjacency[[0]].nonzero()[1][:_NEIGHBOURS]
    return [setup.refine(setup.mesh, Marked(np.array([element]))).mesh for element in patch]


def _sequence(
    setup: Setup, target: Target, supply: Iterator[Move], is_steady: bool = False
) -> Iterator[tuple[Marked, Refined]]:
    mesh, candidates, name = setup.mesh, target.first_candidates(setup.mesh), target.name
    smallest = _ABOVE_ROUNDING * smallest_size(mesh)
    for _ in range(_STEPS):
        move, everything = next(supply), np.arange(len(mesh))
        if name == "random":
            elements = move._replace(share=0.15).some_of(everything)
        else:
            focus = target.steady_focus if is_steady else target.focus
            elements = focus(mesh, everything if name == "scattered" else candidates, move)
        marked = Marked(elements) if name in FEATURES or is_steady else move.marking(elements, setup.refinement)
        refined = setup.refine(mesh, marked)
        yield marked, refined
        mesh, candidates = refined.mesh, np.flatnonzero(np.isin(refined.parents, elements))
        limit = max(_LARGE, 50 * len(setup.mesh)) / (10 if name == "random" else 1)
        if len(mesh) > limit or mesh.sizes.min() < smallest or not len(candidates):
            return


def _overlay(setup: Setup, meshes: list[Mesh]) -> Result:
    rule = setup.refinement
    assert offers(rule, WithOverlay)
    counts = np.array([(len(a), len(b), len(rule.overlay(a, b))) for a, b in combinations(meshes, 2)])
    ratios = counts[:, 2] / (counts[:, 0] + counts[:, 1] - len(setup.mesh))
    if (bad := first((ratios > 1) | (counts[:, 2] < counts[:, :2].max(axis=1)))) is not None:
        reason = "two meshes of {} and {} elements have an overlay of {} elements".format(*counts[bad])
        return Result(OVERLAY, REFUTED, float(ratios.max()), reason, len(ratios))
    return Result(
        OVERLAY,
        SUPPORTED,
        float(ratios.max()),
        "the overlay of two refinements A, B of M has at most #A + #B - #M elements",
        len(ratios),
    )
