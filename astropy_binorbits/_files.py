"""Writing files whole or not at all, under names that are safe."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


@contextmanager
def atomic_write(
    path: str | os.PathLike[str], *, overwrite: bool = False
) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` if the block succeeds.

    The temporary name ends as ``path`` does, for writers that go by the suffix.
    """
    path = Path(path).expanduser()
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    temporary = path.with_name(f".partial-{os.urandom(4).hex()}-{path.name}")
    try:
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        temporary.replace(path)
    except OSError as error:
        reason = error.strerror or str(error)
        raise OSError(error.errno, f"Cannot write {path}: {reason}") from error
    finally:
        temporary.unlink(missing_ok=True)


def safe_name(text: str) -> str:
    """Turn any text into one harmless component of a path."""
    name = re.sub(r"[^A-Za-z0-9+.-]+", "_", text)[:100].strip("._-") or "unnamed"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name
