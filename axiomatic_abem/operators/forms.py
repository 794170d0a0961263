"""Forms as users write them: sums of multiples of V, K, K' and W, and of a matrix."""

from collections.abc import Callable, Iterator
from functools import reduce
from numbers import Number
from operator import add
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, issparse

from .._util.checks import name_of, real_array
from .._util.types import Array, Sparse
from ..integration.jit.threads import spans
from ..kernels.base import Kernel
from .boundary_operators import Operator
from .cache import is_kept, sharing_matrices
from .dense import CoarserMatrix, assemble, require_room_for, shared_matrix
from .entries import near_part
from .method import Method

_SYMMETRY_TOLERANCE = 1e-13  # Relative to the largest entry.
_ROWS_AT_ONCE = 256  # Their temporaries are small beside the matrix.


class Term(NamedTuple):
    """A multiple of an operator or of its transpose, whose first entry stands at (top, left) in a larger matrix."""

    factor: complex
    operator: Operator
    is_transposed: bool = False
    top: int = 0
    left: int = 0

    @property
    def rows(self) -> slice:
        return slice(self.top, self.top + self.operator.shape[self.is_transposed])

    @property
    def columns(self) -> slice:
        return slice(self.left, self.left + self.operator.shape[not self.is_transposed])

    @property
    def T(self) -> "Term":
        is_transposed = not (self.operator.is_symmetric or self.is_transposed)
        return Term(self.factor, self.operator, is_transposed, self.left, self.top)


class Square(NamedTuple):
    """The form factor l(u) l(v), with the values of l at the basis functions."""

    factor: complex
    values: Array

    def __matmul__(self, vectors: Array) -> Array:
        return np.multiply.outer(self.factor * self.values, self.values @ vectors)


