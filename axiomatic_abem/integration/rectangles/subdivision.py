"""Fields of polynomials of any degree on rectangles, at points off them, by halving toward each point."""

from typing import NamedTuple

import numpy as np

from ..._util.checks import MisfitError
from ..._util.types import Array
from ...meshes.cells import SQUARE
from ...meshes.coordinates import Points, lengths
from ..jit import threads
from ..jit.targets import DOUBLE_LAYER, GRADIENT, Targets

_LEAST_CLEARANCE = 1.5  # A box gets Gauss's rule once the point is this many of its longer sides away.


class Plane(NamedTuple):
    """Coplanar rectangles."""

    lower: Points
    upper: Points
    axes: Array  # The coordinates of the plane, then the third.


def subdivided_field(
    plane: Plane, kind: int, degree: int, sources: Array, densities: Array, targets: Targets, out: Array
) -> None:
    if kind == GRADIENT and (targets.owners >= 0).any():
        raise MisfitError("on rectangles, W and gradients of the potential have no values on the screen itself")
    nodes, weights = SQUARE.rule(degree + 12)
    for span in threads.spans(len(out), 2000 // max(len(sources), 1) + 1):
        points = np.arange(span.start, span.stop)[targets.owners[span] < 0]  # On the plane, K vanishes.
        t, j = (grid.ravel() for grid in np.meshgrid(points, sources))
        here = Points(targets.anchors, targets.offsets).at(t)
        low, high = (ends.at(j).minus(here)[:, plane.axes] for ends in (plane.lower, plane.upper))
        origins, sides = low[:, :2], plane.upper.at(j).minus(plane.lower.at(j))[:, plane.axes[:2]]
        pairs, widths = np.arange(len(t)), sides
        while len(pairs):
            gaps = lengths(np.maximum(np.maximum(low, -high), 0))
            longest = widths.max(axis=1)
            done = (gaps > _LEAST_CLEARANCE * longest) | (longest < 1e-17 * sides[pairs].min(axis=1))
            ready = pairs[done]
            rays = low[done, None] + np.pad(widths[done, None] * nodes, ((0, 0), (0, 0), (0, 1)))
            basis = SQUARE.basis(degree, (rays[..., :2] - origins[ready, None]) / sides[ready, None])
            areas = weights * widths[done].prod(axis=1)[:, None]
            charges = basis @ densities[j[ready]].transpose(0, 2, 1) * areas[..., None]
            inverse = 1 / lengths(rays)[..., None]
            slopes = (rays * inverse**3)[..., np.argsort(plane.axes)]
            kernels = slopes if kind == GRADIENT else -slopes[..., plane.axes[2:]] if kind == DOUBLE_LAYER else inverse
            np.add.at(out, t[ready], charges.transpose(0, 2, 1) @ kernels / (4 * np.pi))

            pairs, low, high, widths = (np.repeat(array[~done], 2, axis=0) for array in (pairs, low, high, widths))
            rows, longer = np.arange(len(pairs)), widths.argmax(axis=1)
            middles, is_second = (low[rows, longer] + high[rows, longer]) / 2, rows % 2 == 1
            widths[rows, longer] /= 2
            low[rows[is_second], longer[is_second]] = middles[is_second]
            high[rows[~is_second], longer[~is_second]] = middles[~is_second]
