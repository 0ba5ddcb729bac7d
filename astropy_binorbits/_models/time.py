"""Dates as Julian epochs, the package's one measure of time."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

# A JD in days would come out near the year 6700, and an MJD near 150.
_PLAUSIBLE_YEARS = (1000, 3000)


def julian_year(t: Any, name: str = "The time") -> NDArray[np.float64]:
    """Return the Julian epoch of a Time, or of a Quantity in years.

    A Time is read in its own scale: UTC and TT differ by about a minute, well below
    the light time across the Earth's orbit, which is not removed either. A masked
    date becomes NaN. ``name`` is what an error calls the argument.
    """
    if isinstance(t, list | tuple) and t:
        return np.array([julian_year(one, name) for one in t])
    if isinstance(t, Time):
        years = t.jyear
    elif isinstance(t, u.Quantity) and t.unit.is_equivalent(u.yr):
        years = t.to_value(u.yr)
        early, late = _PLAUSIBLE_YEARS
        if t.unit != u.yr and np.any((years < early) | (years > late)):
            raise u.UnitsError(
                f"{name} is in {t.unit}, which does not say from when it is counted. "
                "Give a Time, such as Time(55000, format='mjd'), or a Julian epoch, "
                "such as 2009.5 * u.yr."
            )
    else:
        found = f"in {t.unit}" if getattr(t, "unit", None) else "no date with a unit"
        raise u.UnitsError(
            f"{name} is {found}. Give a Time, or a Julian epoch such as 2009.5 * u.yr."
        )
    if hasattr(years, "filled"):
        years = years.filled(np.nan)
    return np.asarray(years, dtype=float)