@frozen(eq=False)
class Form:
    """A Galerkin matrix that is not assembled yet. Row i is tested with the i-th basis function.

    Forms add to each other and to sparse or dense matrices, and take real or complex factors.
    ``form @ vectors`` multiplies, by compression if that is faster.
    """

    shape: tuple[int, int]
    _terms: tuple[Term, ...] = ()
    _matrix: Sparse | Array | None = None
    _squares: tuple[Square, ...] = ()
    _matrix_order: float = 0  # The order that ``_matrix`` counts as.

    __array_ufunc__ = None  # NumPy then leaves `array + form` to this class.

    def __add__(self, other: "Form | Sparse | Array") -> "Form":
        other = as_form(other)
        if other.shape != self.shape:
            raise ValueError(f"a form of shape {self.shape} and one of shape {other.shape} have no sum")
        matrices = [matrix for matrix in (self._matrix, other._matrix) if matrix is not None]
        matrix = reduce(add, matrices) if matrices else None
        return Form(self.shape, _gathered(self._terms + other._terms), matrix, self._squares + other._squares)

    __radd__ = __add__

    def __mul__(self, factor: complex) -> "Form":
        if not isinstance(factor, Number):
            raise TypeError(f"a form takes a number as a factor, not a {name_of(factor)}")
        terms = tuple(term._replace(factor=factor * term.factor) for term in self._terms if factor)
        squares = tuple(square._replace(factor=factor * square.factor) for square in self._squares)
        return Form(self.shape, terms, None if self._matrix is None else factor * self._matrix, squares)

    __rmul__ = __mul__

    def __neg__(self) -> "Form":
        return -1 * self

    def __sub__(self, other: "Form | Sparse | Array") -> "Form":
        return self + -as_form(other)

    def __rsub__(self, other: Sparse | Array) -> "Form":
        return -self + other

    def __matmul__(self, vectors: Array) -> Array:
        return self._applied(Method(), vectors)

    @property
    def T(self) -> "Form":
        """The transpose. That of K is K'."""
        terms = tuple(term.T for term in self._terms)
        return Form(self.shape[::-1], terms, None if self._matrix is None else self._matrix.T, self._squares)

    @property
    def order(self) -> float:
        """The highest among its terms: -1 for V, 0 for K and for a matrix, and 1 for W."""
        orders = [term.operator.order for term in self._terms]
        return max(orders if self._matrix is None else [*orders, self._matrix_order], default=0)

    @property
    def _leading_size(self) -> float:
        """The sum of the sizes of its terms of the highest order, or else 1."""
        highest = max((term.operator.order for term in self._terms), default=0)
        return (
            sum(abs(term.factor) * term.operator.size for term in self._terms if term.operator.order == highest) or 1.0
        )

    @property
    def _kernels(self) -> list[Kernel]:
        return [term.operator.kernel for term in self._terms]

    def dense(self) -> Array:
        """The matrix."""
        return self._assembled(None)

    def local_blocks(self, functions: Sparse, groups: Array) -> Sparse:
        """The form between the columns of ``functions``, but only within each group. No other entry is computed.

        Args:
            functions: Real coefficients, a column for each function.
            groups: An integer from 0 for each column.
        """
        functions = csr_array(functions)
        return reduce(add, self._blocks(functions, np.asarray(groups)), csr_array((len(groups), len(groups))))

    def _blocks(self, functions: Sparse, groups: Array) -> Iterator[Sparse]:
        for term in self._terms:
            operator, (left, right) = term.operator, (functions[term.rows], functions[term.columns])
            tests, trials = (right, left) if term.is_transposed else (left, right)
            of_tests, of_trials = (
                membership(groups, groups.max() + 1).T @ abs(columns).T @ space.supports
                for columns, space in ((tests, operator.test), (trials, operator.trial))
            )
            near = near_part(operator, (of_tests.T @ of_trials).tocsr())
            yield term.factor * _within_groups(left, (near.T if term.is_transposed else near) @ right, groups)
            if (means := operator.low_rank) is not None:
                yield term.factor * _within_groups((means.T @ left).tocsr(), (means.T @ right).tocsr(), groups)
        for factor, values in self._squares:
            row = csr_array(values[None] @ functions)
            yield factor * _within_groups(row, row, groups)
        if self._matrix is not None:
            yield _within_groups(functions, csr_array(self._matrix @ functions), groups)

    @property
    def _is_symmetric(self) -> bool:
        if not all(term.operator.is_symmetric and term.top == term.left for term in self._terms):
            return False
        if (matrix := self._matrix) is None or not min(matrix.shape):
            return True
        return bool(abs(matrix - matrix.T).max() <= _SYMMETRY_TOLERANCE * abs(matrix).max())

    @property
    def _is_real(self) -> bool:
        factors = [*(term.factor for term in self._terms), *(square.factor for square in self._squares)]
        if self._matrix is not None and np.iscomplexobj(self._matrix):
            return False
        return all(kernel._is_real for kernel in self._kernels) and not any(complex(one).imag for one in factors)

    @property
    def _is_stabilised(self) -> bool:
        return any(term.operator.null_space for term in self._terms)

    @property
    def _only_operator(self) -> Operator | None:
        """If the form is that and nothing else."""
        if self._matrix is not None or self._squares or len(self._terms) != 1:
            return None
        (term,) = self._terms
        return term.operator if term == Term(1, term.operator) and term.operator.shape == self.shape else None

    @property
    def _unstabilised(self) -> "Form":
        """Without the squares that make W or V definite. They fix its null space, and are no part of a residual."""
        return evolve(self, terms=tuple(term._replace(operator=_unstabilised(term.operator)) for term in self._terms))

    def _block(self, span: slice) -> "Form":
        """The one on the diagonal, between these unknowns."""
        own = (term._replace(top=0, left=0) for term in self._terms if term.rows == term.columns == span)
        matrix = None if self._matrix is None or not abs(block := self._matrix[span, span]).sum() else block
        squares = tuple(Square(factor, values[span]) for factor, values in self._squares if values[span].any())
        return Form((span.stop - span.start,) * 2, tuple(own), matrix, squares)

    def _assembled(self, coarser: CoarserMatrix | None) -> Array:
        if (operator := self._only_operator) and not is_kept(operator):
            return assemble(operator, coarser)
        require_room_for(self.shape, dtype := np.dtype(float if self._is_real else complex))
        total: Array = np.zeros(self.shape, dtype)
        with sharing_matrices():
            for term in self._terms:
                matrix, block = shared_matrix(term.operator), total[term.rows, term.columns]
                for span in spans(len(block), _ROWS_AT_ONCE):
                    block[span] += _real_if_it_is(term.factor) * (matrix.T if term.is_transposed else matrix)[span]
        for factor, values in self._squares:
            for span in spans(len(total), _ROWS_AT_ONCE):
                total[span] += np.outer(_real_if_it_is(factor) * values[span], values)
        return total if self._matrix is None else np.ascontiguousarray(total + self._matrix)

    def _applied(self, method: Method, vectors: Array) -> Array:
        vectors = np.asarray(vectors)
        if vectors.shape[:1] != self.shape[1:]:
            raise ValueError(f"a form of shape {self.shape} cannot multiply an array of shape {vectors.shape}")
        return self._summed(vectors, lambda term, part: method.applied(term.operator, part, term.is_transposed))

    def _summed(self, vectors: Array, product: Callable[[Term, Array], Array]) -> Array:
        """The form times the vectors, given each term's operator times its part of them."""
        total = self._without_kernels(vectors)
        for term in self._terms:
            if vectors[term.columns].size and total[term.rows].size:
                image = term.factor * product(term, vectors[term.columns])
                total = total.astype(np.result_type(total, image), copy=False)
                total[term.rows] += image
        return total

    def _without_kernels(self, vectors: Array) -> Array:
        total = np.zeros((self.shape[0], *vectors.shape[1:])) if self._matrix is None else self._matrix @ vectors
        return sum((square @ vectors for square in self._squares), np.asarray(total))


