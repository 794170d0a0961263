"""Entries between a triangle and eight distant ones by Gauss rules. Their data are columns of a tile."""

from ..._types import Array
from ..compiler import inlined
from ..lane_functions import Vector, accumulate, dot, inverse_root, moved, vector, vectors
from ..lanes import load, splat, store
from .integrals import AXES, NORMAL, Rules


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
