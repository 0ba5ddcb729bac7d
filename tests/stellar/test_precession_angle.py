import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord
from astropy.time import Time

from astropy_binorbits._observations.precession import precession_angle


@pytest.mark.parametrize("year", [1820.0, 1950.0, 2000.0, 2026.5])
def test_against_astropys_precession_of_both_stars(year):
    primary = SkyCoord(
        [10, 100, 250, 37.95, 300] * u.deg, [0, 45, -70, 89.26, -89] * u.deg
    )
    secondary = primary.directional_offset_by(30 * u.deg, 1 * u.arcsec)
    frame = FK5(equinox=Time(year, format="jyear"))
    of_date = primary.transform_to(frame).position_angle(secondary.transform_to(frame))
    expected = (of_date - 30 * u.deg).wrap_at(180 * u.deg).deg
    found = np.degrees(precession_angle(primary, year))
    assert found == pytest.approx(expected, abs=0.002)
