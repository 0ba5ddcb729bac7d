"""The masses, parallaxes and colours of Mendez et al. (2017)."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from astropy_binorbits import OrbitWarning, stellar
from astropy_binorbits.io import mendez2017_orbits

PAPER = mendez2017_orbits()
# The paper prints this mass sum to fewer digits than 1% needs.
HALF_LAST_DIGIT = {"HIP 89766": 0.05}


def pair(rows):
    return [rows[name] for name in ("semi_major_axis", "period", "v1", "v2")]


def test_dynamical_parallaxes():
    with pytest.warns(OrbitWarning, match="extrapolated"):
        found = stellar.dynamical_parallax(*pair(PAPER))
    assert len(found) == 18
    assert u.allclose(found, PAPER["dynamical_parallax"], rtol=0.006)


def test_dynamical_masses():
    with pytest.warns(OrbitWarning, match="extrapolated"):
        m1, m2 = stellar.dynamical_masses(*pair(PAPER))
    assert u.allclose(m1, PAPER["m1_dynamical"], rtol=0, atol=0.01 * u.solMass)
    assert u.allclose(m2, PAPER["m2_dynamical"], rtol=0, atol=0.01 * u.solMass)


def test_mass_sums():
    found = stellar.total_mass(
        PAPER["semi_major_axis"], PAPER["period"], PAPER["parallax"]
    )
    for row, mass in zip(PAPER, found.to_value(u.solMass), strict=True):
        if row["name"].startswith("TYC"):
            assert np.isnan(mass)
            continue
        printed = float(row["total_mass"].value)
        allowed = max(0.01 * printed, HALF_LAST_DIGIT.get(row["name"], 0))
        assert mass == pytest.approx(printed, abs=allowed), row["name"]


def test_extinction_of_hip_87567():
    with pytest.warns(OrbitWarning, match="primary and the secondary"):
        found = stellar.dynamical_parallax(
            *pair(PAPER.loc["HIP 87567"]), extinction=0.4 * u.mag
        )
    assert found.to_value(u.mas) == pytest.approx(3.73, abs=0.005)


def test_i_magnitudes_of_hip_114962():
    row = PAPER.loc["HIP 114962"]
    colors = stellar.component_colors(
        row["v1"], row["v2"], row["v_minus_i"], row["delta_i"]
    )
    assert (row["v1"] - colors[0]).value == pytest.approx(8.03, abs=0.005)
    assert (row["v2"] - colors[1]).value == pytest.approx(8.63, abs=0.005)


def test_bundled_table_is_the_papers(shared_data):
    path = shared_data.parent / "paper" / "visual_binaries.csv"
    if not path.exists():
        pytest.skip("the paper's table is not beside the observations")
    printed = Table.read(path)
    assert [name.split()[1] for name in PAPER["name"]] == list(printed["hip"])
    assert list(PAPER["wds"]) == list(printed["wds"])
    bundled = Table(PAPER)
    for name in printed.colnames[2:]:
        assert bundled[name].tolist() == printed[name].tolist(), name
