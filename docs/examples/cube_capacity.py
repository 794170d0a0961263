"""The capacity of the unit cube, 0.66067815, on rectangles that stretch along its edges."""

import math

import axiomatic_abem as abem

case = abem.catalog.load("cube-rectangles")
history = abem.adapt(*case.setup, max_elements=1300)

# The estimator has solved on the uniformly refined mesh too. Galerkin energies are lower bounds.
capacity = history.solution.fine.energy / (4 * math.pi)
print(f"{capacity:.8f} on {len(history.solution.fine.mesh)} rectangles")
