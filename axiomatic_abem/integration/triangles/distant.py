"""The entries of a block that the series in moments can give: those of V for constants, and of K up to linear trial
functions. Both routines list the pairs that lie too close for it in ``left``, as rows of places in ``rows`` and
``columns``, and return their number."""

from typing import NamedTuple

from ..._util.types import Array
from ..jit.compiler import allocating, inlined, inner, kernel
from ..jit.lane_functions import dot, inverse_root, minus, vector, vectors
from ..jit.lanes import WIDTH, Lanes, below, greater, lane, load, narrowed, store, widened
from ..jit.scratch import new_doubles, new_integers, new_singles
from ..jit.targets import FACTOR_IN_SPACE
from .expansions import MOMENTS, Distant, double_layer_excesses, single_layer_excess
from .integrals import ANCHOR, AREA, AXES, CENTRE, COPLANAR, FAR_COLUMNS, NORMAL, RADIUS, Rules, Triangles, tilt

_TILE = 128  # Columns that stay in the first cache while the rows pass.
_EVERY_LANE = 2**WIDTH - 1
_DIRECTION, _TEST_RADIUS, _TRIAL_RADIUS = 0, 3, 4  # In singles: e, and both radii over d.
_SCALE, _HEIGHT = range(2)  # In doubles: the factor before the bracket, and n . e.


class _Tile(NamedTuple):
    """Some columns, and how one row sees them. d e leads from their centroids to its centroid."""

    table: Array
    moments: Array
    singles: Array
    doubles: Array
    close: Array  # For each eight columns, a bit for each that is too close.


@kernel
def single_layer(
    triangles: Triangles, rules: Rules, rows: Array, columns: Array, counts: Array, out: Array, left: Array
) -> int:
    """|S| |T| / (4 pi d) times (1 + excess)."""
    tile, found = _new_tile(), 0
    for start in range(0, len(columns), _TILE):
        _load_tile(triangles, columns, start, tile.table, tile.moments)
        found = _single_layer_rows(triangles, rules.expansion_reach, rows, counts, start, tile, out, left, found)
    return found


@kernel
def double_layer(
    triangles: Triangles, rules: Rules, rows: Array, columns: Array, counts: Array, out: Array, left: Array
) -> int:
    """|S| |T| / (4 pi d^2) times (n . e + excess)."""
    tile, found = _new_tile(), 0
    for start in range(0, len(columns), _TILE):
        _load_tile(triangles, columns, start, tile.table, tile.moments)
        found = _double_layer_rows(triangles, rules, rows, counts, start, tile, out, left, found)
    return found


@inner
def _single_layer_rows(
    triangles: Triangles, reach: float, rows: Array, counts: Array, start: int, tile: _Tile, out: Array, left: Array,
    found: int,
) -> int:  # fmt: skip
    for r in range(len(rows)):
        i, width = rows[r], min(_TILE, counts[r] - start)
        _measure_pairs(triangles.table, reach, False, i, width, tile)
        for t in range(0, width, WIDTH):
            if tile.close[t] != _EVERY_LANE:
                scale, excess = load(tile.doubles, (_SCALE, t)), single_layer_excess(_pair(triangles, i, tile, t))
                _write(out, r, 0, start + t, width - t, scale + scale * widened(excess))
        found = _note_close(tile, width, r, start, left, found)
    return found


