"""Dense operators beside bempp-cl on OpenCL, on the unit cube with two threads each.

    python benchmarks/peers.py [bempp] [helmholtz]

It needs the extra `benchmark` and an OpenCL driver, such as Debian's pocl-opencl-icd. Errors are those of energies,
against this library's with all quadrature tolerances tightened.
"""

import os
import sys
from contextlib import contextmanager
from unittest.mock import patch

for variable in ("NUMBA_NUM_THREADS", "POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT", "OMP_NUM_THREADS"):
    os.environ[variable] = "2"

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from timing import best_time, cube, machine

import axiomatic_abem as abem
from axiomatic_abem.integration.general import rules
from axiomatic_abem.integration.triangles import tables as triangles


@contextmanager
def tight_quadrature():
    def use(far, near, reach):
        triangles._FAR_DECAY, triangles._NEAR_DECAY, triangles._EXPANSION_REACH = far, near, reach
        triangles.rules_for.cache_clear()
        for cached in (triangles.lines_for, rules.distant_rules, rules.close_rules):
            cached.cache_clear()

    usual = triangles._FAR_DECAY, triangles._NEAR_DECAY, triangles._EXPANSION_REACH
    use(20.0, 20.0, {False: 20.0, True: 30.0})
    with patch.dict(rules.LOG_ACCURACY, {3: 22.0}):
        yield
    use(*usual)


def dense():
    import bempp_cl.api as bempp

    mesh = cube(26)
    constants, linears = abem.PiecewisePolynomials(mesh, 0), abem.ContinuousPolynomials(mesh, 1)
    grid, laplace = bempp.Grid(mesh.vertices.T, mesh.triangles.T), bempp.operators.boundary.laplace
    p0, p1 = bempp.function_space(grid, "DP", 0), bempp.function_space(grid, "P", 1)
    x, y, z = mesh.vertices.T
    trace = x * y + z**2 - x**2

    def inverse_energy(matrix, load):
        return load @ cho_solve(cho_factor(matrix), load)

    with tight_quadrature():
        factor = cho_factor(abem.single_layer(constants))

    def dirichlet_energy(double):
        load = double @ trace + mesh.measures * trace[mesh.triangles].mean(axis=1) / 2
        return load @ cho_solve(factor, load)

    operators = {
        "V": (
            lambda: abem.single_layer(constants),
            lambda: laplace.single_layer(p0, p0, p0, device_interface="opencl"),
            lambda v: inverse_energy(v, mesh.measures),
        ),
        "K": (
            lambda: abem.double_layer(linears, constants),
            lambda: laplace.double_layer(p1, p0, p0, device_interface="opencl"),
            dirichlet_energy,
        ),
        "W": (
            lambda: abem.hypersingular(linears),
            lambda: laplace.hypersingular(p1, p1, p1, device_interface="opencl"),
            lambda w: trace @ w @ trace,
        ),
    }
    for name, ways in operators.items():
        beside_bempp(name, *ways)


def helmholtz(k=5.0):
    import bempp_cl.api as bempp

    mesh = cube(26)
    p0 = bempp.function_space(bempp.Grid(mesh.vertices.T, mesh.triangles.T), "DP", 0)
    beside_bempp(
        f"V with k = {k:g}",
        lambda: abem.toolkit.single_layer_form(abem.PiecewisePolynomials(mesh, 0), wavenumber=k).dense(),
        lambda: bempp.operators.boundary.helmholtz.single_layer(p0, p0, p0, k, device_interface="opencl"),
        lambda v: mesh.measures @ np.linalg.solve(v, mesh.measures),
    )


def beside_bempp(name, ours, theirs, energy):
    with tight_quadrature():
        exact = energy(ours())
    our_time, matrix = best_time(ours)
    our_error = abs(energy(matrix) / exact - 1)
    their_time, matrix = best_time(lambda: theirs().weak_form().to_dense(), repeats=2)
    print(
        f"{name}: {our_time:.2f} s, error {our_error:.0e}; bempp-cl {their_time:.2f} s, "
        f"error {abs(energy(matrix) / exact - 1):.0e}; {their_time / our_time:.1f} times faster"
    )


print(machine())
PARTS = {"bempp": dense, "helmholtz": helmholtz}
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
