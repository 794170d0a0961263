"""Ladders on which a sound estimator's ratios are constant: one datum at every scale, and at every amplitude."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ..._util.types import Array
from ...axioms.samples import Change
from ...protocols import Marked, Mesh
from ..ladders import TRIAL_BUDGET, Ladder, Rung, smallest_size
from ..states import State, patch_around
from ..targets import Move, Target
from ..thresholds import FEWEST_RUNGS
from ..trends import Sampling
from .families import hidden_from
from .trials import BaseMesh, ShapeData, Trial, as_error

_DEPTH = 20  # Halvings. What the rest of the geometry adds to a ratio at least halves with each.
_NEEDED_DEPTH = 10  # To get so far, a ladder may grow as large as a trial refinement.
SMALLEST_FOR_DATA = 1e-9  # Relative to the coordinates. An estimator that evaluates data by them keeps 7 digits.
_MOST_EXTRA_ELEMENTS = 600  # That reaches the smallest size at the corner of a screen or of a box.
STEPS_PER_HALVING = 3  # At most; a refinement that takes more, as one that raises degrees, gives a shorter ladder.
_PIECES = 8  # An element in so many pieces shows most of the error.
_ALIKE = 1e-4  # Surroundings that agree this well are the same up to rounding.
AMPLITUDE_LADDERS = {"larger data": 1, "smaller data": -1}
_BITS_PER_RUNG = 6  # The amplitude changes by so many doublings.


class Level(NamedTuple):
    """One mesh on the way toward a point, with its element there."""

    state: State
    focus: int

    @property
    def size(self) -> float:
        return float(self.state.mesh.sizes[self.focus])


def ladders_toward(start: State, target: Target, move: Move, hints: Array | None, max_elements: int) -> list[Ladder]:
    """The simplest datum that the mesh cannot resolve, on the finest element of ever more graded meshes.

    Nothing cancels against a large solution, so similar meshes give equal ratios. If the data is approximated,
    the oscillation of that datum dominates the estimator, so the first shape makes a second ladder.
    """
    levels, sampling = graded_levels(start, target, move, hints, max_elements)
    rungs: dict[str, list[Rung]] = {}
    for depth, level in levels:
        for kind, samples in _samples_on(level):
            rungs.setdefault(kind, []).append(_rung(depth, samples))
    name = target.name if hints is None else f"{target.name} with the hint {hints[0].astype(float).tolist()}"
    return [Ladder(f"{name}, {kind}", found, sampling) for kind, found in rungs.items()]


def graded_levels(
    start: State, target: Target, move: Move, hints: Array | None, max_elements: int
) -> tuple[list[tuple[float, Level]], Sampling]:
    """A few meshes with their depths, and whether they are alike around the finest element."""
    levels = list(_within_limits(_descent(start, target, move, hints), max_elements))
    chosen, sampling = _similar(levels)
    return [(math.log2(levels[0].size / level.size), level) for level in chosen], sampling


def amplitude_ladders(start: State, element: int) -> list[Ladder]:
    """Both sides of an axiom must scale alike with the data."""
    ladders = []
    for name, sign in AMPLITUDE_LADDERS.items():
        base, rungs = BaseMesh(start), []
        trials = _trials(base, element)
        for bits in _BITS_PER_RUNG * np.arange(1, FEWEST_RUNGS + 1):
            datum = ShapeData(2.0 ** (sign * bits) * base.shape(element, 0).amplitudes)
            rungs.append(_rung(float(bits), base.measure(datum, trials)))
        ladders.append(Ladder(name, rungs, Sampling.AMPLITUDES))
    return ladders


def _trials(base: BaseMesh, element: int) -> list[Trial]:
    """One step keeps most elements, for (A1) and (A2). Several show the error, for (A3) and (A4)."""
    once, often = (base.splitting(np.array([element]), pieces) for pieces in (2, _PIECES))
    return [base.trial(once, estimates=True), base.trial(often, estimates=False)]


def _rung(depth: float, samples: Sequence[Change]) -> Rung:
    return Rung(depth, samples, [as_error(samples[-1])])


def _samples_on(level: Level) -> Iterator[tuple[str, list[Change]]]:
    base = BaseMesh(level.state)
    trials = _trials(base, level.focus)
    hidden = hidden_from(base.solver, base, level.focus)
    samples = base.measure(hidden.datum, trials) if hidden else []
    if samples and samples[-1].is_seen:
        yield "hidden data", samples
    if not (samples and samples[0].is_seen) or level.state.setup.approximates_data:
        yield "first shape", base.measure(base.shape(level.focus, 0), trials)


def deepest_level(start: State, target: Target, move: Move) -> Level:
    """The finest mesh toward the target, whatever the limit of the ladders is."""
    levels = _descent(start, target, move, None)
    return [*takewhile(lambda level: len(level.state.mesh) <= len(start.mesh) + _MOST_EXTRA_ELEMENTS, levels)][-1]


def _within_limits(levels: Iterator[Level], max_elements: int) -> Iterator[Level]:
    yield (top := next(levels))
    depth = 0.0
    for level in islice(levels, STEPS_PER_HALVING * _DEPTH - 1):
        limit = max_elements if depth > _NEEDED_DEPTH else TRIAL_BUDGET * max_elements
        if len(level.state.mesh) > limit or depth > _DEPTH:
            return
        yield level
        depth = math.log2(top.size / level.size) + _ALIKE


def _descent(state: State, target: Target, move: Move, hints: Array | None) -> Iterator[Level]:
    candidates, smallest = target.first_candidates(state.mesh), smallest_size(state.mesh, SMALLEST_FOR_DATA)
    if target.point is None:
        candidates = target.focus(state.mesh, candidates, move)
    while True:
        focus = target.steady_focus(state.mesh, candidates, move)
        yield (level := Level(state, int(focus[0])))
        state, effect = state.after([Marked(focus, hints)])
        candidates = np.flatnonzero(effect.parents == focus[0])
        if level.size < smallest or len(candidates) < 2:
            return


def _similar(levels: Sequence[Level]) -> tuple[Sequence[Level], Sampling]:
    """Evenly spaced levels, as far apart as can be, and whether the mesh around the focus is the same on all."""
    widest = max(len(levels) // (FEWEST_RUNGS + 1), 1)
    # An even spacing comes first, since a step may mirror the mesh.
    for spacing in sorted(range(1, widest + 2), key=lambda spacing: (spacing % 2, -spacing)):
        chosen = _last_rungs(levels, spacing)
        surroundings = [_surroundings(level.state.mesh, level.focus) for level in chosen]
        if len(chosen) == FEWEST_RUNGS and all(_are_alike(one, surroundings[-1]) for one in surroundings):
            return chosen, Sampling.SELF_SIMILAR
    return _last_rungs(levels, widest), Sampling.GRADED


def _last_rungs(levels: Sequence[Level], spacing: int) -> Sequence[Level]:
    return levels[(len(levels) - 1) % spacing :: spacing][-FEWEST_RUNGS:]


def _surroundings(mesh: Mesh, focus: int) -> Array:
    """The sizes and distances of the elements in two layers, in units of the focus."""
    near = patch_around(mesh, focus, 2)
    distances = np.linalg.norm(mesh.centroids[near] - mesh.centroids[focus], axis=1)
    return np.sort([mesh.sizes[near], distances]) / mesh.sizes[focus]


def _are_alike(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=_ALIKE, atol=0)
