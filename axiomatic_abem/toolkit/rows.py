"""The equations of a system, each as a problem for its own unknown."""

from functools import cached_property
from typing import Protocol

import numpy as np
from attrs import frozen

from .._util.types import Array
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, as_form
from ..protocols import WithFreeUnknowns, offers
from ..protocols.offering import has
from ..spaces.polynomials import PolynomialSpace
from ..spaces.products import ProductSpace, factors_of
from .images import Image
from .operators import Operators
from .solution import MISMATCH, RESOLVED, BoundarySolution, Part


class RightSide(Protocol):
    """Data, or a discrete function."""

    def values(self, rule: Quadrature, /) -> Array: ...

    def gradients(self, rule: Quadrature, /) -> Array: ...


@frozen(eq=False, slots=False, repr=False)
class SystemRow:
    """One equation. The other unknowns keep the values that they have in a solution of the whole system."""

    _is_tested = True
    whole: BoundarySolution
    index: int

    @property
    def solution(self) -> BoundarySolution:
        own = self.whole.function.factors[self.index]
        return BoundarySolution(self, own.space, own.coefficients, self.whole.energy, accuracy=self.whole.accuracy)

    @property
    def elements(self) -> Array:
        """A mask of the elements where the equation is posed. The degree is raised so that each has inner unknowns."""
        problem, mesh = self.whole.problem, self.whole.mesh
        if not offers(problem, WithFreeUnknowns):
            return np.ones(len(mesh), bool)
        richer = self._product_with(self.solution.space._raised_by(mesh.dimension * (self.order > 0)))
        factor, span = factors_of(richer)[self.index]
        return np.asarray(np.asarray(problem.free_unknowns(richer), bool)[span] @ factor.supports)

    @property
    def operators(self) -> Operators:
        return self.whole.problem.operators

    @property
    def order(self) -> float:
        return self._block.order

    @property
    def _strength(self) -> float:
        return self._block._leading_size if self.order else 1.0

    @cached_property
    def _block(self) -> Form:
        return self.form(self.whole.function.factors[self.index].space)

    def form(self, space: PolynomialSpace) -> Form:
        product = self._product_with(space)
        return self._form_on(product)._block(product.spans[self.index])

    def norm_form(self, space: PolynomialSpace) -> Form:
        product = self._product_with(space)
        return as_form(self.whole.problem.norm_form(product))._block(product.spans[self.index])

    def load(self, space: PolynomialSpace) -> Array:
        product = self._product_with(space)
        others, span = self.whole.space.prolongation(product) @ self.whole.coefficients, product.spans[self.index]
        others[span] = 0
        return (self.whole._load_on(product) - self.operators.applied(self._form_on(product), others))[span]

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self._right_side.values(rule) - self._image.values(rule)

    def residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self._right_side.gradients(rule) - self._image.gradients(rule)

    @property
    def _right_side(self) -> RightSide:
        return self.whole._member("right_sides")(self.whole)[self.index]

    @cached_property
    def _image(self) -> Image:
        return Image(self.whole.function, self._form_on, self.operators, self.index)

    def _form_on(self, product: PolynomialSpace) -> Form:
        return as_form(self.whole.problem.form(product))

    def _product_with(self, space: PolynomialSpace) -> ProductSpace:
        factors = [factor.on(space.mesh) for factor, _ in factors_of(self.whole.space)]
        return ProductSpace(*factors[: self.index], space, *factors[self.index + 1 :])


def contradiction(whole: BoundarySolution, parts: list[Part]) -> str | None:
    """How a problem's own parts differ from what its form says, if they do."""
    if len(parts) != (count := len(whole.function.factors)):
        return f"it gives {len(parts)} parts for {count} equations"
    for index, (part, elements) in enumerate(parts):
        row = SystemRow(whole, index)
        if not np.array_equal(part.coefficients, row.solution.coefficients):
            return f"part {index} does not hold the coefficients of factor {index} of the space"
        if np.sign(part.order) != np.sign(row.order):
            return f"part {index} has the order {part.order:g}, but the form's block has {row.order:g}"
        if (row.elements & ~np.asarray(elements, bool)).any():
            return f"part {index} leaves out elements where its equation is posed"
        if has(whole.problem, "load") and not _has_the_residual(part, row):
            return f"the residual of part {index} is not that of equation {index}, with the other unknowns' terms"
    return None


def _has_the_residual(part: BoundarySolution, row: SystemRow) -> bool:
    """Whether the part has the row's residual. They are compared on a finer mesh, since on their own both vanish."""
    finer = part.space.on(part.mesh.refined_uniformly().mesh)
    is_posed = finer.supports @ ~row.elements[finer.mesh.parents_in(part.mesh)] == 0
    if has(part.problem, "residuals"):
        rule = Quadrature.graded(finer.mesh, finer.degree)
        found = finer.moments(rule.coefficients(part.problem.residuals(part, rule.on(part.mesh)), finer.degree))
    elif has(part.problem, "form") and has(part.problem, "load"):
        found = part.tested_residual(finer)
    else:
        return True
    expected, load = row.solution.tested_residual(finer)[is_posed], row.load(finer)
    return bool(abs(found[is_posed] - expected).sum() <= MISMATCH * abs(expected).sum() + RESOLVED * abs(load).sum())
