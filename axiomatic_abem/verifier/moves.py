"""Random choices of elements, drawn by Hypothesis before any mesh is known."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._types import Array
from ..protocols import Marked, Refinement

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

_SHARES = (0.05, 0.15, 0.3, 0.6)


class Move(NamedTuple):
    """One element, by its relative place among any candidates, and a random set around that choice."""

    place: float
    share: float
    seed: int

    def one_of(self, candidates: Array) -> Array:
        return np.asarray(candidates[[int(self.place * len(candidates))]])

    def some_of(self, candidates: Array) -> Array:
        chosen = np.random.default_rng(self.seed).random(len(candidates)) < self.share
        return np.union1d(self.one_of(candidates), candidates[chosen])

    def marking(self, elements: Array, refinement: Refinement) -> Marked:
        """The elements with random hints, if the refinement takes any."""
        if not hasattr(refinement, "random_hints"):
            return Marked(elements)
        return Marked(elements, np.asarray(refinement.random_hints(len(elements), np.random.default_rng(self.seed))))


def moves() -> "SearchStrategy[Move]":
    from hypothesis import strategies

    # Built from booleans: Hypothesis mixes its integers with literals from whatever modules are loaded,
    # so that one seed would not give one report.
    def number(bits: int) -> "SearchStrategy[int]":
        return strategies.tuples(*[strategies.booleans()] * bits).map(lambda d: sum(b << k for k, b in enumerate(d)))

    return strategies.builds(Move, number(12).map(lambda n: n / 2**12), number(2).map(_SHARES.__getitem__), number(12))


@lru_cache(16)
def draw_moves(count: int, seed: int) -> list[Move]:
    """The same moves for the same seed."""
    import hypothesis

    drawn: list[Move] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count + 1,
        phases=[hypothesis.Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(moves())
    def collect(move: Move) -> None:
        drawn.append(move)

    collect()
    # The first is always the simplest, and Hypothesis follows a move with mutations of it, which shuffling parts.
    return [drawn[k + 1] for k in np.random.default_rng(seed).permutation(len(drawn) - 1)]
