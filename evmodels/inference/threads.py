"""Independent jobs on several cores. NUTS and NumPy's large operations let other threads run."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from evmodels import arguments
from evmodels.errors import collected, warn

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_QUEUED_PER_THREAD = 8  # enough that one slow job does not leave the other threads idle


def usable_cores(cores: int | None = None) -> int:
    """The user's number, or else all that this process may use."""
    if cores is not None:
        return arguments.count("cores", cores)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_for_fits(cores: int) -> int:
    """A fit often waits for Python's lock, so a spare thread has work ready for its core."""
    return cores + 1 if cores > 1 else 1


def in_threads(function: Callable[[Job], Outcome], jobs: Iterable[Job], n_threads: int) -> Iterator[Outcome]:
    """Each job's outcome, in order. Only a few jobs are queued at a time, and none starts after an error."""
    if n_threads <= 1:
        yield from map(function, jobs)
        return

    def with_warnings(job: Job) -> tuple[Outcome, list[str]]:
        with collected() as messages:
            return function(job), messages

    def first_outcome() -> Outcome:
        outcome, messages = queued.popleft().result()
        gathered.extend(messages)
        return outcome

    pool = ThreadPoolExecutor(n_threads)
    queued: deque[Future[tuple[Outcome, list[str]]]] = deque()
    gathered: list[str] = []
    try:
        # pandas and ArviZ silence warnings for a moment. When two threads do so at once, the silence can stay for good.
        with warnings.catch_warnings():
            try:
                for job in jobs:
                    queued.append(pool.submit(with_warnings, job))
                    if len(queued) >= _QUEUED_PER_THREAD * n_threads:
                        yield first_outcome()
                while queued:
                    yield first_outcome()
            finally:
                pool.shutdown(cancel_futures=True)
    finally:
        for message in gathered:  # raised here, where the caller can catch them
            warn(message)
