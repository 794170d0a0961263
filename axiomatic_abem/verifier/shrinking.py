"""The search for a smaller counterexample that violates the same inequality."""

from collections.abc import Callable, Iterator

import numpy as np

from .._util.types import Array
from ..adaptive.marking import Path
from ..adaptive.setup import Setup
from ..axioms.inequality import Inequality
from ..axioms.samples import Sample
from ..protocols import Marked
from .states import State, measure_pair

_ATTEMPTS = 16  # Each costs two solves.


def shrunk(setup: Setup, inequality: Inequality, sample: Sample, fails: Callable[[Sample], bool]) -> Sample:
    """Greedily drop steps and marked elements while the sample still ``fails``."""
    if inequality.on_errors or sample.data is not None:  # The first failing rung is smallest; data is tied to its mesh.
        return sample
    attempts, candidates = _ATTEMPTS, _simpler(setup, sample)
    while attempts and (candidate := next(candidates, None)):
        attempts, (path, steps) = attempts - 1, candidate
        if fails(smaller := measure_pair(State(setup, setup.mesh).after(path)[0], steps)):
            sample, candidates = smaller, _simpler(setup, smaller)
    return sample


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
