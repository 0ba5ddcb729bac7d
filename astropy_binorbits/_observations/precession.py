"""The turn of position angles as the celestial pole precesses."""

from typing import TYPE_CHECKING

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord


def precession_angle(coordinates: "SkyCoord", jyear: ArrayLike) -> NDArray[np.float64]:
    """Return ``theta_of_date - theta_J2000`` in radians at Julian epochs.

    North of date is the direction to the mean pole of date (Vondrák et al. 2011,
    A&A 534, A22), so this holds next to the pole, where the usual
    ``0.00557° sin(ra) sec(dec)`` a year does not. The star's proper motion is left
    out. The coordinates and epochs broadcast.
    """
    icrs = coordinates.icrs.spherical
    ra, dec = icrs.lon.radian, icrs.lat.radian
    x, y, z = np.moveaxis(erfa.ltpequ(np.asarray(jyear, dtype=float)), -1, 0)
    pole_east = y * np.cos(ra) - x * np.sin(ra)
    pole_north = z * np.cos(dec) - (x * np.cos(ra) + y * np.sin(ra)) * np.sin(dec)
    return -np.arctan2(pole_east, pole_north)