@inner
def _double_layer_rows(
    triangles: Triangles, rules: Rules, rows: Array, counts: Array, start: int, tile: _Tile, out: Array, left: Array,
    found: int,
) -> int:  # fmt: skip
    table = triangles.table
    for r in range(len(rows)):
        i, width = rows[r], min(_TILE, counts[r] - start)
        _measure_pairs(table, rules.expansion_reach, True, i, width, tile)
        for t in range(0, width, WIDTH):
            scale, height = load(tile.doubles, (_SCALE, t)), load(tile.doubles, (_HEIGHT, t))
            axes = vector(table, i, AXES), vector(table, i, AXES + 3)
            if not (
                below(COPLANAR, abs(height))
                or below(COPLANAR, tilt(vectors(tile.table, NORMAL, t), *axes, table[i, RADIUS]))
            ):
                tile.close[t] = 0
                for b in range(out.shape[2]):
                    _write(out, r, b, start + t, width - t, 0 * height)
            elif tile.close[t] != _EVERY_LANE:
                mean, by_x, by_y = double_layer_excesses(_pair(triangles, i, tile, t), narrowed(height), rules.linear)
                _write(out, r, 0, start + t, width - t, scale * (height + widened(mean)))
                if out.shape[2] > 1:
                    _write(out, r, 1, start + t, width - t, scale * widened(by_x))
                    _write(out, r, 2, start + t, width - t, scale * widened(by_y))
        found = _note_close(tile, width, r, start, left, found)
    return found


@allocating
def _new_tile() -> _Tile:
    moments, singles = new_singles(MOMENTS, _TILE), new_singles(5, _TILE)
    return _Tile(new_doubles(FAR_COLUMNS, _TILE), moments, singles, new_doubles(2, _TILE), new_integers(_TILE))


@inner
def _load_tile(triangles: Triangles, columns: Array, start: int, tile: Array, moments: Array) -> None:
    for t in range(min(_TILE, len(columns) - start + WIDTH)):
        j = columns[min(start + t, len(columns) - 1)]
        for k in range(FAR_COLUMNS):
            tile[k, t] = triangles.table[j, k]
        for k in range(MOMENTS):
            moments[k, t] = triangles.moments[j, k]


@inlined
def _measure_pairs(table: Array, reach: float, double: bool, i: int, width: int, tile: _Tile) -> None:
    """Fill the tile's ``singles``, ``doubles`` and ``close`` for the test triangle i."""
    for t in range(0, width, WIDTH):
        anchors = minus(vector(table, i, ANCHOR), vectors(tile.table, ANCHOR, t))
        centres = minus(anchors, minus(vectors(tile.table, CENTRE, t), vector(table, i, CENTRE)))
        inverse = inverse_root(greater(dot(centres, centres), 1e-200))
        test, trial = table[i, RADIUS] * inverse, load(tile.table, (RADIUS, t)) * inverse
        tile.close[t] = below(1.0, (test + trial) * reach)
        store(tile.singles, (_DIRECTION, t), narrowed(inverse * centres[0]))
        store(tile.singles, (_DIRECTION + 1, t), narrowed(inverse * centres[1]))
        store(tile.singles, (_DIRECTION + 2, t), narrowed(inverse * centres[2]))
        store(tile.singles, (_TEST_RADIUS, t), narrowed(test))
        store(tile.singles, (_TRIAL_RADIUS, t), narrowed(trial))
        scale = FACTOR_IN_SPACE * table[i, AREA] * inverse * load(tile.table, (AREA, t))
        store(tile.doubles, (_SCALE, t), scale * inverse if double else scale)
        if double:
            store(tile.doubles, (_HEIGHT, t), inverse * dot(vectors(tile.table, NORMAL, t), centres))


@inlined
def _pair(triangles: Triangles, i: int, tile: _Tile, t: int) -> Distant:
    test, trial = load(tile.singles, (_TEST_RADIUS, t)), load(tile.singles, (_TRIAL_RADIUS, t))
    return Distant(triangles.moments, i, tile.moments, t, vectors(tile.singles, _DIRECTION, t), test, trial)


@inlined
def _write(out: Array, r: int, b: int, column: int, count: int, values: Lanes) -> None:
    if count >= WIDTH:
        store(out, (r, 0, b, column), values)
    else:
        for k in range(count):
            out[r, 0, b, column + k] = lane(values, k)


@inlined
def _note_close(tile: _Tile, width: int, r: int, start: int, left: Array, found: int) -> int:
    for t in range(0, width, WIDTH):
        for k in range(min(WIDTH, width - t) if tile.close[t] else 0):
            left[found, 0], left[found, 1] = r, start + t + k
            found += tile.close[t] >> k & 1
    return found
