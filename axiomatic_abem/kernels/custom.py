"""A user's kernel, written in NumPy."""

import hashlib
import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import name_of, number_array, require_number
from .._util.frozen import assign
from .._util.types import Array
from . import examination
from .base import Kernel, Variation

OfDifferences: TypeAlias = Callable[[Array], ArrayLike]

_ROUNDING = 1e-12  # Values that differ by this share are equal.


def _order(value: float) -> float:
    if require_number(value, "order", -math.inf) >= 0:
        raise ValueError(f"a kernel of the order {value} is not integrable; the order of V must be negative")
    return int(value) if value == int(value) else float(value)


@frozen(repr=False)
class CustomKernel(Kernel):
    """A kernel G(x - y) of your own. It gives V, its potential, its estimators and verdicts.

    It must be smooth away from zero, and near zero like a power of r, or like log r. If it is real and even, V must be
    positive definite, and gives the energy norm.

    Args:
        value: Takes differences x - y, of shape (n, d), and returns n values, real or complex.
        gradient: Returns their gradients, of shape (n, d). Without it, central differences are used.
        order: That of V: -1 for Laplace's kernel, and alpha + 1 - d for r^-alpha in d dimensions.

    >>> import numpy as np, axiomatic_abem as abem
    >>> riesz = abem.CustomKernel(lambda d: np.linalg.norm(d, axis=1) ** -0.25, order=-0.75)
    >>> slit = abem.CurveMesh.polyline([(-1, 0), (1, 0)])
    >>> solution = abem.WeaklySingular(1.0, degree=30, kernel=riesz).solve(slit)
    >>> round(solution.energy, 2)  # The limit is B(1/2, 5/8) cos(pi / 8) / pi = 0.794.
    0.79
    """

    value: OfDifferences
    gradient: OfDifferences | None = None
    order: float = field(default=-1, converter=_order)
    _fingerprint: str = field(init=False)
    _is_real: bool = field(init=False)
    _is_symmetric: bool = field(init=False)

    def __attrs_post_init__(self) -> None:
        for name, function in (("value", self.value), ("gradient", self.gradient or self.value)):
            if not callable(function):
                raise TypeError(f"a kernel's {name} must be a function of differences, not a {name_of(function)}")
        samples = self._samples()
        is_even = np.allclose(samples[:, 0], samples[:, 1], rtol=_ROUNDING, atol=0, equal_nan=True)
        assign(self, _fingerprint=_digest(samples), _is_real=not np.iscomplexobj(samples), _is_symmetric=is_even)

    def __repr__(self) -> str:
        return f"CustomKernel(order={self.order}, values with the hash {self._fingerprint})"

    @property
    def has_double_layer(self) -> bool:
        return False

    def _samples(self) -> Array:
        """``[dimension, sign, point]``. A function may be written for one dimension only, and fail in the other."""
        samples, failure = [], None
        for dimension in (2, 3):
            points = examination.points_at(2.0 ** np.arange(-30, 30, 0.7), dimension).reshape(-1, dimension)
            try:
                with np.errstate(all="ignore"):
                    samples.append([self._values(points), self._values(-points)])
            except Exception as error:
                failure = error
        if failure and not samples:
            raise failure
        return np.array(samples)

    def _checked(self, dimension: int, extent: float) -> Kernel:
        if _digest(self._samples()) != self._fingerprint:
            raise ValueError(
                "the kernel's function gives other values than when the CustomKernel was made, as after a change of a "
                "global variable; make a new CustomKernel"
            )
        return _examined(self, dimension, 2.0 ** math.frexp(extent)[1])

    def _values(self, differences: Array) -> Array:
        return _called(self.value, "value", differences, differences.shape[:-1])

    def _gradients(self, differences: Array) -> Array:
        assert self.gradient
        return _called(self.gradient, "gradient", differences, differences.shape)


@frozen
class _Examined(Kernel):
    """A user's kernel that has passed the checks, with what they found."""

    _given: CustomKernel
    _found: Variation
    _radial: "_Examined | None" = None
    _metric: Array | None = field(default=None, eq=False)

    @property
    def order(self) -> float:
        return self._given.order

    @property
    def has_double_layer(self) -> bool:
        return False

    @property
    def _is_real(self) -> bool:
        return self._given._is_real

    @property
    def _is_symmetric(self) -> bool:
        return self._given._is_symmetric

    def _made_radial(self, dimension: int) -> tuple[Kernel, Array]:
        return (
            (self, np.eye(dimension)) if self._radial is None or self._metric is None else (self._radial, self._metric)
        )

    def _variation(self, dimension: int) -> Variation:
        return self._found

    def _values(self, differences: Array) -> Array:
        return self._given._values(differences)

    def _gradients(self, differences: Array) -> Array:
        if self._given.gradient:
            return self._given._gradients(differences)
        return examination.differenced(self._values, differences, self._found)


@lru_cache(64)
def _examined(kernel: CustomKernel, dimension: int, extent: float) -> _Examined:
    with np.errstate(all="ignore"):
        examination.require_order(kernel, dimension, extent)
        variation = examination.variation_of(kernel, dimension, extent)
        if kernel.gradient:
            examination.require_fitting_gradient(kernel, dimension, extent, variation)
        if variation.is_radial or (metric := examination.metric_of(kernel, dimension, extent)) is None:
            return _Examined(kernel, variation)
        # An anisotropic medium is mostly a stretched isotropic one, whose kernel can be tabulated.
        inverse = np.linalg.inv(metric)
        gradient = (lambda d: kernel._gradients(d @ inverse) @ inverse) if kernel.gradient else None
        mapped = CustomKernel(lambda d: kernel._values(d @ inverse), gradient, kernel.order)
        found = examination.variation_of(mapped, dimension, extent)
    return _Examined(kernel, variation, _Examined(mapped, found) if found.is_radial else None, metric)


def _called(function: OfDifferences, name: str, differences: Array, shape: tuple[int, ...]) -> Array:
    rows = differences.reshape(-1, differences.shape[-1])
    result = number_array(function(rows.copy()), f"the kernel's {name}")
    wanted = len(rows), *shape[differences.ndim - 1 :]
    if result.shape != wanted:
        raise ValueError(
            f"the kernel's {name} returned shape {result.shape} for differences of shape {rows.shape}; "
            f"it must return shape {wanted}"
        )
    return result.reshape(shape)


def _digest(samples: Array) -> str:
    """Of the leading digits, so that another machine's rounding does not count."""
    mantissas, exponents = np.frexp(np.nan_to_num(samples.view(float)))
    return hashlib.sha256(np.append(mantissas.astype(np.float32), exponents).tobytes()).hexdigest()[:12]
