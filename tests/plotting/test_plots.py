import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from pytest import approx
from shapes import L_SHAPE, Altered, cube, polygons, screen, slit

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
    with pytest.raises(TypeError, match="mesh or a solution on one, not a Case"):
        plotting.mesh(abem.catalog.load("slit"))


def test_sizes_follow_the_curve_and_degrees_their_axes():
    curve = abem.CurveMesh([(0, 0), (1, 0), (3, 0), (7, 0)], [(1, 2), (2, 3), (0, 1)])
    assert plotting.mesh_sizes(curve).lines[0].get_xydata().tolist() == [[0.5, 1], [2, 2], [5, 4]]
    rectangle = abem.RectangleMesh([(0, 0)], [(1, 1)], degrees=[(2, 5)])
    assert plotting.degrees(rectangle).collections[1].get_array().tolist() == [5, 2, 5, 2]


def test_ladders_show_the_reports_ratios():
    report = abem.verify(*SLIT.setup, max_elements=6)
    assert max(line.get_ydata().max() for line in plotting.ladders(report, "A3").lines) == report["A3"].constant
    drawn = plotting.ladders(report, "A3", all_data=True).lines
    assert [line.get_ydata().tolist() for line in drawn] == [
        s.ratios.tolist() for s in report["A3"].all_data.ladders.values()
    ]


@pytest.mark.parametrize("name", ["square", "square-screen", "cube"])
def test_a_counterexample_shows_both_meshes_and_rings_the_failure(name, tmp_path):
    case, claim = abem.catalog.load(name), abem.Contract(stability=1e-3)
    arguments = (case.problem, case.mesh, Altered(lambda e, _: e, contract=claim), case.refinement)
    found = abem.verify(*arguments, max_elements=len(case.mesh), all_data=False)["A1"].counterexample
    axes = plotting.counterexample(found)
    for ax, squared in zip(axes, found.squared_indicators, strict=True):
        assert ax.collections[0].get_array().tolist() == approx(squared)
    assert len(axes[0].lines[-1].get_xdata()) == len(found.elements) > 0
    found.save(tmp_path / "found.json")
    with pytest.raises(ValueError, match="recomputed"):
        plotting.counterexample(abem.Counterexample.load(tmp_path / "found.json"))


def test_twelve_runs_stay_legible():
    runs = [
        abem.adapt(*abem.catalog.load("slit", p).setup, abem.Doerfler(t), 30) for p in range(4) for t in (0.4, 0.7, 1)
    ]
    ax = plotting.convergence(runs)
    ax.figure.canvas.draw()
    legend, curves = ax.get_legend(), ax.lines[:24]
    assert [text.get_text() for text in legend.get_texts()] == [
        *(f"run {k}" for k in range(1, 13)),
        "error",
        "estimate",
    ]
    assert len({to_hex(line.get_color()) for line in curves}) == 12
    assert ax.bbox.x1 < legend.get_window_extent().x0 < legend.get_window_extent().x1 < ax.figure.bbox.x1
    assert ax.texts
    for text in ax.texts:
        assert re.fullmatch(r"\$N\^\{-\d+(/[234])?\}\$", text.get_text())
        paths = (line.get_transform().transform_path(line.get_path()) for line in curves)
        assert not any(path.intersects_bbox(text.get_window_extent(), filled=False) for path in paths)
    assert plotting.effectivity({"$a$": runs[0]}, math=True).get_legend().get_texts()[0].get_parse_math()


def test_the_potential_is_drawn_in_the_domain_alone():
    solution = abem.Dirichlet(lambda x: x[:, 0] - 2 * x[:, 1]).solve(polygons(L_SHAPE))
    image = plotting.potential(solution, limits=[(-0.25, 0.25)] * 2, resolution=2).images[0].get_array()
    assert image.filled(np.nan) == approx(np.array([[0.125, np.nan], [-0.375, -0.125]]), nan_ok=True)


def test_the_potential_on_a_slice():
    solution = abem.Dirichlet(lambda x: x @ [1, 2, 4]).solve(cube())
    ax = plotting.potential(solution, plane={"y": 0.5}, limits=[(0, 1)] * 2, resolution=2)
    assert ax.images[0].get_array().filled() == approx(np.array([[2.25, 2.75], [4.25, 4.75]]))
    assert sum(np.linalg.norm(b - a) for a, b in ax.collections[0].get_segments()) == approx(4)
    with pytest.raises(ValueError, match="no part of this picture"):
        plotting.potential(solution, plane={"z": 3}, resolution=2)


def test_curved_elements_are_drawn_where_they_lie():
    arc, disc, sphere = (abem.catalog.load(name) for name in ("arc", "disc", "sphere"))
    lines = np.array(plotting.mesh(arc.mesh).collections[0].get_segments())
    assert np.linalg.norm(lines[:, 1:] + lines[:, :-1], axis=2) / 2 == approx(0.5, rel=1e-3)

    for ax, number in ((plotting.mesh(disc.mesh), 0), (plotting.degrees(disc.mesh), 1)):
        outlines = (path.vertices @ [1, 1j] for path in ax.collections[number].get_paths())
        assert sum(abs((z[:-1].conj() * z[1:]).imag.sum()) / 2 for z in outlines) == approx(np.pi, rel=1e-3)

    cut = plotting.potential(sphere.problem.solve(sphere.mesh), plane={"z": 0.6}, resolution=2).collections[0]
    assert np.linalg.norm(np.diff(cut.get_segments(), axis=1), axis=2).sum() == approx(1.6 * np.pi, rel=3e-3)


def test_a_sphere_has_a_round_silhouette():
    sphere = abem.catalog.load("sphere").mesh
    ax = plotting.mesh(sphere, sphere.centroids[:, 2])
    ax.set_proj_type("ortho")
    ax.figure.canvas.draw()
    points = np.vstack([path.vertices[:-1] for path in ax.collections[0].get_paths()])
    z = (2 * (points - points.min(axis=0)) / np.ptp(points, axis=0) - 1) @ [1, 1j]
    sectors = np.floor(np.angle(z) / np.pi * 18)
    assert min(abs(z[sectors == k]).max() for k in range(-18, 18)) > 0.995
