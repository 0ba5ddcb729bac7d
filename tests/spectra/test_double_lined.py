"""TODCOR, blends and near twins."""

import warnings

import pytest

pytest.importorskip("specutils")

import numpy as np
from scipy.ndimage import gaussian_filter1d
from simulated_spectra import (
    KM_S,
    Star,
    double_lined,
    keplerian,
    observe,
    single_lined,
    through_air,
)

from astropy_binorbits import OrbitLSQFitter, OrbitWarning, SB2Orbit
from astropy_binorbits.spectra import cross_correlate, todcor
from astropy_binorbits.spectra._correlation import Correlation
from astropy_binorbits.spectra._loading import Pixels
from astropy_binorbits.spectra._template import Template

STARS = (Star(), Star(sigma=6, depth_seed=5))
TEMPLATES = [star.template() for star in STARS]
SEARCH = {"max_velocity": 150 * KM_S}


def both(table, suffix=""):
    return np.column_stack([table[f"rv{star}{suffix}"].value for star in (1, 2)])


def apart(rng, count, least, most):
    first = rng.uniform(-20, 20, count)
    gap = rng.uniform(least, most, count) * rng.choice([-1, 1], count)
    return np.column_stack([first, first + gap])


def test_the_surface_is_the_correlation_with_each_sum_of_templates(rng):
    x = 2.0 * np.arange(3000)

    def lines(centres, shift=0.0):
        return -0.3 * np.exp(-(((x[:, None] - centres - shift) / 9) ** 2)).sum(axis=1)

    one, two = rng.uniform(500, 5500, (2, 30))
    flux = lines(one, 20) + 0.5 * lines(two, -30) + 0.02 * rng.normal(size=x.size)
    templates = [Template(x, lines(centres), x >= 0) for centres in (one, two)]
    correlation = Correlation(Pixels(x, 1 + flux, None), templates, 60)
    surface, _ = correlation.surface(0.5)
    for shifts in (20, -30), (20, 10), (12, -30), (-30, 20):
        slow = np.corrcoef(flux, lines(one, shifts[0]) + 0.5 * lines(two, shifts[1]))
        place = tuple(np.argmin(np.abs(correlation.lags - s)) for s in shifts)
        assert surface[place] == pytest.approx(slow[0, 1], abs=0.05)
    shifts, ratio = correlation.summits(None, 20)[0]
    assert (*shifts, ratio) == pytest.approx((20, -30, 0.5), abs=0.05)


@pytest.mark.parametrize(
    ("ratio", "snr"), [(0.1, 200), (0.4, 20), (1.0, 50), (2.0, 50)]
)
def test_velocities_errors_and_flux_ratio(ratio, snr, rng):
    truth = apart(rng, 30, 25, 100)
    result = todcor(double_lined(STARS, truth, ratio, snr, rng), *TEMPLATES, **SEARCH)
    pulls = (both(result.table) - truth) / both(result.table, "_err")
    assert np.abs(pulls.mean(axis=0)).max() < 0.6
    assert pulls.std() == pytest.approx(1, abs=0.25)
    assert result.flux_ratio == pytest.approx(ratio, rel=0.03)
    assert not result.table["blended"].any()


def test_blends_that_mislead_one_dimension_are_measured_and_flagged(rng):
    truth = apart(rng, 12, 9, 13)
    spectra = double_lined(STARS, truth, 0.5, 100, rng)
    single = cross_correlate(spectra, TEMPLATES[0], **SEARCH).table["rv1"].value
    assert np.abs(single - truth[:, 0]).min() > 1.5
    result = todcor(spectra, *TEMPLATES, flux_ratio=0.5, **SEARCH)
    np.testing.assert_allclose(both(result.table), truth, atol=0.4)
    assert result.table["blended"].all()
    assert result.flux_ratio_error is None


def blends_and_pulls(clear, templates, rng):
    """Eight blends with a faint star, then some clear pairs; the misses over errors."""
    truth = np.vstack([apart(rng, 8, 8, 10), apart(rng, clear, 60, 80)])
    spectra = double_lined(STARS, truth, 0.1, 200, rng)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The stars are too blended", OrbitWarning)
        table = todcor(spectra, *templates, flux_ratio=0.1, **SEARCH).table
    inward = np.sign(truth[:, ::-1] - truth)
    return table, (both(table) - truth) * inward / both(table, "_err")


def test_a_slight_broadening_does_not_bias_blends(rng):
    # The spectra's coarser pixels widen the lines by a sigma of only 0.8 km/s.
    table, pulls = blends_and_pulls(2, TEMPLATES, rng)
    assert not any(table["excluded"])
    assert np.abs(pulls[:8].mean(axis=0)).max() < 1.2
    assert np.sqrt(np.mean(pulls**2)) < 1.4


def test_templates_too_wide_for_blends_show_in_the_errors_or_the_flags(rng):
    wide = [Star(sigma=8.3).template(), Star(sigma=6.4, depth_seed=5).template()]
    table, pulls = blends_and_pulls(3, wide, rng)
    assert not any(table["excluded"][8:])
    assert np.abs(pulls[table["excluded"] == ""]).max() < 3


def test_stars_at_one_velocity_are_left_out_of_the_orbit(rng):
    spectra = double_lined([STARS[0]] * 2, [(5, 6), (40, -40)], 0.5, 50, rng)
    with pytest.warns(OrbitWarning, match="too blended to measure in spectrum 1;"):
        result = todcor(spectra, TEMPLATES[0], TEMPLATES[0], **SEARCH)
    assert (
        list(result.observations.velocities["excluded"]) == ["blended"] * 2 + [""] * 2
    )


