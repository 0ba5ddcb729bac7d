"""A slow, obvious posterior in all the elements, written from the manual.

Values are dicts of plain numbers in the units of ``twin``. Each may be an array with
one value for each orbit. Densities are logarithms, but for a constant.
"""

from functools import cache
from itertools import pairwise

import astropy.units as u
import numpy as np
import twin
from astropy.constants import GM_sun, au
from scipy.integrate import quad

from astropy_binorbits import (
    Observations,
    SB1Orbit,
    SB2Orbit,
    VisualOrbit,
    VisualSB2Orbit,
)

KM_S = u.km / u.s
MODELS = (VisualOrbit, VisualSB2Orbit, SB1Orbit, SB2Orbit)
ELEMENTS = {
    "period": 7.3 * u.yr,
    "t_periastron": 2010.8 * u.yr,
    "eccentricity": 0.35 * u.one,
    "semi_major_axis": 0.12 * u.arcsec,
    "omega": 130 * u.deg,
    "node": 70 * u.deg,
    "inclination": 55 * u.deg,
    "gamma": 12 * KM_S,
    "mass_ratio": 0.6 * u.one,
    "parallax": 25 * u.mas,
    "k1": 7 * KM_S,
    "k2": 11 * KM_S,
}


def truth(kind, **changes):
    """The elements of a model's usual orbit."""
    return {name: ELEMENTS[name].value for name in kind.param_names} | changes


def simulate(kind, year=None, *, errors=(0.002, 0.2), noise=1, seed=1, **changes):
    """Return the tables of positions and velocities; errors are in arcsec and km/s."""
    rng, elements = np.random.default_rng(seed), truth(kind, **changes)
    year = np.sort(rng.uniform(2000, 2020, 21)) if year is None else np.asarray(year)
    scatter = noise * rng.normal(size=(4, len(year)))
    positions = velocities = None
    if "node" in elements:
        north, east = twin.offsets(year, **elements) + errors[0] * scatter[:2]
        positions = {
            "time": year * u.yr,
            "theta": np.degrees(np.arctan2(east, north)) * u.deg,
            "rho": np.hypot(north, east) * u.arcsec,
            "error": errors[0] * u.arcsec,
        }
    if "gamma" in elements:
        rv1, rv2 = twin.velocities(year, **elements) + errors[1] * scatter[2:]
        velocities = {
            "time": year * u.yr,
            "rv1": rv1 * KM_S,
            "rv_err": errors[1] * KM_S,
        }
        if kind is not SB1Orbit:
            velocities["rv2"] = rv2 * KM_S
    return positions, velocities


def observe(kind, *arguments, **options):
    return Observations(*simulate(kind, *arguments, **options))


def total_mass(*, semi_major_axis, parallax, period, **_):
    """The mass sum, by Kepler's third law in SI."""
    size = 1000 * semi_major_axis / parallax * au.value
    return 4 * np.pi**2 * size**3 / (GM_sun.value * (period * u.yr.to(u.s)) ** 2)


def log_prior(model, values, mass_prior=None):
    """The prior of the free elements, for orbits within their default ranges."""
    total = 0
    for name in model.param_names:
        parameter, x = getattr(model, name), values[name]
        if parameter.fixed:
            continue
        if parameter.prior is not None:
            density = parameter.prior(x * ELEMENTS[name].unit).value
        elif name in ("period", "semi_major_axis", "parallax"):
            density = 1 / x
        elif name == "t_periastron":
            density = 1 / values["period"]
        elif name == "inclination":
            density = np.sin(np.radians(x))
        else:
            density = (1 + x) ** -2 if name == "mass_ratio" else 1
        low, high = parameter.bounds
        inside = (low is None or x >= low) & (high is None or x <= high)
        with np.errstate(divide="ignore"):
            total = total + np.log(density * inside)
    if mass_prior is not None:
        mass = total_mass(**values)
        with np.errstate(divide="ignore"):
            total = total + np.log(mass * mass_prior(mass * u.solMass).value)
    return total


def log_likelihood(observations, values):
    """The likelihood. A position without errors needs a ``default_errors``."""
    values = {name: np.reshape(x, (-1, 1)) for name, x in values.items()}
    total = 0
    if observations.positions is not None:
        total = total + _positions(observations, values)
    if observations.velocities is not None:
        total = total + _velocities(observations, values)
    return total


def _plain(table, name):
    column = table[name]
    if hasattr(column, "unmasked"):
        return np.where(column.mask, np.nan, column.unmasked.value)
    return np.asarray(column)


def _density(chi2, variance, dimensions, student):
    shape = -(4 + dimensions) / 2 * np.log1p(chi2 / 4) if student else -chi2 / 2
    return shape - dimensions / 2 * np.log(variance)


