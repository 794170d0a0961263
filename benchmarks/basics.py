"""Assembly on curves beside a NumPy baseline, start-up times, refinement and hp."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from scipy.spatial.distance import cdist
from timing import best_time, cube, machine, timed

import axiomatic_abem as abem


def command(*arguments, **environment):
    line = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(line, capture_output=True, check=True, env=os.environ | environment))[0]


print(machine())
steps = np.linspace(-1, 1, 4001)
slit = abem.CurveMesh.polyline(np.column_stack([np.sign(steps) * (1 - (1 - abs(steps)) ** 3), 0 * steps]))
ours = best_time(lambda: abem.single_layer(abem.PiecewisePolynomials(slit, 0)))[0]
baseline = best_time(lambda: np.log(cdist(slit.centroids, slit.centroids) + 1))[0]
print(f"V on 4,000 graded segments: {ours:.3f} s, {ours / baseline:.2f} times the baseline's {baseline:.3f} s")

with tempfile.TemporaryDirectory() as empty:
    print(f"run slit, compiling: {command('-m', 'axiomatic_abem', 'run', 'slit', NUMBA_CACHE_DIR=empty):.1f} s")
for code in ("import axiomatic_abem", "from axiomatic_abem import *"):
    print(f"{code}: {min(command('-c', code) for _ in range(3)):.2f} s")
for name in ("slit", "square-screen-hp"):
    abem.adapt(*abem.catalog.load(name).setup, max_elements=60)
print(f"run slit: {command('-m', 'axiomatic_abem', 'run', 'slit'):.1f} s")

mesh = cube(9)
for _ in range(5):
    mesh = mesh.refined_uniformly().mesh
seconds, refined = timed(lambda: abem.NewestVertexBisection().refine(mesh, np.arange(0, len(mesh), 10)))
print(f"bisection of {len(mesh):,} triangles to {len(refined.mesh):,}: {seconds:.2f} s")

case = abem.catalog.load("square-screen-hp")
goal = 0.01 * case.problem.exact_energy**0.5
seconds, step = timed(lambda: next(step for step in abem.iterate(*case.setup, case.marking) if step.error < goal))
print(f"hp: 1% with {step.solution.space.dimension} unknowns on {len(step.mesh)} elements in {seconds:.1f} s")
