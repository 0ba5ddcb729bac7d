"""Fits for the tests, and comparisons of their samples."""

import warnings

import numpy as np
import twin
from scipy import optimize

from astropy_binorbits import DEMCFitter, Observations, OrbitLSQFitter, OrbitWarning


def fit(model, observations, sampler=DEMCFitter, total_mass=None, **options):
    """Return a used fitter, with its ``orbit``, and its warnings as ``said``."""
    options = {"rng": 1, "threads": 1, "target_ess": 1000} | options
    fitter = sampler() if sampler is OrbitLSQFitter else sampler(**options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OrbitWarning)
        fitter.orbit = fitter(model, observations, total_mass=total_mass)
    fitter.said = "\n".join(str(warning.message) for warning in caught)
    return fitter


def read(path, **options):
    """Read a file, whatever it assumes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbitWarning)
        return Observations.read(path, **options)


def draws(fitter):
    """The samples as plain arrays."""
    samples = fitter.posterior.samples
    return {name: np.asarray(samples[name]) for name in samples.colnames}


def quartiles(values, weights=None):
    return np.quantile(
        values, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf"
    )


def assert_quartiles(values, expected, name=""):
    """Ask for the median within 0.2 of the expected range, and the range within 15%."""
    (low, median, high), width = quartiles(values), expected[2] - expected[0]
    message = f"{name}: {low, median, high} for {expected}"
    assert abs(median - expected[1]) < 0.2 * width, message
    assert abs((high - low) / width - 1) < 0.15, message


def normalised(log_weights, least):
    """Return importance weights, which must be worth ``least`` equal ones."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    assert 1 / np.sum(weights**2) > least
    return weights


def least_squares(observations, start, held=None):
    """Return SciPy's best elements, their covariance and chi2, for round errors."""
    sky, spectra = observations.positions, observations.velocities
    origin = np.array(list(start.values()), float)
    if sky is not None:
        dates, error = sky["time"].jyear, np.asarray(sky["rho_err"])
        seen = np.asarray(sky["rho"]) * np.exp(
            1j * np.radians(np.asarray(sky["theta"]))
        )
    if spectra is not None:
        nights, primary = spectra["time"].jyear, np.asarray(spectra["component"]) == 1
        rv, rv_err = np.asarray(spectra["rv"]), np.asarray(spectra["rv_err"])

    def residuals(points):
        values = dict(zip(start, points.T[..., None], strict=True)) | (held or {})
        parts = []
        if sky is not None:
            north, east = twin.offsets(dates, **values)
            parts += [(north - seen.real) / error, (east - seen.imag) / error]
        if spectra is not None:
            model = np.where(primary, *twin.velocities(nights, **values))
            parts.append((model - rv) / rv_err)
        return np.hstack([part + np.zeros((len(points), 1)) for part in parts])

    def jacobian(point):
        sizes = np.where([name == "period" for name in start], 1e-8 * point, 1e-6)
        steps = np.diag(sizes)
        return (residuals(point + steps) - residuals(point - steps)).T / (2 * sizes)

    found = optimize.least_squares(
        lambda point: residuals(point[None])[0],
        origin,
        jacobian,
        x_scale="jac",
        xtol=1e-12,
    )
    covariance = np.linalg.inv(found.jac.T @ found.jac)
    return dict(zip(start, found.x, strict=True)), covariance, 2 * found.cost
