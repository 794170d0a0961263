"""What V phi = f and W u = f share: errors from the energy of the exact solution."""

import math
import warnings
from typing import Self

import numpy as np
from attrs import field, frozen

from .._util.checks import require_number
from .._util.frozen import copied
from ..protocols import Solution
from ..toolkit import BoundarySolution, DataLike
from .model import ModelProblem

_DIRECT_ACCURACY = 1e-11  # Up to this accuracy, only rounding disturbs a solution.
_ENERGY_GAIN = 200  # Its energy is then this much more accurate, since it does not suffer from the conditioning.
_MARGIN = 10  # A squared error of this many times its uncertainty gives the error to 5%.


def _energy(value: float | None) -> float | None:
    return None if value is None else require_number(value, "exact_energy", ends="[)")


def _uncertainty(value: float) -> float:
    return require_number(value, "energy_uncertainty", ends="[)")


@frozen(eq=False, slots=False, kw_only=True, repr=False)
class IndirectProblem(ModelProblem):
    """An equation for the density of one layer potential.

    Attributes:
        exact_energy: b(u, u), if it is known. The squared error is that minus the Galerkin energy.
        energy_uncertainty: How far that number may be off.
    """

    exact_energy: float | None = field(default=None, converter=_energy)
    energy_uncertainty: float = field(default=0.0, converter=_uncertainty)

    def _require_valid_arguments(self) -> None:
        super()._require_valid_arguments()
        if self.exact_energy is not None and not self.kernel.is_elliptic:
            raise ValueError("with this kernel the form is not a scalar product, so exact_energy gives no error")

    def _with_source(self, source: DataLike | tuple[DataLike, ...]) -> Self:
        """The energy for other data is not known."""
        return copied(super()._with_source(source), exact_energy=None)

    def error(self, solution: Solution) -> float:
        """The error in the energy norm. It is NaN unless the digits of both energies fix it to 5%."""
        if self.exact_energy is None:
            return math.nan
        accuracy = solution.accuracy if solution.accuracy > _DIRECT_ACCURACY else solution.accuracy / _ENERGY_GAIN
        uncertainty = self.energy_uncertainty + accuracy * self.exact_energy
        gap = self.exact_energy - self._captured_energy(solution)
        if gap < -_MARGIN * uncertainty - 1e-10 * self.exact_energy:
            message = f"exact_energy = {self.exact_energy} is below a Galerkin energy, so it cannot be exact"
            warnings.warn(message, stacklevel=2)
        return math.sqrt(gap) if gap > _MARGIN * uncertainty else math.nan

    def _captured_energy(self, solution: Solution) -> float:
        """2 F(U) - b(U, U). Only for the Galerkin solution is that its energy."""
        if not isinstance(solution, BoundarySolution) or solution.is_galerkin:
            return solution.energy
        return float(np.vdot(solution.coefficients, self.load(solution.space) + self.algebraic_residual(solution)).real)
