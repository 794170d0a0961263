"""The plan of the search over all data: independent pieces of work, and what they find."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle, pairwise

import numpy as np
from attrs import fields, frozen

from ..._util.checks import name_of
from ..._util.types import Array
from ...adaptive.noise_floor import FLOOR
from ...adaptive.setup import Setup
from ...axioms.samples import Change
from ...protocols import Marked, WithRandomHints
from ...protocols.offering import offers
from ..ladders import Ladder
from ..states import State, patch_around, with_at_least
from ..targets import ENDS, Move, Target, targets_in
from .families import beyond_saturation
from .invisible import invisible_samples
from .saturation import signs_of_saturation
from .scales import amplitude_ladders, deepest_level, ladders_toward
from .sharp import RESOLVED_DATA, remote_samples, resolved_samples, sharp_samples
from .trials import BaseMesh, combined

_FEWEST_ELEMENTS = 4  # Then some element has neighbours on both sides.
_ENOUGH_ELEMENTS = 16  # These carry enough data without a uniform refinement, which would undo the grading.
_FEW_DIMENSIONS = 4  # Of invisible data, at the first, the last and the deepest element. They cost ten estimates.
_MOST_HINTS = 6
_HINT_DRAWS = 32  # Enough to meet each of a refinement's few kinds of hint.


@frozen(eq=False, kw_only=True)
class Findings:
    """What probes found. ``failures`` says why some could not run."""

    graded: Sequence[Ladder] = ()
    amplitudes: Sequence[Ladder] = ()
    sharp: Sequence[Change] = ()
    invisible: Sequence[Change] = ()
    rough: Sequence[Change] = ()
    signs_of_saturation: Sequence[str] = ()
    failures: Sequence[str] = ()


def merged(parts: Sequence[Findings]) -> Findings:
    names = [field.name for field in fields(Findings)]
    return Findings(**{name: [item for part in parts for item in getattr(part, name)] for name in names})


def probes(setup: Setup, moves: Sequence[Move], seed: int, max_elements: int) -> list[Callable[[], Findings]]:
    return [partial(_guarded, setup, kind, probe) for kind, probe in _plan(setup, moves, seed, max_elements)]


def _plan(
    setup: Setup, moves: Sequence[Move], seed: int, max_elements: int
) -> Iterator[tuple[str, Callable[[State], Sequence[object]]]]:
    targets, move_cycle = targets_in(setup.mesh, seed), cycle(moves)
    corner, inner = targets[0], [target for target in targets if not target.is_extra][-1]
    yield "failures", partial(_at, _breaches_of_linearity, inner, next(move_cycle), _FEWEST_ELEMENTS)
    yield "sharp", partial(_at, sharp_samples, corner, next(move_cycle), 1)
    yield "sharp", partial(_at, sharp_samples, inner, next(move_cycle), _FEWEST_ELEMENTS)
    yield "sharp", partial(_at, _sharp_on_graded, inner, next(move_cycle), _FEWEST_ELEMENTS)
    yield "amplitudes", partial(_at, amplitude_ladders, inner, next(move_cycle), _FEWEST_ELEMENTS)
    if setup.approximates_data:  # The oscillation sees rough data, so saturation can fail only for resolved data.
        yield "sharp", partial(_at, partial(resolved_samples, seed=seed), inner, next(move_cycle), 2 * RESOLVED_DATA)
        signs = partial(signs_of_saturation, seed=seed)
        yield "signs_of_saturation", partial(_at, signs, inner, moves[0], 2 * RESOLVED_DATA)
    else:
        yield "rough", partial(_at, beyond_saturation, inner, next(move_cycle), _FEWEST_ELEMENTS)
    hints = _kinds_of_hint(setup, seed)
    for target in (corner, inner):
        yield "invisible", partial(invisible_samples, target=target, move=next(move_cycle))
    yield (
        "invisible",
        partial(_at, partial(_invisible_on_graded, move=next(move_cycle)), inner, next(move_cycle), _ENOUGH_ELEMENTS),
    )
    for earlier, row in pairwise(hints[-1:] + hints):
        yield "invisible", partial(_invisible_after, earlier, inner, next(move_cycle), row)
    yield "sharp", partial(_at, remote_samples, corner, moves[0], 2 * _ENOUGH_ELEMENTS)
    for end in ENDS:
        yield "invisible", partial(invisible_samples, target=Target(end), move=moves[0], freedom=_FEW_DIMENSIONS)
    yield "invisible", partial(_invisible_at_depth, corner, moves[0])
    graded = partial(ladders_toward, max_elements=max_elements)
    for target in targets:
        yield "graded", partial(graded, target=target, move=next(move_cycle), hints=None)
    for row in hints:
        yield "graded", partial(graded, target=corner, move=next(move_cycle), hints=row)


def _kinds_of_hint(setup: Setup, seed: int) -> list[Array]:
    """The distinct hints that the refinement draws, each as the hints for one element, and a few at most."""
    if not offers(setup.refinement, WithRandomHints):
        return []
    rows = np.asarray(setup.refinement.random_hints(_HINT_DRAWS, np.random.default_rng(seed)))
    return list(np.unique(rows, axis=0)[:_MOST_HINTS, None])


def _at(
    probe: Callable[[State, int], Sequence[object]], target: Target, move: Move, fewest: int, state: State
) -> Sequence[object]:
    """The probe at an element of the target's kind, on the first uniform refinement with ``fewest`` elements."""
    state = with_at_least(state, fewest)
    return probe(state, target.somewhere_on(state.mesh, move))


