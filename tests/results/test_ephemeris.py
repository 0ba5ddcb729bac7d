import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G
from astropy.coordinates import FK5, SkyCoord
from astropy.time import Time

from astropy_binorbits import Observations, OrbitWarning, SB1Orbit, VisualOrbit
from astropy_binorbits.ephemerides import (
    companion_coordinates,
    ephemeris,
    rank_dates,
    relative_motion,
    residuals,
)

KM_S = u.km / u.s
STAR = SkyCoord(100 * u.deg, 70 * u.deg)
YEARS = np.linspace(2020, 2042, 9) * u.yr


def test_a_model_gives_its_outputs(combined):
    time = Time(["2027-03-01", "2031-11-20"], scale="tt")
    table = ephemeris(combined, time)
    assert table.colnames == ["time", "theta", "rho", "rv1", "rv2"]
    assert table.meta["equinox"] == "J2000"
    assert list(table["time"].iso) == list(time.iso)
    for name, expected in zip(combined.outputs, combined(time), strict=True):
        assert u.allclose(table[name], expected)


def test_one_date_and_velocities_alone():
    table = ephemeris(SB1Orbit(), 2000 * u.yr, coordinates=STAR)
    assert table.colnames == ["time", "rv1"]
    assert table["rv1"].value.tolist() == pytest.approx([10])


def test_angles_of_date_agree_with_astropys_frames(visual):
    date = Time(2060.0, format="jyear")
    frame = FK5(equinox=date)
    companion = companion_coordinates(visual, date, STAR).transform_to(frame)
    expected = STAR.transform_to(frame).position_angle(companion)
    table = ephemeris(visual, date, coordinates=STAR)
    assert table.meta["equinox"] == "date"
    assert abs(table["theta"][0] - expected) < 1e-3 * u.deg
    fixed = ephemeris(visual, date, coordinates=STAR, of_date=False)
    assert u.isclose(fixed["theta"][0], visual(date)[0])
    assert abs(fixed["theta"][0] - expected) > 0.9 * u.deg


def test_credible_intervals(visual, make_posterior):
    posterior = make_posterior(visual, {"semi_major_axis": 0.00312, "node": 2})
    table = ephemeris(posterior, YEARS, credible=0.9545)
    theta, rho = visual(YEARS)
    assert u.allclose(table["rho_low"], 0.98 * rho, rtol=0.002)
    assert u.allclose(table["rho_high"], 1.02 * rho, rtol=0.002)
    assert u.allclose(table["theta"], theta, atol=0.2 * u.deg)
    assert u.allclose(table["theta_high"] - table["theta_low"], 8 * u.deg, rtol=0.06)


def test_interval_of_theta_runs_through_north(make_posterior):
    table = ephemeris(make_posterior(VisualOrbit(), {"node": 3}), 2000 * u.yr)
    low, median, high = (
        table[k][0].value for k in ("theta_low", "theta", "theta_high")
    )
    assert 0 <= median < 360
    assert min(median, 360 - median) < 0.3
    assert [median - low, high - median] == pytest.approx([3, 3], abs=0.3)


def test_many_dates_are_the_same_in_blocks(visual, make_posterior):
    posterior = make_posterior(visual, {"period": 0.2})
    years = np.linspace(2020, 2040, 601) * u.yr
    many, last = ephemeris(posterior, years), ephemeris(posterior, years[-1])
    assert u.isclose(many["rho_low"][-1], last["rho_low"][0])


def test_a_posterior_knows_its_equinox(visual, make_posterior):
    placed = make_posterior(visual, {"period": 0.1}, coordinates=STAR)
    assert ephemeris(placed, YEARS).meta["equinox"] == "date"
    unplaced = make_posterior(visual, {"period": 0.1})
    assert ephemeris(unplaced, YEARS).meta["equinox"] == "as measured"
    with pytest.warns(OrbitWarning, match="fitted without the star's coordinates"):
        ephemeris(unplaced, YEARS, coordinates=STAR)


def test_coordinates_come_back_as_observations_with_no_residuals(visual):
    companion = companion_coordinates(visual, YEARS, STAR.galactic)
    observations = Observations.from_coordinates(
        YEARS, STAR, companion, error=1 * u.mas
    )
    assert residuals(visual, observations).meta["chi2"] < 1e-6
    larger = visual.copy()
    larger.semi_major_axis = 1.01 * visual.semi_major_axis.quantity
    expected = np.sum((0.01 * visual(YEARS)[1].to_value(u.mas)) ** 2)
    assert residuals(larger, observations).meta["chi2"] == pytest.approx(expected, 1e-4)


def test_relative_motion_obeys_newton(combined):
    def vectors(years):
        table = relative_motion(combined, years)
        return [
            u.Quantity([table[prefix + axis] for axis in ("east", "north", "away")])
            for prefix in ("", "v_")
        ]

    step = 1e-4 * u.yr
    (place, speed), before, after = (vectors(YEARS + k * step) for k in (0, -1, 1))
    assert u.allclose((after[0] - before[0]) / (2 * step), speed, atol=1e-5 * KM_S)
    mass = (312 / 33) ** 3 / 21.3**2 * u.solMass
    pull = -G * mass * place / np.linalg.norm(place, axis=0) ** 3
    assert u.allclose((after[1] - before[1]) / (2 * step), pull, rtol=2e-4)
    _, _, rv1, rv2 = combined(YEARS)
    assert u.allclose(speed[2], rv2 - rv1)


def test_relative_motion_of_a_posterior(combined, make_posterior):
    table = relative_motion(make_posterior(combined, {"parallax": 0.33}), YEARS)
    exact = relative_motion(combined, YEARS)
    for name in exact.colnames[1:]:
        width = table[f"{name}_high"] - table[f"{name}_low"]
        assert u.allclose(width, 0.02 * abs(exact[name]), rtol=0.08)


def test_refusals(visual, make_posterior):
    posterior = make_posterior(visual, {"period": 0.1})
    with pytest.raises(TypeError, match="three dimensions"):
        relative_motion(visual, YEARS)
    with pytest.raises(TypeError, match="no positions"):
        companion_coordinates(SB1Orbit(), YEARS, STAR)
    with pytest.raises(TypeError, match="orbit model or a Posterior"):
        ephemeris("posterior.fits", YEARS)
    with pytest.raises(ValueError, match="pass coordinates="):
        ephemeris(visual, YEARS, of_date=True)
    with pytest.raises(ValueError, match="credible is a probability"):
        ephemeris(posterior, YEARS, credible=95)
    with pytest.raises(ValueError, match="n_draws"):
        ephemeris(posterior, YEARS, n_draws=0)
    with pytest.raises(ValueError, match="parameters are arrays"):
        ephemeris(posterior.orbits(3), YEARS)
    with pytest.raises(ValueError, match="no dates"):
        ephemeris(visual, [] * u.yr)
    with pytest.raises(u.UnitsError):
        ephemeris(visual, 2027.5)


def test_nothing_is_predicted_from_what_a_fit_left_to_the_prior(
    combined, make_posterior
):
    names = ("mass_ratio", "parallax", "total_mass", "m1", "m2", "k2")
    posterior = make_posterior(combined, {"period": 0.1}, undetermined=names)
    columns = ephemeris(posterior, YEARS).colnames
    assert [name for name in columns if name.startswith("rv")] == [
        "rv1",
        "rv1_low",
        "rv1_high",
    ]
    assert rank_dates(posterior, YEARS, 1 * u.mas).meta["quantity"] == "a**3 / P**2"
    with pytest.raises(ValueError, match="does not determine the parallax"):
        relative_motion(posterior, YEARS)
