"""Meshes with their solutions, and the samples that are measured on them."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from attrs import asdict, define, evolve, field

from .._util.checks import name_of
from .._util.types import Array
from ..adaptive.marking import Path
from ..adaptive.noise_floor import floor_of
from ..adaptive.patches import refined_patches
from ..adaptive.setup import Setup
from ..axioms.algebra import GalerkinMatrix, change_of_load, offers_matrix
from ..axioms.samples import Change, Error, Pair
from ..protocols import Contract, Estimator, Marked, Mesh, Refined, Solution, WithUniformRefinement
from ..protocols.offering import offers


@define(eq=False, slots=False)
class State:
    """A mesh with its solution and indicators, each computed when it is first needed."""

    setup: Setup
    mesh: Mesh
    path: Path = ()
    previous: Solution | None = None
    _solution: Solution | None = field(default=None, init=False)

    @property
    def solution(self) -> Solution:
        if self._solution is None:
            self._solution, self.previous = self.setup.solve(self.mesh, self.previous), None
        return self._solution

    @cached_property
    def indicators(self) -> Array:
        return self.setup.indicators(self.solution, self.oscillations)

    @cached_property
    def by_element(self) -> Array:
        """The squared indicators, those of patches shared among their elements."""
        return self.setup.by_element(self.mesh, self.indicators)

    @cached_property
    def oscillations(self) -> Array:
        return self.setup.oscillations(self.solution)

    @property
    def measured(self) -> Solution:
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
        state = State(self.setup, mesh, (*self.path, *steps), self.solution_or_previous)
        return state, Refined(mesh, parents, np.flatnonzero(changed))

    @property
    def solution_or_previous(self) -> Solution | None:
        """A solution whose matrix the next solve can reuse. Nothing is solved to get it."""
        return self.previous if self._solution is None else self._solution

    def under(self, contract: Contract) -> "State":
        """The same state with all that is computed, read under another contract."""
        if contract == self.setup.contract:
            return self
        _ = self.solution
        state = copy.copy(self)
        state.setup = evolve(self.setup, given_contract=contract)
        return state


def measured(setup: Setup, solution: Solution) -> Solution:
    """The solution that the contract wants distances and errors of."""
    contract = setup.contract
    for _ in range(contract.fine_levels if contract.solutions != "galerkin" else 0):
        solution = solution.fine if contract.solutions == "fine" else solution.enriched
    return solution


def with_layers(mesh: Mesh, mask: Array, layers: int) -> Array:
    for _ in range(layers):
        links = mesh.adjacency if mesh.adjacency.dtype == bool else abs(mesh.adjacency)
        mask = mask | (links @ mask.astype(float) > 0)
    return mask


def patch_around(mesh: Mesh, element: int, layers: int = 1) -> Array:
    """A mask of the element and this many layers of neighbours."""
    return with_layers(mesh, np.arange(len(mesh)) == element, layers)


def measure_pair(coarse: State, steps: Path) -> Pair:
    fine, effect = evolve(coarse, previous=coarse.solution).after(steps)
    pair = with_fine_indicators(change_between(coarse, fine, effect), coarse, fine, effect)
    if coarse.setup.approximates_data and coarse.setup.traits.nested and offers_matrix(coarse.setup.problem):
        return evolve(pair, data_defect=change_of_load(coarse.solution, fine.solution, coarse.matrix))
    return pair


def measure_pairs(coarse: State, trials: Sequence[Path]) -> list[Pair]:
    """One pair for each trial. On a small mesh trials often coincide, and are then measured once."""
    pairs: list[Pair] = []
    for steps in trials:
        earlier = (pair for other, pair in zip(trials, pairs, strict=False) if _are_equal(steps, other))
        pairs.append(next(earlier, None) or measure_pair(coarse, steps))
    return pairs


def _are_equal(first: Path, second: Path) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(one.elements, other.elements) and np.array_equal(np.asarray(one.hints), np.asarray(other.hints))
        for one, other in zip(first, second, strict=True)
    )


def change_between(coarse: State, fine: State, effect: Refined) -> Change:
    setup, refined = coarse.setup, np.zeros(len(coarse.mesh), bool)
    refined[effect.changed] = True
    in_r = with_layers(coarse.mesh, refined, setup.layers_of_r)
    if setup.oscillation_layers is None:
        data_change = coarse.oscillations[refined].sum() - fine.oscillations[refined[effect.parents]].sum()
    else:
        data_change = coarse.oscillations[in_r].sum()
    indicators = coarse.indicators
    if (patches := setup.patches(coarse.mesh)) is not None:
        refined = refined_patches(patches, setup.patches(fine.mesh), effect).refined
        indicators, in_r = np.append(indicators, 0.0), np.append(patches @ in_r > 0, True)
    return Change(
        path=coarse.path,
        steps=fine.path[len(coarse.path) :],
        coarse=indicators,
        floor=max(floor_of(coarse.measured), floor_of(fine.measured)),
        refined=refined,
        in_r=in_r,
        distance=distance_between(setup, coarse.measured, fine.measured),
        squared_data_change=max(float(data_change), 0),
        oscillation=math.sqrt(coarse.oscillations.sum()),
    )


def with_fine_indicators(change: Change, coarse: State, fine: State, effect: Refined) -> Pair:
    patches = coarse.setup.patches(coarse.mesh)
    parents = (
        effect.parents if patches is None else refined_patches(patches, fine.setup.patches(fine.mesh), effect).parents
    )
    return Pair(**asdict(change, recurse=False), fine=fine.indicators, parents=parents)


def both_indicators(state: State, second: Estimator) -> Array:
    """A row for the setup's estimator and one for the second, by element."""
    other = evolve(state.setup, estimator=second)
    return np.array(
        [state.by_element, other.by_element(state.mesh, other.indicators(state.solution, state.oscillations))]
    )


