"""Close axis-parallel rectangles, however they are stretched or touch.

The kernel depends on z = x - y alone. Along each coordinate, the mean of two basis functions at a given z is a
polynomial on each of three intervals, and the coordinates are independent. So the mean over a pair is a sum of moments
of the kernel over boxes of differences. These are split at zero, which puts the singularity in a corner.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._util.types import Array
from ...meshes.cells import SEGMENT, SQUARE, gauss
from ...meshes.rectangles import RectangleMesh
from .compiled.patches import FIRST, LINE, LOCAL, NO_APEX, ORIGIN, PARALLELOGRAM, POINT, SECOND, Jobs

_INTERVALS = 6  # The overlap grows, stays and shrinks; each below and above zero.


class Differences:
    """The boxes of differences of some pairs. Their axes are the test rectangle's normal, then its own two."""

    def __init__(self, mesh: RectangleMesh, tests: Array, trials: Array, degree: int) -> None:
        axes = np.column_stack([mesh.normals[tests].argmax(axis=1), mesh._in_plane[tests]])
        intervals = _intervals(mesh, tests, trials, axes)
        is_used = intervals.widths > 0
        is_used[:, 0, 0] |= ~is_used[:, 0].any(axis=1)  # Parallel rectangles differ by one height.
        self.pairs, *chosen = np.nonzero(
            is_used[:, 0, :, None, None] & is_used[:, 1, None, :, None] & is_used[:, 2, None, None]
        )
        which = self.pairs[:, None], np.arange(3), np.column_stack(chosen)
        self._degree, self._count = degree, len(tests)
        self._factors = [_factors(intervals, self.pairs, axis, chosen[axis], degree) for axis in (1, 2)]
        heights, widths = intervals.lengths[self.pairs, 0].max(axis=1), intervals.widths[which]
        masses = np.divide(widths[:, 0], heights, out=np.ones(len(heights)), where=heights > 0)
        steps = (widths * np.where(which[2] % 2, 1, -1))[..., None] * np.eye(3)[axes[self.pairs]]
        self.jobs = _jobs(
            (intervals.nearest[which][..., None] * np.eye(3)[axes[self.pairs]]).sum(axis=1), steps, masses
        )

    def means(self, moments: Array) -> Array:
        """``[pair, channel, test, trial]``, from the jobs' ``[box, channel, 1, Legendre polynomial]``."""
        size, (first, second) = 2 * self._degree + 2, self._factors
        by_direction = np.einsum(
            "nabi,nkji,ncdj->nkabcd",
            first,
            moments.reshape(*moments.shape[:2], size, size),
            second,
            optimize=self._degree > 0,
        )
        a, c = SQUARE.exponents(self._degree).T
        return np.add.reduceat(
            by_direction[:, :, a[:, None], a, c[:, None], c], np.searchsorted(self.pairs, np.arange(self._count))
        )


class _Intervals(NamedTuple):
    """``[pair, axis, interval]``. Even intervals lie below zero, and odd ones above."""

    nearest: Array  # The end that is nearer to zero.
    widths: Array
    shares: Array  # Of the interval before it was split at zero.
    lengths: Array  # [pair, axis, side]: the rectangles'.


def _intervals(mesh: RectangleMesh, tests: Array, trials: Array, axes: Array) -> _Intervals:
    """The widths come from the lengths, since those of tiny rectangles would get lost in the ends."""
    low, high = mesh._ends
    lengths = np.stack([np.take_along_axis(mesh._extents[one], axes, 1) for one in (tests, trials)], -1)
    ends = [x.at(tests).minus(y.at(trials)) for x, y in ((low, high), (low, low), (high, high), (high, low))]
    ends_by_axis = np.sort(np.take_along_axis(np.stack(ends, axis=-1), axes[..., None], axis=1))
    starts, stops, shorter = ends_by_axis[..., :-1], ends_by_axis[..., 1:], lengths.min(axis=2)
    whole = np.stack([shorter, lengths.max(axis=2) - shorter, shorter], axis=-1)
    below = np.where(stops <= 0, whole, np.clip(-starts, 0, whole))
    above = np.where(starts >= 0, whole, np.clip(stops, 0, whole))
    widths = np.stack([below, above], axis=-1).reshape(len(tests), 3, _INTERVALS)
    nearest = np.stack([np.minimum(stops, 0), np.maximum(starts, 0)], axis=-1).reshape(widths.shape)
    nearest[:, :, 0] = np.where(lengths.any(axis=2), nearest[:, :, 0], starts[:, :, 0])
    return _Intervals(nearest, widths, widths / np.where(whole > 0, whole, 1).repeat(2, axis=2), lengths)


