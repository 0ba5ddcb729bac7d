import astropy.units as u
import numpy as np
import pytest
from scipy.optimize import brentq

from astropy_binorbits import OrbitWarning, stellar


def slow_parallax(a, period, v1, v2):
    """Find the root of Kepler's third law, one orbit at a time."""

    def excess(mas):
        absolute = np.array([v1, v2]) + 5 + 5 * np.log10(mas / 1000)
        luminous = stellar.henry_mccarthy_mass(absolute).sum()
        return (luminous - stellar.total_mass(a, period, mas * u.mas)).value

    return brentq(excess, 0.1, 5000) * u.mas


@pytest.mark.parametrize(
    ("absolute", "mass"), [(1.45, 2.0), (10.25, 0.5), (12.89, 0.18), (17.59, 0.08)]
)
def test_branches_end_at_the_published_masses(absolute, mass):
    either_side = np.clip(absolute + np.array([-1e-6, 1e-6]), 1.45, 17.59)
    found = stellar.henry_mccarthy_mass(either_side * u.mag)
    assert found.value == pytest.approx(mass, rel=0.003)


def test_mass_never_rises_with_magnitude_however_far_extrapolated():
    with pytest.warns(OrbitWarning, match="1.45 to 17.59"):
        mass = stellar.henry_mccarthy_mass(np.arange(-30, 50, 0.1))
    assert (np.diff(mass) <= 0).all()
    assert mass[-1] > 0.05 * u.solMass


@pytest.mark.filterwarnings("ignore:The mass-luminosity relation is extrapolated")
@pytest.mark.parametrize("magnitudes", [(5.0, 6.0), (10.5, 12.0), (13.0, 16.0)])
@pytest.mark.parametrize("size", [8, 40_000])
def test_against_root_finding(magnitudes, size):
    a = np.random.default_rng(1).lognormal(0, 0.7, size) * u.arcsec
    found = stellar.dynamical_parallax(a, 30 * u.yr, *magnitudes)
    rows = [*range(6), a.argmin(), a.argmax()]
    expected = [slow_parallax(a[row], 30 * u.yr, *magnitudes) for row in rows]
    assert u.allclose(found[rows], u.Quantity(expected), rtol=1e-5)
    m1, m2 = stellar.dynamical_masses(a, 30 * u.yr, *magnitudes)
    assert u.allclose(m1 + m2, stellar.total_mass(a, 30 * u.yr, found), rtol=5e-3)


def test_many_equal_samples_and_a_missing_one():
    a = np.full(5000, 0.816) * u.arcsec
    one = stellar.dynamical_parallax(a[0], 200.7 * u.yr, 6.4, 7.43)
    assert u.allclose(stellar.dynamical_parallax(a, 200.7 * u.yr, 6.4, 7.43), one)
    a[0] = np.nan * u.arcsec
    found = stellar.dynamical_parallax(a, 200.7 * u.yr, 6.4, 7.43)
    assert np.isnan(found[0])
    assert u.allclose(found[1:], one)


def test_own_relation():
    def fourth_power(absolute):
        return 10 ** (-0.1 * (absolute.to_value(u.mag) - 4.83)) * u.solMass

    # Two Suns at 10 pc, 20 au apart.
    pair = 2 * u.arcsec, np.sqrt(20**3 / 2) * u.yr, 4.83, 4.83
    parallax = stellar.dynamical_parallax(*pair, relation=fourth_power)
    assert u.allclose(parallax, 100 * u.mas, rtol=1e-4)
    masses = stellar.dynamical_masses(*pair, relation=fourth_power)
    assert u.allclose(u.Quantity(masses), 1 * u.solMass, rtol=1e-4)


@pytest.mark.parametrize(
    ("relation", "error", "message"),
    [
        (lambda v: 1.0, u.UnitsError, "mass that relation returns"),
        (lambda v: v.value * np.nan * u.solMass, ValueError, "Extend its range"),
        (
            lambda v: np.where(v.value > 5, 50, 0.1) * u.solMass,
            ValueError,
            "continuous",
        ),
    ],
)
def test_unusable_relation(relation, error, message):
    with pytest.raises(error, match=message):
        stellar.dynamical_parallax(1 * u.arcsec, 50 * u.yr, 6, 6, relation=relation)


def test_warning_names_the_star():
    with pytest.warns(OrbitWarning, match="for the primary:"):
        stellar.dynamical_parallax(0.2 * u.arcsec, 50 * u.yr, 4, 9)


def test_photometry_adds_fluxes():
    first, second = np.array([3.0, 9.0, 7.0]), np.array([8.0, 6.5, 7.0])
    both = -2.5 * np.log10(10 ** (-0.4 * first) + 10 ** (-0.4 * second))
    assert stellar.combined_magnitude(first * u.mag, second).value == pytest.approx(
        both
    )
    split = stellar.component_magnitudes(both, second - first)
    assert u.allclose(u.Quantity(split), [first, second] * u.mag)


def test_absolute_magnitude_of_the_sun():
    found = stellar.absolute_magnitude(-26.74, 1 * u.rad)
    assert found.value == pytest.approx(4.83, abs=0.005)
    with pytest.raises(ValueError, match="extinction must not be negative"):
        stellar.absolute_magnitude(5, 1 * u.mas, extinction=-0.1)


def test_compare_parallaxes():
    samples = np.random.default_rng(0).normal(44, 4, 50_000) * u.mas
    table = stellar.compare_parallaxes(
        trigonometric=(0.034 * u.arcsec, 3 * u.mas),
        dynamical=40 * u.mas,
        orbital=samples,
        dynamical_scatter=0.1,
    )
    assert list(table["first"]) == ["trigonometric", "trigonometric", "dynamical"]
    assert list(table["second"]) == ["dynamical", "orbital", "orbital"]
    assert list(table["n_sigma"]) == pytest.approx([-1.2, -2, -0.707], abs=0.02)
    with pytest.raises(ValueError, match="at least two"):
        stellar.compare_parallaxes(orbital=samples)
