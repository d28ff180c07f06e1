"""The executors that pha sets up itself: local processes, and a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any

from pha import __version__
from pha.errors import InputError, warn
from pha.extras import require
from pha.questions.sweep.workers import Cluster, WorkersLostError

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 20  # without a worker: long enough for Dask to restart one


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
            warn(f"the cluster has no workers yet, so the sweep waits {_PATIENCE_SECONDS} s for one.")
        yield client.get_executor(pure=False)


class Dask(Cluster):
    """Dask waits for ever for a worker, and knows nothing of pha's releases."""

    def __init__(self, client: Any) -> None:
        self.task = _checked_task(__version__)
        self._client = client
        self._last_seen = time.monotonic()

    @classmethod
    def behind(cls, executor: Executor) -> "Dask | None":
        """Recognise what `Client.get_executor` returns."""
        is_dask = type(executor).__module__.startswith("distributed.")
        return cls(client) if is_dask and (client := getattr(executor, "_client", None)) else None

    def check(self) -> None:
        """Give up once there has been no worker, or no scheduler, for a while."""
        try:
            fault = "" if self._client.status == "running" and self._client.nthreads() else "has had no worker"
        except Exception:  # a connection that is being lost fails in many ways
            fault = "has not answered"
        if not fault:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _PATIENCE_SECONDS:
            message = f"the cluster {fault} for {_PATIENCE_SECONDS} s."
            raise WorkersLostError(message, advice="Start a worker with `dask worker ADDRESS`.")


def _checked_task(version: str) -> Callable[[bytes, Any], Any]:
    """Dask sends a nested function whole, so neither the scheduler nor a worker needs pha to unpack this one."""

    def task(pickled: bytes, points: Any) -> Any:
        import socket

        try:
            import pha

            if pha.__version__ != version:
                raise ImportError(f"it has pha {pha.__version__}")
            from pha.questions.sweep.workers import evaluate_batch
        except (ImportError, AttributeError) as error:
            return f"a worker on {socket.gethostname()} lacks pha {version} ({error}). Install this release there."
        return evaluate_batch(pickled, points)

    return task
