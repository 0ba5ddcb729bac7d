import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked
from scipy import stats

from astropy_binorbits import OrbitWarning, stellar

KM_S = u.km / u.s
# One binary, worked out from Newton's law in astropy's units.
M1, M2, PERIOD, E, TILT = (
    1.4 * u.solMass,
    0.9 * u.solMass,
    620 * u.day,
    0.37,
    67 * u.deg,
)
PARALLAX = 35 * u.mas
LENGTH = np.cbrt(G * (M1 + M2) * (PERIOD / (2 * np.pi)) ** 2)
AXIS = PARALLAX * (LENGTH / u.au).decompose()
SPEED = (2 * np.pi * LENGTH * np.sin(TILT) / PERIOD / np.sqrt(1 - E**2)).to(KM_S)
K1, K2 = SPEED * M2 / (M1 + M2), SPEED * M1 / (M1 + M2)


def close(found, expected):
    # a**3 / P**2 in Julian years is 4e-5 from Newton's law.
    return u.allclose(u.Quantity(found), u.Quantity(expected), rtol=1e-4)


def test_mass_sum_and_components():
    total = stellar.total_mass(AXIS, PERIOD, PARALLAX)
    assert close(total, M1 + M2)
    assert close(stellar.component_masses(total, M2 / M1), [M1, M2])
    assert close(stellar.component_masses(total, M1 / M2), [M2, M1])


@pytest.mark.parametrize("tilt", [TILT, 180 * u.deg - TILT])
def test_amplitudes_and_orbital_parallax(tilt):
    amplitudes = stellar.velocity_amplitudes(AXIS, PERIOD, E, tilt, PARALLAX, M2 / M1)
    assert close(amplitudes, [K1, K2])
    assert close(stellar.orbital_parallax(AXIS, PERIOD, E, tilt, K1, K2), PARALLAX)


def test_masses_from_velocities():
    cube = np.sin(TILT) ** 3
    assert close(stellar.mass_function(PERIOD, E, K1), M2**3 * cube / (M1 + M2) ** 2)
    assert close(stellar.minimum_masses(PERIOD, E, K1, K2), [M1 * cube, M2 * cube])


@pytest.mark.parametrize("ratio", [1e-7, 1e-3, 0.5, 1, 30, 1e5])
def test_minimum_companion_mass_from_planets_to_black_holes(ratio):
    m2 = ratio * M1
    k1 = np.cbrt(2 * np.pi * G / PERIOD / (M1 + m2) ** 2) * m2 / np.sqrt(1 - E**2)
    assert close(stellar.minimum_companion_mass(PERIOD, E, k1, M1), m2)


def test_no_amplitude_needs_no_companion():
    assert stellar.minimum_companion_mass(PERIOD, E, 0 * KM_S, M1).value == 0


@pytest.mark.filterwarnings("ignore::astropy_binorbits.OrbitWarning")
@pytest.mark.parametrize("parallax", [30, 5.5, 2, 0.3, 0, -1.5, -40])
def test_parallax_error_is_a_gaussian_cut_at_zero(parallax):
    mass = stellar.total_mass(
        np.full(20_000, 1.0) * u.mas,
        1 * u.yr,
        parallax * u.mas,
        parallax_error=1 * u.mas,
        rng=1,
    ).value
    assert np.isfinite(mass).all()
    assert (mass > 0).all()
    one = stellar.total_mass(1 * u.mas, 1 * u.yr, 1 * u.mas).value
    expected = stats.truncnorm(-parallax, np.inf, loc=parallax)
    assert stats.kstest(np.cbrt(one / mass), expected.cdf).pvalue > 1e-3


def test_weak_parallax_warns():
    with pytest.warns(OrbitWarning, match=r"only 1\.7 times its error"):
        stellar.total_mass(
            [1, 1] * u.arcsec, PERIOD, 2.24 * u.mas, parallax_error=1.32 * u.mas
        )


@pytest.mark.parametrize(
    "parallax",
    [
        Masked([35, -1] * u.mas, mask=[False, True]),
        MaskedColumn([35, -1], mask=[False, True], unit=u.mas),
        [35, np.nan] * u.mas,
    ],
)
def test_missing_input_gives_nan(parallax):
    first, second = stellar.total_mass(AXIS, PERIOD, parallax)
    assert close(first, M1 + M2)
    assert np.isnan(second)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0.1, PERIOD, PARALLAX), u.UnitsError, "semi_major_axis.*no unit"),
        ((LENGTH, PERIOD, PARALLAX), u.UnitsError, "semi_major_axis"),
        ((AXIS, -PERIOD, PARALLAX), ValueError, "period must be positive"),
        ((AXIS, PERIOD, -PARALLAX), ValueError, "parallax must be positive"),
        ((AXIS, PERIOD, 0 * u.mas), ValueError, "parallax must be positive"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        stellar.total_mass(*arguments)


def test_other_refusals():
    with pytest.raises(ValueError, match="array of samples"):
        stellar.total_mass(AXIS, PERIOD, PARALLAX, parallax_error=1 * u.mas)
    with pytest.raises(u.UnitsError, match="parallax_error"):
        stellar.total_mass([1, 2] * u.mas, PERIOD, PARALLAX, parallax_error=1)
    with pytest.raises(ValueError, match=r"eccentricity must be in \[0, 1\)"):
        stellar.mass_function(PERIOD, 1, K1)
    with pytest.raises(u.UnitsError, match="inclination"):
        stellar.orbital_parallax(AXIS, PERIOD, E, 67, K1, K2)
