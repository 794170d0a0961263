"""The null space of one boundary equation, whose part in the solution the other equation determines.

Take a piece around a region that is no part of the domain, such as a hole. W cannot see a constant or a rigid motion
there, and V of an incompressible material cannot see a pressure. Neither changes the field in the domain. In the other
equation each stands with the factor 1 on its own piece, and reaches only the pieces that this encloses.
"""

import numpy as np

from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..spaces.projections import project
from ..toolkit import (
    AffineMesh,
    Array,
    NullSpace,
    Operators,
    PolynomialSpace,
    double_layer_form,
    enclosures,
    from_moments,
    hypersingular_form,
    single_layer_form,
)

INCOMPRESSIBLE = 1e-4  # For 1 - 2 nu. Below it, the errors of K's quadrature would move a pressure by more than 1e-4.


def outer_pieces(mesh: AffineMesh) -> Array:
    """For each piece of the mesh, the one that bounds its domain from outside: itself, unless it is a hole."""
    depths = _depths(mesh)
    return np.array(
        [around[depths[around].argmax()] if len(around) % 2 else k for k, around in enumerate(enclosures(mesh))]
    )


def defect_of_traces(
    operators: Operators, sign: int, trace: DiscreteFunction, flux: DiscreteFunction, test: PolynomialSpace
) -> Array:
    """The moments of V phi - (K + sign / 2) u."""
    single_layer = single_layer_form(flux.space, test=test, kernel=operators.kernel)
    double_layer = double_layer_form(trace.space, test, kernel=operators.kernel)
    layers = operators.applied(single_layer, flux.coefficients) - operators.applied(double_layer, trace.coefficients)
    return layers - sign * test.moments(trace.piecewise) / 2


def with_motions_of_holes(operators: Operators, trace: DiscreteFunction, flux: DiscreteFunction) -> DiscreteFunction:
    """The trace inside, with the means zero on each domain's boundary. The flux may live on a finer mesh."""
    mesh, finer, kernel = trace.space.mesh, flux.space.mesh, operators.kernel
    if not (layers := _around_the_complement(mesh, sign=1)):
        return trace
    for groups in layers:
        motions = NullSpace.of_hypersingular(trace.space, groups, kernel)
        test = motions.space.on(finer)
        moments = motions.space.prolongation(test).T @ defect_of_traces(operators, 1, trace.on(finer), flux, test)
        trace = _plus(trace, motions, motions.amplitudes(from_moments(motions.space, moments).piecewise))
    motions = NullSpace.of_hypersingular(trace.space, outer_pieces(mesh)[mesh.components], kernel)
    return _plus(trace, motions, -motions.amplitudes(trace.piecewise))


def with_pressures(
    operators: Operators, sign: int, trace: DiscreteFunction, flux: DiscreteFunction, is_open: Array | bool = True
) -> DiscreteFunction:
    """The flux, with the pressures that V does not determine. The trace may live on a finer mesh.

    Args:
        is_open: For each element, whether V alone has determined the flux on its whole piece.
    """
    mesh, finer, kernel = flux.space.mesh, trace.space.mesh, operators.kernel
    for groups in _around_the_complement(mesh, sign) if flux.space.components > 1 else ():
        if not (normals := NullSpace.of_single_layer(mesh, np.where(is_open, groups, -1), kernel, INCOMPRESSIBLE)):
            continue
        own, linears = flux.on(finer), ContinuousPolynomials(mesh, 1, components=mesh.dimension)
        moments = operators.applied(hypersingular_form(trace.space, kernel=kernel), trace.coefficients)
        moments = moments + operators.applied(
            double_layer_form(trace.space, own.space, kernel=kernel).T, own.coefficients
        )
        moments = linears.prolongation(trace.space).T @ (moments - sign * trace.space.moments(own.piecewise) / 2)
        # Both are tested with the position, which is linear. So it sees a function as it sees that one's projection.
        defect = from_moments(linears, moments).piecewise
        positions = normals.carried(np.ones((len(normals), 1)), mesh.dimension)
        unit = DiscreteFunction(normals.space, normals.combined(np.ones(len(normals)))).piecewise
        tested = np.einsum("ebc,ebc->e", positions, defect)[:, None, None] * unit
        flux = _plus(flux, normals, sign * normals.amplitudes(tested))
    return flux


def _depths(mesh: AffineMesh) -> Array:
    """For each piece, the number of pieces that enclose it."""
    return np.array([len(around) for around in enclosures(mesh)])


def _around_the_complement(mesh: AffineMesh, sign: int) -> list[Array]:
    """The pieces that enclose a region outside the domain, as groups, layer by layer from the outside."""
    depths = _depths(mesh)[mesh.components]
    return [np.where(depths == depth, mesh.components, -1) for depth in range(sign > 0, depths.max() + 1, 2)]


def _plus(function: DiscreteFunction, null_space: NullSpace, amplitudes: Array) -> DiscreteFunction:
    modes = DiscreteFunction(null_space.space, null_space.combined(amplitudes))
    method = "l2" if isinstance(function.space, PiecewisePolynomials) else "scott-zhang"
    return DiscreteFunction(function.space, function.coefficients + project(modes, function.space, method).coefficients)
