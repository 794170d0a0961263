"""The verdicts on the laws of ``Problem`` and ``DiscreteSpace``, from a few small meshes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ..adaptive.marking import listed
from ..adaptive.setup import Setup
from ..axioms import problem_laws
from ..protocols import WithForm
from ..protocols.offering import offers
from .results import INCONCLUSIVE, NOT_APPLICABLE, REFUTED, SUPPORTED, Result, verdict_of
from .states import State
from .targets import Move
from .trends import Sampling, Trend, series_of, trend_of

_STEPS, _SMALL = 6, 300  # Refinement ends after this many steps or elements, since the checks use dense matrices.
_MEASURED = (problem_laws.PROLONGATION, problem_laws.DISTANCE, problem_laws.ORTHOGONALITY)
_QUADRATURE_ERROR = 0.01  # A smaller relative defect in these laws may be an error of quadrature.


def check(setup: Setup, moves: Sequence[Move]) -> list[Result]:
    """The verdict on each law. Its constant is the largest relative defect."""
    defects: dict[str, list[float]] = defaultdict(list)
    breaches: dict[str, str] = {}
    states, supply = [State(setup, setup.mesh)], cycle(moves)
    while len(states) < 3 or (len(states) <= _STEPS and len(states[-1].mesh) < _SMALL):
        move = next(supply)
        marked = move._replace(share=0.4).some_of(np.arange(len(states[-1].mesh)))
        states.append(states[-1].after([move.marking(marked, setup.refinement)])[0])
        for name, defect, allowed, detail in problem_laws.defects(setup, [state.solution for state in states[-3:]]):
            defects[name].append(float(defect))
            if not defect <= allowed and name not in breaches:
                detail += _on_accuracy(defect) if name in _MEASURED else ""
                breaches[name] = f"{problem_laws.BREACHES[name]}{detail}; after marking {listed(states[-1].path)}"
    return [_result(setup, name, defects[name], breaches) for name in problem_laws.names(setup)]


def _on_accuracy(defect: float) -> str:
    if not defect < _QUADRATURE_ERROR:
        return ""
    return f"; the relative defect is only {defect:.0e}, so if it is your quadrature error, declare it as `accuracy`"


def _result(setup: Setup, name: str, defects: list[float], breaches: dict[str, str]) -> Result:
    if trait := problem_laws.exemption(setup, name):
        return Result(name, NOT_APPLICABLE, math.nan, f"the problem declares Traits({trait}=False)")
    if not defects:
        lacking = "apply_norm" if name == problem_laws.INF_SUP and offers(setup.problem, WithForm) else "apply_form"
        cause = "it depends on a check that failed" if breaches else f"the problem has no method `{lacking}`"
        return Result(name, INCONCLUSIVE, math.nan, f"not tested, since {cause}")
    if name in breaches:
        return Result(name, REFUTED, max(defects), breaches[name], len(defects))
    if name == problem_laws.INF_SUP:
        trend = trend_of(series_of(list(enumerate(defects))), Sampling.SMALL_MESHES)
        behaviour = "stays bounded" if trend == Trend.LEVEL else "grows"
        reason = f"the form's norm divided by its inf-sup constant {behaviour} on small meshes"
        return Result(name, verdict_of([trend]), max(defects), reason, len(defects))
    if name == problem_laws.MONOTONICITY:
        return Result(
            name, SUPPORTED, math.nan, "the operator is strictly monotone on random pairs of functions", len(defects)
        )
    return Result(name, SUPPORTED, max(defects), "it holds to the solver's accuracy", len(defects))
