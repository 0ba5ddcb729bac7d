"""Residuals, flips and weights, against SciPy's distributions and the twin."""

import astropy.units as u
import hand_made
import numpy as np
import pytest
import twin
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.utils.masked import Masked
from hand_made import ELEMENTS, KM_S, YEARS
from numpy.testing import assert_allclose
from scipy import stats

from astropy_binorbits import ErrorModel, Observations, SB1Orbit
from astropy_binorbits.ephemerides import residuals

ROBUST = ErrorModel(flips=True, outliers=True)


def values(column):
    return np.asarray(column.filled(np.nan))


@pytest.mark.parametrize("outliers", [False, True])
def test_correlated_offsets_against_scipy(outliers):
    model = np.column_stack(twin.offsets(YEARS, **ELEMENTS))
    covariance = np.array([[0.1**2, 0.6 * 0.1 * 0.15], [0.6 * 0.1 * 0.15, 0.15**2]])
    noise = np.random.default_rng(2).multivariate_normal([0, 0], covariance, len(YEARS))
    seen = model + noise
    table = {
        "time": YEARS * u.yr,
        "north": seen[:, 0] * u.arcsec,
        "east": seen[:, 1] * u.arcsec,
        "north_err": 0.1 * u.arcsec,
        "east_err": 0.15 * u.arcsec,
        "correlation": 0.6,
    }
    errors = ErrorModel(flips=True, outliers=outliers)
    result = residuals(hand_made.orbit(), Observations(table, error_model=errors))

    if outliers:
        law = stats.multivariate_t(shape=covariance, df=4)
    else:
        law = stats.multivariate_normal(cov=covariance)
    direct, opposite = law.pdf(seen - model), law.pdf(seen + model)
    assert_allclose(
        values(result["flip_probability"]), opposite / (direct + opposite), atol=1e-9
    )
    miss = np.where((direct > opposite)[:, None], seen - model, seen + model)
    chi2 = np.sum(miss @ np.linalg.inv(covariance) * miss, axis=1)
    assert_allclose(values(result["chi2"]), chi2)
    assert result.meta["chi2"] == pytest.approx(chi2.sum())


def test_every_row_is_accounted_for(tmp_path):
    table = hand_made.positions(
        excluded=[""] * 4 + ["typo"] + [""] * 7, quadrant_known=np.arange(12) == 5
    )
    table["theta"][[1, 3, 5]] += 180 * u.deg
    table["rho"][[2, 3, 4]] += 20 * u.mas
    observations = Observations(table, hand_made.velocities(), error_model=ROBUST)
    result = residuals(hand_made.orbit(), observations)
    assert list(result["kind"]) == ["position"] * 12 + ["velocity"] * 12
    assert list(result["status"]) == [
        "used",
        "flipped",
        "down-weighted",
        "flipped, down-weighted",
        "left out",
        "down-weighted",
        *["used"] * 18,
    ]
    assert result["reason"][4] == "typo"
    assert_allclose(
        values(result["rho_residual"])[1:5], [0, 0.02, 0.02, 0.02], atol=1e-9
    )
    assert_allclose(values(result["theta_residual"])[:5], 0, atol=1e-7)
    assert_allclose(values(result["weight"])[[0, 2, 12]], [1.5, 6 / 104, 1.25], 1e-3)
    assert result["chi2"].mask[4]
    result.write(tmp_path / "residuals.ecsv")
    assert list(QTable.read(tmp_path / "residuals.ecsv")["status"]) == list(
        result["status"]
    )


def test_partial_measures_and_limits():
    theta, rho = twin.position(YEARS[:4], **ELEMENTS)
    table = {
        "time": YEARS[:4] * u.yr,
        "theta": Masked((theta + 183) * u.deg, mask=[0, 1, 1, 1]),
        "rho": Masked((rho + 0.004) * u.arcsec, mask=[1, 0, 1, 1]),
        "rho_max": Masked(rho * [1, 1, 3, 0.3] * u.arcsec, mask=[1, 1, 0, 0]),
        "theta_err": 1 * u.deg,
        "rho_err": 2 * u.mas,
    }
    result = residuals(hand_made.orbit(), Observations(table, error_model=ROBUST))
    assert_allclose(values(result["chi2"]), [9, 4, np.nan, np.nan])
    assert list(result["status"]) == ["flipped", "used", "used", "down-weighted"]
    assert list(result["reason"] != "") == [False, False, False, True]


def test_a_posterior_applies_its_noise_and_offsets():
    other = np.arange(12) >= 8
    table = hand_made.velocities(instrument=np.where(other, "B", "A"))
    table["rv"] += (2 * other + 0.5) * KM_S
    errors = ErrorModel(fit_errors=True)
    fitted = {"error_scale": 3 * u.one, "offset_B": 2 * KM_S}
    for name in "A", "A_secondary", "B", "B_secondary":
        fitted[f"jitter_{name}"] = 0.4 * KM_S
    observations = Observations(hand_made.positions(), table, error_model=errors)
    posterior = hand_made.posterior(observations, extra=fitted)
    result = posterior.residuals()
    assert_allclose(values(result["rho_err"])[:12], 0.006)
    assert_allclose(values(result["rv_err"])[12:], 0.5)
    assert_allclose(values(result["rv_residual"])[12:], 0.5)
    assert result.meta["chi2"] == pytest.approx(12)

    # On its own, B would be the instrument that sets the zero.
    later = Observations(velocities=observations.velocities[other])
    assert_allclose(values(residuals(posterior, later)["rv_residual"]), 0.5)
    alone = residuals(posterior.model, observations)
    assert_allclose(values(alone["rv_residual"])[12:], 0.5 * ~other, atol=1e-8)


def test_flip_probability_is_averaged_over_the_samples():
    observations = Observations(hand_made.positions(), error_model=ROBUST)
    posterior = hand_made.posterior(observations)
    posterior.samples["omega"][:600] += 180 * u.deg
    result = posterior.residuals()
    assert_allclose(values(result["flip_probability"]), 0.3, atol=0.01)
    assert set(result["status"]) == {"used"}


def test_rows_that_the_model_cannot_predict_are_left_out():
    observations = Observations(hand_made.positions(), hand_made.velocities())
    result = residuals(hand_made.orbit(SB1Orbit), observations)
    assert list(result["status"]) == ["left out"] * 12 + ["used", "left out"] * 6


def test_bad_arguments():
    with pytest.raises(TypeError, match="give the Observations"):
        residuals(hand_made.orbit())
    posterior = hand_made.posterior()
    with pytest.raises(ValueError, match="arrays"):
        residuals(posterior.orbits(3), posterior.observations)
    with pytest.raises(TypeError, match="not str"):
        residuals("posterior.fits")


def test_the_listed_angle_and_the_reference_are_kept():
    positions = hand_made.positions(reference=["Tok2020"] * 12)
    positions["theta"][3] = (positions["theta"][3] + 180 * u.deg) % (360 * u.deg)
    star = Observations(
        positions,
        hand_made.velocities(),
        coordinates=SkyCoord(90 * u.deg, 70 * u.deg),
        error_model=ROBUST,
    )
    result = residuals(hand_made.orbit(), star)
    listed = values(result["theta_listed"])
    assert_allclose(listed, [*positions["theta"].value % 360, *[np.nan] * 12])
    assert result["status"][3] == "flipped"
    assert abs(listed[11] - values(result["theta"])[11]) > 0.1
    assert result["reference"].tolist() == ["Tok2020"] * 12 + [""] * 12
