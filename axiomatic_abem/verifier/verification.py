"""The verifier's entry point."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from .._checks import name_of, require_integer
from .._workers import gather, reproducibly
from ..adaptive.setup import Setup
from ..axioms import problem_laws, refinement_laws, stability
from ..protocols import Estimator, Mesh, Problem, Refinement
from . import judging, problem_checks, refinement_checks, theorem_checks, worst_cases
from .growth import INCONCLUSIVE, REFUTED
from .ladders import MOVES_A_LADDER, climb, ladder_targets
from .moves import Move, draw_moves
from .report import Report, Result
from .runs import THETAS, run
from .states import balanced
from .targets import Target
from .verdicts import Evidence


def verify(
    problem: Problem,
    mesh: Mesh,
    estimator: Estimator,
    refinement: Refinement,
    seed: int = 0,
    executor: Executor | None = None,
    *,
    max_elements: int | None = None,
    thorough: bool = False,
) -> Report:
    """Test the laws of the protocols, and then the axioms of adaptivity, on refinements of ``mesh``.

    Args:
        seed: The same seed gives the same report.
        executor: Any ``concurrent.futures.Executor``, to share out the ladders. It does not change the report.
        max_elements: Where ladders end: by default at 500 elements, or 8 times the initial mesh if that is more.
        thorough: Also search for worst cases, and test the theorems on adaptive runs.
    """
    setup, seed = Setup(problem, mesh, estimator, refinement), require_integer(seed, "seed", 0)
    limit, targets = ladder_limit(mesh, max_elements), ladder_targets(mesh, seed)
    moves = draw_moves(MOVES_A_LADDER * len(targets), seed)
    with reproducibly():
        results, notes = [*problem_checks.check(setup, moves), *refinement_checks.check(setup, moves)], list[str]()
        if broken := [law.name for law in results if law.verdict == REFUTED and law.name in problem_laws.names(setup)]:
            reason = f"not tested, since the law '{broken[0]}' is broken"
            untested = check_names(setup, thorough)[len(results) :]
            results += [Result(name, INCONCLUSIVE, math.nan, reason) for name in untested]
        else:
            evidence, runs = _collect(balanced(setup), targets, moves, limit, thorough, executor)
            results += judging.axioms(worst_cases.with_worst_cases(evidence, seed) if thorough else evidence, runs)
            if thorough and worst_cases.offers_supremum(setup):
                results.append(worst_cases.supremum(evidence, executor))
            if thorough:
                results += theorem_checks.check(evidence, runs)
            notes += _notes(evidence)
    return Report({result.name: result for result in results}, _subject(setup), seed, tuple(notes))


def ladder_limit(mesh: Mesh, max_elements: int | None) -> int:
    return max(500, 8 * len(mesh)) if max_elements is None else require_integer(max_elements, "max_elements", len(mesh))


def check_names(setup: Setup, thorough: bool) -> list[str]:
    """The checks of a report, in its order."""
    axioms = ["A1", stability.ELEMENTWISE.name, "A2", "A3", "A4", *["A5", "A6"] * setup.approximates_data]
    further = [*[stability.SUPREMUM] * worst_cases.offers_supremum(setup), *theorem_checks.NAMES]
    return [*problem_laws.names(setup), *refinement_laws.names(setup), *axioms, *further * thorough]


def _collect(
    setup: Setup,
    targets: Sequence[Target],
    moves: Sequence[Move],
    limit: int,
    thorough: bool,
    executor: Executor | None,
) -> tuple[Evidence, list[Any]]:
    thetas = (*THETAS, 1) if thorough else THETAS if setup.approximates_data else ()
    tasks: list[Callable[[], Any]] = [
        partial(climb, setup, target, moves[k :: len(targets)], limit) for k, target in enumerate(targets)
    ]
    tasks += [partial(run, setup, theta, limit, with_errors=thorough, with_fine_errors=thorough) for theta in thetas]
    done = gather(tasks, executor, "ladders")
    return Evidence(setup, done[: len(targets)]), done[len(targets) :]


def _subject(setup: Setup) -> str:
    start = f"from {len(setup.mesh)} element{'s' * (len(setup.mesh) > 1)}"
    return f"{name_of(setup.estimator)} for {name_of(setup.problem)} with {name_of(setup.refinement)}, {start}"


def _notes(evidence: Evidence) -> Iterator[str]:
    setup, contract = evidence.setup, evidence.setup.contract
    errors = [error for ladder in evidence.ladders for rung in ladder.rungs for error in rung.errors]
    if errors and errors[0].is_exact:
        yield "A3 uses the exact error, as the problem gives it from the exact energy or solution."
    elif errors:
        yield "A3 uses a reference solution, two uniform refinements beyond each ladder; it underestimates the error."
    layers = max(contract.layers, setup.oscillation_layers or 0)
    yield f"A4 takes as R the refined elements and {layers} layer{'s' * (layers != 1)} of neighbours."
    if setup.approximates_data:
        yield "The axioms are those with approximated data: the estimator includes the oscillation."
        if setup.weight != 1:
            yield f"To balance the two, the squared indicators are multiplied by {setup.weight:.3g}."
        if setup.oscillation_layers is not None:
            yield "In place of the difference of oscillations they take the oscillation summed over R."
    if contract.solutions == "fine":
        yield "Distances and errors are those of the solutions on the uniformly refined meshes."
    if contract.proven:
        yield f"The estimator's contract names as proven: {', '.join(contract.proven)}."
