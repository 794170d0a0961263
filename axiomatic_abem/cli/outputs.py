"""The files that commands write."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._checks import optional_module
from .._storage import replacing, write_text
from .._tables import Table

_PICTURES = (".png", ".pdf", ".svg", ".eps")


def require_writable(options: Namespace, suffixes: tuple[str, ...]) -> None:
    """Before the work, so that none is lost."""
    wanted = [(path, suffixes) for path in options.output] + [(options.plot, _PICTURES)] * bool(options.plot)
    taken = [
        path.resolve() for path in (options.mesh, vars(options).get("resume"), vars(options).get("points")) if path
    ]
    for path, allowed in wanted:
        if path.suffix.lower() not in allowed:
            raise ValueError(f"{path} must end in one of {', '.join(allowed)}")
        if path.resolve() in taken:
            raise ValueError(f"{path} is named twice")
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise ValueError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")
        if path.exists() and not options.force:
            raise FileExistsError(f"{path} exists; give --force to overwrite it")
        taken.append(path.resolve())
    if options.plot:
        optional_module("matplotlib", "plot")


def show(*parts: object) -> None:
    """Print them. A reader such as `head` may have left, and the terminal may lack a letter of a user's name."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print("\n\n".join(map(str, parts)).encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again when it ends.


def write_table(path: Path, table: Table) -> None:
    write_text(path, table.csv() if path.suffix.lower() == ".csv" else table.latex())


def write_figure(path: Path, size: tuple[float, float], draw: Callable[[Any], object]) -> None:
    figure = optional_module("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    draw(figure)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
