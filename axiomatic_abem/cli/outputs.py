"""The files that commands write."""

import hashlib
import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._util.checks import optional_module
from .._util.storage import replacing, require_replaceable, write_text
from .._util.tables import Table

_PICTURES = (".png", ".pdf", ".svg", ".eps")


class Outputs:
    """The files of --output and --plot. They are checked before the work, so that none is lost.

    Until the command has finished, each has a note beside it, so that a rerun of that command may overwrite it.
    Not every format could hold such a mark, and a mark would not tell that the user has edited the file.
    """

    def __init__(self, options: Namespace, suffixes: tuple[str, ...]) -> None:
        wanted = [(path, suffixes) for path in options.output]
        if options.plot:
            wanted.append((options.plot, _PICTURES))
        self._paths, self._command, self._force = [path for path, _ in wanted], _command_of(options), options.force
        resume = getattr(options, "resume", None)
        taken = [path.resolve() for path in (options.mesh, resume, getattr(options, "points", None)) if path]
        for path, allowed in wanted:
            if path.suffix.lower() not in allowed:
                raise ValueError(f"{path} must end in one of {', '.join(allowed)}")
            if path.resolve() in taken:
                raise ValueError(f"{path} is named twice")
            require_replaceable(path)
            if path.exists() and not options.force and not self._unfinished_steps(path):
                raise FileExistsError(f"{path} exists; give --force to overwrite it")
            taken.append(path.resolve())
        if resume:
            require_replaceable(resume)
        if options.plot:
            optional_module("matplotlib", "plot")

    def write(self, path: Path, save: Callable[[Path], object], steps: int = 1, is_partial: bool = False) -> None:
        """A run that was cut short does not replace one with more steps."""
        if is_partial and not self._force and self._unfinished_steps(path) > steps:
            warnings.warn(f"{path} stays as it is, since it holds more steps", stacklevel=1)
            return
        with replacing(path) as draft:
            save(draft)
            note = {"command": self._command, "sha256": _checksum(draft), "steps": steps}
            write_text(_note_of(path), json.dumps(note) + "\n")

    def finish(self) -> None:
        """Remove the notes, so that the files are protected like any other."""
        for path in self._paths:
            _note_of(path).unlink(missing_ok=True)

    def _unfinished_steps(self, path: Path) -> int:
        """Zero unless this command left the file unfinished, and it has not changed since."""
        try:
            note = json.loads(_note_of(path).read_bytes())
            return int(note["steps"]) if (note["command"], note["sha256"]) == (self._command, _checksum(path)) else 0
        except (OSError, ValueError, KeyError, TypeError):
            return 0


def _command_of(options: Namespace) -> str:
    """A checksum of what decides the result. A checkpoint keeps every step, so with one the limits may change."""
    ignored = {"output", "plot", "force", "points", "jobs"}
    ignored |= {"max_elements", "tolerance"} if getattr(options, "resume", None) else set()
    given = vars(options) | {"command": options.command.__name__}
    deciding = {name: value for name, value in given.items() if name not in ignored}
    text = json.dumps(deciding, sort_keys=True, default=lambda x: str(x.resolve() if isinstance(x, Path) else x))
    return hashlib.sha256(text.encode()).hexdigest()


def _note_of(path: Path) -> Path:
    target = path.resolve()
    return target.with_name(f".{target.name}.unfinished")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
    figure.savefig(path, dpi=150)
