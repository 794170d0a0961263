"""The verifier's entry point."""

from collections.abc import Iterator

from attrs import evolve
from tqdm import tqdm

from .._checks import name_of, require_integer
from ..adaptive.setup import Setup
from ..protocols import Estimator, Mesh, Problem, Refinement
from . import discrete_reliability, reduction, reliability, stability
from .ladders import MOVES_A_LADDER, climb, ladder_names
from .moves import draw_moves
from .report import INCONCLUSIVE, REFUTED, SUPPORTED, Report, Result
from .verdicts import Evidence


def verify(
    problem: Problem,
    mesh: Mesh,
    estimator: Estimator,
    refinement: Refinement,
    seed: int = 0,
    *,
    max_elements: int | None = None,
) -> Report:
    """Test the axioms of adaptivity on refinements of ``mesh``.

    Args:
        seed: The same seed gives the same report.
        max_elements: Where ladders end: by default at 500 elements, or 8 times the initial mesh if that is more.
    """
    setup = Setup(problem, mesh, estimator, refinement)
    seed = require_integer(seed, "seed", 0)
    limit = (
        max(500, 8 * len(mesh)) if max_elements is None else require_integer(max_elements, "max_elements", len(mesh))
    )
    names = ladder_names(mesh)
    moves = draw_moves(MOVES_A_LADDER * len(names), seed)
    ladders = [
        climb(setup, name, moves[k :: len(names)], limit)
        for k, name in enumerate(tqdm(names, unit=" ladders", leave=False, disable=None))
    ]
    evidence = Evidence(setup, ladders)
    results = {result.name: result for result in _axioms(evidence)}
    subject = f"{name_of(estimator)} for {name_of(problem)} with {name_of(refinement)}, from {len(mesh)} elements"
    return Report(results, subject, seed, tuple(_notes(evidence)))


def _axioms(evidence: Evidence) -> Iterator[Result]:
    contract = evidence.setup.contract
    elementwise = evidence.judge(stability.ELEMENTWISE)
    yield _stability(evidence, elementwise)
    yield elementwise
    yield _reduction(evidence)
    yield evidence.judge(reliability.inequality(contract))
    yield evidence.judge(discrete_reliability.inequality(contract))


def _stability(evidence: Evidence, elementwise: Result) -> Result:
    """The paper's form decides. Its ratio is erratic, but cannot grow for ever below a level elementwise one."""
    contract = evidence.setup.contract
    result = evidence.judge(stability.inequality(contract))
    bounded = elementwise.verdict == SUPPORTED and (contract.stability is None or result.constant <= contract.stability)
    if result.verdict != SUPPORTED and bounded:
        reason = "the ratio stays below the elementwise one, which levels off"
        return evolve(result, verdict=SUPPORTED, reason=reason, counterexample=None)
    if result.verdict == SUPPORTED and elementwise.verdict == REFUTED:
        return evolve(result, reason=f"{result.reason}, but the stronger elementwise form is refuted")
    return result


def _reduction(evidence: Evidence) -> Result:
    """Some q_red must do: the first that is supported counts, and a refutation has to hit them all."""
    contract = evidence.setup.contract
    factors = reduction.FACTORS if contract.q_red is None else (contract.q_red,)
    results = {q: evidence.judge(reduction.inequality(contract, q), shrink=False) for q in factors}
    for verdict in (SUPPORTED, INCONCLUSIVE):
        for q_red, result in results.items():
            if result.verdict == verdict:
                return evolve(result, reason=f"with q_red = {q_red:g}, {result.reason}")
    result = evidence.judge(reduction.inequality(contract, factors[-1]))
    return evolve(result, reason=f"{'even ' * (len(factors) > 1)}with q_red = {factors[-1]:g}, {result.reason}")


def _notes(evidence: Evidence) -> Iterator[str]:
    contract = evidence.setup.contract
    errors = [error for ladder in evidence.ladders for rung in ladder.rungs for error in rung.errors]
    if errors and errors[0].is_exact:
        yield "A3 uses the exact error, as the problem gives it from the exact energy or solution."
    elif errors:
        yield "A3 uses a reference solution, two uniform refinements beyond each ladder; it underestimates the error."
    layers = max(contract.layers, getattr(evidence.setup.problem, "oscillation_layers", None) or 0)
    yield f"A4 takes as R the refined elements and {layers} layer{'s' * (layers != 1)} of neighbours."
    if contract.solutions == "fine":
        yield "Distances and errors are those of the solutions on the uniformly refined meshes."
    if contract.proven:
        yield f"The estimator's contract names as proven: {', '.join(contract.proven)}."
