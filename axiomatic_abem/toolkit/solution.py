"""Solutions on a boundary mesh, with the tools that estimators are written with."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self, cast

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from .._util.checks import MisfitError, name_of
from .._util.frozen import assign, copied
from .._util.types import Array
from ..meshes.quadrature import Quadrature
from ..operators.forms import as_form
from ..protocols import Solution
from ..protocols.offering import has, why_lacking
from ..solvers.systems import LeftSide
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PolynomialSpace
from ..spaces.products import ProductSpace
from .operators import Operators, Places

# Two computations of one residual may differ by the sum of these two shares.
MISMATCH = 0.2  # Of the residual's size. Its quadrature is accurate to a few per cent.
RESOLVED = 1e-3  # Of the load's size. A smaller residual may be all quadrature error.


class _ByTag(dict[int, float]):
    """A dict by tag that also accepts a tag's name as the key."""

    def __init__(self, values: Mapping[int, float], names: Mapping[int, str]) -> None:
        super().__init__(values)
        self._names = dict(names)

    def __missing__(self, name: object) -> float:
        if not (tags := [tag for tag in self if self._names.get(tag) == name]):
            raise KeyError(name)
        return sum(self[tag] for tag in tags)


class Part(NamedTuple):
    """The solution of one equation of a system, and a mask of the elements where that is posed."""

    solution: "BoundarySolution"
    elements: Array


