"""Galerkin projections of the error onto small subspaces of a finer space."""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import spsolve

from .._types import Array, Sparse
from ..operators.entries import near_part
from ..problems.solution import BoundarySolution
from ..spaces.polynomials import PolynomialSpace


@frozen(eq=False, slots=False)
class Enrichment:
    """A space that contains the solution's, and for each of its elements the one of the solution's mesh."""

    solution: BoundarySolution
    space: PolynomialSpace
    fathers: Array

    @property
    def supports(self) -> Sparse:
        """A row for each basis function, true at the coarse elements that it lives on."""
        return (self.space.supports @ _membership(self.fathers, len(self.solution.mesh))).astype(bool)

    @cached_property
    def residuals(self) -> Array:
        return self.solution.problem._residual_moments(self.solution, self.space)

    def basis_functions(self, unknowns: Array) -> Sparse:
        """As columns of coefficients."""
        return _membership(unknowns, self.space.dimension).T.tocsr()

    def squared_projections(self, functions: Sparse, groups: Array) -> Array:
        """For each group of columns of ``functions``, the squared energy norm of the error's projection onto them."""
        if not len(groups):
            return np.zeros(0)
        form, residuals = self.solution.problem._form(self.space), functions.T @ self.residuals
        reached = _membership(groups, groups.max() + 1).T @ abs(functions).T @ self.space.supports
        pattern = (reached.T @ reached).tocsr()
        matrix = _within_groups(functions, near_part(form, pattern) @ functions, groups)
        if form.low_rank is not None:
            means = (form.low_rank.T @ functions).tocsr()
            matrix = matrix + _within_groups(means, means, groups)
        scaling = diags_array(matrix.diagonal() ** -0.5)
        solved = spsolve((scaling @ matrix @ scaling).tocsc(), scaling @ residuals)
        return np.maximum(np.bincount(groups, (scaling @ residuals) * solved), 0)

    def patches(self, functions: Sparse, groups: Array) -> Sparse:
        """A row for each group, with a one at the coarse elements that it lives on."""
        count = groups.max(initial=-1) + 1
        return (_membership(groups, count).T @ abs(functions).T @ self.supports).astype(bool).astype(float).tocsr()

    def indicators(self, functions: Sparse, groups: Array) -> Array:
        return shared(self.squared_projections(functions, groups), self.patches(functions, groups))


def enriched(solution: BoundarySolution, levels: int, degree: int | None = None) -> Enrichment:
    mesh, fathers = solution.mesh, np.arange(len(solution.mesh))
    for _ in range(levels):
        refined = mesh.refined_uniformly()
        mesh, fathers = refined.mesh, fathers[refined.parents]
    return Enrichment(solution, type(solution.space)(mesh, degree or solution.space.degree), fathers)


def shared(values: Array, patches: Sparse) -> Array:
    """Share the value of each patch equally among its elements, which keeps the sum."""
    return patches.T @ (values / np.maximum(patches.sum(axis=1), 1))


def _membership(labels: Array, count: int) -> Sparse:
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
