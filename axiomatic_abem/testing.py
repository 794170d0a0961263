"""Hypothesis strategies and pytest cases for users' own setups."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies

from ._types import Array
from .adaptive.setup import Setup
from .protocols import Estimator, Marked, Mesh, Problem, Refined, Refinement
from .verifier.growth import INCONCLUSIVE, REFUTED
from .verifier.moves import draw_moves
from .verifier.verification import check_names, verify

__all__ = ["checks", "marked_sets", "meshes", "refinements"]


def marked_sets(mesh: Mesh) -> "strategies.SearchStrategy[Array]":
    """Non-empty sets of elements, as sorted indices."""
    return strategies.sets(strategies.integers(0, len(mesh) - 1), min_size=1).map(
        lambda chosen: np.array(sorted(chosen))
    )


def refinements(mesh: Mesh, refinement: Refinement) -> "strategies.SearchStrategy[tuple[Marked, Refined]]":
    """A marked set, with hints if the refinement takes any, and what it makes of the mesh."""

    def refine(elements: Array, seed: int) -> tuple[Marked, Refined]:
        marked = draw_moves(1, seed)[0].marking(elements, refinement)
        return marked, refinement.refine(mesh, elements, **({} if marked.hints is None else {"hints": marked.hints}))

    return strategies.builds(refine, marked_sets(mesh), strategies.integers(0, 2**16))


def meshes(mesh: Mesh, refinement: Refinement, max_steps: int = 6) -> "strategies.SearchStrategy[Any]":
    """The mesh after up to ``max_steps`` refinements."""

    def refined(draw: Any) -> Any:
        current = mesh
        for _ in range(draw(strategies.integers(0, max_steps))):
            current = draw(refinements(current, refinement))[1].mesh
        return current

    return strategies.composite(refined)()


def checks(
    problem: Problem,
    mesh: Mesh,
    estimator: Estimator,
    refinement: Refinement,
    *,
    expected_failures: Mapping[str, str] | None = None,
    **options: Any,
) -> Callable[[str], None]:
    """A pytest test with one case for each check: ``test_axioms = checks(problem, mesh, estimator, refinement)``.

    One verification serves all cases. A refuted check fails, and an inconclusive one is skipped with its reason.

    Args:
        expected_failures: The reason for each check, by name, that is to be refuted. It fails if it is supported.
        options: Those of :func:`axiomatic_abem.verify`.
    """
    import pytest

    names = check_names(Setup(problem, mesh, estimator, refinement), options.get("thorough", False))
    reasons = dict(expected_failures or {})
    if unknown := sorted(set(reasons) - set(names)):
        raise ValueError(f"expected_failures names {unknown[0]!r}, but the checks are {', '.join(names)}")
    report = cache(lambda: verify(problem, mesh, estimator, refinement, **options))

    def test(check: str) -> None:
        result = report()[check]
        if result.verdict == INCONCLUSIVE:
            pytest.skip(f"inconclusive: {result.reason}")
        if result.verdict == REFUTED:
            raise AssertionError(f"{check} is refuted: {result.reason}\n{result.counterexample or ''}")

    marks = {name: pytest.mark.xfail(reason=why, raises=AssertionError, strict=True) for name, why in reasons.items()}
    return pytest.mark.parametrize("check", [pytest.param(name, marks=marks.get(name, ())) for name in names])(test)
