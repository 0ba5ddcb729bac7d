"""The package's warning class, and the message for a missing extra."""

from importlib import import_module
from types import ModuleType

from astropy.utils.exceptions import AstropyUserWarning


class OrbitWarning(AstropyUserWarning):
    """An assumption about the input, or a reason to doubt a result."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This needs {module}, which is not installed. In your clone of "
            f'astropy-binorbits, run: python -m pip install ".[{extra}]"',
            name=module,
        ) from error
