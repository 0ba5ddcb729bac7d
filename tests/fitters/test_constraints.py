"""Constrained posteriors against importance sampling of the twin, in all elements."""

import re
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from core.twin_posterior import (
    ELEMENTS,
    KM_S,
    MODELS,
    log_likelihood,
    log_prior,
    observe,
    simulate,
    total_mass,
    truth,
)
from fitting import (
    assert_quartiles,
    draws,
    fit,
    least_squares,
    normalised,
    quartiles,
)
from scipy import stats

from astropy_binorbits import (
    DEMCFitter,
    ErrorModel,
    GibbsFitter,
    Observations,
    OrbitLSQFitter,
    SB1Orbit,
    SB2Orbit,
    VisualOrbit,
    VisualSB2Orbit,
)
from astropy_binorbits.priors import LogUniform, Normal, Uniform

PARAMETERS = [(kind, name) for kind in MODELS for name in kind.param_names]


def proposals(observations, names, mean, covariance, held, n):
    """Draw orbits from a wide t; return them, and their likelihood over its density."""
    proposal = stats.multivariate_t(
        shape=covariance / np.outer(*[np.sqrt(np.diag(covariance))] * 2), df=8
    )
    steps = proposal.rvs(n, np.random.default_rng(1)).reshape(n, -1)
    points = mean + steps * np.sqrt(np.diag(covariance))
    values = {name: np.full(n, value) for name, value in held.items()}
    values |= dict(zip(names, points.T, strict=True))
    return values, log_likelihood(observations, values) - proposal.logpdf(steps)


@cache
def unconstrained(kind):
    """Observations, SciPy's best fit and covariance, and weighted orbits around it."""
    observations = observe(kind)
    best, covariance, _ = least_squares(observations, truth(kind))
    mean = list(best.values())
    weighted = proposals(observations, list(best), mean, covariance, {}, 12_000)
    return observations, best, covariance, weighted


def assert_posterior(fitter, values, log_weights, names):
    assert fitter.fit_info["converged"]
    weights, ours = normalised(log_weights, 800), draws(fitter)
    for name in names:
        assert_quartiles(ours[name], quartiles(values[name], weights), name)


def constraints():
    """An edge on every element, and a Gaussian on those that may be linear.

    test_likelihood checks the density for every shape on every element.
    """
    for number, (kind, name) in enumerate(PARAMETERS):
        repeats = name in ("t_periastron", "omega", "node")
        yield (
            kind,
            name,
            ("bounds", Uniform, Uniform if repeats else LogUniform)[number % 3],
        )
        if name not in ("period", "t_periastron", "eccentricity"):
            yield kind, name, Normal


@pytest.mark.parametrize(("kind", "name", "shape"), list(constraints()))
def test_bounds_and_priors(kind, name, shape):
    observations, best, covariance, (values, log_weights) = unconstrained(kind)
    index, unit = kind.param_names.index(name), ELEMENTS[name].unit
    centre, sigma = best[name] * unit, np.sqrt(covariance[index, index]) * unit
    model = kind()
    parameter = getattr(model, name)
    # Each excludes the best fit, or pulls away from it.
    if shape == "bounds":
        parameter.bounds = centre + 0.2 * sigma, centre + 6 * sigma
    elif shape is Normal:
        parameter.prior = Normal(centre + sigma, 0.7 * sigma)
    else:
        parameter.prior = shape(centre - 2 * sigma, centre - 0.1 * sigma)
    sampler = GibbsFitter if (index + (shape in (Normal, Uniform))) % 2 else DEMCFitter
    fitter = fit(model, observations, sampler, target_ess=2000, max_steps=300_000)
    log_weights = log_weights + log_prior(model, values)
    assert_posterior(fitter, values, log_weights, kind.param_names)
    assert np.isfinite(log_prior(model, draws(fitter))).all()
    assert getattr(fitter.orbit, name).prior == parameter.prior
    if shape is not Normal:
        edge = centre + (0.2 if shape == "bounds" else -0.1) * sigma
        assert abs(getattr(fitter.orbit, name).quantity - edge) < 0.1 * sigma