def test_a_single_star_gets_no_secondary(rng):
    spectra = single_lined(STARS[0], rng.uniform(-30, 30, 6), 50, rng)
    with pytest.raises(ValueError, match="No spectrum shows two stars"):
        todcor(spectra, *TEMPLATES, **SEARCH)
    with pytest.warns(OrbitWarning):
        result = todcor(spectra, *TEMPLATES, flux_ratio=0.2, **SEARCH)
    assert all(result.table["excluded"])


def test_sharp_templates_are_broadened_to_each_star(rng):
    truth = apart(rng, 6, 50, 100)
    spectra = double_lined((Star(sigma=14), Star(sigma=7)), truth, 0.6, 100, rng)
    sharp = Star(sigma=3).template(step=0.01)
    result = todcor(spectra, sharp, sharp, **SEARCH)
    np.testing.assert_allclose(both(result.table), truth, atol=0.5)


def test_the_fit_recovers_the_mass_ratio(rng):
    days = np.sort(rng.uniform(0, 120, 14))
    curve = keplerian(days, 13.7, 2.0, 0.3, 1.0)
    spectra = double_lined(STARS, -9 + np.outer(curve, [36, -60]), 0.2, 60, rng, days)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The stars are too blended", OrbitWarning)
        result = todcor(spectra, *TEMPLATES, **SEARCH)
    orbit = OrbitLSQFitter()(SB2Orbit(), result.observations)
    assert orbit.period.quantity.to_value("day") == pytest.approx(13.7, abs=0.01)
    assert orbit.k1.value / orbit.k2.value == pytest.approx(0.6, abs=0.005)


def test_an_orbit_sorts_out_twins(rng):
    days = np.sort(rng.uniform(0, 120, 20))
    curve = keplerian(days, 9.3, 2.0, 0.25, 1.0)
    truth = 7 + np.outer(curve, [50, -51])
    spectra = double_lined([STARS[0]] * 2, truth, 0.99, 25, rng, days)
    with pytest.warns(OrbitWarning) as caught:
        result = todcor(spectra, TEMPLATES[0], TEMPLATES[0], **SEARCH)
    table = result.table
    used = table["excluded"] == ""
    # Twins have no primary, so either naming is right if it is kept to.
    misfit = [
        np.abs(both(table) - pair)[used].max() for pair in (truth, truth[:, ::-1])
    ]
    assert used.sum() >= 16
    assert min(misfit) < 1.5
    [message] = [str(w.message) for w in caught if "were swapped" in str(w.message)]
    assert table["swapped"].any()
    assert all(f"{name} (" in message for name in table["spectrum"][table["swapped"]])


def test_too_few_spectra_of_twins_are_reported(rng):
    spectra = double_lined([STARS[0]] * 2, apart(rng, 4, 40, 90), 1, 50, rng)
    with pytest.warns(OrbitWarning, match="may be swapped .* there are 4"):
        todcor(spectra, TEMPLATES[0], TEMPLATES[0], flux_ratio=1, **SEARCH)


@pytest.mark.parametrize(
    "options", [{"flux_ratio": -1}, {"template_velocities": 3 * KM_S}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        todcor([], *TEMPLATES, **options)


@pytest.mark.parametrize("mixed", [False, True])
def test_each_spectrum_has_its_own_resolution(rng, mixed):
    stars = [Star(lines=60), Star(lines=60, sigma=6.5, depth_seed=5)]
    truth = np.outer(np.linspace(8, 40, 16), [1, -1.2])
    series = through_air(stars, truth, np.arange(16.0), 0, rng, mixed=mixed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbitWarning)
        result = todcor(series, *(star.template() for star in stars))
    assert any("in resolution" in note for note in result.observations.notes) == mixed
    rows = result.observations.velocities
    used = rows["excluded"] == ""
    pulls = (rows["rv"].value - truth.ravel()) / rows["rv_err"].value
    assert used.sum() >= 28
    assert 0.6 < np.sqrt(np.mean(pulls[used] ** 2)) < 1.4
    assert result.flux_ratio == pytest.approx(0.3, rel=0.01)


def blurred_pairs(truth, pixels, rng):
    grid = STARS[0].grid()
    fluxes = (STARS[0].flux(grid, a) + 0.4 * STARS[0].flux(grid, b) for a, b in truth)
    return [
        observe(grid, gaussian_filter1d(flux, sigma), 150, rng, 60000.0 + day)
        for day, (flux, sigma) in enumerate(zip(fluxes, pixels, strict=True))
    ]


def test_two_spectra_of_far_lower_resolution(rng):
    truth = np.outer([-45, 50, *np.linspace(20, 60, 10)], [1, -1.3])
    spectra = blurred_pairs(truth, [10, 10] + [0.3] * 10, rng)
    table = todcor(spectra, TEMPLATES[0], TEMPLATES[0], **SEARCH).table
    assert np.abs((both(table) - truth) / both(table, "_err")).max() < 4


def test_blends_alone_at_mixed_resolution_are_doubted(rng):
    truth = np.outer(np.linspace(-12, 12, 12), [1, -1.3])
    spectra = blurred_pairs(truth, rng.uniform(0.3, 5, 12), rng)
    with pytest.warns(OrbitWarning) as caught:
        todcor(spectra, TEMPLATES[0], TEMPLATES[0], **SEARCH)
    assert any("overlap in every spectrum" in str(w.message) for w in caught)
