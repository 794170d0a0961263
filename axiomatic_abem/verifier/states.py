"""Meshes with their solutions, and the samples that are measured on them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from .._types import Array
from ..adaptive.paths import Path
from ..adaptive.setup import Setup
from ..axioms.algebra import GalerkinMatrix, offers_form, orthogonality_defect
from ..axioms.samples import Error, Pair, floor_of
from ..protocols import Marked, Mesh, Refined, Solution


@frozen(eq=False, slots=False)
class State:
    """A mesh with its solution and indicators, each computed when it is first needed."""

    setup: Setup
    mesh: Mesh
    path: Path = ()
    previous: Solution | None = None

    @cached_property
    def solution(self) -> Solution:
        solution = self.setup.solve(self.mesh, self.previous)
        vars(self)["previous"] = None
        return solution

    @cached_property
    def _estimate(self) -> tuple[Array, Array]:
        return self.setup.estimate(self.solution)

    @property
    def indicators(self) -> Array:
        return self._estimate[0]

    @property
    def oscillations(self) -> Array:
        return self._estimate[1]

    @property
    def measured(self) -> Any:
        return measured(self.setup, self.solution)

    @cached_property
    def matrix(self) -> GalerkinMatrix:
        return GalerkinMatrix(self.solution)

    def after(self, steps: Sequence[Marked]) -> tuple["State", Refined]:
        """The state some refinements later, and their combined effect."""
        mesh, parents, changed = self.mesh, np.arange(len(self.mesh)), np.zeros(len(self.mesh), bool)
        for marked in steps:
            refined = self.setup.refine(mesh, marked)
            changed[parents[refined.changed]] = True
            mesh, parents = refined.mesh, parents[refined.parents]
        previous = vars(self).get("solution", self.previous)
        return State(self.setup, mesh, (*self.path, *steps), previous), Refined(mesh, parents, np.flatnonzero(changed))


def measured(setup: Setup, solution: Solution) -> Any:
    """The solution that the contract wants distances and errors of."""
    contract = setup.contract
    for _ in range(contract.fine_levels if contract.solutions == "fine" else 0):
        solution = solution.fine
    return solution


def with_layers(mesh: Mesh, mask: Array, layers: int) -> Array:
    for _ in range(layers):
        mask = mask | (abs(mesh.adjacency) @ mask.astype(float) > 0)
    return mask


def measure_pair(coarse: State, steps: Path) -> Pair:
    setup, indicators = coarse.setup, coarse.indicators
    fine, effect = coarse.after(steps)
    refined = np.isin(np.arange(len(coarse.mesh)), effect.changed)
    data_layers = setup.oscillation_layers
    in_r = with_layers(coarse.mesh, refined, max(setup.contract.layers, data_layers or 0))
    if data_layers is None:
        data_change = coarse.oscillations[refined].sum() - fine.oscillations[refined[effect.parents]].sum()
    else:
        data_change = coarse.oscillations[in_r].sum()
    distance = _distance(setup, coarse.measured, fine.measured)
    floor, data_change = max(floor_of(coarse.measured), floor_of(fine.measured)), max(float(data_change), 0)
    has_defect = setup.approximates_data and offers_form(fine.solution)
    defect = orthogonality_defect(coarse.solution, fine.solution, coarse.matrix) if has_defect else math.nan
    data = (data_change, math.sqrt(coarse.oscillations.sum()), defect)
    return Pair(coarse.path, steps, floor, indicators, fine.indicators, effect.parents, refined, in_r, distance, *data)


def halved(setup: Setup, mesh: Any) -> Mesh:
    """The mesh refined uniformly: by its own rule if it has one, since that is what ``Solution.fine`` uses."""
    if hasattr(mesh, "refined_uniformly"):
        return mesh.refined_uniformly().mesh
    return setup.refine(mesh, Marked(np.arange(len(mesh)))).mesh


def balanced(setup: Setup) -> Setup:
    """An estimator that is scaled far from the energy norm would drown the oscillation, or drown in it. The axioms
    hold for one weighting of the two if they hold for any, so it gets the weight of a distance."""
    contract = setup.contract
    declared = (contract.stability, contract.reduction, contract.reliability, contract.discrete_reliability)
    if not setup.approximates_data or any(constant is not None for constant in declared):
        return setup
    coarse = setup.solve(halved(setup, setup.mesh) if len(setup.mesh) < 100 else setup.mesh)
    distance = _distance(setup, coarse, setup.solve(halved(setup, coarse.mesh)))
    squared = float(np.sum(setup.estimator.squared_indicators(coarse)))
    if not squared > 0 or distance <= floor_of(coarse) or 1e-2 < squared / distance**2 < 1e4:
        return setup
    return evolve(setup, weight=distance**2 / squared)


def reference_beyond(setup: Setup, mesh: Mesh) -> Solution:
    return setup.solve(halved(setup, halved(setup, mesh)))


def measure_error(state: State, steps: Path = (), reference: Solution | None = None) -> Error:
    """The exact error if the problem knows it and no reference is given."""
    if reference is None and not math.isnan(error := state.setup.error(state.measured)):
        return Error(state.path, (), floor_of(state.measured), state.indicators, error, is_exact=True)
    reference = reference or reference_beyond(state.setup, state.after(steps)[0].mesh)
    error = _distance(state.setup, state.measured, reference)
    return Error(state.path, steps, floor_of(reference), state.indicators, error, is_exact=False)


def _distance(setup: Setup, coarse: Solution, fine: Solution) -> float:
    distance = float(setup.problem.distance(coarse, fine))
    if not 0 <= distance < math.inf:
        raise ValueError(f"{type(setup.problem).__name__}.distance returned {distance}, which is no norm")
    return distance
