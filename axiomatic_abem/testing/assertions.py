"""Verifications as tests."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from ..adaptive.setup import Setup
from ..axioms.theorems import SANITY_CHECKS
from ..protocols import Estimator, Problem, Refinement
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT
from ..verifier.report import Report
from ..verifier.results import DOUBTED, INCONCLUSIVE, NOT_APPLICABLE, REFUTED, Result, widest
from ..verifier.verification import check_names, verify
from .code import pair_as_code

_QUICK_LIMIT = 60  # Elements. Constructed data needs no more, and a property test wants many examples.


def assert_axioms(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    **options: Any,
) -> Report:
    """Raise an ``AssertionError`` if a law or an axiom is refuted, for the given or for any data; else the report.

    An inconclusive check passes, and a doubt gives a warning. One call takes seconds, so Hypothesis needs
    ``deadline=None`` for it and shrinks a failure slowly; :func:`pairs` is made for property tests.

    Args:
        options: Those of :func:`axiomatic_abem.verify`. By default ladders end at 60 elements, or at 4 times the
            initial mesh if that is more.
    """
    options.setdefault("max_elements", max(_QUICK_LIMIT, 4 * len(mesh)))
    report = verify(problem, mesh, estimator, refinement, **options)
    if refuted := report.refuted_for_some_data:
        setup = Setup(problem, mesh, estimator, refinement)
        raise AssertionError("\n".join([report.conclusion, *(_refutation(widest(report[n]), setup) for n in refuted)]))
    if report.doubts:
        warnings.warn(report.conclusion, stacklevel=2)
    return report


def _refutation(result: Result, setup: Setup) -> str:
    lines, found = [f"{result.name} is refuted: {result.reason}"], result.counterexample
    if found is not None:
        lines.append(repr(found))
    if found is not None and found.steps:
        lines.append(pair_as_code(setup, found.marked, found.steps, found.data))
    return "\n".join(lines)


def checks(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    *,
    expected_failures: Mapping[str, str] | None = None,
    strict: bool = False,
    fail_on_doubt: bool = False,
    **options: Any,
) -> Callable[[str], None]:
    """A pytest test with one case for each check: ``test_axioms = checks(problem, mesh, estimator, refinement)``.

    One verification serves all cases. A refuted check fails, and an inconclusive one is skipped with its reason.
    By default, a doubt of exactness or efficiency shows as an expected failure.

    Args:
        expected_failures: The reason for each check, by name, that is to be refuted. It fails if it is supported.
        strict: (A1) to (A4) take their verdict over all data, not that for the given data.
        fail_on_doubt: A doubt fails its case. That is what catches a wrong sign or factor in a residual.
        options: Those of :func:`axiomatic_abem.verify`.
    """
    import pytest

    if strict and not options.get("all_data", True):
        raise ValueError("strict=True needs the verdicts that all_data=False skips")
    setup = Setup(problem, mesh, estimator, refinement)
    names = check_names(setup, options.get("thorough", False), options.get("inexact"))
    names += [name for name in SANITY_CHECKS if name not in names]
    reasons = dict(expected_failures or {})
    if unknown := sorted(set(reasons) - set(names)):
        raise ValueError(f"expected_failures names {unknown[0]!r}, but the checks are {', '.join(names)}")
    report = cache(lambda: verify(problem, mesh, estimator, refinement, **options))

    def test(check: str) -> None:
        result = widest(report()[check]) if strict else report()[check]
        if result.verdict in (INCONCLUSIVE, NOT_APPLICABLE):
            pytest.skip(f"{result.verdict}: {result.reason}")
        if result.verdict == DOUBTED and fail_on_doubt:
            raise AssertionError(report().conclusion)
        if result.verdict == DOUBTED:
            pytest.xfail(report().conclusion)
        if result.verdict == REFUTED:
            raise AssertionError(_refutation(result, setup))

    marks = {name: pytest.mark.xfail(reason=why, raises=AssertionError, strict=True) for name, why in reasons.items()}
    return pytest.mark.parametrize("check", [pytest.param(name, marks=marks.get(name, ())) for name in names])(test)
