"""A kernel's values at a batch of differences d = x - y.

An integrand comes as real *channels*, such as a real and an imaginary part. For a radial kernel, each is a tabulated
function of r^2, or an odd power of 1 / r, times a product of components of d. Any other kernel is evaluated by NumPy
between two passes: the first records the differences, and the second plays back the values.
"""

from typing import NamedTuple

import numpy as np

from ...._util.types import Array
from ...jit.compiler import allocating, inlined, kernel, outlined
from ...jit.lane_functions import Vector, dot, inverse_root, rotation_less_one, vector, vectors
from ...jit.lanes import WIDTH, Lanes, load, shuffle_of, store
from ...jit.scratch import new_doubles, new_integers
from ...jit.targets import FACTOR_IN_SPACE

BY_TABLE, BY_POWERS, RECORDING, REPLAYING = range(4)
# In space: c / r; c d / r^3; Kelvin's a / r with the upper triangle of b d d^T / r^3; and a spherical wave. Against
# constants they are summed in registers, which is several times faster than a batch.
NO_FORMULA, INVERSE_DISTANCE, INVERSE_GRADIENT, KELVIN, WAVE = range(5)
NORMAL_PART, ONE = 3, 4  # The rows of a batch after those of d: d . n, and ones.
OCTAVES = 2048  # One for each exponent of a double.
BATCH = 512  # Points. They stay in the first cache.

_MANTISSA_BITS = 52
_MANTISSA, _BITS_OF_ONE = 2**_MANTISSA_BITS - 1, 1023 << _MANTISSA_BITS
# These move doubles only within groups of four, or whole groups, which is cheap with registers of any width.
_evens, _odds = shuffle_of([0, 8, 2, 10, 4, 12, 6, 14]), shuffle_of([1, 9, 3, 11, 5, 13, 7, 15])
_first_pairs, _last_pairs = shuffle_of([0, 1, 8, 9, 4, 5, 12, 13]), shuffle_of([2, 3, 10, 11, 6, 7, 14, 15])
_first_halves, _last_halves = shuffle_of([0, 1, 2, 3, 8, 9, 10, 11]), shuffle_of([4, 5, 6, 7, 12, 13, 14, 15])


class Evaluator(NamedTuple):
    """The table splits each octave of r^2 into equal pieces, with a polynomial of degree 7 on (-1/2, 1/2) for each."""

    mode: int
    octaves: Array  # [exponent bits, the first piece or the binary logarithm of the number of pieces]
    coefficients: Array  # [piece, function, power]
    powers: Array  # [function, c or n] for c / r^(2 n + 1).
    formula: int  # Which of the commonest integrands this is, if any.
    wave: tuple[float, float]  # k / (2 pi) and c, for (exp(ikr) - 1 + c) / (4 pi r).
    channels: Array  # [channel, its function or one of three rows of the batch]
    takes_normals: bool
    metric: Array  # The matrix that takes differences to those that the kernel sees.
    tape: Array  # [row of the batch, or channel; point]
    cursor: Array  # Its one entry counts the points so far.


class Batch(NamedTuple):
    """Differences, and the arrays that turn them into values."""

    rays: Array  # [row, point]
    places: Array  # [point]: r^2, and then the place in its piece.
    pieces: Array
    radial: Array  # [function, point]
    values: Array  # [channel, point]


@allocating
def new_batch(evaluator: Evaluator, room: int) -> Batch:
    rays, radial = (
        new_doubles(ONE + 1, room),
        new_doubles(max(evaluator.coefficients.shape[1], len(evaluator.powers)), room),
    )
    for t in range(0, room, WIDTH):
        store(rays, (NORMAL_PART, t), 0.0)
        store(rays, (ONE, t), 1.0)
    return Batch(rays, new_doubles(room), new_integers(room), radial, new_doubles(len(evaluator.channels), room))


@inlined
def in_metric(evaluator: Evaluator, ray: Vector) -> Vector:
    matrix = evaluator.metric
    return dot(ray, vector(matrix, 0, 0)), dot(ray, vector(matrix, 1, 0)), dot(ray, vector(matrix, 2, 0))


@inlined
def wave_at(wave: tuple[float, float], squared: Lanes) -> tuple[Lanes, Lanes]:
    """The real and the imaginary part, from r^2."""
    guess = inverse_root(squared)
    rough = squared * guess
    correction = 0.5 - rough * (0.5 * guess)  # Newton's step for r and 1 / r: a large phase needs all its digits.
    r, inverse = rough + rough * correction, guess + guess * correction
    real, imaginary = rotation_less_one(wave[0] * r)
    return (real + wave[1]) * (FACTOR_IN_SPACE * inverse), imaginary * (FACTOR_IN_SPACE * inverse)


@inlined
def put_ray(batch: Batch, t: int, ray: Vector) -> None:
    store(batch.rays, (0, t), ray[0])
    store(batch.rays, (1, t), ray[1])
    store(batch.rays, (2, t), ray[2])
    store(batch.places, (t,), dot(ray, ray))


