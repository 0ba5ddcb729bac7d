"""Orbits of visual and spectroscopic binary stars."""

from ._errors import OrbitWarning

__all__ = ["OrbitWarning"]
