"""A form's matrix, dense or compressed, ready for products and for solving."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import LinAlgError, lu_factor, lu_solve
from scipy.sparse import csc_array, issparse
from scipy.sparse.linalg import splu

from .._types import Array, Sparse, for_both_parts
from ..spaces.polynomials import PolynomialSpace
from ..spaces.projections import mass_matrix
from . import krylov
from .compressed import Compressed
from .dense import Earlier
from .integrals import integrals_on
from .method import Method
from .preconditioners import has_preconditioner, preconditioner
from .solvers import cholesky_solver, solve_in_place
from .sums import Form

_KEEPS_FACTORS = 1500  # Unknowns. Of a larger matrix, a second copy would cost too much memory.
_WORTH_REUSING = 200_000  # Entries. Fewer are computed faster than they are matched.

Start: TypeAlias = Callable[[], Array | None]  # Only an iteration asks for it.


class Solved(NamedTuple):
    coefficients: Array
    energy: float  # The real part of b(U, U).
    iterations: int


class System(ABC):
    accuracy: float

    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool) -> None:
        self._form, self._space, self._is_definite = form, space, is_elliptic and form._is_real_symmetric

    def __matmul__(self, vectors: Array) -> Array:
        return self.roughly(vectors, 0.0)

    @abstractmethod
    def roughly(self, vectors: Array, tolerance: float) -> Array:
        """The product, to this accuracy if that is cheaper than its own."""

    @abstractmethod
    def solve(self, load: Array, start: Start) -> Solved: ...

    @abstractmethod
    def _diagonal(self, term: int) -> Array:
        """That of the form's term with this index, or of something as good."""

    def iterates(self, load: Array, start: Array | None, slack: float = 0.0) -> Iterator[krylov.Iterate]:
        precondition = self._preconditioner() if load.any() else np.copy
        return krylov.iterates(
            self, precondition, load, start, is_definite=self._is_definite, accuracy=self.accuracy, slack=slack
        )

    def _preconditioner(self) -> krylov.Preconditioner:
        """That of the term of the highest order."""
        for index, term in enumerate(self._form._terms):
            if term.order == self._form.order and has_preconditioner(term.order, self._space):
                return preconditioner(self._space, partial(self._diagonal, index))
        local = self._form._matrix
        return splu(csc_array(local if self._is_definite and issparse(local) else mass_matrix(self._space))).solve


class DenseSystem(System):
    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, earlier: Earlier | None) -> None:
        super().__init__(form, space, is_elliptic)
        self.matrix, self.accuracy = form._assembled(earlier), integrals_on(space.mesh).accuracy

    def roughly(self, vectors: Array, tolerance: float) -> Array:
        return (
            self.matrix @ vectors if np.iscomplexobj(self.matrix) else for_both_parts(self.matrix.__matmul__, vectors)
        )

    def solve(self, load: Array, start: Start) -> Solved:
        coefficients = self._solver(load) if len(load) else load.copy()
        return Solved(coefficients, float(np.vdot(coefficients, load).real), 0)

    def iterates(self, load: Array, start: Array | None, slack: float = 0.0) -> Iterator[krylov.Iterate]:
        """A form without a preconditioner is solved in one step."""
        if _can_iterate(self._form, self._space):
            yield from super().iterates(load, start)
            return
        start = np.zeros(len(load)) if start is None else start
        for coefficients in (start, self.solve(load, lambda: None).coefficients):
            yield krylov.Iterate(coefficients, load - self @ coefficients)

    def _diagonal(self, term: int) -> Array:
        return abs(self.matrix.diagonal() / self._form._terms[term].factor)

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


class CompressedSystem(System):
    def __init__(self, form: Form, space: PolynomialSpace, is_elliptic: bool, accuracy: float | None) -> None:
        super().__init__(form, space, is_elliptic)
        self._operators = [Compressed(term.kernel, accuracy) for term in form._terms]
        self.accuracy = self._operators[0].accuracy

    def roughly(self, vectors: Array, tolerance: float) -> Array:
        total = 0 if self._form._matrix is None else self._form._matrix @ vectors
        for term, operator in zip(self._form._terms, self._operators, strict=True):
            total = total + term.scaled(operator.roughly(vectors, tolerance, term.is_transposed))
        return np.asarray(total)

    def solve(self, load: Array, start: Start) -> Solved:
        steps, (coefficients, residual) = deque(enumerate(self.iterates(load, start())), maxlen=1).pop()
        # With a definite form, 2 F(U) - b(U, U) lets the iteration's error enter squared.
        tested = load + residual if self._is_definite else load - residual
        return Solved(coefficients, float(np.vdot(coefficients, tested).real), steps)

    def _diagonal(self, term: int) -> Array:
        return self._operators[term].diagonal_blocks()


def _can_iterate(form: Form, space: PolynomialSpace) -> bool:
    return form.order == 0 or has_preconditioner(form.order, space)


def system_of(
    form: Form,
    space: PolynomialSpace,
    method: Method,
    is_elliptic: bool,
    coarser: tuple[System, Callable[[], Sparse | None]] | None = None,
) -> System:
    """``coarser`` is the same form's system on a subspace, and a way to get the prolongation from there."""
    can_iterate = method.solver == "compressed" or _can_iterate(form, space)
    if space.dimension and form._terms and can_iterate and all(method.compresses(t.kernel) for t in form._terms):
        return CompressedSystem(form, space, is_elliptic, method.accuracy)
    earlier, is_large = None, space.dimension * (space.dimension + integrals_on(space.mesh).near_cost) > _WORTH_REUSING
    if coarser and is_large and form._is_one_kernel and form._is_real_symmetric and isinstance(coarser[0], DenseSystem):
        earlier = None if (prolongation := coarser[1]()) is None else Earlier(coarser[0].matrix, prolongation)
    return DenseSystem(form, space, is_elliptic, earlier)
