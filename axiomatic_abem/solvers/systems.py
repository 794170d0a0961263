"""A form's matrix, dense or compressed, ready for products and for solving."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import evolve
from scipy.sparse import csc_array, issparse
from scipy.sparse.linalg import splu

from .._util.types import Array, for_both_parts, matrix_product
from .._util.workers import reproducibly
from ..integration.integrators import integrator_for
from ..kernels.laplace import LAPLACE
from ..operators.boundary_operators import Operator
from ..operators.cache import sharing_matrices
from ..operators.compressed import Compressed
from ..operators.dense import CoarserMatrix
from ..operators.forms import Form, Term
from ..operators.method import Method
from ..spaces.polynomials import PolynomialSpace, prolongation_if_nested
from ..spaces.products import ProductSpace, factors_of
from ..spaces.projections import mass_matrix
from . import krylov
from .direct import InPlaceCholesky, LinearMap, cholesky_solver, lu_solver
from .preconditioners import has_preconditioner, preconditioner
from .weak_modes import WeakModes, constants_on, weak_modes, with_modes

_LARGEST_COPIED = 1500  # Unknowns. A larger matrix is factored in place, since a second copy would double the memory.
_ROUGH_ACCURACY = 0.03  # That of ``solve_roughly``.
_WORTH_REUSING = 200_000  # Entries. Fewer are computed faster than they are matched.

Start: TypeAlias = Callable[[], Array | None]  # Only an iteration asks for it.


class Solved(NamedTuple):
    """The solution of a linear system."""

    coefficients: Array
    energy: float  # The real part of b(U, U).
    iterations: int


class System(ABC):
    """The matrix of a form. With a mask ``is_free`` it solves for those unknowns, in their rows, and leaves the others
    zero."""

    accuracy: float
    is_free: Array | None = None

    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool) -> None:
        self._form, self._space = form, space
        self._is_definite = is_elliptic and form._is_real and form._is_symmetric

    def __matmul__(self, vectors: Array) -> Array:
        return self.product(vectors, 0.0)

    @abstractmethod
    def product(self, vectors: Array, tolerance: float, rows: Array | None = None) -> Array:
        """The product, to this accuracy if that is cheaper than its own. Given a mask, other rows may be wrong."""

    @abstractmethod
    def solve(self, load: Array, start: Start) -> Solved: ...

    @abstractmethod
    def _diagonal(self, term: Term) -> Array:
        """That of the term's operator, or of something as good."""

    def solve_roughly(self, load: Array) -> Array:
        """To about two digits, if that is cheaper."""
        return self.solve(load * (1 if self.is_free is None else self.is_free), lambda: None).coefficients

    def iterates(self, load: Array, start: Array | None, slack: float = 0.0) -> Iterator[krylov.Iterate]:
        """For waves, GMRES can stall for many steps, which an inexact run would take for convergence. So they are
        solved in one step."""
        if all(kernel._is_real for kernel in self._form._kernels) and self._iterates_well:
            yield from self._krylov_steps(load, start, self.accuracy, slack)
            return
        start = np.zeros(len(load)) if start is None else start
        for coefficients in (start, self.solve(load, lambda: start).coefficients):
            yield krylov.Iterate(coefficients, load - self @ coefficients)

    @property
    def _iterates_well(self) -> bool:
        return True

    def _krylov_steps(
        self, load: Array, start: Array | None, accuracy: float, slack: float = 0.0
    ) -> Iterator[krylov.Iterate]:
        precondition = self._preconditioner() if load.any() else np.copy
        operator = self if self.is_free is None else _FreeRows(self, self.is_free)
        return krylov.iterates(
            operator, precondition, load, start, is_definite=self._is_definite, accuracy=accuracy, slack=slack
        )

    @cached_property
    def _weak_modes(self) -> WeakModes | None:
        return weak_modes(self._form, self._space) if self.is_free is None else None

    @property
    def _product_of_sizes(self) -> float:
        """The product of the sizes of the blocks on the diagonal."""
        return math.prod(self._form._block(span)._leading_size for _, span in factors_of(self._space))

    def _preconditioner(self) -> LinearMap:
        parts = [(self._preconditioner_on(factor, span), span) for factor, span in factors_of(self._space)]
        if self._weak_modes:
            parts = [(self._weak_modes.preconditioner(parts[0][0]), parts[0][1])]

        def apply(residual: Array) -> Array:
            result = np.concatenate([precondition(residual[span]) for precondition, span in parts])
            return result if self.is_free is None else result * self.is_free

        return apply

    def _preconditioner_on(self, factor: PolynomialSpace, span: slice) -> LinearMap:
        if (term := _leading_term(self._form, factor, span)) is not None:
            is_free, block = None if self.is_free is None else self.is_free[span], self._form._block(span)
            size = block._leading_size / term.operator.size
            plain = preconditioner(factor, term.operator.kernel, size, partial(self._diagonal, term), is_free)
            if term.operator.order < 0 or factor is self._space or is_free is not None:
                return plain
            # In a system, the constants, which W takes to zero, are fixed by the other equation, of the size of V.
            constants = constants_on(factor, np.flatnonzero(factor.mesh._closed_components))
            others = self._product_of_sizes / block._leading_size
            areas = factor.integrals @ constants
            return with_modes(plain, constants, areas ** (1 - 1 / (factor.mesh.dimension - 1)) / others)
        local = self._form._matrix
        is_usable = self._is_definite and local is not None and issparse(local) and factor is self._space
        return splu(csc_array(local if is_usable else mass_matrix(factor))).solve


class LeftSide(NamedTuple):
    """A problem's matrices on one space."""

    space: PolynomialSpace
    system: System
    norm: System | None  # Only where it is not the form's.
    order: float


