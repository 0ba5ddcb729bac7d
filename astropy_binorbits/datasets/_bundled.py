"""The bundled files, and the orbits that they were drawn from."""

from pathlib import Path

from .._models import UNITS, Orbit, SB1Orbit, VisualOrbit, VisualSB2Orbit
from .._observations import Observations

# In the order of the parameters, and in their default units.
_ORBITS: dict[str, tuple[type[Orbit], tuple[float, ...]]] = {
    "visual_sb2": (
        VisualSB2Orbit,
        (1.7309, 1965.48, 0.367, 0.0663, 172.1, 261.39, 67.1, -9.573, 0.538, 35.5),
    ),
    "visual": (VisualOrbit, (19.09, 1996.39, 0.562, 0.169, 92.5, 105.0, 65.70)),
    "sb1": (SB1Orbit, (0.14, 2023.0, 0.4, 20.0, 48.0, -15.0)),
}


def path(name: str = "visual_sb2") -> Path:
    """Return the path of a bundled ECSV file of simulated observations.

    Parameters
    ----------
    name : {"visual_sb2", "visual", "sb1"}
        Which set.

    Examples
    --------
    >>> from astropy_binorbits import datasets
    >>> datasets.path("sb1").name
    'simulated_sb1.ecsv'
    """
    return Path(__file__).parents[1] / "data" / f"simulated_{_known(name)}.ecsv"


def load(name: str = "visual_sb2") -> Observations:
    """Return a set of simulated observations.

    Parameters
    ----------
    name : {"visual_sb2", "visual", "sb1"}
        Which set.

    Examples
    --------
    >>> from astropy_binorbits import datasets
    >>> datasets.load("visual").error_model.flips
    True
    """
    return Observations.read(path(name), format="ecsv")


def true_orbit(name: str = "visual_sb2") -> Orbit:
    """Return the model from which a set of observations was simulated.

    Parameters
    ----------
    name : {"visual_sb2", "visual", "sb1"}
        Which set.

    Examples
    --------
    >>> from astropy_binorbits import datasets
    >>> datasets.true_orbit("sb1").outputs
    ('rv1',)
    """
    model, values = _ORBITS[_known(name)]
    return model(
        *(v * UNITS[n] for n, v in zip(model.param_names, values, strict=True))
    )


def _known(name: str) -> str:
    if name not in _ORBITS:
        raise ValueError(f"There is no data set {name!r}; use {', '.join(_ORBITS)}.")
    return name
