"""Cross-correlation and the fit to one line."""

import pytest

pytest.importorskip("specutils")

import astropy.units as u
import numpy as np
from scipy.interpolate import LSQUnivariateSpline
from scipy.ndimage import gaussian_filter1d
from simulated_spectra import KM_S, BalmerStar, C, Star, observe, single_lined
from specutils import SpectralRegion, Spectrum

from astropy_binorbits import OrbitWarning
from astropy_binorbits.spectra import _single, cross_correlate, fit_line
from astropy_binorbits.spectra._continuum import Smoother
from astropy_binorbits.spectra._loading import Pixels
from astropy_binorbits.spectra._matching import Matcher
from astropy_binorbits.spectra._template import Template
from astropy_binorbits.spectra._wavelengths import to_position

STAR = Star()


def one_line(depth=0.7, sigma=20):
    star = Star(sigma=sigma, lines=1, span=(6540, 6590))
    star.centres[:], star.depths[:] = 6562.80, depth
    return star


def assert_honest(result, truth, largest_error, free_zero=False):
    error = result.table["rv1_err"].value
    offset = result.table["rv1"].value - truth
    pulls = (offset - free_zero * offset.mean()) / error
    assert np.median(error) < largest_error
    assert abs(pulls.mean()) < 3.5 / np.sqrt(pulls.size)
    assert pulls.std() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("snr", [8, 100])
def test_velocities_and_errors_with_a_template(snr, rng):
    truth = rng.uniform(-300, 300, 50)
    result = cross_correlate(single_lined(STAR, truth, snr, rng), STAR.template())
    assert_honest(result, truth, 3 / snr)  # a pixel is 3 km/s
    assert "knot" not in " ".join(result.observations.notes)


def test_the_continuum_takes_up_ripples(rng, monkeypatch):
    star, truth = one_line(), rng.uniform(-50, 50, 40)
    grid = star.grid()
    ripples = 1 + gaussian_filter1d(0.1 * rng.normal(size=(40, grid.size)), 30)
    spectra = [
        observe(grid, star.flux(grid, velocity) * row, 500, rng)
        for velocity, row in zip(truth, ripples, strict=True)
    ]
    supple = cross_correlate(spectra, star.template())
    assert_honest(supple, truth, 0.1)
    monkeypatch.setattr(_single, "_closer_knots", lambda *args: None)
    stiff = cross_correlate(spectra, star.template())
    scatter = [np.std(result.table["rv1"].value - truth) for result in (supple, stiff)]
    assert scatter[0] < scatter[1] / 2


def test_errors_allow_for_correlated_noise(rng):
    truth, grid = rng.uniform(-50, 50, 50), STAR.grid()
    noise = gaussian_filter1d(0.1 * rng.normal(size=(50, grid.size)), 1.5)
    spectra = [
        observe(grid, STAR.flux(grid, velocity) + row, 1000, rng)
        for velocity, row in zip(truth, noise, strict=True)
    ]
    assert_honest(cross_correlate(spectra, STAR.template()), truth, 0.5)


@pytest.mark.parametrize(("star", "snr"), [(STAR, 30), (Star(sigma=60, lines=15), 8)])
def test_a_template_from_the_spectra_has_an_arbitrary_zero(star, snr, rng):
    truth = rng.uniform(-60, 100, 40)
    with pytest.warns(OrbitWarning, match="zero point .* is arbitrary"):
        result = cross_correlate(single_lined(star, truth, snr, rng))
    assert_honest(result, truth, 3, free_zero=True)
    assert any("arbitrary" in note for note in result.observations.notes)


@pytest.mark.parametrize("count", [2, 8])
def test_a_named_line_gives_the_zero_point(count, rng):
    truth = rng.uniform(20, 120, count)
    result = cross_correlate(single_lined(one_line(), truth, 200, rng), line="Halpha")
    np.testing.assert_allclose(result.table["rv1"].value, truth, atol=0.3)
    [template] = result.templates
    deepest = template.spectral_axis[np.argmin(template.flux)]
    assert deepest.to_value(u.AA) == pytest.approx(6562.8, abs=0.05)


def test_a_sharp_moving_template_is_broadened_and_brought_to_rest(rng):
    truth, grid = rng.uniform(-50, 50, 5), np.arange(4980, 5080, 0.005)
    sharp = Spectrum(7 * Star(sigma=2).flux(grid, 30) * u.Jy, grid * u.AA)
    result = cross_correlate(
        single_lined(STAR, truth, 100, rng),
        sharp,
        template_velocity=30 * KM_S,
        template_medium="air",
    )
    np.testing.assert_allclose(result.table["rv1"].value, truth, atol=0.2)
    assert "sigma of 8." in " ".join(result.observations.notes)


@pytest.mark.parametrize(
    "options",
    [
        {"ranges": [5000, 5028] * u.AA},
        {
            "ranges": SpectralRegion(500 * u.nm, 501 * u.nm)
            + SpectralRegion(501.5 * u.nm, 502.8 * u.nm)
        },
        {"masks": [(5029 * u.AA, 5070 * u.AA)]},
    ],
)
def test_ranges_and_masks_choose_the_pixels(options, rng):
    grid = STAR.grid()
    flux = np.where(grid < 5030, STAR.flux(grid, 10), STAR.flux(grid, 16))
    result = cross_correlate(observe(grid, flux, 200, rng), STAR.template(), **options)
    assert result.table["rv1"].value == pytest.approx(10, abs=0.1)


