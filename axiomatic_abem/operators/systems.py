"""A form's matrix, dense or compressed, ready for products and for solving."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import LinAlgError, lu_factor, lu_solve
from scipy.sparse import csc_array, issparse
from scipy.sparse.linalg import splu

from .._types import Array, Sparse, for_both_parts
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.polynomials import PolynomialSpace
from ..spaces.projections import mass_matrix
from .compressed import Compressed
from .dense import Earlier
from .integrals import integrals_on
from .method import Method
from .preconditioners import Preconditioner, preconditioner
from .solvers import cholesky_solver, conjugate_gradients, minimal_residuals, solve_in_place
from .sums import Form

_KEEPS_FACTORS = 1500  # Unknowns. Of a larger matrix, a second copy would cost too much memory.
_WORTH_REUSING = 200_000  # Entries. Fewer are computed faster than they are matched.

Start: TypeAlias = Callable[[], Array | None]  # Only an iteration asks for it.


class Solved(NamedTuple):
    coefficients: Array
    energy: float  # The real part of b(U, U).
    iterations: int


class DenseSystem:
    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, earlier: Earlier | None) -> None:
        self.matrix, self.accuracy = form._assembled(earlier), integrals_on(space.mesh).accuracy
        self._is_definite = is_elliptic and form._is_real_symmetric

    def __matmul__(self, vectors: Array) -> Array:
        return (
            self.matrix @ vectors if np.iscomplexobj(self.matrix) else for_both_parts(self.matrix.__matmul__, vectors)
        )

    def solve(self, load: Array, start: Start) -> Solved:
        coefficients = self._solver(load) if len(load) else load.copy()
        return Solved(coefficients, float(np.vdot(coefficients, load).real), 0)

    @cached_property
    def _solver(self) -> Callable[[Array], Array]:
        if self._is_definite:
            if len(self.matrix) > _KEEPS_FACTORS:
                return lambda load: for_both_parts(lambda part: solve_in_place(self.matrix, part), load)
            solve = cholesky_solver(self.matrix)
            return lambda load: for_both_parts(solve, load)
        scale = 1 / np.sqrt(np.where(self.matrix.diagonal() == 0, 1, abs(self.matrix.diagonal())))
        factors = lu_factor(self.matrix * scale * scale[:, None], overwrite_a=True)
        if not factors[0].diagonal().all():
            raise LinAlgError("the Galerkin matrix is singular")
        return lambda load: scale * lu_solve(factors, scale * load)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}


class CompressedSystem:
    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, accuracy: float | None) -> None:
        self._form, self._space, self._is_definite = form, space, is_elliptic and form._is_real_symmetric
        self._operators = [Compressed(term.kernel, accuracy) for term in form._terms]
        self.accuracy = self._operators[0].accuracy

    def __matmul__(self, vectors: Array) -> Array:
        return self._sum(lambda operator, is_transposed: (operator.T if is_transposed else operator) @ vectors, vectors)

    def roughly(self, vector: Array, tolerance: float) -> Array:
        """The product, to this accuracy if that is cheaper than its own."""
        return self._sum(lambda operator, is_transposed: operator.roughly(vector, tolerance, is_transposed), vector)

    def _sum(self, product: Callable[[Compressed, bool], Array], vectors: Array) -> Array:
        total = 0 if self._form._matrix is None else self._form._matrix @ vectors
        for term, operator in zip(self._form._terms, self._operators, strict=True):
            total = total + term.scaled(product(operator, term.is_transposed))
        return np.asarray(total)

    def solve(self, load: Array, start: Start) -> Solved:
        first = start()
        is_real = not np.iscomplexobj(load) and (first is None or not np.iscomplexobj(first))
        iterate = conjugate_gradients if self._is_definite and is_real else minimal_residuals
        return Solved(*iterate(self, self._preconditioner(), load, first, self.accuracy))

    def _preconditioner(self) -> Preconditioner:
        """That of the term of the highest order."""
        for term, operator in zip(self._form._terms, self._operators, strict=True):
            if term.order == self._form.order and _has_preconditioner(term.order, self._space):
                return preconditioner(operator)
        local = self._form._matrix
        return splu(csc_array(local if self._is_definite and issparse(local) else mass_matrix(self._space))).solve


System: TypeAlias = DenseSystem | CompressedSystem


def _has_preconditioner(order: int, space: PolynomialSpace) -> bool:
    return order == (1 if isinstance(space, ContinuousPolynomials) else -1)


def system_of(
    form: Form,
    space: PolynomialSpace,
    method: Method,
    is_elliptic: bool,
    coarser: tuple[System, Callable[[], Sparse | None]] | None = None,
) -> System:
    """``coarser`` is the same form's system on a subspace, and a way to get the prolongation from there."""
    can_iterate = method.solver == "compressed" or form.order == 0 or _has_preconditioner(form.order, space)
    if space.dimension and form._terms and can_iterate and all(method.compresses(t.kernel) for t in form._terms):
        return CompressedSystem(form, space, is_elliptic, method.accuracy)
    earlier, is_large = None, space.dimension * (space.dimension + integrals_on(space.mesh).near_cost) > _WORTH_REUSING
    if coarser and is_large and form._is_one_kernel and form._is_real_symmetric and isinstance(coarser[0], DenseSystem):
        earlier = None if (prolongation := coarser[1]()) is None else Earlier(coarser[0].matrix, prolongation)
    return DenseSystem(form, space, is_elliptic, earlier)
