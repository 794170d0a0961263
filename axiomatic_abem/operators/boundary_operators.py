"""V, K and W of a kernel, between two spaces on one mesh."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from operator import attrgetter
from typing import ClassVar

import numpy as np
from attrs import field, frozen
from scipy.sparse import csr_array, hstack

from .._util.checks import name_of
from .._util.types import Array, Sparse
from ..integration.interface import Integrand
from ..integration.jit.targets import DOUBLE_LAYER
from ..kernels.base import ElasticKernel, Kernel
from ..meshes.affine import AffineMesh
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.polynomials import PolynomialSpace
from .double_integrals import DoubleIntegral, Side, of_one_degree, values_of
from .elastic import double_layer_integrals, hypersingular_integrals
from .null_spaces import NullSpace, closed_pieces


@frozen(slots=False)
class Operator(ABC):
    """The description of a Galerkin matrix. Equal ones have the same entries, so it is the key in the cache."""

    derivatives: ClassVar[int]  # Of the kernel, at x and y together.
    kernel: Kernel
    test: PolynomialSpace = field(eq=attrgetter("_identity"))
    trial: PolynomialSpace = field(eq=attrgetter("_identity"))
    is_stabilised: bool = field(default=False, kw_only=True)  # Adds the squares of its null space's functionals.

    def __attrs_post_init__(self) -> None:
        for space in (self.test, self.trial):
            if not isinstance(space, PolynomialSpace):
                raise TypeError(
                    f"an operator needs PiecewisePolynomials or ContinuousPolynomials, not a {name_of(space)}"
                )
        if self.trial.mesh is not self.test.mesh:
            raise ValueError("the trial and the test space must be built on the same mesh object")
        wanted = self.kernel.components(self.mesh.dimension)
        if self.trial.components != self.test.components or wanted not in (1, self.test.components):
            raise ValueError(
                f"the spaces have {self.trial.components} and {self.test.components} components, but need the same "
                f"number{f', which for {self.kernel} is {wanted}' if wanted > 1 else ''}"
            )
        if self.derivatives:
            require_double_layer(self.kernel)
        if not self._has_one_space and self.low_rank is not None:
            raise ValueError("a shift or a stabilisation needs the same trial and test space")

    @property
    @abstractmethod
    def integrals(self) -> list[DoubleIntegral]:
        """The matrix is their sum, plus ``low_rank @ low_rank.T``."""

    @property
    def null_space(self) -> NullSpace | None:
        """If it is stabilised, and there is something to stabilise."""
        return None

    @cached_property
    def low_rank(self) -> Sparse | None:
        return null_space.functionals(self.test) if (null_space := self.null_space) else None

    @property
    def order(self) -> float:
        return self.kernel.order + self.derivatives

    @property
    def size(self) -> float:
        """Its factor beside the operator of an equation with the coefficient 1."""
        return float(self.kernel.modulus ** (self.derivatives - 1))

    @property
    def is_symmetric(self) -> bool:
        return self.derivatives != 1 and self.kernel._is_symmetric and self._has_one_space

    @property
    def _has_one_space(self) -> bool:
        return self.test._identity == self.trial._identity

    @property
    def mesh(self) -> AffineMesh:
        return self.test.mesh

    @property
    def shape(self) -> tuple[int, int]:
        return self.test.dimension, self.trial.dimension

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return Integrand(self.kernel).dtype

    def _sides(self, side_of: Callable[[PolynomialSpace], Side]) -> tuple[Side, Side]:
        """For the test and the trial space."""
        if self._has_one_space:
            return (side := side_of(self.test)), side
        return of_one_degree(side_of(self.test), side_of(self.trial))

    def with_low_rank(self, products: Array, vectors: Array) -> Array:
        return products if self.low_rank is None else products + self.low_rank @ (self.low_rank.T @ vectors)


@frozen(slots=False)
class SingleLayer(Operator):
    """V, with ``shift`` added to its kernel."""

    derivatives: ClassVar[int] = 0
    shift: float = 0.0

    @cached_property
    def integrals(self) -> list[DoubleIntegral]:
        return [DoubleIntegral(Integrand(self.kernel), *self._sides(partial(values_of, kernel=self.kernel)))]

    @property
    def null_space(self) -> NullSpace | None:
        if not (self.is_stabilised and isinstance(self.kernel, ElasticKernel)):
            return None
        return NullSpace.of_single_layer(self.mesh, closed_pieces(self.mesh), self.kernel) or None

    @cached_property
    def low_rank(self) -> Sparse | None:
        columns = [null_space.functionals(self.test)] if (null_space := self.null_space) else []
        if self.shift:
            columns.append(
                self.test._for_components(csr_array(math.sqrt(self.shift) * self.test._scalar.integrals[:, None]))
            )
        return hstack(columns, format="csr") if columns else None


@frozen(slots=False)
class DoubleLayer(Operator):
    """K, without the term 1/2."""

    derivatives: ClassVar[int] = 1

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.mesh._cell.is_simplex:
            raise ValueError("K is not offered on rectangles; use a TriangleMesh")
        if isinstance(self.kernel, ElasticKernel):
            require_continuous(self.trial, f"K of {self.kernel}")

    @cached_property
    def integrals(self) -> list[DoubleIntegral]:
        if isinstance(self.kernel, ElasticKernel):
            return double_layer_integrals(self.kernel, self.test, self.trial)
        sides = values_of(self.test, self.kernel), values_of(self.trial, self.kernel)
        return [DoubleIntegral(Integrand(self.kernel, DOUBLE_LAYER), *sides)]


@frozen(slots=False)
class HypersingularOperator(Operator):
    """For a scalar kernel, by Maue's formula: <W u, v> = <V curl u, curl v> - k^2 <V (u n), v n>."""

    derivatives: ClassVar[int] = 2

    def __attrs_post_init__(self) -> None:
        for space in (self.test, self.trial):
            require_continuous(space, "W")
        super().__attrs_post_init__()

    @cached_property
    def integrals(self) -> list[DoubleIntegral]:
        if isinstance(self.kernel, ElasticKernel):
            return hypersingular_integrals(self.kernel, self._sides, self.mesh.dimension)
        integrand, squared = Integrand(self.kernel), self.kernel._squared_wavenumber
        of_curls = DoubleIntegral(integrand, *self._sides(_curls))
        return [of_curls, DoubleIntegral(integrand, *self._sides(_times_normal), -squared)] if squared else [of_curls]

    @property
    def null_space(self) -> NullSpace | None:
        if not self.is_stabilised:
            return None
        return NullSpace.of_hypersingular(self.test, closed_pieces(self.mesh), self.kernel) or None


def require_continuous(space: PolynomialSpace, operator: str) -> None:
    if not isinstance(space, ContinuousPolynomials):
        raise TypeError(f"{operator} needs ContinuousPolynomials, not {name_of(space)}")


def require_double_layer(kernel: Kernel) -> None:
    if not kernel.has_double_layer:
        raise ValueError(
            f"a {name_of(kernel)} gives only V, as in WeaklySingular; K and W need the differential equation too"
        )


def _curls(space: PolynomialSpace) -> Side:
    return Side(
        space, space._curl_basis, [own for part in space._scalar._curl for own in space._of_each_component(part)]
    )


def _times_normal(space: PolynomialSpace) -> Side:
    maps = [part for part in space._scalar._times_normal if part.count_nonzero() or not space.dimension]
    return Side(space, space._normal_basis, [own for part in maps for own in space._of_each_component(part)])
