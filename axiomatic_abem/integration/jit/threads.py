"""Running kernels side by side."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numba

from ..._util.workers import IN_WORKER

T = TypeVar("T")
R = TypeVar("R")

_WORTH_A_THREAD = 200_000  # Pairs of points or elements.


def results(task: Callable[[T], R], jobs: Sequence[T], work: float) -> Iterator[R]:
    """``map(task, jobs)``, on ``NUMBA_NUM_THREADS`` threads. The order is kept, so sums do not depend on timing."""
    count = 1 if IN_WORKER.get() else min(numba.config.NUMBA_NUM_THREADS, len(jobs))
    if count < 2 or work < _WORTH_A_THREAD:
        yield from map(task, jobs)
        return
    with ThreadPoolExecutor(count - 1) as pool:
        pending: deque[tuple[T, Future[R]]] = deque()
        for job in jobs:
            pending.append((job, pool.submit(task, job)))
            if len(pending) > 4 * count:  # Bounds the memory in results, and the wait after an interrupt.
                yield _oldest_result(task, pending)
        while pending:
            yield _oldest_result(task, pending)


def _oldest_result(task: Callable[[T], R], pending: deque[tuple[T, Future[R]]]) -> R:
    """Rather than sleep until it is there, this thread takes jobs that no other has begun. Waking takes long."""
    for place in range(len(pending)):
        job, future = pending[place]
        if not pending[0][1].done() and future.cancel():
            pending[place] = job, (done := Future[R]())
            done.set_result(task(job))
    return pending.popleft()[1].result()


def run(task: Callable[[T], object], jobs: Sequence[T], work: float) -> None:
    deque(results(task, jobs, work), maxlen=0)


def jobs_for(work: float) -> int:
    """Into how many jobs to split the work, at least. It must not depend on the threads, since rounding would."""
    return 1 if work < _WORTH_A_THREAD else 8


def spans(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, max(size, 1))]


def parts(items: list[T], size: int) -> list[list[T]]:
    return [items[span] for span in spans(len(items), size)]
