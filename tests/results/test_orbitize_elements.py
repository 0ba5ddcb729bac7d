import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from astropy_binorbits import SB1Orbit, VisualOrbit, VisualSB2Orbit
from astropy_binorbits.io import from_orbitize, to_orbitize

THEIRS = {
    "sma1": 9.5,
    "ecc1": 0.55,
    "inc1": 1.0,
    "aop1": 4.4,
    "pan1": 5.4,
    "tau1": 0.64,
    "plx": 33.0,
    "mtot": 1.9,
}
MJD = np.array([50000.0, 55000, 58000, 61000])
TIME = Time(MJD, format="mjd", scale="tt")
# From orbitize.kepler.calc_orbit(MJD, *THEIRS.values()) in orbitize! 3.4.0.
EAST = [-184.008992, 227.290345, -165.914461, 157.018689]
NORTH = [280.002455, -52.696355, 299.335648, 191.929011]
RECEDING = [9.360165, -12.162485, 8.555962, -2.254579]


def predicted(orbit):
    north, east = orbit.offsets(TIME)
    _, _, rv1, rv2 = orbit(TIME)
    return np.array([east.to_value(u.mas), north.to_value(u.mas), (rv2 - rv1).value])


def test_against_recorded_predictions():
    orbit = from_orbitize(THEIRS | {"m0": 1.2, "m1": 0.7, "gamma_HARPS": 3.0})
    assert type(orbit) is VisualSB2Orbit
    assert predicted(orbit) == pytest.approx(
        np.array([EAST, NORTH, RECEDING]), abs=1e-5
    )
    expected = THEIRS | {"m0": 1.2, "m1": 0.7, "gamma_defrv": 3.0}
    assert to_orbitize(orbit) == pytest.approx(expected)


@pytest.mark.parametrize("epoch", [58849, 50000])
def test_against_orbitize_itself(combined, epoch):
    with warnings.catch_warnings(action="ignore"):
        kepler = pytest.importorskip("orbitize.kepler")
    elements = to_orbitize(combined, tau_ref_epoch=epoch)
    theirs = kepler.calc_orbit(MJD, *(elements[k] for k in THEIRS), tau_ref_epoch=epoch)
    assert predicted(combined) == pytest.approx(np.array(theirs), abs=1e-5)


def test_a_posterior_goes_there_and_back(visual, make_posterior):
    posterior = make_posterior(
        visual,
        {"period": 0.3, "node": 2},
        parallax=33 * u.mas,
        parallax_error=1 * u.mas,
    )
    elements = to_orbitize(posterior, tau_ref_epoch=55000)
    assert elements["mtot"] == pytest.approx(posterior.samples["total_mass"].value)
    back = from_orbitize(elements, tau_ref_epoch=55000)
    assert type(back) is VisualOrbit
    for name in back.param_names:
        assert u.allclose(getattr(back, name).quantity, posterior.samples[name])


def test_refusals(visual, combined):
    with pytest.raises(ValueError, match="pass parallax="):
        to_orbitize(visual)
    with pytest.raises(ValueError, match="its own parallax"):
        to_orbitize(combined, parallax=3 * u.mas)
    with pytest.raises(TypeError, match="no positions"):
        to_orbitize(SB1Orbit())
    with pytest.raises(ValueError, match="tau1 not found"):
        from_orbitize({k: v for k, v in THEIRS.items() if k != "tau1"})
    with pytest.raises(ValueError, match="one companion"):
        from_orbitize(THEIRS | {"sma2": 30})
    with pytest.raises(u.UnitsError):
        from_orbitize(THEIRS | {"inc1": 57 * u.deg})
