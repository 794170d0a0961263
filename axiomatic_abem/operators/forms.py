"""The bilinear forms of V, K and W, each as one kernel between maps into the piecewise polynomials."""

from typing import NamedTuple

from attrs import frozen

from .._checks import name_of
from .._types import Sparse
from ..meshes.affine import AffineMesh
from ..spaces.polynomials import ContinuousPolynomials, PiecewisePolynomials, PolynomialSpace


class Side(NamedTuple):
    """What the kernel sees of a space: for each component, a map to piecewise polynomials of the degree."""

    space: PolynomialSpace
    degree: int
    maps: list[Sparse]

    @property
    def basis_size(self) -> int:
        return self.space.mesh.cell.basis_size(self.degree)

    @property
    def is_identity(self) -> bool:
        return isinstance(self.space, PiecewisePolynomials)


@frozen(eq=False)
class Form:
    """The matrix is the sum over components of ``test.T @ kernel @ trial``, plus ``low_rank @ low_rank.T``."""

    test: Side
    trial: Side
    double: bool = False
    low_rank: Sparse | None = None

    @property
    def mesh(self) -> AffineMesh:
        return self.test.space.mesh

    @property
    def shape(self) -> tuple[int, int]:
        return self.test.space.dimension, self.trial.space.dimension

    @property
    def degrees(self) -> tuple[int, int]:
        return self.test.degree, self.trial.degree


def _values(space: PolynomialSpace) -> Side:
    if not isinstance(space, PolynomialSpace):
        raise TypeError(f"an operator needs PiecewisePolynomials or ContinuousPolynomials, not a {name_of(space)}")
    return Side(space, space.degree, [space.embedding])


def single_layer_form(space: PolynomialSpace, low_rank: Sparse | None = None) -> Form:
    return Form(_values(space), _values(space), low_rank=low_rank)


def double_layer_form(trial: PolynomialSpace, test: PolynomialSpace) -> Form:
    form = Form(_values(test), _values(trial), double=True)
    if trial.mesh is not test.mesh:
        raise ValueError("the trial and the test space of K must be built on the same mesh object")
    return form


def hypersingular_form(space: PolynomialSpace, low_rank: Sparse | None = None) -> Form:
    """W is V between surface curls."""
    if not isinstance(space, ContinuousPolynomials):
        raise TypeError(f"W needs ContinuousPolynomials, not {name_of(space)}")
    side = Side(space, space._derivative_degree, space._curl)
    return Form(side, side, low_rank=low_rank)
