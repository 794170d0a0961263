"""What the built-in problems share: a symmetric form, assembled and solved on a polynomial space."""

import copy
import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from attrs import evolve, field, frozen

from .._checks import name_of, require_choice
from .._types import Array, Sparse
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh, NotNestedError
from ..meshes.coordinates import dot
from ..meshes.quadrature import Quadrature
from ..meshes.simplicial import SimplicialMesh
from ..operators.compressed import Compressed, checked_accuracy, require_room
from ..operators.dense import Earlier, assemble
from ..operators.forms import Form
from ..operators.integrals import integrals_on
from ..operators.method import SOLVERS, Method
from ..operators.potentials import Potentials
from ..operators.preconditioners import preconditioner
from ..operators.solvers import conjugate_gradients, solve_in_place
from ..spaces.data import Data
from ..spaces.functions import DiscreteFunction
from ..spaces.local_data import LocalData, data_from
from ..spaces.polynomials import PolynomialSpace
from ..spaces.regularity import has_square_integrable_gradient, is_square_integrable
from .advice import warn_of_jumps, warn_of_unused_tags
from .solution import BoundarySolution

_WORTH_REUSING = 200_000  # Entries. Fewer are computed faster than they are matched.


@frozen(eq=False, slots=False, kw_only=True)
class GalerkinProblem(ABC):
    """A boundary integral equation of the first kind.

    Attributes:
        order: That of the operator: -1 for V, whose energy space is H^(-1/2), and 1 for W, with H^(1/2).
        solver: ``"dense"``, ``"compressed"``, or ``"auto"`` for the faster of the two.
        accuracy: That of the compression and of the iterative solver, relative to the solution's energy norm.
            By default 1e-12 on curves and 1e-6 on surfaces.
    """

    order: ClassVar[int]
    solver: str = field(default="auto")
    accuracy: float | None = field(default=None, converter=checked_accuracy)

    @solver.validator
    def _is_offered(self, _: object, solver: str) -> None:
        require_choice(solver, "solver", SOLVERS)

    @abstractmethod
    def _space(self, mesh: AffineMesh) -> PolynomialSpace: ...

    @abstractmethod
    def _form(self, space: PolynomialSpace) -> Form: ...

    @abstractmethod
    def _load(self, space: PolynomialSpace, data: Any) -> Array:
        """The right side at each basis function. ``data`` is the approximated data on the space's mesh, if any."""

    @abstractmethod
    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        """The potential or its gradient. ``on_mesh`` holds those of the targets that have an owner."""

    @abstractmethod
    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array: ...

    def _residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        raise TypeError(f"the residual of {name_of(self)} is only in L2 and has no gradient; use `residuals`")

    def _approximated_data(self, mesh: AffineMesh) -> DiscreteFunction | None:
        return None

    def _rounding_in(self, data: Any) -> float:
        """How far the rounding of the approximated data can move the solution, where most of the data cancels."""
        return 0.0

    def _completed(self, space: PolynomialSpace, data: Any, coefficients: Array) -> Array:
        """The solution with any part that the form does not determine."""
        return coefficients

    def _with(self, source: LocalData, **others: object) -> Self:
        """A copy with other data. No constructor is called, since a user's subclass may have its own."""
        problem = copy.copy(self)
        given: Data = vars(self)["_data"]
        data = data_from(source, given.name, given.takes_normals)
        vars(problem).update({given.name: source, "_data": data, "_copied_from": self._original}, **others)
        return problem

    def _has_regular_data(self, mesh: SimplicialMesh) -> bool:
        """Whether the residual is in H^1 for V and in L2 for W, as the paper assumes."""
        is_regular = has_square_integrable_gradient if self.order < 0 else is_square_integrable
        try:
            with np.errstate(all="ignore"):
                return is_regular(vars(self)["_data"], mesh)
        except ValueError:  # It is infinite somewhere.
            return False

    @property
    def _original(self) -> "GalerkinProblem":
        return vars(self).get("_copied_from", self)

    @property
    def _method(self) -> Method:
        return Method(self.solver, self.accuracy)

    @property
    def _potentials(self) -> Potentials:
        return Potentials(self._method)

    def _applied(self, form: Form, vectors: Array, transposed: bool = False) -> Array:
        return self._method.applied(form, vectors, transposed)

    def _residual_moments(self, solution: BoundarySolution, finer: PolynomialSpace) -> Array:
        """The residual at each basis function of a space that contains the solution's."""
        if (data := solution.data) is not None:
            on_finer = type(data.space)(finer.mesh, data.space.degree)
            data = DiscreteFunction(on_finer, data.space.prolongation(on_finer) @ data.coefficients)
        form = self._form(finer)
        form = evolve(form, low_rank=None) if self.order > 0 else form  # It only fixes constants, which W annuls.
        return self._load(finer, data) - self._applied(form, solution.space.prolongation(finer) @ solution.coefficients)

    def solve(self, mesh: AffineMesh, previous: BoundarySolution | None = None) -> BoundarySolution:
        """The Galerkin solution. ``previous`` lends its matrix entries, or is the start of the iteration."""
        if not isinstance(previous, BoundarySolution) or type(previous.problem) is not type(self):
            previous = None
        space = self._space(mesh)
        require_room(mesh)
        lender = previous if previous is not None and self._shares_matrix(previous, mesh) else None
        space = lender.space if lender else space
        if previous is None and self._original is self:
            self._advise(mesh)
        form, data = self._form(space), self._approximated_data(mesh)
        load = self._load(space, data)
        matrix: Any
        if space.dimension and self._method.compresses(form):
            matrix = lender._matrix if lender else Compressed(form, self.accuracy)
            prolongation = None if lender else _prolongation(previous, space)
            start = None if previous is None or prolongation is None else prolongation @ previous.coefficients
            accuracy = matrix.accuracy
            coefficients, energy, iterations = conjugate_gradients(
                matrix, preconditioner(matrix), load, start, accuracy
            )
        else:
            matrix = lender._matrix if lender else assemble(form, _earlier(previous, space))
            coefficients = solve_in_place(matrix.copy() if lender else matrix, load)
            energy, iterations, accuracy = float(load @ coefficients), 0, integrals_on(mesh).accuracy
        return BoundarySolution(
            self,
            space,
            self._completed(space, data, coefficients),
            energy,
            accuracy=max(accuracy, self._rounding_in(data) / math.sqrt(energy)) if energy > 0 else accuracy,
            iterations=iterations,
            data=data,
            matrix=matrix,
            earlier_fine=[vars(previous)["fine"]] if previous is not None and "fine" in vars(previous) else [],
        )

    def _advise(self, mesh: AffineMesh) -> None:
        data: Data | None = vars(self).get("_data")
        if data is not None:
            warn_of_unused_tags(data, mesh)
            if self.order < 0 and not isinstance(data.source, Real):
                warn_of_jumps(data, mesh)

    def _charge_density(self, solution: BoundarySolution) -> DiscreteFunction:
        return solution.function

    def _shares_matrix(self, other: BoundarySolution, mesh: AffineMesh) -> bool:
        """Whether the solution is on this mesh, and its problem differs from this one in its data alone."""
        return other.mesh is mesh and other.problem is not self and other.problem._original is self._original

    def apply_form(self, solution: BoundarySolution, coefficients: Array) -> Array:
        """The Galerkin matrix on the solution's space times the coefficients."""
        return np.asarray(solution._matrix @ coefficients)

    def distance(self, a: BoundarySolution, b: BoundarySolution) -> float:
        """The energy norm of ``a - b``, formed in the finer space. The meshes must be nested, in either order."""
        coarse, fine = sorted((a, b), key=lambda solution: (len(solution.mesh), solution.space.dimension))
        difference = fine.coefficients - coarse.space.prolongation(fine.space) @ coarse.coefficients
        return math.sqrt(max(difference @ self.apply_form(fine, difference), 0))


def _prolongation(previous: BoundarySolution | None, space: PolynomialSpace) -> Sparse | None:
    try:
        return None if previous is None else previous.space.prolongation(space)
    except NotNestedError:
        return None


def _earlier(previous: BoundarySolution | None, space: PolynomialSpace) -> Earlier | None:
    is_large = space.dimension * (space.dimension + integrals_on(space.mesh).near_cost) > _WORTH_REUSING
    if previous is None or not is_large or not isinstance(previous._matrix, np.ndarray):
        return None
    prolongation = _prolongation(previous, space)
    return None if prolongation is None else Earlier(previous._matrix, prolongation)


def tangential(vectors: Array, rule: Quadrature) -> Array:
    return vectors - dot(vectors, rule.normals)[:, None] * rule.normals
