"""Ladders: sequences of ever finer meshes. On each mesh, called a rung, several trial refinements are sampled."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np
from attrs import frozen

from .._util.types import Array
from ..adaptive.marking import Doerfler, Path, with_hints
from ..adaptive.setup import Setup
from ..axioms.samples import Change, Error
from ..protocols import Marked, Mesh, WithHints
from ..protocols.offering import offers
from .states import State, halved, measure_error, measure_pairs, patch_around, reference_beyond
from .targets import Move, Target, targets_in
from .trends import Sampling

MOST_RUNGS = 20
MOVES_PER_LADDER = 23
SMALLEST = 2e-13  # Relative to the coordinates: foreign meshes keep theirs in plain doubles.
ADAPTIVE = "adaptive"
_UNGRADED = ("uniform", ADAPTIVE, "random")
_LARGEST = "largest indicator"
_EXTRA_RUNGS = 12  # Toward each corner but the first. That costs a quarter of a full ladder, and shows gross faults.
_REFERENCE_BUDGET = 8  # A reference solution may have this many times the elements of a rung.
TRIAL_BUDGET = 3  # A trial refinement may have this many times the elements of a rung.
_SIZE_STEP = 0.36  # A graded ladder has a rung whenever h has fallen by this factor: three bisections in 3D.
_COUNT_STEP = 1.3  # Any other ladder has one whenever the number of elements has grown by this factor.
_SYMMETRY_DEPTH = 8  # Down to this depth, an unchanged solution is due to symmetry, and not to rounding.


@frozen(eq=False)
class Rung:
    """The samples on one mesh of a ladder."""

    depth: float  # How often the ladder has halved the size of an element, or doubled the unknowns.
    pairs: Sequence[Change]
    errors: list[Error]
    at_focus: int = 0  # On a graded ladder, this many pairs come first and refine where the mesh is finest.


@frozen(eq=False)
class Ladder:
    """A sequence of rungs, along which a ratio's trend is judged."""

    name: str
    rungs: list[Rung]
    sampling: Sampling = Sampling.GIVEN_DATA


def ladder_targets(mesh: Mesh, seed: int) -> list[Target]:
    return [*map(Target, [*_UNGRADED, _LARGEST]), *targets_in(mesh, seed)]


def is_graded_toward_a_point(target: Target) -> bool:
    return target.name not in (*_UNGRADED, _LARGEST)


def smallest_size(initial: Mesh, share: float = SMALLEST) -> float:
    """The size at which ladders from this mesh end: a share of its coordinates."""
    return share * max(abs(initial.centroids).max(), initial.sizes.max())


def sampled_ladder(setup: Setup, target: Target, moves: Sequence[Move], max_elements: int) -> Ladder:
    """Take all samples of one ladder. This is the unit of work that an executor gets."""
    move_cycle = cycle(moves)
    rungs: list[Rung] = []
    unmeasured: list[tuple[State, Rung]] = []
    start, lost = State(setup, setup.mesh), 0
    knows_errors = not math.isnan(setup.error(start.measured))
    smallest = smallest_size(setup.mesh)
    states = states_of(start, target, move_cycle, max_elements)
    for state, focus in islice(states, _EXTRA_RUNGS if target.is_extra else MOST_RUNGS):
        size = state.mesh.sizes[focus[0]]
        if not rungs:
            first_size, first_count = size, max(state.solution.space.dimension, 1)
        depth = math.log2(max(first_size / size, state.solution.space.dimension / first_count))
        local = list(islice(_local_trials(state, focus, move_cycle), 2 if target.is_extra else None))
        spread = [] if target.is_extra else _global_trials(state, move_cycle, TRIAL_BUDGET * max_elements)
        pairs = measure_pairs(state, [*local, *spread])
        rungs.append(Rung(depth, pairs, [], 0 if target.name in _UNGRADED else len(local)))
        if not knows_errors:
            unmeasured.append((state, rungs[-1]))
        elif not math.isnan(setup.error(state.measured)):
            rungs[-1].errors.append(measure_error(state))
        at_focus = rungs[-1].pairs[0]
        lost = lost + 1 if not at_focus.is_seen and depth > _SYMMETRY_DEPTH else 0
        if lost == 2 or size < smallest:
            break
    if not target.is_extra:
        _measure_against_reference(unmeasured, _REFERENCE_BUDGET * max_elements)
    return Ladder(target.name, rungs)


