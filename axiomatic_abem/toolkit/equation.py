"""A boundary problem on one mesh, and its solutions."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from attrs import frozen

from .._util.checks import name_of
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..protocols import Solution
from ..solvers.direct import IndefiniteError
from ..solvers.krylov import Iterate
from ..solvers.systems import LeftSide
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.data import Data
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import prolongation_if_nested
from .formulation import Formulation
from .solution import BoundarySolution


@frozen(eq=False)
class Equation:
    """A linear system, and what turns its coefficients into the problem's solutions."""

    problem: Formulation
    left: LeftSide
    load: Array
    data: DiscreteFunction | None
    declared_accuracy: float  # Of a user's own integrals.
    earlier_fine: list[BoundarySolution]

    def __attrs_post_init__(self) -> None:
        if self.load.shape != (count := self.left.space.dimension,):
            raise ValueError(
                f"{name_of(self.problem)}.load has shape {self.load.shape}, but there are {count} unknowns"
            )

    def solution(self, previous: Solution | None) -> BoundarySolution:
        """The Galerkin solution. A solution for other data on the same space is no good start."""
        start = None if previous is None or previous.space is self.left.space else previous
        with self._explaining_failure():
            return self._solution(*self.left.system.solve(self._reduced_load, partial(self._start, start)))

    def iterates(self, previous: Solution | None, slack: float) -> Iterator[BoundarySolution]:
        """The residuals give each one's energy, and each update's, with no further product."""
        steps, before = self.left.system.iterates(self._reduced_load, self._start(previous), slack), None
        with self._explaining_failure():
            for count, iterate in enumerate(steps):
                energy = float(np.vdot(iterate.coefficients, self.load - iterate.residual).real)
                update = None if before is None or self.left.norm else _distance(before, iterate)
                yield self._solution(iterate.coefficients, energy, count, update, is_galerkin=False)
                before = iterate

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except IndefiniteError as error:
            raise IndefiniteError(self.problem._why_indefinite(self.left.space.mesh) or str(error)) from None

    @property
    def _given(self) -> Array:
        """The values of the unknowns that are not free, and else zero."""
        is_free = self.left.system.is_free
        assert is_free is not None
        return np.zeros(len(is_free)) if self.data is None else self.data.coefficients * ~is_free

    @property
    def _reduced_load(self) -> Array:
        system = self.left.system
        return self.load if system.is_free is None else system.is_free * (self.load - system @ self._given)

    def _start(self, previous: Solution | None) -> Array | None:
        start, is_free = self._prolonged(previous), self.left.system.is_free
        return start if start is None or is_free is None else start * is_free

    def _prolonged(self, previous: Solution | None) -> Array | None:
        if previous is None or previous.space is self.left.space:
            return None if previous is None else previous.coefficients
        matrix = prolongation_if_nested(previous.space, self.left.space)
        return None if matrix is None else matrix @ previous.coefficients

    def _solution(
        self, coefficients: Array, energy: float, iterations: int, update: float | None = None, is_galerkin: bool = True
    ) -> BoundarySolution:
        space, system, norm, order = self.left
        if system.is_free is not None:
            coefficients = coefficients + self._given
        if norm is not None or system.is_free is not None:
            energy = float(np.vdot(coefficients, (norm or system) @ coefficients).real)
        noises = (
            _noise_in_solution(data, space.mesh, own) for data, own in self.problem._data_with_orders(space.mesh, order)
        )
        rounding = (
            sum(noises, _rounding_in(self.data)) / math.sqrt(energy * getattr(self.problem, "_strength", 1))
            if energy > 0
            else 0
        )
        return BoundarySolution(
            self.problem,
            space,
            self.problem.completed(DiscreteFunction(space, coefficients), self.data),
            energy,
            accuracy=max(system.accuracy, self.declared_accuracy, rounding),
            iterations=iterations,
            update_norm=update,
            data=self.data,
            is_galerkin=is_galerkin,
            left=self.left,
            load=self.load,
            earlier_fine=self.earlier_fine,
        )


def _distance(a: Iterate, b: Iterate) -> float:
    return math.sqrt(abs(np.vdot(b.coefficients - a.coefficients, a.residual - b.residual).real))


def _noise_in_solution(data: Data, mesh: AffineMesh, order: float) -> float:
    """The noise is independent by element. Its squared norm there in H^(-order / 2) is h^order times that in L2."""
    deviation = data._noise_on(mesh).deviation
    return deviation and deviation * math.sqrt(mesh.measures @ mesh.sizes ** float(order))


def _rounding_in(data: DiscreteFunction | None) -> float:
    """A constant in a trace has no flux, but it leaves its last digit on each hat, whose energy is h^(d - 2)."""
    if data is None or not isinstance(data.space, ContinuousPolynomials):
        return 0.0
    hats = data.space.mesh.sizes ** (data.space.mesh.dimension - 2)
    return sys.float_info.epsilon * float(abs(data.coefficients).max(initial=0)) * math.sqrt(hats.sum())
