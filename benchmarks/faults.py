"""Broken estimators, for measuring the verifier. Each changes the squared indicators of a sound one."""

import numpy as np
from attrs import evolve

import axiomatic_abem as abem


def x(mesh):
    return mesh.centroids[:, 0]


def values(solution, power=2):
    rule = abem.Quadrature.gauss(solution.mesh, 4)
    return rule.integrate(abs(solution.values(rule)) ** power)


def residual_norms(solution):
    rule = solution.quadrature()
    return rule.squared_norms(solution.residuals(rule))


# The rules were chosen with these in view.
FIRST = {
    "no weight": lambda e, mesh, s: e / mesh.sizes,
    "weight h^0.5": lambda e, mesh, s: e / mesh.sizes**0.5,
    "weight h^1.5": lambda e, mesh, s: e * mesh.sizes**0.5,
    "weight h^2": lambda e, mesh, s: e * mesh.sizes,
    "largest size as the weight": lambda e, mesh, s: e / mesh.sizes * mesh.sizes.max(),
    "smallest size as the weight": lambda e, mesh, s: e / mesh.sizes * mesh.sizes.min(),
    "blind on one side": lambda e, mesh, s: np.where(x(mesh) > 0.5, 0, e),
    "blind to the solution": lambda e, mesh, s: mesh.sizes,
    "squared twice": lambda e, mesh, s: e**2,
    "not squared": lambda e, mesh, s: np.sqrt(e),
    "in reverse order": lambda e, mesh, s: e[::-1],
    "divided by the count": lambda e, mesh, s: e / len(mesh),
    "normalised to sum one": lambda e, mesh, s: e / e.sum(),
    "spread evenly": lambda e, mesh, s: np.full(len(e), e.mean()),
    "a constant added": lambda e, mesh, s: e + 1e-6,
    "weight h^1.25": lambda e, mesh, s: e * mesh.sizes**0.25,
    "mean size as the weight": lambda e, mesh, s: e / mesh.sizes * mesh.sizes.mean(),
    "times the count": lambda e, mesh, s: e * len(mesh),
    "weighted by the distance to a tip": lambda e, mesh, s: e * (1 - x(mesh)),
    "residual in place of its gradient": lambda e, mesh, s: mesh.sizes * residual_norms(s),
    "solution in place of the residual": lambda e, mesh, s: values(s),
    "only the largest indicator": lambda e, mesh, s: np.where(e == e.max(), e, 0),
    "small indicators cut off": lambda e, mesh, s: np.where(e < 1e-5, 0, e),
    "rounded to six decimals": lambda e, mesh, s: e.round(6),
    "sorted": lambda e, mesh, s: np.sort(e),
    "shifted by five elements": lambda e, mesh, s: np.roll(e, 5),
    "accumulated": lambda e, mesh, s: np.cumsum(e),
    "small elements skipped": lambda e, mesh, s: np.where(mesh.sizes < 1e-4, 0, e),
    "noise that depends on the count": lambda e, mesh, s: e * np.random.default_rng(len(e)).uniform(0.5, 2, len(e)),
    "integral divided by the length": lambda e, mesh, s: e / mesh.sizes + e,
}


def density(solution, rule):
    is_v = solution.problem.order < 0
    return solution.residual_gradients(rule) if is_v else solution.residuals(rule)[:, None]


def by_its_mean(solution):
    rule = solution.quadrature()
    return solution.mesh.sizes * rule.squared_norms(rule.project(density(solution, rule), 0))


def at_the_centroid(solution):
    rule = abem.Quadrature.gauss(solution.mesh, 0)
    return solution.mesh.sizes * rule.squared_norms(density(solution, rule))


def without_the_solution(solution):
    return abem.WeightedResidual().squared_indicators(evolve(solution, coefficients=0 * solution.coefficients))


def over_patches(mesh, values, reduce):
    return reduce.reduceat(values[mesh.adjacency.indices], mesh.adjacency.indptr[:-1])