def states_of(
    state: State, target: Target, move_cycle: Iterator[Move], max_elements: int
) -> Iterator[tuple[State, Array]]:
    """The ladder's states, each with the element where it is finest."""
    if target.name not in _UNGRADED:
        yield from _graded(state, target, move_cycle, max_elements)
        return
    while len(state.mesh) <= max_elements:
        yield state, state.mesh.sizes.argmin(0, keepdims=True)
        count = len(state.mesh)
        for _ in range(4):
            state = state.after([_marked(state, target.name, next(move_cycle))])[0]
            if len(state.mesh) > _COUNT_STEP * count:
                break


def _marked(state: State, name: str, move: Move) -> Marked:
    everything = np.arange(len(state.mesh))
    if name == "random":
        return move.marking(move._replace(share=0.3).some_of(everything), state.setup.refinement)
    if name == "uniform" or not state.indicators.any():
        return Marked(everything)
    return state.setup.mark(Doerfler(), state.solution, state.indicators)


def _graded(
    state: State, target: Target, move_cycle: Iterator[Move], max_elements: int
) -> Iterator[tuple[State, Array]]:
    """Refine one element, then one of its sons, and so on. Two of these ladders follow the estimator's directions."""
    candidates, last_size = target.first_candidates(state.mesh), math.inf
    for step in range(4 * MOST_RUNGS):
        if len(state.mesh) > max_elements:
            return
        if target.name == _LARGEST:
            focus = candidates[state.by_element[candidates].argmax(0, keepdims=True)]
        else:
            focus = target.focus(state.mesh, candidates, next(move_cycle))
        if state.mesh.sizes[focus[0]] < _SIZE_STEP * last_size or step < 2:
            last_size = state.mesh.sizes[focus[0]]
            yield state, focus
        stretches = target.name in (_LARGEST, "edge point") and offers(state.setup.estimator, WithHints)
        state, effect = state.after([with_hints(focus, state.setup.hints(state.solution) if stretches else None)])
        candidates = np.flatnonzero(effect.parents == focus[0])


def _local_trials(state: State, focus: Array, move_cycle: Iterator[Move]) -> Iterator[Path]:
    """Refinements of the finest element, of its neighbour with the least eta^2 / h, and of the finest repeatedly."""
    yield (Marked(focus),)
    nearby = patch_around(state.mesh, focus[0])
    nearby[focus] = False
    if nearby.any():
        densities = np.where(nearby, state.by_element / state.mesh.sizes, np.inf)
        yield (Marked(densities.argmin(0, keepdims=True)),)
    steps, move = list[Marked](), next(move_cycle)
    while len(steps) < 3 and len(focus) <= 4:
        steps.append(move.marking(focus, state.setup.refinement))
        state, effect = state.after(steps[-1:])
        focus = np.flatnonzero(np.isin(effect.parents, focus))
    yield tuple(steps)


def _global_trials(state: State, move_cycle: Iterator[Move], max_elements: int) -> Iterator[Path]:
    """Refinements of a random element, of the one with the least eta^2 / h, of a random set, and of all elements."""
    everything, refinement = np.arange(len(state.mesh)), state.setup.refinement
    if len(everything) > 1:
        one, some = next(move_cycle), next(move_cycle)
        yield (one.marking(one.one_of(everything), refinement),)
        yield (Marked((state.by_element / state.mesh.sizes).argmin(0, keepdims=True)),)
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
