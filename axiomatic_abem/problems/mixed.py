"""The mixed problem, by the symmetric formulation: V phi = (1/2 + K) u where u is given, and elsewhere
W u = (1/2 - K') phi."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import first, name_of, require_integer
from .._util.frozen import copied
from ..protocols import Traits
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    Data,
    DataLike,
    Form,
    NullSpace,
    Part,
    PolynomialSpace,
    ProductSpace,
    block_form,
    double_layer_form,
    enclosures,
    hypersingular_form,
    mass_matrix,
    require_boundary,
    single_layer_form,
    squared_functional,
)
from .completion import outer_pieces, with_pressures
from .dirichlet import Dirichlet
from .neumann import Neumann
from .representation import BoundaryValueProblem, CauchyData
from .total_charge import GivenIntegral


def _by_tag(conditions: Mapping[Any, DataLike]) -> dict[Any, Any]:
    if not isinstance(conditions, Mapping):
        raise TypeError(f"Mixed takes each kind of data as a dict by tag, not as a {name_of(conditions)}")
    return dict(conditions)


class _DirichletHalf(Dirichlet, is_tested=True):
    _is_combined = False


class _NeumannHalf(Neumann, is_tested=True):
    _is_combined = _needs_trace_equation = False


@frozen(eq=False, slots=False, repr=False)
class Mixed(BoundaryValueProblem, is_tested=True):
    """The kernel's equation in the domain that a closed mesh bounds, with u given on some tags and du/dn on the others.

    A solution holds the flux and the trace on the whole boundary, the approximated data included;
    ``problem.cauchy_data(solution)`` gives the two. Their norms are those of V and of W.

    Args:
        dirichlet: By tag, a number or a function of an (n, d) array of points.
        neumann: By tag, a number or a function of the points and the outward normals.
        degree: That of the flux. The trace is continuous, of one degree more.
        exterior: Solve outside the bodies, which must have no holes. There u behaves as for :class:`Dirichlet`.

    >>> import axiomatic_abem as abem
    >>> square = abem.CurveMesh([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1), (1, 2), (2, 3), (3, 0)], tags=[1, 0, 2, 0])
    >>> solution = abem.Mixed(dirichlet={1: 0.0, 2: 5.0}, neumann={0: 0.0}).solve(square)
    >>> round(solution.charges[2], 9)
    5.0
    """

    dirichlet: Mapping[Any, DataLike] = field(converter=_by_tag)
    neumann: Mapping[Any, DataLike] = field(converter=_by_tag)
    degree: int = 0

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 0)
        if both := list(self.dirichlet.keys() & self.neumann.keys()):
            raise ValueError(f"the tag {both[0]!r} has two conditions, Dirichlet and Neumann")
        self._require_double_layer()
        _ = self._halves

    @property
    def oscillation_layers(self) -> int:
        return Dirichlet.oscillation_layers

    @cached_property
    def _halves(self) -> tuple[Dirichlet, Neumann]:
        """Each equation is that of one of these problems, with the other's unknown for its data."""
        g: Any = dict.fromkeys(self.neumann, 0.0) | dict(self.dirichlet)
        phi: Any = dict.fromkeys(self.dirichlet, 0.0) | dict(self.neumann)
        options: dict[str, Any] = {"solver": self.solver, "accuracy": self.accuracy, "kernel": self.kernel}
        options["exterior"] = self.exterior
        return _DirichletHalf(g, self.degree, **options), _NeumannHalf(phi, self.degree + 1, **options)

    def is_dirichlet(self, mesh: AffineMesh) -> Array:
        """For each element, whether u is given on it."""
        chosen = []
        for tag in np.unique(mesh.tags).tolist():
            keys = {tag, mesh.tag_names.get(tag, tag)}
            if (has_u := bool(keys & self.dirichlet.keys())) == bool(keys & self.neumann.keys()):
                name = f"{tag}, {mesh.tag_names[tag]!r}," if tag in mesh.tag_names else tag
                raise ValueError(f"the tag {name} has {'two conditions' if has_u else 'no condition'}; it needs one")
            if has_u:
                chosen.append(tag)
        return np.isin(mesh.tags, chosen)

    def space(self, mesh: AffineMesh) -> ProductSpace:
        mesh = require_boundary(self, mesh)
        if self.exterior and any(map(len, enclosures(mesh))):
            raise ValueError("the exterior mixed problem takes no body with a hole; leave the inner pieces out")
        domains = self._domains(mesh)[mesh.components]
        is_unique = self.wavenumber or (self.exterior and mesh.dimension > 2)
        if (bad := first(~np.isin(domains, domains[self.is_dirichlet(mesh)]))) is not None and not is_unique:
            raise ValueError(
                f"u is given nowhere on the boundary of the domain with element {bad}, so it is not unique; use Neumann"
            )
        return ProductSpace(self._piecewise(mesh, self.degree), self._continuous(mesh, self.degree + 1))

    def _domains(self, mesh: AffineMesh) -> Array:
        """For each piece, the one that bounds its domain from outside, or -1."""
        return np.full(mesh.components.max() + 1, -1) if self.exterior else outer_pieces(mesh)

    def _free_constant(self, space: PolynomialSpace) -> GivenIntegral | None:
        is_bounded = self.exterior and space.mesh.dimension == 2 and not self.wavenumber
        return GivenIntegral(space, self.operators, self.is_dirichlet(space.mesh)) if is_bounded else None

    @property
    def traits(self) -> Traits:
        return Traits(elliptic=self.kernel.is_elliptic and not self.exterior)

    def form(self, space: PolynomialSpace) -> Form:
        fluxes, traces = _factors(space)
        single = single_layer_form(fluxes, shift=self._shift(space.mesh), kernel=self.kernel)
        double = double_layer_form(traces, fluxes, kernel=self.kernel)
        hypersingular = hypersingular_form(traces, kernel=self.kernel)
        form = block_form(ProductSpace(fluxes, traces), [[single, -double], [double.T, hypersingular]])
        if self.wavenumber:
            return form
        form = given.form(form) if (given := self._free_constant(space)) else form
        return sum(
            map(squared_functional, [*self._stabilisation(space, single, double), *self._of_pressures(space)]), form
        )

    def _stabilisation(self, space: PolynomialSpace, single: Form, double: Form) -> Iterator[Array]:
        """W cannot see the constant or the rigid motions on a piece. The squares of these functionals do, and change
        no solution.

        The first kind is a mean of u where it is given, so it vanishes on all test functions. The second serves a
        piece where u is given nowhere: it is a mean of V phi - (1/2 + K) u, so it vanishes on the solution.
        """
        (fluxes, traces), mesh, is_given = _factors(space), space.mesh, self.is_dirichlet(space.mesh)
        for piece, outer in enumerate(pieces := self._domains(mesh)):
            own = mesh.components == piece
            over = own & is_given if is_given[own].any() else own
            if piece == outer and not is_given[own].any():
                over = is_given & (pieces[mesh.components] == piece)
            motions = NullSpace.of_hypersingular(traces, over - 1, self.kernel)
            if is_given[own].any():
                yield from np.pad(motions.functionals(traces).toarray(), ((fluxes.dimension, 0), (0, 0))).T
                continue
            weights = motions.functionals(fluxes).toarray() / mass_matrix(fluxes).diagonal()[:, None]
            if given := self._free_constant(fluxes):
                weights -= given.uniform @ (given.integrals.T @ weights)
            of_trace = self._sign * mass_matrix(fluxes, traces) @ weights / 2 + self.operators.applied(
                double.T, weights
            )
            yield from np.vstack([self.operators.applied(single, weights), -of_trace]).T

    def _of_pressures(self, space: PolynomialSpace) -> Array:
        """Stokes's V cannot see the normal on a piece where u is given throughout. The other equation does, if the
        piece is the outer one of a domain that has a part with tractions."""
        (fluxes, traces), mesh = _factors(space), space.mesh
        domains, is_given = self._domains(mesh)[mesh.components], self.is_dirichlet(mesh)
        is_seen = (domains == mesh.components) & np.isin(domains, domains[~is_given])
        normals = NullSpace.of_single_layer(
            mesh, np.where(self._is_all_given(mesh) & ~is_seen, mesh.components, -1), self.kernel
        )
        return (
            np.pad(normals.functionals(fluxes).toarray(), ((0, traces.dimension), (0, 0))).T if normals else np.zeros(0)
        )

    def _is_all_given(self, mesh: AffineMesh) -> Array:
        return ~np.isin(mesh.components, mesh.components[~self.is_dirichlet(mesh)])

    def completed(self, function: DiscreteFunction, data: DiscreteFunction | None) -> Array:
        flux, trace = function.factors
        flux = with_pressures(self.operators, self._sign, trace, flux, self._is_all_given(function.space.mesh))
        return np.append(flux.coefficients, trace.coefficients)

    def free_unknowns(self, space: PolynomialSpace) -> Array:
        """The flux where u is given, and the trace away from there. The others hold the data."""
        fluxes, traces = _factors(space)
        is_given = self.is_dirichlet(space.mesh)
        return np.append(fluxes.supports @ is_given, ~(traces.supports @ is_given))

    def approximated_data(self, mesh: AffineMesh) -> DiscreteFunction:
        fluxes, traces = _factors(space := self.space(mesh))
        (of_trace, of_flux), is_given = self._halves, self.is_dirichlet(mesh)
        flux = (of_flux.right_side.piecewise(mesh, fluxes.degree).T * ~is_given).T
        assert isinstance(traces, ContinuousPolynomials)
        trace = traces.from_elements(of_trace.right_side.piecewise(mesh, traces.degree), is_given)
        return DiscreteFunction(space, np.append(flux, trace))

    def approximated_load(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        """The terms 1/2, which on a test function's support meet nothing but the data."""
        (fluxes, traces), (flux, trace) = _factors(space), data.factors
        load = self._sign * np.append(fluxes.moments(trace.piecewise), traces.moments(flux.piecewise)) / 2
        return given.load(load) if (given := self._free_constant(space)) else load

    def cauchy_data(self, solution: BoundarySolution) -> CauchyData:
        """``trace`` and ``flux``, each on the whole boundary."""
        flux, trace = solution.function.factors
        return CauchyData(trace, flux)

    def parts(self, solution: BoundarySolution) -> list[Part]:
        (trace, flux), is_given = self.cauchy_data(solution), self.is_dirichlet(solution.mesh)
        of_flux, of_trace = (
            BoundarySolution(half, own.space, own.coefficients, solution.energy, accuracy=solution.accuracy, data=other)
            for half, own, other in zip(self._halves, (flux, trace), (trace, flux), strict=True)
        )
        return [Part(of_flux, is_given), Part(of_trace, ~is_given)]

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """Those of the Dirichlet and of the Neumann problem, each where its data is given."""
        return np.sum([on * part.problem.squared_oscillations(part) for part, on in self.parts(solution)], axis=0)

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """Each element has the shapes of the problem whose data is given on it."""
        rows, is_given, (of_trace, of_flux) = np.asarray(amplitudes), self.is_dirichlet(mesh)[:, None], self._halves
        return self._with_halves(of_trace.with_data(mesh, rows * is_given), of_flux.with_data(mesh, rows * ~is_given))

    def with_discrete_solution(self, mesh: AffineMesh) -> Self | None:
        """This problem for the Cauchy data of an affine function. None outside, with a wavenumber, or if curved."""
        if self.wavenumber or self.exterior or mesh.is_curved:
            return None
        return self._with_halves(*(half.with_discrete_solution(mesh) for half in self._halves))

    def _with_halves(self, *halves: object) -> Self:
        return copied(self.twin(), _halves=halves)

    def advise(self, mesh: AffineMesh, where: Array | None = None) -> None:
        self._halves[0].advise(mesh, self.is_dirichlet(mesh))
        self._halves[1].advise(mesh)

    def _data_with_orders(self, mesh: AffineMesh, order: float | None = None) -> list[tuple[Data, float]]:
        return [(half.right_side, half.order) for half in self._halves]

    def require_dual(self, mesh: AffineMesh) -> None:
        raise ValueError("the mixed problem takes no goal")


def _factors(space: PolynomialSpace) -> tuple[PolynomialSpace, ...]:
    assert isinstance(space, ProductSpace)
    return space.factors