def logarithm(mesh):
    return np.log(10 / mesh.sizes)


def ranks(values):
    return np.argsort(np.argsort(values))


# These were held out at first. Two of them led to the probes far from the refinement and at the last element.
SECOND = {
    "weight h^0.9": lambda e, mesh, s: e / mesh.sizes**0.1,
    "weight h^1.03": lambda e, mesh, s: e * mesh.sizes**0.03,
    "times a logarithm": lambda e, mesh, s: e * logarithm(mesh),
    "over a logarithm": lambda e, mesh, s: e / logarithm(mesh),
    "weight bounded from below": lambda e, mesh, s: e / mesh.sizes * np.maximum(mesh.sizes, 1e-3),
    "weight bounded from above": lambda e, mesh, s: e / mesh.sizes * np.minimum(mesh.sizes, 0.1),
    "weight rounded to a power of four": lambda e, mesh, s: (
        e / mesh.sizes * 4 ** np.ceil(np.log2(mesh.sizes) / 2 + 0.1)
    ),
    "weight of the largest neighbour": lambda e, mesh, s: e / mesh.sizes * over_patches(mesh, mesh.sizes, np.maximum),
    "weight of the smallest neighbour": lambda e, mesh, s: e / mesh.sizes * over_patches(mesh, mesh.sizes, np.minimum),
    "distance to a corner as the weight": lambda e, mesh, s: (
        e / mesh.sizes * np.linalg.norm(mesh.centroids - mesh.vertices[0], axis=1)
    ),
    "summed over patches": lambda e, mesh, s: over_patches(mesh, e, np.add),
    "largest of the patch": lambda e, mesh, s: over_patches(mesh, e, np.maximum),
    "every second element dropped": lambda e, mesh, s: e * (np.arange(len(e)) % 2),
    "last element dropped": lambda e, mesh, s: np.append(e[:-1], 0),
    "weighted by the element's number": lambda e, mesh, s: e * np.linspace(1, 1.1, len(e)),
    "weighted by the rank": lambda e, mesh, s: e * (1 + ranks(e) / len(e)),
    "doubled on the finest elements": lambda e, mesh, s: e * (1 + (mesh.sizes < 1.01 * mesh.sizes.min())),
    "blind at corners": lambda e, mesh, s: e * (mesh.features != 0),
    "blind away from corners": lambda e, mesh, s: e * (mesh.features == 0),
    "relative to the energy": lambda e, mesh, s: e / (s.energy or 1),
    "times the estimate": lambda e, mesh, s: e * e.sum() ** 0.5,
    "clipped at one": lambda e, mesh, s: np.minimum(e, 1),
    "in half precision": lambda e, mesh, s: np.minimum(e, 6e4).astype(np.float16),
    "a hundredth of the mean added": lambda e, mesh, s: e + e.mean() / 100,
    "the median taken off": lambda e, mesh, s: np.maximum(e - np.median(e), 0),
    "a small power of the smallest size": lambda e, mesh, s: e * mesh.sizes.min() ** 0.02,
    "in the order of their sizes": lambda e, mesh, s: e[np.argsort(mesh.sizes, kind="stable")],
    "residual by its mean": lambda e, mesh, s: by_its_mean(s),
    "residual at the centroid": lambda e, mesh, s: at_the_centroid(s),
    "data in place of the residual": lambda e, mesh, s: without_the_solution(s),
}


def with_shifted_coefficients(solution):
    return abem.WeightedResidual().squared_indicators(solution.with_coefficients(np.roll(solution.coefficients, 1)))


def scaled_solution(solution, factor):
    return abem.WeightedResidual().squared_indicators(solution.with_coefficients(factor * solution.coefficients))


def with_power(solution, power):
    rule = solution.quadrature()
    return solution.mesh.sizes * rule.integrate(np.linalg.norm(density(solution, rule), axis=1) ** power)


def without_weights(solution):
    rule = solution.quadrature()
    return solution.mesh.sizes * np.bincount(rule.elements, (density(solution, rule) ** 2).sum(axis=1))


