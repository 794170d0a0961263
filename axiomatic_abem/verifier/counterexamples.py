"""Counterexamples: small, printable and replayable."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from attrs import field, frozen

from .. import _storage
from .._types import Array
from ..adaptive.paths import Path, listed, restored_path, stored_path
from ..adaptive.setup import Setup
from ..axioms import data_axioms, discrete_reliability, reduction, reliability, stability, theorems
from ..axioms.inequality import Inequality
from ..axioms.samples import Sample
from ..protocols import Contract, Estimator, Marked, Mesh, Problem, Refinement
from .states import State, balanced, measure_error, measure_pair

_ATTEMPTS = 16


@frozen(eq=False, repr=False)
class Counterexample:
    """A mesh and a refinement of it on which an inequality does badly.

    Attributes:
        check: The name of the inequality.
        left: Its left side.
        right: Its right side, without the constant.
        marked: The marked sets that lead from the initial mesh to the coarse one.
        steps: Those that lead on to the fine one.
        q_red: The factor that the left side of (A2) was formed with.
        mesh: The initial mesh. After loading from a file it is only described, in a string.
    """

    check: str
    left: float
    right: float
    marked: Path
    steps: Path
    q_red: float | None
    mesh: Any = field(kw_only=True)
    _centroids: Array = field(kw_only=True)

    @property
    def ratio(self) -> float:
        """The least constant with which the inequality would hold here."""
        return self.left / self.right if self.right else math.inf

    def replay(self, problem: Problem, mesh: Mesh, estimator: Estimator, refinement: Refinement) -> tuple[float, float]:
        """Compute both sides afresh, perhaps for a mended estimator. The mesh must be the initial one."""
        setup = Setup(problem, mesh, estimator, refinement)
        centroids, tolerance = mesh.centroids, 1e-9 * mesh.sizes.max()
        if centroids.shape != self._centroids.shape or abs(centroids - self._centroids).max() > tolerance:
            raise ValueError("this counterexample belongs to another initial mesh")
        inequality = _named(self.check, setup.contract, self.q_red)
        return inequality.sides(_measure(balanced(setup), inequality, self.marked, self.steps)) or (0.0, 0.0)

    def save(self, path: _storage.PathLike) -> None:
        """Write it as JSON. To replay it, a loaded one needs the setup again."""
        _storage.save(path, "counterexample", self._stored())

    @staticmethod
    def load(path: _storage.PathLike) -> "Counterexample":
        """Read what :meth:`save` wrote."""
        return _storage.load(path, "counterexample", Counterexample._restored)

    def _stored(self) -> dict[str, Any]:
        paths = {"marked": stored_path(self.marked), "steps": stored_path(self.steps)}
        numbers = {"left": self.left, "right": self.right, "q_red": self.q_red}
        return {"check": self.check, **numbers, **paths, "mesh": str(self.mesh), "centroids": self._centroids}

    @staticmethod
    def _restored(stored: dict[str, Any]) -> "Counterexample":
        return Counterexample(
            stored["check"],
            float(stored["left"]),
            float(stored["right"]),
            restored_path(stored["marked"]),
            restored_path(stored["steps"]),
            stored["q_red"],
            mesh=stored["mesh"],
            centroids=np.array(stored["centroids"], float),
        )

    def __repr__(self) -> str:
        factor = "" if self.q_red is None else f" with q_red = {self.q_red:g}"
        lines = [
            f"Counterexample to {self.check}{factor}: left side {self.left:.6g}, right side {self.right:.6g}",
            f"  initial mesh: {self.mesh}",
            f"  marked to reach the coarse mesh: {listed(self.marked)}",
            f"  marked from there on: {listed(self.steps)}",
        ]
        return "\n".join(lines)


def _named(name: str, contract: Contract, q_red: float | None) -> Inequality:
    known = [
        stability.inequality(contract),
        stability.ELEMENTWISE,
        reduction.inequality(contract, q_red or 0),
        reliability.inequality(contract),
        discrete_reliability.inequality(contract),
        data_axioms.CONTROL,
        theorems.NECESSITY,
        theorems.EFFICIENCY,
    ]
    return next(inequality for inequality in known if inequality.name == name)


def _measure(setup: Setup, inequality: Inequality, path: Path, steps: Path) -> Sample:
    state = State(setup, setup.mesh).after(path)[0]
    return measure_error(state, steps) if inequality.on_errors else measure_pair(state, steps)


def shrunk(setup: Setup, inequality: Inequality, sample: Sample, fails: Callable[[Sample], bool]) -> Counterexample:
    """Greedily drop steps and marked elements while the sample still ``fails``."""
    attempts = 0 if inequality.on_errors else _ATTEMPTS  # The first failing rung is the smallest such sample.
    candidates = _simpler(setup, sample)
    while attempts and (candidate := next(candidates, None)):
        attempts -= 1
        if fails(smaller := _measure(setup, inequality, *candidate)):
            sample, candidates = smaller, _simpler(setup, smaller)
    left, right = inequality.sides(sample) or (0.0, 0.0)
    found = (inequality.name, left, right, sample.path, sample.steps, inequality.factor)
    return Counterexample(*found, mesh=setup.mesh, centroids=np.array(setup.mesh.centroids))


def _simpler(setup: Setup, sample: Sample) -> Iterator[tuple[Path, Path]]:
    path, steps = sample.path, sample.steps
    if len(steps) > 1:
        yield path, steps[:1]
    elif (count := len(steps[0].elements)) > 1:
        yield path, (_part(steps[0], slice(count // 2)),)
        yield path, (_part(steps[0], slice(count // 2, None)),)
    else:
        mesh = State(setup, setup.mesh).after(path)[0].mesh
        element = steps[0].elements[0]
        graded = list(_toward(setup, mesh.centroids[element], mesh.sizes[element], len(path)))
        for length in sorted({1, len(graded) // 2 + 1, max(len(graded) - 1, 1), len(graded)}):
            if _count(graded[: length - 1]) < _count(path):
                yield tuple(graded[: length - 1]), (graded[length - 1]._replace(hints=steps[0].hints),)


def _part(marked: Marked, span: slice) -> Marked:
    return Marked(marked.elements[span], None if marked.hints is None else marked.hints[span])


def _count(path: Path | list[Marked]) -> int:
    return sum(len(marked.elements) for marked in path)


def _toward(setup: Setup, point: Array, size: float, most: int) -> Iterator[Marked]:
    """Mark only the element nearest to the point, down to the given size."""
    mesh = setup.mesh
    for _ in range(most + 1):
        marked = Marked((np.linalg.norm(mesh.centroids - point, axis=1) / mesh.sizes).argmin(keepdims=True))
        yield marked
        if mesh.sizes[marked.elements[0]] < 1.01 * size:
            return
        mesh = setup.refine(mesh, marked).mesh