def halved(setup: Setup, mesh: Mesh) -> Mesh:
    """The mesh refined uniformly: by its own rule if it has one, since that is what ``Solution.fine`` uses."""
    if offers(mesh, WithUniformRefinement):
        return mesh.refined_uniformly().mesh
    return setup.refine(mesh, Marked(np.arange(len(mesh)))).mesh


def refined_everywhere(state: State) -> State:
    return state.after([Marked(np.arange(len(state.mesh)))])[0]


def with_at_least(state: State, elements: int) -> State:
    while (count := len(state.mesh)) < elements:
        if len((state := refined_everywhere(state)).mesh) <= count:
            raise ValueError(
                f"{name_of(state.setup.refinement)} adds no element, although all {count} elements are marked"
            )
    return state


def reference_beyond(setup: Setup, mesh: Mesh) -> Solution:
    return setup.solve(halved(setup, halved(setup, mesh)))


def measure_error(state: State, steps: Path = (), reference: Solution | None = None) -> Error:
    """The exact error if the problem knows it and no reference is given."""
    setup, is_exact = state.setup, reference is None and not math.isnan(state.setup.error(state.measured))
    if is_exact:
        error_of, floor = setup.error, floor_of(state.measured)
    else:
        reference = reference or reference_beyond(setup, state.after(steps)[0].mesh)
        error_of, floor = partial(distance_between, setup, fine=reference), floor_of(reference)
    error = error_of(state.measured)
    return Error(
        path=state.path,
        steps=() if is_exact else steps,
        floor=floor,
        coarse=state.indicators,
        error=error,
        is_exact=is_exact,
        galerkin_error=error if state.measured is state.solution else error_of(state.solution),
        oscillation=math.sqrt(state.oscillations.sum()),
    )


def distance_between(setup: Setup, coarse: Solution, fine: Solution) -> float:
    distance = float(setup.problem.distance(coarse, fine))
    if not 0 <= distance < math.inf:
        raise ValueError(
            f"{type(setup.problem).__name__}.distance returned {distance}, but must be finite and not negative"
        )
    return distance
