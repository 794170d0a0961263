"""Each family's cost beside the solve, in units of assembling and solving on the uniformly refined mesh."""

from timing import best_time, machine, timed

import axiomatic_abem as abem

FAMILIES = "WeightedResidual ZZ TwoLevel HH2 Averaging Faermann BabuskaRheinboldt RankWendlandYu TwoEquation"
CASES = {"slit": 500, "slit-hypersingular": 500, "l-shape-dirichlet": 500}
CASES |= {"l-screen": 600, "l-screen-hypersingular": 600, "fichera-dirichlet": 600}


def column(name, size):
    case = abem.catalog.load(name)
    problem, mesh = case.problem, abem.adapt(*case.setup, max_elements=size).solution.mesh
    unit = best_time(lambda: problem.solve(mesh.refined_uniformly().mesh))[0]
    costs = [len(mesh), round(unit, 3), round(best_time(lambda: problem.solve(mesh))[0] / unit, 2)]
    for family in FAMILIES.split():
        times, estimator = [], getattr(abem, family)()
        try:
            while len(times) < 3 and sum(times[1:]) < 1:
                solution = problem.solve(mesh)
                times.append(timed(lambda: estimator.squared_indicators(solution))[0])  # noqa: B023
        except ValueError:
            times = [float("nan")]
        costs.append(float(f"{min(times) / unit:.2g}"))
    return costs


print(machine())
labels = ["elements", "the unit, in seconds", "the solve", *FAMILIES.split()]
print(abem.Table(["", *CASES], list(zip(labels, *map(column, CASES, CASES.values()), strict=True))))
