"""The representation formula u = S(flux) - D(trace), which the Dirichlet and the Neumann problem share."""

import math

import numpy as np
from scipy.sparse import csr_array

from .._types import Array
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, single_layer_form
from ..operators.potentials import Potentials
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PolynomialSpace

_SAFE_EXTENT = 2.2  # A curve in a box with this diagonal has capacity below 0.92.


def kernel_shift(mesh: AffineMesh) -> float:
    """Shrinking a curve to extent 1 adds this constant to the kernel of V. It is zero where V is definite anyway."""
    return math.log(mesh.extent) / (2 * math.pi) if mesh.dimension == 2 and mesh.extent > _SAFE_EXTENT else 0.0


def shrunk_single_layer_form(space: PolynomialSpace) -> Form:
    shift = kernel_shift(space.mesh)
    return single_layer_form(space, csr_array(math.sqrt(shift) * space.integrals[:, None]) if shift else None)


def represented(
    potentials: Potentials,
    flux: DiscreteFunction,
    trace: DiscreteFunction,
    targets: Targets,
    on_mesh: Quadrature,
    gradient: bool,
) -> Array:
    """u or its gradient. On the boundary it is the limit from the domain."""
    mesh, is_on_mesh = flux.space.mesh, targets.owners >= 0
    if gradient:
        values = potentials.single_layer_gradient(flux, targets) - potentials.double_layer_gradient(trace, targets)
        values[is_on_mesh] += (flux.values(on_mesh)[:, None] * on_mesh.normals + trace.gradients(on_mesh)) / 2
        return values
    values = potentials.single_layer(flux, targets) - potentials.double_layer(trace, targets)
    values[is_on_mesh] += trace.values(on_mesh) / 2
    return np.asarray(values + kernel_shift(mesh) * (mesh.measures @ flux.piecewise[:, 0]))
