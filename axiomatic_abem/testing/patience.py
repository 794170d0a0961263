"""A limit on the time that Hypothesis spends on a failure.

It shrinks and explains one by hundreds of further calls, and each verification takes seconds. So some time after
the first failure of a test, examples are rejected unless they were met before, as the one to report was.
"""

import inspect
import math
import time
from concurrent.futures import Executor
from types import FrameType

import hypothesis
import numpy as np
from attrs import define, evolve, field

from ..verifier.report import Report, Result
from ..verifier.states import State, refined_everywhere
from ..verifier.verification import Plan, carried_out

SECONDS = 20.0


@define
class _Search:
    """One run of a ``@given`` test. The outermost frame of Hypothesis lives just as long, and identifies it."""

    frame: FrameType | None = None
    deadline: float = math.inf
    failed: set[bytes] = field(factory=set)
    passed: dict[bytes, Report] = field(factory=dict)
    is_quick: bool = False  # Constructed data shows the failure, so shrinking can skip the given data.


_latest = _Search()


def patient_report(plan: Plan, executor: Executor | None) -> Report:
    """Outside a ``@given`` test, and until an example is refuted, it just carries out the plan."""
    global _latest
    if (frame := _outermost_frame_of_hypothesis()) is None:
        return carried_out(plan, executor)
    search = _latest = _latest if _latest.frame is frame else _Search(frame)
    example = _fingerprint(plan)
    if (
        search.failed
        and example not in search.failed
        and (example in search.passed or time.monotonic() > search.deadline)
    ):
        return _as_before(search, example)
    is_quick = search.is_quick and plan.all_data
    report = carried_out(evolve(plan, given_data=False, thorough=False) if is_quick else plan, executor)
    if not report.refuted_for_some_data:
        if not is_quick:
            search.passed[example] = report
        return _as_before(search, example)
    if not search.failed:
        search.deadline, search.is_quick = time.monotonic() + SECONDS, any(map(_has_own_data, report.values()))
    search.failed.add(example)
    return report


def _as_before(search: _Search, example: bytes) -> Report:
    """Hypothesis may replay an example that has passed, and expects it to pass again. Others are left untested."""
    if example not in search.passed:
        hypothesis.reject()
    return search.passed[example]


def _has_own_data(result: Result) -> bool:
    found = result.all_data.counterexample if result.all_data else None
    return found is not None and found.data is not None


def _outermost_frame_of_hypothesis() -> FrameType | None:
    frame, found = inspect.currentframe() if hypothesis.currently_in_test_context() else None, None
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("hypothesis."):
            found = frame
        frame = frame.f_back
    return found


def _fingerprint(plan: Plan) -> bytes:
    """By what the setup computes, since its objects are made anew for each example. A collision hides no failure
    before the first, so it can only spoil the shrinking."""
    state = refined_everywhere(State(plan.setup, plan.setup.mesh))
    numbers = (state.mesh.centroids, state.mesh.sizes, state.solution.energy, state.indicators, plan.seed, plan.limit)
    return b"".join(np.asarray(part, float).tobytes() for part in numbers)
