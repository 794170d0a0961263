"""The verdicts on the estimators for rectangles, and what the wrong weight does: python benchmarks/rectangles.py"""

import numpy as np

import axiomatic_abem as abem


class ByDiameter(abem.AnisotropicHH2):
    def hints(self, solution):
        return super().hints(solution) * (np.hypot(*solution.mesh.sides.T) / solution.mesh.inradii)[:, None]


for name, limit, estimators in [
    ("square-screen-rectangles", 150, [abem.AnisotropicHH2(), ByDiameter()]),
    ("square-screen-hp", 60, [abem.DirectionalBubbles(), abem.OverlappingTwoLevel()]),
]:
    case = abem.catalog.load(name)
    for estimator in estimators:
        report = abem.verify(case.problem, case.mesh, estimator, case.refinement, max_elements=limit)
        print(name, type(estimator).__name__, {axiom: report[axiom].verdict for axiom in ("A1", "A2", "A3", "A4")})

case = abem.catalog.load("square-screen-rectangles")
print(abem.adapt(case.problem, case.mesh, ByDiameter(), case.refinement, case.marking, max_elements=400))
