"""Writing to a terminal or a pipe, whatever its encoding and even if it closes."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from .._errors import OrbitWarning
from .._formats.flags import as_flags


def prepare() -> None:
    """Make the streams escape what they cannot encode."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Print a result. If the reader has gone, the work goes on."""
    _write(f"{text}\n", sys.stdout)


def complain(text: str) -> None:
    """Print a warning or an error."""
    _write(f"{text}\n", sys.stderr)


def flush() -> None:
    """Empty the buffer now, so that a closed pipe is no error at exit."""
    _write("", sys.stdout)


def _write(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    # Names come from files, and must not send control codes to the terminal.
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def warn(message: str) -> None:
    """Print a warning as a plain sentence."""
    complain(f"Warning: {as_flags(message)}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning once, without the code that raised it."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", OrbitWarning)
        warnings.showwarning = show
        yield


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect our warnings for a report; print them if an error forestalls it."""
    held: list[str] = []
    show_other = warnings.showwarning

    def hold(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if not issubclass(category, OrbitWarning):
            show_other(message, category, *args, **kwargs)
        elif str(message) not in held:
            held.append(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = hold
        try:
            yield held
        except Exception:
            for message in held:
                warn(message)
            raise
