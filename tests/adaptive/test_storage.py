"""Histories and checkpoints, and the stored files of each format version."""

import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from shapes import Altered, slit

import axiomatic_abem as abem

SLIT, STORED = abem.catalog.load("slit"), Path(__file__).parents[1] / "stored" / "version_1"


def numbers(history):
    return np.array([history.elements, history.dofs, history.estimates, history.errors, history.energies]).tolist()


def test_histories_keep_their_digits_and_labels_stay_text(tmp_path):
    history = abem.adapt(*abem.catalog.load("l-shape-neumann").setup, max_elements=30).with_label("=50% of $a_1$ <b>")
    for suffix in ("json", "csv", "tex"):
        history.save(tmp_path / f"h.{suffix}")
    json.loads((tmp_path / "h.json").read_text(), parse_constant=pytest.fail)
    loaded = abem.History.load(tmp_path / "h.json")
    assert (str(loaded), loaded.label, loaded.estimates.tolist()) == (
        str(history),
        history.label,
        history.estimates.tolist(),
    )
    rows = list(csv.DictReader((tmp_path / "h.csv").read_text().splitlines()))
    assert [float(row["estimates"]) for row in rows] == history.estimates.tolist()
    assert (rows[0]["label"], rows[0]["errors"]) == ("'=50% of $a_1$ <b>", "")
    assert r"=50\% of \$a\_1\$ \textless{}b\textgreater{}" in (tmp_path / "h.tex").read_text()
    assert "&lt;b&gt;" in abem.Table(["<b>"], [])._repr_html_()
    assert history._repr_html_().count("<tr>") == len(history) + 1


@pytest.mark.parametrize("name", ["slit", "square-screen-rectangles", "square-screen-hp"])
def test_a_resumed_run_ends_alike(name, tmp_path):
    case = abem.catalog.load(name)

    def run(file, size):
        return abem.adapt(*case.setup, case.marking, size, checkpoint=tmp_path / file)

    whole, part = run("a.json", 80), run("b.json", 30)
    assert numbers(run("b.json", 80)) == numbers(whole)
    saved = (tmp_path / "b.json").read_bytes()
    assert numbers(run("b.json", 30)) == numbers(part)
    assert (tmp_path / "b.json").read_bytes() == saved


AIMED = {"goal": abem.PointValue((0.3, 0.1)), "record": {"ε, h": lambda step: step.mesh.sizes.min()}}
COMPLEX = abem.WeaklySingular(lambda x: np.exp(1j * x[:, 0]))


def further_numbers(history):
    arrays = [history.costs, history.algebraic_estimates, history.goals, history.goal_estimates]
    return str([array.tolist() for array in [*arrays, *history.recorded.values()]])


@pytest.mark.parametrize("options", [{"inexact": 0.1}, AIMED, AIMED | {"inexact": 0.5, "goal_marking": "combined"}])
def test_an_inexact_or_aimed_run_resumes_and_is_stored_whole(options, tmp_path):
    estimated = []
    estimator = Altered(lambda squared, mesh: estimated.append(len(mesh)) or squared)

    def run(file, size):
        history = abem.adapt(COMPLEX, SLIT.mesh, estimator, SLIT.refinement, None, size, checkpoint=file, **options)
        history.save(tmp_path / "history.json")
        assert further_numbers(abem.History.load(tmp_path / "history.json")) == further_numbers(history)
        return history.estimates.tolist(), further_numbers(history)

    whole, part = run(tmp_path / "a.json", 60), run(tmp_path / "b.json", 30)
    estimated.clear()
    assert run(tmp_path / "b.json", 60) == whole
    assert not set(estimated) & set(range(4, 20))
    assert run(tmp_path / "b.json", 30) == part


@pytest.mark.parametrize(
    ("stored", "given", "role"),
    [
        ({"inexact": 0.1}, {}, "inexact"),
        ({}, {"inexact": 0.1}, "inexact"),
        (AIMED, {}, "goal"),
        (AIMED, AIMED | {"goal_marking": "smaller"}, "goal"),
        (AIMED, {"goal": abem.PointValue((0.3, -0.1))}, "goal.point"),
        ({"goal": abem.Integral(lambda x: x[:, 0])}, {"goal": abem.Integral(lambda x: -x[:, 0])}, "step"),
    ],
)
def test_a_checkpoint_knows_its_solver_and_its_goal(stored, given, role, tmp_path):
    abem.adapt(*SLIT.setup, max_elements=10, checkpoint=tmp_path / "run.json", **stored)
    with pytest.raises(ValueError, match=f"another setup: its {role}"):
        abem.adapt(*SLIT.setup, max_elements=20, checkpoint=tmp_path / "run.json", **given)


