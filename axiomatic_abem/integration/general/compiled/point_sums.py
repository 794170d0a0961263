"""The fields of charges at points, at other points. Nothing is stored, since a table is nearly as fast as memory."""

from typing import NamedTuple

from ...._util.types import Array
from ...jit.compiler import inlined, inner, kernel
from ...jit.lane_functions import Vector, accumulate, dot, inverse_root, minus, moved, vector, vectors
from ...jit.lanes import WIDTH, load, splat, store, total
from ...jit.scratch import new_doubles
from .evaluation import BATCH, KELVIN, WAVE, Batch, Evaluator, evaluate, in_metric, new_batch, put_ray, wave_at
from .products import put_vector


class Couplings(NamedTuple):
    """Group k of the targets, from ``rows[k]`` on, meets the sources ``columns[column_starts[k]]`` and so on."""

    targets: Array  # [point, anchor and then offset]
    sources: Array
    rows: Array
    column_starts: Array
    columns: Array


class Terms(NamedTuple):
    """Each adds a factor times a channel times one row of the charges to one row of the fields."""

    indices: Array  # [term, the row of the fields or that of the charges or the channel]
    factors: Array


class _Scratch(NamedTuple):
    places: Array  # [coordinate, source]
    charges: Array  # [row, source]
    fields: Array
    batch: Batch


@kernel
def add_sums(
    evaluator: Evaluator, couplings: Couplings, groups: Array, forward: Terms, backward: Terms, charges: Array,
    out: Array,
) -> None:  # fmt: skip
    """``charges[row, point]`` to ``out[row, point]``. The terms ``backward`` act from targets on sources."""
    places, batch = new_doubles(3, BATCH), new_batch(evaluator, BATCH)
    scratch = _Scratch(places, new_doubles(len(charges), BATCH), new_doubles(len(out), BATCH), batch)
    for group in groups:
        first, last = couplings.rows[group], couplings.rows[group + 1]
        stop = couplings.column_starts[group + 1]
        for start in range(couplings.column_starts[group], stop if last > first else 0, BATCH):
            columns = couplings.columns[start : min(start + BATCH, stop)]
            count = _gather(evaluator, couplings, first, columns, charges, scratch)
            for p in range(first, last):
                x = _place(evaluator, couplings.targets, p, couplings.targets, first)
                if evaluator.formula == KELVIN and len(charges) == 3:
                    _add_kelvins(evaluator.powers, x, p, count, forward, backward, charges, out, scratch)
                elif evaluator.formula == WAVE and len(charges) == 2:
                    _add_waves(evaluator.wave, x, p, count, forward, backward, charges, out, scratch)
                else:
                    _add_target(evaluator, x, p, count, forward, backward, charges, out, scratch)
            for row in range(len(out) if len(backward.factors) else 0):
                for k in range(len(columns)):
                    out[row, columns[k]] += scratch.fields[row, k]


@inlined
def _place(evaluator: Evaluator, points: Array, p: int, origins: Array, origin: int) -> Vector:
    anchors = minus(vector(points, p, 0), vector(origins, origin, 0))
    return in_metric(evaluator, minus(anchors, minus(vector(origins, origin, 3), vector(points, p, 3))))


@inner
def _gather(
    evaluator: Evaluator, couplings: Couplings, origin: int, columns: Array, charges: Array, scratch: _Scratch
) -> int:
    """The last source is repeated without a charge, up to whole lanes. Return their number."""
    count = -(-len(columns) // WIDTH) * WIDTH
    for k in range(count):
        column = columns[min(k, len(columns) - 1)]
        y = _place(evaluator, couplings.sources, column, couplings.targets, origin)
        scratch.places[0, k], scratch.places[1, k], scratch.places[2, k] = y
        for row in range(len(charges)):
            scratch.charges[row, k] = charges[row, column] if k < len(columns) else 0.0
    for row in range(len(scratch.fields)):
        for t in range(0, count, WIDTH):
            store(scratch.fields, (row, t), 0.0)
    return count


@inner
def _add_target(
    evaluator: Evaluator, x: Vector, p: int, count: int, forward: Terms, backward: Terms, charges: Array, out: Array,
    scratch: _Scratch,
) -> None:  # fmt: skip
    values = scratch.batch.values
    for t in range(0, count, WIDTH):
        y = vectors(scratch.places, 0, t)
        put_ray(scratch.batch, t, (x[0] - y[0], x[1] - y[1], x[2] - y[2]))
    evaluate(evaluator, scratch.batch, count)
    for n in range(len(forward.factors)):
        row, channel, sums = forward.indices[n, 1], forward.indices[n, 2], splat(0.0)
        for t in range(0, count, WIDTH):
            sums += load(values, (channel, t)) * load(scratch.charges, (row, t))
        out[forward.indices[n, 0], p] += forward.factors[n] * total(sums)
    for n in range(len(backward.factors)):
        row, channel = backward.indices[n, 0], backward.indices[n, 2]
        charge = backward.factors[n] * charges[backward.indices[n, 1], p]
        for t in range(0, count, WIDTH):
            accumulate(scratch.fields, (row, t), charge * load(values, (channel, t)))


@inner
def _add_kelvins(
    powers: Array, x: Vector, p: int, count: int, forward: Terms, backward: Terms, charges: Array, out: Array,
    scratch: _Scratch,
) -> None:  # fmt: skip
    """A force f gives a f / r + b (d . f) d / r^3, whichever way it acts."""
    own = (charges[0, p], charges[1, p], charges[2, p]) if len(backward.factors) else (0.0, 0.0, 0.0)
    field = splat(0.0), splat(0.0), splat(0.0)
    for t in range(0, count, WIDTH):
        ray, forces = minus(x, vectors(scratch.places, 0, t)), vectors(scratch.charges, 0, t)
        inverse = inverse_root(dot(ray, ray))
        of_force, of_ray = powers[0, 0] * inverse, (powers[1, 0] * inverse) * (inverse * inverse)
        field = moved(moved(field, of_force, forces), of_ray * dot(ray, forces), ray)
        back = moved(moved(vectors(scratch.fields, 0, t), of_force, own), of_ray * dot(ray, own), ray)
        put_vector(scratch.fields, 0, t, back)
    for axis in range(3 if len(forward.factors) else 0):
        out[axis, p] += total(field[axis])


@inner
def _add_waves(
    wave: tuple[float, float], x: Vector, p: int, count: int, forward: Terms, backward: Terms, charges: Array,
    out: Array, scratch: _Scratch,
) -> None:  # fmt: skip
    """The two rows are the real and the imaginary part of one density."""
    own = (charges[0, p], charges[1, p]) if len(backward.factors) else (0.0, 0.0)
    real = imaginary = splat(0.0)
    for t in range(0, count, WIDTH):
        ray = minus(x, vectors(scratch.places, 0, t))
        (a, b), c, d = wave_at(wave, dot(ray, ray)), load(scratch.charges, (0, t)), load(scratch.charges, (1, t))
        real, imaginary = real + (a * c - b * d), imaginary + (a * d + b * c)
        store(scratch.fields, (0, t), load(scratch.fields, (0, t)) + a * own[0] - b * own[1])
        store(scratch.fields, (1, t), load(scratch.fields, (1, t)) + a * own[1] + b * own[0])
    if len(forward.factors):
        out[0, p] += total(real)
        out[1, p] += total(imaginary)
