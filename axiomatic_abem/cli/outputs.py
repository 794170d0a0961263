"""The files that commands write."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._checks import optional_module
from .._storage import replacing
from .._tables import Table

_PICTURES = (".png", ".pdf", ".svg", ".eps")


def require_writable(options: Namespace, suffixes: tuple[str, ...]) -> None:
    """Before the work, so that none is lost."""
    wanted = [(path, suffixes) for path in options.output] + [(options.plot, _PICTURES)] * bool(options.plot)
    taken = [path.resolve() for path in (options.mesh, getattr(options, "resume", None)) if path]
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


def write_table(path: Path, table: Table) -> None:
    with replacing(path) as draft:
        draft.write_text(table.csv() if path.suffix.lower() == ".csv" else table.latex(), encoding="utf-8")


def write_figure(path: Path, size: tuple[float, float], draw: Callable[[Any], object]) -> None:
    figure = optional_module("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    draw(figure)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