def test_an_inexact_and_aimed_run_of_version_2_opens(tmp_path):
    folder = STORED.with_name("version_2")
    (tmp_path / "run.json").write_bytes((folder / "checkpoint_aimed.json").read_bytes())
    stored = abem.History.load(folder / "history.json")
    resumed = abem.adapt(*SLIT.setup, max_elements=30, checkpoint=tmp_path / "run.json", inexact=0.1, **AIMED)
    assert 3 < len(stored) < len(resumed)
    assert resumed.goals[: len(stored)].tolist() == stored.goals.tolist()
    assert resumed.recorded["ε, h"][: len(stored)].tolist() == stored.recorded["ε, h"].tolist()


def test_a_killed_run_ends_alike(tmp_path):
    path, whole = tmp_path / "run.json", abem.adapt(*SLIT.setup, max_elements=600, checkpoint=tmp_path / "whole.json")
    command = [sys.executable, "-m", "axiomatic_abem", "run", "slit", "--max-elements", "600", "--resume", path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 3000):
            time.sleep(0.002)
        process.kill()
    assert path.exists()
    assert numbers(abem.adapt(*SLIT.setup, max_elements=600, checkpoint=path)) == numbers(whole)


@pytest.mark.parametrize(
    ("spoil", "setup", "message"),
    [
        (lambda text: text[:200], SLIT.setup, "is damaged"),
        (lambda text: text.replace('"dofs": 2', '"dofs": 3'), SLIT.setup, "checksum"),
        (lambda text: text.replace('"version": 3', '"version": 4'), SLIT.setup, "newer"),
        (str, (*SLIT.setup, abem.Doerfler(0.3)), "another setup: its marking"),
        (str, (SLIT.problem, SLIT.mesh, abem.HH2(), SLIT.refinement), "another setup: its estimator"),
        (
            str,
            (abem.WeaklySingular(lambda x: x[:, 0] ** 3, exact_energy=np.pi), *SLIT.setup[1:]),
            "another setup: its step",
        ),
    ],
)
def test_an_unfit_checkpoint_is_named_and_left_untouched(spoil, setup, message, tmp_path):
    path = tmp_path / "run.json"
    abem.adapt(*SLIT.setup, max_elements=10, checkpoint=path)
    path.write_text(text := spoil(path.read_text()))
    with pytest.raises(ValueError, match=f"run.json.*{message}"):
        abem.adapt(*setup, max_elements=20, checkpoint=path)
    assert path.read_text() == text


def test_files_of_version_1_open(tmp_path):
    expected = abem.adapt(*SLIT.setup, max_elements=8)
    assert abem.History.load(STORED / "history.json").errors == approx(expected.errors)
    assert abem.History.load(STORED / "history.json").costs.tolist() == expected.costs.tolist()
    (tmp_path / "run.json").write_bytes((STORED / "checkpoint.json").read_bytes())
    resumed = abem.adapt(*SLIT.setup, max_elements=20, checkpoint=tmp_path / "run.json")
    assert resumed.errors[: len(expected)] == approx(expected.errors)

    blind = Altered(lambda squared, mesh: squared * (mesh.centroids[:, 0] < 0.5))
    for found in (
        abem.Report.load(STORED / "report.json")["A4"].counterexample,
        abem.Counterexample.load(STORED / "counterexample.json"),
    ):
        assert found.replay(SLIT.problem, SLIT.mesh, blind, SLIT.refinement) == approx((found.left, found.right))


@pytest.mark.parametrize("name", ["square-screen", "square-screen-rectangles", "square-screen-hp"])
def test_checkpoints_of_version_1_on_surfaces_resume(name, tmp_path):
    """They replay marked sets and hints, so they also pin the order in which each refinement lists the sons."""
    case, stored = abem.catalog.load(name), (STORED / f"checkpoint_{name}.json").read_text()
    (tmp_path / "run.json").write_text(stored)
    resumed = abem.adapt(*case.setup, case.marking, 130, checkpoint=tmp_path / "run.json")
    energies = [row["energy"] for row in json.loads(stored)["run"]["rows"]]
    assert 2 < len(energies) < len(resumed)
    assert resumed.energies[: len(energies)].tolist() == energies


def test_a_checkpoint_of_version_1_resumes_although_its_estimates_were_off(tmp_path):
    corners, faces = (
        [(0, 0, 0), (1, 0, 0), (0.5, 0.87, 0), (0.5, 0.3, 0.1)],
        [(0, 1, 2), (0, 1, 3), (1, 2, 3), (0, 2, 3)],
    )
    setup = (abem.WeaklySingular(1.0), abem.TriangleMesh(corners, faces), abem.Faermann(), abem.NewestVertexBisection())
    (tmp_path / "run.json").write_bytes((STORED / "checkpoint_folded.json").read_bytes())
    resumed = abem.adapt(*setup, max_elements=30, checkpoint=tmp_path / "run.json")
    assert resumed.elements[:3].tolist() == [4, 8, 14]
    assert len(resumed) > 3
    assert resumed.estimates[0] != approx(next(abem.iterate(*setup)).estimate, rel=0.05)


