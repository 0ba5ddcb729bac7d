"""Posteriors whose samples are drawn directly, so that the answers are known."""

import astropy.units as u
import numpy as np
import twin
from astropy.table import QTable

from astropy_binorbits import Observations, Posterior, VisualSB2Orbit
from astropy_binorbits._models import UNITS

KM_S = u.km / u.s
ELEMENTS = {
    "period": 12.0,
    "t_periastron": 2003.0,
    "eccentricity": 0.4,
    "semi_major_axis": 0.2,
    "omega": 70.0,
    "node": 30.0,
    "inclination": 55.0,
    "gamma": -8.0,
    "mass_ratio": 0.7,
    "parallax": 30.0,
}
YEARS = np.linspace(2000, 2015, 12)
SPREAD = 1e-4


def orbit(cls=VisualSB2Orbit, **changes):
    values = {"k1": 5.0} | ELEMENTS | changes
    return cls(**{name: values[name] * UNITS[name] for name in cls.param_names})


def positions(**changes):
    theta, rho = twin.position(YEARS, **ELEMENTS)
    table = {"time": YEARS * u.yr, "theta": theta * u.deg, "rho": rho * u.arcsec}
    return table | {"error": 2 * u.mas} | changes


def velocities(**changes):
    component = np.arange(len(YEARS)) % 2 + 1
    rv = np.where(component == 1, *twin.velocities(YEARS, **ELEMENTS))
    table = {"time": YEARS * u.yr, "rv": rv * KM_S, "component": component}
    return table | {"rv_err": 0.3 * KM_S} | changes


def posterior(observations=None, model=None, *, extra=(), size=2000, **options):
    """Independent Gaussian samples in four chains, of relative width SPREAD."""
    model = orbit() if model is None else model
    best = {name: getattr(model, name).quantity for name in model.param_names}
    best |= dict(extra)
    rng = np.random.default_rng(5)
    samples = QTable({k: v * rng.normal(1, SPREAD, size) for k, v in best.items()})
    samples["t_periastron"] = best["t_periastron"] + samples["period"] - best["period"]
    samples["chain"] = np.arange(size) // (size // 4)
    samples["mode"] = np.zeros(size, dtype=int)
    options = {
        "start": type(model)(),
        "settings": {"fitter": "GibbsFitter", "seed": 2**127 + 1},
        "info": {
            "converged": True,
            "chi2": 25.04,
            "dof": 26,
            "period_range": [0.5, 90],
        },
    } | options
    observations = observations or Observations(positions(), velocities())
    return Posterior(samples, model, observations, best=best, **options)
