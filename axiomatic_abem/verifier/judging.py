"""The verdict on each axiom, where it takes more than one inequality."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from attrs import evolve

from ..adaptive.setup import Setup
from ..axioms import data_axioms, discrete_reliability, reduction, reliability, stability, theorems
from ..axioms.samples import Run
from ..protocols import Traits
from .evidence import Evidence
from .ladders import ADAPTIVE
from .results import DOUBTED, INCONCLUSIVE, REFUTED, SUPPORTED, Result, bounded, verdict_on
from .runs import series_along


def axioms(evidence: Evidence, runs: Sequence[Run]) -> Iterator[Result]:
    contract = evidence.setup.contract
    elementwise = evidence.judge(stability.ELEMENTWISE)
    yield _stability(evidence, elementwise)
    yield elementwise
    yield _reduction(evidence)
    yield evidence.judge(reliability.inequality(contract))
    yield evidence.judge(discrete_reliability.inequality(contract))
    if evidence.setup.approximates_data:
        yield _convergence_of_data(evidence)
        yield _pythagoras([run for run in runs if run.theta < 1], evidence.effectivity)
    if lacks_pythagoras(evidence.setup):
        yield _quasi_orthogonality([run for run in runs if run.theta < 1], evidence.effectivity)


def efficiency(evidence: Evidence, is_theorem: bool = False) -> Result:
    """The verdict on efficiency. It is not an axiom, so its failure is only a doubt, except among the theorems."""
    result = evidence.judge(theorems.EFFICIENCY, with_counterexample=is_theorem)
    if result.verdict != SUPPORTED:
        return evolve(result, verdict=DOUBTED) if result.verdict == REFUTED and not is_theorem else result
    # Only on adaptive meshes does the error fall fast. So the level of the other ladders excuses no rise there.
    _, reason, rising = verdict_on({ADAPTIVE: result.ladders[ADAPTIVE]})
    return evolve(result, verdict=INCONCLUSIVE, reason=f"{reason}; raise max_elements") if rising else result


def lacks_pythagoras(setup: Setup) -> bool:
    return setup.traits != Traits()


def _stability(evidence: Evidence, elementwise: Result) -> Result:
    """(A1) as the paper states it. Its ratio is erratic, so it also counts as bounded if the elementwise one is."""
    contract = evidence.setup.contract
    result = evidence.judge(stability.inequality(contract))
    is_bounded = elementwise.verdict == SUPPORTED and result.constant <= (contract.stability or math.inf)
    if result.verdict != SUPPORTED and is_bounded and contract.stability != 0 and result.constant < math.inf:
        reason = "the ratio stays below that of 'A1 elementwise', which levels off"
        return evolve(result, verdict=SUPPORTED, reason=reason, counterexample=None)
    if result.verdict == SUPPORTED and elementwise.verdict == REFUTED:
        reason = "no sample violates it, but 'A1 elementwise', from which it is usually proven, is refuted"
        return evolve(result, verdict=INCONCLUSIVE, reason=reason)
    return result


def _reduction(evidence: Evidence) -> Result:
    """(A2) with the least q_red that is supported. It is refuted only if it fails for the largest q_red."""
    contract = evidence.setup.contract
    factors = reduction.FACTORS if contract.q_red is None else (contract.q_red,)
    results = {q: evidence.judge(reduction.inequality(contract, q), with_counterexample=False) for q in factors}
    # A larger factor only lowers the left side. If even the largest fails, no smaller one can be trusted to hold.
    if results[factors[-1]].verdict != REFUTED:
        q_red = min((q for q in factors if results[q].verdict == SUPPORTED), default=factors[-1])
        return evolve(results[q_red], reason=f"with q_red = {q_red:g}, {results[q_red].reason}")
    result = evidence.judge(reduction.inequality(contract, factors[-1]))
    return evolve(result, reason=f"{'even ' if len(factors) > 1 else ''}with q_red = {factors[-1]:g}, {result.reason}")


def _convergence_of_data(evidence: Evidence) -> Result:
    control = evidence.judge(data_axioms.CONTROL)
    if control.verdict == REFUTED:
        return evolve(control, reason=f"the oscillation does not bound the data approximation error: {control.reason}")
    if not control.samples:
        if control.dropped:
            return evolve(control, verdict=SUPPORTED, reason="the approximated data never changes beyond rounding")
        return evolve(control, reason="it needs a linear problem with nested spaces, `apply_form` and a norm")
    local = evidence.judge(data_axioms.CONVERGENCE, with_counterexample=False)
    if local.verdict == SUPPORTED:
        return evolve(
            local,
            name="A5",
            reason=f"the fall of the oscillation bounds the change in the approximated data: {local.reason}",
        )
    return evolve(
        control,
        verdict=INCONCLUSIVE,
        reason=f"the fall of the oscillation may not bound the change in the approximated data: {local.reason}",
    )


def _pythagoras(runs: Sequence[Run], effectivity: float) -> Result:
    """(A6) is supported with epsilon = 0, and refuted only if a positive one does not help."""
    strict, lenient = (_summed_steps("A6", runs, effectivity, epsilon) for epsilon in (0, data_axioms.EPSILON))
    is_undecided = strict.verdict == REFUTED and lenient.verdict != REFUTED
    return evolve(strict, verdict=INCONCLUSIVE) if is_undecided else strict


def _quasi_orthogonality(runs: Sequence[Run], effectivity: float) -> Result:
    """The general theory asks for quasi-orthogonality only with some small epsilon."""
    strict = _summed_steps(theorems.QUASI_ORTHOGONALITY, runs, effectivity, 0)
    return strict if strict.verdict == SUPPORTED else _summed_steps(strict.name, runs, effectivity, data_axioms.EPSILON)


def _summed_steps(name: str, runs: Sequence[Run], effectivity: float, epsilon: float) -> Result:
    series = series_along(runs, partial(data_axioms.pythagoras, epsilon=epsilon))
    return bounded(name, series, f"with epsilon = {epsilon:g}, ", power=2, ordinary=0.5 / effectivity)