def assert_conditional(kind, held, sampler, observations=None, start=None):
    """Fix some elements, and compare with the twin's posterior of the others."""
    model = kind(**{name: x * ELEMENTS[name].unit for name, x in held.items()})
    for name in held:
        getattr(model, name).fixed = True
    fitter = fit(model, observations, sampler, target_ess=2000)
    free = {name: value for name, value in start.items() if name not in held}
    best, covariance, chi2 = least_squares(observations, free, held)
    values, log_weights = proposals(
        observations, list(best), list(best.values()), covariance, held, 1600
    )
    assert fitter.fit_info["chi2"] == pytest.approx(chi2, abs=0.01)
    assert_posterior(fitter, values, log_weights + log_prior(model, values), best)
    for name, value in held.items():
        assert getattr(fitter.orbit, name).value == value
        np.testing.assert_allclose(draws(fitter)[name], value, rtol=1e-13)
    assert fitter.orbit.stds.param_names == list(best)


@pytest.mark.parametrize(("kind", "name"), PARAMETERS)
def test_a_fixed_element(kind, name):
    observations, best, covariance, _ = unconstrained(kind)
    index = kind.param_names.index(name)
    held = {name: best[name] + 1.5 * np.sqrt(covariance[index, index])}
    sampler = GibbsFitter if index % 2 else DEMCFitter
    assert_conditional(kind, held, sampler, observations, best)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("free", [slice(3, None), slice(3), slice(-1, None)])
def test_many_fixed_elements(kind, free):
    observations, best, *_ = unconstrained(kind)
    held = {n: x for n, x in best.items() if n not in kind.param_names[free]}
    sampler = GibbsFitter if MODELS.index(kind) % 2 else DEMCFitter
    assert_conditional(kind, held, sampler, observations, best)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("held", [{"omega": 130}, {"t_periastron": 2010.8}])
def test_a_circular_orbit(kind, held):
    observations = observe(kind, eccentricity=0)
    held = held | {"eccentricity": 0}
    assert_conditional(kind, held, DEMCFitter, observations, truth(kind))


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("fitter", [GibbsFitter, OrbitLSQFitter])
def test_a_circular_orbit_counts_time_from_the_node(kind, fitter):
    observations = observe(kind, eccentricity=0, omega=0)
    fitter = fit(
        kind(eccentricity=0, fixed={"eccentricity": True}), observations, fitter
    )
    held = {"eccentricity": 0, "omega": 0}
    free = {name: x for name, x in truth(kind).items() if name not in held}
    best, covariance, chi2 = least_squares(observations, free, held)
    assert fitter.orbit.omega.value == 0
    assert fitter.fit_info["chi2"] == pytest.approx(chi2, abs=0.01)
    for name, sigma in zip(best, np.sqrt(np.diag(covariance)), strict=True):
        assert abs(getattr(fitter.orbit, name).value - best[name]) < 0.1 * sigma
        assert fitter.orbit.stds[name] == pytest.approx(sigma, rel=0.12)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    ("name", "low", "high", "turns"),
    [
        ("omega", -270, -180, -1),
        ("omega", -360, 0, -1),
        ("t_periastron", 1979, 1984, -4),
    ],
)
def test_bounds_on_another_turn(kind, name, low, high, turns):
    observations, _, _, (values, log_weights) = unconstrained(kind)
    model = kind(bounds={name: (low, high)})
    turn = 360 if name == "omega" else values["period"]
    values = values | {name: values[name] + turns * turn}
    if kind is VisualOrbit and high - low == 360:
        model.node.bounds = 0, 180
    fitter = fit(model, observations, target_ess=2000)
    assert_posterior(fitter, values, log_weights + log_prior(model, values), values)


def test_bounds_choose_the_other_node():
    observations, _, _, (values, log_weights) = unconstrained(VisualOrbit)
    values = values | {name: values[name] + 180 for name in ("omega", "node")}
    for bounds in {"node": (180, 360)}, {"node": (200, 300)}, {"omega": (270, 350)}:
        model = VisualOrbit(bounds=bounds)
        fitter = fit(model, observations, target_ess=2000)
        assert_posterior(fitter, values, log_weights + log_prior(model, values), values)


