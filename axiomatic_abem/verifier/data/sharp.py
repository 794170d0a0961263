"""Sharp constants: the worst data in a family, as generalised eigenvectors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.types import Array
from ...axioms import reduction
from ...axioms.samples import Change, Pair
from ..states import State, patch_around, with_layers
from .families import first_shapes, random_data, resolved_shapes
from .quadratic import null_space, polarised, worst_difference, worst_ratio
from .trials import BaseMesh, ShapeData, Trial, combined, with_floor

RESOLVED_DATA = 16  # It costs 136 estimates.
_SPARE_DATA = 3
_PIECES = 64  # A patch in so many pieces shows all but a few per cent of the error, even at a slit's tips.


class Parts(NamedTuple):
    """The squared quantities in (A1) to (A4), as matrices over a family of data."""

    change: Array
    distance: Array
    estimate: Array
    in_r: Array
    kept: Array
    fine_kept: Array
    refined: Array
    new: Array


def sharp_samples(start: State, element: int) -> list[Change]:
    """The samples of the element's first shapes, and of their worst combinations."""
    base, elements = BaseMesh(start), np.array([element])
    patch = np.flatnonzero(patch_around(base.mesh, element))
    trials = [base.trial(base.splitting(elements, pieces), estimates=True) for pieces in (2, 8)]
    trials.append(base.trial(base.splitting(patch, _PIECES), estimates=False))
    return _with_the_worst(first_shapes(base, element), base, trials)


def resolved_samples(start: State, element: int, seed: int) -> list[Change]:
    """For data without oscillation, on more elements than R has. An estimator that rests on saturation vanishes on
    R for some of it. Where R is too large for that, as on surfaces, there are no samples."""
    base = BaseMesh(start)
    trial = base.trial(base.splitting(np.array([element]), 4), estimates=False)
    refined = np.isin(np.arange(len(base.mesh)), trial.effect.changed)
    count = int(with_layers(base.mesh, refined, start.setup.layers_of_r).sum()) + _SPARE_DATA
    if count > RESOLVED_DATA:
        return []
    family = random_data(base, element, count, resolved_shapes(base, element), count, seed)
    return _with_the_worst(family, base, [trial])


def remote_samples(start: State, element: int) -> list[Change]:
    """Samples of data on one element, and a refinement of the farthest, where only the solution shows."""
    base, centroids = BaseMesh(start), start.mesh.centroids
    farthest = np.linalg.norm(centroids - centroids[element], axis=1).argmax()
    return base.measure(base.shape(element, 0), [base.trial(base.splitting(np.array([farthest]), 4), estimates=False)])


def _with_the_worst(shapes: list[ShapeData], base: BaseMesh, trials: list[Trial]) -> list[Change]:
    """The samples of the family's members, then those of the worst data for each of (A1) to (A4)."""
    family = [with_floor(shape, trials[-1].solver.solved(base.setup_for(shape))) for shape in shapes]
    samples: list[Change] = []

    def quantities(weights: Array) -> Array:
        samples.extend(measured := base.measure(combined(family, weights), trials))
        return np.array([_quadratic_parts(sample) for sample in measured])

    for trial, forms in zip(trials, polarised(quantities, len(family)), strict=True):
        for weights in _worst_weights(Parts(*forms), trial, base.state.setup.contract.q_red, family):
            samples += base.measure(combined(family, weights), [trial])
    return samples


def _worst_weights(forms: Parts, trial: Trial, declared: float | None, family: list[ShapeData]) -> Iterator[Array]:
    if not trial.estimates:
        if (unnoticed := null_space(forms.in_r, 0)).size:
            yield unnoticed @ worst_ratio(unnoticed.T @ forms.change @ unnoticed, np.eye(unnoticed.shape[1]))
        yield worst_ratio(forms.distance, forms.estimate)
        yield worst_ratio(forms.change, forms.in_r)
        return
    yield worst_difference(forms.kept, forms.fine_kept, forms.change)
    invisible, least = null_space(forms.change, max(datum.floor for datum in family)), math.nan
    if invisible.size:
        weights = invisible @ worst_ratio(*(invisible.T @ form @ invisible for form in (forms.new, forms.refined)))
        yield weights
        if (before := weights @ forms.refined @ weights) > 0:
            least = weights @ forms.new @ weights / before
    yield worst_ratio(forms.new - (declared or reduction.factor_above(least)) * forms.refined, forms.change)


def _quadratic_parts(sample: Change) -> list[float]:
    """A sample's squared quantities, in the order of :class:`Parts`."""
    on_both = [*sample.on_kept, *sample.on_refined] if isinstance(sample, Pair) else [0.0] * 4
    return [sample.change**2, sample.distance**2, sample.coarse.sum(), sample.coarse[sample.in_r].sum(), *on_both]
