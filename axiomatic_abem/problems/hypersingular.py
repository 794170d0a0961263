"""W u = f."""

from collections.abc import Callable
from typing import ClassVar

from attrs import frozen

from .._checks import require_integer
from ..meshes.quadrature import Quadrature
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    Places,
    PolynomialSpace,
    closed_pieces,
    hypersingular_form,
    layer_kernels,
    with_mean_zero,
)
from .known_energy import KnownEnergy


@frozen(eq=False, slots=False)
class Hypersingular(KnownEnergy):
    """W u = f, in continuous polynomials. The potential is the double layer potential of u.

    The solution vanishes on the rim of an open piece. On a closed piece f must have mean zero, and so has u.

    Args:
        f: A number, a function of an (n, d) array of points, or a dict of these by tag.
        degree: That of the polynomials.
    """

    order: ClassVar[int] = 1
    f: DataLike
    degree: int = 1

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 1)

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return ContinuousPolynomials(mesh, self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilised=True)

    def load(self, space: PolynomialSpace) -> Array:
        mesh = space.mesh
        return space.moments(with_mean_zero(self.right_side, mesh, space.degree, closed_pieces(mesh), "closed piece"))

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.double_layer(solution.function, places)

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.double_layer_gradient(solution.function, places)

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        return layer_kernels(point)[1:]

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self.right_side.values(rule) - self.operators.hypersingular(solution.function, rule)
