"""What the driver and the verifier know of a discretisation.

The protocols are structural: a class satisfies one by having its members, and inherits nothing.
Each docstring states the laws that the theory needs, and the optional members that are used when present.
"""

from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from attrs import Attribute, Factory, field, frozen
from numpy.typing import ArrayLike

from ._checks import name_of, require_choice, require_integer, require_number
from ._types import Array, Sparse


class Mesh(Protocol):
    """A finite partition into elements. It never changes.

    Optional members:

    - ``refined_uniformly()`` returns the :class:`Refined` mesh of half the size, for :attr:`Solution.fine`.
    - ``features`` holds, for each element, 0 if it touches a corner of the geometry, else 1 if it touches
      an edge, else 2. The verifier grades a ladder toward each kind.
    - ``landmarks`` is three arrays with a row for each corner and tip of the geometry: its coordinates, an element
      that touches it, and an integer that similar ones share. The verifier grades a ladder toward each landmark,
      or toward one of each kind if there are more than eight.
    - ``shape_regularity`` is the number that refinement has to keep bounded.
    - ``radii`` holds the distance from each centroid to the farthest point, which exceeds h_T on stretched elements.
    """

    def __len__(self) -> int: ...

    @property
    def sizes(self) -> Array:
        """h_T for each element: the length, or the root of the area."""

    @property
    def centroids(self) -> Array:
        """One row of coordinates for each element."""

    @property
    def adjacency(self) -> Sparse:
        """A symmetric sparse matrix, non-zero where two elements share a point. Its diagonal is ignored."""


class DiscreteSpace(Protocol):
    """A finite-dimensional space of functions on a mesh.

    Laws:

    - *Nestedness*: the space on a refined mesh contains this one.
    - *Exact prolongation*: ``prolongation(finer) @ c`` are the coefficients in ``finer`` of the very function
      that ``c`` stands for here. So the prolongation over two steps is the product of the two.
    """

    @property
    def mesh(self) -> Any: ...

    @property
    def dimension(self) -> int:
        """The number of unknowns. Zero is allowed."""

    def prolongation(self, finer: Any, /) -> Sparse:
        """The matrix of the embedding into the space ``finer`` on a refined mesh."""


class Problem(Protocol):
    """A variational problem b(u, v) = F(v). It holds no mesh and no state.

    Laws:

    - *Ellipticity*: b(v, v) > 0 unless v = 0. The form need not be symmetric.
    - *Galerkin orthogonality*: ``solve`` returns U with b(U, V) = F(V) for all V of its space.
    - ``previous`` may save work, and never changes the result beyond the solution's ``accuracy``.
    - ``distance`` is the energy norm of the difference, formed in the finer space.

    Optional members:

    - ``error(solution)`` is the energy norm of u - U, or NaN where that is not known.
    - ``squared_oscillations(solution)``, one value an element, accounts for approximated data.
      The driver and the verifier add it to every estimator.
    - ``oscillation_layers``: where the approximation of data is not local, the axioms take the oscillation on the
      refined elements and this many layers around them, in place of its decrease.
    - ``apply_form(solution, coefficients)`` is the Galerkin matrix on the solution's space times a vector or columns.
      With it the verifier checks ellipticity and orthogonality.
    - ``with_data(mesh, amplitudes)`` is a problem of the same class and form, whose data is the sum of
      ``amplitudes[T, k]`` times the k-th shape of the element T. With it the verifier tests all data. The shapes
      are admissible data, look alike on similar elements, and go from simple to rich. The first few may reach into
      the neighbours; the others vanish outside T. Columns beyond the last shape are ignored. Such a problem solves
      on ``mesh`` and its refinements, and its ``previous`` may be a solution for other data, also on the same mesh.
    """

    def solve(self, mesh: Any, previous: Any = None) -> "Solution":
        """The Galerkin solution. ``previous`` is one on a coarser mesh, if there is any."""

    def distance(self, a: Any, b: Any, /) -> float:
        """The energy norm of ``a - b``, for solutions on any two nested meshes."""


class Estimator(Protocol):
    """An a posteriori error estimator.

    Laws: the indicators are finite, not negative, and depend on the solution alone. The adaptive algorithm has the
    optimal rate if they also obey stability (A1), reduction (A2), reliability (A3) and discrete reliability (A4).

    Optional members:

    - ``contract`` is a :class:`Contract`; ``contract_for(problem, mesh)`` gives one that depends on the setup.
    - ``hints(solution)``, one row an element, tells the refinement how to refine.
    - ``stopping_estimate(solution)`` is a costlier and safer estimate. Once the indicators meet a tolerance,
      the run goes on until this does too.
    - ``affine_map(solution)`` returns an array that is affine in the solution's coefficients and whose Euclidean norm
      is the estimate. With it the verifier computes C_stab over the whole discrete space.
    """

    def squared_indicators(self, solution: Any, /) -> Array:
        """eta(T)^2 for each element T."""


