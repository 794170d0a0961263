"""A gallery of faults, each refuted by the axiom that it breaks."""

import numpy as np
import pytest
from shapes import Altered

import axiomatic_abem as abem

GALLERY = {
    "no weight": (lambda e, mesh: e / mesh.sizes, {"A1", "A2"}),
    "weight too weak": (lambda e, mesh: e / mesh.sizes**0.5, {"A1", "A2"}),
    "weight too strong": (lambda e, mesh: e * mesh.sizes**0.5, {"A4"}),
    "squared twice": (lambda e, mesh: e**2, {"A3", "A4"}),
    "global weight": (lambda e, mesh: e / mesh.sizes * mesh.sizes.max(), {"A1", "A2"}),
    "divided by the count": (lambda e, mesh: e / len(mesh), {"A3", "A4"}),
    "blind on one side": (lambda e, mesh: np.where(mesh.centroids[:, 0] < -0.3, 0, e), {"A4"}),
    "blind to the solution": (lambda e, mesh: mesh.sizes, {"A2"}),
    "in reverse order": (lambda e, mesh: e[::-1], {"A1", "A2", "A4"}),
}


@pytest.mark.parametrize("fault", GALLERY)
@pytest.mark.parametrize("name", ["slit", pytest.param("slit-hypersingular", marks=pytest.mark.slow)])
def test_the_fault_is_refuted(name, fault):
    case, (change, axioms) = abem.catalog.load(name), GALLERY[fault]
    report = abem.verify(case.problem, case.mesh, Altered(change), case.refinement)
    assert axioms & set(report.refuted), report
