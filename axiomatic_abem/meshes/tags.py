"""The checks of the tags that a mesh is given, and of their names."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import require_integer, require_unmasked
from .._util.types import Array


def checked_tags(tags: ArrayLike | None, count: int) -> Array:
    if tags is None:
        return np.zeros(count, np.int64)
    require_unmasked(tags, "tags")
    values = np.array(tags)
    if values.shape != (count,) or values.dtype.kind not in "iu":
        raise ValueError(
            f"tags must be {count} integers, one for each element, not {values.dtype} of shape {values.shape}"
        )
    return values.astype(np.int64)


def checked_tag_names(names: Mapping[int, str] | None) -> dict[int, str]:
    if not isinstance(names, Mapping | None) or not all(isinstance(name, str) for name in (names or {}).values()):
        raise TypeError(f"tag_names must be a dict from tags to strings, not {names!r}")
    return {require_integer(tag, "a key of tag_names", -(2**63)): name for tag, name in (names or {}).items()}