def _beside_grading(state: State, element: int) -> tuple[State, int]:
    """The largest element beside a twice refined one, since constants grow with the ratio of neighbours' sizes."""
    for _ in range(2):
        state, effect = state.after([Marked(np.array([element]))])
        element = int(np.flatnonzero(effect.parents == element)[0])
    patch = np.flatnonzero(patch_around(state.mesh, element))
    return state, int(patch[state.mesh.sizes[patch].argmax()])


def _sharp_on_graded(state: State, element: int) -> list[Change]:
    return sharp_samples(*_beside_grading(state, element))


def _invisible_on_graded(state: State, element: int, move: Move) -> list[Change]:
    state, element = _beside_grading(state, element)
    return invisible_samples(state, Target("graded", state.mesh.centroids[element]), move)


def _invisible_at_depth(target: Target, move: Move, state: State) -> list[Change]:
    """Samples on the finest graded mesh, for faults that start below some size, such as the weight max(h, 1e-6)."""
    state, element = deepest_level(state, target, move)
    base = BaseMesh(state)
    of_one_shape = base.measure(base.shape(element, 0), [base.trial(base.splitting(np.array([element]), 4), False)])
    return [
        *of_one_shape,
        *invisible_samples(state, Target("deepest", state.mesh.centroids[element]), move, freedom=_FEW_DIMENSIONS),
    ]


def _invisible_after(earlier: Array, target: Target, move: Move, hints: Array, state: State) -> list[Change]:
    """What a hint gains depends on the hints before: halving a strip's length leaves its width."""
    everything = Marked(np.arange(len(state.mesh)), np.repeat(earlier, len(state.mesh), axis=0))
    return invisible_samples(state.after([everything])[0], target, move, hints)


def _guarded(setup: Setup, kind: str, probe: Callable[[State], Sequence[object]]) -> Findings:
    """The probe's findings, or its exception as a failure, so that the verdicts for the given data are kept."""
    try:
        return Findings(**{kind: probe(State(setup, setup.mesh))})  # type: ignore[arg-type]
    except Exception as error:
        return Findings(failures=[f"{name_of(error)}: {error}"])


def _breaches_of_linearity(start: State, element: int) -> list[str]:
    """The solution must follow the amplitudes, and linearly."""
    base = BaseMesh(start)
    solver = base.trial(base.splitting(np.array([element]), _FEWEST_ELEMENTS), estimates=False).solver
    shapes = [base.shape(element, 0), base.shape(element, 1)]
    a, b, both = (solver.solved(base.setup_for(d)).solution for d in [*shapes, combined(shapes, np.array([2.0, -3.0]))])
    size = np.linalg.norm(a.coefficients) + np.linalg.norm(b.coefficients)
    if np.linalg.norm(2 * a.coefficients - 3 * b.coefficients - both.coefficients) < FLOOR * both.accuracy * size:
        return []
    return ["the solution is zero, or not linear in the amplitudes of `with_data`"]
