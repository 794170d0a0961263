"""Warnings about data that is allowed, but seldom meant."""

import contextlib
import warnings

import numpy as np

from .._util.checks import name_of
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import as_text
from ..spaces.data import Data
from ..spaces.jumps import highest_jump

_CALLER = 5  # The stack level at which a warning points to the call of `solve`.
_COARSELY_ROUNDED = 1e-10  # Less may come from coordinates far from the origin, and limits no usual tolerance.


def warn_of_unused_tags(data: Data, mesh: AffineMesh) -> None:
    for key in data._unused_keys(mesh):
        warnings.warn(
            f"the data {data.name} has an entry for the tag {key!r}, which the mesh lacks", stacklevel=_CALLER
        )


def warn_of_jumps(data: Data, mesh: AffineMesh, where: Array | None) -> None:
    """Data for V lies in H^(1/2), which holds no function that jumps."""
    jump = None
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):  # It may be infinite at a corner.
        jump = highest_jump(data, mesh, where)
    if jump:
        tags = dict.fromkeys(mesh.tag_names.get(tag, tag) for tag in mesh.tags[list(jump.elements)].tolist())
        between = f", between the tags {' and '.join(map(repr, tags))}" if len(tags) > 1 else ""
        warnings.warn(
            f"the data {data.name} jumps by {jump.height:.3g} at {as_text(jump.place)}{between}. Then the solution has "
            "infinite energy: estimates and charges do not converge, but the potential away from the jump "
            "may still converge",
            stacklevel=_CALLER,
        )


def warn_of_rounding(data: Data, mesh: AffineMesh) -> None:
    if (noise := data._noise_on(mesh)).deviation > _COARSELY_ROUNDED * noise.size:
        warnings.warn(
            f"the data {data.name} is rounded, or noisy, to about {noise.deviation / noise.size:.0e} of its size. "
            "Estimates cannot fall below about 100 times that, and a run with a tolerance stops there",
            stacklevel=_CALLER,
        )


def warn_of_order(problem: object) -> None:
    warnings.warn(
        f"the matrix that {name_of(problem)} adds to V is not a mass term, so its order seems to be -1. It is taken "
        "as 0, since the problem lacks `residual_gradients`, and estimates may be far too small. Give it that member, "
        "or the attribute `order`",
        stacklevel=_CALLER + 1,
    )
