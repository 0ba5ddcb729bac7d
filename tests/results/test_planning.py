import astropy.units as u
import numpy as np
import pytest
from scipy.stats import norm

from astropy_binorbits import SB1Orbit, SB2Orbit, VisualOrbit
from astropy_binorbits.ephemerides import observing_windows, rank_dates

KM_S = u.km / u.s
YEARS = np.linspace(2020, 2040, 21) * u.yr
SIGMAS = {
    "period": 0.05,
    "t_periastron": 0.03,
    "eccentricity": 0.005,
    "semi_major_axis": 0.004,
    "omega": 0.5,
    "node": 0.5,
    "inclination": 0.5,
}


def linear_width_ratios(orbit, sigmas, measure, error, target):
    """The Kalman update, which is exact for a narrow Gaussian posterior."""

    def slopes(function):
        columns = []
        for name, sigma in sigmas.items():
            moved = orbit.copy()
            getattr(moved, name).value = getattr(orbit, name).value + 1e-4 * sigma
            columns.append((function(moved) - function(orbit)) / 1e-4)
        return np.array(columns)

    gradient, ratios = slopes(target), []
    for design in np.moveaxis(slopes(measure), -1, 0) / error:
        covariance = np.linalg.inv(np.eye(len(sigmas)) + design @ design.T)
        ratios.append(np.sqrt(gradient @ covariance @ gradient / (gradient @ gradient)))
    return np.array(ratios)


def in_date_order(table):
    return table[np.argsort(table["time"].jyear)]


@pytest.mark.parametrize("error", [0.0001, 0.002, 0.05])
def test_positions_against_the_kalman_update(visual, make_posterior, error):
    table = rank_dates(
        make_posterior(visual, SIGMAS, size=4000), YEARS, error * u.arcsec
    )
    assert (np.diff(table["width_ratio"]) >= 0).all()
    expected = linear_width_ratios(
        visual,
        SIGMAS,
        lambda orbit: u.Quantity(orbit.offsets(YEARS)).value,
        error,
        lambda orbit: orbit.semi_major_axis.value**3 / orbit.period.value**2,
    )
    found = np.array(in_date_order(table)["width_ratio"])
    assert found == pytest.approx(expected, abs=0.025)


def test_velocities_against_the_kalman_update(make_posterior):
    orbit = SB2Orbit(eccentricity=0.4, omega=40 * u.deg, k2=14 * KM_S)
    sigmas = {"t_periastron": 0.02, "k1": 0.2, "k2": 0.4, "gamma": 0.1}
    posterior = make_posterior(orbit, sigmas, size=4000)
    table = in_date_order(rank_dates(posterior, YEARS, 200 * u.m / u.s))
    expected = linear_width_ratios(
        orbit,
        sigmas,
        lambda orbit: u.Quantity(orbit(YEARS)).value,
        0.2,
        lambda orbit: (orbit.k1.value + orbit.k2.value) ** 3,
    )
    assert np.array(table["width_ratio"]) == pytest.approx(expected, abs=0.025)


def test_a_single_lined_orbit_is_best_measured_at_its_extremes(make_posterior):
    posterior = make_posterior(SB1Orbit(), {"k1": 0.5})
    table = rank_dates(posterior, [2021, 2022.5, 2025] * u.yr, 0.5 * KM_S)
    assert table.meta["quantity"] == "mass_function"
    assert list(table["time"].jyear) == pytest.approx([2025, 2021, 2022.5])


def test_another_quantity(combined, make_posterior):
    posterior = make_posterior(combined, {"gamma": 1, "node": 2})
    ratios = [
        rank_dates(posterior, YEARS[:3], 1 * u.mas, quantity=name)["width_ratio"][0]
        for name in ("node", "gamma")
    ]
    assert ratios[0] < 0.2
    assert ratios[1] > 0.99


def test_an_unresolved_pair_tells_nothing(visual, make_posterior):
    posterior = make_posterior(visual, SIGMAS)
    table = rank_dates(posterior, YEARS, 1 * u.mas, resolution_limit=0.2 * u.arcsec)
    close, wide = table["rho"] < 0.18 * u.arcsec, table["rho"] > 0.22 * u.arcsec
    assert close.any()
    assert (table["probability_resolved"][close] == 0).all()
    assert (table["width_ratio"][close] > 0.999).all()
    assert (table["probability_resolved"][wide] == 1).all()


def test_ranking_refusals(visual, make_posterior):
    posterior = make_posterior(visual, SIGMAS)
    for arguments, options, error, message in [
        ((visual, YEARS, 1 * u.mas), {}, TypeError, "needs a Posterior"),
        ((posterior, YEARS, 0.002), {}, u.UnitsError, "an angle or a speed"),
        ((posterior, YEARS, 1 * KM_S), {}, TypeError, "no velocities"),
        ((posterior, YEARS, 0 * u.mas), {}, ValueError, "positive"),
        ((posterior, YEARS, np.nan * u.mas), {}, ValueError, "one positive"),
        ((posterior, YEARS, [1, 2] * u.mas), {}, ValueError, "one positive"),
        ((posterior, [np.nan] * u.yr, 1 * u.mas), {}, ValueError, "missing"),
        ((posterior, YEARS, 1 * u.mas), {"quantity": "mass"}, ValueError, "choose"),
        ((posterior, YEARS, 1 * u.mas), {"n_draws": 50}, ValueError, "at least 200"),
    ]:
        with pytest.raises(error, match=message):
            rank_dates(*arguments, **options)
    with pytest.raises(ValueError, match="is fixed"):
        rank_dates(make_posterior(visual, {"node": 1}), YEARS, 1 * u.mas)


def test_windows_of_an_edge_on_circle(make_posterior):
    # The separation is a |cos(2 pi (t - 2000) / 10)|.
    orbit = VisualOrbit(inclination=90 * u.deg)
    span = 2000 * u.yr, 2009 * u.yr, 50 * u.mas
    table = observing_windows(orbit, *span)
    assert table["start"].jyear - 2000 == pytest.approx([0, 20 / 6, 50 / 6], abs=1e-6)
    assert table["end"].jyear - 2000 == pytest.approx([10 / 6, 40 / 6, 9], abs=1e-6)

    posterior = make_posterior(orbit, {"semi_major_axis": 0.01})
    likely = observing_windows(posterior, *span, probability=0.9, n_draws=2000)
    expected = 10 / np.pi * np.arccos(0.05 / norm.ppf(0.1, 0.1, 0.01))
    assert likely["duration"][1].value == pytest.approx(expected, abs=0.03)


def test_windows_catch_a_brief_periastron():
    orbit = VisualOrbit(eccentricity=0.995, inclination=0 * u.deg)
    table = observing_windows(orbit, 1903.3 * u.yr, 2003.3 * u.yr, 1 * u.mas)
    assert len(table) == 11
    assert u.allclose(orbit(table["end"][:-1])[1], 1 * u.mas, rtol=1e-4)


def test_no_window_and_refusals(visual):
    assert len(observing_windows(visual, *YEARS[[0, -1]], 1 * u.arcsec)) == 0
    with pytest.raises(ValueError, match="must be later"):
        observing_windows(visual, *YEARS[[-1, 0]], 1 * u.arcsec)
    with pytest.raises(ValueError, match="revolutions"):
        observing_windows(VisualOrbit(period=1 * u.day), *YEARS[[0, -1]], 1 * u.mas)
    with pytest.raises(ValueError, match="one positive"):
        observing_windows(visual, *YEARS[[0, -1]], np.nan * u.mas)
