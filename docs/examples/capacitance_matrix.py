"""The capacitance matrix of two conductors: C_ij is the charge on i when j has the potential 1 and the other 0."""

from itertools import product
from pathlib import Path

import numpy as np

import axiomatic_abem as abem

CONDUCTORS = ["lower", "upper"]


def capacitances(file: Path, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrix, in units of the permittivity, and the estimates of its errors."""
    mesh, (values, estimates) = abem.read_mesh(file, groups=CONDUCTORS), np.zeros((2, 2, 2))
    for (i, charged), (j, driven) in product(enumerate(CONDUCTORS), repeat=2):
        problem = abem.WeaklySingular({name: float(name == driven) for name in CONDUCTORS})
        setup = (problem, mesh, abem.WeightedResidual(), abem.NewestVertexBisection(3))
        history = abem.adapt(*setup, tolerance=tolerance, inexact=0.1, goal=abem.Charge(charged))
        values[i, j], estimates[i, j] = history.goals[-1], history.goal_estimates[-1]
    return values, estimates


if __name__ == "__main__":
    print(*capacitances(Path(__file__).with_name("two_plates.obj"), tolerance=0.1), sep="\n+-\n")
