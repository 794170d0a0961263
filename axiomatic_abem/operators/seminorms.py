"""The H^(1/2) seminorm, on pairs of elements that touch."""

import numpy as np
from attrs import frozen
from scipy.sparse import coo_array, triu

from .._types import Array, Sparse
from ..kernels import threads
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import cross, dot, lengths
from ..meshes.quadrature import Quadrature

_PAIRS_A_JOB = 2**16  # Of points.


def squared_seminorms(rule: Quadrature, values: Array, gradients: Array, patches: Sparse) -> Array:
    """For each patch, the double integral over it of ``|v(x) - v(y)|^2 / |x - y|^d``, on a curve or triangles.

    Args:
        rule: One from ``Quadrature.graded``.
        values: Those of v at its points.
        gradients: Its surface gradients there.
        patches: A row of ones for each. The elements of one must all touch each other.
    """
    if np.iscomplexobj(values):
        real = squared_seminorms(rule, values.real, gradients.real, patches)
        return real + squared_seminorms(rule, values.imag, gradients.imag, patches)
    mesh = rule.mesh
    count, pairs = len(rule) // len(mesh), triu(mesh.adjacency, format="coo")
    by_element = (array.reshape(len(mesh), count, *array.shape[1:]) for array in (rule.weights, values, gradients))
    sampled = _Sampled(mesh, rule.local[:count] @ mesh.axes, *by_element)
    jobs = threads.spans(pairs.nnz, _PAIRS_A_JOB // count**2 + 1)
    parts = threads.results(lambda s: sampled.double_integrals(pairs.row[s], pairs.col[s]), jobs, pairs.nnz * count**2)
    half = coo_array((np.concatenate(list(parts)), (pairs.row, pairs.col)), shape=pairs.shape)
    return 2 * ((half @ patches.T) * patches.T).sum(axis=0)


@frozen(eq=False)
class _Sampled:
    """A function at the points of a rule, as arrays ``[element, point]``."""

    mesh: AffineMesh
    spokes: Array  # From the element's origin.
    weights: Array
    values: Array
    slopes: Array

    def double_integrals(self, a: Array, b: Array) -> Array:
        """Of |v(x) - v(y)|^2 / |x - y|^d over pairs of elements; for an element with itself, half of it."""
        gaps = self.mesh._origins.at(b).minus(self.mesh._origins.at(a))
        rays = (self.spokes[b] + gaps[:, None])[:, None] - self.spokes[a, :, None]
        squares, same = (self.values[b, None] - self.values[a, :, None]) ** 2, a == b
        # On one element, the tangent's share of the singular integrand is taken out and integrated exactly.
        squares[same] -= dot(rays[same], self.slopes[a[same], :, None]) ** 2
        distances = lengths(rays)
        distances[distances == 0] = np.inf
        inner = dot(squares / distances**self.mesh.dimension, self.weights[b, None])
        inner[same] = np.maximum(inner[same] + self._tangent_integrals(a[same]), 0) / 2
        return dot(inner, self.weights[a])

    def _tangent_integrals(self, elements: Array) -> Array:
        mesh, slopes = self.mesh, self.slopes[elements]
        if mesh.dimension == 2:
            return dot(slopes, slopes) * mesh.measures[elements, None]
        corners = np.concatenate([0 * mesh.axes[elements, :1], mesh.axes[elements]], axis=1)
        total = np.zeros(slopes.shape[:2])
        for side in range(3):
            start, end = (corners[:, k % 3, None] - self.spokes[elements] for k in (side, side + 1))
            tangent = (end - start) / lengths(end - start)[..., None]
            outward = cross(tangent, mesh.normals[elements, None])
            d, along, across = dot(start, outward), dot(slopes, tangent), dot(slopes, outward)
            for sign, ray in ((-1, start), (1, end)):
                s, r = dot(ray, tangent), lengths(ray)
                rational = ((across**2 - along**2) * s - 2 * across * along * d) / r
                total += sign * d * (rational + along**2 * np.arcsinh(s / d))
        return total
