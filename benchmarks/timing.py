"""What the benchmarks share."""

import platform
import resource
import time
from pathlib import Path

import numpy as np

from axiomatic_abem.meshes.grids import boundary_squares, triangulated


def best_time(work, repeats=3):
    """The least time and the last result. A first call, which may compile, is not counted."""
    times = []
    for _ in range(repeats + 1):
        result = None  # Frees the last matrix first.
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times[1:]), result


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def machine():
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    return f"{platform.machine()}, {'AVX-512' if 'avx512f' in text else 'AVX2' if 'avx2' in text else 'other vectors'}"


def cube(cells):
    return triangulated(boundary_squares(np.ones((cells,) * 3, bool)) / cells)
