"""Fields at many points: those of near sources directly, and the rest by a far field."""

import numpy as np

from .._util.types import Array
from ..integration.integrators import integrator_for
from ..integration.interface import Integrand
from ..integration.jit import threads
from ..integration.jit.targets import GRADIENT, Targets
from ..meshes.affine import AffineMesh
from ..meshes.bases import Basis
from ..meshes.coordinates import Points
from .far_fields import far_field_for
from .trees import Tree, tree_of

_LEAF_SIZE = 16
_POINTS_PER_LEAF = 128
_POINTWISE_FACTOR = 0.1  # Of the accuracy, since values and derivatives at points converge more slowly than energies.
# On a surface, the gradient's error times the root of h is a hundredth of the expansions' accuracy. That is the norm in
# which residuals are measured, so they stay well within the solver's accuracy.
_SURFACE_GRADIENT_FACTOR = 10


def summed_fast(
    integrand: Integrand, mesh: AffineMesh, basis: Basis, densities: Array, targets: Targets, accuracy: float
) -> Array:
    """``densities[element, density, coefficient]`` to ``[target, density, component]``."""
    sources, is_on_mesh = tree_of(mesh, _LEAF_SIZE), (targets.owners >= 0).all()
    if is_on_mesh:  # Points on an element lie in its leaf.
        tree, places = sources, np.argsort(sources.order)[targets.owners]
        order = np.argsort(places, kind="stable")
        bounds = np.searchsorted(places[order], tree.bounds)
    else:
        tree = Tree(Points(targets.anchors, targets.offsets), np.zeros(len(targets.owners)), _POINTS_PER_LEAF)
        order, bounds = tree.order, tree.bounds
    is_surface_gradient = is_on_mesh and integrand.kind == GRADIENT and mesh.dimension == 3
    factor = _SURFACE_GRADIENT_FACTOR if is_surface_gradient else _POINTWISE_FACTOR
    far = far_field_for(integrand, mesh, tree, sources, max(factor * accuracy, 1e-15))
    points, owners = Points(targets.anchors, targets.offsets).at(order), targets.owners[order]
    values = far.at_points(basis, densities[sources.order].transpose(0, 2, 1), points, bounds)

    field = integrator_for(integrand.kernel, mesh).fields(integrand.kind, basis)
    first_pairs = np.searchsorted(far.near.targets, np.arange(len(bounds))).tolist()
    neighbours = sources.order[sources.members(far.near.sources)]
    starts = np.cumsum(np.append(0, np.diff(sources.bounds)[far.near.sources]))[first_pairs].tolist()

    def add_near_field(leaves: slice) -> None:
        for leaf in range(leaves.start, leaves.stop):
            own = slice(bounds[leaf], bounds[leaf + 1])
            near = neighbours[starts[leaf] : starts[leaf + 1]]
            field(near, densities, Targets(*points.at(own), owners[own]), values[own])

    threads.run(add_near_field, threads.spans(len(bounds) - 1, 64), 100 * len(order))
    out = np.empty_like(values)
    out[order] = values
    return out
