"""The sentences that open a report: what holds and what does not, the likely cause, and what to try."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from ..axioms import problem_laws
from ..axioms.theorems import EFFICIENCY, EXACTNESS, SANITY_CHECKS
from .data.scales import AMPLITUDE_LADDERS
from .results import DECLARED, INCONCLUSIVE, REFUTED, SUPPORTED, Result, doubts_among, refuted_among, widest
from .trends import exponent_of

Results: TypeAlias = Mapping[str, Result]

_AXIOMS = ("A1", "A2", "A3", "A4", "A5", "A6")
_FAMILIAR_FACTORS = {math.pi: "pi", 2 * math.pi: "2 pi", 4 * math.pi: "4 pi"}
_SAME_FACTOR = 2e-3  # Factors are printed with three digits.
_NEAR_ONE = 0.1  # Such a factor gets a fourth digit.
_NO_PROOF = "This is numerical evidence, not a proof."
_CAUSES = {
    "A1": "The indicators of unrefined elements change more than the solution does. Check whether they depend on the "
    "neighbours or on a quantity of the whole mesh (the largest h, the number of elements, a mean), or whether an "
    "index is wrong.",
    "A2": "Refining an element does not make its indicator fall. Check that the indicator is weighted by a positive "
    "power of the element's own size h, on the smallest elements too.",
    "A4": "The solution changes where the indicators are zero or far too small. Check whether elements or terms are "
    "missing; an estimator that compares with a finer mesh also fails in this way, because it assumes saturation.",
    "A5": "The oscillation does not bound the error of the data approximation. Check that `squared_oscillations` "
    "measures the approximation that the problem really uses.",
}
_CAUSES["A3"] = _CAUSES["A4"]


def conclusion_of(results: Results) -> str:
    for law in problem_laws.BREACHES:
        if law in results and results[law].verdict == REFUTED:
            breach = results[law].reason.split("; after marking")[0]
            return f"The discretisation fails the check '{law}', so no axiom was tested. Fix this first: {breach}."
    return f"{_verdicts(results)} {next(_advice(results))}"


def _verdicts(results: Results) -> str:
    main = [name for name in _AXIOMS if name in results] or list(results)
    refuted = refuted_among(results)
    for_other_data = [name for name in refuted if results[name].verdict != REFUTED]
    undecided = [name for name in main if widest(results[name]).verdict == INCONCLUSIVE]
    groups = {
        SUPPORTED: [name for name in main if widest(results[name]).verdict == SUPPORTED],
        REFUTED: [name for name in refuted if name not in for_other_data],
        "refuted by constructed data": for_other_data,
        INCONCLUSIVE: [name for name in undecided if results[name].verdict != SUPPORTED],
        "inconclusive (but supported for the given data)": [n for n in undecided if results[n].verdict == SUPPORTED],
        "in doubt": [name for name in doubts_among(results) if name not in refuted],
    }
    clauses = [f"{_listed(names)} {'are' if names[1:] else 'is'} {state}" for state, names in groups.items() if names]
    if not any(result.all_data for result in results.values()):
        return (
            f"For the given data, {'; '.join(clauses)}." if "A1" in results else f"In this test, {'; '.join(clauses)}."
        )
    return f"Over all data, {'; '.join(clauses)}."


def _listed(names: Sequence[str]) -> str:
    if len(names) > 2 and tuple(names) == _AXIOMS[: len(names)]:
        return f"{names[0]} to {names[-1]}"
    *others, last = (name if name in (*_AXIOMS, *SANITY_CHECKS) else f"'{name}'" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _advice(results: Results) -> Iterator[str]:
    """Likely causes and what to try, the most specific first."""
    refuted = {name: widest(results[name]) for name in refuted_among(results)}
    if EXACTNESS in results and (factor := results[EXACTNESS].factor) is not None:
        yield _on_a_wrong_factor(factor, is_exact=not math.isnan(results[EXACTNESS].constant))
    yield from _on_power_laws({name: results[name].all_data for name in ("A4", "A3", "A1") if name in refuted})
    for name, result in refuted.items():
        if DECLARED in result.reason:
            yield f"The declared constant of {name} is too small. The true one is at least {result.constant:.3g}."
    yield from (_CAUSES[name] for name in refuted if name in _CAUSES)
    if EXACTNESS in doubts_among(results):
        yield (
            "The estimate does not vanish when the discrete solution is exact. Compare the residual with the equation "
            "term by term; for an estimator that smooths the solution, such as ZZ, this is expected."
        )
    if EFFICIENCY.name in doubts_among(results):
        yield "The estimate falls more slowly than the error. Look for a wrong sign or factor, or for an extra term."
    for name, result in refuted.items():
        yield f"For '{name}', {result.reason}."
    for name, result in results.items():
        if name in _AXIOMS and widest(result).verdict == INCONCLUSIVE:
            yield f"Nothing is refuted. For {name}, {widest(result).reason.rstrip('.')}."
    yield _on_sanity_checks(results)


def _on_a_wrong_factor(factor: complex, is_exact: bool) -> str:
    """The advice if the estimate vanishes for a multiple of U. Without an exact solution the factor is rough."""
    if is_exact:
        finding = f"The estimate would vanish for {_number(factor)} times the solution"
        is_sign, operand = abs(factor + 1) < _SAME_FACTOR, f"{_number(1 / factor)} times the solution"
    else:
        rough = complex(float(f"{factor.real:.2g}"), float(f"{factor.imag:.2g}"))
        finding = f"The estimate would be far smaller for about {_number(rough)} times the solution"
        is_sign, operand = factor.real < -abs(factor.imag), "a wrong multiple of it"
    if is_sign:
        return f"{finding}, so the residual probably has a wrong sign. Check the sign of the operator's term."
    return (
        f"{finding}, so the residual probably applies the operator to {operand}. "
        "Look for that factor in the kernel, the data or a jump term."
    )


def _number(value: complex) -> str:
    if abs(value.imag) > _SAME_FACTOR * abs(value):
        return f"({value.real:.3f} {'-' if value.imag < 0 else '+'} {abs(value.imag):.3f}i)"
    sign, size = "-" if value.real < 0 else "", abs(value.real)
    for known, name in _FAMILIAR_FACTORS.items():
        if abs(size / known - 1) < _SAME_FACTOR:
            return f"{value.real:.3g} = {sign}{name}"
    return f"{value.real:.4g}" if abs(size - 1) < _NEAR_ONE else f"{value.real:.3g}"


def _on_power_laws(refuted: Mapping[str, Result | None]) -> Iterator[str]:
    """A ratio of norms that grows like h^-s asks for the power 2 s in the squared indicators."""
    laws = [
        (ladder in AMPLITUDE_LADDERS, name, exponent)
        for name, result in refuted.items()
        for ladder, series in (result.ladders.items() if result else ())
        if (exponent := exponent_of(series)) is not None
    ]
    if any(is_of_data for is_of_data, _, _ in laws):
        yield (
            "Doubling the data does not double the estimate. Check that `squared_indicators` returns squares, and "
            "contains no absolute threshold or constant."
        )
    for _, name, exponent in laws:
        yield (
            f"The ratio in {name} grows like h^-{exponent:.2g}, so the weight probably has a wrong power of h. "
            f"Try {'multiplying' if name == 'A1' else 'dividing'} the squared indicators by h^{2 * exponent:.2g}."
        )


def _on_sanity_checks(results: Results) -> str:
    """The closing sentence where nothing has failed."""
    undecided = [name for name in SANITY_CHECKS if name in results and results[name].verdict == INCONCLUSIVE]
    if undecided:
        return f"No fault was found, but {_listed(undecided)} could not be decided; the table says why."
    if EXACTNESS in results:
        return f"The estimate also vanishes for an exact solution, and falls at the rate of the error. {_NO_PROOF}"
    return _NO_PROOF
