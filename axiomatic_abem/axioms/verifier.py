"""The verifier's entry point."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

from attrs import evolve

from .._checks import name_of, require_integer
from .._workers import gather
from ..adaptive.setup import Setup
from ..protocols import Estimator, Mesh, Problem, Refinement
from . import discrete_reliability, judging, problem_laws, reduction, refinement_laws, stability, theorems, worst_cases
from .growth import INCONCLUSIVE, REFUTED, verdict_on
from .ladders import MOVES_A_LADDER, climb, ladder_names
from .moves import Move, draw_moves
from .report import Report, Result
from .runs import THETAS, run
from .samples import balanced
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
    limit = (
        max(500, 8 * len(mesh)) if max_elements is None else require_integer(max_elements, "max_elements", len(mesh))
    )
    moves = draw_moves(MOVES_A_LADDER * len(ladder_names(mesh)), seed)
    subject = f"{name_of(estimator)} for {name_of(problem)} with {name_of(refinement)}, from {len(mesh)} element"
    subject += "s" * (len(mesh) > 1)

    (laws,) = gather([partial(_laws, setup, moves)], None, "laws")
    if broken := [law.name for law in laws if law.verdict == REFUTED and law.name in problem_laws.names(setup)]:
        reason = f"not tested, since the law '{broken[0]}' is broken"
        rest = [Result(name, INCONCLUSIVE, math.nan, reason) for name in check_names(setup, thorough)[len(laws) :]]
        return Report({result.name: result for result in [*laws, *rest]}, subject, seed, ())

    evidence, runs = _collect(gather([partial(balanced, setup)], None, "weights")[0], moves, limit, thorough, executor)

    def judge() -> list[Result]:
        searched = _with_worst_cases(evidence, seed) if thorough else evidence
        results = list(judging.axioms(searched, runs))
        return [*results, *_supremum(evidence, executor), *theorems.check(evidence, runs)] if thorough else results

    results = [*laws, *gather([judge], None, "verdicts")[0]]
    return Report({result.name: result for result in results}, subject, seed, tuple(_notes(evidence)))


def check_names(setup: Setup, thorough: bool) -> list[str]:
    """The checks of a report, in its order."""
    axioms = ["A1", stability.ELEMENTWISE.name, "A2", "A3", "A4", *["A5", "A6"] * setup.approximates_data]
    further = [*[worst_cases.SUPREMUM] * worst_cases.offers_supremum(setup), *theorems.NAMES]
    return [*problem_laws.names(setup), *refinement_laws.names(setup), *axioms, *further * thorough]


def _collect(
    setup: Setup, moves: Sequence[Move], limit: int, thorough: bool, executor: Executor | None
) -> tuple[Evidence, list[Any]]:
    names = ladder_names(setup.mesh)
    thetas = (*THETAS, 1) if thorough else THETAS if setup.approximates_data else ()
    tasks: list[Callable[[], Any]] = [
        partial(climb, setup, n, moves[k :: len(names)], limit) for k, n in enumerate(names)
    ]
    tasks += [partial(run, setup, theta, limit, thorough) for theta in thetas]
    done = gather(tasks, executor, "ladders")
    return Evidence(setup, done[: len(names)]), done[len(names) :]


def _laws(setup: Setup, moves: Sequence[Move]) -> list[Result]:
    return [*problem_laws.check(setup, moves), *refinement_laws.check(setup, moves)]


def _with_worst_cases(evidence: Evidence, seed: int) -> Evidence:
    contract = evidence.setup.contract
    inequalities = [
        stability.inequality(contract),
        reduction.inequality(contract, contract.q_red or reduction.FACTORS[1]),
        discrete_reliability.inequality(contract),
    ]
    return evolve(evidence, searched=[p for one in inequalities for p in worst_cases.searched(evidence, one, seed)])


def _supremum(evidence: Evidence, executor: Executor | None) -> Iterator[Result]:
    if worst_cases.offers_supremum(evidence.setup):
        tasks = [partial(worst_cases.suprema, evidence.setup, ladder) for ladder in evidence.ladders]
        series = dict(
            zip([ladder.name for ladder in evidence.ladders], gather(tasks, executor, "ladders"), strict=True)
        )
        ratios = [ratio for one in series.values() for ratio in one.ratios.tolist()]
        verdict, reason, _ = verdict_on(series)
        reason = f"over the whole discrete space, {reason}"
        yield Result(worst_cases.SUPREMUM, verdict, max(ratios, default=math.nan), reason, len(ratios), ladders=series)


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
