"""The verifier's entry point."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import evolve, frozen

from .._util.checks import require_integer
from .._util.workers import gather, reproducibly
from ..adaptive.setup import Setup
from ..axioms import problem_laws, refinement_laws, stability, theorems
from ..axioms.samples import Run
from ..protocols import Estimator, Mesh, Problem, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from . import exactness, judging, problem_checks, refinement_checks, solver_checks, theorem_checks, worst_cases
from .balance import balanced, balanced_for_other_data
from .data.judging import with_all_data
from .data.probes import Findings, merged, probes
from .evidence import Evidence
from .ladders import ADAPTIVE, MOVES_PER_LADDER, TRIAL_BUDGET, Ladder, ladder_targets, sampled_ladder
from .notes import notes_on, subject_of
from .report import Report
from .results import INCONCLUSIVE, REFUTED, Result
from .runs import THETAS, run
from .states import State, with_at_least
from .targets import Move, Target, draw_moves

T = TypeVar("T")

_FEWEST_ELEMENTS = 4  # On fewer, the space may be empty or the solution zero by symmetry.
_LONG_RUN = 200  # Elements. The sums of (A6) still grow along shorter runs, or without Pythagoras: those are extended.
_EXTREME_ENERGY = 1e250  # It leaves room for the squares of noise floors and of indicators on tiny elements.


def verify(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    seed: int = 0,
    executor: Executor | None = None,
    *,
    max_elements: int | None = None,
    thorough: bool = False,
    all_data: bool = True,
    inexact: float | None = None,
) -> Report:
    """Test the axioms of adaptivity on sequences of ever finer refinements of ``mesh``.

    It first checks what the theory assumes of the problem and the refinement, such as nested spaces and mesh closure.
    It also tests exactness and efficiency, which reveal a wrong sign or factor in a residual: see ``Report.doubts``.

    Args:
        seed: The same seed gives the same report.
        executor: Any ``concurrent.futures.Executor``, to work in parallel. It does not change the report.
        max_elements: Where the sequences end: by default at 500 elements, or 8 times the initial mesh if that is more.
            One mesh for constructed data, which is graded toward a corner, may always have 600 more than ``mesh``.
        thorough: Also search for worst cases, and test the theorems on adaptive runs.
        all_data: Also construct other data: worst cases for (A1) to (A4), if the problem has ``with_data``, and data
            whose exact solution lies in the discrete space, for the test of exactness.
        inexact: Also test the solver's contraction, and runs that stop it as ``adapt`` does with this value.
            For a problem with ``iterates`` of your own it is 0.1 by default.

    >>> import axiomatic_abem as abem
    >>> report = abem.verify(*abem.catalog.load("slit").setup, max_elements=40)
    >>> report["A4"].all_data.verdict, report.refuted
    ('supported', [])
    """
    setup = Setup(problem, mesh, estimator, refinement).examined()
    return report_for(plan_for(setup, seed, max_elements, thorough, all_data, inexact), executor)


@frozen(eq=False, kw_only=True)
class Plan:
    """What a verification does."""

    setup: Setup
    targets: Sequence[Target]
    moves: Sequence[Move]
    seed: int
    limit: int
    thorough: bool
    all_data: bool
    tests_exactness: bool
    inexact: float | None


def plan_for(
    setup: Setup,
    seed: int = 0,
    max_elements: int | None = None,
    thorough: bool = False,
    all_data: bool = True,
    inexact: float | None = None,
) -> Plan:
    targets = ladder_targets(setup.mesh, seed := require_integer(seed, "seed", 0))
    return Plan(
        setup=setup,
        targets=targets,
        moves=draw_moves(MOVES_PER_LADDER * len(targets), seed),
        seed=seed,
        limit=ladder_limit(setup.mesh, max_elements),
        thorough=thorough,
        all_data=all_data and setup.offers_other_data,
        tests_exactness=all_data,
        inexact=solver_checks.ratio_for(setup, inexact),
    )


def report_for(plan: Plan, executor: Executor | None) -> Report:
    setup = plan.setup
    with reproducibly():
        _require_moderate_size(setup)
        laws = [*problem_checks.check(setup, plan.moves), *refinement_checks.check(setup, plan.moves)]
        if broken := [law.name for law in laws if law.verdict == REFUTED and law.name in problem_laws.names(setup)]:
            found = _untested(plan, laws, broken[0])
        else:
            found = _axioms(plan, laws, executor)
    results, sanity_checks = ({r.name: r for r in part} for part in ([*laws, *found.results], found.sanity_checks))
    return Report(results, subject_of(setup), plan.seed, tuple(found.notes), sanity_checks=sanity_checks)


def ladder_limit(mesh: Mesh, max_elements: int | None) -> int:
    return max(500, 8 * len(mesh)) if max_elements is None else require_integer(max_elements, "max_elements", len(mesh))


def check_names(setup: Setup, thorough: bool, inexact: float | None = None) -> list[str]:
    """The checks of a report, in its order."""
    names = [*problem_laws.names(setup), *refinement_laws.names(setup)]
    names += ["A1", stability.ELEMENTWISE.name, "A2", "A3", "A4"]
    if setup.approximates_data:
        names += ["A5", "A6"]
    if judging.lacks_pythagoras(setup):
        names.append(theorems.QUASI_ORTHOGONALITY)
    if thorough and worst_cases.offers_supremum(setup):
        names.append(stability.SUPREMUM)
    if thorough:
        names += theorem_checks.NAMES
    if solver_checks.ratio_for(setup, inexact):
        names += solver_checks.NAMES
    return list(dict.fromkeys(names))


def _require_moderate_size(setup: Setup) -> None:
    """The axioms compare squares, which must neither overflow nor lose digits to underflow."""
    state = with_at_least(State(setup, setup.mesh), _FEWEST_ELEMENTS)
    with np.errstate(over="ignore", invalid="ignore"):
        size = float(abs(state.solution.coefficients).max(initial=0))
    energy = abs(state.solution.energy)
    if size and not 1 / _EXTREME_ENERGY < energy < _EXTREME_ENERGY:
        raise ValueError(
            f"the data is too {'small' if energy < 1 else 'large'} to be verified: the solution's energy is "
            f"{energy:.3g}, outside {1 / _EXTREME_ENERGY:g} to {_EXTREME_ENERGY:g}; scale the data toward 1"
        )


class _Outcome(NamedTuple):
    """All of a report but the laws."""

    results: Sequence[Result]
    sanity_checks: Sequence[Result]
    notes: Sequence[str] = ()


def _untested(plan: Plan, laws: Sequence[Result], broken: str) -> _Outcome:
    def untested(name: str) -> Result:
        result = Result(name, INCONCLUSIVE, math.nan, f"not tested, since the check '{broken}' failed")
        return evolve(result, all_data=result) if plan.all_data and name in ("A1", "A2", "A3", "A4") else result

    names = check_names(plan.setup, plan.thorough, plan.inexact)[len(laws) :]
    return _Outcome([*map(untested, names)], [*map(untested, theorems.SANITY_CHECKS)])


def _axioms(plan: Plan, laws: Sequence[Result], executor: Executor | None) -> _Outcome:
    given, others = balanced(plan.setup), balanced_for_other_data(plan.setup) if plan.all_data else None
    tasks: list[Callable[[], Ladder | Run | Findings | Result]] = [*_tasks(plan, given)]
    tasks += probes(others, plan.moves, plan.seed, plan.limit) if others else []
    tasks.append(
        partial(exactness.check, plan.setup)
        if plan.tests_exactness
        else partial(exactness.untested, "it needs constructed data, which all_data=False turns off")
    )
    done = gather(tasks, executor, "mesh sequences")
    evidence, runs = Evidence(given, _all_of(Ladder, done)), _all_of(Run, done)

    searched = worst_cases.with_worst_cases(evidence, plan.seed) if plan.thorough else evidence
    results = list(judging.axioms(searched, runs))
    if others:
        results = list(with_all_data(results, given.weight, others, merged(_all_of(Findings, done))))
    if plan.thorough and worst_cases.offers_supremum(given):
        results.append(worst_cases.supremum(evidence, executor))
    if plan.thorough:
        results += theorem_checks.check(evidence, runs, plan.limit, executor)
    if plan.inexact:
        results.append(solver_checks.contraction(given, plan.targets, plan.moves, plan.limit, plan.seed, executor))
        results.append(solver_checks.full_convergence(given, plan.inexact, plan.limit, executor))
    adaptive = next(ladder for ladder in evidence.ladders if ladder.name == ADAPTIVE)
    sanity_checks = [exactness.by_given_data(_all_of(Result, done)[0], given, adaptive), judging.efficiency(evidence)]
    return _Outcome(results, sanity_checks, list(notes_on(evidence, laws, others)))


def _tasks(plan: Plan, setup: Setup) -> Iterator[Callable[[], Ladder | Run]]:
    """The ladders and runs for the given data."""
    for k, target in enumerate(plan.targets):
        yield partial(sampled_ladder, setup, target, plan.moves[k :: len(plan.targets)], plan.limit)
    needs_runs = setup.approximates_data or judging.lacks_pythagoras(setup)
    limit = plan.limit if plan.limit >= _LONG_RUN and not judging.lacks_pythagoras(setup) else TRIAL_BUDGET * plan.limit
    for theta in (*THETAS, 1) if plan.thorough else THETAS if needs_runs else ():
        yield partial(run, setup, theta, limit, with_errors=plan.thorough, with_fine_errors=plan.thorough)


def _all_of(kind: type[T], things: Sequence[object]) -> list[T]:
    return [thing for thing in things if isinstance(thing, kind)]
