"""Laplace's part of a kernel by closed forms, and the rest by the general rules, which then need fewer points."""

import math

import numpy as np

from ..._util.types import Array
from ...kernels.rest import Rest
from ...meshes.affine import AffineMesh
from ...meshes.bases import Basis
from ..interface import Blocks, Fields, Integrator
from ..jit.targets import Targets
from .integrator import GeneralIntegrator

_SAVED_BY_SMOOTHNESS = 4  # Measured: a rule's error for the singularity r is about exp(-4) of that for 1 / r.
_MOST_SAVED = 10  # A bound of ``Variation.saved``.


class SplitIntegrator:
    """For a kernel that does not decay. Else the two parts would cancel."""

    def __init__(self, rest: Rest, mesh: AffineMesh, laplace: Integrator) -> None:
        # Without its constant term, the rest is (k r)^2 times the kernel.
        size = rest._variation(mesh.dimension).wavenumber * mesh._largest_radius
        saved = min(max(math.floor(-2 * math.log(size + 1e-9) + _SAVED_BY_SMOOTHNESS), 0), _MOST_SAVED)
        self._factor, self._laplace = rest.of_laplace, laplace
        self._rest = GeneralIntegrator(rest, mesh, laplace, saved)
        self.accuracy, self.near_cost = self._rest.accuracy, self._rest.near_cost

    def blocks(self, kind: int, bases: tuple[Basis, Basis]) -> Blocks:
        of_laplace, of_rest = self._laplace.blocks(kind, bases), self._rest.blocks(kind, bases)

        def block(rows: Array, columns: Array, counts: Array, out: Array) -> None:
            plain = np.zeros((*out.shape[:3], width := counts.max(initial=0)))
            of_laplace(rows, columns, counts, plain)
            of_rest(rows, columns, counts, out)
            out[..., :width] += self._factor * plain

        return block

    def fields(self, kind: int, basis: Basis) -> Fields:
        of_laplace, of_rest = self._laplace.fields(kind, basis), self._rest.fields(kind, basis)

        def field(sources: Array, densities: Array, targets: Targets, out: Array) -> None:
            is_complex = np.iscomplexobj(densities)
            parts = np.concatenate([densities.real, densities.imag], axis=1) if is_complex else densities
            of_laplace(sources, parts, targets, plain := np.zeros((len(out), parts.shape[1], out.shape[2])))
            of_rest(sources, densities, targets, out)
            out += self._factor * (plain[:, : out.shape[1]] + 1j * plain[:, out.shape[1] :] if is_complex else plain)

        return field
