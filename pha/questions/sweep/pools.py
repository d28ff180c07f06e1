"""The executors that pha sets up itself: local processes, and a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import Connection, wait

from pha.errors import InputError, warn
from pha.extras import require

_CONNECT_SECONDS = 10


class LocalProcesses:
    """Pools whose workers end at once when the study does, even if it is killed."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: Executor | None = None
        self._listener, self._stopper = multiprocessing.Pipe(duplex=False)

    def renew(self) -> Executor:
        """Start a pool, in place of the last."""
        if self._pool:
            self._pool.shutdown()
        self._pool = ProcessPoolExecutor(self._jobs, initializer=_start_worker, initargs=(self._listener,))
        return self._pool

    def close(self) -> None:
        """End the workers, without waiting for the points that they are at."""
        self._stopper.send(None)
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._stopper.close()
        self._listener.close()


def _start_worker(stop: Connection) -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        wait([stop, parent.sentinel] if parent else [stop])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler."""
    require("distributed", "cluster", "sweeps on a cluster")
    distributed = import_module("distributed")  # which has no types
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        hint = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"no Dask scheduler answers at '{address}' ({error}). {hint}") from None
    with client:
        if not client.nthreads():
            warn("the cluster has no workers yet, so the sweep waits for one. Start one with `dask worker ADDRESS`.")
        yield client.get_executor(pure=False)
