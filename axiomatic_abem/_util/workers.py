"""Independent pieces of work, done here or by an executor, with the same result."""

import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .checks import require_members

R = TypeVar("R")

IN_WORKER = ContextVar("in_worker", default=False)  # The executor fills the cores, so kernels start no threads.


class _OneBlasThread:
    """Limits BLAS to one thread. That holds for the process, from the first of overlapping calls to the last."""

    def __init__(self) -> None:
        self._lock, self._calls, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._calls:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._calls += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                if not self._calls:
                    self._limit.close()


reproducibly = _OneBlasThread()  # The rounding of BLAS depends on its threads, so all tasks run with one.


def gather(tasks: Sequence[Callable[[], R]], executor: Executor | None, unit: str) -> list[R]:
    """The tasks' results, in order."""
    with reproducibly(), tqdm(total=len(tasks), unit=f" {unit}", leave=False, disable=None) as progress:
        if executor is None:
            return [(task(), progress.update())[0] for task in tasks]
        require_members(executor, "executor", "submit")
        futures = [executor.submit(_in_worker, task) for task in tasks]
        try:
            return [(future.result(), progress.update())[0] for future in futures]
        except Exception as error:
            if isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker":
                raise RuntimeError(
                    "a worker died, so there is no result. It was killed, ran out of memory, or could not import "
                    f"your classes; without an executor the cause will show ({type(error).__name__})"
                ) from error
            if isinstance(error, pickle.PicklingError) or "pickle" in str(error) or "local object" in str(error):
                raise TypeError(
                    f"the setup cannot be sent to a worker; define its functions and classes at module level: {error}"
                ) from error
            raise
        finally:
            for future in futures:
                future.cancel()


def _in_worker(task: Callable[[], R]) -> R:
    token = IN_WORKER.set(True)
    try:
        with reproducibly():
            return task()
    finally:
        IN_WORKER.reset(token)
