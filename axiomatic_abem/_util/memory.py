"""Refusing work that would not fit in memory, before any is taken."""

import contextlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_ALWAYS_FITS = 2**26  # Bytes. For less, asking the system is not worth the time.
_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For the versions 2 and 1: the folder, the files of the limits and the usage, and the cached files, which the kernel
# gives up when asked. Above memory.high a process is not killed, but slowed to a crawl.
_CGROUP_FILES = {
    "": ("", ("memory.max", "memory.high"), "memory.current", ("active_file", "inactive_file")),
    "memory": (
        "memory",
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


class TooLargeError(ValueError, MemoryError):
    """The job needs more memory than is free."""


def available_bytes() -> float:
    """What this process can still take: within the machine's free memory, its own limits and those of its cgroups."""
    return max(min([psutil.virtual_memory().available, *_within_process_limits(), *_within_cgroups()]), 0)


def _within_process_limits() -> Iterator[float]:
    if sys.platform == "linux":  # Elsewhere they are missing or not enforced.
        process = psutil.Process()
        for kind, used in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            limit = process.rlimit(kind)[0]
            yield math.inf if limit == psutil.RLIM_INFINITY else limit - getattr(process.memory_info(), used)


def _within_cgroups() -> Iterator[float]:
    """A limit binds all groups below it. In a container, only the upper end of the path may be mounted."""
    for line in _OWN_CGROUPS.read_text().splitlines() if _OWN_CGROUPS.exists() else ():
        _, controllers, path = line.split(":", 2)
        for controller in set(controllers.split(",")) & set(_CGROUP_FILES):
            root, limits, usage, cached = _CGROUP_FILES[controller]
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                yield from (_within_cgroup(_CGROUPS / root / group, limit, usage, cached) for limit in limits)


def _within_cgroup(folder: Path, limit: str, usage: str, cached: tuple[str, ...]) -> float:
    free = math.inf
    with contextlib.suppress(OSError, ValueError):  # No such group, or the word "max".
        free = int((folder / limit).read_text())
        free -= int((folder / usage).read_text())
        amounts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        free += sum(int(amounts.get(name, 0)) for name in cached)
    return free


def require_memory(needed: float, what: str, remedy: str, at_least: bool = False) -> None:
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise TooLargeError(
            f"{what} needs {'at least ' if at_least else ''}{needed / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB are free; {remedy}"
        )
