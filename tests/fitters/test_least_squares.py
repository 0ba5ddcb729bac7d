"""OrbitLSQFitter against SciPy, and equivalent inputs against each other."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils.masked import Masked
from core.twin_posterior import KM_S, MODELS, observe, simulate, truth
from fitting import fit, least_squares
from numpy.testing import assert_allclose

from astropy_binorbits import (
    Observations,
    OrbitLSQFitter,
    SB1Orbit,
    SB2Orbit,
    VisualOrbit,
    VisualSB2Orbit,
)
from astropy_binorbits.priors import Normal


def assert_same_orbit(first, second):
    sigma = np.array(first.stds.stds)
    assert_allclose((second.parameters - first.parameters) / sigma, 0, atol=0.03)
    assert_allclose(second.stds.stds, sigma, rtol=0.01)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("held", [{}, {"period": 7.31}, {"omega": 131}])
def test_the_best_fit_and_its_covariance(kind, held):
    observations, model = observe(kind), kind()
    for name, value in held.items():
        getattr(model, name).value, getattr(model, name).fixed = value, True
    free = {name: x for name, x in truth(kind).items() if name not in held}
    best, covariance, chi2 = least_squares(observations, free, held)
    fitter, sigma = fit(model, observations, OrbitLSQFitter), np.diag(covariance) ** 0.5
    ours = np.array([getattr(fitter.orbit, name).value for name in best])
    assert_allclose((ours - list(best.values())) / sigma, 0, atol=0.03)
    # SciPy's leaves out the residuals' share of the curvature.
    apart = fitter.orbit.cov_matrix.cov_matrix - covariance
    assert_allclose(apart / np.outer(sigma, sigma), 0, atol=0.1)
    assert fitter.fit_info["chi2"] == pytest.approx(chi2, abs=1e-3)
    assert fitter.fit_info["dof"] == 21 * kind.n_outputs - len(free)
    assert fitter.said == ""


def test_a_gaussian_prior_is_one_more_measure():
    observations = observe(SB1Orbit)
    best, covariance, _ = least_squares(observations, truth(SB1Orbit))
    model, sigma = SB1Orbit(), covariance[-1, -1] ** 0.5
    model.gamma.prior = Normal((best["gamma"] + 2 * sigma) * KM_S, sigma * KM_S)
    orbit = OrbitLSQFitter()(model, observations)
    assert orbit.gamma.value == pytest.approx(best["gamma"] + sigma, abs=0.05 * sigma)
    assert orbit.stds["gamma"] == pytest.approx(sigma / np.sqrt(2), rel=0.03)


def test_an_offset_between_instruments():
    _, table = simulate(SB2Orbit, noise=0)
    other = np.arange(21) % 3 == 0
    table["instrument"] = np.where(other, "old", "new")
    for star in "rv1", "rv2":
        table[star] += 40 * other * KM_S
    model = SB2Orbit(bounds={"period": (1, 30)})
    fitter = fit(model, Observations(velocities=table), OrbitLSQFitter)
    assert_allclose(fitter.orbit.parameters, list(truth(SB2Orbit).values()), atol=0.02)
    assert u.isclose(fitter.fit_info["nuisance"]["offset_old"], 40 * KM_S, rtol=1e-4)


def test_equivalent_errors_give_one_orbit():
    table, _ = simulate(VisualOrbit)
    time, theta, rho = (table[name] for name in ("time", "theta", "rho"))
    major, minor, angle = 4 * u.mas, 1.5 * u.mas, 37 * np.arange(21) * u.deg

    def along_axes(turn):
        axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        matrix = np.einsum("ikn,k,jkn->ijn", axes, [4**2, 1.5**2], axes)
        first, second = np.sqrt([matrix[0, 0], matrix[1, 1]])
        return first * u.mas, second * u.mas, matrix[0, 1] / (first * second)

    polar = {"time": time, "theta": theta, "rho": rho}
    offsets = {"time": time, "north": rho * np.cos(theta), "east": rho * np.sin(theta)}
    ellipse = {"error_major": major, "error_minor": minor, "error_angle": angle}
    names = "north_err", "east_err", "correlation"
    radial, across, correlation = along_axes(angle - theta)
    forms = [
        polar | ellipse,
        offsets | ellipse,
        offsets | dict(zip(names, along_axes(angle), strict=True)),
        polar
        | {
            "rho_err": radial,
            "theta_err": (across / rho).to(u.one) * u.rad,
            "correlation": correlation,
        },
    ]
    first, *others = (OrbitLSQFitter()(VisualOrbit(), Observations(f)) for f in forms)
    for other in others:
        assert_same_orbit(first, other)


def test_the_order_of_the_rows_does_not_matter():
    observations = observe(VisualSB2Orbit)
    rng = np.random.default_rng(1)
    shuffled = Observations(
        observations.positions[rng.permutation(21)],
        observations.velocities[rng.permutation(42)],
    )
    fitter = OrbitLSQFitter()
    assert_same_orbit(*(fitter(VisualSB2Orbit(), o) for o in (observations, shuffled)))


@pytest.mark.parametrize("kind", MODELS)
def test_the_call_of_astropy(kind):
    sky, spectra = simulate(kind)
    values, weights = [], []
    if sky:
        values += [sky["theta"].to(u.rad), sky["rho"].to(u.mas)]
        weights += [(sky["rho"] / sky["error"]).value, 1 / sky["error"]]
    for star in kind().outputs[len(values) :]:
        values.append(spectra[star].to(u.m / u.s))
        weights.append(1 / 200)
    y, weights = (x[0] if kind is SB1Orbit else tuple(x) for x in (values, weights))
    time, fitter = (
        Time((sky or spectra)["time"].value, format="jyear"),
        OrbitLSQFitter(),
    )
    expected = fitter(kind(), Observations(sky, spectra))
    assert_same_orbit(expected, fitter(kind(), time, y, weights=weights))


def test_a_masked_value_is_left_out():
    _, table = simulate(SB1Orbit)
    time, rv, bad = table["time"], table["rv1"], np.arange(21) == 3
    model, fitter = SB1Orbit(bounds={"period": (1, 30)}), OrbitLSQFitter()
    expected = fitter(model, time[~bad], rv[~bad], weights=5)
    spoilt = Masked(rv + 99 * KM_S * bad, bad)
    assert_same_orbit(expected, fitter(model, time, spoilt, weights=5.0 * ~bad))


def test_without_weights_the_scatter_sets_the_errors():
    _, table = simulate(
        SB1Orbit, np.sort(np.random.default_rng(2).uniform(2005, 2015, 60))
    )
    model, fitter = SB1Orbit(bounds={"period": (1, 30)}), OrbitLSQFitter()
    known = fitter(model, table["time"], table["rv1"], weights=5)
    scale = np.sqrt(fitter.fit_info["chi2"] / fitter.fit_info["dof"])
    guessed = fitter(model, table["time"], table["rv1"])
    assert_allclose(guessed.stds.stds, scale * np.array(known.stds.stds), rtol=0.1)
