"""Threads and the progress bar. No result depends on either."""

import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

_Result = TypeVar("_Result")
_MOST_THREADS = 8


class Workers:
    """Runs short tasks that release the GIL; Ctrl-C is felt between two of them."""

    def __init__(self, threads: int | None, progress: bool | None) -> None:
        self._threads = threads or min(_usable_cores(), _MOST_THREADS)
        self._pool = ThreadPoolExecutor(self._threads) if self._threads > 1 else None
        self._bar: Any = None
        if progress or (progress is None and _watched()):
            from tqdm import tqdm

            self._bar = tqdm(
                total=1,
                delay=0 if progress else 0.7,
                leave=False,
                bar_format="{desc}{percentage:3.0f}%|{bar}| {elapsed}",
                miniters=0,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        if self._bar is not None:
            self._bar.close()

    def map(
        self, task: Callable[[Any], _Result], items: Iterable[Any], stage: str = ""
    ) -> list[_Result]:
        """Return the tasks' results in order. With a ``stage``, show the progress."""
        items, results = list(items), []
        for result in (self._pool.map if self._pool else map)(task, items):
            results.append(result)
            if stage:
                self.show(stage, len(results) / len(items))
        return results

    def show(self, stage: str, share: float) -> None:
        """Say how much of a stage is done."""
        if self._bar is not None:
            self._bar.set_description(stage, refresh=False)
            self._bar.n = min(share, 1)
            self._bar.update(0)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _watched() -> bool:
    """Tell whether a person sees the error stream, in a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
