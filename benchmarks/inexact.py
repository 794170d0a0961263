"""The time that `l-screen` takes to reach the estimate of 30,000 triangles, over theta and the solver's lambda.

    python benchmarks/inexact.py [REPEATS]

No run meets that estimate exactly, so its time is interpolated between its last two steps. The least time counts.
"""

import sys
import time
from itertools import product

import numpy as np
from timing import machine

import axiomatic_abem as abem

ESTIMATE = 0.0557
THETAS, LAMBDAS = (0.3, 0.5, 0.7), (None, 0.01, 0.1, 1.0)


def reached(case, theta, inexact):
    """The seconds, the elements and the error there, and the last step's iterations."""
    start, rows = time.perf_counter(), []
    for step in abem.iterate(*case.setup, abem.Doerfler(theta), tolerance=ESTIMATE, inexact=inexact):
        rows.append((step.estimate, time.perf_counter() - start, len(step.mesh), step.error))
    estimates, *others = np.log(rows[:-3:-1]).T
    return *(np.exp(np.interp(np.log(ESTIMATE), estimates, values)) for values in others), step.iterations


if __name__ == "__main__":
    print(machine())
    screen, settings = abem.catalog.load("l-screen"), list(product(THETAS, LAMBDAS))
    abem.adapt(*screen.setup, max_elements=6000)
    rounds = [[reached(screen, *one) for one in settings] for _ in range(int(sys.argv[1]) if sys.argv[1:] else 2)]
    for (theta, inexact), results in zip(settings, zip(*rounds, strict=True), strict=True):
        seconds, elements, error, iterations = min(results)
        print(
            f"theta {theta}, inexact {inexact}: {seconds:.1f} s, {elements:,.0f} elements, error {error:.4f}, "
            f"{iterations} iterations"
        )
