"""The interior Neumann problem: W u = (1/2 - K') phi."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from .._checks import require_integer
from ..meshes.quadrature import Quadrature
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    PolynomialSpace,
    double_layer_form,
    enclosures,
    group_means,
    hypersingular_form,
    require_boundary,
    single_layer_form,
    with_mean_zero,
)
from .representation import Represented


@frozen(eq=False, slots=False)
class Neumann(Represented):
    """The Laplace equation in the domain that a closed mesh bounds, with du/dn = phi there. The unknown is u.

    On the boundary of each domain, its holes included, phi must have mean zero, and so has u.

    Args:
        phi: A number, a function of the (n, d) arrays of points and of outward normals, or a dict of these by tag.
        degree: That of the continuous polynomials. The data is projected onto piecewise ones of one degree less.
    """

    order: ClassVar[int] = 1
    data_name: ClassVar[str] = "phi"
    takes_normals: ClassVar[bool] = True
    phi: DataLike
    degree: int = 1

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 1)

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return ContinuousPolynomials(require_boundary(self, mesh), self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilised=True)

    def approximated_data(self, mesh: AffineMesh) -> DiscreteFunction:
        domains = _outer_pieces(mesh)[mesh.components]
        piecewise = with_mean_zero(self.right_side, mesh, self.degree - 1, domains, "domain's boundary")
        return DiscreteFunction(PiecewisePolynomials(mesh, self.degree - 1), piecewise.ravel())

    def approximated_load(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        adjoint = self.operators.applied(double_layer_form(space, data.space).T, data.coefficients)
        return space.moments(data.piecewise) / 2 - adjoint

    def load_weight(self, function: DiscreteFunction, rule: Quadrature) -> Array:
        return function.values(rule) / 2 - self.operators.double_layer(function, rule)

    def require_dual(self, mesh: AffineMesh) -> None:
        if any(len(around) for around in enclosures(mesh)):
            raise ValueError("the Neumann problem takes no goal on a domain with holes, whose constants W cannot see")

    def completed(self, function: DiscreteFunction, data: DiscreteFunction | None) -> Array:
        """W cannot see a constant on a hole. The other boundary equation, (1/2 + K) u = V phi, fixes it."""
        space, mesh = function.space, function.space.mesh
        outer, around = _outer_pieces(mesh), enclosures(mesh)
        if not len(holes := np.flatnonzero(outer != np.arange(len(outer)))):
            return function.coefficients
        assert data is not None
        assert isinstance(space, ContinuousPolynomials)
        moments = self.operators.applied(single_layer_form(data.space), data.coefficients)
        moments = moments - self.operators.applied(double_layer_form(space, data.space), function.coefficients)
        defects = moments.reshape(len(mesh), -1)[:, 0] / mesh.measures - function.piecewise[:, 0] / 2
        means, shifts = group_means(mesh, mesh.components, defects), np.zeros(len(outer), defects.dtype)
        for hole in sorted(holes, key=lambda hole: len(around[hole])):
            shifts[hole] = means[hole] - shifts[around[hole]].sum()
        shifts -= group_means(mesh, outer[mesh.components], shifts[mesh.components])[outer]
        return np.asarray(function.coefficients + shifts[mesh.components[space.nodes.elements]])

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what the projection misses of phi."""
        rule, values = self.right_side.sampled(solution.mesh, self.degree - 1)
        return solution.mesh.sizes * rule.squared_norms(values - rule.project(values, self.degree - 1))

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        normal_derivatives = (self.potential_gradient(solution, rule) * rule.normals).sum(axis=1)
        return self.cauchy_data(solution).flux.values(rule) - normal_derivatives


def _outer_pieces(mesh: AffineMesh) -> Array:
    """For each piece of the mesh, the one that bounds its domain from outside: itself, unless it is a hole."""
    depths = np.array([len(around) for around in enclosures(mesh)])
    return np.array(
        [around[depths[around].argmax()] if len(around) % 2 else k for k, around in enumerate(enclosures(mesh))]
    )
