"""A problem, a mesh, an estimator and a refinement, called with every answer checked."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from .._checks import first, name_of, real_array, require_members
from .._types import Array
from ..protocols import Contract, Estimator, Marked, Mesh, Problem, Refined, Refinement, Solution


@frozen(eq=False, slots=False)
class Setup:
    """The one place where the abstract layers call a user's objects, optional members included."""

    problem: Problem
    mesh: Mesh
    estimator: Estimator
    refinement: Refinement
    weight: float = 1.0  # Of the estimator's squared indicators.

    def __attrs_post_init__(self) -> None:
        require_members(self.problem, "problem", "solve", "distance")
        require_members(self.mesh, "mesh", "__len__", "sizes", "centroids", "adjacency")
        require_members(self.estimator, "estimator", "squared_indicators")
        require_members(self.refinement, "refinement", "refine")

    @cached_property
    def contract(self) -> Contract:
        if hasattr(self.estimator, "contract_for"):
            contract = self.estimator.contract_for(self.problem, self.mesh)
        else:
            contract = getattr(self.estimator, "contract", None)
        if not isinstance(contract, Contract | None):
            raise TypeError(f"the contract of {name_of(self.estimator)} must be a Contract, not {contract!r}")
        return contract or Contract()

    @property
    def approximates_data(self) -> bool:
        return approximates_data(self.problem)

    @property
    def oscillation_layers(self) -> int | None:
        return getattr(self.problem, "oscillation_layers", None)

    @property
    def layers_of_r(self) -> int:
        """The set R of (A4) is the refined elements and so many layers around them."""
        return max(self.contract.layers, self.oscillation_layers or 0)

    @property
    def offers_other_data(self) -> bool:
        return hasattr(self.problem, "with_data")

    def with_data(self, mesh: Mesh, amplitudes: Array) -> "Setup":
        """The setup for other data, under the same contract."""
        problem = self.problem.with_data(mesh, amplitudes)  # type: ignore[attr-defined]
        if type(problem) is not type(self.problem):
            raise TypeError(f"{name_of(self.problem)}.with_data must return its own class, not a {name_of(problem)}")
        setup = evolve(self, problem=problem)
        vars(setup)["contract"] = self.contract
        return setup

    def solve(self, mesh: Mesh, previous: Solution | None = None) -> Solution:
        solution = self.problem.solve(mesh, previous=previous)
        if not isinstance(solution, Solution):
            raise TypeError(f"{name_of(self.problem)}.solve must return a Solution, not {name_of(solution)}")
        require_members(solution.space, "discrete space", "mesh", "dimension", "prolongation")
        return solution

    def estimate(self, solution: Solution) -> tuple[Array, Array]:
        """The squared indicators with the oscillations added, and the squared oscillations alone."""
        indicators, oscillations = self.own_indicators(solution), self.oscillations(solution)
        return indicators + oscillations, oscillations

    def own_indicators(self, solution: Solution) -> Array:
        return self.weight * _per_element(self.estimator, "squared_indicators", solution)

    def oscillations(self, solution: Solution) -> Array:
        if not self.approximates_data:
            return np.zeros(len(solution.mesh))
        return _per_element(self.problem, "squared_oscillations", solution)

    def error(self, solution: Solution) -> float:
        return float(self.problem.error(solution)) if hasattr(self.problem, "error") else math.nan

    def stopping_estimate(self, solution: Solution) -> float:
        """Zero if the estimator has none, so that the indicators alone decide."""
        offers = hasattr(self.estimator, "stopping_estimate")
        return float(self.estimator.stopping_estimate(solution)) if offers else 0.0  # type: ignore[attr-defined]

    def hints(self, solution: Solution) -> Array | None:
        if not hasattr(self.estimator, "hints") or (hints := self.estimator.hints(solution)) is None:
            return None
        rows = np.asarray(hints)
        if rows.shape[:1] != (len(solution.mesh),):
            raise ValueError(
                f"{name_of(self.estimator)}.hints returned shape {rows.shape}; "
                f"it needs one row for each of {len(solution.mesh)} elements"
            )
        return rows

    def refine(self, mesh: Mesh, marked: Marked) -> Refined:
        hints = {} if marked.hints is None else {"hints": marked.hints}
        refined = self.refinement.refine(mesh, marked.elements, **hints)
        source = f"{name_of(self.refinement)}.refine"
        if not isinstance(refined, Refined):
            raise TypeError(f"{source} must return a Refined, not {name_of(refined)}")
        if refined.parents.shape != (len(refined.mesh),) or refined.parents.max() >= len(mesh):
            raise ValueError(f"{source} must give, as `parents`, the index of an old element for each new one")
        return refined


def approximates_data(problem: object) -> bool:
    return hasattr(problem, "squared_oscillations")


def _per_element(owner: Any, method: str, solution: Solution) -> Array:
    source = f"{name_of(owner)}.{method}"
    values = real_array(getattr(owner, method)(solution), f"the result of {source}")
    if values.shape != (len(solution.mesh),):
        raise ValueError(
            f"{source} returned shape {values.shape}; its length must be {len(solution.mesh)}, one value an element"
        )
    if (bad := first(~np.isfinite(values))) is not None:
        raise ValueError(f"{source} returned {'NaN' if np.isnan(values[bad]) else 'infinity'} on element {bad}")
    if (bad := first(values < 0)) is not None:
        raise ValueError(f"{source} returned the negative value {values[bad]:.3g} on element {bad}")
    return values
