"""Lower bounds for the times in the other benchmarks: kernel evaluations times their cost, on two threads.

    python benchmarks/floors.py

Each job is run once, to count its work. The general integrator and the skeletons report each evaluation. Where
Laplace's kernel has closed forms, an element counts as the smallest Gauss rule of degree 2, or as one point in a large
dense matrix. Entries must also be written to fresh memory. Multipole expansions and Python are taken to be free.
"""

import contextlib
import copy
import io
from collections import Counter
from functools import partial
from unittest.mock import patch

import numpy as np
from timing import best_time, cube, machine, normalised, octahedron

import axiomatic_abem as abem
from axiomatic_abem.cli import main
from axiomatic_abem.integration.general.channels import Channels
from axiomatic_abem.integration.general.compiled.evaluation import NO_FORMULA, wave_at
from axiomatic_abem.integration.jit.compiler import kernel
from axiomatic_abem.integration.jit.lane_functions import dot, inverse_root, minus, vector, vectors
from axiomatic_abem.integration.jit.lanes import WIDTH, splat, total
from axiomatic_abem.integration.segments.integrator import SegmentIntegrator
from axiomatic_abem.integration.triangles.integrator import TriangleIntegrator

THREADS = 2


@kernel
def kernel_sum(targets, sources, is_wave):
    sums = splat(0.0)
    for p in range(len(targets)):
        for t in range(0, sources.shape[1], WIDTH):
            ray = minus(vector(targets, p, 0), vectors(sources, 0, t))
            if is_wave:
                real, imaginary = wave_at((0.6, 1.0), dot(ray, ray))
                sums += real + imaginary
            else:
                sums += inverse_root(dot(ray, ray))
    return total(sums)


def seconds_an_evaluation(is_wave):
    random = np.random.default_rng(0)
    targets, sources = random.random((100_000, 3)), random.random((3, 512))
    return best_time(partial(kernel_sum, targets, sources, is_wave))[0] / (len(targets) * sources.shape[1])


def counted(job):
    counts, run = Counter(), Channels.run

    def counting(cls, method, name, size):
        compute = getattr(cls, method)
        return patch.object(cls, method, lambda *given: counts.update({name: size(*given[-4:])}) or compute(*given))

    def counting_run(channels, call, items):
        """A dry run, which records the number of points."""
        recorder = copy.copy(channels)
        recorder._evaluator = channels._evaluator._replace(formula=NO_FORMULA)
        counts.update(points=recorder._recorded(call, items, WIDTH)[1])
        return run(channels, call, items)

    with contextlib.ExitStack() as stack:
        for cls in (SegmentIntegrator, TriangleIntegrator):
            stack.enter_context(counting(cls, "block", "entries", lambda _, __, widths, ___: widths.sum()))
            stack.enter_context(counting(cls, "field", "fields", lambda some, _, __, out: len(some) * len(out)))
        stack.enter_context(patch.object(Channels, "run", counting_run))
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        return counts, job()


def dense(operator, *degrees):
    mesh = cube(26)
    return operator(*((abem.ContinuousPolynomials if p else abem.PiecewisePolynomials)(mesh, p) for p in degrees))


V, AXES = abem.WeaklySingular, np.array([1.0, 0.7, 1.5])
# Each job, and the points of an element.
JOBS = {
    "Dense V": (partial(dense, abem.single_layer, 0), 1),
    "Dense K": (partial(dense, abem.double_layer, 1, 0), 1),
    "Dense W": (partial(dense, abem.hypersingular, 1), 1),
    "Laplace": (lambda: V(1.0).solve(cube(52)), 3),
    "Helmholtz": (lambda: V(1.0, wavenumber=4.0).solve(cube(52)), 3),
    "Lame": (lambda: V((1, 0, 0), kernel=abem.Lame(mu=1, nu=0.3)).solve(cube(26)), 3),
    "Ellipsoid": (lambda: V(1.0, 2).solve(octahedron().mapped(lambda x: AXES * normalised(x))), 3),
    "run l-screen": (partial(main, ["run", "l-screen", "--max-elements", "30000"]), 3),
    "run slit": (partial(main, ["run", "slit", "--max-elements", "30000"]), 2),
    "verify l-screen": (partial(main, ["verify", "l-screen"]), 3),
    "verify slit": (partial(main, ["verify", "slit"]), 2),
}

if __name__ == "__main__":
    of_root, of_wave = map(seconds_an_evaluation, (False, True))
    of_double = best_time(partial(np.ones, 2**26))[0] / 2**26
    print(
        machine(), f"1 / r: {1e9 * of_root:.2f} ns; a wave: {1e9 * of_wave:.2f} ns; a double: {1e9 * of_double:.2f} ns"
    )
    for name, (job, points) in JOBS.items():
        counts, result = counted(job)
        by_rules = points**2 * counts["entries"] + points * counts["fields"]
        evaluating = by_rules * of_root + counts["points"] * (of_wave if name == "Helmholtz" else of_root)
        written = result.size if isinstance(result, np.ndarray) else counts["entries"]
        floor = (evaluating + written * of_double) / THREADS
        print(f"{name}: {by_rules + counts['points']:.1e} evaluations, at least {floor:.2g} s", flush=True)
