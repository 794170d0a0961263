"""The time to the unit cube's capacity, beside NGSolve, with two threads each.

    python benchmarks/capacity.py

Each library tries a list of discretisations, and the fastest that reaches a relative error counts. Ours are constants
on algebraically graded rectangles. NGSolve's have high degrees on geometrically graded ones, with more quadrature.
"""

from itertools import product

import ngsolve
import numpy as np
from netgen import meshing
from ngsolve.bem import LaplaceSL
from timing import machine, timed

import axiomatic_abem as abem

ENERGY = 4 * np.pi * 0.66067815409957  # Helsing and Perfekt (2013).
ERRORS = (1e-4, 1e-6)
PATIENCE = 5  # Seconds. After a longer solve of NGSolve, no finer one of that series is tried.


def rectangles(nodes):
    """The corners of each, in order around it, on the six faces of the cube from -1/2 to 1/2."""
    sides = np.column_stack([nodes[:-1], nodes[1:]])
    face = np.array([[(a, c, 0), (b, c, 0), (b, d, 0), (a, d, 0)] for a, b in sides for c, d in sides])
    return np.vstack([np.roll(face + np.array([0, 0, z]), axis, 2) for axis in range(3) for z in (-0.5, 0.5)])


def ours(power, count):
    steps = np.linspace(-1, 1, count + 1)
    corners = rectangles(np.sign(steps) * (1 - (1 - abs(steps)) ** power) / 2)
    return abem.WeaklySingular(1.0).solve(abem.RectangleMesh(corners[:, 0], corners[:, 2])).energy


def theirs(degree, ratio, bonus, layers):
    half = 0.5 - ratio ** np.arange(1, layers + 1)
    corners = rectangles(np.concatenate([[-0.5], -half[::-1], half, [0.5]]))
    points, cells = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    surface = meshing.Mesh(dim=3)
    surface.AddPoints(points)
    surface.Add(meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    surface.AddElements(dim=2, index=1, data=cells.reshape(-1, 4).astype(np.int32), base=0)
    space = ngsolve.SurfaceL2(ngsolve.Mesh(surface), order=degree, dual_mapping=True)
    (u, v), ds = space.TnT(), ngsolve.ds(bonus_intorder=bonus)
    with ngsolve.TaskManager():
        load = ngsolve.LinearForm(1 * v * ds).Assemble().vec.FV().NumPy()
        matrix = (LaplaceSL(u * ds, use_fmm=False) * v * ds).mat.ToDense().NumPy()
    return load @ np.linalg.solve(matrix, load)


def results(solve, series, sizes, patience=np.inf):
    """The time, the error and the arguments of each solve."""
    solve(*series[0], sizes[0])
    for arguments in series:
        errors = []
        for size in sizes:
            seconds, energy = timed(lambda: solve(*arguments, size))  # noqa: B023
            errors.append(abs(energy / ENERGY - 1))
            print(f"  {solve.__name__}{(*arguments, size)}: {errors[-1]:.1e} in {seconds:.2f} s", flush=True)
            yield seconds, errors[-1], (*arguments, size)
            if errors[-1] < min(ERRORS) or errors[-1] > min(errors) or seconds > patience:
                break


if __name__ == "__main__":
    print(machine())
    ngsolve.SetNumThreads(2)
    found = {
        "here": list(results(ours, [(3.5,), (4,)], (8, 10, 12, 14, 40, 48, 56))),
        "NGSolve": list(
            results(theirs, [*product((2, 3, 4), (0.05, 0.1, 0.25), (4,)), (2, 0.1, 10)], range(1, 6), PATIENCE)
        ),
    }
    for error, (name, rows) in product(ERRORS, found.items()):
        if reached := [row for row in rows if row[1] <= error]:
            print(f"{error:.0e}, {name}: {min(reached)[0]:.2f} s, with {min(reached)[2]}")
        else:
            print(f"{error:.0e}, {name}: not reached; the least error is {min(row[1] for row in rows):.1e}")
