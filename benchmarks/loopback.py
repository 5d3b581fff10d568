"""A Dask scheduler and workers, each in its own process on 127.0.0.1, as a stand-in for several machines."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from distributed import Client

START_SECONDS = 120
LOOPBACK_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# Without a nanny, a worker that is killed stays dead.
ONE_CORE = ("--nthreads", "1", "--no-nanny")


class Cluster(NamedTuple):
    client: Client
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def loopback_cluster(workers):
    """A connected client and the processes, which work in a folder of their own."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "DASK_LOGGING__DISTRIBUTED": "error"}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def start(role, *words):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *LOOPBACK_ONLY]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = announced_address(scheduler, folder / "scheduler.json")
        processes = [start("worker", address, *ONE_CORE, "--local-directory", folder) for _ in range(workers)]
        client = stack.enter_context(Client(address))
        client.wait_for_workers(workers, timeout=START_SECONDS)
        yield Cluster(client, scheduler, processes)


def announced_address(scheduler, file):
    deadline = time.monotonic() + START_SECONDS
    while scheduler.poll() is None and time.monotonic() < deadline:
        with suppress(FileNotFoundError, json.JSONDecodeError):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    raise RuntimeError("The Dask scheduler did not start.")
