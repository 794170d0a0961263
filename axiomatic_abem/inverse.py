"""The inverse estimates behind the proofs of the axioms, as generalised eigenvalues along ladders of meshes."""

import math
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import TypeVar

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import diags_array

from ._util.checks import name_of, require_integer
from ._util.types import Array
from .adaptive.setup import Setup
from .estimators.residual import WeightedResidual
from .meshes.coordinates import dot
from .meshes.quadrature import Quadrature
from .operators.null_spaces import NullSpace, closed_pieces
from .problems.weakly_singular import WeaklySingular
from .protocols import Refinement
from .spaces.continuous import ContinuousPolynomials
from .spaces.functions import DiscreteFunction
from .spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from .spaces.projections import mass_matrix, stiffness_matrix
from .toolkit import AffineMesh, Operators, hypersingular_form, kernel_shift, single_layer_form
from .verifier.ladders import MOVES_PER_LADDER, states_of
from .verifier.report import Report
from .verifier.results import bounded
from .verifier.states import State
from .verifier.targets import Target, draw_moves, targets_in
from .verifier.trends import Series

MeshT = TypeVar("MeshT", bound=AffineMesh)

_RUNGS = 12
_NOTES = (
    "V, K': the L2 norms of h^(1/2) grad V psi and h^(1/2) K' psi, over the energy norm of psi.",
    "K, W: those of h^(1/2) grad K v and h^(1/2) W v, over the energy norm of v.",
    "L2 projection: the H1 seminorm of the projection of v, over that of v, for v on the uniformly refined mesh.",
)


def inverse_estimates(
    mesh: MeshT, refinement: Refinement[MeshT], degree: int = 0, seed: int = 0, *, max_elements: int = 300
) -> Report:
    """Whether the constants of the inverse estimates for V, K', K and W, and the H1 stability of the L2 projection,
    stay bounded under refinement of a curve or a triangulated surface.

    Args:
        degree: That of the piecewise polynomials. The continuous ones have one more.
    """
    ContinuousPolynomials(mesh, require_integer(degree, "degree", 0) + 1)
    limit = require_integer(max_elements, "max_elements", len(mesh))
    start = State(Setup(WeaklySingular(0.0), mesh, WeightedResidual(), refinement), mesh)  # Nothing is solved.
    supply = cycle(draw_moves(MOVES_PER_LADDER, require_integer(seed, "seed", 0)))
    points: dict[str, dict[str, list[tuple[float, float]]]] = {}
    graded = [target for target in targets_in(mesh, seed) if not target.is_extra]
    for ladder in [Target("uniform"), Target("random"), *graded]:
        for state, _ in islice(states_of(start, ladder, supply, limit), _RUNGS):
            depth = math.log2(mesh.sizes.min() / state.mesh.sizes.min())
            assert isinstance(state.mesh, AffineMesh)
            for name, constant in _constants(state.mesh, degree):
                points.setdefault(name, {}).setdefault(ladder.name, []).append((depth, constant))
    results = {
        name: bounded(name, {ladder: Series(*np.transpose(rows)) for ladder, rows in ladders.items()})
        for name, ladders in points.items()
    }
    return Report(results, f"Inverse estimates of degree {degree} with {name_of(refinement)}", seed, _NOTES)


def _constants(mesh: AffineMesh, degree: int) -> Iterator[tuple[str, float]]:
    rule, potentials = Quadrature.graded(mesh, degree), Operators("dense")
    piecewise, continuous = PiecewisePolynomials(mesh, degree), ContinuousPolynomials(mesh, degree + 1)
    energy = single_layer_form(piecewise, shift=kernel_shift(mesh) if mesh.is_closed else 0).dense()
    yield from zip(("V", "K'"), _norms(potentials.single_layer_gradient, piecewise, energy, rule), strict=True)
    if continuous.dimension:
        energy = hypersingular_form(continuous, stabilised=True).dense()
        yield from zip(("K", "W"), _norms(potentials.double_layer_gradient, continuous, energy, rule), strict=True)
        yield "L2 projection", _projection_norm(continuous)


def _norms(gradient: Callable[..., Array], space: PolynomialSpace, energy: Array, rule: Quadrature) -> Iterator[float]:
    """Of the weighted tangential and normal parts of a potential's gradient, as operators on the space."""
    weights = np.sqrt(rule.weights * rule.mesh.sizes[rule.elements])
    fields = np.array([gradient(DiscreteFunction(space, unit), rule) for unit in np.eye(space.dimension)])
    along = np.array([rule.tangential(field) for field in fields]) * weights[:, None]
    for images in (along.reshape(len(fields), -1), dot(fields, rule.normals) * weights):
        yield _largest_ratio(images @ images.T, energy)


def _projection_norm(space: PolynomialSpace) -> float:
    fine = type(space)(space.mesh.refined_uniformly().mesh, space.degree)
    prolongation, scale = space.prolongation(fine), diags_array(1 / mass_matrix(space).diagonal())
    moments = (scale @ prolongation.T @ mass_matrix(fine)).toarray()
    projection = prolongation @ np.linalg.solve(moments @ prolongation, moments)
    stiffness = stiffness_matrix(fine).toarray()
    # The projection keeps constants, which the seminorm does not see.
    means = NullSpace.of_constants(fine.mesh, closed_pieces(fine.mesh)).functionals(fine)
    definite = stiffness + (means @ means.T).toarray() / fine.mesh.extent
    return _largest_ratio(projection.T @ stiffness @ projection, definite)


def _largest_ratio(upper: Array, lower: Array) -> float:
    scale = np.outer(*[lower.diagonal() ** -0.5] * 2)
    return math.sqrt(max(eigh(upper * scale, lower * scale, eigvals_only=True)[-1], 0))
