"""Ladders: sequences of ever finer meshes, with several trial refinements on each rung."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from attrs import frozen

from .._types import Array
from ..adaptive.marking import Doerfler, with_hints
from ..adaptive.paths import Path
from ..adaptive.setup import Setup
from ..axioms.samples import Error, Pair
from ..protocols import Marked, Mesh
from .moves import Move
from .states import State, halved, measure_error, measure_pair, reference_beyond, with_layers

MOST_RUNGS = 20
MOVES_A_LADDER = 23
FEATURES = {"corner": 0, "edge point": 1, "inner point": 2}
_SPREAD = ("uniform", "adaptive", "random")
SMALLEST = 2e-13  # Relative to the coordinates: foreign meshes keep theirs in plain doubles.
_REFERENCE_BUDGET = 8  # A reference solution may have this many times the elements of a rung.


@frozen(eq=False)
class Rung:
    depth: float  # How often the ladder has halved the size of an element, or doubled the unknowns.
    pairs: list[Pair]
    errors: list[Error]
    at_focus: int  # On a graded ladder, the first so many pairs refine where the mesh is finest.


@frozen(eq=False)
class Ladder:
    name: str
    rungs: list[Rung]


def points_of(mesh: Mesh) -> list[str]:
    """The kinds of point that ladders are graded to."""
    if not hasattr(mesh, "features"):
        return ["random point", "random point 2"]
    return [name for name in FEATURES if name != "edge point" or mesh.centroids.shape[1] > 2]


def ladder_names(mesh: Mesh) -> list[str]:
    return [*_SPREAD, "largest indicator", *points_of(mesh)]


def focus_among(mesh: Any, candidates: Array, name: str, move: Move) -> Array:
    """A random one of the candidates that come nearest to the named kind of point."""
    if name in FEATURES:
        misfit = abs(mesh.features[candidates] - FEATURES[name])
        candidates = candidates[misfit == misfit.min()]
    return move.one_of(candidates)


def climb(setup: Setup, name: str, moves: Sequence[Move], max_elements: int) -> Ladder:
    """Take all samples of one ladder. This is the unit of work that an executor gets."""
    supply = cycle(moves)
    rungs: list[Rung] = []
    unmeasured: list[tuple[State, Rung]] = []
    start, lost = State(setup, setup.mesh), 0
    knows_errors = not math.isnan(setup.error(start.measured))
    smallest = SMALLEST * max(abs(setup.mesh.centroids).max(), setup.mesh.sizes.max())
    for state, focus in islice(states_of(start, name, supply, max_elements), MOST_RUNGS):
        size = state.mesh.sizes[focus[0]]
        if not rungs:
            first_size, first_count = size, max(state.solution.space.dimension, 1)
        depth = math.log2(max(first_size / size, state.solution.space.dimension / first_count))
        local = list(_local_trials(state, focus, supply))
        pairs = [measure_pair(state, steps) for steps in [*local, *_global_trials(state, supply, 3 * max_elements)]]
        rungs.append(Rung(depth, pairs, [], 0 if name in _SPREAD else len(local)))
        if not knows_errors:
            unmeasured.append((state, rungs[-1]))
        elif not math.isnan(setup.error(state.measured)):
            rungs[-1].errors.append(measure_error(state))
        at_focus = rungs[-1].pairs[0]
        lost = lost + 1 if at_focus.change <= at_focus.floor and depth > 8 else 0
        if lost == 2 or size < smallest:
            break
    _measure_against_reference(unmeasured, _REFERENCE_BUDGET * max_elements)
    return Ladder(name, rungs)


def states_of(state: State, name: str, supply: Iterator[Move], max_elements: int) -> Iterator[tuple[State, Array]]:
    """The ladder's states, each with the element where it is finest."""
    if name not in _SPREAD:
        yield from _graded(state, name, supply, max_elements)
        return
    while len(state.mesh) <= max_elements:
        yield state, state.mesh.sizes.argmin(0, keepdims=True)
        count = len(state.mesh)
        for _ in range(4):
            state = state.after([_marked(state, name, next(supply))])[0]
            if len(state.mesh) > 1.3 * count:
                break


def _marked(state: State, name: str, move: Move) -> Marked:
    everything = np.arange(len(state.mesh))
    if name == "random":
        return move.marking(move._replace(share=0.3).some_of(everything), state.setup.refinement)
    if name == "uniform" or not state.indicators.any():
        return Marked(everything)
    return Doerfler().mark(state.indicators, state.setup.hints(state.solution))


def _graded(state: State, name: str, supply: Iterator[Move], max_elements: int) -> Iterator[tuple[State, Array]]:
    """Refine one element, then one of its sons, and so on. Two of these ladders follow the estimator's directions."""
    candidates, last_size = np.arange(len(state.mesh)), math.inf
    for step in range(4 * MOST_RUNGS):
        if len(state.mesh) > max_elements:
            return
        if name == "largest indicator":
            focus = candidates[state.indicators[candidates].argmax(0, keepdims=True)]
        else:
            focus = focus_among(state.mesh, candidates, name, next(supply))
        if state.mesh.sizes[focus[0]] < 0.36 * last_size or step < 2:
            last_size = state.mesh.sizes[focus[0]]
            yield state, focus
        stretches = name in ("largest indicator", "edge point") and hasattr(state.setup.estimator, "hints")
        state, effect = state.after([with_hints(focus, state.setup.hints(state.solution) if stretches else None)])
        candidates = np.flatnonzero(effect.parents == focus[0])


def _local_trials(state: State, focus: Array, supply: Iterator[Move]) -> Iterator[Path]:
    """The finest element; the nearby one with the least error for its size; the finest, several times."""
    yield (Marked(focus),)
    nearby = with_layers(state.mesh, np.arange(len(state.mesh)) == focus[0], 1)
    nearby[focus] = False
    if nearby.any():
        densities = np.where(nearby, state.indicators / state.mesh.sizes, np.inf)
        yield (Marked(densities.argmin(0, keepdims=True)),)
    steps, move = list[Marked](), next(supply)
    while len(steps) < 3 and len(focus) <= 4:
        steps.append(move.marking(focus, state.setup.refinement))
        state, effect = state.after(steps[-1:])
        focus = np.flatnonzero(np.isin(effect.parents, focus))
    yield tuple(steps)


def _global_trials(state: State, supply: Iterator[Move], max_elements: int) -> Iterator[Path]:
    """A random element; a random set; the element with the least error for its size; all."""
    everything, refinement = np.arange(len(state.mesh)), state.setup.refinement
    if len(everything) > 1:
        one, some = next(supply), next(supply)
        yield (one.marking(one.one_of(everything), refinement),)
        yield (Marked((state.indicators / state.mesh.sizes).argmin(0, keepdims=True)),)
        for steps in [(some.marking(some.some_of(everything), refinement),), (Marked(everything),)]:
            if 4 * len(everything) <= max_elements or len(state.after(steps)[0].mesh) <= max_elements:
                yield steps


def _measure_against_reference(rungs: list[tuple[State, Rung]], budget: int) -> None:
    """One reference serves the whole ladder: the last affordable rung, refined uniformly twice."""
    if not rungs:
        return
    first = rungs[0][0]
    growth = (len(halved(first.setup, first.mesh)) / len(first.mesh)) ** 2
    affordable = [(state, rung) for state, rung in rungs if growth * len(state.mesh) <= budget]
    if affordable:
        last = affordable[-1][0]
        reference = reference_beyond(last.setup, last.mesh)
        for state, rung in affordable:
            rung.errors.append(measure_error(state, last.path[len(state.path) :], reference))
