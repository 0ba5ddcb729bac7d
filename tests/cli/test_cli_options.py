"""From typed options to the observations and the model that a fit gets."""

import pickle
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

from astropy_binorbits import OrbitWarning, datasets
from astropy_binorbits._cli import _parse, values
from astropy_binorbits._cli.options import fit_options
from astropy_binorbits._job import constrained_model, read_observations
from astropy_binorbits.priors import Normal

BOTH, VISUAL, SB1 = map(datasets.path, ["visual_sb2", "visual", "sb1"])


def options_of(*words):
    args = _parse(["fit", *map(str, words)])
    return args.files, pickle.loads(pickle.dumps(fit_options(args)))


def observations_of(*words):
    return read_observations(*options_of(*words))


def model_of(*words):
    files, options = options_of(*words)
    return constrained_model(read_observations(files, options), options)


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sky.csv").write_text("mjd,theta,rho\n55000,10,150\n56000,50,120\n")
    Path("one.txt").write_text("55000.2 12.5 0.3\n55100.7 -3.5 0.4\n")
    Path("two.txt").write_text("55000.2 12.7 0.3\n55100.7 -3.1 0.4\n")


@pytest.mark.usefixtures("tables")
def test_reader_options_apply_to_all_files_or_to_one():
    data = observations_of(
        *("sky.csv", "one.txt", "--time-format", "mjd", "two.txt"),
        *("--for", "sky.csv", "--units", "rho=mas"),
        *("--for", "*.txt", "--columns", "time,rv,rv_err", "--instrument", "file"),
        *("--for", "two.txt", "--component", "2", "--time-format", "jd-2400000"),
    )
    assert u.allclose(data.positions["rho"].unmasked, [0.15, 0.12] * u.arcsec)
    assert list(data.velocities["component"]) == [1, 1, 2, 2]
    assert list(data.velocities["instrument"]) == ["one", "one", "two", "two"]
    assert data.velocities["time"].mjd[::2] == pytest.approx(
        [55000.2, 54999.7], abs=1e-6
    )


@pytest.mark.usefixtures("tables")
def test_a_common_option_passes_over_formats_that_lack_it():
    data = observations_of("sky.csv", SB1, "--units", "rho=mas")
    assert data.name == "Simulated SB1"
    assert (len(data.positions), len(data.velocities)) == (2, 45)


@pytest.mark.usefixtures("tables")
def test_files_that_share_a_velocity_zero_are_reported():
    words = (
        "one.txt",
        "two.txt",
        "--time-format",
        "mjd",
        "--columns",
        "time,rv,rv_err",
    )
    with pytest.warns(OrbitWarning, match="share one zero"):
        observations_of(*words)
    assert len(observations_of(*words, "--instrument", "same").velocities) == 4


@pytest.mark.usefixtures("tables")
def test_the_equinox_can_be_set():
    words = "sky.csv", "--units", "rho=mas"
    assert observations_of(*words).positions["of_date"].all()
    assert not observations_of(*words, "--of-date", "no").positions["of_date"].any()


def test_a_default_error_that_serves_nothing_is_a_warning(binorbits):
    quick = "--seed", "1", "--target-ess", "200", "--no-figures", "-o", "out"
    binorbits("fit", VISUAL, "--default-error", "spekle", "20mas", *quick)
    warnings = Path("out/summary.txt").read_text(encoding="utf-8").split("Warnings")[1]
    assert "default error for 'spekle' is not used" in " ".join(warnings.split())


def test_options_override_the_file_and_leave_the_rest():
    data = observations_of(
        *(VISUAL, "--no-outliers", "--secondary-offset", "--name", "X"),
        *("--parallax", "-0.3", "0.5", "--magnitudes", "4", "5"),
        *("--default-error", "speckle", "3mas", "--coordinates", "10 -20"),
    )
    errors = data.error_model
    assert (errors.flips, errors.outliers, errors.secondary_offset) == (
        True,
        False,
        True,
    )
    assert errors.default_errors == {"speckle": 3 * u.mas}
    assert (data.parallax, data.parallax_error) == (-0.3 * u.mas, 0.5 * u.mas)
    assert (data.name, list(data.magnitudes.value)) == ("X", [4, 5])
    assert data.coordinates.dec.deg == -20


def test_rows_are_named_by_date_span_or_technique():
    years = datasets.load("visual").positions["time"].jyear
    positions = observations_of(
        *(VISUAL, "--pin-quadrant", "2010..", "--pin-quadrant", f"{years[3]:.2f}"),
        *("--exclude", "micrometer"),
    ).positions
    assert np.array_equal(
        positions["quadrant_known"], (years > 2010) | (years == years[3])
    )
    assert np.array_equal(positions["excluded"] != "", years < 1988)


