"""Orbits of visual and spectroscopic binary stars."""

from ._errors import OrbitWarning
from ._observations import ErrorModel, Observations

__all__ = ["ErrorModel", "Observations", "OrbitWarning"]
