"""Solutions of the built-in problems, with the tools that estimators are written with."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._types import Array
from ..meshes.quadrature import Quadrature
from ..operators.potentials import located
from ..protocols import Solution
from ..spaces.functions import DiscreteFunction


class _ByTag(dict[int, float]):
    def __init__(self, values: Mapping[int, float], names: Mapping[int, str]) -> None:
        super().__init__(values)
        self._names = dict(names)

    def __missing__(self, name: object) -> float:
        if not (tags := [tag for tag in self if self._names.get(tag) == name]):
            raise KeyError(name)
        return sum(self[tag] for tag in tags)


@frozen(eq=False, slots=False)
class BoundarySolution(Solution):
    """A :class:`Solution` that can be evaluated. Its methods take rules on its mesh and on any refinement of it.

    Attributes:
        data: The :class:`DiscreteFunction` that stood in for the data, or None if that was not approximated.
    """

    data: Any = field(kw_only=True, repr=False)
    _matrix: Any = field(kw_only=True, repr=False)
    _earlier_fine: list["BoundarySolution"] = field(kw_only=True, repr=False)  # Given up once `fine` has used it.

    @cached_property
    def function(self) -> DiscreteFunction:
        """The space and the coefficients, without the problem."""
        return DiscreteFunction(self.space, self.coefficients)

    @property
    def charges(self) -> dict[int, float]:
        """For each tag, the integral over its elements of the density, or in a boundary value problem of the flux.

        A tag's name finds its entry too.
        """
        mesh, density = self.mesh, self.problem._charge_density(self)
        by_element = mesh.measures * density.piecewise[:, 0]
        return _ByTag(
            {tag: by_element[mesh.tags == tag].sum().item() for tag in np.unique(mesh.tags).tolist()}, mesh.tag_names
        )

    def quadrature(self) -> Quadrature:
        """The rule on this mesh for norms of the residual."""
        return Quadrature.graded(self.mesh, self.space.degree - (self.problem.order > 0))

    def values(self, rule: Quadrature) -> Array:
        """One value for each point of the rule."""
        return self.function.values(rule)

    def gradients(self, rule: Quadrature) -> Array:
        """The surface gradients, as vectors of the surrounding space."""
        return self.function.gradients(rule)

    def residuals(self, rule: Quadrature) -> Array:
        """The right side minus the operator applied to the solution."""
        residuals: Array = self.problem._residuals(self, rule.on(self.mesh))
        return residuals

    def residual_gradients(self, rule: Quadrature) -> Array:
        """The residual's surface gradients. Only equations for V have them."""
        gradients: Array = self.problem._residual_gradients(self, rule.on(self.mesh))
        return gradients

    def potential(self, points: ArrayLike) -> Array:
        """The harmonic function that the solution stands for, at points of shape (n, d) on or off the mesh."""
        values: Array = self.problem._potential(self, *located(self.mesh, points), gradient=False)
        return values

    def potential_gradient(self, points: ArrayLike) -> Array:
        """Its gradient, one row a point. It is unbounded toward the boundaries of elements."""
        gradients: Array = self.problem._potential(self, *located(self.mesh, points), gradient=True)
        return gradients

    def _solve_fine(self, mesh: Any) -> Any:
        earlier = self._earlier_fine.pop() if self._earlier_fine else self
        # A solution for other data has this very refinement already, and its matrix.
        return self.problem.solve(earlier.mesh if earlier.mesh._father is self.mesh else mesh, previous=earlier)
