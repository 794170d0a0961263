"""An integrand as real channels, and the running of compiled code with their values."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from ..._util.types import Array
from ...kernels.helmholtz import Helmholtz
from ...kernels.rest import Rest
from ...meshes.coordinates import lengths, padded
from ..interface import Integrand
from ..jit.lanes import WIDTH
from ..jit.targets import DOUBLE_LAYER, GRADIENT, POTENTIAL
from ..jit.threads import spans
from .compiled.evaluation import (
    BY_POWERS,
    BY_TABLE,
    INVERSE_DISTANCE,
    INVERSE_GRADIENT,
    KELVIN,
    NO_FORMULA,
    NORMAL_PART,
    ONE,
    RECORDING,
    REPLAYING,
    WAVE,
    Evaluator,
    between_points,
)
from .monomials import monomials, radial_functions
from .tables import Table, tabulated

T = TypeVar("T")

_TOLERANCE = {2: 2e-14, 3: 1e-10}  # Of a table, far below that of the quadrature.
_BELOW_THE_SMALLEST = 2.0**-140  # Of an element's size. Rules for singularities come no nearer to zero.
_OCTAVES_AT_ONCE = 128  # A table's lower end is rounded to this, so that refinements share it.
_LOWEST_OCTAVE = -768  # Of r^2. The smallest elements need no more.
_POWER_SAMPLES = 1000  # Distances at which a function must be a power.
_LONGEST_TAPE = 2**20  # Points, unless one item needs more.
_AT_ONCE = 2**14  # Points for NumPy, whose temporaries then stay in the cache.
# By the kind of integrand, and the n of each radial function c / r^(2 n + 1).
_FORMULAS = {(POTENTIAL, 0): INVERSE_DISTANCE, (GRADIENT, 1): INVERSE_GRADIENT, (POTENTIAL, 0, 1): KELVIN}
_NO_TABLE = Table(np.zeros((1, 2), np.int64), np.zeros((1, 1, WIDTH)))


class Channels:
    """Real functions that the integrand is made of, for distances in a range. Imaginary parts come last.

    Attributes:
        mixing: ``[component of the field, component of the density, channel]``.
    """

    def __init__(self, integrand: Integrand, dimension: int, smallest_size: float, largest_distance: float) -> None:
        kernel, self.metric = integrand.kernel._made_radial(dimension)
        self._integrand = integrand = integrand._replace(kernel=kernel)
        self._dimension = dimension
        rows, mixing = _monomials_of(integrand, dimension)
        if integrand.kind == GRADIENT and len(mixing) == dimension:
            mixing = np.tensordot(self.metric.T, mixing, 1)
        self.is_real = integrand.kernel._is_real
        self.mixing = mixing if self.is_real else np.concatenate([mixing, 1j * mixing], axis=2)
        channels = rows if self.is_real else np.vstack([rows, rows + np.array([1, 0, 0, 0])])
        self.count = len(channels)
        lowest = _OCTAVES_AT_ONCE * math.floor(2 * math.log2(smallest_size * _BELOW_THE_SMALLEST) / _OCTAVES_AT_ONCE)
        octaves = max(lowest, _LOWEST_OCTAVE), 2 * math.frexp(largest_distance)[1]
        powers = _powers_of(integrand, dimension, *octaves)
        wave = _wave_of(integrand, dimension)
        table = _NO_TABLE if len(powers) or wave else _table_of(integrand, dimension, *octaves)
        self.is_tabulated = table is not None
        self._evaluator = Evaluator(
            BY_POWERS if len(powers) else BY_TABLE,
            *(table or _NO_TABLE),
            powers,
            WAVE if wave else _FORMULAS.get((integrand.kind, *powers[:, 1].tolist()), NO_FORMULA),
            wave or (0.0, 0.0),
            channels,
            integrand.kind == DOUBLE_LAYER,
            np.pad(self.metric, (0, 3 - dimension)),
            np.zeros((1, WIDTH)),
            np.zeros(1, np.int64),
        )

    def run(self, call: Callable[[Evaluator, slice], T], items: slice) -> Iterator[T]:
        """Call compiled code on the items. A kernel without a table takes two calls, perhaps on parts of the items: the
        first records the points and sees values of zero, and the second replays NumPy's values there."""
        if self.is_tabulated:
            yield call(self._evaluator, items)
            return
        tape, length = self._recorded(call, items, _LONGEST_TAPE)
        if length > _LONGEST_TAPE and (count := items.stop - items.start) > 1:
            for part in spans(count, max(count * _LONGEST_TAPE // (2 * length), 1)):
                yield from self.run(call, slice(items.start + part.start, items.start + part.stop))
            return
        tape = tape if length <= _LONGEST_TAPE else self._recorded(call, items, length)[0]
        values = np.empty((self.count, length))
        for part in spans(length, _AT_ONCE):
            values[:, part] = self._by_numpy(tape[: self._dimension, part].T.copy(), tape[NORMAL_PART, part])
        yield call(self._evaluator._replace(mode=REPLAYING, tape=values, cursor=np.zeros(1, np.int64)), items)

    def _recorded(self, call: Callable[[Evaluator, slice], object], items: slice, room: int) -> tuple[Array, int]:
        recorder = self._evaluator._replace(mode=RECORDING, tape=np.empty((ONE, room)), cursor=np.zeros(1, np.int64))
        call(recorder, items)
        return recorder.tape, int(recorder.cursor[0])

    def _by_numpy(self, differences: Array, normal_parts: Array) -> Array:
        """``[channel, point]``"""
        kernel, kind = self._integrand
        if kind == DOUBLE_LAYER:
            found = radial_functions(self._integrand, self._dimension, lengths(differences)) * normal_parts[:, None]
        else:
            found = kernel._gradients(differences) if kind == GRADIENT else kernel._values(differences)[:, None]
        return found.T if self.is_real else np.concatenate([found.real.T, found.imag.T])

    def between(self, targets: Array, sources: Array) -> Array:
        """``[channel, target, source]``, for rows of coordinates."""
        targets, sources = targets @ self.metric.T, sources @ self.metric.T
        if not self.is_tabulated:
            found = self._by_numpy((targets[:, None] - sources).reshape(-1, self._dimension), np.empty(0))
            return found.reshape(self.count, len(targets), len(sources))
        columns = padded(sources).take(np.arange(-(-len(sources) // WIDTH) * WIDTH), axis=0, mode="clip").T.copy()
        out = np.empty((self.count, len(targets), columns.shape[1]))
        between_points(self._evaluator, padded(targets).T.copy(), columns, out)
        return out[:, :, : len(sources)]


_monomials_of = lru_cache(32)(monomials)


def _wave_of(integrand: Integrand, dimension: int) -> tuple[float, float] | None:
    """For Helmholtz's kernel in space without damping, or for its rest."""
    whole = integrand.kernel.whole if isinstance(integrand.kernel, Rest) else integrand.kernel
    if type(whole) is not Helmholtz or whole.k.imag or dimension != 3 or integrand.kind != POTENTIAL:
        return None
    return whole.k.real / (2 * math.pi), float(whole is integrand.kernel)


@lru_cache(32)
def _powers_of(integrand: Integrand, dimension: int, lowest: int, highest: int) -> Array:
    """In space, the rows (c, n) if each radial function is a real c / r^(2 n + 1) for n up to 2. Else no rows."""
    kernel = integrand.kernel
    if dimension == 2 or not (kernel._is_real and kernel._variation(dimension).is_radial) or isinstance(kernel, Rest):
        return np.zeros((0, 2))
    r = 2.0 ** (np.linspace(max(lowest, highest - _OCTAVES_AT_ONCE), highest, _POWER_SAMPLES) / 2)
    factors = radial_functions(integrand, dimension, r)[..., None] * r[:, None, None] ** [1, 3, 5]
    fits = (abs(factors - factors[-1]) <= _TOLERANCE[dimension] * abs(factors[-1])).all(axis=0)
    squares = fits.argmax(axis=1)
    return np.column_stack([factors[-1, np.arange(len(fits)), squares], squares])[: len(fits) * fits.any(axis=1).all()]


@lru_cache(32)
def _table_of(integrand: Integrand, dimension: int, lowest: int, highest: int) -> Table | None:
    if not integrand.kernel._variation(dimension).is_radial:
        return None
    functions, scale = partial(radial_functions, integrand, dimension), None
    if isinstance(integrand.kernel, Rest):
        scale = partial(radial_functions, integrand._replace(kernel=integrand.kernel.whole), dimension)
    return tabulated(functions, scale, lowest, highest, _TOLERANCE[dimension])
