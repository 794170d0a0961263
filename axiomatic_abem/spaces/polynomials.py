"""Polynomial spaces. Each is given by its embedding into the piecewise polynomials, which the kernels work on."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import field, frozen
from scipy.sparse import bsr_array, csr_array, eye_array

from .._checks import name_of, require_integer
from .._types import Array, Sparse
from ..meshes.affine import AffineMesh, NotNestedError
from ..meshes.coordinates import cross
from ..meshes.quadrature import Quadrature
from ..meshes.rectangles import RectangleMesh
from ..meshes.simplicial import SimplicialMesh

_HIGHEST_ON_SEGMENTS = 128  # A pair of neighbours costs the cube of the degree, in time and in memory.


@frozen(eq=False, slots=False)
class PolynomialSpace(ABC):
    """What piecewise and continuous polynomials share."""

    mesh: AffineMesh = field()
    degree: int

    @mesh.validator
    def _is_built_in(self, _: object, mesh: object) -> None:
        if not isinstance(mesh, AffineMesh):
            raise TypeError(f"{name_of(self)} needs one of the library's meshes, not a {name_of(mesh)}")

    def _require_degree(self, lowest: int, highest: dict[str, int]) -> None:
        cell = self.mesh._cell.name
        if require_integer(self.degree, "degree", lowest) > highest.get(cell, self.degree):
            raise ValueError(f"{name_of(self)} on {cell}s offers no degree above {highest[cell]}, so not {self.degree}")

    @property
    @abstractmethod
    def embedding(self) -> Sparse:
        """Coefficients to those of the same function in ``PiecewisePolynomials(mesh, degree)``."""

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

    def prolongation(self, finer: "PolynomialSpace") -> Sparse:
        """The matrix of the embedding into a space of the same kind on a refined mesh, or of a higher degree."""
        if type(finer) is not type(self) or finer.degree < self.degree:
            raise NotNestedError(f"{finer} does not contain {self}")
        if self not in finer._prolongations:
            matrix = self._piecewise_prolongation(finer)
            if not isinstance(self, PiecewisePolynomials):
                piecewise = matrix @ self.embedding
                matrix = self._checked((finer._restriction @ piecewise).tocsr(), piecewise, finer)
            finer._prolongations[self] = _without_rounding(matrix)
        return finer._prolongations[self].copy()

    def _checked(self, prolongation: Sparse, piecewise: Sparse, finer: "PolynomialSpace") -> Sparse:
        """Where degrees vary, nested meshes do not make nested spaces."""
        return prolongation

    @cached_property
    def _supports(self) -> Sparse:
        """A row for each basis function, true at the elements that it lives on."""
        entries = self.embedding.tocoo()
        places = (entries.col, entries.row // self._basis_size)
        return csr_array((np.ones(entries.nnz, bool), places), shape=(self.dimension, len(self.mesh)))

    def _within(self, patches: Sparse) -> tuple[Array, Array]:
        """All pairs of an unknown and a patch that holds its support. A patch is a row of ones at its elements."""
        supports = self._supports.astype(float)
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
        local, weights = cell.rule(2 * finer.degree)
        points = mesh._origins.at(np.s_[:, None]).moved(local @ mesh.axes)
        in_parent = self.mesh._local_coordinates(parents[:, None], points)
        blocks = (cell.basis(finer.degree, local).T * weights) @ cell.basis(self.degree, in_parent)
        shape = (len(mesh) * finer._basis_size, len(self.mesh) * self._basis_size)
        return bsr_array((blocks, parents, np.arange(len(mesh) + 1)), shape=shape).tocsr()

    def moments(self, piecewise: Array) -> Array:
        """The integrals of each basis function times a piecewise polynomial, given by one row an element."""
        padded = np.zeros((len(self.mesh), self._basis_size))
        shared = min(self._basis_size, piecewise.shape[1])
        padded[:, :shared] = piecewise[:, :shared] * self.mesh.measures[:, None]
        return np.asarray(self.embedding.T @ padded.ravel())

    @property
    def integrals(self) -> Array:
        """The integral of each basis function."""
        return self.moments(np.ones((len(self.mesh), 1)))

    @property
    def _derivative_degree(self) -> int:
        return max(self.degree - 1, 0) if self.mesh._cell.is_simplex else self.degree

    @cached_property
    def _curl(self) -> list[Sparse]:
        """For each component of n x grad, the map to its piecewise coefficients. On curves it has one."""
        mesh = self.mesh
        derivatives = mesh._cell.derivatives(self.degree)[:, : mesh._cell.basis_size(self._derivative_degree)]
        blocks = np.einsum("ekc,kij->ceij", cross(mesh.normals[:, None], mesh._dual_axes), derivatives)
        places = np.arange(len(mesh) + 1)
        return [bsr_array((part, places[:-1], places)).tocsr() @ self.embedding for part in blocks]


def _without_rounding(matrix: Sparse) -> Sparse:
    """Entries that are 0 or 1 up to rounding become so, which keeps unchanged basis functions recognisable."""
    matrix.data[abs(matrix.data) < 3e-14] = 0
    matrix.data[abs(matrix.data - 1) < 3e-14] = 1
    matrix.eliminate_zeros()
    return matrix


@frozen(eq=False, slots=False)
class PiecewisePolynomials(PolynomialSpace):
    """Polynomials of the degree on each element, with no continuity.

    The basis is orthogonal with mean square one, element after element. Its first function on each element
    is the constant 1, so for degree 0 the coefficients are the values.
    """

    def __attrs_post_init__(self) -> None:
        self._require_degree(0, highest={"segment": _HIGHEST_ON_SEGMENTS, "triangle": 1, "rectangle": 0})

    @cached_property
    def embedding(self) -> Sparse:
        return eye_array(len(self.mesh) * self._basis_size, format="csr")

    @property
    def _restriction(self) -> Sparse:
        return self.embedding


@frozen(eq=False, slots=False)
class ContinuousPolynomials(PolynomialSpace):
    """Continuous piecewise polynomials of the degree that vanish on the rim of an open mesh.

    The coefficients are values at nodes: the free vertices in their order, then the other Lagrange nodes.

    On a flat :class:`RectangleMesh` the degrees are ``mesh.degrees + degree - 1``, and the basis is hierarchical.
    """

    mesh: Any
    degree: int

    def __new__(cls, mesh: object, degree: int) -> "ContinuousPolynomials":
        from .hp import HpPolynomials  # It builds on this class.

        return super().__new__(HpPolynomials if isinstance(mesh, RectangleMesh) else cls)

    def __getnewargs__(self) -> tuple[object, int]:
        return self.mesh, self.degree

    def __attrs_post_init__(self) -> None:
        self._require_degree(1, highest={"segment": _HIGHEST_ON_SEGMENTS, "triangle": 2})
        if not isinstance(self.mesh, SimplicialMesh):
            raise TypeError(f"{name_of(self)} needs one of the library's meshes, not a {name_of(self.mesh)}")
        self.mesh._require_two_sided("a continuous space, as for W,")

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """The nodes' local coordinates, and on each element their unknowns, or -1 on the rim."""
        local, numbers, on_rim = self.mesh._lagrange_nodes(self.degree)
        numbers = numbers * len(self.mesh) + self.mesh.components[:, None]  # Pieces that touch in a point stay apart.
        free = ~np.isin(numbers, numbers[on_rim])
        unknowns = np.full(numbers.shape, -1)
        unknowns[free] = np.unique(numbers[free], return_inverse=True)[1]
        return local, unknowns

    @cached_property
    def _first_places(self) -> tuple[Array, Array]:
        """For each unknown, the first element that has its node, and the node's place there."""
        unknowns = self._nodes[1]
        numbers, places = np.unique(unknowns, return_index=True)
        return np.divmod(places[numbers >= 0], unknowns.shape[1])

    @cached_property
    def _at_nodes(self) -> Quadrature:
        """The node of each unknown, as a rule without weights."""
        elements, nodes = self._first_places
        return Quadrature(self.mesh, elements, self._nodes[0][nodes], np.zeros(len(nodes)))

    @cached_property
    def embedding(self) -> Sparse:
        local, unknowns = self._nodes
        shapes = np.linalg.inv(self.mesh._cell.basis(self.degree, local))
        elements, nodes = np.nonzero(unknowns >= 0)
        rows = elements[:, None] * self._basis_size + np.arange(self._basis_size)
        entries = (shapes.T[nodes].ravel(), (rows.ravel(), np.repeat(unknowns[elements, nodes], self._basis_size)))
        return csr_array(entries, shape=(len(self.mesh) * self._basis_size, unknowns.max() + 1))

    @cached_property
    def _restriction(self) -> Sparse:
        elements, values = self._at_nodes.elements, self.mesh._cell.basis(self.degree, self._at_nodes.local)
        columns = elements[:, None] * self._basis_size + np.arange(self._basis_size)
        starts = np.arange(len(elements) + 1) * self._basis_size
        return csr_array((values.ravel(), columns.ravel(), starts), shape=self.embedding.shape[::-1])
