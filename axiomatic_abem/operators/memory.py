"""Refusing work that would not fit in memory, before any is taken."""

import contextlib
import math
import os
from pathlib import Path

_ALWAYS_FITS = 2**26


class TooLargeError(ValueError, MemoryError):
    """The job needs more memory than is free."""


def available_bytes() -> float:
    """The free memory, within a container's limit. It is infinite where the system does not tell."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(needed: float, what: str, remedy: str, at_least: bool = False) -> None:
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise TooLargeError(
            f"{what} needs {'at least ' * at_least}{needed / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB are free; {remedy}"
        )
