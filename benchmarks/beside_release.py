"""The command line, beside releases: 748e609 is 0.1.0, whose `verify` tests the given data alone, and 97bb4e3 is 0.2.0.

    python benchmarks/beside_release.py [first] [warm] [--release COMMIT] [--repeats N]

`first` times whole commands with an empty cache, beside 0.2.0. `warm` leaves out Python's start and the compilation,
beside 0.1.0. It needs the Git history, from which it unpacks the release. The two take turns, and the least time of
each counts.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from timing import machine, timed

ROOT = Path(__file__).parents[1]
FIRST = ("run slit", "run cube")
WARM = ("run l-screen --max-elements 30000", "run slit --max-elements 30000", "verify l-screen", "verify slit")
SECOND_CALL = """
import sys, time
from axiomatic_abem.cli import main
main(sys.argv[1:])
start = time.perf_counter()
main(sys.argv[1:])
print(time.perf_counter() - start)
"""


def python(folder, cache, *arguments):
    """It finds the package in its working folder first."""
    options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": cache}, "check": True, "capture_output": True}
    return subprocess.run([sys.executable, *arguments], **options).stdout


def first_seconds(folder, command):
    with tempfile.TemporaryDirectory() as cache:
        return timed(lambda: python(folder, cache, "-m", "axiomatic_abem", *command.split()))[0]


def warm_seconds(cache, folder, command):
    return float(python(folder, cache, "-c", SECOND_CALL, *command.split()).split()[-1])


def compare(release, seconds, commands, repeats):
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as unpacked:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked, filter="data")
        for command in commands:
            rounds = [[seconds(folder, command) for folder in (unpacked, ROOT)] for _ in range(repeats)]
            then, now = map(min, zip(*rounds, strict=True))
            print(f"{command}: {now:.2f} s, {release} {then:.2f} s, {then / now:.2f} times faster", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["first", "warm"])
    parser.add_argument("--release")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(machine())
    if "first" in options.parts:
        compare(options.release or "97bb4e3", first_seconds, FIRST, options.repeats)
    if "warm" in options.parts:
        with tempfile.TemporaryDirectory() as shared:
            compare(options.release or "748e609", partial(warm_seconds, shared), WARM, options.repeats)
