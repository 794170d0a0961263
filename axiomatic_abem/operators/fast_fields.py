"""Fields at many points: near sources directly, and the rest by multipoles."""

import numpy as np

from .._types import Array
from ..kernels import threads
from ..kernels.kinds import DOUBLE_LAYER, GRADIENT, Targets
from ..kernels.multipoles import leaves
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import Points
from .clusters import Tree
from .integrals import integrals_on
from .multipoles import FarField, Moments

_LEAF_SIZE = {2: 32, 3: 16}
_POINTS_A_LEAF = 128
_SHARPER = 0.1  # Pointwise values and derivatives converge more slowly than energies.


def summed_fast(kind: int, mesh: AffineMesh, degree: int, densities: Array, targets: Targets, accuracy: float) -> Array:
    """``densities[element, density, coefficient]`` to ``[target, density, component]``."""
    sources = Tree(mesh._centres, mesh.radii, _LEAF_SIZE[mesh.dimension])
    points = Points(targets.anchors, targets.offsets)
    if (targets.owners >= 0).all():  # Points on an element lie in its leaf.
        tree, places = sources, np.argsort(sources.order)[targets.owners]
        order = np.argsort(places, kind="stable")
        bounds = np.searchsorted(places[order], tree.bounds)
    else:
        tree = Tree(points, np.zeros(len(targets.owners)), _POINTS_A_LEAF)
        order, bounds = tree.order, tree.bounds
    far, integrals = FarField(tree, sources, mesh.dimension, max(_SHARPER * accuracy, 1e-15)), integrals_on(mesh)
    moments = Moments(far, mesh, degree, dipoles=kind == DOUBLE_LAYER)
    multipoles = moments.multipoles(densities[sources.order].transpose(0, 2, 1))
    expansions, starts = far.locals_from(multipoles), np.searchsorted(far.near.targets, np.arange(len(bounds)))
    out = np.empty((len(order), densities.shape[1], mesh.dimension if kind == GRADIENT else 1))

    def evaluate(span: slice) -> None:
        radii = tree.radii[tree.first_leaf :][span, None, None, None]
        weighted = far.weighted(
            far.derivatives(expansions[span]) / radii if kind == GRADIENT else expansions[span, :, None]
        )
        for k, expansion in enumerate(weighted, span.start):
            chosen, cluster = order[bounds[k] : bounds[k + 1]], tree.first_leaf + k
            here, values = points.at(chosen), np.zeros((len(chosen), *out.shape[1:]))
            scaled = here.minus(tree.centres.at(cluster)) / tree.radii[cluster]
            leaves.locals_at(far.in_space, far.order, expansion, scaled, values)
            near = sources.order[sources.members(far.near.sources[starts[k] : starts[k + 1]])]
            integrals.field(kind, degree, near, densities, Targets(*here, targets.owners[chosen]), values)
            out[chosen] = values

    threads.run(evaluate, threads.spans(len(bounds) - 1, 32), 100 * len(order))
    return out
