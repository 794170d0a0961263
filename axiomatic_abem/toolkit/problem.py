"""The base of all boundary problems, the built-in ones and users'."""

import math
import warnings
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import name_of, require_number
from .._util.frozen import assign, copied
from .._util.types import Array
from ..kernels.base import Kernel
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from ..operators.cache import sharing_matrices
from ..operators.forms import Form, as_form
from ..protocols import Solution
from ..solvers.systems import LeftSide
from ..spaces.data import DataLike
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PolynomialSpace
from ..spaces.products import ProductSpace, factors_of
from .equation import Equation
from .formulation import Formulation
from .images import Image
from .left_sides import left_side_of
from .operators import Operators
from .other_data import shapes_for, shapes_of_system
from .resonance import warn_of_resonance
from .rows import contradiction
from .solution import BoundarySolution, Part

_NOT_CALLED = ("_space", "_form", "_load", "_residuals", "_residual_gradients")


class BoundaryProblem(Formulation):
    """A linear equation on a boundary mesh. A subclass gives :meth:`space` and :meth:`form`, and gets solvers,
    distances, verdicts over all data, and the estimators that need nothing more.

    For the residual family it adds ``toolkit.WithResiduals``, or for an equation like that for V
    ``toolkit.WithResidualGradients``. The optional protocols, such as ``traits`` and ``error``, apply too.

    Args:
        f: The right side: a number, a function of an (n, d) array of points, or a dict of these by tag. For a space
            with components a tuple stands for a number, and a system takes a tuple with the data of each equation.
        solver: ``"dense"``, ``"compressed"``, or ``"auto"`` for the faster of the two.
        accuracy: That of the compression and of the iterative solver, relative to the solution's energy norm.
            By default 1e-12 on curves and 1e-6 on surfaces. It also declares the relative error of the integrals that
            a subclass computes itself, which the verifier then allows for.
        kernel: That of ``self.operators``. A subclass gives ``self.operators.kernel`` to its forms.

    Attributes:
        data_name: The attribute that holds the right side.
        takes_normals: Whether a function there also takes the normals.
    """

    _is_tested: ClassVar[bool] = False  # Its integrals and its residual are known to be right. No subclass inherits it.
    _has_tested_solver = True
    _has_checked_residual = False
    _has_checked_parts = False
    _ignores_load = False
    _twin_of: "BoundaryProblem | None" = None

    def __init__(
        self,
        f: DataLike | None = None,
        *,
        solver: str = "auto",
        accuracy: float | None = None,
        kernel: Kernel | None = None,
    ) -> None:
        Operators(solver, accuracy, kernel=kernel)
        assign(self, **{self.data_name: f}, solver=solver, accuracy=accuracy, _given_kernel=kernel)

    def __init_subclass__(cls, *, is_tested: bool = False) -> None:
        cls._is_tested = is_tested
        for name in _NOT_CALLED:
            if callable(vars(cls).get(name)) and name[1:] not in vars(cls):
                raise TypeError(f"{cls.__name__} defines `{name}`, which is never called; name it `{name[1:]}`")

    def solve(self, mesh: AffineMesh, previous: BoundarySolution | None = None) -> BoundarySolution:
        """The Galerkin solution. ``previous`` lends its matrix entries, or is the start of the iteration."""
        return self._equation(mesh, previous).solution(self._if_own(previous))

    def iterates(
        self, mesh: AffineMesh, previous: Solution | None = None, slack: float = 0.0
    ) -> Iterator[BoundarySolution]:
        """The start, and the steps of preconditioned conjugate gradients or GMRES until they reach the accuracy.

        Compressed products are only so accurate that they move the iterates by ``slack``, in the energy norm.
        """
        return self._equation(mesh, previous).iterates(previous, require_number(slack, "slack", ends="[)"))

    def algebraic_residual(self, solution: BoundarySolution) -> Array:
        """The load minus the Galerkin matrix times the coefficients."""
        load = solution._load_on(solution.space) if solution._load is None else solution._load
        return load - self.apply_form(solution, solution.coefficients)

    def apply_form(self, solution: BoundarySolution, coefficients: Array) -> Array:
        """The Galerkin matrix on the solution's space times the coefficients."""
        matrix = solution._left.system if solution._left else as_form(self.form(solution.space))
        return matrix @ np.asarray(coefficients)

    def apply_norm(self, solution: BoundarySolution, coefficients: Array) -> Array:
        """The matrix of :meth:`norm_form` times the coefficients."""
        norm = solution._left and solution._left.norm
        return norm @ coefficients if norm else self.apply_form(solution, coefficients)

    def distance(self, a: BoundarySolution, b: BoundarySolution) -> float:
        """The energy norm of ``a - b``, formed in the finer space. The meshes must be nested, in either order."""
        coarse, fine = sorted((a, b), key=lambda solution: (len(solution.mesh), solution.space.dimension))
        difference = _difference(coarse, fine)
        return math.sqrt(max(float(np.vdot(difference, self.apply_norm(fine, difference)).real), 0))

    def squared_local_distances(self, coarse: BoundarySolution, fine: BoundarySolution) -> Array:
        """For each coarse element, the squared norm of the difference there: in L2, weighted like the energy norm."""
        rule, total = Quadrature.gauss(fine.mesh, 2 * fine.space.degree), np.zeros(len(coarse.mesh))
        for part, _ in fine.with_coefficients(_difference(coarse, fine)).parts:
            values = part.gradients(rule) if part.order > 0 else part.values(rule)
            total += part.strength * coarse.mesh.sizes ** abs(part.order) * rule.on(coarse.mesh).squared_norms(values)
        return total

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """This problem for other data. For an order of -1, an element's shapes are its corners' hats, then its bubble
        times its basis. Else they are its basis functions, with mean zero on a closed piece. Components and the
        equations of a system take the columns in turn."""
        if self._has_fixed_data:
            raise TypeError(f"{name_of(self)} has a residual but no data `{self.data_name}` that could be replaced")
        space = self.space(mesh)
        if self._has_data_of_system(mesh) or (isinstance(space, ProductSpace) and not self._has_data):
            return self._with_source(shapes_of_system(space, self._orders_of_system(space), amplitudes))
        first = factors_of(space)[0][0]
        return self._with_source(shapes_for(first, self._order_on(mesh), self.operators.kernel, amplitudes))

    def with_discrete_solution(self, mesh: AffineMesh) -> Self | None:
        """This problem for the data f = A U, where A is the form's operator and U a fixed function of the space.

        None where the data is approximated or cannot be replaced, and for a subclass that replaces it by its own
        ``with_data``.
        """
        if self._has_fixed_data or type(self).with_data is not BoundaryProblem.with_data:
            return None
        is_system = isinstance(space := self.space(mesh), ProductSpace)
        if (is_system and not self._has_data_of_system(mesh)) or self.approximated_data(mesh) is not None:
            return None
        function = DiscreteFunction(space, np.random.default_rng(0).normal(size=space.dimension))
        images = [Image(function, self._form_on, self.operators, row) for row in range(len(function.factors))]
        return self._with_source(tuple(images) if is_system else images[0])

    def _form_on(self, space: PolynomialSpace) -> Form:
        return as_form(self.form(space))

    def twin(self) -> Self:
        """A copy whose data ``with_data`` may replace. It takes over this problem's matrices."""
        problem = copied(self, _twin_of=self._original, right_side=None, _system_data=None)
        object.__delattr__(problem, "right_side")
        return problem

    def _with_source(self, source: DataLike | tuple[DataLike, ...]) -> Self:
        return copied(self.twin(), **{self.data_name: source}, _ignores_load=not self._original._has_data)

    @property
    def _original(self) -> "BoundaryProblem":
        return self if self._twin_of is None else self._twin_of

    @property
    def _can_resonate(self) -> bool:
        return True

    @property
    def _has_fixed_data(self) -> bool:
        """Whether the data is hard-coded in the load and the residual, so that it cannot be replaced."""
        has_residual = hasattr(self, "residuals") or hasattr(self, "residual_gradients")
        return not self._original._has_data and (
            has_residual or self._overrides("parts") or self._overrides("right_sides")
        )

    def _given_load(self, space: PolynomialSpace) -> Array:
        """A subclass's own load gives way to constructed data, if it has no data to be replaced."""
        return Formulation.load(self, space) if self._ignores_load else self.load(space)

    def _check_parts(self, solution: BoundarySolution, parts: list[Part]) -> None:
        problem = self._original
        if self._is_tested or problem._has_checked_parts or not self._overrides("parts"):
            return
        assign(problem, _has_checked_parts=True)
        if found := contradiction(solution, parts):
            message = f"{name_of(self)}.parts contradicts its form: {found}. Estimates will be wrong"
            warnings.warn(f"{message}; without `parts` they follow from the form", stacklevel=3)

    def _if_own(self, solution: Solution | None) -> BoundarySolution | None:
        return solution if isinstance(solution, BoundarySolution) and type(solution.problem) is type(self) else None

    def _solve_with(self, data: DiscreteFunction, mesh: AffineMesh, previous: BoundarySolution) -> BoundarySolution:
        return self._equation(mesh, previous, data).solution(previous)

    def _equation(self, mesh: AffineMesh, previous: Solution | None, data: DiscreteFunction | None = None) -> Equation:
        own, is_asked_for = self._if_own(previous), self._twin_of is None and data is None
        with sharing_matrices() as cache:
            left = self._known_left_side(mesh, own) or left_side_of(self, mesh, own._left if own else None)
            cache.takes_more = False  # A load needs each operator just once.
            if is_asked_for and previous is None:
                self.advise(mesh)
            data = data or self.approximated_data(mesh)
            load = self._given_load(left.space) if data is None else self.approximated_load(left.space, data)
        if is_asked_for and self._can_resonate:
            warn_of_resonance(left)
        declared_accuracy = 0.0 if self._is_tested else self.accuracy or 0.0
        return Equation(self, left, np.asarray(load), data, declared_accuracy, own._solved_fine[:1] if own else [])

    def _known_left_side(self, mesh: AffineMesh, previous: BoundarySolution | None) -> LeftSide | None:
        """The matrices of an iterate or of a twin's solution. A second solve reassembles: the form may have changed."""
        if previous is None or previous.mesh is not mesh or previous.problem._original is not self._original:
            return None
        return None if previous.problem is self and previous.is_galerkin else previous._left


def _difference(coarse: BoundarySolution, fine: BoundarySolution) -> Array:
    return fine.coefficients - coarse.space.prolongation(fine.space) @ coarse.coefficients