class _FreeRows(NamedTuple):
    """A system's rows for its free unknowns."""

    system: System
    is_free: Array

    def product(self, vector: Array, tolerance: float) -> Array:
        return self.system.product(vector, tolerance, self.is_free) * self.is_free


class DenseSystem(System):
    """With all entries, and a direct solver."""

    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, coarser: CoarserMatrix | None) -> None:
        super().__init__(form, space, is_elliptic)
        self.matrix = form._assembled(coarser)
        self.accuracy = max(integrator_for(kernel, space.mesh).accuracy for kernel in form._kernels or [LAPLACE])

    def product(self, vectors: Array, tolerance: float, rows: Array | None = None) -> Array:
        return matrix_product(self.matrix, vectors)

    def solve(self, load: Array, start: Start) -> Solved:
        free = slice(None) if self.is_free is None else self.is_free
        solved = self._solver(load[free]) if len(load[free]) else load[free]
        coefficients = np.zeros(len(load), solved.dtype)
        coefficients[free] = solved
        return Solved(coefficients, float(np.vdot(coefficients, load).real), 0)

    @property
    def _iterates_well(self) -> bool:
        return _has_preconditioner(self._form, self._space)

    def _diagonal(self, term: Term) -> Array:
        return abs(self.matrix.diagonal()[term.rows]) * term.operator.size / self._form._block(term.rows)._leading_size

    @cached_property
    def _solver(self) -> LinearMap:
        matrix = self.matrix if self.is_free is None else self.matrix[np.ix_(self.is_free, self.is_free)]
        if self._weak_modes:
            return self._weak_modes.solver(matrix, lu_solver)
        if not self._is_definite:
            return lu_solver(matrix)
        if len(matrix) > _LARGEST_COPIED:
            return partial(for_both_parts, InPlaceCholesky(matrix))
        return partial(for_both_parts, cholesky_solver(matrix))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}


class CompressedSystem(System):
    """With compressed operators, and a Krylov solver."""

    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, accuracy: float | None) -> None:
        super().__init__(form, space, is_elliptic)
        with sharing_matrices():
            self._operators = {term.operator: Compressed(term.operator, accuracy) for term in form._terms}
        self.accuracy = max(operator.accuracy for operator in self._operators.values())

    def product(self, vectors: Array, tolerance: float, rows: Array | None = None) -> Array:
        def of_term(term: Term, part: Array) -> Array:
            wanted = None if rows is None else rows[term.rows]
            return self._operators[term.operator].product(part, tolerance, term.is_transposed, wanted)

        plain = partial(self._form._summed, product=of_term)
        return self._weak_modes.product(plain, vectors) if self._weak_modes else plain(vectors)

    def solve(self, load: Array, start: Start) -> Solved:
        # A high contrast gives one equation little weight in the norm, but its unknown needs its digits too.
        contrast = max(self._product_of_sizes, 1) if isinstance(self._space, ProductSpace) else 1
        steps, (coefficients, residual) = self._last_step(load, start(), self.accuracy / math.sqrt(contrast))
        # With a definite form, 2 F(U) - b(U, U) lets the iteration's error enter squared.
        tested = load + residual if self._is_definite else load - residual
        return Solved(coefficients, float(np.vdot(coefficients, tested).real), steps)

    def solve_roughly(self, load: Array) -> Array:
        load = load * (1 if self.is_free is None else self.is_free)
        return self._last_step(load, None, _ROUGH_ACCURACY)[1].coefficients

    def _last_step(self, load: Array, start: Array | None, accuracy: float) -> tuple[int, krylov.Iterate]:
        # After each of GMRES's matrix products, the threads of BLAS would spin on the cores that the operator needs.
        with nullcontext() if self._is_definite else reproducibly():
            return deque(enumerate(self._krylov_steps(load, start, accuracy)), maxlen=1).pop()

    def _diagonal(self, term: Term) -> Array:
        return self._operators[term.operator].diagonal_blocks()


def _has_preconditioner(form: Form, space: PolynomialSpace) -> bool:
    return form.order == 0 or all(_leading_term(form, factor, span) for factor, span in factors_of(space))


def _leading_term(form: Form, factor: PolynomialSpace, span: slice) -> Term | None:
    """The term whose preconditioner serves this factor of the space. A single equation needs its highest order."""
    for term in form._terms:
        is_highest = term.operator.order == form.order or factor.dimension < form.shape[0]
        if term.rows == term.columns == span and is_highest and has_preconditioner(term.operator.order, factor):
            return term
    return None


def system_of(
    form: Form, space: PolynomialSpace, method: Method, is_elliptic: bool, coarser: System | None = None
) -> System:
    """``coarser`` is a system on another space, which may have some of the entries already."""
    can_iterate = method.solver == "compressed" or _has_preconditioner(form, space)
    if space.dimension and form._terms and can_iterate and all(method.compresses(t.operator) for t in form._terms):
        return CompressedSystem(form, space, is_elliptic, method.accuracy)
    return DenseSystem(form, space, is_elliptic, _known_entries(form._only_operator, coarser))


def _known_entries(operator: Operator | None, coarser: System | None) -> CoarserMatrix | None:
    """Those of the same symmetric operator on a subspace."""
    if not (operator and operator.is_symmetric and isinstance(coarser, DenseSystem)):
        return None
    size, subspace = operator.shape[0], coarser._space
    if size * (size + integrator_for(operator.kernel, operator.mesh).near_cost) <= _WORTH_REUSING:
        return None
    known = coarser._form._only_operator
    if type(known) is not type(operator) or evolve(operator, test=subspace, trial=subspace) != known:
        return None
    prolongation = prolongation_if_nested(subspace, operator.test)
    return None if prolongation is None else CoarserMatrix(coarser.matrix, prolongation)
