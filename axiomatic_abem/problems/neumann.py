"""The interior Neumann problem: W u = (1/2 - K') phi."""

from typing import Any, ClassVar, Self

import numpy as np
from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from .._checks import require_integer
from .._types import Array
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import dot
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, double_layer_form, hypersingular_form, single_layer_form
from ..operators.potentials import targets_of
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.data import Data, DataLike
from ..spaces.functions import DiscreteFunction
from ..spaces.local_data import data_from
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.shapes import broken_shapes
from .domains import outer_pieces, require_boundary
from .galerkin import GalerkinProblem
from .means import group_means, stabilisation, with_mean_zero
from .representation import represented
from .solution import BoundarySolution


@frozen(eq=False, slots=False)
class Neumann(GalerkinProblem):
    """The Laplace equation in the domain that a closed mesh bounds, with du/dn = phi there. The unknown is u.

    On the boundary of each domain, its holes included, phi must have mean zero, and so has u.

    Args:
        phi: A number, a function of the (n, d) arrays of points and of outward normals, or a dict of these by tag.
        degree: That of the continuous polynomials. The data is projected onto piecewise ones of one degree less.
    """

    order: ClassVar[int] = 1
    phi: DataLike
    degree: int = 1
    _data: Data = field(
        init=False,
        repr=False,
        default=Factory(lambda self: data_from(self.phi, "phi", takes_normals=True), takes_self=True),
    )

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 1)

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what the projection misses of phi."""
        rule, values = self._data.sampled(solution.mesh, self.degree - 1)
        return solution.mesh.sizes * rule.squared_norms(values - rule.project(values, self.degree - 1))

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """This problem for other data. An element's shapes: its basis functions, with mean zero on a closed piece."""
        return self._with(broken_shapes(mesh, amplitudes))

    def _space(self, mesh: AffineMesh) -> PolynomialSpace:
        return ContinuousPolynomials(require_boundary(self, mesh), self.degree)

    def _form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilisation(space))

    def _approximated_data(self, mesh: Any) -> DiscreteFunction:
        domains = outer_pieces(mesh)[mesh.components]
        piecewise = with_mean_zero(self._data, mesh, self.degree - 1, domains, "domain's boundary")
        return DiscreteFunction(PiecewisePolynomials(mesh, self.degree - 1), piecewise.ravel())

    def _load(self, space: PolynomialSpace, data: Any) -> Array:
        adjoint = self._applied(double_layer_form(space, data.space), data.coefficients, transposed=True)
        return space.moments(data.piecewise) / 2 - adjoint

    def _completed(self, space: Any, data: Any, coefficients: Array) -> Array:
        """W cannot see a constant on a hole. The other boundary equation, (1/2 + K) u = V phi, fixes it."""
        mesh, outer = space.mesh, outer_pieces(space.mesh)
        holes = np.flatnonzero(outer != np.arange(len(outer)))
        if not len(holes):
            return coefficients
        trace = DiscreteFunction(space, coefficients)
        moments = self._applied(single_layer_form(data.space), data.coefficients)
        moments -= self._applied(double_layer_form(space, data.space), coefficients)
        defects = moments.reshape(len(mesh), -1)[:, 0] / mesh.measures - trace.piecewise[:, 0] / 2
        means, shifts = group_means(mesh, mesh.components, defects), np.zeros(len(outer))
        for hole in sorted(holes, key=lambda hole: len(mesh._enclosures[hole])):
            shifts[hole] = means[hole] - shifts[mesh._enclosures[hole]].sum()
        shifts -= group_means(mesh, outer[mesh.components], shifts[mesh.components])[outer]
        return np.asarray(coefficients + shifts[mesh.components[space._lagrange.first_places[0]]])

    def _charge_density(self, solution: BoundarySolution) -> DiscreteFunction:
        return solution.data

    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        return represented(self._potentials, solution.data, solution.function, targets, on_mesh, gradient)

    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return solution.data.values(rule) - dot(self._potential(solution, targets_of(rule), rule, True), rule.normals)