def signed_mean(solution):
    rule = solution.quadrature()
    return solution.mesh.sizes * abs(rule.integrate(density(solution, rule).sum(axis=1)))


def neighbours(mesh):
    return np.diff(mesh.adjacency.indptr)


# These were written after the rules were fixed.
THIRD = {
    "weight h^0.97": lambda e, mesh, s: e / mesh.sizes**0.03,
    "weight h^1.04": lambda e, mesh, s: e * mesh.sizes**0.04,
    "weight h^1.1, damped on large elements": lambda e, mesh, s: e * mesh.sizes**0.1 / (1 + mesh.sizes**0.2) ** 10,
    "median size as the weight": lambda e, mesh, s: e / mesh.sizes * np.median(mesh.sizes),
    "the first element's size as the weight": lambda e, mesh, s: e / mesh.sizes * mesh.sizes[0],
    "weights in reverse order": lambda e, mesh, s: e / mesh.sizes * mesh.sizes[::-1],
    "weight h plus a constant": lambda e, mesh, s: e / mesh.sizes * (mesh.sizes + 0.01),
    "weight h less a constant": lambda e, mesh, s: e / mesh.sizes * np.maximum(mesh.sizes - 0.01, 0),
    "weight from the number of elements": lambda e, mesh, s: e / mesh.sizes / len(mesh) ** (1 / (mesh.dimension - 1)),
    "weight of a patch's mean size": lambda e, mesh, s: (
        e / mesh.sizes * over_patches(mesh, mesh.sizes, np.add) / neighbours(mesh)
    ),
    "weight that alternates with the generation": lambda e, mesh, s: e * 5.0 ** (mesh.generations // 2 % 2),
    "divided by the generation": lambda e, mesh, s: e / (1 + mesh.generations) ** 3,
    "first element dropped": lambda e, mesh, s: np.append(0, e[1:]),
    "first two swapped": lambda e, mesh, s: np.append(e[1::-1], e[2:]),
    "pairs swapped": lambda e, mesh, s: e[np.minimum(np.arange(len(e)) ^ 1, len(e) - 1)],
    "differences of successive indicators": lambda e, mesh, s: abs(np.diff(e, prepend=0)),
    "averaged over patches": lambda e, mesh, s: over_patches(mesh, e, np.add) / neighbours(mesh),
    "least of the patch": lambda e, mesh, s: over_patches(mesh, e, np.minimum),
    "the largest indicator dropped": lambda e, mesh, s: np.where(e == e.max(), 0, e),
    "relative to the largest": lambda e, mesh, s: e / (e.max() or 1),
    "logarithm of one plus": lambda e, mesh, s: np.log1p(e),
    "cast to integers": lambda e, mesh, s: np.floor(1e4 * e),
    "a share of the energy added": lambda e, mesh, s: e + 1e-4 * s.energy / len(e),
    "the solution's norm added": lambda e, mesh, s: e + values(s),
    "coefficients off by one": lambda e, mesh, s: with_shifted_coefficients(s),
    "the solution twice": lambda e, mesh, s: scaled_solution(s, 2),
    "the wrong sign of the solution": lambda e, mesh, s: scaled_solution(s, -1),
    "residual to the first power": lambda e, mesh, s: with_power(s, 1),
    "quadrature without weights": lambda e, mesh, s: without_weights(s),
    "residual's mean in place of its square": lambda e, mesh, s: signed_mean(s),
}
FAULTS = FIRST | SECOND | THIRD


class Faulty:
    """A fault by its name, or for a number, an error of that size in the exponent of h."""

    def __init__(self, fault):
        self.fault = fault

    def squared_indicators(self, solution):
        sound = abem.WeightedResidual().squared_indicators(solution)
        if isinstance(self.fault, float):
            return sound * solution.mesh.sizes**self.fault
        return FAULTS[self.fault](sound, solution.mesh, solution)
