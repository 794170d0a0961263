"""Goals for boundary problems. Each is an integral of the solution times a weight, plus one of the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from numbers import Integral as Integer
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import MisfitError, finite_points, first, name_of, real_array
from .._util.types import Array
from ..kernels.base import Kernel
from ..kernels.choice import chosen_kernel
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import as_text, exactly
from ..protocols import Solution
from ..spaces.data import Data, DataLike
from .duals import Dual
from .problem import BoundaryProblem
from .solution import BoundarySolution

Weight: TypeAlias = Callable[[Array, Array], Array]  # Of points and normals.

_ON_THE_MESH = 1e-9  # Of its extent. Any nearer, the weight's peak is too narrow to be integrated.
_ROUNDING = 1e-14  # Of the data's size. An approximation that misses no more is exact.


class _Weights(NamedTuple):
    """What the solution and the approximated data are integrated against."""

    of_solution: list[Data]  # Of a system's unknowns, those after the last have the weight 0.
    of_data: Data | None = None


class _WeightedGoal(ABC):
    """A goal that is given by its weights."""

    @abstractmethod
    def _weights(self, solution: BoundarySolution) -> _Weights: ...

    def dual(self, solution: Solution) -> BoundaryProblem:
        """The dual problem, which shares the solution's matrix if that is symmetric."""
        if not (isinstance(solution, BoundarySolution) and isinstance(solution.problem, BoundaryProblem)):
            raise MisfitError(
                f"{name_of(self)} is a goal for a BoundaryProblem, not for {name_of(solution.problem)}; "
                "write your own, as the protocol Goal says"
            )
        solution.problem.require_dual(solution.mesh)
        zeros = [Data(0.0, "weight", components=one.space.components) for one in solution.function.factors]
        return Dual(solution, (weights := self._weights(solution).of_solution) + zeros[len(weights) :])

    def value(self, solution: BoundarySolution, dual: BoundarySolution) -> complex:
        """That of the solution, corrected to first order for what the approximation misses of the data."""
        value = dual.problem.load(solution.space) @ solution.coefficients
        if solution.data is not None:
            value += _of_data(solution, dual, self._weights(solution).of_data)
        return value.item()


def _of_data(solution: BoundarySolution, dual: BoundarySolution, weight: Data | None) -> Array:
    """The data's part of the goal. It omits the oscillation times the dual error, which the estimate covers."""
    assert solution.data is not None
    mesh, space, total = solution.data.space.mesh, solution.data.space, np.zeros(())
    if weight is not None:
        total = space.moments(weight.piecewise(mesh, space.degree)) @ solution.data.coefficients
    rule, exact = solution.problem.right_side.sampled(mesh, space.degree)
    missed = exact - solution.data.values(rule)
    if abs(missed).max() <= _ROUNDING * abs(exact).max():
        return total
    influence = solution._member("load_weight")(dual.function, rule) + (0 if weight is None else weight.values(rule))
    return total + (rule.weights @ (missed * influence)).sum()


def _require_scalar(goal: object, solution: BoundarySolution) -> None:
    if solution.function.factors[0].space.components > 1:
        raise MisfitError(
            f"{name_of(goal)} would be a vector here, but a goal is one number; use Integral with a direction"
        )


def _coordinates(point: ArrayLike) -> tuple[float, ...]:
    values = real_array(point, "the goal's point")
    if values.shape not in ((2,), (3,)) or not np.isfinite(values).all():
        raise ValueError(f"the goal's point must be two or three finite coordinates, not {point!r}")
    return tuple(finite_points([values], "the goal's point", len(values))[0].tolist())


@frozen
class PointValue(_WeightedGoal):
    """The potential at a point off the mesh. In a boundary value problem it must lie in the domain."""

    point: tuple[float, ...] = field(converter=_coordinates)

    def _weights(self, solution: BoundarySolution) -> _Weights:
        _require_scalar(self, solution)
        mesh, point = solution.mesh, np.array(self.point)
        if len(point) != mesh.dimension:
            raise ValueError(f"the goal's point has {len(point)} coordinates, but the mesh has {mesh.dimension}")
        if _distance(mesh, point) <= _ON_THE_MESH * mesh.extent:
            raise ValueError(
                f"the goal's point {as_text(point)} lies on the boundary, where the potential is not a bounded "
                "functional of the solution; move it off"
            )
        kernels, count = solution._member("potential_weights")(mesh, point), len(solution.function.factors)
        weights = [Data(kernel, "weight", takes_normals=True) for kernel in kernels]
        return _Weights(weights[:count], *weights[count:])


@frozen
class Charge(_WeightedGoal):
    """The entry of ``solution.charges`` for a tag, by its number or name.

    For an equation like that for V, the tag's elements must not touch the others: a whole conductor, say.
    """

    tag: int | str

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.tag, Integer | str):
            raise TypeError(f"a tag is a number or a name, not {self.tag!r}")

    def _weights(self, solution: BoundarySolution) -> _Weights:
        _require_scalar(self, solution)
        mesh, tags = solution.mesh, np.unique(solution.mesh.tags).tolist()
        if not (chosen := [tag for tag in tags if self.tag in (tag, mesh.tag_names.get(tag))]):
            known = ", ".join(f"{tag} {mesh.tag_names.get(tag, '')}".strip() for tag in tags)
            raise ValueError(f"the goal's tag {self.tag!r} is none of the mesh's: {known}")
        indicator = Data({tag: float(tag in chosen) for tag in tags}, "weight")
        if solution.problem.charge_density(solution) is solution.data:
            return _Weights([], indicator)
        is_chosen = np.isin(mesh.tags, chosen)
        if solution.order < 0 and (other := first((mesh.adjacency @ is_chosen > 0) & ~is_chosen)) is not None:
            raise ValueError(
                f"the goal's tag {self.tag!r} touches the tag {mesh.tags[other]}, so its charge is not a bounded "
                "functional and has no estimate; use Integral with a continuous weight, or record the charge"
            )
        return _Weights([indicator])


@frozen(eq=False)
class Integral(_WeightedGoal):
    """The integral over the mesh of the solution times a weight. Of a system it takes the first unknown.

    Args:
        weight: A number, a function of points, or a dict of these by tag. Like the data, for V it must be continuous.
    """

    weight: DataLike

    def __attrs_post_init__(self) -> None:
        # Only the problem can tell whether the weight may be a vector, so both kinds pass this check.
        Data(self.weight, "weight", components=attrgetter("dimension"))

    def _weights(self, solution: BoundarySolution) -> _Weights:
        return _Weights([Data(self.weight, "weight", components=solution.function.factors[0].space.components)])


def layer_kernels(point: Array, *, kernel: Kernel | None = None, wavenumber: complex = 0.0) -> tuple[Weight, Weight]:
    """The kernels of the single and the double layer potential there, as functions of points and normals."""
    kernel = chosen_kernel(kernel, wavenumber)
    return partial(_single_layer, kernel, point), partial(_double_layer, kernel, point)


def _single_layer(kernel: Kernel, point: Array, sources: Array, normals: Array) -> Array:
    return kernel._values(point - sources)


def _double_layer(kernel: Kernel, point: Array, sources: Array, normals: Array) -> Array:
    return kernel._tractions(point - sources, normals)


def _distance(mesh: AffineMesh, point: Array) -> float:
    """The point's distance from the mesh, up to a factor that depends on the elements' shapes."""
    local, heights = mesh._feet(np.arange(len(mesh)), exactly(np.tile(point, (len(mesh), 1))))
    return float((np.maximum(-mesh._cell.margin(local), 0) * mesh.sizes + abs(heights)).min())
