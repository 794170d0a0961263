"""Time, memory and iterations on large meshes. Each job has its own process, for its peak memory.

python benchmarks/scale.py [solves] [runs] [kernels] [elastic] [custom] [mixed] [million] [stretched]
"""

import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from attrs import evolve
from timing import cube, machine, peak_gigabytes, timed

import axiomatic_abem as abem


def graded_slit(count, power=3):
    steps = np.linspace(-1, 1, count + 1)
    return abem.CurveMesh.polyline(np.column_stack([np.sign(steps) * (1 - (1 - abs(steps)) ** power), 0 * steps]))


def abscissa(points):
    return points[:, 0] - 0.5


def solve(kind, make, size, solver="compressed", kernel=None):
    options = {"solver": solver, "kernel": kernel}
    f = (1.0, 0.0, 0.0) if isinstance(kernel, abem.Lame) else 1.0
    problem = abem.WeaklySingular(f, **options) if kind == "V" else abem.Hypersingular(abscissa, **options)
    warnings.filterwarnings("ignore", ".*unknowns per wavelength")
    problem.solve(make(6))
    mesh, before = make(size), peak_gigabytes()
    seconds, solution = timed(lambda: problem.solve(mesh))
    added = peak_gigabytes() - before
    cost = (
        f"{added / (8e-9 * solution.space.dimension**2):.2f} times the matrix"
        if solver == "dense"
        else f"{solution.iterations} iterations"
    )
    work = f"{kind}, {problem.kernel}, {solver}, {make.__name__}, {len(mesh):,} elements"
    return f"{work}: {seconds:.2f} s, {added:.2f} GB more, {peak_gigabytes():.2f} GB in all, {cost}"


def uniform_slit(count):
    return graded_slit(count, 1)


def adapt(name, estimator):
    """Iterations are counted from a zero start, on the run's own meshes."""
    case = abem.catalog.load(name)
    setup, meshes = (case.problem, case.mesh, estimator, case.refinement), []

    def run():
        return [(len(meshes.append(s.mesh) or s.mesh), s.estimate) for s in abem.iterate(*setup, max_elements=100_000)]

    seconds, rows = timed(run)
    peak, (elements, estimates) = peak_gigabytes(), np.log([row for row in rows if 10 * row[0] >= rows[-1][0]]).T
    cold = evolve(case.problem, solver="compressed")
    counts = [
        f"{cold.solve(m).iterations} on {len(m):,}" for m in (next(m for m in meshes if len(m) >= 1000), meshes[-1])
    ]
    return (
        f"{name}, {type(estimator).__name__}, to {rows[-1][0]:,} elements: {seconds:.0f} s, {peak:.1f} GB, "
        f"rate {-np.polyfit(elements, estimates, 1)[0]:.2f}; iterations {', '.join(counts)}"
    )


def mixed():
    """u is given on the top and the bottom of a cube."""

    def tagged(cells):
        plain = cube(cells)
        return abem.TriangleMesh(plain.vertices, plain.triangles, (abs(plain.normals[:, 2]) > 0.5).astype(int))

    problems = abem.WeaklySingular(1.0, solver="compressed"), abem.Mixed({1: abscissa}, {0: 1.0}, solver="compressed")
    for problem in problems:
        problem.solve(tagged(6))
    meshes = [tagged(50) for _ in problems]
    (alone, _), (seconds, solution) = (timed(partial(p.solve, m)) for p, m in zip(problems, meshes, strict=True))
    return (
        f"Mixed on {len(meshes[0]):,} triangles: {seconds:.1f} s, {solution.iterations} iterations; "
        f"{seconds / alone:.1f} times the {alone:.1f} s of V"
    )


def custom():
    """Adaptive runs on the L-screen, with kernels that a user writes in NumPy."""

    def stretched_laplace(axes):
        return abem.CustomKernel(lambda d: 1 / (4 * np.pi * np.linalg.norm(d / axes, axis=1)))

    case, lines = abem.catalog.load("l-screen"), []
    kernels = {"built-in": None, "Laplace's": stretched_laplace(1), "anisotropic": stretched_laplace([1, 2, 0.7])}
    kernels["r^-1.25"] = abem.CustomKernel(lambda d: np.linalg.norm(d, axis=1) ** -1.25, order=-0.75)
    for name, kernel in kernels.items():
        abem.adapt(abem.WeaklySingular(1.0, kernel=kernel, solver="compressed"), *case.setup[1:], max_elements=400)
        run = partial(abem.adapt, abem.WeaklySingular(1.0, kernel=kernel), *case.setup[1:], max_elements=5000)
        seconds, history = timed(run)
        lines.append(f"{name} kernel: {seconds:.2f} s to {history.elements[-1]:,}, {history.elements.sum():,} in all")
    return "\n".join(lines)


def stretched():
    """The time of one run up to each mesh. Its estimator solves on four times as many elements."""
    case = abem.catalog.load("l-screen-rectangles")
    abem.adapt(evolve(case.problem, solver="compressed"), *case.setup[1:], max_elements=100)
    start = time.perf_counter()
    rows = [(len(s.mesh), time.perf_counter() - start) for s in abem.iterate(*case.setup, max_elements=21_000)]
    (elements, seconds), (last, total) = np.log(rows).T, rows[-1]
    earlier = np.exp(np.interp(np.log(last / 10), elements, seconds))
    return (
        f"l-screen-rectangles to {last:,} elements: {total:.0f} s, {peak_gigabytes():.1f} GB; "
        f"{total / earlier:.1f} times the {earlier:.1f} s to a tenth of them"
    )


PARTS = {
    "solves": [
        (solve, "V", cube, 26, "dense"),
        (solve, "W", cube, 36, "dense"),
        *((solve, kind, cube, cells) for kind in "VW" for cells in (9, 29, 92)),
        *((solve, kind, uniform_slit, count) for kind in "VW" for count in (1000, 10_000, 100_000)),
    ],
    "runs": [
        *((adapt, name, abem.WeightedResidual()) for name in ("slit", "slit-hypersingular", "l-screen")),
        (adapt, "l-screen-hypersingular", abem.ZZ()),
    ],
    "kernels": [
        (solve, "V", cube, cells, "compressed", kernel)
        for kernel in (abem.Helmholtz(8 * np.pi), abem.Yukawa(8 * np.pi))
        for cells in (29, 92)
    ],
    "elastic": [(solve, "V", cube, cells, "compressed", abem.Lame(mu=1, nu=0.3)) for cells in (9, 16, 50)],
    "custom": [(custom,)],
    "mixed": [(mixed,)],
    "million": [(solve, "V", cube, 289)],
    "stretched": [(stretched,)],
}

if __name__ == "__main__":
    print(machine())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for job in (job for part in sys.argv[1:] or PARTS for job in PARTS[part]):
            print(pool.submit(*job).result(), flush=True)
