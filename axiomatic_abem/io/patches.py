"""Matching the chosen lines or faces, which are known by their corners, with the file's cells of a higher order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._util.checks import first
from .._util.types import Array
from ..meshes.coordinates import as_text, lengths
from .cells import LINE, QUAD, TRIANGLE, Block, Nodes
from .node_orders import CORNERS
from .shape_functions import ON_A_SIDE, ShapeFunctions, corner_weights
from .topology import face_patterns, unique_sets

_SHAPES = {shape.corners: shape for shape in (LINE, TRIANGLE, QUAD)}
_SAME_MIDDLE = 1e-2  # Of a face's size. An incomplete copy of a face has its middle closer than that to the face's.


class Patches(NamedTuple):
    """For each chosen cell: its kind, or -1 if it is flat, and its row there."""

    kinds: list[Nodes]
    kind_of: Array
    row_of: Array

    @property
    def nodes(self) -> Array:
        """All that the chosen cells use."""
        used = (kind.rows[self.row_of[self.kind_of == k]].ravel() for k, kind in enumerate(self.kinds))
        return np.concatenate([np.zeros(0, np.int64), *used])


def patches_of(points: Array, given: Sequence[Nodes], chosen: Sequence[Block]) -> Patches:
    """Where a cell is given several times, as a face of a volume and on its own, the one with most nodes counts."""
    parts = (part for nodes in given for part in _parts(nodes, chosen[0].dimension))
    kinds = sorted(_gathered(proper for part in parts for proper in _proper(part)), key=lambda kind: -len(kind.local))
    counts = [len(kind.rows) for kind in kinds]
    corners = [*(kind.rows[:, : kind.shape.corners] for kind in kinds), *(block.corners for block in chosen)]
    firsts, labels, _ = unique_sets(np.concatenate([_as_sets(rows) for rows in corners]))
    of_given, of_chosen = np.split(firsts[labels], [sum(counts)])
    if kinds:
        _require_one_shape(points, kinds, of_given)
    starts = np.cumsum([0, *counts])
    kind_of = np.searchsorted(starts, of_chosen, side="right") - 1
    return Patches(kinds, np.where(kind_of < len(kinds), kind_of, -1), of_chosen - starts[kind_of])


def _parts(nodes: Nodes, dimension: int) -> Iterator[Nodes]:
    """The cells themselves or their faces, whichever has the dimension, in the coordinates of ``CORNERS``."""
    own, size = nodes.shape
    for pattern in {0: [tuple(range(size))], 1: face_patterns(own, size)}.get(own - dimension, []):
        spokes = nodes.local - nodes.local[pattern[0]]
        axes = spokes[[pattern[1], pattern[-1]][:dimension]]
        local = spokes @ np.linalg.pinv(axes)
        others = np.flatnonzero(lengths(local @ axes - spokes) < ON_A_SIDE)
        taken = [*pattern, *others[others >= size]]
        if len(taken) > len(pattern):
            yield Nodes(_SHAPES[len(pattern)], local[taken], nodes.rows[:, taken])


def _proper(nodes: Nodes) -> Iterator[Nodes]:
    """A quadrilateral with a side of no length stands for a triangle."""
    if nodes.shape != QUAD:
        yield nodes
        return
    is_collapsed = nodes.rows[:, :4] == np.roll(nodes.rows[:, :4], 1, axis=1)
    is_triangle = is_collapsed.sum(axis=1) == 1
    yield nodes._replace(rows=nodes.rows[~is_triangle])
    for corner in range(4):
        own = (corner + np.arange(3)) % 4
        local = corner_weights(QUAD, nodes.local)[:, own[1:]]
        taken = [*own, *(4 + np.flatnonzero(local[4:].sum(axis=1) > ON_A_SIDE))]
        yield Nodes(TRIANGLE, local[taken], nodes.rows[is_triangle & is_collapsed[:, corner]][:, taken])


def _gathered(parts: Iterable[Nodes]) -> list[Nodes]:
    alike = defaultdict[object, list[Nodes]](list)
    for part in parts:
        if len(part.rows):
            alike[part.shape, np.rint(part.local / ON_A_SIDE).astype(int).tobytes()].append(part)
    return [same[0]._replace(rows=np.concatenate([part.rows for part in same])) for same in alike.values()]


def _as_sets(corners: Array) -> Array:
    """Rows of four that are filled up with -1, also in place of repeats. Larger polygons equal no curved face."""
    if corners.shape[1] > QUAD.corners:
        return np.full((len(corners), QUAD.corners), -1)
    rows = np.sort(corners)
    rows[:, 1:][np.diff(rows) == 0] = -1
    return np.pad(rows, ((0, 0), (0, QUAD.corners - rows.shape[1])), constant_values=-1)


def _require_one_shape(points: Array, kinds: Sequence[Nodes], leaders: Array) -> None:
    """Two arcs with the same ends would pass for one, or for an inner edge."""

    def middles_of(kind: Nodes) -> Array:
        functions = ShapeFunctions(kind.shape, kind.local)
        weights = functions.basis(CORNERS[kind.shape].mean(axis=0)[None]) @ functions.coefficients(
            np.eye(len(kind.local))
        )
        return np.asarray(weights[0] @ points[kind.rows])

    middles = np.concatenate([middles_of(kind) for kind in kinds])
    sizes = np.concatenate([lengths(np.ptp(points[kind.rows], axis=1)) for kind in kinds])
    if (bad := first((lengths(middles - middles[leaders]) > _SAME_MIDDLE * sizes) & (sizes > 0))) is not None:
        raise ValueError(
            f"two curved elements, through {as_text(middles[leaders[bad]])} and {as_text(middles[bad])}, have the same "
            "corners; check the order of their nodes, or mesh more finely"
        )
