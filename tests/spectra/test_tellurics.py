"""Spectra that still have the lines of the Earth's atmosphere."""

import warnings

import pytest

pytest.importorskip("specutils")

import numpy as np
from simulated_spectra import BalmerStar, Star, keplerian, through_air

from astropy_binorbits import OrbitWarning
from astropy_binorbits.spectra import cross_correlate, fit_line, todcor

STAR = BalmerStar()
METHODS = {
    "own template": cross_correlate,
    "template": lambda series, **more: cross_correlate(series, STAR.template(), **more),
    "line": lambda series, **more: fit_line(series, "H-alpha", **more),
}


def campaign(rng, stars=(STAR,), depth=0.3, k=45, span=330, **options):
    days = np.sort(rng.uniform(0, span, 20))
    truth = np.outer(k * keplerian(days, 17.3, 3, 0.4, 1), [1, -1.2][: len(stars)])
    return through_air(stars, truth, days, depth, rng, **options), truth


def rms(values):
    return np.sqrt(np.mean(values**2))


def quietly(method, *arguments, **options):
    """The result's table, and its notes as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbitWarning)
        result = method(*arguments, **options)
    return result.table, " ".join(result.observations.notes)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("mixed", [False, True])
def test_telluric_lines_are_divided_out(rng, method, mixed):
    series, truth = campaign(rng, mixed=mixed)
    if method is cross_correlate:
        truth -= truth.mean()
    table, notes = quietly(method, series)
    miss = table["rv1"].value - truth[:, 0]
    assert "divided out" in notes
    assert "too little" not in notes
    assert rms(miss) < 0.2
    assert rms(miss / table["rv1_err"].value) < 1.6


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_deep_telluric_line_on_the_core(method):
    series, truth = campaign(np.random.default_rng(10), depth=0.5)
    kept, notes = quietly(method, series, mask_tellurics=False)
    assert "telluric;" not in notes
    assert np.std(kept["rv1"].value - truth[:, 0]) > 3

    table, _ = quietly(method, series)
    # That is up to three times the errors: the guide gives this among the limits.
    assert np.std(table["rv1"].value - truth[:, 0]) < 0.7


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_spectra_without_telluric_lines_are_left_alone(rng, method):
    series, _ = campaign(rng, depth=0, mixed=True)
    table, notes = quietly(method, series)
    kept, _ = quietly(method, series, mask_tellurics=False)
    assert "telluric" not in notes
    np.testing.assert_allclose(table["rv1"].value, kept["rv1"].value, atol=0.01)


def test_a_pair_is_cleared_too(rng):
    stars = [Star(lines=60), Star(lines=60, sigma=6.5, depth_seed=5)]
    series, truth = campaign(rng, stars)
    table, notes = quietly(todcor, series, *(star.template() for star in stars))
    used = table["excluded"] == ""
    assert "divided out" in notes
    assert used.sum() >= 16
    for star, limit in enumerate([0.03, 0.08]):
        miss = (table[f"rv{star + 1}"].value - truth[:, star])[used]
        assert rms(miss) < limit
        assert np.std(miss / table[f"rv{star + 1}_err"].value[used]) < 1.5


def test_a_star_at_rest_with_the_air_is_reported(rng):
    series, truth = campaign(rng, k=3, span=10)
    with pytest.warns(OrbitWarning) as caught:
        cross_correlate(series)
    assert any("moves too little" in str(w.message) for w in caught)
    # The warning's advice works.
    table, _ = quietly(cross_correlate, series, STAR.template())
    assert np.std(table["rv1"].value - truth[:, 0]) < 0.25


def test_steady_lines_that_could_be_a_stars_are_reported(rng):
    series, truth = campaign(rng, span=15, latitude=85)
    with pytest.warns(OrbitWarning) as caught:
        result = cross_correlate(series)
    assert any("--keep-tellurics" in str(w.message) for w in caught)
    assert np.std(result.table["rv1"].value - truth[:, 0]) < 0.25


def test_measuring_the_atmosphere_is_reported(rng):
    series, _ = campaign(rng, [Star(lines=0)], depth=1)
    with pytest.warns(OrbitWarning) as caught:
        cross_correlate(series)
    assert any("follow the barycentric correction" in str(w.message) for w in caught)


def composite(rng, stars, amplitudes, days):
    """Two stars and no air; the first is the brighter, and moves the less."""
    truth = np.outer(np.sin(rng.uniform(0, 7, len(days))), amplitudes)
    return through_air(stars, truth, days, 0, rng), truth[:, 0]


@pytest.mark.parametrize("span", [7, 365])
def test_the_named_line_is_not_taken_for_the_air(rng, span):
    companion = Star(span=STAR.span, lines=120)
    companion.depths *= 2 * (np.abs(companion.centres - 6563) > 5)
    days = np.sort(rng.uniform(0, span, 12))
    series, truth = composite(rng, [STAR, companion], [10, -50], days)
    table, notes = quietly(fit_line, series, "H-alpha")
    assert rms(table["rv1"].value - truth) < 0.5
    assert "divided out as" not in notes


def test_one_late_spectrum_shows_that_a_steady_star_is_not_the_air(rng):
    stars = [Star(span=(6000, 6060)), Star(span=(6000, 6060), seed=7)]
    stars[1].depths *= 3
    series, truth = composite(rng, stars, [4, -60], [*rng.uniform(0, 7, 11), 170])
    table, notes = quietly(cross_correlate, series)
    assert np.std(table["rv1"].value - truth) < 1
    assert "divided out as" not in notes
