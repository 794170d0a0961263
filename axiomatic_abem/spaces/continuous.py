"""Continuous piecewise polynomials."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import field, frozen

from .._util.checks import MisfitError, name_of
from .._util.frozen import assign
from .._util.types import Array, Sparse
from ..meshes.affine import NotNestedError
from ..meshes.bases import in_cell_basis, with_own_columns, with_own_rows
from ..meshes.quadrature import Quadrature
from ..meshes.rectangles import RectangleMesh
from ..meshes.simplicial import SimplicialMesh
from ..meshes.triangles import HIGHEST_ON_TRIANGLES, TriangleMesh
from .hp import HierarchicalBasis
from .hp_triangles import TriangleBasis
from .lagrange import LagrangeBasis, lagrange_basis
from .polynomials import HIGHEST_ON_SEGMENTS, PolynomialSpace

_Basis: TypeAlias = LagrangeBasis | HierarchicalBasis | TriangleBasis
_NESTED = 1e-8  # Between nested spaces, prolongation changes a function of size one by less.


@frozen(eq=False, slots=False)
class ContinuousPolynomials(PolynomialSpace):
    """Continuous piecewise polynomials of the degree that vanish on the rim of an open mesh.

    The coefficients are values at nodes: the free vertices in their order, then the other Lagrange nodes.

    On triangles and on a flat :class:`RectangleMesh` the degrees are ``mesh.degrees + degree - 1``, and the attribute
    ``degree`` is the highest of them. On rectangles, and where they differ, the basis is hierarchical.
    """

    _basis: _Basis = field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        self._require_degree(1, highest={"segment": HIGHEST_ON_SEGMENTS, "triangle": HIGHEST_ON_TRIANGLES})
        basis: _Basis
        if isinstance(self.mesh, RectangleMesh):
            basis = HierarchicalBasis(self.mesh, self.degree)
        elif isinstance(self.mesh, TriangleMesh) and self.mesh._degrees is not None:
            if (degrees := self.mesh.degrees + self.degree - 1).max() > HIGHEST_ON_TRIANGLES:
                raise ValueError(
                    f"triangles offer no degree above {HIGHEST_ON_TRIANGLES}, but this space needs {degrees.max()}"
                )
            basis = TriangleBasis(self.mesh, degrees) if np.ptp(degrees) else lagrange_basis(self.mesh, int(degrees[0]))
        elif isinstance(self.mesh, SimplicialMesh):
            basis = lagrange_basis(self.mesh, self.degree)
        else:
            raise TypeError(f"{name_of(self)} needs one of the library's meshes, not a {name_of(self.mesh)}")
        assign(self, degree=basis.degree, _basis=basis)

    @property
    def _given_degree(self) -> int:
        return self.degree - self.mesh.highest_degree + 1

    @property
    def has_nodes(self) -> bool:
        """Whether the coefficients are values at nodes."""
        return isinstance(self._basis, LagrangeBasis)

    @property
    def _lagrange(self) -> LagrangeBasis:
        if not isinstance(self._basis, LagrangeBasis):
            raise MisfitError("on rectangles and with mixed degrees the basis is hierarchical, and has no nodes")
        return self._basis

    @property
    def _hierarchical(self) -> HierarchicalBasis:
        if not isinstance(self._basis, HierarchicalBasis):
            raise AttributeError("two degrees for each element, and their bubbles, exist only on rectangles")
        return self._basis

    @cached_property
    def embedding(self) -> Sparse:
        return self._for_components(with_own_rows(self.mesh, self._basis.embedding))

    @cached_property
    def _in_cell_basis(self) -> Sparse:
        return self._for_components(self._basis.embedding) if self.mesh.is_curved else self.embedding

    @property
    def _restriction(self) -> Sparse:
        return self._for_components(with_own_columns(self.mesh, self._basis.restriction))

    @property
    def nodes(self) -> Quadrature:
        """On curves and triangles, the node of each unknown, as a rule without weights."""
        nodes = self._lagrange.nodes
        if self.components == 1:
            return nodes
        return Quadrature(
            self.mesh, *(a.repeat(self.components, axis=0) for a in (nodes.elements, nodes.local, nodes.weights))
        )

    def from_elements(self, piecewise: Array, is_used: Array) -> Array:
        """On curves and triangles, coefficients for a piecewise polynomial of this degree on the elements of a mask.

        Each node gets its value on the first of them that holds it, as in Scott and Zhang's projection, or else zero.
        """
        local, unknowns = self._lagrange.numbering
        values = np.einsum(
            "nb,eb...->en...", self.mesh._cell.basis(self.degree, local), in_cell_basis(self.mesh, piecewise)[is_used]
        )
        numbers, places = np.unique(unknowns[is_used], return_index=True)
        coefficients = np.zeros((self._scalar.dimension, *self._value_shape), values.dtype)
        coefficients[numbers[numbers >= 0]] = values.reshape(-1, *self._value_shape)[places[numbers >= 0]]
        return coefficients.ravel()

    @property
    def degrees(self) -> Array:
        """On triangles each element's degree, and on rectangles those along its two axes."""
        if isinstance(self.mesh, TriangleMesh):
            return self.mesh.degrees + self._given_degree - 1
        return self._hierarchical.degrees

    def bubbles(self, elements: Array, first: Array, second: Array) -> Array:
        """On rectangles, the unknowns of the products of integrated Legendre polynomials of these degrees, from 2."""
        return self._hierarchical.bubbles(elements, first, second)

    def _checked(self, prolongation: Sparse, piecewise: Sparse, finer: PolynomialSpace) -> Sparse:
        if not (self.has_nodes and isinstance(finer, ContinuousPolynomials) and finer.has_nodes):
            probe = np.cos(np.arange(self.dimension) ** 2)
            if abs(finer.embedding @ (prolongation @ probe) - piecewise @ probe).max(initial=0) > _NESTED:
                raise NotNestedError("the spaces are not nested: the finer one has a lower degree somewhere")
        return prolongation
