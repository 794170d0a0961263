"""Verifications as tests."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from ..adaptive.setup import Setup
from ..protocols import Estimator, Problem, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from ..verifier.growth import INCONCLUSIVE, NOT_APPLICABLE, REFUTED
from ..verifier.report import Report, Result
from ..verifier.verification import check_names, plan_for, verify
from .patience import patient_report

_QUICK_LIMIT = 60  # Elements. Constructed data needs no more, and a property test wants many examples.


def assert_axioms(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    **options: Any,
) -> Report:
    """Raise an ``AssertionError`` if a law or an axiom is refuted, for the given or for any data; else the report.

    An inconclusive check passes. Inside a ``@given`` test, which needs ``deadline=None``, the shrinking of a
    failure ends after 20 seconds.

    Args:
        options: Those of :func:`axiomatic_abem.verify`. By default ladders end at 60 elements, or at 4 times the
            initial mesh if that is more.
    """
    setup, executor = Setup(problem, mesh, estimator, refinement).examined(), options.pop("executor", None)
    options.setdefault("max_elements", max(_QUICK_LIMIT, 4 * len(mesh)))
    report = patient_report(plan_for(setup, **options), executor)
    if refuted := report.refuted_for_some_data:
        raise AssertionError("\n".join(_refutation(report[name].all_data or report[name]) for name in refuted))
    return report


def _refutation(result: Result) -> str:
    return f"{result.name} is refuted: {result.reason}\n{result.counterexample or ''}"


def checks(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    *,
    expected_failures: Mapping[str, str] | None = None,
    strict: bool = False,
    **options: Any,
) -> Callable[[str], None]:
    """A pytest test with one case for each check: ``test_axioms = checks(problem, mesh, estimator, refinement)``.

    One verification serves all cases. A refuted check fails, and an inconclusive one is skipped with its reason.

    Args:
        expected_failures: The reason for each check, by name, that is to be refuted. It fails if it is supported.
        strict: (A1) to (A4) take their verdict over all data, not that for the given data.
        options: Those of :func:`axiomatic_abem.verify`.
    """
    import pytest

    if strict and not options.get("all_data", True):
        raise ValueError("strict=True needs the verdicts that all_data=False skips")
    setup = Setup(problem, mesh, estimator, refinement)
    names = check_names(setup, options.get("thorough", False), options.get("inexact"))
    reasons = dict(expected_failures or {})
    if unknown := sorted(set(reasons) - set(names)):
        raise ValueError(f"expected_failures names {unknown[0]!r}, but the checks are {', '.join(names)}")
    report = cache(lambda: verify(problem, mesh, estimator, refinement, **options))

    def test(check: str) -> None:
        result = report()[check]
        if strict and result.all_data:
            result = result.all_data
        if result.verdict in (INCONCLUSIVE, NOT_APPLICABLE):
            pytest.skip(f"{result.verdict}: {result.reason}")
        if result.verdict == REFUTED:
            raise AssertionError(_refutation(result))

    marks = {name: pytest.mark.xfail(reason=why, raises=AssertionError, strict=True) for name, why in reasons.items()}
    return pytest.mark.parametrize("check", [pytest.param(name, marks=marks.get(name, ())) for name in names])(test)