@outlined
def evaluate(evaluator: Evaluator, batch: Batch, count: int) -> None:
    """Fill ``batch.values``. The count is a multiple of eight."""
    if evaluator.mode >= RECORDING:
        _by_tape(evaluator, batch, count)
        return
    if evaluator.formula == WAVE:
        for t in range(0, count, WIDTH):
            real, imaginary = wave_at(evaluator.wave, load(batch.places, (t,)))
            store(batch.values, (0, t), real)
            store(batch.values, (1, t), imaginary)
        return
    if evaluator.mode == BY_POWERS:
        _by_powers(evaluator.powers, batch, count)
    else:
        _by_table(evaluator, batch, count)
    channels = evaluator.channels
    for c in range(len(channels)):
        f, i, j, k = channels[c, 0], channels[c, 1], channels[c, 2], channels[c, 3]
        for t in range(0, count, WIDTH):
            factor = load(batch.rays, (i, t)) * load(batch.rays, (j, t)) * load(batch.rays, (k, t))
            store(batch.values, (c, t), factor * load(batch.radial, (f, t)))


@inlined
def _by_powers(powers: Array, batch: Batch, count: int) -> None:
    for t in range(0, count, WIDTH):
        store(batch.places, (t,), inverse_root(load(batch.places, (t,))))
    for f in range(len(powers)):
        factor, squares = powers[f, 0], powers[f, 1]
        for t in range(0, count, WIDTH):
            inverse = load(batch.places, (t,))
            value = factor * inverse if squares < 1 else (factor * inverse) * (inverse * inverse)
            store(batch.radial, (f, t), value if squares < 2 else value * (inverse * inverse))


@inlined
def _by_table(evaluator: Evaluator, batch: Batch, count: int) -> None:
    octaves, places, pieces = evaluator.octaves, batch.places, batch.pieces
    for k in range(count):
        bits = np.float64(places[k]).view(np.int64)
        octave = (bits >> _MANTISSA_BITS) & (OCTAVES - 1)
        leading = octaves[octave, 1] & 63  # These bits of the mantissa number the piece, and the others are the place.
        pieces[k] = octaves[octave, 0] + ((bits & _MANTISSA) >> ((_MANTISSA_BITS - leading) & 63))
        places[k] = np.int64((bits << leading) & _MANTISSA | _BITS_OF_ONE).view(np.float64)
    for t in range(0, count, WIDTH):
        x = load(places, (t,)) - 1.5
        for f in range(len(batch.radial)):
            store(batch.radial, (f, t), _polynomials(evaluator.coefficients, f, pieces, t, x))


@inlined
def _polynomials(coefficients: Array, f: int, pieces: Array, t: int, x: Lanes) -> Lanes:
    """Eight different ones. Each step of Estrin's scheme also merges two vectors, so nothing has to be gathered."""
    first = _four_pieces(coefficients, f, pieces, t, _first_pairs(x, x))
    last = _four_pieces(coefficients, f, pieces, t + 2, _last_pairs(x, x))
    return _first_pairs(first, last) + x * x * _last_pairs(first, last)


@inlined
def _four_pieces(coefficients: Array, f: int, pieces: Array, t: int, x: Lanes) -> Lanes:
    """For the points t, t + 1, t + 4 and t + 5, the a and b of a + b x^2."""
    a, b = load(coefficients, (pieces[t], f, 0)), load(coefficients, (pieces[t + 1], f, 0))
    c, d = load(coefficients, (pieces[t + 4], f, 0)), load(coefficients, (pieces[t + 5], f, 0))
    low = _merged(_first_halves(a, c), _first_halves(b, d), x)
    return low + (x * x) * (x * x) * _merged(_last_halves(a, c), _last_halves(b, d), x)


@inlined
def _merged(a: Lanes, b: Lanes, x: Lanes) -> Lanes:
    return _evens(a, b) + x * _odds(a, b)


@inlined
def _by_tape(evaluator: Evaluator, batch: Batch, count: int) -> None:
    """A tape that is too short only counts."""
    tape, start = evaluator.tape, evaluator.cursor[0]
    evaluator.cursor[0] = start + count
    for t in range(0, count, WIDTH):
        for c in range(len(batch.values)):
            if evaluator.mode == REPLAYING:
                store(batch.values, (c, t), load(tape, (c, start + t)))
            else:
                store(batch.values, (c, t), 0.0)
        for row in range(ONE if evaluator.mode == RECORDING and start + count <= tape.shape[1] else 0):
            store(tape, (row, start + t), load(batch.rays, (row, t)))


@kernel
def between_points(evaluator: Evaluator, targets: Array, sources: Array, out: Array) -> None:
    """``out[channel, target, source]``, for points as ``[coordinate, point]``. The sources fill whole lanes."""
    batch = new_batch(evaluator, BATCH)
    for p in range(targets.shape[1]):
        for start in range(0, sources.shape[1], BATCH):
            count = min(BATCH, sources.shape[1] - start)
            for t in range(0, count, WIDTH):
                y = vectors(sources, 0, start + t)
                put_ray(batch, t, (targets[0, p] - y[0], targets[1, p] - y[1], targets[2, p] - y[2]))
            evaluate(evaluator, batch, count)
            for c in range(len(out)):
                for t in range(0, count, WIDTH):
                    store(out, (c, p, start + t), load(batch.values, (c, t)))
