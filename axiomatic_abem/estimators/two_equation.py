"""The two-equation estimators."""

import math

import numpy as np
from attrs import frozen

from .._util.checks import require_choice, require_integer
from ..meshes.quadrature import Quadrature
from ..protocols import Solution
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    Enrichment,
    MisfitError,
    PolynomialSpace,
    WithCauchyData,
    double_layer_form,
    fitted,
    from_moments,
    single_layer_form,
)
from .densities import density_degree
from .fitting import require_scalar

_HIGHEST_POWER = 1000  # The series converges geometrically, and each term costs a product with K.


@frozen
class TwoEquation:
    """The error solves an equation of the second kind, whose right side is the defect in the other boundary equation.

    Its Neumann series, projected in L2 onto the uniformly refined mesh, gives an approximate error e.

    Args:
        J: The series ends with the J-th power.
        localisation: ``"energy"`` takes the size of the part of b(e, e) that lies on T, which can be negative.
            ``"multilevel"`` takes the multilevel norm over the elements' ancestors, for W of the surface curl of e.
    """

    _has_tested_indicators = True
    J: int = 1
    localisation: str = "energy"

    def __attrs_post_init__(self) -> None:
        require_integer(self.J, "J", 0, _HIGHEST_POWER)
        require_choice(self.localisation, "localisation", ("energy", "multilevel"))

    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        return abs(self._parts(solution, self.localisation))

    def energy_estimate(self, solution: Solution[PolynomialSpace]) -> float:
        """The energy norm of e, which is the paper's global estimate."""
        return math.sqrt(max(self._parts(solution, "energy").sum(), 0))

    def _parts(self, solution: Solution[PolynomialSpace], localisation: str) -> Array:
        try:
            solution = fitted(self, solution, WithCauchyData)
        except MisfitError as lack:
            raise MisfitError(f"{lack}; it fits Dirichlet, Neumann and similar problems") from None
        if getattr(solution.problem, "exterior", False):
            raise MisfitError("TwoEquation does not fit an exterior problem: its series is that of an interior one")
        require_scalar(self, solution)
        if solution.problem.operators.wavenumber.real:
            raise MisfitError("TwoEquation does not fit a problem with waves, for which its series need not converge")
        operators, level = solution.problem.operators, Enrichment.of(solution)
        error, mesh, degree = self._approximate_error(solution, level.space), level.space.mesh, density_degree(solution)
        rule = Quadrature.gauss(mesh, 2 * degree)
        # Turned by a right angle, a surface gradient is the curl that W takes V of.
        values = error.values(rule)[:, None] if solution.order < 0 else _turned(error.gradients(rule), rule.normals)
        densities = rule.coefficients(values, degree)
        densities = np.concatenate([densities.real, densities.imag], axis=2) if np.iscomplexobj(values) else densities
        if localisation == "multilevel":
            return np.bincount(level.fathers, _multilevel_squares(mesh, densities))
        space = PiecewisePolynomials(mesh, degree)
        form, columns = (
            level.norm_form if solution.order < 0 else single_layer_form(space),
            densities.reshape(space.dimension, -1),
        )
        energies = (columns * operators.applied(form, columns)).reshape(len(mesh), -1).sum(axis=1)
        return np.bincount(level.fathers, energies)

    def _approximate_error(self, solution: BoundarySolution, space: PolynomialSpace) -> DiscreteFunction:
        rule, is_flux = Quadrature.graded(space.mesh, density_degree(solution)), solution.order < 0
        own = rule.on(solution.mesh)  # The data may live on another refinement of it.
        potential = (solution.potential_gradient(own) * own.normals).sum(axis=1) if is_flux else solution.potential(own)
        term = from_moments(space, space.moments(rule.coefficients(potential - solution.values(rule), space.degree)))
        total, double_layer = (
            term.coefficients,
            double_layer_form(space, space, kernel=solution.problem.operators.kernel),
        )
        for _ in range(self.J):  # Apply 1/2 + K' to a flux, and 1/2 - K to a trace.
            image = solution.problem.operators.applied(double_layer.T if is_flux else -double_layer, term.coefficients)
            term = DiscreteFunction(space, term.coefficients / 2 + from_moments(space, image).coefficients)
            total = total + term.coefficients
        return DiscreteFunction(space, total)


def _turned(vectors: Array, normals: Array) -> Array:
    if normals.shape[1] == 3:
        return np.cross(normals, vectors)
    return normals[:, :1] * vectors[:, 1:] - normals[:, 1:] * vectors[:, :1]


def _multilevel_squares(mesh: AffineMesh, densities: Array) -> Array:
    """The squared L2 norms of the sum over levels of h^(1/2) times what a level adds to the means above it."""
    means, measures, generations = densities[:, 0], mesh.measures, mesh.generations
    weighted, places = np.zeros_like(means), np.arange(len(mesh))
    power = 1 / (2 * (mesh.dimension - 1))
    for generation in range(generations.max(), 0, -1):
        is_youngest = generations == generation
        is_first = ~is_youngest | (np.cumsum(is_youngest) % 2 == 1)  # Brothers are neighbours in the order.
        fathers, starts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
        coarser = np.add.reduceat(means, starts) / np.bincount(fathers)[:, None]
        weighted += (measures[:, None] ** power * (means - coarser[fathers]))[places]
        means, measures, places = coarser, np.add.reduceat(measures, starts), fathers[places]
        generations = np.minimum(generations[starts], generation - 1)
    weighted += (measures[:, None] ** power * means)[places]
    return mesh.measures * ((weighted**2).sum(axis=1) + mesh.sizes * (densities[:, 1:] ** 2).sum(axis=(1, 2)))
