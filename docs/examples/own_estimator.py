"""A new estimator for V phi = f, verified and run."""

import axiomatic_abem as abem


class Flatness:
    """The residual has mean zero on each element. Measure it there in L2, scaled like H^(1/2)."""

    def squared_indicators(self, solution):
        rule = solution.quadrature()
        return rule.squared_norms(solution.residuals(rule)) / solution.mesh.sizes


if __name__ == "__main__":
    case = abem.catalog.load("slit")
    setup = (case.problem, case.mesh, Flatness(), case.refinement)

    report = abem.verify(*setup, seed=0)
    print(report)

    history = abem.adapt(*setup, max_elements=500)
    print(f"the error falls at the rate {history.rate('errors'):.2f}")
