"""binorbits velocities, and its figure."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from matplotlib.figure import Figure
from simulated_spectra import Star, double_lined, single_lined

from astropy_binorbits import Observations
from astropy_binorbits._cli import main
from astropy_binorbits.spectra import cross_correlate

pytest.importorskip("specutils")

STAR = Star()


def save(spectrum, path, **cards):
    axis = spectrum.spectral_axis.value
    scale = {
        "CRVAL1": axis[0],
        "CDELT1": axis[1] - axis[0],
        "CRPIX1": 1,
        "CUNIT1": "Angstrom",
    }
    fits.writeto(
        path, spectrum.flux.value, fits.Header(spectrum.meta["header"] | scale | cards)
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(STAR.template(), "template.fits")
    (tmp_path / "spectra").mkdir()
    return tmp_path / "spectra"


def test_velocities_and_figure_are_written(folder, rng, capsys):
    truth = [-30, 5, 42]
    for index, spectrum in enumerate(single_lined(STAR, truth, 100, rng)):
        save(
            spectrum, folder / f"$x^{index}^$.fits", INSTRUME="$a_b_c$", OBJECT="$\\no$"
        )
    (folder / "broken.fits").write_text("")
    words = [
        "velocities",
        "spectra",
        "--template",
        "template.fits",
        "-o",
        "out/rv.ecsv",
    ]
    assert main([*words, "--range", "500nm", "5040", "--progress"]) == 0
    printed = capsys.readouterr()
    assert "Measured 3 of 4 spectra" in printed.out
    assert "broken.fits is left out: unreadable" in printed.err
    assert "Correlating" in printed.err
    velocities = Observations.read("out/rv.ecsv").velocities
    np.testing.assert_allclose(velocities["rv"].unmasked.value, truth, atol=0.15)
    assert (folder.parent / "out/rv.png").read_bytes().startswith(b"\x89PNG")
    assert main(words) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_two_templates_give_two_stars(folder, rng):
    [spectrum] = double_lined([STAR] * 2, [(30, -50)], 0.5, 100, rng)
    save(spectrum, folder / "pair.fits")
    words = (
        "velocities spectra --template template.fits --secondary-template template.fits"
    )
    moving = "--template-velocity 1 --template-velocity -2"
    assert main([*words.split(), *moving.split()]) == 0
    rv = Observations.read("rv.ecsv").velocities["rv"].unmasked.value
    np.testing.assert_allclose(rv, [31, -52], atol=0.3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--flux-ratio 0.5", "needs --secondary-template"),
        ("--fit-line H-alpha --template t.fits", "do not go together"),
        ("--site 200 10 0", "latitude"),
        ("-o rv.txt", "end in .ecsv"),
        ("", "holds no .fits"),
    ],
)
def test_mistakes_are_explained(folder, options, words, capsys):
    assert main(["velocities", "spectra", *options.split()]) == 1
    assert words in capsys.readouterr().err
    assert not (folder.parent / "rv.ecsv").exists()


def test_the_figure_shows_the_measured_velocities(rng):
    result = cross_correlate(single_lined(STAR, [3, 9], 100, rng), STAR.template())
    velocities, peaks, *_ = result.plot(Figure()).axes
    np.testing.assert_allclose(velocities.lines[0].get_ydata(), [3, 9], atol=0.2)
    lags, correlation = peaks.lines[0].get_data()
    assert abs(lags[np.argmax(correlation)]) < 3


def test_alpha_dra_in_two_commands(shared_data, tmp_path):
    source, rv = shared_data / "alpha_dra", tmp_path / "rv.ecsv"
    star = ["--coordinates", "14h04m23.35s +64d22m33.1s"]
    assert main(["velocities", str(source), *star, "-o", str(rv), "--no-figures"]) == 0
    ours = Observations.read(rv).velocities["rv"].unmasked.value
    assert np.std(ours - Table.read(source / "peer_velocities.csv")["rv_km_s"]) < 0.2

    assert (
        main(["fit", str(rv), "--seed", "1", "-o", str(tmp_path), "--no-figures"]) == 0
    )
    median = {
        row["name"]: row["median"] for row in Table.read(tmp_path / "summary.ecsv")
    }
    assert median["period"] * 365.25 == pytest.approx(51.41, abs=0.1)
    assert median["eccentricity"] == pytest.approx(0.422, abs=0.02)
    assert median["k1"] == pytest.approx(48.4, abs=1)
