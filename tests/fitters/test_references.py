"""Real stars, against posteriors from emcee, the paper and the orbit catalogue."""

import csv
import json

import astropy.units as u
import numpy as np
import pytest
import twin
from core.twin_posterior import log_likelihood
from fitting import assert_quartiles, draws, fit, quartiles, read

import astropy_binorbits
from astropy_binorbits import DEMCFitter, GibbsFitter, VisualOrbit, VisualSB2Orbit
from astropy_binorbits.priors import Normal

BESSELIAN = 365.242198781 / 365.25
# Mendez et al. (2017), the table of the two SB2s: the median, and the distances to the
# quartiles.
PAPER = {
    "period": (1.7309, 0.0006, 0.0006),
    "t_periastron": (1965.47, 0.01, 0.01),
    "eccentricity": (0.367, 0.007, 0.007),
    "semi_major_axis": (0.0664, 0.0006, 0.0006),
    "omega": (172.1, 1.2, 1.2),
    "node": (261.34, 0.90, 0.94),
    "inclination": (67.2, 2.7, 2.7),
    "gamma": (-9.574, 0.010, 0.010),
    "mass_ratio": (0.537, 0.015, 0.016),
    "parallax": (35.6, 1.1, 1.1),
    "total_mass": (2.17, 0.16, 0.18),
}


def besselian(values, near=None):
    """Give samples in Besselian years, with the periastron that is near a date."""
    period = values["period"] / BESSELIAN
    time = 1900 + ((values["t_periastron"] - 2000) * 365.25 + 36524.68648) / 365.2421988
    if near is not None:
        time -= period * np.rint((np.median(time) - near) / np.median(period))
    return values | {"period": period, "t_periastron": time}


def without_precession(folder, name):
    return read(folder / "orbit_files" / name).replace(coordinates=None)


@pytest.fixture(
    scope="module",
    params=[
        "HIP111170_paper.inp",
        "HIP89000_paper.inp",
        "GL765.inp",
        "HIP51360.inp",
        "HIP109951.in3",
    ],
)
def reference(request, shared_data):
    entries = json.loads((shared_data / "reference_posteriors.json").read_text())
    entry = entries[request.param]
    observations = without_precession(shared_data, request.param)
    if entry.get("positions_only"):
        observations = observations.replace(velocities=None)
    model = getattr(astropy_binorbits, entry["model"])()
    if "parallax_prior_mas" in entry:
        model.parallax.prior = Normal(*entry["parallax_prior_mas"] * u.mas)
    return model, observations, entry


def test_the_reference_posteriors(reference, sampler):
    model, observations, entry = reference
    fitter, expected = (
        fit(model, observations, sampler, target_ess=2000),
        entry["quartiles"],
    )
    assert fitter.fit_info["converged"]
    assert fitter.fit_info["n_modes"] == 1
    assert fitter.fit_info["chi2"] == pytest.approx(entry["chi2_min"], abs=0.1)
    values = besselian(draws(fitter), expected.get("t_periastron", [None] * 3)[1])
    for name, three in expected.items():
        assert_quartiles(values[name], three, name)


def test_ten_seeds_find_the_period(reference):
    model, observations, entry = reference
    low, _, high = entry["quartiles"]["period"]
    for seed in range(10):
        sampler = (DEMCFitter, GibbsFitter)[seed % 2]
        fitter = fit(model, observations, sampler, rng=seed, target_ess=200)
        assert low < np.median(besselian(draws(fitter))["period"]) < high


def test_the_profile_gives_the_table_of_the_paper(shared_data, sampler):
    observations = without_precession(shared_data, "HIP111170_paper.inp")
    fitter = fit(VisualSB2Orbit(), observations, sampler, linear="profile")
    values = besselian(draws(fitter), 1965.47)
    for name, (median, below, above) in PAPER.items():
        assert median - below < np.median(values[name]) < median + above, name
    exact = draws(fit(VisualSB2Orbit(), observations, sampler, target_ess=2000))
    assert np.ptp(quartiles(values["gamma"])) / 2 == pytest.approx(0.010, abs=0.0015)
    assert np.ptp(quartiles(exact["gamma"])) / 2 == pytest.approx(0.064, rel=0.08)


def test_one_star_and_a_parallax_give_both_masses(shared_data):
    observations = without_precession(shared_data, "HIP109951.in3")
    model = VisualSB2Orbit()
    model.parallax.prior = Normal(15.1 * u.mas, 0.5 * u.mas)
    fitter = fit(model, observations)
    assert fitter.fit_info["converged"]
    assert fitter.posterior.undetermined == ()
    values = draws(fitter)
    assert_quartiles(values["parallax"], 15.1 + 0.5 * 0.6745 * np.array([-1, 0, 1]))
    np.testing.assert_allclose(values["k1"], twin.amplitudes(**values)[0])
    for name in "m1", "m2":
        low, median, high = quartiles(values[name])
        assert 0.3 < median < 3
        assert high - low < 0.4 * median
    best = {name: value.value for name, value in fitter.posterior.best.items()}
    some = {name: column[::20] for name, column in values.items()}
    drop = log_likelihood(observations, best) - log_likelihood(observations, some)
    # Nine elements are measured, and each lowers the log-likelihood by a half.
    assert drop.mean() == pytest.approx(4.5, abs=1)


def test_one_star_without_a_parallax_leaves_the_masses_open(shared_data):
    fitter = fit(VisualSB2Orbit(), without_precession(shared_data, "HIP109951.in3"))
    assert "the masses are not determined" in fitter.said
    assert {"mass_ratio", "parallax", "m1", "m2"} <= set(fitter.posterior.undetermined)
    assert not {"total_mass", "m1", "m2"} & set(fitter.posterior.samples.colnames)
    assert "m1, m2" in str(fitter.posterior)
    assert fitter.fit_info["converged"]
    # Nothing but the prior bears on the secondary's share of the mass.
    ratio = draws(fitter)["mass_ratio"]
    assert_quartiles(ratio / (1 + ratio), [0.25, 0.5, 0.75])


def test_fin_354_from_its_raw_file(shared_data):
    observations = read(shared_data / "wds" / "wds16115+0943.txt")
    assert not observations.positions["rho_max"].mask.all()
    fitter = fit(VisualOrbit(), observations, target_ess=400)
    median = {name: np.median(values) for name, values in draws(fitter).items()}
    assert fitter.fit_info["converged"]
    assert median["period"] == pytest.approx(59.3, rel=0.05)
    assert median["semi_major_axis"] == pytest.approx(0.1285, rel=0.02)
    assert median["node"] == pytest.approx(83.35, abs=0.7)
    # The paper's 91.1 is not reproduced: see docs/background/validation_fits.rst. This
    # is the Sixth Orbit Catalog's value and error, from the same measures (Tok2019c).
    assert median["inclination"] == pytest.approx(90.2, abs=0.6)


@pytest.mark.parametrize("pair", ["A 2715AB", "RST5225"])
def test_raw_files_give_the_catalogued_orbits(shared_data, pair):
    with (shared_data / "wds" / "cases.csv").open() as file:
        (case,) = (row for row in csv.DictReader(file) if row["pair"] == pair)
    observations = read(shared_data / "wds" / case["file"], pair=pair)
    values = draws(fit(VisualOrbit(), observations, GibbsFitter, target_ess=200))
    for name, unit in ("period", "yr"), ("semi_major_axis", "arcsec"):
        listed = float(case[f"{name}_{unit}"])
        assert np.median(values[name]) == pytest.approx(listed, rel=0.1)
