"""W u = f."""

import warnings
from collections.abc import Callable
from typing import ClassVar

from attrs import frozen
from numpy.typing import ArrayLike

from .._util.checks import require_integer
from ..meshes.quadrature import Quadrature
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    NullSpace,
    Places,
    PolynomialSpace,
    closed_pieces,
    hypersingular_form,
    layer_kernels,
)
from .indirect import IndirectProblem

_LOWEST_FREQUENCY = 1e-10  # Wavenumber times extent. The part of u that is not constant then keeps about five digits.
_CALLER = 4  # The stack level at which a warning points to the call of `solve`.


@frozen(eq=False, slots=False, repr=False)
class Hypersingular(IndirectProblem, is_tested=True):
    """W u = f, in continuous polynomials. The potential is the double layer potential of u.

    The solution vanishes on the rim of an open piece. For Laplace's kernel, f must have mean zero on a closed
    piece, and so has u. For elasticity f is a traction and u the opening of a crack; on a closed piece, f must have no
    net force or moment.

    Args:
        f: A number, a function of an (n, d) array of points, or a dict of these by tag. A function that needs two
            arguments gets the normals too.
        degree: That of the polynomials.

    >>> import axiomatic_abem as abem
    >>> slit = abem.CurveMesh.polyline([(-1, 0), (1, 0)])
    >>> round(abem.Hypersingular(1.0, degree=60).solve(slit).energy, 2)  # The limit is pi.
    3.14
    """

    order: ClassVar[float] = 1
    f: DataLike
    degree: int = 1

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        self._require_double_layer()
        require_integer(self.degree, "degree", 1)

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return self._continuous(mesh, self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilised=not self.wavenumber, kernel=self.kernel)

    def load(self, space: PolynomialSpace) -> Array:
        if self.wavenumber:
            return super().load(space)
        null_space = NullSpace.of_hypersingular(space, closed_pieces(space.mesh), self.kernel)
        return space.moments(null_space.balanced(self.right_side, max(space.degree, null_space.space.degree)))

    def advise(self, mesh: AffineMesh, where: Array | None = None) -> None:
        super().advise(mesh, where)
        if 0 < abs(self.wavenumber) * mesh.extent < _LOWEST_FREQUENCY and (closed_pieces(mesh) >= 0).any():
            warnings.warn(
                f"the wavenumber times the mesh's extent is below {_LOWEST_FREQUENCY:g}, where rounding spoils the "
                "non-constant part of u on a closed boundary; solve the static problem, with no wavenumber",
                stacklevel=_CALLER,
            )

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.double_layer(solution.function, places)

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.double_layer_gradient(solution.function, places)

    def far_field(self, solution: BoundarySolution, directions: ArrayLike) -> Array:
        return self.operators.double_layer_far_field(solution.function, directions)

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        return layer_kernels(point, kernel=self.kernel)[1:]

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self.right_side.values(rule) - self.operators.hypersingular(solution.function, rule)
