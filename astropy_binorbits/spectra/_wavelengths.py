"""The logarithmic wavelength scale, air and vacuum, named lines and ranges.

A position in a spectrum is ``c ln(wavelength / Angstrom)`` in km/s, so that a
Doppler shift is the same offset everywhere.
"""

import re
from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import c

from .._errors import require

LIGHT_SPEED = float(c.to_value(u.km / u.s))
MEDIA = ("air", "vacuum")
MAX_VELOCITY = 500 * u.km / u.s

# Angstrom, in air; close multiplets are at their weighted centres.
LINES = {
    "H-alpha": 6562.80,
    "H-beta": 4861.33,
    "H-gamma": 4340.47,
    "H-delta": 4101.74,
    "HeI-4471": 4471.48,
    "HeI-5876": 5875.62,
    "HeI-6678": 6678.15,
    "NaI-D1": 5895.92,
    "NaI-D2": 5889.95,
    "MgII-4481": 4481.23,
    "SiII-6347": 6347.11,
    "SiII-6371": 6371.37,
    "CaII-K": 3933.66,
    "CaII-8498": 8498.02,
    "CaII-8542": 8542.09,
    "CaII-8662": 8662.14,
}

# Angstrom: the strong bands of oxygen and water, wide enough for either medium.
TELLURIC_BANDS = np.array(
    [
        (6274, 6320),
        (6865, 6945),
        (7160, 7340),
        (7590, 7705),
        (8125, 8350),
        (8950, 9850),
        (11100, 11650),
        (13300, 15000),
        (17900, 19700),
    ],
    dtype=float,
)


def to_position(angstroms: Any) -> Any:
    return LIGHT_SPEED * np.log(angstroms)


def to_angstroms(position: Any) -> Any:
    return np.exp(position / LIGHT_SPEED)


def to_shift(velocity: Any) -> Any:
    """The offset in position that a velocity ``c z`` causes."""
    return LIGHT_SPEED * np.log1p(velocity / LIGHT_SPEED)


def to_velocity(shift: Any) -> Any:
    return LIGHT_SPEED * np.expm1(shift / LIGHT_SPEED)


def convert_medium(angstroms: Any, source: str | None, target: str | None) -> Any:
    """Convert between air and vacuum; an unknown medium changes nothing."""
    if source is None or target is None or source == target:
        return angstroms
    tools = require("specutils.utils.wcs_utils", "spectra")
    convert = tools.air_to_vac if source == "air" else tools.vac_to_air
    return convert(angstroms * u.AA).to_value(u.AA)


def check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} is {value!r}; give one of {', '.join(choices)}.")


def checked_velocity(name: str, value: Any) -> float:
    """Validate an option that is a velocity, and return it in km/s."""
    if not (isinstance(value, u.Quantity) and value.unit.is_equivalent(c.unit)):
        raise u.UnitsError(
            f"{name} is {value!r}; give a velocity, such as 300 * u.km / u.s."
        )
    if not (value.isscalar and abs(value) < c / 10):
        raise ValueError(f"{name} is {value}; give one velocity, below 0.1 c.")
    return float(value.to_value(u.km / u.s))


def positive_speed(name: str, value: Any) -> float:
    if (speed := checked_velocity(name, value)) <= 0:
        raise ValueError(f"{name} is {value}; it must be positive.")
    return speed


def line_position(line: str | u.Quantity, medium: str | None) -> float:
    """The rest position of a line, given by name or in the medium of the spectra."""
    if not isinstance(line, str):
        return float(to_position(_angstroms("line", line)))
    known = {_spelling(name): value for name, value in LINES.items()}
    if _spelling(line) not in known:
        raise ValueError(
            f"The line {line!r} is not known. Give its wavelength with a unit, or "
            f"one of {', '.join(LINES)}."
        )
    if medium is None:
        raise ValueError(
            f"To place {line}, say whether the wavelengths of the spectra are in air "
            "or in vacuum (medium=, or --medium): the two differ by 83 km/s."
        )
    return float(to_position(convert_medium(known[_spelling(line)], "air", medium)))


def as_ranges(name: str, ranges: Any) -> np.ndarray:
    """Sorted pairs of positions, from a SpectralRegion or pairs of Quantities."""
    if ranges is None:
        return np.empty((0, 2))
    items = getattr(ranges, "subregions", ranges)
    if hasattr(items, "unit"):
        pairs = np.atleast_2d(_angstroms(name, items))
    else:
        parts = [
            to_angstroms(as_ranges(name, item))
            if isinstance(item, list | tuple) or hasattr(item, "subregions")
            else _angstroms(name, item)
            for item in items
        ]
        if not parts:
            return np.empty((0, 2))
        pairs = np.atleast_2d(parts) if np.ndim(parts[0]) == 0 else np.vstack(parts)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or np.any(pairs[:, 0] == pairs[:, 1]):
        raise ValueError(
            f"Each range in {name} needs two different ends, such as "
            "[6540, 6590] * u.AA."
        )
    return np.sort(to_position(pairs), axis=1)


def within(position: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Which of the ascending positions lie in any of the ranges."""
    inside = np.zeros(position.shape, dtype=bool)
    for first, last in np.searchsorted(position, ranges):
        inside[first:last] = True
    return inside


def _angstroms(name: str, value: Any) -> Any:
    if not (
        isinstance(value, u.Quantity) and value.unit.is_equivalent(u.AA, u.spectral())
    ):
        raise u.UnitsError(
            f"{name} holds {value!r}; give wavelengths with a unit, such as u.AA."
        )
    if not np.all(np.isfinite(value) & (value.value > 0)):
        raise ValueError(f"{name} holds {value}; wavelengths must be positive.")
    return u.Quantity(value).to_value(u.AA, u.spectral())


def _spelling(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())
