"""Random setups whose axioms are proven: geometries, data, degrees, refinements and scalings."""

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings
from scipy.stats import special_ortho_group

import axiomatic_abem as abem
from axiomatic_abem import testing

V, W, D, N = abem.WeaklySingular, abem.Hypersingular, abem.Dirichlet, abem.Neumann
KINDS = [(V, abem.WeightedResidual), (W, abem.WeightedResidual), (D, abem.WeightedResidual)]
KINDS += [(N, abem.WeightedResidual), (V, abem.HH2), (W, abem.HH2)]
HIGHEST = {2: 3, 3: 1}  # Degrees above the lowest.


class Scaled:
    def __init__(self, estimator, factor):
        self.estimator, self.factor = estimator, factor

    def contract_for(self, problem, mesh):
        return self.estimator.contract_for(problem, mesh)

    def squared_indicators(self, solution):
        return self.factor * self.estimator.squared_indicators(solution)


def drawn(strategy, rng):
    """One of twenty examples, since Hypothesis starts with the simplest."""
    found = []
    options = {"database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
    collect = given(strategy)(lambda example: found.append(example))
    seed(int(rng.integers(2**32)))(settings(max_examples=20, phases=[Phase.generate], **options)(collect))()
    return found[rng.integers(len(found))]


def moved(mesh, rng):
    """Off the grid: sheared a little, turned and shifted."""
    d = mesh.dimension
    matrix = special_ortho_group.rvs(d, random_state=rng) @ (np.eye(d) + rng.uniform(-0.15, 0.15, (d, d)))
    return type(mesh)(mesh.vertices @ matrix + rng.uniform(-1, 1, d), mesh.corners)


def proven_setup(dimension, number):
    rng, (kind, estimator) = np.random.default_rng(number), KINDS[number % len(KINDS)]
    geometries = testing.curves if dimension == 2 else testing.surfaces
    mesh = drawn(geometries(closed={V: None, W: False}.get(kind, True)), rng)
    problem = kind(
        drawn(testing.data(dimension, flux=kind is N), rng),
        int(rng.integers(HIGHEST[dimension] + 1)) + (kind.order > 0),
    )
    refinement = abem.Bisection() if dimension == 2 else abem.NewestVertexBisection(int(rng.choice([1, 3])))
    scaled = Scaled(estimator(), 10.0 ** rng.integers(-20, 21))
    return problem, moved(mesh, rng) if rng.random() < 0.5 else mesh, scaled, refinement
