"""Time, memory and iterations on large meshes. Each job has its own process, for its peak memory."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from attrs import evolve
from timing import cube, machine, peak_gigabytes, timed

import axiomatic_abem as abem


def graded_slit(count, power=3):
    steps = np.linspace(-1, 1, count + 1)
    return abem.CurveMesh.polyline(np.column_stack([np.sign(steps) * (1 - (1 - abs(steps)) ** power), 0 * steps]))


def abscissa(points):
    return points[:, 0] - 0.5


def solve(kind, make, size, solver="compressed"):
    problem = abem.WeaklySingular(1.0, solver=solver) if kind == "V" else abem.Hypersingular(abscissa, solver=solver)
    problem.solve(make(6))
    mesh, before = make(size), peak_gigabytes()
    seconds, solution = timed(lambda: problem.solve(mesh))
    added = peak_gigabytes() - before
    cost = (
        f"{added / (8e-9 * solution.space.dimension**2):.2f} times the matrix"
        if solver == "dense"
        else f"{solution.iterations} iterations"
    )
    return f"{kind}, {solver}, {make.__name__}, {len(mesh):,} elements: {seconds:.2f} s, {added:.2f} GB, {cost}"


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


if __name__ == "__main__":
    print(machine())
    jobs = [(solve, "V", cube, 26, "dense"), (solve, "W", cube, 36, "dense")]
    jobs += [(solve, kind, cube, cells) for kind in "VW" for cells in (9, 29, 92)]
    jobs += [(solve, kind, uniform_slit, count) for kind in "VW" for count in (1000, 10_000, 100_000)]
    jobs += [(adapt, name, abem.WeightedResidual()) for name in ("slit", "slit-hypersingular", "l-screen")]
    jobs += [(adapt, "l-screen-hypersingular", abem.ZZ())]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for job in jobs:
            print(pool.submit(*job).result(), flush=True)