def _factors(intervals: _Intervals, pairs: Array, axis: int, chosen: Array, degree: int) -> Array:
    """``[box, test, trial, Legendre polynomial]``: the weight of z along an axis, from the near end to the far one."""
    (nodes, weights), (along, along_weights) = gauss(2 * degree + 2), gauss(degree + 1)
    (test, trial), stage = intervals.lengths[pairs, axis].T[..., None], chosen[:, None] // 2
    shorter, longer = np.minimum(test, trial), np.maximum(test, trial)
    share = intervals.shares[pairs, axis, chosen, None]
    progress = np.where(chosen[:, None] % 2, 1 - share * (1 - nodes), share * (1 - nodes))
    overlap = np.choose(stage, [progress, 1, 1 - progress])
    offset = np.choose(
        stage, [progress * shorter, shorter + progress * (longer - shorter), longer + progress * shorter]
    )
    x = (np.maximum(offset - trial, 0)[..., None] + (overlap * shorter)[..., None] * along)[..., None]
    y = x + (trial - offset)[..., None, None]
    of_test, of_trial = (
        SEGMENT.basis(degree, place / np.where(side > 0, side, 1)[..., None, None])
        for place, side in ((x, test), (y, trial))
    )
    density = overlap * intervals.widths[pairs, axis, chosen, None] / longer
    to_legendre = weights[:, None] * legvander(2 * nodes - 1, len(nodes) - 1) * (2 * np.arange(len(nodes)) + 1)
    products = (of_test * along_weights[:, None]).swapaxes(2, 3) @ of_trial * density[..., None, None]
    return np.asarray(products.transpose(0, 2, 3, 1) @ to_legendre)


def _jobs(corners: Array, steps: Array, masses: Array) -> Jobs:
    """The test patch runs along the first axis, and the trial patch, with the opposite sign, along the others."""
    count, is_solid = len(corners), abs(steps[:, 0]).max(axis=1) > 0
    patches = np.zeros((4, count, 2, 3, LOCAL + 2))  # The box, and its faces at the far end of each axis.
    patches[:, :, 0, ORIGIN, :LOCAL], patches[:, :, 0, FIRST, :LOCAL] = corners, steps[:, 0]
    patches[:, :, 1, 1:, :LOCAL], patches[:, :, 1, :, LOCAL:] = -steps[:, 1:], [(-0.5, -0.5), (1, 0), (0, 1)]
    for face, side, row in ((1, 0, FIRST), (2, 1, FIRST), (3, 1, SECOND)):
        patches[face, :, side, ORIGIN] += patches[face, :, side, row]
        patches[face, :, side, row] = patches[face, :, side, SECOND] if row == FIRST else 0
        patches[face, :, side, SECOND] = 0
    shapes = np.tile(
        [(POINT, PARALLELOGRAM, NO_APEX), (POINT, PARALLELOGRAM, 0), (POINT, LINE, 0), (POINT, LINE, 0)], (count, 1, 1)
    )
    shapes[is_solid, :, 0] = LINE, POINT, LINE, LINE
    touches = ~corners.any(axis=1)
    slots, faces = np.nonzero(np.column_stack([~touches, touches & is_solid, touches, touches]))
    weights = masses[slots] / np.where(faces > 0, 2 + is_solid[slots], 1)
    apexes, unused = np.full((len(slots), 2, 3, 2), -0.5), np.ones((len(slots), 3))
    if_curved = np.zeros((len(slots), 2), np.int64), np.zeros((len(slots), 2, 3)), np.zeros((len(slots), 3))
    return Jobs(patches[faces, slots], shapes[slots, faces], apexes, unused, *if_curved, weights, slots)
