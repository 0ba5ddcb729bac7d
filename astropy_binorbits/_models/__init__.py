"""The four orbit models."""

from .base import Orbit
from .elements import UNITS
from .spectroscopic import SB1Orbit, SB2Orbit
from .visual import VisualOrbit, VisualSB2Orbit

MODELS: dict[str, type[Orbit]] = {
    model.__name__: model for model in (VisualOrbit, VisualSB2Orbit, SB1Orbit, SB2Orbit)
}

__all__ = [
    "MODELS",
    "UNITS",
    "Orbit",
    "SB1Orbit",
    "SB2Orbit",
    "VisualOrbit",
    "VisualSB2Orbit",
]
