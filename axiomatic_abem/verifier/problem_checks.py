"""The verdicts on the laws of ``Problem`` and ``DiscreteSpace``, from a few small meshes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ..adaptive.paths import listed
from ..adaptive.setup import Setup
from ..axioms import problem_laws
from .growth import INCONCLUSIVE, REFUTED, SUPPORTED
from .moves import Move
from .report import Result
from .states import State

_STEPS, _SMALL = 6, 300


def check(setup: Setup, moves: Sequence[Move]) -> list[Result]:
    """A law's constant is its largest relative defect."""
    defects: dict[str, list[float]] = defaultdict(list)
    breaches: dict[str, str] = {}
    states, supply = [State(setup, setup.mesh)], cycle(moves)
    while len(states) < 3 or (len(states) <= _STEPS and len(states[-1].mesh) < _SMALL):
        move = next(supply)
        marked = move._replace(share=0.4).some_of(np.arange(len(states[-1].mesh)))
        states.append(states[-1].after([move.marking(marked, setup.refinement)])[0])
        for name, defect, allowed, detail in problem_laws.defects(setup, [state.solution for state in states[-3:]]):
            defects[name].append(defect)
            if not defect <= allowed and name not in breaches:
                breaches[name] = f"{problem_laws.BREACHES[name]}{detail}; after marking {listed(states[-1].path)}"
    return [_result(name, defects[name], breaches) for name in problem_laws.names(setup)]


def _result(name: str, defects: list[float], breaches: dict[str, str]) -> Result:
    if not defects:
        reason = "it rests on a broken law" if breaches else "the problem offers no `apply_form` to test it with"
        return Result(name, INCONCLUSIVE, math.nan, reason)
    if name in breaches:
        return Result(name, REFUTED, max(defects), breaches[name], len(defects))
    return Result(name, SUPPORTED, max(defects), "it holds to the solver's accuracy", len(defects))
