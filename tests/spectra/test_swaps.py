"""Finding swapped epochs in a table of velocities; this needs no specutils."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from simulated_spectra import KM_S, keplerian

from astropy_binorbits import Observations, OrbitWarning
from astropy_binorbits.spectra import unswap


def twins(rng, period, e, share, count=25, **columns):
    """Observations with that share of the epochs swapped, and which those are."""
    days = np.sort(rng.uniform(0, 300, count))
    curve = keplerian(days, period, 1.0, e, 0.8)
    rv = -12 + np.outer(curve, [40, -40.5]) + 0.3 * rng.normal(size=(count, 2))
    swapped = (rng.random(count) < share) & (np.abs(curve) > 0.05)
    rv[swapped] = rv[swapped, ::-1]
    rows = {"time": Time(60000 + days, format="mjd"), **columns}
    return Observations(
        velocities=rows | {"rv1": rv[:, 0] * KM_S, "rv2": rv[:, 1] * KM_S}
    ), swapped


@pytest.mark.parametrize(
    ("period", "e", "columns"),
    [
        (2.7, 0.0, {"rv_err": 0.3 * KM_S}),
        (23.0, 0.5, {"rv_err": 0.3 * KM_S}),
        (140.0, 0.2, {}),
    ],
)
def test_swapped_epochs_are_found_and_named(period, e, columns, rng):
    observations, swapped = twins(rng, period, e, 0.3, **columns)
    with pytest.warns(OrbitWarning, match=f"swapped at {swapped.sum()} of 25"):
        mended = unswap(observations)
    np.testing.assert_array_equal(mended.velocities["component"][::2] == 2, swapped)
    assert all(observations.velocities["component"][::2] == 1)
    for jd in observations.velocities["time"].jd[::2][swapped]:
        assert f"JD {jd:.3f}" in mended.notes[-1]


def test_nothing_changes_without_swaps(rng):
    observations, _ = twins(rng, 11.0, 0.1, 0, rv_err=0.3 * KM_S)
    assert all(unswap(observations).velocities["component"][::2] == 1)


def test_velocities_that_follow_no_orbit_are_refused(rng):
    observations, _ = twins(rng, 11.0, 0.1, 0, rv_err=0.3 * KM_S)
    observations.velocities["time"] += rng.uniform(0, 11, 25).repeat(2) * u.day
    with pytest.raises(ValueError, match="no orbit fits"):
        unswap(observations)


@pytest.mark.parametrize("count", [1, 9])
def test_too_few_epochs(count, rng):
    with pytest.raises(ValueError, match=f"there are {count}"):
        unswap(twins(rng, 11.0, 0.1, 0, count)[0])
