"""Running tasks on an executor, a few at a time, and outliving a worker's death."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import suppress
from typing import Any, TypeVar

from .._errors import require

_Task = TypeVar("_Task")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Seconds between looks at the size of a cluster, which may be growing.
_LOOK_INTERVAL = 5.0
_UNKNOWN_WORKERS = 32
RESUME = "What is finished is kept: run the survey again to resume."


class Workers:
    """Somebody else's executor; the subclasses open their own."""

    #: Whether the workers are known to see this process's disk.
    local = False

    def __init__(self, executor: Executor, size: int | None = None) -> None:
        self.executor = executor
        self._size = size or _UNKNOWN_WORKERS

    def size(self) -> int:
        """Return how many tasks can run at once."""
        return self._size

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future:
        """Start a task; an executor that is broken shows it in the future."""
        try:
            return self.executor.submit(function, task)
        except BrokenExecutor as error:
            future: Future = Future()
            future.set_exception(error)
            return future

    def restart(self) -> None:
        """Replace an executor that has broken."""
        raise OSError(f"The executor has broken; a worker may have died. {RESUME}")

    def close(self) -> None:
        """Release what was opened here."""


class _Inline(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class ThisProcess(Workers):
    """One task at a time, here."""

    local = True

    def __init__(self) -> None:
        super().__init__(_Inline())

    def size(self) -> int:
        """Nothing runs in the background, so no task should wait its turn."""
        return 0


class LocalPool(Workers):
    """Processes on this machine, each with one thread, which end when we do."""

    local = True

    def __init__(self, size: int) -> None:
        self._size = size
        # The libraries read these when a worker imports them.
        self._unset = [name for name in _THREAD_LIMITS if name not in os.environ]
        os.environ.update(dict.fromkeys(self._unset, "1"))
        self._open()
        if self.executor.submit(os.getpid).exception() is not None:
            self.close()
            raise OSError(
                "The worker processes could not start. In a script, put the call of "
                'run_survey under `if __name__ == "__main__":`, or pass workers=1.'
            )

    def _open(self) -> None:
        # A forked worker would inherit the lock on the output, and our threads' locks.
        context = multiprocessing.get_context("spawn")
        self._pipe = context.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            self._size, context, initializer=_follow_parent, initargs=self._pipe[:1]
        )

    def _stop(self) -> None:
        self._pipe[1].close()
        self.executor.shutdown(cancel_futures=True)
        self._pipe[0].close()

    def restart(self) -> None:
        """Replace the pool, all of which stops when one process dies."""
        self._stop()
        self._open()

    def close(self) -> None:
        """Stop the workers at once, whatever they are doing."""
        self._stop()
        for name in self._unset:
            os.environ.pop(name, None)


def _follow_parent(pipe: Any) -> None:
    """Exit when the parent closes the pipe, as it does even if it is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class DaskCluster(Workers):
    """The workers of a Dask scheduler, which itself reruns the tasks of dead ones."""

    def __init__(self, address: str) -> None:
        distributed = require("distributed", "distributed")
        try:
            self._client = distributed.Client(address, set_as_default=False)
        except OSError as error:
            raise OSError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        self.executor = self._client.get_executor(pure=False)

    def size(self) -> int:
        """Count the cluster's threads as they are now."""
        try:
            return max(sum(self._client.nthreads().values()), 1)
        except (OSError, RuntimeError, AttributeError) as error:
            raise OSError(f"The Dask scheduler is gone. {RESUME}") from error

    def close(self) -> None:
        """Leave the cluster running, without our tasks."""
        self._client.close()


def available_cores() -> int:
    """Count the cores that this process may use, as a batch system sets them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    # Windows cannot wait on more than 61 processes.
    return min(os.cpu_count() or 1, 61)


def completed(
    function: Callable[[_Task], Any], tasks: Iterable[_Task], workers: Workers
) -> Iterator[tuple[_Task, Future]]:
    """Yield each task with its finished future, holding few in memory at once.

    When a pool breaks, every task in it fails alike. Those run again one at a time,
    so that only a task that kills its worker by itself is given up.
    """
    waiting = iter(tasks)
    running: dict[Future, _Task] = {}
    suspects: deque[_Task] = deque()
    while True:
        limit = max(2 * workers.size(), 1)
        while len(running) < limit and (task := next(waiting, None)) is not None:
            running[workers.submit(function, task)] = task
        if not running:
            return
        for future in wait(running, _LOOK_INTERVAL, FIRST_COMPLETED).done:
            if _broken(future):
                suspects.append(running.pop(future))
            else:
                yield running.pop(future), future
        if not suspects:
            continue
        for future in wait(running).done:
            if _broken(future):
                suspects.append(running.pop(future))
            else:
                yield running.pop(future), future
        workers.restart()
        while suspects:
            task = suspects.popleft()
            future = workers.submit(function, task)
            if _broken(future):
                workers.restart()
            yield task, future


def _broken(future: Future) -> bool:
    """Wait for a future, and tell whether its executor broke."""
    return future.cancelled() or isinstance(future.exception(), BrokenExecutor)
