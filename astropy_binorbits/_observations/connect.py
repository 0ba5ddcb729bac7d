"""``Observations.read`` and ``Observations.write``, on astropy's I/O registry."""

from typing import Any

from astropy.io import registry


class ObservationsRead(registry.UnifiedReadWrite):
    """Read observations from a file, whose format is detected unless given."""

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "read", registry=None)

    def __call__(self, path: Any, *, format: str | None = None, **options: Any) -> Any:
        return self.registry.read(self._cls, path, format=format, **options)


class ObservationsWrite(registry.UnifiedReadWrite):
    """Write observations to a file, in the format that its suffix implies."""

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "write", registry=None)

    def __call__(self, path: Any, *, format: str | None = None, **options: Any) -> None:
        self.registry.write(self._instance, path, format=format, **options)
