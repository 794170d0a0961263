"""Entries between a triangle and eight distant ones, whose rows of the table are columns of a tile."""

from .._types import Array
from .compiler import inlined
from .lane_functions import Vector, accumulate, dot, inverse_root, minus, moved, vector, vectors
from .lanes import Lanes, load, splat, store
from .triangle_integrals import AXES, COVARIANCE, NORMAL, SKEWNESS, TRACES, Rules


@inlined
def mean_by_expansion(table: Array, i: int, tile: Array, t: int, centres: Vector, inverse: Lanes) -> Lanes:
    """The mean of 1 / r, to the fourth order in size over distance.

    A triangle's fourth moments are 4/5 of those of a Gaussian with its covariance.
    """
    e = (centres[0] * inverse, centres[1] * inverse, centres[2] * inverse)
    diagonal_i, mixed_i = vector(table, i, COVARIANCE), vector(table, i, COVARIANCE + 3)
    diagonal_j, mixed_j = vectors(tile, COVARIANCE, t), vectors(tile, COVARIANCE + 3, t)
    a, b = _symmetric_times(diagonal_i, mixed_i, e), _symmetric_times(diagonal_j, mixed_j, e)
    along_i, along_j, trace_i, trace_j = dot(a, e), dot(b, e), table[i, TRACES], load(tile, (TRACES, t))
    second = 1.5 * (along_i + along_j) - 0.5 * (trace_i + trace_j)

    cubes = _third_moment(e, vector(table, i, AXES), vector(table, i, AXES + 3))
    cubes -= _third_moment(e, vectors(tile, AXES, t), vectors(tile, AXES + 3, t))
    third = 1.5 * dot(e, minus(vector(table, i, SKEWNESS), vectors(tile, SKEWNESS, t))) - 2.5 * cubes

    own = along_i * (10.5 * along_i - 3 * trace_i) + along_j * (10.5 * along_j - 3 * trace_j)
    own += table[i, TRACES + 1] + load(tile, (TRACES + 1, t)) - 6 * (dot(a, a) + dot(b, b))
    shared = along_i * (26.25 * along_j - 3.75 * trace_j) + trace_i * (0.75 * trace_j - 3.75 * along_j)
    shared += 1.5 * dot(diagonal_i, diagonal_j) + 3 * dot(mixed_i, mixed_j) - 15 * dot(a, b)
    return inverse * (1 + inverse * inverse * (second + inverse * (third + inverse * (own + shared))))


@inlined
def _symmetric_times(diagonal: Vector, mixed: Vector, e: Vector) -> Vector:
    (xx, yy, zz), (yz, zx, xy) = diagonal, mixed
    return dot((xx, xy, zx), e), dot((xy, yy, yz), e), dot((zx, yz, zz), e)


@inlined
def _third_moment(e: Vector, first: Vector, second: Vector) -> Lanes:
    p, q = dot(e, first), dot(e, second)
    return (p + q) * (p - 2 * q) * (2 * p - q) * (1 / 270)


@inlined
def means_by_gauss(
    rules: Rules, double: bool, rule_i: int, rule_j: int, own: Array, tile: Array, t: int, centres: Vector,
    tests: int, trials: int, work: Array, means: Array,
) -> None:  # fmt: skip
    """``own[rule_i]`` holds the test triangle's points, from its centroid."""
    points, count, ours = rules.points, rules.counts[rule_i], own[rule_i]
    first, second, normal = vectors(tile, AXES, t), vectors(tile, AXES + 3, t), vectors(tile, NORMAL, t)
    for a in range(tests):
        for b in range(trials):
            store(means, (a, b, 0), 0.0)
    if double:
        for p in range(count):
            store(work, (1, p, 0), dot(normal, centres) + dot(normal, vector(ours, p, 0)))
    for q in range(rules.counts[rule_j]):
        source = moved(moved(centres, -points[rule_j, q, 0], first), -points[rule_j, q, 1], second)
        tested = splat(0.0)
        for p in range(count):
            ray = (source[0] + ours[p, 0], source[1] + ours[p, 1], source[2] + ours[p, 2])
            value = inverse_root(dot(ray, ray))
            if double:
                value = (value * value) * (value * load(work, (1, p, 0)))
            tested += points[rule_i, p, 2] * value
            if tests > 1:
                store(work, (0, p, 0), value)
        for a in range(tests):
            if a:
                tested = splat(0.0)
                for p in range(count):
                    tested += points[rule_i, p, 2 + a] * load(work, (0, p, 0))
            for b in range(trials):
                accumulate(means, (a, b, 0), tested * points[rule_j, q, 2 + b])
