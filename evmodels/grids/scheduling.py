"""Runs a task on each block of an array, where Dask computes that block, and with only a few tasks in the graph."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import islice
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from evmodels.grids.block import usable_cores

# A cluster's threads each have one task running, and the rest on their way.
_SUBMITTED_PER_THREAD = 4
# Submitted even to a cluster with no workers yet, so that one which adapts sees a reason to grow.
_FEWEST_SUBMITTED = 64
# A local scheduler finishes a batch before it starts the next, so some cores idle for one task in this many.
_BATCH_PER_CORE = 16


class Task(NamedTuple):
    """A function, and the position among the chunks of the block that it takes."""

    position: tuple[int, ...]
    function: Callable[[np.ndarray], Any]


def run_on_blocks(array: Any, tasks: Iterable[Task]) -> Iterator[Any]:
    """What each task returns, in any order. The blocks of the Dask array never come to this process from a cluster."""
    from dask.base import get_scheduler

    # Not optimised first: that drops the blocks of a persisted array from its graph.
    graph_of = partial(_graph, dict(array.__dask_graph__()), array.name)
    remaining = iter(tasks)
    if (client := current_client()) is not None:
        yield from _on_cluster(client, graph_of, remaining)
        return
    compute = get_scheduler(collections=[array])
    while batch := list(islice(remaining, _BATCH_PER_CORE * usable_cores())):
        yield from compute(*graph_of(batch))


def _graph(whole: dict[Any, Any], name: str, tasks: list[Task]) -> tuple[dict[Any, Any], list[Any]]:
    """The tasks with what they need of the array's graph, and their keys. Its cost does not grow with the array."""
    from dask.optimization import cull

    graph, _ = cull(whole, [(name, *task.position) for task in tasks])
    label = f"fit_grid-{uuid4().hex}"  # tasks write, so a scheduler must never take one for another that it has run
    own = {(label, *task.position): (task.function, (name, *task.position)) for task in tasks}
    return graph | own, list(own)


def current_client() -> Any:
    """The client of a Dask cluster, or None."""
    if find_spec("distributed") is None:
        return None
    import distributed

    try:
        return distributed.get_client()
    except ValueError:
        return None


def _on_cluster(client: Any, graph_of: Callable[[list[Task]], Any], tasks: Iterator[Task]) -> Iterator[Any]:
    from distributed import as_completed

    submitted: set[Any] = set()
    finished = as_completed(loop=client.loop)
    capacity = _FEWEST_SUBMITTED
    try:
        while True:
            if len(submitted) <= capacity // 2:
                capacity = max(_SUBMITTED_PER_THREAD * sum(client.nthreads().values()), _FEWEST_SUBMITTED)
                if batch := list(islice(tasks, max(capacity - len(submitted), 1))):
                    futures = client.get(*graph_of(batch), sync=False)
                    submitted.update(futures)
                    finished.update(futures)
            if not submitted:
                return
            future = next(finished)
            submitted.remove(future)
            yield future.result()
            future.release()
    finally:
        if submitted:
            client.cancel(list(submitted))
