"""Orbits of visual and spectroscopic binary stars."""

from ._errors import OrbitWarning
from ._formats import orb6_registry as _orb6_registry  # noqa: F401
from ._formats import registry as _registry  # noqa: F401
from ._observations import ErrorModel, Observations

__all__ = ["ErrorModel", "Observations", "OrbitWarning"]
