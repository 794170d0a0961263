"""Far fields: u(r d) = exp(ikr) r^((1 - dimension) / 2) (F(d) + O(1 / r)) for unit vectors d."""

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite_points, first
from .._util.types import Array
from ..integration.general.rules import resolving_order
from ..integration.interface import Integrand
from ..integration.jit import threads
from ..integration.jit.targets import DOUBLE_LAYER
from ..meshes.coordinates import lengths
from ..meshes.quadrature import Quadrature
from ..spaces.functions import DiscreteFunction

_VALUES_AT_ONCE = 2**20  # This bounds the memory.


def far_field_pattern(integrand: Integrand, density: DiscreteFunction, directions: ArrayLike) -> Array:
    """F(d) is a constant times the integral of exp(-ik d . y), or of its normal derivative, times the density."""
    mesh, k, is_dipole = density.space.mesh, integrand.kernel.wavenumber, integrand.kind == DOUBLE_LAYER
    factor = integrand.kernel._far_field_factor(mesh.dimension)
    if density.space.components > 1:
        return np.stack([far_field_pattern(integrand, one, directions) for one in density.components], axis=1)
    units = finite_points(directions, "directions", mesh.dimension)
    if (bad := first(lengths(units) == 0)) is not None:
        raise ValueError(f"directions[{bad}] is zero")
    units /= lengths(units)[:, None]
    rule = Quadrature.gauss(mesh, resolving_order(abs(k) * mesh._largest_radius, mesh.dimension) + density.space.degree)
    charges, points = (rule.weights * density.values(rule))[:, None] * (rule.normals if is_dipole else 1), rule.points
    field = np.zeros(len(units), complex)
    for span in threads.spans(len(units), _VALUES_AT_ONCE // len(rule) + 1):
        moments = np.exp(-1j * k * (units[span] @ points.T)) @ charges
        field[span] = (moments * (-1j * k * units[span] if is_dipole else 1)).sum(axis=1)
    return factor * field
