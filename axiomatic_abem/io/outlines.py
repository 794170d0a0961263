"""The outlines in a table of points.

One that returns to its first point has ended. An empty row may end one too, or mean nothing, so the shape must tell.
"""

from itertools import pairwise
from math import dist

import numpy as np

from .._util.types import Array
from ..meshes.coordinates import EPSILON, lengths
from ..meshes.crossings import first_crossing
from .cells import Block, Cells
from .repairs import identical_points, in_the_plane
from .text import Table
from .topology import unique_sets

_ROUNDING = 8 * EPSILON  # Of a point's size. The sine of a full turn misses the first point by less.
_OF_STEP = 1e-6  # Of the last step. A graded outline may come closer than rounding, but not so suddenly.
_EVEN = 1.5  # Steps within this factor of each other continue a curve evenly.


def outlines_in(table: Table, closed: bool) -> Cells:
    if not np.isfinite(points := table.points).all():
        raise ValueError("a coordinate is too large for a double")
    pieces, notes = _pieces(table, closed), list[str]()
    outlines = list[Array]()
    for piece in pieces:
        is_ended = len(piece) > 1 and _returns(*points[piece[[0, -2, -1]]].tolist())
        if (count := len(piece) - (closed and is_ended)) < 2 + closed:
            raise ValueError(f"it holds {count} points, and {'a polygon needs 3' if closed else 'a curve needs 2'}")
        whole = np.append(piece[: len(piece) - is_ended], piece[:1] if closed or is_ended else piece[:0])
        parts = [] if is_ended else _parts(points, piece, table.breaks, closed)
        if closed and not is_ended and len(pieces) > 1:
            notes.append(f"the points from line {table.lines[piece[0]]} on are taken for an outline of their own")
        if parts and not _is_simple(points, [whole]):
            notes.append(f"it is read as {len(parts)} outlines, since a single one would cross itself")
            outlines += parts
            continue
        if parts:
            remedy = "end each with its first point" if closed else "give them as the lines of an OBJ file"
            notes.append(
                f"its points are joined into one outline, though another may start in line {table.lines[parts[1][0]]}; "
                f"if there are several, {remedy}, and if not, remove what sets that line apart"
            )
        outlines.append(whole)
    segments = _segments(outlines)
    return Cells(points, [Block(1, segments, np.zeros(len(segments), np.int64))], tuple(notes))


def _returns(first: list[float], before: list[float], last: list[float]) -> bool:
    size = max(map(abs, first + before))
    return dist(first, last) <= min(_ROUNDING * size, _OF_STEP * dist(before, last))


def _pieces(table: Table, closed: bool) -> list[Array]:
    """The points' indices, cut where they return to their start and enough follow for another outline."""
    rows, starts = table.points.tolist(), [0]
    for k in range(len(rows) - 2 - closed):
        returns = k >= starts[-1] + 3 and _returns(rows[starts[-1]], rows[k - 1], rows[k])
        # Without a break, an open curve may go on from there, and a closed one may come back once more.
        if returns and (table.breaks[k + 1] or (closed and rows[-1] != rows[starts[-1]])):
            starts.append(k + 1)
    return np.split(np.arange(len(rows)), starts[1:])


def _parts(points: Array, piece: Array, breaks: Array, closed: bool) -> list[Array]:
    """The outlines between the piece's breaks, if they look like outlines. Some of the breaks may be stray ones."""
    jumps, widths = lengths(np.diff(points[piece], axis=0)), breaks[piece[1:]]
    if not len(places := np.flatnonzero((widths > 0) & (jumps > 0))):
        return []
    for cuts in (places, places[widths[places] == widths[places].max()], places[[jumps[places].argmax()]]):
        parts = np.split(piece, cuts + 1)
        if min(map(len, parts)) < 2 + closed:
            continue
        outlines = [np.append(part, part[0]) for part in parts] if closed else parts
        looks_apart = _look_closed(points, parts) if closed else not _are_evenly_spaced(jumps, cuts, parts)
        whole = np.append(piece, piece[0]) if closed else piece
        if (looks_apart or not _is_simple(points, [whole])) and _is_simple(points, outlines):
            return outlines
    return []


def _look_closed(points: Array, parts: list[Array]) -> bool:
    """Whether closing the parts takes less than joining them, or no longer a side than each has anyway."""
    firsts, lasts = (points[[part[k] for part in parts]] for k in (0, -1))
    closing, joining = lengths(lasts - firsts), lengths(lasts - np.roll(firsts, -1, axis=0))
    longest = np.array([lengths(np.diff(points[part], axis=0)).max() for part in parts])
    return bool(closing.sum() < joining.sum() or (closing <= (1 + _OF_STEP) * longest).all())


def _are_evenly_spaced(steps: Array, cuts: Array, parts: list[Array]) -> bool:
    """Whether the steps across the cuts are like those beside them. Lone segments have no spacing to compare."""
    before, across, after = steps[cuts - 1], steps[cuts], steps[cuts + 1]
    is_even = (across <= _EVEN * np.maximum(before, after)) & (_EVEN * across >= np.minimum(before, after))
    return bool(is_even.all()) and max(map(len, parts)) > 2


def _segments(outlines: list[Array]) -> Array:
    return np.array([pair for outline in outlines for pair in pairwise(outline.tolist())])


def _is_simple(points: Array, outlines: list[Array]) -> bool:
    segments = identical_points(points)[_segments(outlines)]
    segments = segments[segments[:, 0] != segments[:, 1]]
    return 0 < len(segments) == len(unique_sets(segments)[0]) and first_crossing(in_the_plane(points), segments) is None
