"""Where k^2 is an eigenvalue of the Laplacian inside a closed boundary, V or W with the wavenumber k is singular."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import padded
from ..operators.null_spaces import closed_pieces
from ..solvers.systems import LeftSide
from ..solvers.weak_modes import constants_on
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PolynomialSpace
from ..spaces.products import ProductSpace, factors_of
from ..spaces.projections import mass_matrix

_NEARLY_SINGULAR = 0.02  # Of a mode's usual eigenvalue. At the lowest resonances, that is within about 0.5% in k.
_STEPS = 2  # Of inverse iteration. An eigenvalue so small stands out at once.
_WAVES = 20  # Plane waves in the start of that iteration.
_SAFE_DISTANCE = 0.05  # No resonance is near if k has this share of damping, or is this far below the lowest one.
_CALLER = 4  # The stack level at which a warning points to the call of `solve`.


def warn_of_resonance(left: LeftSide) -> None:
    """Inverse iteration estimates the form's smallest eigenvalue, relative to the norm."""
    space, system, norm, order = left
    k = max((kernel.wavenumber for kernel in system._form._kernels), key=abs, default=0)
    if not (norm and space.dimension and (closed_pieces(space.mesh) >= 0).any()) or k.imag >= _SAFE_DISTANCE * abs(
        k.real
    ):
        return
    if order < 0 and abs(k) < (1 - _SAFE_DISTANCE) * _lowest_in_box(space.mesh):
        return
    is_system = isinstance(space, ProductSpace)
    without_constants = _removing_means(space) if order > 0 and not is_system else np.asarray
    mode = without_constants(_random_waves(space, abs(k)))
    image, growth = norm @ mode, 1.0
    for _ in range(_STEPS):
        mode = without_constants(system.solve_roughly(image / growth))
        image = norm @ mode
        growth = math.sqrt(np.vdot(mode, image).real)  # In that norm, of a load of size 1.
    # On what varies more slowly than the wave, V is about i / 2k, and so far below the Laplace problem's.
    usual = min(1, _squared_norm(space, mode / growth) / (2 * abs(k))) if order < 0 and not is_system else 1
    if 1 / growth < _NEARLY_SINGULAR * usual:
        warnings.warn(
            f"the wavenumber {k:g} is at or near a resonance: its square is close to "
            f"{'an' if is_system else 'a Dirichlet' if order < 0 else 'a Neumann'} eigenvalue of the region that the "
            "mesh encloses. There the equation has no unique solution, and estimates can be far below the error. "
            "For the field outside, Dirichlet and Neumann with exterior=True have no such resonances",
            stacklevel=_CALLER,
        )


def _lowest_in_box(mesh: AffineMesh) -> float:
    """A region's Dirichlet eigenvalues lie above the least of its bounding box."""
    return math.pi * float(np.linalg.norm(1 / np.ptp(mesh._box, axis=0)))


def _random_waves(space: PolynomialSpace, k: float) -> Array:
    """A resonant mode has a large share in them on every mesh, so that a rough solver cannot pass it over."""
    mesh, random = space.mesh, np.random.default_rng(0)
    phases = (mesh.centroids - mesh.centroids[0]) @ random.normal(scale=k, size=(mesh.dimension, _WAVES))
    values = np.cos(phases + random.uniform(0, 2 * math.pi, _WAVES)).sum(axis=1, keepdims=True)
    return np.concatenate(
        [f._restriction @ padded(values, f._basis_size).repeat(f.components) for f, _ in factors_of(space)]
    )


def _removing_means(space: PolynomialSpace) -> Callable[[Array], Array]:
    """The constants belong to the Neumann eigenvalue 0. They make W small at a low frequency, but are no resonance."""
    constants = constants_on(space, np.flatnonzero(space.mesh._closed_components))
    integrals = mass_matrix(space) @ constants
    return lambda mode: mode - constants @ (mode @ integrals / (constants * integrals).sum(axis=0))


def _squared_norm(space: PolynomialSpace, coefficients: Array) -> float:
    piecewise = DiscreteFunction(space, coefficients).piecewise
    return float(space.mesh.measures @ (abs(piecewise) ** 2).reshape(len(space.mesh), -1).sum(axis=1))