@frozen(eq=False, slots=False)
class BoundarySolution(Solution[PolynomialSpace]):
    """A :class:`Solution` that can be evaluated. Its methods take rules on its mesh and on any refinement of it.

    Attributes:
        data: The :class:`DiscreteFunction` that stood in for the data, or None if that was not approximated.
        is_galerkin: False for an iterate, and for the result of :meth:`with_coefficients`.
    """

    data: DiscreteFunction | None = field(kw_only=True, repr=False, default=None)
    is_galerkin: bool = field(kw_only=True, repr=False, default=True)
    _load: Array | None = field(kw_only=True, repr=False, default=None)
    _left: LeftSide | None = field(kw_only=True, repr=False, default=None)
    _earlier_fine: list["BoundarySolution"] = field(kw_only=True, repr=False, factory=list)  # Given up once used.
    _solved_fine: list["BoundarySolution"] = field(init=False, repr=False, factory=list)
    _part_of: "tuple[BoundarySolution, int] | None" = field(init=False, repr=False, default=None)
    _view_of: Solution | None = field(init=False, repr=False, default=None)

    @cached_property
    def function(self) -> DiscreteFunction:
        """The space and the coefficients, without the problem."""
        return DiscreteFunction(self.space, self.coefficients)

    @cached_property
    def enriched(self) -> Self:
        """Like ``fine``, but data that was approximated stays as it is on this mesh."""
        if self._part_of:
            whole, index = self._part_of
            return cast(Self, whole.enriched.parts[index].solution)
        if self.data is None or not has(self.problem, "_solve_with"):
            return self.fine
        earlier, mesh = self._earlier_and_mesh(self.mesh.refined_uniformly().mesh)
        fine = self.problem._solve_with(self.problem.kept_data(self.data, mesh), mesh, earlier)
        self._solved_fine.append(fine)
        return fine

    @property
    def order(self) -> float:
        """That of the operator: -1 like V, 0 like a mass term, or 1 like W. The energy space is H^(order / 2).

        The problem's attribute ``order`` gives it. Without one, it is the highest order among the terms of the form.
        Without a form too, it is 1 for continuous polynomials and -1 for others.
        """
        order: Any = getattr(self.problem, "order", self._left and self._left.order)
        if order is None and hasattr(self.problem, "form"):
            order = as_form(self.problem.form(self.space)).order
        if not (order in (None, 0, 1) or (isinstance(order, Real) and -2 <= float(order) < 0)):
            raise MisfitError(
                f"{name_of(self.problem)}.order must be the operator's: -1, 0, 1, or in [-2, 0), not {order!r}"
            )
        return (1 if isinstance(self.space, ContinuousPolynomials) else -1) if order is None else cast(float, order)

    @property
    def strength(self) -> float:
        """The operator's factor beside Laplace's, which turns Sobolev norms into energies: 1 / mu for V of elasticity,
        and mu for its W. For an equation of a system it follows from the form."""
        return getattr(self.problem, "_strength", 1.0)

    @property
    def parts(self) -> list[Part]:
        """One for each factor of a :class:`ProductSpace`, from the problem's ``parts``. Else itself, everywhere."""
        if not isinstance(self.space, ProductSpace):
            return [Part(self, np.ones(len(self.mesh), bool))]
        parts: list[Part] = self._member("parts")(self)
        if hasattr(self.problem, "_check_parts"):
            self.problem._check_parts(self, parts)
        return [Part(copied(own, _part_of=(self, k)), elements) for k, (own, elements) in enumerate(parts)]

    @property
    def charges(self) -> dict[int, Any]:
        """For each tag, the integral over its elements of the density, or in a boundary value problem of the flux.

        In an exterior problem the normals point out of the bodies, so a conductor's charge is the negative of its
        entry. A tag's name finds its entry too. For a density with components the entries are arrays, such as forces.
        """
        mesh = (density := self._member("charge_density")(self)).space.mesh
        by_element = mesh.measures * density.piecewise[:, 0].T
        sums = {tag: by_element[..., mesh.tags == tag].sum(axis=-1) for tag in np.unique(mesh.tags).tolist()}
        return _ByTag({tag: total if total.ndim else total.item() for tag, total in sums.items()}, mesh.tag_names)

    def with_coefficients(self, coefficients: ArrayLike) -> Self:
        """Another function of the same space, with its own energy and residuals."""
        values = np.array(coefficients) + 0.0
        if values.shape != self.coefficients.shape:
            raise ValueError(f"coefficients must have shape {self.coefficients.shape}, not {values.shape}")
        energy = float(np.vdot(values, self._member("apply_norm")(self, values)).real)
        return evolve(
            self, coefficients=values, energy=energy, iterations=0, update_norm=None, is_galerkin=False, earlier_fine=[]
        )

    def quadrature(self) -> Quadrature:
        """The rule on this mesh for norms of the residual."""
        return Quadrature.graded(self.mesh, self.space.degree - (self.order > 0))

    def values(self, rule: Quadrature) -> Array:
        """One value for each point of the rule."""
        return self.function.values(rule)

    def gradients(self, rule: Quadrature) -> Array:
        """The surface gradients, as vectors of the surrounding space."""
        return self.function.gradients(rule)

    def residuals(self, rule: Quadrature) -> Array:
        """The right side minus the operator applied to the solution."""
        return self._pointwise("residuals", rule)

    def residual_gradients(self, rule: Quadrature) -> Array:
        """The residual's surface gradients. Only equations like that for V have them."""
        if self.order > 0:
            raise MisfitError(
                f"the residual of {name_of(self.problem)} is only in L2 and has no gradient; use `residuals`"
            )
        return self._pointwise("residual_gradients", rule)

    def tested_residual(self, finer: PolynomialSpace) -> Array:
        """The residual at each basis function of a space that contains the solution's."""
        form = as_form(self._member("form")(finer))._unstabilised
        operators: Operators = getattr(self.problem, "operators", Operators())
        return self._load_on(finer) - operators.applied(form, self.space.prolongation(finer) @ self.coefficients)

    def potential(self, points: Places) -> Array:
        """The field that the solution stands for, at points of shape (n, d) on or off the mesh."""
        return np.asarray(self._member("potential")(self, points))

    def potential_gradient(self, points: Places) -> Array:
        """Its gradient, one row a point. It is unbounded toward the boundaries of elements."""
        return np.asarray(self._member("potential_gradient")(self, points))

    def far_field(self, directions: ArrayLike) -> Array:
        """With a wavenumber, the limit of r^((d - 1) / 2) exp(-ikr) times the potential, along each row."""
        return np.asarray(self._member("far_field")(self, directions))

    def _load_on(self, space: PolynomialSpace) -> Array:
        if self.data is None:
            return np.asarray(self._member("_given_load" if hasattr(self.problem, "_given_load") else "load")(space))
        return self.problem.approximated_load(space, self.problem.kept_data(self.data, space.mesh))

    def _member(self, name: str) -> Callable[..., Any]:
        if reason := why_lacking(self.problem, name):
            raise MisfitError(reason)
        return getattr(self.problem, name)

    def _pointwise(self, name: str, rule: Quadrature) -> Array:
        if isinstance(self.space, ProductSpace):
            raise MisfitError("a system has a residual for each equation; take them from `solution.parts`")
        evaluate, problem = self._member(name), getattr(self.problem, "_original", self.problem)
        is_known = getattr(problem, "_is_tested", False) or getattr(problem, "_has_checked_residual", False)
        if not is_known and self.space.dimension and hasattr(problem, "__dict__"):
            assign(problem, _has_checked_residual=True)
            self._warn_of_inconsistent_residual()
        return np.asarray(evaluate(self, rule.on(self.mesh)))

    def _warn_of_inconsistent_residual(self) -> None:
        """Tested with the basis, the pointwise residual must be that of the linear system."""
        if any(why_lacking(self.problem, name) for name in ("residuals", "load", "apply_form")):
            return
        rule, load = self.quadrature(), self._load_on(self.space)
        values = self.residuals(rule)
        tested = self.space.moments(rule.coefficients(values, self.space.degree))
        sizes = self.space.supports @ rule.integrate(abs(values)) / self.space.components
        algebraic = load - self.problem.apply_form(self, self.coefficients)
        expected = algebraic if has(self.problem, "algebraic_residual") else 0  # Its own `solve` claims the equation.
        if abs(tested - expected).sum() > MISMATCH * sizes.sum() + RESOLVED * abs(load).sum():
            message = f"{name_of(self.problem)}.residuals is not the residual of the equation that it solves"
            warnings.warn(f"{message}, so residual estimators will be wrong", stacklevel=4)

    def _solve_fine(self, mesh: object) -> Any:
        if self._part_of:
            whole, index = self._part_of
            return whole.fine.parts[index].solution
        if self._view_of:
            return viewed(self._view_of.fine)
        earlier, mesh = self._earlier_and_mesh(mesh)
        self._solved_fine.insert(0, fine := viewed(self.problem.solve(mesh, previous=earlier)))
        return fine

    def _earlier_and_mesh(self, uniform: object) -> tuple["BoundarySolution", object]:
        """A solution for other data may have this very refinement already, and its matrix."""
        earlier = self._earlier_fine.pop() if self._earlier_fine else self
        return earlier, earlier.mesh if earlier.mesh._father is self.mesh else uniform


def viewed(solution: Solution) -> BoundarySolution:
    """A foreign problem's solution on one of the library's spaces, with the tools."""
    if isinstance(solution, BoundarySolution):
        return solution
    view = BoundarySolution(
        solution.problem, solution.space, solution.coefficients, solution.energy, accuracy=solution.accuracy
    )
    return copied(view, _view_of=solution)