def test_telluric_bands_are_masked_unless_kept(rng):
    star = Star(span=(7610, 7690))
    spectra = single_lined(star, [5.0], 100, rng)
    with pytest.raises(ValueError, match="telluric bands"):
        cross_correlate(spectra, star.template())
    result = cross_correlate(spectra, star.template(), mask_tellurics=False)
    assert result.table["rv1"].value == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("depth", [0.7, -1.0])
def test_line_fit_in_absorption_and_emission(depth, rng):
    truth = rng.uniform(-200, 200, 40)
    spectra = single_lined(one_line(depth), truth, 30, rng)
    assert_honest(fit_line(spectra, "H-alpha"), truth, 0.7)


def test_line_fit_names_spectra_without_the_line(rng):
    spectra = [
        *single_lined(one_line(), [12.0], 100, rng),
        *single_lined(one_line(depth=0), [0] * 10, 100, rng),
        *single_lined(STAR, [0], 100, rng),
    ]
    with pytest.warns(OrbitWarning):
        result = fit_line(spectra, 656.28 * u.nm)
    assert result.table["rv1"].value == pytest.approx([12], abs=0.5)
    assert "no pixels at 6562.8" in result.skipped["spectrum 12"]


def test_instruments_are_kept_for_offsets(rng):
    grid = STAR.grid()
    spectra = [
        observe(grid, STAR.flux(grid), 50, rng, **cards)
        for cards in (
            {"BSS_INST": "C11 Lhires"},
            {"INSTRUME": "UVEX"},
            {"OBSERVER": "Ann"},
        )
    ]
    observations = cross_correlate(spectra, STAR.template()).observations
    assert list(observations.velocities["instrument"]) == ["C11 Lhires", "UVEX", "Ann"]
    assert observations.error_model.instrument_offsets


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, ValueError, "cannot be built from one spectrum"),
        ({"line": "H-omega"}, ValueError, "not known"),
        ({"ranges": [5000, 5010]}, u.UnitsError, "with a unit"),
        ({"ranges": [7000, 7010] * u.AA}, ValueError, "0 pixels in the range"),
        ({"max_velocity": 300}, u.UnitsError, "give a velocity"),
        ({"template": one_line().template()}, ValueError, "overlaps"),
        ({"template": "absent.fits"}, ValueError, "absent.fits cannot be used"),
        (
            {"template": STAR.template(), "max_velocity": 30 * KM_S},
            ValueError,
            "no peak",
        ),
    ],
)
def test_bad_options(options, error, words, rng):
    with pytest.raises(error, match=words):
        cross_correlate(single_lined(STAR, [45.0], 100, rng), **options)


def test_smoother_matches_fitpack(rng):
    x, y, weight = np.arange(301.0) * 3, rng.normal(size=301), rng.uniform(1, 2, 301)
    twin = LSQUnivariateSpline(x, y, [300, 600], weight)
    np.testing.assert_allclose(Smoother(x, 300)(y, weight), twin(x), atol=1e-9)


@pytest.mark.parametrize("star", [STAR, BalmerStar()], ids=["metals", "H-alpha"])
def test_cosmic_rays_two_pixels_wide_stay_out_of_the_mean(rng, star):
    truth = np.linspace(-30, 30, 5)
    spectra = single_lined(star, truth, 150, rng)
    for spectrum in spectra:
        hit = rng.integers(100, 900)
        spectrum.data[hit : hit + 2] *= 15
    with pytest.warns(OrbitWarning, match="zero point"):
        table = cross_correlate(spectra).table
    assert np.abs((table["rv1"].value - truth) / table["rv1_err"].value).max() < 4


def test_a_fit_can_move_past_the_end_of_its_template(rng):
    star = BalmerStar()
    grid = star.grid()

    def pixels(velocity, snr):
        flux = star.flux(grid, velocity) + rng.normal(size=grid.size) / snr
        return Pixels(to_position(grid), flux, None)

    template = Template.from_pixels(pixels(0, 150), 2.3).broadened(4)
    start = np.array([10.0])
    match = Matcher(pixels(40, 150), [template], start).fit(start)
    assert match.shifts[0] == pytest.approx(40, abs=1)


def test_a_core_that_changes_is_not_masked(rng):
    star, truth = BalmerStar(), np.linspace(-10, 10, 12)
    grid = star.grid()
    spectra = []
    for velocity, height in zip(truth, rng.permutation(12) / 30, strict=True):
        glow = np.exp(-0.5 * ((C * (grid / 6562.8 - 1) - velocity) / 40) ** 2)
        spectra.append(
            observe(grid, star.flux(grid, velocity) + height * glow, 150, rng)
        )
    with pytest.warns(OrbitWarning) as caught:
        table = cross_correlate(spectra).table
    assert any("match poorly" in str(w.message) for w in caught)
    assert np.std(table["rv1"].value - truth) < 1.5
