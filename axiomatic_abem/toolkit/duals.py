"""The dual of a boundary problem: b(v, z) is the integral of a weight times v."""

from functools import cached_property

import numpy as np

from .._util.checks import name_of
from .._util.types import Array
from ..adaptive.setup import traits_of
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, as_form
from ..protocols.offering import has
from ..solvers.systems import LeftSide
from ..spaces.data import Data
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PolynomialSpace
from ..spaces.products import ProductSpace, factors_of
from .images import Image
from .problem import BoundaryProblem
from .solution import BoundarySolution


class Dual(BoundaryProblem, is_tested=True):
    """With a symmetric form it has the problem's own matrix. A system has a weight for each of its unknowns."""

    data_name = "weight"
    _can_resonate = False  # The problem itself warns of that.

    def __init__(self, solution: BoundarySolution, weights: list[Data]) -> None:
        self.primal: BoundaryProblem = solution.problem
        super().__init__(weights[0].source, solver=self.primal.solver, accuracy=self.primal.accuracy)
        self.right_side, self._weights = weights[0], weights
        self._strength = solution.strength
        self.order, self.traits = solution.order, traits_of(self.primal)
        form = as_form(self.primal.form(solution.space))
        if form._squares and not has(self.primal, "_residual_has_global_terms"):
            raise ValueError(f"this {name_of(self.primal)} problem takes no goal, since its form has a global term")
        self._is_symmetric = form._is_symmetric
        self._shared = solution._left if self._is_symmetric else None

    def _known_left_side(self, mesh: AffineMesh, previous: BoundarySolution | None) -> LeftSide | None:
        if self._shared and self._shared.space.mesh is mesh:
            return self._shared
        return super()._known_left_side(mesh, previous)

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return self.primal.space(mesh)

    def form(self, space: PolynomialSpace) -> Form:
        form = as_form(self.primal.form(space))
        return form if self._is_symmetric else form.T

    def norm_form(self, space: PolynomialSpace) -> Form:
        return self.primal.norm_form(space)

    @property
    def _has_own_norm(self) -> bool:
        return self.primal._has_own_norm

    def load(self, space: PolynomialSpace) -> Array:
        sides = zip(self._weights, factors_of(space), strict=True)
        loads = np.concatenate([own.moments(weight.piecewise(space.mesh, own.degree)) for weight, (own, _) in sides])
        return (
            loads if (null_part := self._null_space_part(space)) is None else loads - space.moments(null_part.piecewise)
        )

    def right_sides(self, solution: BoundarySolution) -> list[Data]:
        return self._weights

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        weight = self.right_side.values(rule)
        if (null_part := self._null_space_part(solution.space)) is not None:
            weight = weight - null_part.values(rule)
        if self._uses_primal_residual:
            return weight + self._without_data(solution).residuals(rule)
        return weight - Image(solution.function, self.form, self.operators).values(rule)

    def residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        if self._uses_primal_residual:
            return self.right_side.gradients(rule) + self._without_data(solution).residual_gradients(rule)
        return self.right_side.gradients(rule) - Image(solution.function, self.form, self.operators).gradients(rule)

    @property
    def _uses_primal_residual(self) -> bool:
        """The problem's own residual knows the operators of its matrices too."""
        return self._is_symmetric and self.primal._has_data

    def _null_space_part(self, space: PolynomialSpace) -> DiscreteFunction | None:
        """The weight's part in the null space of a stabilised W. The solution has none, so it adds nothing."""
        terms = () if isinstance(space, ProductSpace) else self.form(space)._terms
        if not (null_space := next(filter(None, (term.operator.null_space for term in terms)), None)):
            return None
        if self.order < 0:  # Without its part along the normal the weight would jump, so it must have none.
            null_space.balanced(self.right_side, 0)
            return None
        amplitudes = null_space.amplitudes(self.right_side.piecewise(space.mesh, null_space.space.degree))
        return DiscreteFunction(null_space.space, null_space.combined(amplitudes))

    def _without_data(self, solution: BoundarySolution) -> BoundarySolution:
        """The same function in the homogeneous problem, where its residual is minus the operator applied to it."""
        problem = self._homogeneous
        data: DiscreteFunction | None = problem.approximated_data(solution.mesh)
        return BoundarySolution(problem, solution.space, solution.coefficients, solution.energy, data=data)

    @cached_property
    def _homogeneous(self) -> BoundaryProblem:
        return self.primal._with_source(0.0)
