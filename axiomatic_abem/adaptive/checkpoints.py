"""Checkpoints: a run's finished steps, and the marked sets that lead to its last mesh."""

import hashlib
import json
import math
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from .. import _storage
from .._checks import name_of
from ..protocols import Marked, Marking, Mesh
from .history import Row
from .paths import Path, restored_path, stored_path
from .setup import Setup


class Checkpoint:
    """What the file holds, if it exists. It is only ever replaced by a longer run of the same setup."""

    def __init__(self, file: _storage.PathLike, setup: Setup, marking: Marking) -> None:
        self._file, self._setup = file, setup
        self._identity = {role: _described(getattr(setup, role)) for role in ("problem", "estimator", "refinement")}
        self._identity |= {"marking": _described(marking), "initial mesh": _digest(setup.mesh)}
        self.rows: list[Row] = []
        self.path: Path = ()
        if FilePath(file).exists():
            identity, self.rows, self.path = _storage.load(file, "checkpoint", _restored)
            for role, ours in self._identity.items():
                if identity.get(role) != ours:
                    raise ValueError(f"{file} belongs to another setup: its {role} is {identity.get(role)}, not {ours}")

    def resume(self, max_elements: float, tolerance: float) -> tuple[int, Mesh]:
        """The last stored step that a run with these limits would take, and its mesh."""
        mesh, index = self._setup.mesh, 0
        while (
            index < len(self.path)
            and self.rows[index + 1].elements <= max_elements
            and self.rows[index].estimate > tolerance
        ):
            mesh, index = self._setup.refine(mesh, self.path[index]).mesh, index + 1
        return index, mesh

    def record(self, index: int, row: Row, marked: Marked | None) -> Row:
        """Save a new step. A stored one must come out as it did; then it is returned, with its times."""
        if index < len(self.rows):
            stored = self.rows[index]
            numbers = zip((row.estimate, row.energy), (stored.estimate, stored.energy), strict=True)
            if row[:2] != stored[:2] or not all(math.isclose(a, b, rel_tol=1e-5) for a, b in numbers):
                raise ValueError(
                    f"{self._file} belongs to another setup: its step {index} has the estimate {stored.estimate:.6g} "
                    f"and the energy {stored.energy:.6g}, but this one gives {row.estimate:.6g} and {row.energy:.6g}"
                )
            return stored
        rows, path = [*self.rows, row], self.path if marked is None else (*self.path, marked)
        run = _storage.plain(
            {"setup": self._identity, "rows": [r._asdict() for r in rows], "marked": stored_path(path)}
        )
        _storage.save(self._file, "checkpoint", {"sha256": _checksum(run), "run": run})
        self.rows, self.path = rows, path
        return row


def _restored(content: dict[str, Any]) -> tuple[dict[str, str], list[Row], Path]:
    run = content["run"]
    if content["sha256"] != _checksum(run):
        raise ValueError("its checksum is wrong")
    rows = [Row(*(kind(row[name]) for name, kind in Row.__annotations__.items())) for row in run["rows"]]
    return run["setup"], rows, restored_path(run["marked"])


def _checksum(run: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(run, sort_keys=True).encode()).hexdigest()


def _described(part: Any) -> str:
    """The class, with those parameters that are plain values and differ from their defaults."""
    values = [(field, getattr(part, field.name)) for field in getattr(part, "__attrs_attrs__", ())]
    shown = [
        f"{f.name}={value!r}" for f, value in values if isinstance(value, int | float | str) and value != f.default
    ]
    return f"{name_of(part)}({', '.join(shown)})"


def _digest(mesh: Mesh) -> str:
    """Coarse, so that rounding does not count. Repeating the last step catches what it misses."""
    spread = np.std(mesh.centroids, axis=0).sum()
    return f"{len(mesh)} elements of total size {mesh.sizes.sum():.5g}, spread over {spread:.5g}"