def test_files_of_version_2_open():
    folder, setup = STORED.with_name("version_2"), (SLIT.problem, SLIT.mesh, abem.ZZ(), SLIT.refinement)
    report = abem.Report.load(folder / "report.json")
    assert (report.refuted, report.refuted_for_some_data) == ([], ["A1", "A2", "A3", "A4"])
    assert report["A2"].all_data.q_red == approx(1.013795)
    assert (report.doubts, report.conclusion[:51]) == ([], "Over all data, A1 to A4 are refuted by constructed ")
    for found in (report["A1"].all_data.counterexample, abem.Counterexample.load(folder / "counterexample.json")):
        again = found.recomputed(*setup)
        assert (again.left, again.elements.tolist()) == (approx(found.left), found.elements.tolist())
        assert again.squared_indicators[1] == approx(found.squared_indicators[1])


def test_a_report_of_version_3_opens_with_its_doubts():
    report = abem.Report.load(STORED.with_name("version_3") / "report.json")
    assert (report.refuted_for_some_data, report.doubts) == ([], ["exactness"])
    assert report["exactness"].factor == approx(2)
    assert "applies the operator to 0.5 times the solution" in report.conclusion


def test_a_history_of_version_3_opens():
    stored = abem.History.load(STORED.with_name("version_3") / "history.json")
    expected = abem.adapt(*abem.catalog.load("crack").setup, max_elements=12)
    assert (stored.label, stored.dofs.tolist()) == ("crack, λ and μ", expected.dofs.tolist())
    assert stored.estimates == approx(expected.estimates, rel=1e-3)


def wavy(height):
    """Each element is an S about its middle. So the height's sign changes no vertex, length or centroid."""
    return slit([-1, 0, 1]).mapped(lambda x: x + np.outer(np.polyval([2, -3, 1, 0], abs(x[:, 0])), (0, height)))


def test_files_of_version_3_know_their_curved_mesh(tmp_path):
    folder, path = STORED.with_name("version_3"), tmp_path / "run.json"
    path.write_bytes((folder / "checkpoint.json").read_bytes())
    found = abem.Counterexample.load(folder / "counterexample.json")
    assert "curved segments" in str(found)
    for other in (wavy(-1e-3), wavy(1.001e-3), slit([-1, 0, 1])):
        with pytest.raises(ValueError, match="another setup: its initial mesh"):
            abem.adapt(SLIT.problem, other, *SLIT.setup[2:], checkpoint=path)
        with pytest.raises(ValueError, match="curved differently"):
            found.replay(SLIT.problem, other, abem.ZZ(), SLIT.refinement)

    same = wavy(1e-3).mapped(lambda x: x + 1 - 1)
    assert found.replay(SLIT.problem, same, abem.ZZ(), SLIT.refinement) == approx((found.left, found.right))
    resumed = abem.adapt(SLIT.problem, same, *SLIT.setup[2:], max_elements=20, checkpoint=path)
    assert resumed.energies == approx(abem.adapt(SLIT.problem, same, *SLIT.setup[2:], max_elements=20).energies)


def test_a_file_of_a_flat_mesh_refuses_a_curved_one():
    found = abem.Counterexample.load(STORED.with_name("version_2") / "counterexample.json")
    bent = SLIT.mesh.mapped(lambda x: x + np.outer(x[:, 0] ** 3 - x[:, 0], (0, 1e-3)))
    with pytest.raises(ValueError, match="curved differently"):
        found.replay(SLIT.problem, bent, abem.ZZ(), SLIT.refinement)


def test_a_curved_surface_is_told_from_its_mirror_image(tmp_path):
    triangle, path = abem.TriangleMesh(np.eye(3, k=-1), [(0, 1, 2)]), tmp_path / "run.json"

    def run(height):
        mesh = triangle.mapped(lambda x: x + np.outer(x[:, 0] * x[:, 1], (0, 0, height)))
        setup = abem.WeaklySingular(1.0), mesh, abem.WeightedResidual(), abem.NewestVertexBisection()
        return abem.adapt(*setup, max_elements=4, checkpoint=path)

    assert numbers(run(0.1))[4] == numbers(run(0.1))[4]
    with pytest.raises(ValueError, match="curved differently"):
        run(-0.1)
