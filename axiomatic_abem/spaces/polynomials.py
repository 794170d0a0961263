"""Polynomial spaces. Each is given by its embedding into the piecewise polynomials, which the kernels work on."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from attrs import field, frozen
from scipy.sparse import bsr_array, csr_array, eye_array, kron

from .._util.checks import name_of, require_integer
from .._util.types import Array, Sparse
from ..meshes.affine import AffineMesh, NotNestedError
from ..meshes.bases import Basis, Factor, basis_on, times_factors, with_own_columns, with_own_rows
from ..meshes.triangles import HIGHEST_ON_TRIANGLES
from ..protocols import DiscreteSpace

HIGHEST_ON_SEGMENTS = 128  # A pair of neighbours costs the cube of the degree, in time and in memory.
_ROUNDING = 3e-14  # Of the entries of a prolongation, which come from quadrature.


@frozen(eq=False, slots=False)
class PolynomialSpace(ABC):
    """What piecewise and continuous polynomials share.

    With several ``components`` the functions are vectors. Each scalar unknown then becomes that many in a row, and
    values and piecewise coefficients get a further axis.
    """

    mesh: AffineMesh = field()
    degree: int
    components: int = field(
        default=1, kw_only=True, repr=False, validator=lambda _, __, n: require_integer(n, "components", 1)
    )

    @mesh.validator
    def _is_a_mesh(self, _: object, mesh: object) -> None:
        if not isinstance(mesh, AffineMesh):
            raise TypeError(f"{name_of(self)} needs one of the library's meshes, not a {name_of(mesh)}")

    def _require_degree(self, lowest: int, highest: dict[str, int]) -> None:
        cell = self.mesh._cell.name
        if require_integer(self.degree, "degree", lowest) > highest.get(cell, self.degree):
            raise ValueError(
                f"{name_of(self)} on {cell}s offers no degree above {highest[cell]}, but {self.degree} was given"
            )

    @property
    @abstractmethod
    def embedding(self) -> Sparse:
        """Coefficients to those of the same function in ``PiecewisePolynomials(mesh, degree)``."""

    @property
    @abstractmethod
    def _in_cell_basis(self) -> Sparse:
        """Like the embedding, but to the cell's polynomials. On flat elements it is the same."""

    @property
    @abstractmethod
    def _restriction(self) -> Sparse:
        """A left inverse of the embedding."""

    @property
    def dimension(self) -> int:
        """The number of unknowns."""
        return int(self.embedding.shape[1])

    @property
    def _basis_size(self) -> int:
        return self.mesh._cell.basis_size(self.degree)

    @property
    def _value_shape(self) -> tuple[int, ...]:
        return () if self.components == 1 else (self.components,)

    @property
    def _scalar(self) -> Self:
        """The space of one component."""
        return self if self.components == 1 else self._without_components

    @cached_property
    def _without_components(self) -> Self:
        return type(self)(self.mesh, self._given_degree)

    def _for_components(self, matrix: Sparse) -> Sparse:
        """A matrix of the scalar space, applied to each component."""
        return matrix if self.components == 1 else kron(matrix, eye_array(self.components), format="csr")

    def _of_each_component(self, matrix: Sparse) -> list[Sparse]:
        """A matrix of the scalar space, applied to one component after the other."""
        if self.components == 1:
            return [matrix]
        return [kron(matrix, csr_array(unit[None]), format="csr") for unit in np.eye(self.components)]

    @property
    def _given_degree(self) -> int:
        """The argument that made it. A mesh's own degrees may have raised the attribute ``degree``."""
        return self.degree

    @property
    def _identity(self) -> tuple[type, AffineMesh, int, int]:
        """Spaces that agree in this have the same basis."""
        return type(self), self.mesh, self.degree, self.components

    def on(self, mesh: AffineMesh) -> Self:
        """The same kind of space on another mesh."""
        return self._like(mesh, self._given_degree)

    def _like(self, mesh: AffineMesh, degree: int) -> Self:
        return type(self)(mesh, degree, components=self.components)

    def _raised_by(self, degrees: int) -> Self:
        return self._like(self.mesh, self._given_degree + degrees)

    def prolongation(self, finer: "PolynomialSpace") -> Sparse:
        """The matrix of the embedding into a space of the same kind on a refined mesh, or of a higher degree."""
        if type(finer) is not type(self) or finer.degree < self.degree or finer.components != self.components:
            raise NotNestedError(f"{finer} does not contain {self}")
        if self.components > 1:
            return self._for_components(self._scalar.prolongation(finer._scalar))
        if self not in finer._prolongations:
            matrix = self._piecewise_prolongation(finer)
            if not isinstance(self, PiecewisePolynomials):
                piecewise = matrix @ self.embedding
                matrix = self._checked((finer._restriction @ piecewise).tocsr(), piecewise, finer)
            finer._prolongations[self] = _without_rounding(matrix)
        return finer._prolongations[self].copy()

    def _checked(self, prolongation: Sparse, piecewise: Sparse, finer: "PolynomialSpace") -> Sparse:
        """A subclass whose degrees vary checks here that the spaces are nested, and not just the meshes."""
        return prolongation

    @cached_property
    def supports(self) -> Sparse:
        """A row for each basis function, true at the elements that it lives on."""
        entries = self.embedding.tocoo()
        places = (entries.col, entries.row // (self._basis_size * self.components))
        return csr_array((np.ones(entries.nnz, bool), places), shape=(self.dimension, len(self.mesh)))

    def unknowns_within(self, patches: Sparse) -> tuple[Array, Array]:
        """All pairs of an unknown and a patch that holds its support. A patch is a row of ones at its elements."""
        supports = self.supports.astype(float)
        covered = (supports @ patches.T).tocoo()
        is_inside = covered.data == supports.sum(axis=1)[covered.row]
        return covered.row[is_inside], covered.col[is_inside]

    @cached_property
    def _prolongations(self) -> "WeakKeyDictionary[PolynomialSpace, Sparse]":
        return WeakKeyDictionary()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_prolongations"}

    def _piecewise_prolongation(self, finer: "PolynomialSpace") -> Sparse:
        mesh, cell = finer.mesh, self.mesh._cell
        parents = mesh.parents_in(self.mesh)
        if not finer.degree:
            return csr_array(
                (np.ones(len(mesh)), parents.copy(), np.arange(len(mesh) + 1)), (len(mesh), len(self.mesh))
            )
        local, weights = cell.rule(2 * finer.degree)
        in_parent = mesh._local_in(self.mesh, parents[:, None], np.arange(len(mesh))[:, None], local)
        blocks = (cell.basis(finer.degree, local).T * weights) @ cell.basis(self.degree, in_parent)
        shape = (len(mesh) * finer._basis_size, len(self.mesh) * self._basis_size)
        matrix = bsr_array((blocks, parents, np.arange(len(mesh) + 1)), shape=shape).tocsr()
        return with_own_rows(mesh, with_own_columns(self.mesh, matrix))

    def moments(self, piecewise: Array) -> Array:
        """The integrals of each basis function times a piecewise polynomial, given by one row an element."""
        if piecewise.shape[2:] != self._value_shape:
            raise ValueError(
                f"a space of {self.components} components takes no coefficients of shape {piecewise.shape}"
            )
        padded = np.zeros((len(self.mesh), self._basis_size, *self._value_shape), np.result_type(piecewise, float))
        shared = min(self._basis_size, piecewise.shape[1])
        padded[:, :shared] = (piecewise[:, :shared].T * self.mesh.measures).T
        return padded.ravel() if isinstance(self, PiecewisePolynomials) else self._transposed @ padded.ravel()

    @cached_property
    def _transposed(self) -> Sparse:
        return self.embedding.T

    @property
    def integrals(self) -> Array:
        """The integral of each basis function."""
        return self.moments(np.ones((len(self.mesh), 1, *self._value_shape)))

    @property
    def _derivative_degree(self) -> int:
        return max(self.degree - 1, 0) if self.mesh._cell.is_simplex else self.degree

    @property
    def _curl_basis(self) -> Basis:
        return basis_on(self.mesh, self._derivative_degree, Factor.CURLS)

    @cached_property
    def _curl(self) -> list[Sparse]:
        """Of a scalar space: for each component of n x grad, the map to its coefficients in that basis."""
        return self._curl_maps(at_centres=False)

    def _curl_maps(self, at_centres: bool) -> list[Sparse]:
        cell = self.mesh._cell
        derivatives, count = (
            cell.derivatives(self.degree)[:, : cell.basis_size(self._derivative_degree)],
            2 * cell.dimension - 1,
        )
        blocks = np.einsum("cg,kij->cgkij", np.eye(count), derivatives).reshape(count, -1, *derivatives.shape[1:])
        return [part @ self._in_cell_basis for part in times_factors(self.mesh, Factor.CURLS, blocks, at_centres)]

    @property
    def _normal_basis(self) -> Basis:
        return basis_on(self.mesh, self.degree, Factor.NORMAL)

    @cached_property
    def _times_normal(self) -> list[Sparse]:
        """Of a scalar space: for each component of the normal, the map to the product's coefficients in that basis."""
        blocks = np.multiply.outer(np.eye(self.mesh.dimension), np.eye(self._basis_size))
        return [part @ self._in_cell_basis for part in times_factors(self.mesh, Factor.NORMAL, blocks)]


def prolongation_if_nested(coarser: DiscreteSpace, finer: PolynomialSpace) -> Sparse | None:
    try:
        return coarser.prolongation(finer)
    except NotNestedError:
        return None


def _without_rounding(matrix: Sparse) -> Sparse:
    """Entries that are 0 or 1 up to rounding become so, which keeps unchanged basis functions recognisable."""
    matrix.data[abs(matrix.data) < _ROUNDING] = 0
    matrix.data[abs(matrix.data - 1) < _ROUNDING] = 1
    matrix.eliminate_zeros()
    return matrix


@frozen(eq=False, slots=False)
class PiecewisePolynomials(PolynomialSpace):
    """Polynomials of the degree on each element, with no continuity.

    The basis is orthogonal with mean square one, element after element. Its first function on each element
    is the constant 1, so for degree 0 the coefficients are the values.
    """

    def __attrs_post_init__(self) -> None:
        self._require_degree(
            0, highest={"segment": HIGHEST_ON_SEGMENTS, "triangle": HIGHEST_ON_TRIANGLES - 1, "rectangle": 0}
        )

    @cached_property
    def embedding(self) -> Sparse:
        places = np.arange(self.dimension + 1)
        return csr_array((np.ones(self.dimension), places[:-1], places), shape=(self.dimension,) * 2)

    @cached_property
    def _in_cell_basis(self) -> Sparse:
        if not self.mesh.is_curved:
            return self.embedding
        return self._for_components(with_own_columns(self.mesh, self._scalar.embedding))

    @property
    def dimension(self) -> int:
        """The number of unknowns."""
        return len(self.mesh) * self._basis_size * self.components

    @property
    def _restriction(self) -> Sparse:
        return self.embedding
