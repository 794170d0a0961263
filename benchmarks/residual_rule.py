"""The rules for squared residuals on triangles: their errors on fresh samples, or the fit that gives their orbits.

    python benchmarks/residual_rule.py [fit]

A fit takes a few minutes. It has many minima that are about as good, so it need not return the very same digits.
"""

import sys
from itertools import permutations

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.optimize import minimize
from timing import cube

import axiomatic_abem as abem
from axiomatic_abem.estimators.densities import residual_density
from axiomatic_abem.meshes.graded_rules import on_triangle, product_rule

NODES, LOG_RANGES = (16, 10), np.log([3e-5, 4e-3])  # Of the tables, in the depth and along half a side.
FACES = [(0, 1, 2), (0, 1, 3), (1, 2, 3), (0, 2, 3)]
NOISE = 1e-15  # Squared residuals below it vanish but for rounding.


def solutions(mesh, rng, most=40):
    """Of the four problems, on meshes that are refined adaptively or at random."""
    waves, phase = 1.5 * rng.normal(size=3), rng.uniform(0, 6)

    def data(x):
        return np.sin(x @ waves + phase)

    closed = [abem.Dirichlet(data), abem.Neumann(lambda x, n: (x * n) @ [1, 1, -2])]
    others = closed if mesh.is_closed else [abem.Hypersingular(1.0), abem.Hypersingular(data)]
    for problem in [abem.WeaklySingular(1.0), abem.WeaklySingular(data), *others]:
        current = mesh
        while len(current) < most:
            yield (solution := problem.solve(current))
            ranks = -abem.WeightedResidual().squared_indicators(solution)
            order = np.argsort(ranks) if rng.random() < 0.6 else rng.permutation(len(current))
            current = abem.NewestVertexBisection().refine(current, order[: len(current) // 4 + 1]).mesh


def squares(solution, local):
    rule = abem.Quadrature._repeated(solution.mesh, local, np.ones(len(local)))
    return (residual_density(solution, rule).reshape(len(solution.mesh), len(local), -1) ** 2).sum(axis=2)


def means(solution, richness):
    local, weights = product_rule(richness)
    return squares(solution, local) @ weights


def stretched(mesh, rng, most):
    return abem.TriangleMesh(mesh.vertices * most ** -rng.random(3), mesh.triangles)


def tetrahedron(rng, low, high):
    apex = (*rng.uniform(0.25, 0.55, 2), rng.uniform(low, high))
    return abem.TriangleMesh([(0, 0, 0), (1, 0, 0), (0.5, 0.87, 0), apex], FACES)


def errors(rng):
    screen = abem.catalog.load("square-screen").mesh
    kinds = {
        "screens": lambda: stretched(screen, rng, 20),
        "boxes": lambda: stretched(cube(1), rng, 10),
        "tetrahedra": lambda: tetrahedron(rng, 0.2, 1),
        "flat tetrahedra": lambda: tetrahedron(rng, 0.04, 0.2),
    }
    for name, make in kinds.items():
        found = []
        for solution in (one for _ in range(5) for one in solutions(make(), rng, 30)):
            exact = means(solution, 24) * solution.mesh.measures * solution.mesh.sizes
            found += list(abs(abem.WeightedResidual().squared_indicators(solution) - exact) / np.maximum(exact, NOISE))
        print(f"{name}, {len(found)} squared indicators: median {np.median(found):.2%}, worst {max(found):.2%}")


def barycentric(u, v):
    """From the tables' coordinates, which run from -1 to 1."""
    return on_triangle(np.exp(LOG_RANGES[0] * (1 - u) / 2), np.exp(LOG_RANGES[1] * (1 - v) / 2) / 2)


def tables(rng):
    """For many elements, the Chebyshev series of the squared residual's mean over an orbit, relative to its mean."""
    grid = barycentric(*np.meshgrid(*map(chebpts1, NODES), indexing="ij"))
    local = np.stack([grid[..., images[:2]] for images in permutations(range(3))], axis=2).reshape(-1, 2)
    screen, rows = abem.catalog.load("l-screen").mesh, []
    meshes = [stretched(mesh, rng, most) for mesh in (screen, cube(1)) for most in (1, 2)]
    for mesh in [*meshes, tetrahedron(rng, 0.7, 0.9), abem.catalog.load("fichera").mesh]:
        for solution in solutions(mesh, rng, 120):
            exact = means(solution, 10)
            kept = rng.permutation(np.flatnonzero(exact > NOISE))[:30]
            rows += list(squares(solution, local)[kept].reshape(-1, *NODES, 6).mean(axis=3) / exact[kept, None, None])
    first, second = (np.linalg.inv(chebvander(chebpts1(count), count - 1)) for count in NODES)
    return (first @ np.array(rows) @ second.T).reshape(len(rows), -1)


def fit(series, orbits, rng):
    def misfit(x):
        u, v, weights = x.reshape(3, -1)
        rule = (chebvander(u, NODES[0] - 1).T * weights) @ chebvander(v, NODES[1] - 1)
        return 100 * np.mean((series @ rule.ravel() - 1) ** 6) ** (1 / 6)

    def defects_on_quadratics(x):
        u, v, weights = x.reshape(3, -1)
        return [weights.sum() - 1, weights @ (barycentric(u, v) ** 2).sum(axis=1) - 1 / 2]

    bounds, constraint = [(-1, 1)] * 2 * orbits + [(1e-4, 1)] * orbits, {"type": "eq", "fun": defects_on_quadratics}
    starts = (np.append(rng.uniform(0, 1, 2 * orbits), np.full(orbits, 1 / orbits)) for _ in range(12))
    tries = (minimize(misfit, x, method="SLSQP", bounds=bounds, constraints=constraint) for x in starts)
    best = min((one for one in tries if one.success), key=lambda one: one.fun)
    u, v, weights = best.x.reshape(3, -1)
    places = np.exp(LOG_RANGES * (1 - np.column_stack([u, v])) / 2) / [1, 2]
    print(f"{orbits} orbits, with errors of {best.fun:.2f}% in the 6-norm:\n{np.column_stack([places, weights])}")


if __name__ == "__main__":
    if sys.argv[1:] == ["fit"]:
        generator = np.random.default_rng(1)
        samples = tables(generator)
        for count in (4, 5):
            fit(samples, count, generator)
    else:
        errors(np.random.default_rng(2))
