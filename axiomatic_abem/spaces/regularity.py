"""Whether data is as regular as the theory of the residual estimator assumes, as far as sampling can show."""

import numpy as np

from .._util.types import Array
from ..meshes.quadrature import Quadrature
from ..meshes.simplicial import SimplicialMesh
from .data import Data

_INTERVALS = 16  # On each line, at first.
_WIDTH = 2.0**-30  # Of the interval at last, relative to the line.
_INSET = 2.0**-36  # Lines end so far short of an element's boundary, where data may be undefined.
_OFF_CENTRE = 0.0381966  # And they start off its centre, where symmetric data has its singularities.
# On a line, r^a is in H^1 for a > 1/2 and in L2 for a > -1/2. At the last width, these two have second
# differences of at least a tenth of their size times width^a.
_KINK = 0.05


def has_square_integrable_gradient(data: Data, mesh: SimplicialMesh) -> bool:
    """Whether the data neither jumps, inside an element or between two, nor is as steep as a square root."""
    samples, differences, nodes = _sampled(data, mesh)
    allowed = _KINK * _WIDTH**0.5 * (np.ptp(samples.real) + np.ptp(samples.imag)) + _WIDTH * abs(samples).max()
    limits = samples[:, -1]
    limits_at_nodes = np.zeros(nodes.max() + 1, limits.dtype)
    limits_at_nodes[nodes] = limits
    return bool(max(differences.max(), abs(limits - limits_at_nodes[nodes]).max()) <= allowed)


def is_square_integrable(data: Data, mesh: SimplicialMesh) -> bool:
    samples, differences, _ = _sampled(data, mesh)
    return bool(differences.max() <= _WIDTH**-0.5 * abs(samples[:, :-1]).mean())


def _sampled(data: Data, mesh: SimplicialMesh) -> tuple[Array, Array, Array]:
    """Along lines from inside each element to its quadratic nodes: values, largest second difference, and node."""
    ends, nodes, _ = mesh._lagrange_nodes(2)
    start = mesh._cell.centre + _OFF_CENTRE * np.array([1, -0.7])[: mesh._cell.dimension]
    elements, steps = np.repeat(np.arange(len(mesh)), len(ends)), np.tile(ends - start, (len(mesh), 1))

    def values(places: Array) -> Array:
        local = (start + (1 - _INSET) * places[..., None] * steps[:, None]).reshape(-1, len(start))
        rule = Quadrature(mesh, np.repeat(elements, places.shape[1]), local, np.zeros(len(local)))
        return data._scalar_values(rule).reshape(places.shape)

    width, places = 1 / _INTERVALS, np.tile(np.linspace(0, 1, _INTERVALS + 1), (len(elements), 1))
    samples = found = values(places)
    while True:
        differences = abs(np.diff(found, 2)) / 2
        if width <= _WIDTH:
            return samples, differences.max(axis=1), nodes.ravel()
        width /= 2
        places = np.take_along_axis(places, differences.argmax(axis=1)[:, None], axis=1) + width * np.arange(5)
        found = values(places)
