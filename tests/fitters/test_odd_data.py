"""Odd but legitimate data give the true orbit, or a word of doubt."""

import numpy as np
import pytest
from core.twin_posterior import log_likelihood, observe, truth
from fitting import draws, fit

from astropy_binorbits import (
    DEMCFitter,
    GibbsFitter,
    OrbitLSQFitter,
    SB1Orbit,
    SB2Orbit,
    VisualOrbit,
    VisualSB2Orbit,
)

DAY = 1 / 365.25
HOUR = DAY / 24


def dates(start, length, n):
    return start + length * np.sort(np.random.default_rng(n).random(n))


CLEAR = {
    "six hours": (SB2Orbit, dates(2020, 0.2, 25), {"period": 6 * HOUR}),
    "two hours": (
        SB1Orbit,
        dates(2020, 0.05, 30),
        {"period": 2 * HOUR, "k1": 300, "errors": (0, 5)},
    ),
    "one night": (SB1Orbit, dates(2020, 8 * HOUR, 30), {"period": 1.5 * HOUR}),
    "four days on the sky": (
        VisualOrbit,
        dates(2020, 2, 14),
        {"period": 4.01 * DAY, "semi_major_axis": 0.001, "errors": (2e-5, 0)},
    ),
    "five centuries": (
        VisualOrbit,
        dates(1800, 220, 40),
        {"period": 480, "semi_major_axis": 15, "errors": (0.1, 0)},
    ),
    "precise positions": (VisualOrbit, None, {"errors": (1e-7, 0)}),
    "precise velocities": (SB1Orbit, None, {"errors": (0, 1e-5)}),
    "precise in both": (VisualSB2Orbit, None, {"errors": (1e-6, 1e-4)}),
    "huge gamma": (SB2Orbit, None, {"gamma": 3e4, "errors": (0, 0.01)}),
    "face-on": (VisualOrbit, None, {"inclination": 0}),
    "face-on, retrograde": (VisualOrbit, None, {"inclination": 180, "noise": 0}),
    "edge-on": (VisualOrbit, None, {"inclination": 90, "noise": 0}),
    "edge-on, with velocities": (VisualSB2Orbit, None, {"inclination": 90}),
    "eccentric": (VisualOrbit, None, {"eccentricity": 0.98}),
    "eccentric, with velocities": (VisualSB2Orbit, None, {"eccentricity": 0.98}),
    "eccentric and short": (
        SB1Orbit,
        dates(2000, 10, 60),
        {"eccentricity": 0.93, "period": 111 * DAY, "errors": (0, 0.05)},
    ),
    "noiseless": (VisualSB2Orbit, None, {"noise": 0}),
    "one date many times": (VisualOrbit, np.r_[dates(2000, 20, 8), [2010] * 30], {}),
    "a heavy secondary": (VisualSB2Orbit, None, {"mass_ratio": 30}),
    "a planet": (VisualSB2Orbit, None, {"mass_ratio": 0.002, "errors": (0.002, 0.003)}),
    "a secondary at rest": (SB2Orbit, None, {"k2": 0}),
}
SEASON = (
    SB1Orbit,
    np.r_[1975.3, dates(2020, 0.3, 20)],
    {"period": 11.3 * DAY, "k1": 40, "t_periastron": 2020.1},
)


def fit_case(case, fitter):
    """Fit, and check that the best orbit fits no worse than the true one."""
    kind, year, changes = case
    observations, true = observe(kind, year, **changes), truth(kind, **changes)
    true = {name: true[name] for name in kind.param_names}
    fitter = fit(kind(), observations, fitter, target_ess=400)
    best = dict(zip(kind.param_names, fitter.orbit.parameters, strict=True))
    gain = log_likelihood(observations, best) - log_likelihood(observations, true)
    return fitter, true["period"], gain


@pytest.mark.parametrize("name", CLEAR)
def test_the_true_orbit_is_found(name):
    sampler = (DEMCFitter, GibbsFitter)[list(CLEAR).index(name) % 2]
    for kind in OrbitLSQFitter, sampler:
        fitter, period, gain = fit_case(CLEAR[name], kind)
        assert gain > -0.01
        sigma = fitter.orbit.stds["period"]
        assert abs(fitter.orbit.period.value - period) < 4 * sigma < 0.1 * period
    assert fitter.fit_info["converged"]


def test_one_old_velocity_leaves_the_count_of_cycles_open():
    fitter, period, _ = fit_case(SEASON, DEMCFitter)
    assert fitter.fit_info["n_modes"] > 1
    cycles = 45 / draws(fitter)["period"] - 45 / period
    assert np.mean(abs(cycles) < 0.1) > 0.01
    fitter, _, gain = fit_case(SEASON, OrbitLSQFitter)
    assert gain > 0
    assert "Other orbits fit about as well" in fitter.said


@pytest.mark.parametrize(
    "case",
    [
        (SB1Orbit, 2020 + DAY * np.arange(30), {"period": 1.4 * DAY}),
        (VisualOrbit, 2000 + np.arange(20), {"period": 1.6}),
    ],
)
def test_evenly_spaced_dates_have_aliases(case):
    fitter, *_ = fit_case(case, OrbitLSQFitter)
    assert "alias" in " ".join(fitter.fit_info["notes"])


@pytest.mark.parametrize(
    ("kind", "year", "changes"),
    [
        (VisualOrbit, np.repeat([2001, 2004.3, 2009.1], 5), {}),
        (VisualOrbit, None, {"period": 3000, "semi_major_axis": 2}),
    ],
)
def test_data_that_fix_no_orbit(kind, year, changes):
    fitter = fit(kind(), observe(kind, year, **changes), max_steps=30_000)
    assert not fitter.fit_info["determined"]
    assert "The orbit is not determined" in fitter.said
