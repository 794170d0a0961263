"""The maps from the reference cell onto the elements."""

from typing import NamedTuple, Protocol

import numpy as np

from .._util.types import Array
from .bulges import Bulges
from .coordinates import Points, dot, dual_axes, lengths, normals_like, perpendiculars

_NEWTON_STEPS, _CONVERGED = 12, 1e-14


class Charts(Protocol):
    """One chart for each element. Elements broadcast against local coordinates, which stand along a last axis."""

    def points(self, elements: Array, local: Array) -> Points:
        """Their differences keep all digits, however small the elements are."""

    def tangents(self, elements: Array, local: Array) -> Array:
        """The derivative along each axis of the cell, as rows."""

    def gradients(self, elements: Array, local: Array) -> Array:
        """The surface gradient of each local coordinate, as rows."""

    def normals(self, elements: Array, local: Array) -> Array: ...

    def measures(self, elements: Array, local: Array) -> Array:
        """The Jacobian times the cell's measure. Its mean is the element's length or area."""

    def local_coordinates(self, elements: Array, points: Points) -> Array:
        """The inverse of :meth:`points`. A point off an element is projected, which works on or close to it."""


class AffineCharts(NamedTuple):
    """x = origin + local @ axes."""

    origins: Points
    axes: Array
    dual_axes: Array
    unit_normals: Array
    flat_measures: Array

    def points(self, elements: Array, local: Array) -> Points:
        axes = self.tangents(elements, local)
        is_common = elements.shape[1:] == (1,) and local.ndim == 2  # One rule for all, which is a matrix product.
        return self.origins.at(elements).moved(
            local @ axes[:, 0] if is_common else np.einsum("...k,...kd->...d", local, axes)
        )

    def tangents(self, elements: Array, local: Array) -> Array:
        return self.axes.take(elements, axis=0)

    def gradients(self, elements: Array, local: Array) -> Array:
        return self.dual_axes.take(elements, axis=0)

    def normals(self, elements: Array, local: Array) -> Array:
        return self.unit_normals.take(elements, axis=0)

    def measures(self, elements: Array, local: Array) -> Array:
        return self.flat_measures.take(elements)

    def local_coordinates(self, elements: Array, points: Points) -> Array:
        return dot(self.dual_axes.take(elements, axis=0), points.minus(self.origins.at(elements))[..., None, :])


class CurvedCharts(NamedTuple):
    """x = origin + local @ axes + bulge(local)."""

    chords: AffineCharts
    bulges: Bulges

    def points(self, elements: Array, local: Array) -> Points:
        return self.chords.points(elements, local).moved(self.bulges.values(elements, local))

    def tangents(self, elements: Array, local: Array) -> Array:
        return np.asarray(self.chords.tangents(elements, local) + self.bulges.slopes(elements, local))

    def gradients(self, elements: Array, local: Array) -> Array:
        return dual_axes(self.tangents(elements, local))

    def normals(self, elements: Array, local: Array) -> Array:
        return normals_like(self.chords.normals(elements, local), self.tangents(elements, local))

    def measures(self, elements: Array, local: Array) -> Array:
        return self.bulges.cell.measure * lengths(perpendiculars(self.tangents(elements, local)))

    def local_coordinates(self, elements: Array, points: Points) -> Array:
        """By the Gauss-Newton method, from the projection onto the flat element."""
        cell, local = self.bulges.cell, self.chords.local_coordinates(elements, points)
        for _ in range(_NEWTON_STEPS):
            near = cell.pulled_in(local)
            step = dot(self.gradients(elements, near), points.minus(self.points(elements, near))[..., None, :])
            local, earlier = near + step, local
            if abs(local - earlier).max(initial=0) < _CONVERGED:
                break
        return local
