"""Faermann's double norm estimators."""

import numpy as np
from attrs import frozen
from scipy.sparse import coo_array, triu

from .._checks import require_choice
from .._types import Array
from ..kernels import threads
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import cross, dot, lengths
from ..meshes.quadrature import Quadrature
from ..problems.solution import BoundarySolution
from .enrichment import shared
from .fitting import require_fit, require_simplices


@frozen
class Faermann:
    """The squared H^(1/2) seminorm of the residual on each vertex's patch, shared among its elements.

    Args:
        variant: ``"seminorm"`` is that alone, and efficient on any mesh. ``"weighted"`` adds the squared L2 norm on T
            over h_T, and is reliable on any mesh.
    """

    variant: str = "seminorm"

    def __attrs_post_init__(self) -> None:
        require_choice(self.variant, "variant", ("seminorm", "weighted"))

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem, ("WeaklySingular", "Dirichlet"))
        mesh, rule = require_simplices(self, solution.mesh), Quadrature.graded(solution.mesh, solution.space.degree + 1)
        values, slopes = solution.residuals(rule), solution.residual_gradients(rule)
        count, pairs = len(rule) // len(mesh), triu(mesh.adjacency, format="coo")
        sampled = _Sampled(
            mesh,
            rule.local[:count] @ mesh.axes,
            *(array.reshape(len(mesh), count, *array.shape[1:]) for array in (rule.weights, values, slopes)),
        )
        jobs = threads.spans(pairs.nnz, 2**16 // count**2 + 1)
        parts = threads.results(
            lambda s: sampled.double_integrals(pairs.row[s], pairs.col[s]), jobs, pairs.nnz * count**2
        )
        half = coo_array((np.concatenate(list(parts)), (pairs.row, pairs.col)), shape=pairs.shape)
        on_patches = 2 * ((half @ mesh.incidence) * mesh.incidence).sum(axis=0)
        indicators = shared(on_patches, mesh.incidence.T)
        return indicators + rule.squared_norms(values) / mesh.sizes if self.variant == "weighted" else indicators


@frozen(eq=False)
class _Sampled:
    """The residual at the points of a rule, as arrays ``[element, point]``."""

    mesh: AffineMesh
    spokes: Array  # From the element's origin.
    weights: Array
    values: Array
    slopes: Array

    def double_integrals(self, a: Array, b: Array) -> Array:
        """Of |R(x) - R(y)|^2 / |x - y|^d over pairs of elements; for an element with itself, half of it."""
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
