import pytest

from axiomatic_abem.cli import main

UNWEIGHTED = """
import axiomatic_abem as abem

class Unweighted:
    def squared_indicators(self, solution):
        return abem.WeightedResidual().squared_indicators(solution) / solution.mesh.sizes

class Crashing:
    def squared_indicators(self, solution):
        return {}["key"]
"""


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(UNWEIGHTED)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def test_list_and_run(capsys):
    assert main(["list"]) == 0
    assert "slit-hypersingular" in capsys.readouterr().out
    assert main(["run", "slit", "--estimator", "HH2", "--max-elements", "400"]) == 0
    rates = capsys.readouterr().out.splitlines()[-1]
    assert "error 1.5" in rates
    assert "expected 1.5" in rates


@pytest.mark.parametrize(
    ("estimator", "status"), [("WeightedResidual", 0), ("mine.py:Unweighted", 1), ("mine:Unweighted", 1)]
)
def test_the_status_tells_a_refutation(estimator, status, capsys):
    assert main(["verify", "slit", "--estimator", estimator, "--max-elements", "40"]) == status
    assert ("Counterexample" in capsys.readouterr().out) == bool(status)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run slot", "'slot'"),
        ("run slit --theta 2", "theta"),
        ("run slit --degree x", "--degree"),
        ("run slit --estimator none.py:A", "no file none.py"),
        ("run slit --estimator mine.py:Other", "defines no 'Other'"),
        ("verify slit --estimator mine.py:Crashing", "KeyError: 'key' (mine.py, line 10)"),
    ],
)
def test_an_error_is_one_line(arguments, words, capsys):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
