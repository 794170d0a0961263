"""Between the leaves of a cluster tree and what they hold: elements' moments, and local expansions at points."""

from typing import NamedTuple

from ..._util.types import Array
from ...integration.jit.compiler import inlined, kernel
from ...integration.jit.lane_functions import Vector, accumulate, vectors
from ...integration.jit.lanes import WIDTH, Lanes, lane, load, load_down, splat, store, total, widened
from ...integration.jit.scratch import new_doubles
from .harmonics import derivative, get, harmonics, highest_m, middle, put


class Nodes(NamedTuple):
    """The points of one rule on the elements of leaves, eight at a time, about its centre and in units of its radius.

    Each is ``[batch, lane, coordinate or function and then point]``.
    """

    places: Array
    directions: Array  # Of dipoles.
    tested: Array  # The weight times each basis function.


@kernel
def simplex_means(in_space: bool, order: int, corners: Array, out: Array) -> None:
    """``corners[batch, corner, coordinate, lane]`` to the regular harmonics' means, ``out[batch, coefficient, lane]``.

    Let S_k be the simplex of the corners v_0 to v_k. For Q homogeneous of the degree n, the divergence theorem gives

        (n + k) mean of Q over S_k = k (mean of Q over S_(k - 1)) + mean of v_k . grad Q over S_k.
    """
    table = new_doubles(2 * out.shape[1], 2, WIDTH)
    for batch in range(len(corners)):
        harmonics(in_space, True, order, vectors(corners[batch, 0], 0, 0), table)
        for k in range(1, corners.shape[1]):
            corner, c = vectors(corners[batch, k], 0, 0), 0
            for n in range(order + 1):
                share = 1 / (n + k)
                for m in range(highest_m(in_space, n) + 1):
                    (a, b), (da, db) = get(table, middle(in_space, n) + m), derivative(in_space, table, n, m, corner)
                    real, imaginary = share * (k * a + da), share * (k * b + db)
                    put(table, middle(in_space, n), m, real, imaginary)
                    store(out, (batch, c, 0), real)
                    store(out, (batch, c + 1, 0), imaginary)
                    c += 2


@kernel
def element_moments(in_space: bool, dipoles: bool, order: int, nodes: Nodes, batches: Array, out: Array) -> None:
    """Add to ``out[batch, basis function, coefficient, lane]``, for these batches."""
    table, functions = new_doubles(2 * out.shape[2], 2, WIDTH), out.shape[1]
    count = nodes.tested.shape[2] // functions
    for k in range(len(batches)):
        moments, tested = out[batches[k]], nodes.tested[k]
        for q in range(count):
            harmonics(in_space, True, order, _vectors(in_space, nodes.places[k], q), table)
            direction = _vectors(in_space, nodes.directions[k], q)
            for f in range(functions):
                weight, c = load_down(tested, (0, f * count + q)), 0
                for n in range(order + 1):
                    for m in range(highest_m(in_space, n) + 1):
                        a, b = (
                            derivative(in_space, table, n, m, direction)
                            if dipoles
                            else get(table, middle(in_space, n) + m)
                        )
                        accumulate(moments, (f, c, 0), weight * a)
                        accumulate(moments, (f, c + 1, 0), weight * b)
                        c += 2


@inlined
def _vectors(in_space: bool, rows: Array, q: int) -> Vector:
    count = rows.shape[1] // (2 + in_space)
    third = load_down(rows, (0, 2 * count + q)) if in_space else splat(0.0)
    return load_down(rows, (0, q)), load_down(rows, (0, count + q)), third


@kernel
def to_multipoles(moments: Array, leaves: Array, densities: Array, start: int, stop: int, out: Array) -> None:
    """``densities[batch, density, basis function, lane]``"""
    for batch in range(start, stop):
        for d in range(densities.shape[1]):
            for c in range(moments.shape[2]):
                terms = splat(0.0)
                for f in range(moments.shape[1]):
                    terms += widened(load(moments, (batch, f, c, 0))) * load(densities, (batch, d, f, 0))
                out[leaves[batch], d, c] += total(terms)


@kernel
def tested_locals(moments: Array, leaves: Array, weighted: Array, start: int, stop: int, out: Array) -> None:
    """The transpose. ``weighted`` are the local expansions, times what makes a real dot product of their sum."""
    for batch in range(start, stop):
        for d in range(out.shape[1]):
            expansion = weighted[leaves[batch], d]
            for f in range(moments.shape[1]):
                real, imaginary = splat(0.0), splat(0.0)
                for c in range(0, moments.shape[2], 2):
                    real += expansion[c] * widened(load(moments, (batch, f, c, 0)))
                    imaginary += expansion[c + 1] * widened(load(moments, (batch, f, c + 1, 0)))
                store(out, (batch, d, f, 0), real + imaginary)


@kernel
def locals_at(in_space: bool, order: int, weighted: Array, points: Array, out: Array) -> None:
    """Add ``weighted[density, component]``, which are expansions about one leaf, at scaled points."""
    table, at = new_doubles(2 * weighted.shape[2], 2, WIDTH), new_doubles(3, WIDTH)
    for start in range(0, len(points), WIDTH):
        count = min(WIDTH, len(points) - start)
        for k in range(WIDTH):
            for axis in range(3):
                at[axis, k] = points[start + k, axis] if k < count and axis < points.shape[1] else 0.0
        harmonics(in_space, True, order, vectors(at, 0, 0), table)
        for d in range(out.shape[1]):
            for component in range(out.shape[2]):
                values = _summed(in_space, order, weighted[d, component], table)
                for k in range(count):
                    out[start + k, d, component] += lane(values, k)


@inlined
def _summed(in_space: bool, order: int, expansion: Array, table: Array) -> Lanes:
    real, imaginary, c = splat(0.0), splat(0.0), 0
    for n in range(order + 1):
        for m in range(highest_m(in_space, n) + 1):
            a, b = get(table, middle(in_space, n) + m)
            real, imaginary = real + expansion[c] * a, imaginary + expansion[c + 1] * b
            c += 2
    return real + imaginary
