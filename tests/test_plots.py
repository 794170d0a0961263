import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from shapes import cube, screen, slit

import axiomatic_abem as abem
from axiomatic_abem import plotting

SLIT = abem.catalog.load("slit")


@pytest.fixture(autouse=True)
def drawn_and_closed():
    plt.switch_backend("agg")
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_convergence_and_effectivity_show_the_history():
    history, label = abem.adapt(*SLIT.setup, max_elements=200), r"_costs $5 and $\oops"
    ax = plotting.convergence({label: history}, show=["errors"])
    data, slope = ax.lines
    assert data.get_ydata() == approx(history.errors)
    assert np.polyfit(*np.log(slope.get_data()), 1)[0] == approx(-1.5, abs=0.1)
    assert ax.get_legend().get_texts()[0].get_text() == label
    assert plotting.effectivity(history).lines[0].get_ydata() == approx(history.estimates / history.errors)


@pytest.mark.parametrize(
    "mesh", [slit([0, 0.3, 1]), screen(), cube(), abem.RectangleMesh.tensor([0, 1, 3], [0, 1])], ids=repr
)
def test_meshes_are_coloured_by_the_solution(mesh):
    solution = abem.WeaklySingular(1.0).solve(mesh)
    ax = plotting.mesh(solution)
    assert ax.name == ("3d" if mesh.is_closed else "rectilinear")
    assert ax.collections[0].get_array().tolist() == solution.coefficients.tolist()
    with pytest.raises(ValueError, match="one entry for each"):
        plotting.mesh(mesh, [1])


def test_sizes_follow_the_curve_and_degrees_their_axes():
    curve = abem.CurveMesh([(0, 0), (1, 0), (3, 0), (7, 0)], [(1, 2), (2, 3), (0, 1)])
    assert plotting.mesh_sizes(curve).lines[0].get_xydata().tolist() == [[0.5, 1], [2, 2], [5, 4]]
    rectangle = abem.RectangleMesh([(0, 0)], [(1, 1)], degrees=[(2, 5)])
    assert plotting.degrees(rectangle).collections[1].get_array().tolist() == [5, 2, 5, 2]


def test_ladders_show_the_reports_ratios():
    report = abem.verify(*SLIT.setup, max_elements=6)
    assert max(line.get_ydata().max() for line in plotting.ladders(report, "A3").lines) == report["A3"].constant
