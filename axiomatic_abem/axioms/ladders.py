"""Ladders: sequences of ever finer meshes, with several trial refinements on each rung."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np
from attrs import frozen

from .._types import Array
from ..adaptive.marking import Doerfler
from ..adaptive.setup import Setup
from ..protocols import Marked, Mesh
from .moves import Move
from .samples import Error, Pair, Path, State, halved, measure_error, measure_pair, reference_beyond

MOST_RUNGS = 20
MOVES_A_LADDER = 60
_FEATURES = {"corner": 0, "edge point": 1, "inner point": 2}
_SMALLEST = 2e-13  # Relative to the coordinates: foreign meshes keep theirs in plain doubles.
_REFERENCE_BUDGET = 8  # A reference solution may have this many times the elements of a rung.


@frozen(eq=False)
class Rung:
    depth: float  # How often the ladder has halved the size of an element, or doubled the unknowns.
    pairs: list[Pair]
    errors: list[Error]


@frozen(eq=False)
class Ladder:
    name: str
    rungs: list[Rung]


def ladder_names(mesh: Mesh) -> list[str]:
    """The costly ones come first, for an executor's sake."""
    points = ["random point", "random point 2"]
    if hasattr(mesh, "features"):
        points = [name for name in _FEATURES if name != "edge point" or mesh.centroids.shape[1] > 2]
    return ["uniform", "adaptive", "random", "largest indicator", *points]


def climb(setup: Setup, name: str, moves: Sequence[Move], max_elements: int) -> Ladder:
    """Take all samples of one ladder. This is the unit of work that an executor gets."""
    supply = cycle(moves)
    rungs: list[Rung] = []
    unmeasured: list[tuple[State, Rung]] = []
    start, lost = State(setup, setup.mesh), 0
    knows_errors = not math.isnan(setup.error(start.measured))
    smallest = _SMALLEST * max(abs(setup.mesh.centroids).max(), setup.mesh.sizes.max())
    for state, focus in islice(_rungs(start, name, supply, max_elements), MOST_RUNGS):
        size = state.mesh.sizes[focus[0]]
        if not rungs:
            first_size, first_count = size, max(state.solution.space.dimension, 1)
        depth = math.log2(max(first_size / size, state.solution.space.dimension / first_count))
        rungs.append(Rung(depth, [measure_pair(state, steps) for steps in _trials(state, focus, supply)], []))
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


def _rungs(state: State, name: str, supply: Iterator[Move], max_elements: int) -> Iterator[tuple[State, Array]]:
    """The ladder's states, each with the element where it is finest."""
    if name not in ("uniform", "adaptive", "random"):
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
    """Refine one element, then one of its sons, and so on."""
    candidates, last_size = np.arange(len(state.mesh)), math.inf
    for step in range(4 * MOST_RUNGS):
        if len(state.mesh) > max_elements:
            return
        if name == "largest indicator":
            focus = candidates[state.indicators[candidates].argmax(0, keepdims=True)]
        else:
            if name in _FEATURES:
                misfit = abs(state.mesh.features[candidates] - _FEATURES[name])  # type: ignore[attr-defined]
                candidates = candidates[misfit == misfit.min()]
            focus = next(supply).one_of(candidates)
        if state.mesh.sizes[focus[0]] < 0.36 * last_size or step < 2:
            last_size = state.mesh.sizes[focus[0]]
            yield state, focus
        state, effect = state.after([Marked(focus)])
        candidates = np.flatnonzero(effect.parents == focus[0])


def _trials(state: State, focus: Array, supply: Iterator[Move]) -> Iterator[Path]:
    everything, refinement = np.arange(len(state.mesh)), state.setup.refinement
    yield (Marked(focus),)
    if len(everything) > 1:
        one, some = next(supply), next(supply)
        yield (one.marking(one.one_of(everything), refinement),)
        yield (some.marking(some.some_of(everything), refinement),)
        yield (Marked((state.indicators / state.mesh.sizes).argmin(0, keepdims=True)),)
        yield (Marked(everything),)
    steps, move = [], next(supply)
    for _ in range(3):
        steps.append(move.marking(focus, refinement))
        state, effect = state.after(steps[-1:])
        focus = np.flatnonzero(np.isin(effect.parents, focus))
    yield tuple(steps)


def _measure_against_reference(rungs: list[tuple[State, Rung]], budget: int) -> None:
    """One reference serves the whole ladder: the last affordable rung, refined uniformly twice."""
    if not rungs:
        return
    first = rungs[0][0]
    growth = (len(halved(first.setup, first.mesh)) / len(first.mesh)) ** 2
    affordable = [(state, rung) for state, rung in rungs if growth * len(state.mesh) <= budget]
    if affordable:
        last = affordable[-1][0]
        reference = reference_beyond(last)
        for state, rung in affordable:
            rung.errors.append(measure_error(state, last.path[len(state.path) :], reference))
