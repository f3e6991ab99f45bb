"""A real Dask scheduler and two worker processes of one thread each, on loopback."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tests.driving import free_port

WORKERS = ("a", "b")
# With no dashboard Dask still opens a status port, on every interface unless told otherwise.
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_NO_LOG = {"DASK_DISTRIBUTED__ADMIN__LOW_LEVEL_LOG_LENGTH": "0"}  # as the manual advises


@contextmanager
def loopback_cluster() -> Iterator[tuple[str, Any, dict[str, subprocess.Popen]]]:
    """Yields the scheduler's address, a client that watches it, and the processes: "scheduler" and the `WORKERS`."""
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())

        def start(*words: str) -> subprocess.Popen:
            command = [sys.executable, "-m", "dask", *words, *_LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, env=os.environ | _NO_LOG, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        processes = {"scheduler": start("scheduler", "--port", str(port))}
        for name in WORKERS:
            processes[name] = start("worker", address, "--name", name, "--nthreads", "1", "--no-nanny")
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(len(WORKERS), timeout=120)
        yield address, client, processes
