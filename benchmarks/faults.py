"""Broken estimators, for measuring the verifier. Each changes the squared indicators of a sound one."""

import numpy as np

import axiomatic_abem as abem


def counts(mesh):
    return np.asarray(mesh.adjacency.sum(axis=1)).ravel()


def x(mesh):
    return mesh.centroids[:, 0]


# Written before the thresholds were fixed, and used to fix them.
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


class Faulty:
    def __init__(self, name):
        self.name = name

    def squared_indicators(self, solution):
        sound = abem.WeightedResidual().squared_indicators(solution)
        if isinstance(self.name, float):
            return sound * solution.mesh.sizes**self.name
        return FAULTS[self.name][1](sound, solution.mesh, solution)


FAULTS = FIRST
