"""A residual estimator for V with one indicator for each vertex, weighted by the size of its patch."""

import axiomatic_abem as abem
from axiomatic_abem import toolkit


class OnVertices:
    def patches(self, mesh: toolkit.AffineMesh) -> toolkit.Sparse:
        return toolkit.vertex_patches(mesh)

    def squared_indicators(self, solution: abem.BoundarySolution) -> toolkit.Array:
        mesh, rule = solution.mesh, solution.quadrature()
        patches, squared = self.patches(mesh), rule.squared_norms(solution.residual_gradients(rule))
        return (patches @ mesh.measures) ** (1 / (mesh.dimension - 1)) * (patches @ squared)


if __name__ == "__main__":
    case = abem.catalog.load("slit")
    print(abem.verify(case.problem, case.mesh, OnVertices(), case.refinement))
