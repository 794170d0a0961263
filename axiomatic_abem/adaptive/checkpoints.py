"""Checkpoints: a run's finished steps, and the marked sets that lead to its last mesh."""

import hashlib
import json
import math
from itertools import pairwise
from pathlib import Path as FilePath
from typing import Any, NamedTuple

import numpy as np

from .._util import storage
from .._util.storage import PathLike
from ..protocols import Mesh
from ..protocols.offering import has
from .fingerprints import are_alike, curved_shape, described_solves, descriptions, fingerprint_of, has_shape, parameters
from .history import Row, restored_row
from .marking import Path, restored_path, stored_path
from .options import RunOptions
from .setup import Setup
from .steps import Start, Step, Stepper

_TOLERANCE = 1e-5  # How far, relatively, a repeated step may differ from the stored one.
_VERSION_1_TOLERANCE = 0.05  # The estimates in a file of version 1 come from another quadrature.


class StoredRun(NamedTuple):
    """The content of a checkpoint's file."""

    setup: dict[str, str]
    parameters: dict[str, str]
    rows: list[Row]
    fingerprints: list[list[float] | None]  # None for the steps of a file of version 1.
    path: Path
    starts: list[Start]  # What the last step's inexact solves began with.
    curved_shape: list[float] | None  # Of the initial mesh.


class Checkpoint:
    """Saves each step of a run. The file is only ever replaced by a longer run of the same setup.

    The file is read again before each save, since another run may share it.
    """

    def __init__(self, file: PathLike, setup: Setup, options: RunOptions, stepper: Stepper) -> None:
        self._file, self._setup, self._options, self._stepper = file, setup, options, stepper
        self._run = StoredRun(
            descriptions(setup, options), parameters(setup, options), [], [], (), [], curved_shape(setup.mesh)
        )
        self._starts: list[Start] = []
        self._last_read = b""
        self._catch_up()

    def resume(self) -> tuple[list[Row], Mesh]:
        """The mesh of the last stored step within the limits, and the rows before it. The stepper is made ready for it.

        Only the last step's starts are stored, so an inexact run that ends sooner begins anew.
        """
        index, path, options = 0, self._run.path, self._options
        for row, following in pairwise(self._run.rows):
            if following.elements > options.max_elements or row.judged_estimate <= options.tolerance:
                break
            index += 1
        if not index or (options.inexact is not None and index < len(path)):
            return [], self._setup.mesh
        before = self._setup.mesh
        for marked in path[: index - 1]:
            before = self._setup.refine(before, marked).mesh
        self._stepper.restore(self._setup, before, self._run.starts)
        return self._run.rows[:index], self._setup.refine(before, path[index - 1]).mesh

    def record(self, index: int, row: Row, step: Step) -> Row:
        """Save a new step. A stored one must come out as it did; then it is returned, with its times."""
        self._catch_up()
        run, fingerprint = self._run, fingerprint_of(step.solution)
        starts, self._starts = self._starts, self._stepper.starts
        if index < len(run.rows):
            self._require_as_stored(index, row, fingerprint)
            return run.rows[index]._replace(recorded={**run.rows[index].recorded, **row.recorded})
        now = parameters(self._setup, self._options)  # What changes during a run is state, and no parameter.
        self._run = StoredRun(
            run.setup,
            {name: value for name, value in run.parameters.items() if now.get(name) == value},
            [*run.rows, row],
            [*run.fingerprints, fingerprint],
            run.path if step.marked is None else (*run.path, step.marked),
            starts,
            run.curved_shape,
        )
        stored = _stored(self._run)
        self._last_read = storage.save(self._file, "checkpoint", {"sha256": _checksum(stored), "run": stored}).encode()
        return row

    def _catch_up(self) -> None:
        if not FilePath(self._file).exists() or (content := FilePath(self._file).read_bytes()) == self._last_read:
            return
        found, current = storage.load(self._file, "checkpoint", _restored), self._run
        shared = {name: value for name, value in current.parameters.items() if name in found.parameters}
        for role, value in (current.setup | shared).items():
            if (stored := (found.setup | found.parameters).get(role)) != value:
                raise ValueError(f"{self._file} belongs to another setup: its {role} is {stored}, not {value}")
        if not has_shape(self._setup.mesh, found.curved_shape):
            raise ValueError(f"{self._file} belongs to another setup: its initial mesh is curved differently")
        if len(found.rows) >= len(current.rows):
            self._run = found._replace(parameters=shared if found.parameters else current.parameters)
        shorter = min(found, current, key=lambda run: len(run.rows))
        if shorter.rows:
            self._require_as_stored(len(shorter.rows) - 1, shorter.rows[-1], shorter.fingerprints[-1])
        self._last_read = content

    def _require_as_stored(self, index: int, row: Row, fingerprint: list[float] | None) -> None:
        stored, stored_fingerprint = self._run.rows[index], self._run.fingerprints[index]
        is_alike = math.isclose(row.estimate, stored.estimate, rel_tol=_TOLERANCE)
        if not stored_fingerprint:  # A built-in estimator is known by its description, however far its rule was off.
            is_near = math.isclose(row.estimate, stored.estimate, rel_tol=_VERSION_1_TOLERANCE)
            is_alike = is_near or has(self._setup.estimator, "_has_tested_indicators")
        if row[:2] != stored[:2] or not (is_alike and math.isclose(row.energy, stored.energy, rel_tol=_TOLERANCE)):
            raise ValueError(
                f"{self._file} belongs to another setup: its step {index} has the estimate {stored.estimate:.6g} "
                f"and the energy {stored.energy:.6g}, but this one gives {row.estimate:.6g} and {row.energy:.6g}"
            )
        if abs(row.goal - stored.goal) > _TOLERANCE * (abs(stored.goal) + stored.goal_estimate):
            raise ValueError(
                f"{self._file} belongs to another setup: its step {index} has the goal {stored.goal:.6g}, "
                f"but this one gives {row.goal:.6g}"
            )
        if fingerprint and stored_fingerprint and not are_alike(fingerprint, stored_fingerprint):
            raise ValueError(
                f"{self._file} belongs to another setup: its step {index} has the same energy but another solution, "
                "as for data with another sign"
            )


def _stored(run: StoredRun) -> dict[str, Any]:
    rows = [row._asdict() for row in run.rows]
    fields: dict[str, object] = {"setup": run.setup, "rows": rows, "marked": stored_path(run.path)}
    fields |= {"parameters": run.parameters, "fingerprints": run.fingerprints, "curved_shape": run.curved_shape}
    return storage.plain(fields | {"starts": [start._asdict() for start in run.starts]})


def _restored(content: dict[str, Any]) -> StoredRun:
    run = content["run"]
    if content["sha256"] != _checksum(run):
        raise ValueError("its checksum is wrong")
    return StoredRun(
        setup=described_solves(RunOptions()) | run["setup"],
        parameters=run.get("parameters", {}),
        rows=[restored_row(row) for row in run["rows"]],
        fingerprints=run.get("fingerprints", [None] * len(run["rows"])),
        path=restored_path(run["marked"]),
        starts=[
            Start(np.array([*map(storage.number_from, one["coefficients"])]), one["energy"], one["estimates"])
            for one in run.get("starts", [])
        ],
        curved_shape=run.get("curved_shape"),
    )


def _checksum(run: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(run, sort_keys=True).encode()).hexdigest()