def _by_row(values, names, absent):
    """Look up a nuisance parameter for each row."""
    zero = np.zeros_like(values["period"])
    return np.hstack([values.get(name, absent) + zero for name in names])


def _positions(observations, values):
    table, allow = observations.positions, observations.error_model
    year, technique = table["time"].jyear, _plain(table, "technique")
    theta, theta_err = (np.radians(_plain(table, n)) for n in ("theta", "theta_err"))
    rho, rho_err, r = (_plain(table, n) for n in ("rho", "rho_err", "correlation"))
    full, flippable = ~np.isnan(theta + rho), ~_plain(table, "quadrant_known")
    flippable &= allow.flips

    bare = full & np.isnan(rho_err)
    share = np.ones(len(year))
    for i in np.flatnonzero(bare):
        rho_err[i] = allow.default_errors[technique[i]].to_value(u.arcsec)
        theta_err[i] = rho_err[i] / rho[i]
        if reference := table["reference"][i]:
            same = (table["reference"] == reference) & (technique == technique[i])
            share[i] = 2 / (1 + np.sum(same & bare & (abs(year - year[i]) < 0.25)))
    names = [f"error_scale_{label}".rstrip("_") for label in technique]
    variance = np.where(bare | allow.fit_errors, _by_row(values, names, 1), 1) ** 2

    north, east = twin.offsets(year, **values)
    distance, misfits = np.hypot(north, east), []
    for sign in 1, np.where(flippable, -1, 1):
        turn = np.arctan2(sign * east, sign * north) - theta
        along = (distance * np.cos(turn) - rho) / rho_err
        across = distance * np.sin(turn) / (rho * theta_err)
        both = (along**2 - 2 * r * along * across + across**2) / (1 - r**2)
        angle = (np.angle(np.exp(1j * np.nan_to_num(turn))) / theta_err) ** 2
        lone = np.where(np.isnan(theta), ((distance - rho) / rho_err) ** 2, angle)
        misfits.append(np.nan_to_num(np.where(full, both, lone)) / variance)
    terms = [_density(m, variance, 1 + full, allow.outliers) for m in misfits]
    total = np.logaddexp(*terms) @ (share * ~(np.isnan(theta) & np.isnan(rho)))

    floor = 0.02 * allow.outliers
    limits = _plain(table, "rho_max"), _plain(table, "rho_min")
    for ratio in distance / limits[0], limits[1] / distance:
        seen = floor + (1 - floor) / (1 + ratio ** (1 / 0.15))
        total += np.nansum(np.log(seen), axis=1)
    if allow.flips:
        flips = np.sum((misfits[1] < misfits[0]) & full, axis=1)
        total += quadrant_terms(year[full], theta[full], flippable[full])[flips]
    return total


def _velocities(observations, values):
    table, allow = observations.velocities, observations.error_model
    second, instruments = table["component"] == 2, _plain(table, "instrument")
    year, night = np.unique(table["time"].jyear, return_inverse=True)
    rv1, rv2 = (curve[:, night] for curve in twin.velocities(year, **values))
    rv = np.where(second, rv2 + values.get("secondary_offset", 0), rv1)
    rv = rv + _by_row(values, [f"offset_{label}" for label in instruments], 0)
    names = [
        "_".join(filter(None, ("jitter", label, "secondary" * int(star))))
        for label, star in zip(instruments, second, strict=True)
    ]
    variance = np.nan_to_num(_plain(table, "rv_err")) ** 2
    variance = variance + _by_row(values, names, 0) ** 2
    chi2 = (_plain(table, "rv") - rv) ** 2 / variance
    return _density(chi2, variance, 1, allow.outliers).sum(axis=1)


@cache
def _chance(failures, trials):
    """The probability of one sequence, if the rate is uniform below a half."""

    def density(rate):
        return 2 * rate**failures * (1 - rate) ** (trials - failures)

    return quad(density, 0, 0.5, epsabs=0, epsrel=1e-11)[0]


def quadrant_terms(year, theta, flippable):
    """The likelihood of the listed quadrants, for each number of flips."""
    n, order = int(flippable.sum()), np.argsort(year)
    chances = np.array([_chance(flips, n) for flips in range(n + 1)])
    if flippable.all():
        chances = (chances + chances[::-1]) / 2
    breaks = [
        np.cos(theta[now] - theta[before]) < 0
        for before, now in pairwise(order)
        if flippable[now]
    ]
    # The first measure has none to follow, so either quadrant is as likely.
    following = _chance(sum(breaks), len(breaks)) / (1 + flippable[order[0]])
    return np.log(0.9 * chances + 0.1 * following)