@pytest.mark.usefixtures("tables")
def test_a_row_is_named_by_its_line():
    data = observations_of("sky.csv", "--units", "rho=mas", "--exclude", "sky.csv:3")
    assert list(data.positions["excluded"]) == ["", "excluded on request (sky.csv:3)"]


def test_constraints_reach_the_model():
    model = model_of(
        *(BOTH, "--circular", "--period-range", "365.25d", "3"),
        *("--fix", "gamma", "-9500m/s", "--bounds", "inclination", "none", "90"),
        *("--prior", "t_periastron", "2000-01-01T12:00", "36.525d"),
        *("--parallax", "35", "2"),
    )
    assert [name for name in model.param_names if model.fixed[name]] == [
        "eccentricity",
        "gamma",
    ]
    assert (model.eccentricity, model.gamma) == (0, -9.5 * u.km / u.s)
    assert model.period.bounds == pytest.approx((1, 3))
    assert model.inclination.bounds == (None, 90)
    assert model.t_periastron.prior == Normal(2000 * u.yr, 36.525 * u.day)
    assert model.parallax.prior == Normal(35 * u.mas, 2 * u.mas)


def test_only_a_typed_parallax_constrains_a_double_lined_orbit():
    assert model_of(BOTH).parallax.prior is None
    exact = model_of(BOTH, "--parallax", "36", "0").parallax
    assert (exact.quantity, exact.fixed) == (36 * u.mas, True)


def test_a_parallax_without_positions_is_reported():
    with pytest.warns(OrbitWarning, match="no use for the parallax"):
        model_of(SB1, "--parallax", "5", "1")


@pytest.mark.parametrize(
    "text",
    ["2000", "J2000", "2000-01-01 12:00", "JD2451545", "2451545.0", "mjd 51544.5"],
)
def test_dates(text):
    assert values.date(text).jd == pytest.approx(2451545, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    ["22:30:00 -06:30:00", "22 30 00 -06 30 00", "22h30m -6d30m", "337.5, -6.5"],
)
def test_coordinates(text):
    place = values.coordinates(text)
    assert (place.ra.deg, place.dec.deg) == pytest.approx((337.5, -6.5))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["absent.inp"], 1, "absent.inp"),
        ([BOTH, BOTH], 1, "given twice"),
        ([BOTH, "--units", "rho=mas"], 1, "option --units has no meaning"),
        ([BOTH, "--for", "x.csv", "--pair", "A"], 1, "names none of the files"),
        ([BOTH, "--pair", "A", "--pair", "B"], 2, "--for FILE"),
        ([BOTH, "--seed", "-1"], 2, "whole number from 0"),
        ([BOTH, "--parallax", "nan", "1"], 2, "not a number"),
        ([BOTH, "--parallax", "5", "-1"], 1, "--parallax needs an error"),
        ([BOTH, "--total-mass", "2", "0"], 1, "--total-mass needs"),
        ([BOTH, "--coordinates", "Sirius"], 2, "not a position"),
        ([BOTH, "--coordinates", "10 95"], 2, "not a position"),
        ([BOTH, "--default-error", "S", "3"], 2, "20mas"),
        ([BOTH, "--fix", "P", "3"], 2, "none of period"),
        ([BOTH, "--fix", "period", "3m"], 2, "not a value such as 0.5yr"),
        ([BOTH, "--fix", "t_periastron", "55000"], 2, "MJD"),
        ([BOTH, "--circular", "--fix", "eccentricity", "0.1"], 2, "given twice"),
        ([BOTH, "--fix", "eccentricity", "1"], 1, "below 1"),
        ([BOTH, "--fix", "period", "2", "--period-range", "1", "3"], 1, "is fixed"),
        ([BOTH, "--period-range", "3", "1"], 1, "must be the lower"),
        ([VISUAL, "--fix", "gamma", "0"], 1, "VisualOrbit, which has no gamma"),
        ([VISUAL, "--pin-quadrant", "1900.5"], 1, "the nearest is of 195"),
        ([VISUAL, "--exclude", "radar"], 1, "matches 'radar'"),
        ([SB1, "--pin-quadrant", "2023.."], 1, "no positions"),
    ],
)
def test_bad_options_end_with_a_message(binorbits, words, status, message):
    outcome = binorbits("fit", *words, "--output", "out")
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    assert not Path("out").exists()
