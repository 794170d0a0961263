"""Sums over the points of quadrature rules: of test(x) integrand(x - y) trial(y), or of charges at y alone."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import allocating, inlined, outlined
from ...jit.lane_functions import Vector, accumulate, dot, inverse_root, minus, moved, put_monomials, times, vectors
from ...jit.lanes import WIDTH, Lanes, load, splat, store, total
from ...jit.scratch import new_doubles
from .evaluation import (
    INVERSE_DISTANCE,
    KELVIN,
    NO_FORMULA,
    NORMAL_PART,
    WAVE,
    Batch,
    Evaluator,
    evaluate,
    put_ray,
    wave_at,
)

NORMALS = 3  # The rows of the places after the coordinates.


class Nodes(NamedTuple):
    """The points of rules on one side."""

    places: Array  # [coordinate, and then that of the normal; point]
    tested: Array  # [basis function, point]: its value times the weight.


@allocating
def new_nodes(functions: int, room: int) -> Nodes:
    return Nodes(new_doubles(2 * NORMALS, room), new_doubles(functions, room))


@inlined
def put_vector(rows: Array, first: int, t: int, v: Vector) -> None:
    store(rows, (first, t), v[0])
    store(rows, (first + 1, t), v[1])
    store(rows, (first + 2, t), v[2])


@inlined
def node(rows: Array, first: int, p: int) -> Vector:
    return rows[first, p], rows[first + 1, p], rows[first + 2, p]


@inlined
def clear(sums: Array) -> None:
    for c in range(sums.shape[0]):
        for a in range(sums.shape[1]):
            for b in range(sums.shape[2]):
                store(sums, (c, a, b, 0), 0.0)


@inlined
def add_products(
    evaluator: Evaluator, test: Nodes, points: tuple[int, int], trial: Nodes, first: int, width: int, shift: Vector,
    batch: Batch, sums: Array, adds_lanes: bool,
) -> None:  # fmt: skip
    """Add to ``sums[channel, test function, trial function, lane]``, for d = shift + x - y.

    The points x are a range of the test nodes. The ``width`` points y from ``first`` on are taken eight at a time.
    With ``adds_lanes`` those are summed too, and the lanes of the sums hold eight trial functions.
    """
    formula = evaluator.formula if len(test.tested) == len(trial.tested) == 1 else NO_FORMULA
    if formula == INVERSE_DISTANCE:
        of_pairs = _inverse_distances(test, points, trial, first, width, shift)
        accumulate(sums, (0, 0, 0, 0), evaluator.powers[0, 0] * of_pairs)
    elif formula == KELVIN:
        _add_kelvins(evaluator.powers, test, points, trial, first, width, shift, sums)
    elif formula == WAVE:
        _add_waves(evaluator.wave, test, points, trial, first, width, shift, sums)
    else:
        _add_batches(evaluator, test, points, trial, first, width, shift, batch, sums, adds_lanes)


@outlined
def _add_batches(
    evaluator: Evaluator, test: Nodes, points: tuple[int, int], trial: Nodes, first: int, width: int, shift: Vector,
    batch: Batch, sums: Array, adds_lanes: bool,
) -> None:  # fmt: skip
    at_once = batch.rays.shape[1] // width
    for start in range(points[0], points[1], at_once):
        stop = min(start + at_once, points[1])
        for p in range(start, stop):
            x = moved(shift, 1.0, node(test.places, 0, p))
            for q in range(0, width, WIDTH):
                ray = minus(x, vectors(trial.places, 0, first + q))
                put_ray(batch, (p - start) * width + q, ray)
                if evaluator.takes_normals:
                    normal = vectors(trial.places, NORMALS, first + q)
                    store(batch.rays, (NORMAL_PART, (p - start) * width + q), dot(ray, normal))
        evaluate(evaluator, batch, (stop - start) * width)
        for c in range(sums.shape[0]):
            if adds_lanes:
                _add_totals(test, start, stop, trial, first, width, batch, c, sums)
            else:
                _add_by_lane(test, start, stop, trial, first, width, batch, c, sums)


@inlined
def _over_trial(trial: Nodes, b: int, first: int, width: int, values: Array, c: int, place: int) -> Lanes:
    inner = splat(0.0)
    for q in range(0, width, WIDTH):
        inner += load(trial.tested, (b, first + q)) * load(values, (c, place + q))
    return inner


@inlined
def _add_by_lane(
    test: Nodes, start: int, stop: int, trial: Nodes, first: int, width: int, batch: Batch, c: int, sums: Array
) -> None:
    inner = batch.places  # Reused as scratch, since the batch is evaluated.
    for b in range(sums.shape[2]):
        for p in range(stop - start):
            store(inner, (WIDTH * p,), _over_trial(trial, b, first, width, batch.values, c, p * width))
        for a in range(sums.shape[1]):
            outer = load(sums, (c, a, b, 0))
            for p in range(stop - start):
                outer += test.tested[a, start + p] * load(inner, (WIDTH * p,))
            store(sums, (c, a, b, 0), outer)


@inlined
def _add_totals(
    test: Nodes, start: int, stop: int, trial: Nodes, first: int, width: int, batch: Batch, c: int, sums: Array
) -> None:
    inner, count = batch.places, len(trial.tested)
    for p in range(stop - start):
        for b in range(count):
            inner[b] = total(_over_trial(trial, b, first, width, batch.values, c, p * width))
        for group in range(sums.shape[2]):
            totals = load(inner, (WIDTH * group,))
            for a in range(sums.shape[1]):
                accumulate(sums, (c, a, group, 0), test.tested[a, start + p] * totals)


@inlined
def _inverse_distances(
    test: Nodes, points: tuple[int, int], trial: Nodes, first: int, width: int, shift: Vector
) -> Lanes:
    """The sum of test(x) trial(y) / r."""
    lanes = splat(0.0)
    for q in range(first, first + width, WIDTH):
        y, inner = minus(vectors(trial.places, 0, q), shift), splat(0.0)
        for p in range(points[0], points[1]):
            ray = minus(node(test.places, 0, p), y)
            inner += test.tested[0, p] * inverse_root(dot(ray, ray))
        lanes += load(trial.tested, (0, q)) * inner
    return lanes


@inlined
def _add_waves(
    wave: tuple[float, float], test: Nodes, points: tuple[int, int], trial: Nodes, first: int, width: int,
    shift: Vector, sums: Array,
) -> None:  # fmt: skip
    """The sums of test(x) trial(y) times the real part, and times the imaginary one."""
    real = imaginary = splat(0.0)
    for q in range(first, first + width, WIDTH):
        y, weights = minus(vectors(trial.places, 0, q), shift), load(trial.tested, (0, q))
        for p in range(points[0], points[1]):
            ray, weight = minus(node(test.places, 0, p), y), test.tested[0, p] * weights
            a, b = wave_at(wave, dot(ray, ray))
            real, imaginary = real + weight * a, imaginary + weight * b
    accumulate(sums, (0, 0, 0, 0), real)
    accumulate(sums, (1, 0, 0, 0), imaginary)


@inlined
def _add_kelvins(
    powers: Array, test: Nodes, points: tuple[int, int], trial: Nodes, first: int, width: int, shift: Vector,
    sums: Array,
) -> None:  # fmt: skip
    """The sums of test(x) trial(y) times a / r, and times b d_i d_j / r^3 for i <= j."""
    zero = splat(0.0)
    of_identity, first_row, yy, yz, zz = zero, (zero, zero, zero), zero, zero, zero
    for q in range(first, first + width, WIDTH):
        y, weights = minus(vectors(trial.places, 0, q), shift), load(trial.tested, (0, q))
        for p in range(points[0], points[1]):
            ray = minus(node(test.places, 0, p), y)
            inverse = inverse_root(dot(ray, ray))
            weighted = (test.tested[0, p] * weights) * inverse
            scaled = times(weighted * (inverse * inverse), ray)
            of_identity, first_row = of_identity + weighted, moved(first_row, scaled[0], ray)
            yy, yz, zz = yy + scaled[1] * ray[1], yz + scaled[1] * ray[2], zz + scaled[2] * ray[2]
    for c, channel in enumerate((of_identity, first_row[0], first_row[1], first_row[2], yy, yz, zz)):
        accumulate(sums, (c, 0, 0, 0), powers[min(c, 1), 0] * channel)


@outlined
def add_batch(evaluator: Evaluator, batch: Batch, charges: Array, count: int, sums: Array) -> int:
    """Add to ``sums[density, part, channel, lane]``. Return the length of the emptied batch."""
    evaluate(evaluator, batch, count)
    for d in range(sums.shape[0]):
        for part in range(sums.shape[1]):
            for c in range(sums.shape[2]):
                lanes = splat(0.0)
                for t in range(0, count, WIDTH):
                    lanes += load(charges, (d, part, t)) * load(batch.values, (c, t))
                accumulate(sums, (d, part, c, 0), lanes)
    return 0


@inlined
def put_charges(densities: Array, tested: Array, p: int, charges: Array, t: int) -> None:
    """Of ``densities[density, function, part]`` at eight points, into ``charges[density, part, point]``."""
    for d in range(len(densities)):
        for part in range(densities.shape[2]):
            charge = densities[d, 0, part] * load(tested, (0, p))
            for b in range(1, len(tested)):
                charge += densities[d, b, part] * load(tested, (b, p))
            store(charges, (d, part, t), charge)


@inlined
def put_basis(tested: Array, count: int, p: int, weights: Lanes, x: Lanes, y: Lanes, legendre: int) -> None:
    """The weights times ``count`` monomials, or with so many Legendre polynomials a direction, P_i(2 x) P_j(2 y) in row
    i + legendre j."""
    if not legendre:
        put_monomials(tested[:count], p, weights, x, y)
        return
    value, before = weights, splat(0.0)
    for i in range(legendre):
        store(tested, (i, p), value)
        value, before = ((4 * i + 2) / (i + 1)) * x * value - (i / (i + 1)) * before, value
    value, before = 2 * y, splat(1.0)
    for j in range(1, count // legendre):
        for i in range(legendre):
            store(tested, (i + legendre * j, p), value * load(tested, (i, p)))
        value, before = ((4 * j + 2) / (j + 1)) * y * value - (j / (j + 1)) * before, value
