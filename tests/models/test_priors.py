import json
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy import stats

from astropy_binorbits import priors
from astropy_binorbits.priors import LogUniform, Normal, Uniform

CASES = [
    (Normal(2 * u.yr, 365.25 * u.day), stats.norm(2, 1)),
    (Uniform(1 * u.yr, 1461 * u.day), stats.uniform(1, 3)),
    (LogUniform(1 * u.yr, 1461 * u.day), stats.loguniform(1, 4)),
]


@pytest.mark.parametrize(("prior", "reference"), CASES)
def test_density_agrees_with_scipy(prior, reference):
    years = np.array([-1, 0, 0.5, 1.5, 3.9, 6])
    assert u.allclose(prior((years * u.yr).to(u.hour)), reference.pdf(years) / u.yr)
    with pytest.raises(u.UnitsError, match="units differ"):
        prior(2.0)


@pytest.mark.parametrize("prior", [prior for prior, _ in CASES] + [Uniform(0, 0.5)])
def test_survives_json_and_pickle(prior):
    assert priors._from_dict(json.loads(json.dumps(prior._to_dict()))) == prior
    assert pickle.loads(pickle.dumps(prior)) == prior


def test_equality():
    assert len({Uniform(0 * u.m, 1 * u.km), Uniform(0 * u.km, 1000 * u.m)}) == 1
    assert Uniform(1, 2) != LogUniform(1, 2)
    assert Uniform(1, 2) != Uniform(1, 3)
    assert Uniform(1, 2) != Uniform(1 * u.yr, 2 * u.yr)


def test_times_become_julian_years():
    start, end = Time("J2010"), Time("J2012")
    assert Uniform(start, end) == Uniform(2010 * u.yr, 2012 * u.yr)
    assert u.isclose(Normal(start, end - start).sigma, 2 * u.yr)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Normal, (1, 0), "positive sigma"),
        (Normal, (5 * u.mas, 0.1), "mixes units"),
        (Normal, (np.nan, 1), "one finite value"),
        (Normal, ([1, 2], 1), "one finite value"),
        (Uniform, (2 * u.yr, 400 * u.day), "low < high"),
        (LogUniform, (0, 1), "0 < low"),
    ],
)
def test_bad_arguments_are_refused(kind, arguments, message):
    with pytest.raises((ValueError, u.UnitsError), match=message):
        kind(*arguments)
