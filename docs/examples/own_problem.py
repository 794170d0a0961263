"""A problem of your own: V phi + alpha phi = f. Its energy space is L2, which the estimators learn from the form."""

import axiomatic_abem as abem
from axiomatic_abem import toolkit


class Robin(abem.BoundaryProblem):
    def __init__(self, f: toolkit.DataLike, alpha: float) -> None:
        super().__init__(f)
        self.alpha = alpha

    def space(self, mesh: toolkit.AffineMesh) -> abem.PiecewisePolynomials:
        return abem.PiecewisePolynomials(mesh, 0)

    def form(self, space: toolkit.PolynomialSpace) -> toolkit.Form:
        return toolkit.single_layer_form(space) + self.alpha * toolkit.mass_matrix(space)

    def residuals(self, solution: abem.BoundarySolution, rule: abem.Quadrature) -> toolkit.Array:
        left = self.operators.single_layer(solution.function, rule) + self.alpha * solution.values(rule)
        return self.right_side.values(rule) - left


if __name__ == "__main__":
    problem, slit = Robin(lambda x: x[:, 0], alpha=0.1), abem.CurveMesh.polyline([(-1, 0), (1, 0)])
    estimators: list[abem.Estimator] = [abem.WeightedResidual(), abem.HH2(), abem.TwoLevel(), abem.ZZ()]
    comparison = abem.compare(problem, slit, estimators, abem.Bisection(), max_elements=100)
    print(comparison)
