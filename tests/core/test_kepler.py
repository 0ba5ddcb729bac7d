"""Kepler's equation against 40 digits, on every instruction set."""

import mpmath
import numpy as np
import pytest
import twin
from numpy.testing import assert_allclose, assert_array_equal

from astropy_binorbits._core import kepler

ECCENTRICITIES = [0, 1e-9, 0.1, 0.5, 0.8, 0.95, 0.99, 0.999]
MEANS = np.r_[
    0,
    np.geomspace(1e-14, 1, 43),
    -np.geomspace(1e-9, 3, 9),
    np.linspace(1.1, 3.1, 11),
    np.pi - np.geomspace(1e-12, 1e-2, 4),
    2 * np.pi + np.array([-1e-3, -1e-7, 1e-7, 1e-3]),
    [-40.3, 100.0],
]


@pytest.fixture(scope="module")
def exact():
    """E, x and y, for each eccentricity and mean anomaly."""

    def solve(mean, e):
        turns = round(mean / (2 * np.pi))
        anomaly = mpmath.mpf(float(twin.eccentric_anomaly(mean, e)))
        e = mpmath.mpf(e)
        for _ in range(4):
            misfit = anomaly - e * mpmath.sin(anomaly) - mean
            anomaly -= misfit / (1 - e * mpmath.cos(anomaly))
        assert abs(misfit) < 1e-30
        x, y = mpmath.cos(anomaly) - e, mpmath.sqrt(1 - e**2) * mpmath.sin(anomaly)
        return anomaly - 2 * turns * mpmath.pi, x, y

    with mpmath.workdps(40):
        rows = [[solve(mean, e) for mean in MEANS.tolist()] for e in ECCENTRICITIES]
    return np.array(rows, float).transpose(2, 0, 1)


def test_within_1e_12_of_the_exact_solution(instruction_set, exact):
    assert kepler.instruction_set() == instruction_set
    for row, e in enumerate(ECCENTRICITIES):
        ours = [kepler.eccentric_anomaly(MEANS, e), *kepler.plane_coordinates(MEANS, e)]
        assert_allclose(ours, exact[:, row], rtol=0, atol=1e-12)


def test_an_eccentricity_for_each_anomaly(instruction_set, exact):
    ours = kepler.eccentric_anomaly(MEANS, np.c_[ECCENTRICITIES])
    assert_allclose(ours, exact[0], rtol=0, atol=1e-12)


def test_no_gap_between_the_tabulated_points(instruction_set):
    rng = np.random.default_rng(1)
    e = 1 - 10 ** rng.uniform(-3, 0, 100_000)
    anomaly = np.pi * rng.uniform(-1, 1, e.size) ** 3
    ours = kepler.eccentric_anomaly(anomaly - e * np.sin(anomaly), e)
    assert_allclose(ours, anomaly, rtol=0, atol=1e-12)


def test_lengths_that_do_not_fill_a_vector(instruction_set):
    whole = kepler.eccentric_anomaly(MEANS, 0.7)
    for n in range(20):
        assert_allclose(kepler.eccentric_anomaly(MEANS[:n], 0.7), whole[:n], atol=1e-15)
    assert_allclose(kepler.eccentric_anomaly(MEANS[::-3], 0.7), whole[::-3], atol=1e-15)
    assert kepler.eccentric_anomaly(1.0, 0.7).shape == ()


def test_nan_stays_in_its_place(instruction_set):
    result = kepler.eccentric_anomaly([1, np.nan, 2], 0.5)
    assert_array_equal(np.isnan(result), [False, True, False])


def test_the_fastest_set_is_the_default():
    assert kepler.instruction_set() == kepler.instruction_sets()[0]