def test_bounds_of_a_whole_turn_do_not_split_an_orbit():
    observations = observe(SB1Orbit, omega=0.1)
    free = fit(SB1Orbit(), observations)
    bounded = fit(SB1Orbit(bounds={"omega": (0, 360)}), observations)
    assert bounded.fit_info["n_modes"] == 1
    assert bounded.orbit.stds["omega"] == pytest.approx(
        free.orbit.stds["omega"], rel=0.15
    )


def test_a_prior_on_the_period_that_the_data_contradict():
    model = VisualOrbit()
    model.period.prior = Normal(7.4 * u.yr, 0.01 * u.yr)
    fitter = fit(model, observe(VisualOrbit, errors=(1e-4, 0)))
    followed = fitter.orbit.period.value == pytest.approx(7.3, abs=0.003)
    assert followed or re.search("period.*prior|prior.*period", fitter.said)


def test_a_prior_on_the_mass_that_the_parallax_contradicts(visual):
    observations = visual.replace(parallax=25 * u.mas, parallax_error=0.5 * u.mas)
    prior = Normal(1 * u.solMass, 0.05 * u.solMass)
    said = fit(VisualOrbit(), observations, total_mass=prior).said
    assert "conflict with the prior of total_mass" in said
    assert "conflict with the prior of parallax" in said


def test_a_parameter_fixed_for_a_second_fit_loses_its_error(visual):
    orbit = fit(VisualOrbit(), visual).orbit
    assert orbit.period.std > 0
    orbit.period.fixed = True
    assert fit(orbit, visual).orbit.period.std is None


def test_the_parallax_gives_way_to_a_prior_on_the_mass(visual):
    model = VisualOrbit(
        semi_major_axis=0.12 * u.arcsec, fixed={"semi_major_axis": True}
    )
    observations = visual.replace(parallax=25 * u.mas, parallax_error=3 * u.mas)
    fitter = fit(
        model, observations, total_mass=Uniform(3 * u.solMass, 3.1 * u.solMass)
    )
    mass = total_mass(**draws(fitter))
    assert 3 <= mass.min() < mass.max() <= 3.1


def test_constraints_in_other_units():
    observations, best, *_ = unconstrained(SB1Orbit)
    usual, other = SB1Orbit(), SB1Orbit(900 * u.day, omega=1 * u.rad, k1=5 * u.m / u.s)
    for model in usual, other:
        model.period.bounds = (best["period"] * u.yr).to(u.day), 8 * u.yr
        model.omega.bounds = best["omega"] * u.deg, 3 * u.rad
    usual.k1.prior = Normal(7 * KM_S, 0.05 * KM_S)
    other.k1.prior = Normal(7000 * u.m / u.s, 50 * u.m / u.s)
    first, second = fit(usual, observations), fit(other, observations)
    for name in "period", "omega", "k1":
        assert_quartiles(draws(second)[name], quartiles(draws(first)[name]), name)
        unit = getattr(other, name).unit
        assert getattr(second.orbit, name).unit == unit
        sigma = (first.orbit.stds[name] * ELEMENTS[name].unit).to_value(unit)
        assert second.orbit.stds[name] == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize(
    ("sampler", "prior"), [(DEMCFitter, Normal), (GibbsFitter, Uniform)]
)
def test_a_prior_on_the_mass_narrows_an_arc(sampler, prior):
    orbit = {"period": 90, "semi_major_axis": 0.64, "t_periastron": 2015}
    observations = observe(VisualOrbit, errors=(0.003, 0), **orbit)
    observations = observations.replace(parallax=25 * u.mas, parallax_error=0.5 * u.mas)
    prior = prior(*((2, 0.1) if prior is Normal else (1.9, 2.2)) * u.solMass)
    free = draws(fit(VisualOrbit(), observations, target_ess=10_000))
    mass = total_mass(**free)
    with np.errstate(divide="ignore"):
        log_weights = np.log(mass * prior(mass * u.solMass).value)
    fitter = fit(VisualOrbit(), observations, sampler, prior, target_ess=2000)
    names = ["period", "eccentricity", "semi_major_axis", "parallax", "total_mass"]
    assert_posterior(fitter, free, log_weights, names)
    assert (
        np.ptp(quartiles(draws(fitter)["total_mass"])) < np.ptp(quartiles(mass)) / 1.5
    )


