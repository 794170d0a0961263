"""Users' data: its values, its surface gradients and its integrals."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Number
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import MisfitError, first, name_of, number_array
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.bases import in_cell_basis, projection_from
from ..meshes.quadrature import Quadrature
from .functions import gradients_of
from .integration import resolving_rule
from .noise import Noise, noise_of

Source: TypeAlias = complex | Sequence[complex] | Callable[..., ArrayLike]
Components: TypeAlias = int | Callable[[AffineMesh], int]
DataLike: TypeAlias = Source | Mapping[int, Source] | Mapping[str, Source] | Mapping[int | str, Source]

_SHIFTS, _WEIGHTS = np.array([(1, 2, 3), (3 / 4, -3 / 20, 1 / 60)])  # A central difference of sixth order.
_TOLERANCES = {2: 1e-14, 3: 1e-10}  # Of the data's integrals, relative to its size, by the dimension of space.
_POINTS_AT_ONCE = 4096  # Their six shifted copies stay in the cache.
# For rounded data, differences over shorter steps are all noise. Near the sides, a polynomial fit gives the gradient.
_SHORTEST_STEP_IN_NOISE, _FITTED_DEGREES = 1 / 100, {2: 8, 3: 5}
_COMPONENT_WEIGHT = 0.754877666  # Vectors are examined as sums over k of this^k times component k, which rarely cancel.
_NOISES: "WeakKeyDictionary[AffineMesh, WeakKeyDictionary[Data, Noise]]" = WeakKeyDictionary()


@frozen(eq=False)
class Data:
    """A number, a function of points, or one of these for each tag of the mesh, by its number or its name.

    A function also gets the normals if ``takes_normals`` says so, or if it cannot do without a second argument.

    Args:
        components: Their number, or a function of the mesh that gives it. If there are several, tuples take the place
            of numbers, functions return an (n, components) array, and 0 stands for the zero vector.
        deviation: The standard deviation of the values' errors, if it is known. Else it is estimated.
    """

    source: DataLike
    name: str
    takes_normals: bool = False
    components: Components = field(default=1, kw_only=True, repr=False)
    deviation: float | None = field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        for source in self._sources:
            is_vector = self.components != 1 and isinstance(source, tuple | list | np.ndarray)
            if not (callable(source) or isinstance(source, Number) or is_vector):
                raise TypeError(
                    f"the data {self.name} must be a {'number' if self.components == 1 else 'tuple'}, a function of "
                    f"points or a dict of these by tag, not {'None' if source is None else f'a {name_of(source)}'}"
                )
            if (
                not callable(source)
                and not np.isfinite(number_array(source, f"the data {self.name}") if is_vector else source).all()
            ):
                raise ValueError(f"the data {self.name} is NaN or infinite")

    def _shape_on(self, mesh: AffineMesh) -> tuple[int, ...]:
        count = self.components(mesh) if callable(self.components) else self.components
        return () if count == 1 else (count,)

    @property
    def _sources(self) -> list[Source]:
        return list(self.source.values()) if isinstance(self.source, Mapping) else [self.source]

    @property
    def _is_constant(self) -> bool:
        return not (callable(self.source) or isinstance(self.source, Mapping))

    @property
    def _is_piecewise_constant(self) -> bool:
        return not any(map(callable, self._sources))

    def values(self, rule: Quadrature) -> Array:
        """One for each point of the rule, real or complex."""
        if not isinstance(self.source, Mapping):
            return self._evaluate(self.source, rule)
        mesh = rule.mesh
        values, tags = np.empty((len(rule), *self._shape_on(mesh))), mesh.tags[rule.elements]
        for tag in np.unique(tags).tolist():
            own = self._evaluate(self._source_for(tag, mesh.tag_names.get(tag)), rule.where(mesh.tags == tag))
            values = values.astype(np.result_type(values, own), copy=False)
            values[tags == tag] = own
        return values

    def _scalar_values(self, rule: Quadrature) -> Array:
        return _as_scalars(self.values(rule))

    def gradients(self, rule: Quadrature) -> Array:
        """Surface gradients by differences that stay inside each element, so data may jump or blow up between them."""
        mesh, elements = rule.mesh, rule.elements
        gradients = np.zeros((len(rule), *self._shape_on(mesh), mesh.dimension))
        if self._is_piecewise_constant:
            return gradients
        steps = np.clip(mesh._cell.margin(rule.local) / 8, 1e-14, 1 / 64)
        duals = mesh._charts.gradients(elements, rule.local)
        pieces = [np.s_[start : start + _POINTS_AT_ONCE] for start in range(0, max(len(rule), 1), _POINTS_AT_ONCE)]
        for axis in range(mesh._cell.dimension):
            differences = np.concatenate([self._differences(rule, piece, axis, steps[piece]) for piece in pieces])
            gradients = gradients + np.einsum("p...,pd->p...d", differences, duals[:, axis] / steps[:, None])
        if self._noise_on(mesh).deviation and (is_near := steps < _SHORTEST_STEP_IN_NOISE).any():
            degree = _FITTED_DEGREES[mesh.dimension]
            fitted = in_cell_basis(mesh, self.piecewise(mesh, degree))
            gradients[is_near] = gradients_of(mesh, degree, fitted, elements[is_near], rule.local[is_near])
        return gradients

    def _differences(self, rule: Quadrature, piece: slice, axis: int, steps: Array) -> Array:
        """The steps times the derivative along an axis of the cell, at a piece of the rule's points."""
        values = self.values(rule._moved(piece, axis, np.outer([_SHIFTS, -_SHIFTS], steps)))
        ahead, behind = values.reshape(2, len(_SHIFTS), len(steps), *values.shape[1:])
        return np.asarray(np.einsum("s,s...->...", _WEIGHTS, ahead - behind))

    def _noise_on(self, mesh: AffineMesh) -> Noise:
        if self._is_piecewise_constant:
            return Noise()
        if self.deviation is not None:
            return Noise(self.deviation, math.inf)
        if self not in (known := _NOISES.setdefault(mesh, WeakKeyDictionary())):
            known[self] = noise_of(self._scalar_values, mesh)
        return known[self]

    def sampled(self, mesh: AffineMesh, degree: int) -> tuple[Quadrature, Array]:
        """A rule for the data times polynomials of the degree, and the data's values there."""
        if self._is_piecewise_constant:
            rule = Quadrature.gauss(mesh, 2 * degree)
            return rule, self.values(rule)
        tolerance = _TOLERANCES[mesh.dimension]
        rule, scalars = resolving_rule(self._scalar_values, mesh, degree, tolerance, self._noise_on(mesh), self.name)
        return rule, self.values(rule) if self._shape_on(mesh) else scalars

    def piecewise(self, mesh: AffineMesh, degree: int) -> Array:
        """The L2 projection onto the piecewise polynomials: one row of coefficients an element."""
        if self._is_piecewise_constant:
            constants = self.values(Quadrature._at_centres(mesh))
            return np.einsum("e...,b->eb...", constants, np.eye(1, mesh._cell.basis_size(degree))[0])
        rule, values = self.sampled(mesh, degree)
        moments = rule.integrate(np.einsum("p...,pb->pb...", values, mesh._cell.basis(degree, rule.local)))
        return projection_from(mesh, moments)

    @property
    def _by_tag(self) -> dict[object, Source]:
        return dict(self.source.items()) if isinstance(self.source, Mapping) else {}

    def _source_for(self, tag: int, name: str | None) -> Source:
        by_tag = self._by_tag
        if tag in by_tag and name in by_tag:
            raise ValueError(f"the data {self.name} has entries for both {tag} and {name!r}, which are one tag")
        if tag not in by_tag and name not in by_tag:
            hint = "; `groups` makes tags of a file's solids and objects" if tag == 0 and not name else ""
            raise ValueError(
                f"the data {self.name} has no entry for the tag {tag}{f', {name!r}' if name else ''}, "
                f"only for {list(by_tag)}{hint}"
            )
        return by_tag[tag if tag in by_tag else name]

    def _unused_keys(self, mesh: AffineMesh) -> list[object]:
        tags = np.unique(mesh.tags).tolist() if self._by_tag else []
        used = {*tags, *(mesh.tag_names.get(tag) for tag in tags)}
        return [key for key in self._by_tag if key not in used]

    def _evaluate(self, source: Source, rule: Quadrature) -> Array:
        shape = len(rule), *self._shape_on(rule.mesh)
        if not callable(source):
            if np.shape(source) != shape[1:] and (np.ndim(source) or np.any(source)):
                wanted = f"a tuple of {shape[1]} numbers" if shape[1:] else "one number"
                raise MisfitError(f"the data {self.name} must be {wanted} here, not {source!r}")
            return np.full(shape, source, complex if np.iscomplexobj(source) else float)
        points = rule.points
        arguments = (points, rule.normals) if self.takes_normals or _needs_two(source) else (points,)
        values = number_array(source(*arguments), f"the result of the data {self.name}")
        # One number for all points is a constant, unless it changes with them, like a norm without `axis=1`.
        if (
            values.ndim == 0
            and len(shape) == 1
            and np.array_equal(source(*(a[-1:] for a in arguments)), values, equal_nan=True)
        ):
            values = np.full(len(points), values)
        if values.shape != shape:
            raise ValueError(
                f"the data {self.name} returned shape {values.shape} for points of shape {points.shape}; "
                f"it must return shape {shape}, one {'vector' if shape[1:] else 'value'} a point"
            )
        if (bad := first(~np.isfinite(_as_scalars(values)))) is not None:
            raise ValueError(
                f"the data {self.name} is NaN or infinite at {points[bad].tolist()}, on element {rule.elements[bad]}"
            )
        return values


def _as_scalars(values: Array) -> Array:
    return values if values.ndim == 1 else values @ _COMPONENT_WEIGHT ** np.arange(values.shape[1])


def _needs_two(function: Callable[..., ArrayLike]) -> bool:
    if inspect.isfunction(function) and function.__code__.co_argcount == 1 and not vars(function):
        return False  # The usual case. Reading a signature takes longer than most data does.
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some compiled functions have none.
        return False
    return sum(one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD for one in parameters) == 2
