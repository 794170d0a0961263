"""Broken estimators, for measuring the verifier. Each changes the squared indicators of a sound one."""

import numpy as np

import axiomatic_abem as abem


def x(mesh):
    return mesh.centroids[:, 0]


# The thresholds were chosen on these.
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
}


def values(solution, power=2):
    rule = abem.Quadrature.gauss(solution.mesh, 4)
    return rule.integrate(abs(solution.values(rule)) ** power)


def residual_norms(solution):
    rule = solution.quadrature()
    return rule.squared_norms(solution.residuals(rule))


# These played no part in choosing the thresholds.
SECOND = {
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
    "noise that depends on the count": lambda e, mesh, s: (
        e
        * np.random.default_rng(len(e)).uniform(
            0.5,
            2,
            len(e),
        )
    ),
    "integral divided by the length": lambda e, mesh, s: e / mesh.sizes + e,
}
FAULTS = FIRST | SECOND


class Faulty:
    """A fault by its name, or for a number, an error of that size in the exponent of h."""

    def __init__(self, fault):
        self.fault = fault

    def squared_indicators(self, solution):
        sound = abem.WeightedResidual().squared_indicators(solution)
        if isinstance(self.fault, float):
            return sound * solution.mesh.sizes**self.fault
        return FAULTS[self.fault](sound, solution.mesh, solution)
