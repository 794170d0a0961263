"""The corners and tips of a geometry, sorted into kinds."""

from typing import NamedTuple

import numpy as np

from .._util.types import Array
from .coordinates import dot, lengths

# Corners are of one kind if their angles agree to pi / 4 and their concavities, between -1 and 1, to 1 / 3.
# Finer steps would give a polyhedral sphere many kinds.
_ANGLE_STEP, _CONCAVITY_STEP = np.pi / 4, 1 / 3


class Landmarks(NamedTuple):
    """For each corner or tip: where it is, an element that touches it, and a number that similar ones share."""

    points: Array
    elements: Array
    kinds: Array


def landmarks_among(
    vertices: Array, corners: Array, is_landmark: Array, angles: Array, pulls: Array, normals: Array
) -> Landmarks:
    """The vertices of a mask, with their kinds.

    Args:
        corners: For each element, its vertices.
        angles: For each of these, the element's angle there.
        pulls: The integral over each such angle of the unit vectors that point into the element.
    """
    totals = np.bincount(corners.ravel(), angles.ravel(), len(vertices))[is_landmark]
    inward, upward = np.zeros(vertices.shape), np.zeros(vertices.shape)
    np.add.at(inward, corners, pulls)
    np.add.at(upward, corners, angles[..., None] * normals[:, None])
    inward, upward = inward[is_landmark], upward[is_landmark]
    concavity = dot(inward, upward) / (totals * np.maximum(lengths(upward), np.finfo(float).tiny))
    traits = np.rint(np.column_stack([totals / _ANGLE_STEP, concavity / _CONCAVITY_STEP])).astype(np.int64)
    holders = np.zeros(len(vertices), np.int64)
    holders[corners] = np.arange(len(corners))[:, None]
    kinds = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    return Landmarks(vertices[is_landmark], holders[is_landmark], kinds)