def _gathered(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    """Multiples of one operator in one place become one term."""
    factors: dict[Term, complex] = {}
    for term in terms:
        key = term._replace(factor=1)
        factors[key] = factors.get(key, 0) + term.factor
    return tuple(term._replace(factor=factor) for term, factor in factors.items())


def _real_if_it_is(factor: complex) -> complex:
    return factor if complex(factor).imag else complex(factor).real


def _unstabilised(operator: Operator) -> Operator:
    return evolve(operator, is_stabilised=False) if operator.is_stabilised else operator


def form_of(operator: Operator) -> Form:
    return Form(operator.shape, (Term(1, operator),))


def squared_functional(values: ArrayLike) -> Form:
    """The form l(u) l(v), from the real values of l at the basis functions. Its full matrix is never stored apart."""
    if (column := real_array(values, "values")).ndim != 1:
        raise ValueError(f"a functional has one value for each basis function, not shape {column.shape}")
    return Form((len(column),) * 2, (), None, (Square(1, column),))


def as_form(given: Form | Sparse | Array) -> Form:
    if isinstance(given, Form):
        return given
    if not (issparse(given) or isinstance(given, np.ndarray)) or given.ndim != 2:
        raise TypeError(f"a form must be made of the toolkit's forms and of matrices, not of a {name_of(given)}")
    return Form((given.shape[0], given.shape[1]), (), csr_array(given) if issparse(given) else np.asarray(given))


def membership(labels: Array, count: int) -> Sparse:
    return csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)), shape=(len(labels), count))


def _within_groups(left: Sparse, right: Sparse, groups: Array) -> Sparse:
    """``left.T @ right`` between columns of one group only: each group gets its own copy of the rows."""
    parts = [left.tocoo(), right.tocoo()]
    keys = [groups[part.col].astype(np.int64) * left.shape[0] + part.row for part in parts]
    rows, copies = np.append(np.unique(keys[0]), np.iinfo(np.int64).max), []
    for part, key in zip(parts, keys, strict=True):
        places = np.searchsorted(rows, key)
        kept = rows[places] == key
        copies.append(coo_array((part.data[kept], (places[kept], part.col[kept])), shape=(len(rows), len(groups))))
    return (copies[0].T @ copies[1]).tocsr()
