"""The time of a default `verify`, beside that of release 0.1.0, which tests the given data alone.

    python benchmarks/beside_release.py [CASE ...]

It needs the Git history, from which it unpacks the release.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import machine, timed

ROOT, RELEASE = Path(__file__).parents[1], "748e609"
CASES = ("slit", "l-shape-dirichlet", "l-screen", "square-screen-hypersingular", "cube")


def run(folder, *words):
    """Python finds the package in its working folder first."""
    subprocess.run([sys.executable, "-m", "axiomatic_abem", *words], cwd=folder, check=True, capture_output=True)


def seconds(folder, case):
    run(folder, "run", case, "--max-elements", "700")  # Compiles the kernels.
    return timed(lambda: run(folder, "verify", case))[0]


if __name__ == "__main__":
    print(machine())
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
        for case in sys.argv[1:] or CASES:
            then, now = seconds(release, case), seconds(ROOT, case)
            print(f"verify {case}: {now:.1f} s, the release {then:.1f} s, ratio {now / then:.2f}", flush=True)
