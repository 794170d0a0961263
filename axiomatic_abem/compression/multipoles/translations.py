"""Translations of multipole and local expansions, eight at a time.

Expansions are packed, as ``[cluster, density, coefficient]``, and scaled by powers of their cluster's radius.
"""

from typing import NamedTuple

from ..._util.types import Array
from ...integration.jit.compiler import inlined, inner, kernel
from ...integration.jit.lane_functions import vectors
from ...integration.jit.lanes import WIDTH, Lanes, load, splat, store
from ...integration.jit.scratch import new_doubles
from .harmonics import get, harmonics, highest_m, middle, put

M2M, M2L, L2L = range(3)  # Multipole to multipole, multipole to local, local to local.


class Translations(NamedTuple):
    targets: Array
    sources: Array
    orders: Array  # Those of one order should follow each other.
    geometry: Array  # A row: the scaled vector; the powers' base for the source, and the target; a factor or T_0.


@kernel
def translate(in_space: bool, kind: int, shifts: Translations, start: int, stop: int, given: Array, out: Array) -> None:
    size = 2 * given.shape[2]
    table, source, packed = new_doubles(size, 2, WIDTH), new_doubles(size, 2, WIDTH), new_doubles(size, WIDTH)
    geometry = new_doubles(6, WIDTH)
    while start < stop:
        order, count = shifts.orders[start], 1
        while count < WIDTH and start + count < stop and shifts.orders[start + count] == order:
            count += 1
        for k in range(WIDTH):
            for row in range(6):
                geometry[row, k] = shifts.geometry[start + min(k, count - 1), row]
        harmonics(in_space, kind != M2L, order, vectors(geometry, 0, 0), table)
        factor = load(geometry, (5, 0))
        if kind == M2L and not in_space:
            store(table, (0, 0, 0), factor)
            factor = splat(1.0)
        length = (order + 1) * (order + 2 if in_space else 2)
        for d in range(given.shape[1]):
            for k in range(WIDTH):
                expansion = given[shifts.sources[start + min(k, count - 1)], d]
                for c in range(length):
                    packed[c, k] = expansion[c]
            _unpack(in_space, order, packed, load(geometry, (3, 0)), source)
            first, second = (table, source) if kind == L2L else (source, table)
            _convolve(in_space, kind == M2M, order, first, second, factor, load(geometry, (4, 0)), packed)
            for k in range(count):
                expansion = out[shifts.targets[start + k], d]
                for c in range(length):
                    expansion[c] += packed[c, k]
        start += count


@inner
def _unpack(in_space: bool, order: int, packed: Array, base: Lanes, table: Array) -> None:
    power, c = splat(1.0), 0
    for n in range(order + 1):
        for m in range(highest_m(in_space, n) + 1):
            put(table, middle(in_space, n), m, power * load(packed, (c, 0)), power * load(packed, (c + 1, 0)))
            c += 2
        power *= base


@inner
def _convolve(
    in_space: bool, backward: bool, order: int, a: Array, b: Array, power: Lanes, base: Lanes, out: Array
) -> None:
    """out_j is the sum over k of a_k b_(j + k), or ``backward`` of a_k b_(j - k), times a power."""
    c = 0
    for n in range(order + 1):
        for m in range(highest_m(in_space, n) + 1):
            rr = ii = ri = ir = splat(0.0)
            if not in_space:
                for k in range(n + 1 if backward else order - n + 1):
                    rr, ii, ri, ir = _add_product(a, k, b, n - k if backward else n + k, rr, ii, ri, ir)
            elif backward:
                for k in range(n + 1):
                    for mk in range(max(-k, m - n + k), min(k, m + n - k) + 1):
                        rr, ii, ri, ir = _add_product(
                            a, middle(True, k) + mk, b, middle(True, n - k) + m - mk, rr, ii, ri, ir
                        )
            else:
                for k in range(order - n + 1):
                    shift = middle(True, n + k) + m - middle(True, k)
                    for place in range(k * k, (k + 1) * (k + 1)):
                        rr, ii, ri, ir = _add_product(a, place, b, place + shift, rr, ii, ri, ir)
            store(out, (c, 0), power * (rr - ii))
            store(out, (c + 1, 0), power * (ri + ir))
            c += 2
        power *= base


@inlined
def _add_product(
    a: Array, k: int, b: Array, j: int, rr: Lanes, ii: Lanes, ri: Lanes, ir: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    (ar, ai), (br, bi) = get(a, k), get(b, j)
    return rr + ar * br, ii + ai * bi, ri + ar * bi, ir + ai * br
