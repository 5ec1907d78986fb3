"""Where tasks run: here, in other processes, or on a Dask cluster. The results are the same."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from reportgen.errors import ExplainedError
from reportgen.text import Text

_Result = TypeVar("_Result")

WORTH_WORKERS = 3.0  # Seconds of work. Starting processes costs about one.
CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # A cluster may start its workers only when it is asked for them.
MOST_ON_WINDOWS = 61  # Processes that one can wait for there.


class ClusterError(ExplainedError):
    pass


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    executor: Executor | None,
    function: Callable[[Any], _Result],
    items: Sequence[Any],
    done: Callable[[], None] = lambda: None,
) -> list[_Result]:
    """In order, and raising the first item's error, whichever worker met one first."""
    if executor is None:
        results = []
        for item in items:
            results.append(function(item))
            done()
        return results
    futures = [executor.submit(function, item) for item in items]
    for future in futures:
        future.add_done_callback(lambda _: done())
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def workers(jobs: int, scheduler: str | None = None) -> Iterator[Executor | None]:
    """None means that the work is done in this process."""
    if scheduler:
        with _cluster(scheduler) as executor:
            yield executor
    elif jobs <= 1:
        yield None
    else:
        with processes(jobs) as executor:
            yield executor


@contextmanager
def processes(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    count = min(jobs, MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            yield pool
        except BaseException:  # The pool would otherwise wait for the tasks that are running.
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        command = 'pip install ".[cluster]"'
        raise ClusterError(
            Text("--scheduler needs Dask. In the project's folder, run: {command}", command=command)
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ClusterError(
            Text("No Dask scheduler answers at {address}. Check the address, and that it is running.", address=address)
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise ClusterError(
                Text(
                    "The Dask scheduler at {address} has no workers. Start one with: dask worker {address}",
                    address=address,
                )
            ) from None
        yield client.get_executor(pure=False)
