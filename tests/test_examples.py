"""The manual's examples run, and give what it says."""

import runpy
from pathlib import Path

from pytest import approx

ROOT = Path(__file__).parents[1]


def run(name):
    return runpy.run_path(str(ROOT / "docs" / "examples" / f"{name}.py"), run_name="__main__")


def test_own_estimator():
    results = run("own_estimator")
    assert results["history"].rate("errors") == approx(1.5, abs=0.1)
    assert results["report"]["A1"].verdict == "supported"
