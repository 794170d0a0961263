"""Broken estimators, for measuring the verifier. Each changes the squared indicators of a sound one."""

import numpy as np

import axiomatic_abem as abem


def x(mesh):
    return mesh.centroids[:, 0]


# The thresholds were chosen on these.
FIRST = {
    "no weight": ("slit", lambda e, mesh, s: e / mesh.sizes),
    "weight h^0.5": ("slit-hypersingular", lambda e, mesh, s: e / mesh.sizes**0.5),
    "weight h^1.5": ("square", lambda e, mesh, s: e * mesh.sizes**0.5),
    "weight h^2": ("slit-hypersingular", lambda e, mesh, s: e * mesh.sizes),
    "largest size as the weight": ("slit", lambda e, mesh, s: e / mesh.sizes * mesh.sizes.max()),
    "smallest size as the weight": ("slit", lambda e, mesh, s: e / mesh.sizes * mesh.sizes.min()),
    "blind on one side": ("slit", lambda e, mesh, s: np.where(x(mesh) > 0.5, 0, e)),
    "blind to the solution": ("square", lambda e, mesh, s: mesh.sizes),
    "squared twice": ("slit", lambda e, mesh, s: e**2),
    "not squared": ("slit-hypersingular", lambda e, mesh, s: np.sqrt(e)),
    "in reverse order": ("slit", lambda e, mesh, s: e[::-1]),
    "divided by the count": ("slit-hypersingular", lambda e, mesh, s: e / len(mesh)),
    "normalised to sum one": ("square", lambda e, mesh, s: e / e.sum()),
    "spread evenly": ("slit", lambda e, mesh, s: np.full(len(e), e.mean())),
    "a constant added": ("slit", lambda e, mesh, s: e + 1e-6),
    "no weight, on a screen": ("square-screen", lambda e, mesh, s: e / mesh.sizes),
}


def values(solution, power=2):
    rule = abem.Quadrature.gauss(solution.mesh, 4)
    return rule.integrate(abs(solution.values(rule)) ** power)


def residual_norms(solution):
    rule = solution.quadrature()
    return rule.squared_norms(solution.residuals(rule))


# These played no part in choosing the thresholds.
SECOND = {
    "weight h^1.25": ("slit-hypersingular", lambda e, mesh, s: e * mesh.sizes**0.25),
    "mean size as the weight": ("square", lambda e, mesh, s: e / mesh.sizes * mesh.sizes.mean()),
    "times the count": ("slit", lambda e, mesh, s: e * len(mesh)),
    "weighted by the distance to a tip": ("slit", lambda e, mesh, s: e * (1 - x(mesh))),
    "residual in place of its gradient": ("slit", lambda e, mesh, s: mesh.sizes * residual_norms(s)),
    "solution in place of the residual": ("slit-hypersingular", lambda e, mesh, s: values(s)),
    "only the largest indicator": ("square", lambda e, mesh, s: np.where(e == e.max(), e, 0)),
    "small indicators cut off": ("slit", lambda e, mesh, s: np.where(e < 1e-5, 0, e)),
    "rounded to six decimals": ("slit-hypersingular", lambda e, mesh, s: e.round(6)),
    "sorted": ("slit", lambda e, mesh, s: np.sort(e)),
    "shifted by five elements": ("square", lambda e, mesh, s: np.roll(e, 5)),
    "accumulated": ("slit-hypersingular", lambda e, mesh, s: np.cumsum(e)),
    "small elements skipped": ("slit", lambda e, mesh, s: np.where(mesh.sizes < 1e-4, 0, e)),
    "noise that depends on the count": (
        "slit",
        lambda e, mesh, s: e * np.random.default_rng(len(e)).uniform(0.5, 2, len(e)),
    ),
    "integral divided by the length": ("square", lambda e, mesh, s: e / mesh.sizes + e),
    "area as the weight, on a screen": ("square-screen", lambda e, mesh, s: e * mesh.sizes),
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
        return FAULTS[self.fault][1](sound, solution.mesh, solution)