class Refinement(Protocol):
    """A rule that refines meshes.

    Laws:

    - *Partition*: the sons of an element fill it, each with at most half its measure. Other elements stay as they are.
    - *Marked elements are refined.*
    - *Shape regularity* stays bounded over any sequence of refinements.
    - *Mesh closure*: over a sequence, the elements added are at most a fixed multiple of those marked.
    - *Overlay*: two refinements A and B of a mesh M have a common one of at most #A + #B - #M elements.

    Optional members:

    - ``overlay(a, b)`` returns that common refinement.
    - ``random_hints(count, rng)`` draws ``count`` rows of hints for the verifier's random refinements.
    """

    def refine(self, mesh: Any, marked: Any, hints: Array | None = None) -> "Refined":
        """Refine the elements with the indices ``marked``. ``hints`` has one row for each of them."""


class Marked(NamedTuple):
    """The indices of the elements to refine, and a row of hints for each, if there are any."""

    elements: Array
    hints: Array | None = None


class Marking(Protocol):
    """A rule that picks the elements to refine."""

    def mark(self, squared_indicators: Array, hints: Array | None = None, /) -> Marked:
        """``hints`` are the estimator's, one row an element, if it offers any."""


def _indices(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.int64)


@frozen(eq=False)
class Refined:
    """The result of a refinement.

    Attributes:
        mesh: The new mesh.
        parents: For each new element, the index of the old one that holds it.
        changed: The old elements that were split or raised in degree. By default, those with several sons.
    """

    mesh: Any
    parents: Array = field(converter=_indices)
    changed: Array = field(
        converter=_indices, default=Factory(lambda self: np.flatnonzero(np.bincount(self.parents) > 1), takes_self=True)
    )


@frozen(eq=False, slots=False)
class Solution:
    """A Galerkin solution U.

    Attributes:
        problem: The problem that it solves.
        space: The :class:`DiscreteSpace` that holds it.
        coefficients: Its coefficients in that space.
        energy: b(U, U).
        accuracy: How far rounding, quadrature and the solver may have moved U, relative to its energy norm.
            The verifier's noise floor follows it.
        iterations: The steps of an iterative solver; zero for a direct one.
    """

    problem: Any
    space: Any
    coefficients: Array = field(repr=False)
    energy: float
    accuracy: float = field(default=1e-12, kw_only=True)
    iterations: int = field(default=0, kw_only=True)

    @property
    def mesh(self) -> Any:
        return self.space.mesh

    @cached_property
    def fine(self) -> Any:
        """The solution on the uniformly refined mesh, computed once."""
        if not hasattr(self.mesh, "refined_uniformly"):
            raise TypeError(f"Solution.fine needs `refined_uniformly()` on the mesh, which {name_of(self.mesh)} lacks")
        return self._solve_fine(self.mesh.refined_uniformly().mesh)

    def _solve_fine(self, mesh: Any) -> Any:
        return self.problem.solve(mesh, previous=self)


def _constant(_: object, attribute: "Attribute[float | None]", value: float | None) -> None:
    if value is not None:
        require_number(value, attribute.name, ends="[)")


@frozen(kw_only=True)
class Contract:
    """What an estimator claims. The verifier refutes an axiom whose declared constant is exceeded.

    Attributes:
        stability: C_stab of (A1), or None for "some constant".
        reduction: C_red of (A2).
        q_red: The factor of (A2), in (0, 1), or None for "some factor".
        reliability: C_rel of (A3).
        discrete_reliability: C_drel of (A4).
        layers: The set R of (A4) is the refined elements and this many layers of neighbours.
        solutions: The axioms measure distances and errors of the ``"galerkin"`` solutions,
            or of the ``"fine"`` ones on the uniformly refined meshes.
        fine_levels: How often those are refined.
        proven: The names of the axioms that have a proof. They are shown beside the verdicts and change none.
    """

    stability: float | None = field(default=None, validator=_constant)
    reduction: float | None = field(default=None, validator=_constant)
    q_red: float | None = None
    reliability: float | None = field(default=None, validator=_constant)
    discrete_reliability: float | None = field(default=None, validator=_constant)
    layers: int = 1
    solutions: str = "galerkin"
    fine_levels: int = 1
    proven: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        if self.q_red is not None:
            require_number(self.q_red, "q_red", 0, 1)
        require_integer(self.layers, "layers", 0)
        require_integer(self.fine_levels, "fine_levels", 1)
        require_choice(self.solutions, "solutions", ("galerkin", "fine"))
