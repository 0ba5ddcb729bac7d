"""A survey's folder: whose it is, what is finished, and results put in whole."""

import errno
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._files import atomic_write
from .._job import POSTERIOR_FILE, RESULT_FILES, set_aside
from ._catalog import Record

MARKER = "survey.json"
CATALOG = "catalog.ecsv"
PAGE = "index.html"
SYSTEMS = "systems"

_VERSION = 1
_RECEIPT = "system.json"
_PARTIAL = ".partial-"
_CHOICE = "Choose another folder, or ask to overwrite this one (--overwrite)."


class Store:
    """The output folder of one run."""

    def __init__(self, folder: Path, overwrite: bool) -> None:
        self.folder = folder
        self._overwrite = overwrite

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock however this one ends."""
        self._refuse_foreign()
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / ".lock").open("a") as stream:
            if not _lock(stream.fileno()):
                raise OSError(f"Another survey is running in {self.folder}.")
            self._tidy()
            try:
                yield
            finally:
                self._tidy()

    def _tidy(self) -> None:
        for path in self.folder.glob(f"{_PARTIAL}*"):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name.endswith((MARKER, CATALOG, PAGE)):
                path.unlink(missing_ok=True)

    def _refuse_foreign(self) -> None:
        if self._overwrite or self._marker():
            return
        for name in MARKER, CATALOG, PAGE, SYSTEMS:
            if os.path.lexists(self.folder / name):
                raise FileExistsError(
                    f"{self.folder / name} is not from a survey that this release can "
                    f"resume. {_CHOICE}"
                )

    def _marker(self) -> dict[str, Any]:
        return _load(self.folder / MARKER, seed=int, files=dict)

    def claim(self, seed: int | None, files: Mapping[str, str]) -> int:
        """Make sure that this run continues the one here, and return its seed.

        It does if it has the same seed, and any file with the same path or content.
        ``files`` holds each file's digest by its path.
        """
        before = self._marker()
        if seed is None:
            seed = before.get("seed", 0)
        if before and not self._overwrite and any(self.folder.glob(f"{SYSTEMS}/*")):
            known = before["files"]
            if not (
                files.keys() & known.keys() or {*files.values()} & {*known.values()}
            ):
                raise FileExistsError(
                    f"{self.folder} holds a survey of other files. {_CHOICE}"
                )
            if seed != before["seed"]:
                raise FileExistsError(
                    f"{self.folder} holds a run with seed {before['seed']}. {_CHOICE}"
                )
            files = {**known, **files}
        self.write(MARKER, _dump(seed=seed, files=files))
        (self.folder / SYSTEMS).mkdir(exist_ok=True)
        return seed

    def write(self, name: str, text: str) -> None:
        """Write one of the folder's own files."""
        with atomic_write(self.folder / name, overwrite=True) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="")

    def _receipt(self, folder: str) -> dict[str, Any]:
        path = self.folder / SYSTEMS / folder / _RECEIPT
        return _load(path, fingerprint=str, figures=bool, sizes=dict, record=dict)

    def finished(self, folder: str, fingerprint: str, figures: bool) -> Record | None:
        """Return the record of a result that is whole and up to date."""
        receipt, path = self._receipt(folder), self.folder / SYSTEMS / folder
        if (
            not receipt
            and not self._overwrite
            and any(os.path.lexists(path / name) for name in RESULT_FILES)
        ):
            raise FileExistsError(f"{path} holds a result of another run. {_CHOICE}")
        if receipt.get("fingerprint") != fingerprint or figures > receipt["figures"]:
            return None
        for name, size in receipt["sizes"].items():
            if not (path / name).is_file():
                return None
            # A posterior that was extended since is larger, and is left in peace.
            if name == POSTERIOR_FILE and (path / name).stat().st_size < size:
                return None
        return receipt["record"]

    def staging(self) -> Path:
        """Make a folder in which a result can be put together."""
        path = self.folder.absolute() / f"{_PARTIAL}{os.urandom(8).hex()}"
        path.mkdir()
        return path

    def commit(
        self,
        staging: Path,
        folder: str,
        fingerprint: str,
        figures: bool,
        record: Record,
    ) -> None:
        """Move a staged result into place, so that it is all there or not at all."""
        sizes = {
            name: (staging / name).stat().st_size
            for name in RESULT_FILES
            if (staging / name).exists()
        }
        with atomic_write(staging / _RECEIPT) as temporary:
            temporary.write_text(
                _dump(
                    fingerprint=fingerprint,
                    figures=figures,
                    sizes=sizes,
                    digest=_digest(staging),
                    record=record,
                )
            )
        target = self.folder / SYSTEMS / folder
        old = staging.with_name(f"{staging.name}-old")
        if target.is_dir():
            # The user may have extended this result, or fitted the system another way.
            ours = _digest(target) in ("", self._receipt(folder).get("digest"))
            if not (ours or self._overwrite):
                set_aside(target)
            # Whatever else the user keeps beside a result stays there.
            shutil.copytree(
                target,
                staging,
                symlinks=True,
                ignore=lambda at, _: (
                    (*RESULT_FILES, _RECEIPT) if Path(at) == target else ()
                ),
                dirs_exist_ok=True,
            )
            target.rename(old)
        staging.rename(target)
        if old.is_symlink():
            old.unlink()
        shutil.rmtree(old, ignore_errors=True)


def _digest(folder: Path) -> str:
    """Identify the posterior in a folder; empty if there is none."""
    path = folder / POSTERIOR_FILE
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def _dump(**content: Any) -> str:
    return json.dumps({"version": _VERSION, **content}, indent=1) + "\n"


def _load(path: Path, **types: type) -> dict[str, Any]:
    """Read one of our JSON files; anything else counts as empty."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    if not isinstance(content, dict) or content.get("version") != _VERSION:
        return {}
    whole = all(isinstance(content.get(key), kind) for key, kind in types.items())
    return content if whole else {}


def _lock(descriptor: int) -> bool:
    """Return False if another process has the lock; some file systems have none."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
