"""Orbits of visual and spectroscopic binary stars."""

# First, because astropy.modeling imports this package for its fitters while it is
# itself half imported; this way that works whichever of the two is asked for.
import astropy.modeling  # noqa: F401

from . import priors
from ._errors import OrbitWarning
from ._fitters.classes import DEMCFitter, GibbsFitter, OrbitLSQFitter
from ._formats import orb6_registry as _orb6_registry  # noqa: F401
from ._formats import registry as _registry  # noqa: F401
from ._models import SB1Orbit, SB2Orbit, VisualOrbit, VisualSB2Orbit
from ._observations import ErrorModel, Observations
from ._posterior.posterior import Posterior

__all__ = [
    "DEMCFitter",
    "ErrorModel",
    "GibbsFitter",
    "Observations",
    "OrbitLSQFitter",
    "OrbitWarning",
    "Posterior",
    "SB1Orbit",
    "SB2Orbit",
    "VisualOrbit",
    "VisualSB2Orbit",
    "priors",
]