def assert_invariant(fitter, observations, nuisance_priors):
    """Reweigh a t that is fitted to the samples; it must give them back."""
    ours, model = draws(fitter), fitter.posterior.start
    names = [*model.param_names, *nuisance_priors]
    logged = [name for name, prior in nuisance_priors.items() if prior]
    table = np.array([np.log(ours[n]) if n in logged else ours[n] for n in names])
    proposal = stats.multivariate_t(shape=np.corrcoef(table), df=8)
    steps = proposal.rvs(5000, np.random.default_rng(1))
    values = dict(zip(names, (table.mean(1) + steps * table.std(1)).T, strict=True))
    log_weights = log_prior(model, values) - proposal.logpdf(steps)
    for name in logged:
        centre, width = nuisance_priors[name]
        log_weights += stats.norm.logpdf(values[name], np.log(centre), width)
        values[name] = np.exp(values[name])
    log_weights += log_likelihood(observations, values)
    assert_posterior(fitter, values, log_weights, names)


@pytest.mark.parametrize(
    ("sampler", "robust"),
    [(DEMCFitter, False), (GibbsFitter, False), (GibbsFitter, True)],
)
def test_offsets_and_jitters(sampler, robust):
    _, table = simulate(SB2Orbit)
    other = np.arange(21) % 3 == 0
    table["instrument"] = np.where(other, "old", "new")
    table["rv1"] += 2 * other * KM_S
    table["rv2"] += (2 * other - 1) * KM_S
    allow = ErrorModel(secondary_offset=True, fit_errors=robust, outliers=robust)
    observations = Observations(velocities=table, error_model=allow)
    priors = {"offset_old": None, "secondary_offset": None}
    for name in ("old", "new", "old_secondary", "new_secondary") * robust:
        priors[f"jitter_{name}"] = 0.1, 1.5
    fitter = fit(
        SB2Orbit(bounds={"period": (1, 30)}), observations, sampler, target_ess=2000
    )
    assert_invariant(fitter, observations, priors)
    assert np.median(draws(fitter)["offset_old"]) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("kind", [VisualOrbit, VisualSB2Orbit])
def test_flips_outliers_and_a_scale(kind):
    positions, velocities = simulate(kind)
    positions["theta"][[1, 8, 9, 15]] += 180 * u.deg
    positions["rho"][5] *= 1.3
    del positions["error"]
    positions["technique"] = "eye"
    allow = ErrorModel(flips=True, outliers=True, default_errors={"eye": 1 * u.mas})
    observations = Observations(positions, velocities, error_model=allow)
    sampler = DEMCFitter if kind is VisualOrbit else GibbsFitter
    fitter = fit(
        kind(bounds={"period": (2, 30)}), observations, sampler, target_ess=2000
    )
    assert_invariant(fitter, observations, {"error_scale_eye": (1, 0.7)})


@pytest.mark.parametrize("linear", ["sample", "profile"])
@pytest.mark.parametrize(
    "prior", [Normal(300 * KM_S, 0.03 * KM_S), Uniform(0 * KM_S, 500 * KM_S)]
)
def test_a_prior_on_gamma_far_from_the_value_of_the_model(linear, prior):
    model = SB1Orbit(bounds={"period": (0.1, 30)})
    model.gamma.prior = prior
    fitter = fit(model, observe(SB1Orbit, gamma=300), linear=linear, max_steps=100_000)
    assert fitter.orbit.period.value == pytest.approx(7.3, abs=0.1)
    assert fitter.fit_info["converged"]
