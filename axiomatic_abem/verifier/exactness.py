"""Exactness: the estimate vanishes if the discrete solution is the exact one.

This is not an axiom, but it finds mistakes that the axioms allow. An estimator that takes the residual of -U or of 2 U
satisfies (A1) to (A4), because it never tends to zero, but it is not exact.
"""

import math

import numpy as np
from attrs import evolve

from .._util.checks import name_of
from ..adaptive.noise_floor import FLOOR
from ..adaptive.setup import Setup
from ..axioms.theorems import EXACTNESS
from ..protocols import Solution, WithDiscreteSolution
from ..protocols.offering import offers
from . import thresholds
from .balance import effectivity_of, small_state
from .ladders import Ladder
from .results import DOUBTED, INCONCLUSIVE, SUPPORTED, Result
from .states import State, distance_between, halved


def check(setup: Setup) -> Result:
    """The verdict. Its constant is the relative error that would normally give an estimate of the observed size."""
    if not offers(setup.problem, WithDiscreteSolution):
        return untested(f"{name_of(setup.problem)} has no method `with_discrete_solution`")
    try:
        return _judged(setup)
    except Exception as error:  # The verdicts for the given data stand, even if the user's code fails on other data.
        return untested(f"data whose exact solution is discrete raised {name_of(error)}: {error}")


def untested(cause: str) -> Result:
    return Result(EXACTNESS, INCONCLUSIVE, math.nan, f"not tested, since {cause}")


def by_given_data(result: Result, setup: Setup, adaptive: Ladder) -> Result:
    """If exactness is undecided, look for a wrong factor on the finest adaptive mesh. This can only raise a doubt."""
    if result.verdict != INCONCLUSIVE:
        return result
    solution = State(setup, setup.mesh).after(adaptive.rungs[-1].pairs[0].path)[0].solution
    try:
        factor = _vanishing_multiple(setup, solution, thresholds.BETTER_MULTIPLE)
    except Exception:  # An estimator need not take other functions than Galerkin solutions.
        return result
    if factor is None:
        return result
    reason = "on the finest adaptive mesh, a multiple of the solution has a far smaller estimate than the solution"
    return Result(EXACTNESS, DOUBTED, math.nan, reason, 1, factor=factor)


def _judged(setup: Setup) -> Result:
    state = small_state(setup)
    if (exact := setup.with_discrete_solution(state.mesh)) is None:
        return untested(f"{name_of(setup.problem)} knows no data whose exact solution lies in the discrete space")
    solution = exact.solve(state.mesh)
    norm, tolerance = math.sqrt(abs(solution.energy)), max(thresholds.EXACT_ESTIMATE, FLOOR * solution.accuracy)
    if tolerance > thresholds.TOO_INACCURATE:
        return untested(f"the solver's accuracy of {solution.accuracy:g} is too low")
    if not distance_between(exact, solution, exact.solve(halved(setup, state.mesh))) < tolerance * norm:
        return untested("the solution for the data of `with_discrete_solution` is zero, or changes under refinement")
    if not (effectivity := effectivity_of(setup, setup.offers_other_data)) > 0:
        return untested("the estimate or the error also vanishes for other data, so the estimate has no known scale")
    share = math.sqrt(_squared_estimate(exact, solution)) / (effectivity * norm)
    if share <= tolerance:
        return Result(EXACTNESS, SUPPORTED, share, "the estimate vanishes when the discrete solution is exact", 1)
    reason = f"for data whose discrete solution is exact, the estimate suggests a relative error of {share:.2g}"
    return Result(EXACTNESS, DOUBTED, share, reason, 1, factor=_vanishing_multiple(exact, solution, tolerance / share))


def _vanishing_multiple(setup: Setup, solution: Solution, share: float) -> complex | None:
    """The number c for which the estimate of c U is below this share of those of U and of zero, if there is one.

    The square of a residual's norm is a |c|^2 + b Re c + b' Im c + d, whose minimum is the candidate.
    """

    def squared(factor: complex) -> float:
        return _squared_estimate(setup, _multiple(solution, factor))

    at_zero, at_one, at_minus_one = squared(0), squared(1), squared(-1)
    if not (curvature := (at_one + at_minus_one) / 2 - at_zero) > 0:
        return None
    best: complex = (at_minus_one - at_one) / (4 * curvature)
    if np.iscomplexobj(solution.coefficients):
        best += 1j * (squared(-1j) - squared(1j)) / (4 * curvature)
    return best if squared(best) < share**2 * min(at_one, at_zero) else None


def _multiple(solution: Solution, factor: complex) -> Solution:
    coefficients = factor * solution.coefficients
    if hasattr(solution, "with_coefficients"):
        return solution.with_coefficients(coefficients)
    return evolve(solution, coefficients=coefficients, energy=abs(factor) ** 2 * solution.energy)


def _squared_estimate(setup: Setup, solution: Solution) -> float:
    """The squared estimate without the oscillation."""
    return float(setup.indicators(solution, np.zeros(len(solution.mesh))).sum())
