"""``Observations.read`` and ``Observations.write``, on astropy's I/O registry."""

import os
from typing import Any

from astropy.io import registry


class ObservationsRead(registry.UnifiedReadWrite):
    """Read observations from a file, whose format is detected unless given.

    Parameters
    ----------
    path : path-like
        A WDS data-request file, an ORBIT file, a table, or an ECSV file that
        ``Observations.write`` made.
    format : {"wds", "orbit", "table", "ecsv"}, optional
        The format, if it is not detected rightly.
    **options
        ``pair`` for a WDS file. For a table: ``columns``, ``units``,
        ``time_format``, ``component``, ``instrument`` and the others on the guide's
        page on files.

    Returns
    -------
    `~astropy_binorbits.Observations`
    """

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "read", registry=None)

    def __call__(self, path: Any, *, format: str | None = None, **options: Any) -> Any:
        path = _checked_path(path)
        # Left to detect the format, the registry would pass on an open file, and
        # with it we would lose the name that every message needs.
        format = format or _identify(self, "read", path)
        _check_format(self, "Read", format)
        return self.registry.read(self._cls, path, format=format, **options)


class ObservationsWrite(registry.UnifiedReadWrite):
    """Write observations to a file, in the format that its suffix implies.

    Parameters
    ----------
    path : path-like
        A name ending in ``.ecsv``, which keeps everything, or in ``.inp`` or
        ``.in3``, for Tokovinin's ORBIT.
    format : {"ecsv", "orbit"}, optional
        The format, for a name with another suffix.
    overwrite : bool
        Replace a file that exists.
    """

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "write", registry=None)

    def __call__(self, path: Any, *, format: str | None = None, **options: Any) -> None:
        path = _checked_path(path)
        format = format or _identify(self, "write", path)
        _check_format(self, "Write", format)
        self.registry.write(self._instance, path, format=format, **options)


def _checked_path(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"Give the path of a file, not a {type(path).__name__}.")
    return os.fspath(path)


def _identify(method: Any, origin: str, path: str) -> str:
    formats = method.registry.identify_format(origin, method._cls, path, None, [], {})
    if not formats:
        raise ValueError(
            f"The name {path!r} does not tell the format. End it in .ecsv or .inp, "
            "or pass format='ecsv' or 'orbit'."
        )
    # Anything may be a table, so a format that another package adds comes first.
    return min(formats, key=lambda format: format == "table")


def _check_format(method: Any, column: str, format: str) -> None:
    get = method.registry.get_reader if column == "Read" else method.registry.get_writer
    try:
        get(format, method._cls)
    except registry.IORegistryError:
        known = method.registry.get_formats(method._cls, column)["Format"]
        raise ValueError(
            f"The format {format!r} is not known; use one of {', '.join(known)}."
        ) from None
