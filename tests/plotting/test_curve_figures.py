import astropy.units as u
import drawn
import numpy as np
import pytest
import twin
from astropy.time import Time
from astropy.utils.masked import Masked
from drawn import ELEMENTS, KM_S, YEARS, artists, new_axes, places, segments
from numpy.testing import assert_allclose

from astropy_binorbits import ErrorModel, Observations, SB1Orbit, VisualOrbit
from astropy_binorbits.plotting import plot_positions, plot_velocities

PHASES = (YEARS - 2003) / 12 % 1


def test_positions_and_residuals_agree_with_the_twin():
    table = drawn.positions(node=31, semi_major_axis=0.202)
    axes = plot_positions(drawn.orbit(), Observations(table), axes=new_axes(4))
    theta, rho = twin.position(YEARS, **ELEMENTS)
    expected = (theta + 1) % 360, np.ones(len(YEARS)), 1010 * rho, 10 * rho
    for ax, values in zip(axes, expected, strict=True):
        assert_allclose(places(ax, "used"), np.column_stack([YEARS, values]))
        assert ax.get_xlim() == axes[0].get_xlim()
    assert_allclose(np.ptp(segments(axes[3], "errors"), axis=1)[:, 1], 4)
    year, curve = places(axes[2], "orbit").T
    assert_allclose(curve, 1000 * twin.position(year, **ELEMENTS)[1])
    year, curve = places(axes[0], "orbit").T
    inner = (curve > 0) & (curve < 360)
    assert_allclose(curve[inner], twin.position(year[inner], **ELEMENTS)[0])
    # No stroke crosses the panel where the angle wraps.
    assert np.nanmax(np.abs(np.diff(curve))) < 10


def test_an_arc_through_north_stays_in_one_piece():
    slow = {"period": 400, "t_periastron": 2008, "omega": 0, "node": 0}
    observations = Observations(drawn.positions(**slow))
    ax = plot_positions(drawn.orbit(**slow), observations, axes=new_axes(4))[0]
    assert 0 < np.diff(places(ax, "used")[:, 1]).min() < np.ptp(ax.get_ylim()) < 40
    ax.figure.draw_without_rendering()
    ticks = [float(label.get_text()) for label in ax.get_yticklabels()]
    assert 0 <= min(ticks) < 20
    assert 340 < max(ticks) < 360


def test_limits_and_empty_rows_are_shown_against_time():
    table, row = drawn.positions(), np.arange(len(YEARS))
    table |= {name: Masked(table[name], row < 2) for name in ("theta", "rho")}
    table["rho_max"] = Masked(np.full(len(row), 180) * u.mas, row != 0)
    ax = plot_positions(drawn.orbit(), Observations(table), axes=new_axes(4))[2]
    assert_allclose(places(ax, "unresolved"), [[YEARS[0], 180]])
    assert_allclose(places(ax, "no value")[:, 0], [YEARS[1]])


def test_many_revolutions_are_folded_unless_asked():
    result = drawn.orbit(period=0.7), Observations(drawn.positions(period=0.7))
    folded = plot_positions(*result, axes=new_axes(4))[2]
    assert_allclose(places(folded, "used")[:, 0], (YEARS - 2003) / 0.7 % 1)
    unfolded = plot_positions(*result, axes=new_axes(4), phased=False)[2]
    assert_allclose(places(unfolded, "used")[:, 0], YEARS)
    with pytest.raises(ValueError, match="phased=True"):
        plot_positions(drawn.orbit(period=0.001), result[1], phased=False)


def test_velocities_by_star_and_instrument_less_their_offsets():
    table, second = drawn.velocities(), np.arange(len(YEARS)) >= 10
    true = table["rv"].value
    table["rv"] = (true + 0.1 + 3 * second) * KM_S
    table["instrument"] = np.where(second, "_$B", "A")
    observations = Observations(
        velocities=table, error_model=ErrorModel(instrument_offsets=True)
    )
    posterior = drawn.posterior(observations, offset_B=3 * KM_S)
    top, bottom = plot_velocities(posterior, axes=new_axes(2))
    for star, name in enumerate(["primary", "secondary"], 1):
        for instrument in "A", "_$B":
            rows = (table["component"] == star) & (table["instrument"] == instrument)
            label = f"{name}: {instrument}"
            assert_allclose(
                places(top, label), np.column_stack([PHASES, true + 0.1])[rows]
            )
            assert_allclose(places(bottom, label)[:, 1], 0.1)
        phase, curve = places(top, f"rv{star}").T
        assert_allclose(curve, twin.velocities(2003 + 12 * phase, **ELEMENTS)[star - 1])
    # Neither distinction rests on colour.
    one, two, other = (
        artists(top, n)[0] for n in ("primary: A", "secondary: A", "primary: _$B")
    )
    assert (one.get_markerfacecolor(), two.get_markerfacecolor()) == ("k", "w")
    assert one.get_marker() == two.get_marker() != other.get_marker()
    assert "_$B" in drawn.key_of(top)
    drawn.assert_inside_figure(top.figure)


def test_no_velocity_is_lost_among_many_instruments():
    table, row = drawn.velocities(), np.arange(len(YEARS))
    table["rv"][3] += 5 * KM_S
    table |= {"instrument": row.astype(str), "excluded": np.where(row == 5, "moon", "")}
    model = ErrorModel(outliers=True, instrument_offsets=False)
    observations = Observations(velocities=table, error_model=model)
    top, _ = plot_velocities(drawn.orbit(), observations, axes=new_axes(2))
    shown = [line.get_xdata() for line in top.lines if ": " in (line.get_gid() or "")]
    assert_allclose(np.sort(np.concatenate(shown)), np.sort(PHASES[row != 5]))
    assert_allclose(places(top, "down-weighted")[:, 0], [PHASES[3]])
    assert_allclose(places(top, "left out")[:, 0], [PHASES[5]])
    assert "8 others" in drawn.key_of(top)


def test_folded_draws_come_from_the_best_mode():
    posterior = drawn.posterior()
    posterior.samples["mode"][::3] = 1
    posterior.samples["period"][::3] /= 2
    top, _ = plot_velocities(posterior, axes=new_axes(2), draws=20)
    curves = np.array(segments(top, "draws"))
    assert len(curves) == 40
    assert np.nanmax(np.abs(curves[:20, :, 1] - places(top, "rv1")[:, 1])) < 0.5


def test_folded_draws_stand_for_the_dates_that_were_measured():
    years = np.linspace(2000, 2005, 6)
    posterior = drawn.posterior(Observations(velocities=drawn.velocities(years)))
    posterior.samples["period"][0] = 15 * u.yr
    top, _ = plot_velocities(posterior, axes=new_axes(2), draws=1, phased=True)
    curve = segments(top, "draws")[0]
    phase, rv = curve[np.isfinite(curve[:, 1]) & (np.abs(curve[:, 0] - 0.5) > 0.2)].T
    first = {name: posterior.samples[name].value[0] for name in ELEMENTS}
    expected, _ = twin.velocities(2003 + 12 * (phase - (phase > 0.5)), **first)
    assert_allclose(rv, expected)


def test_one_season_is_drawn_against_mjd():
    years = np.linspace(2020.1, 2020.4, 6)
    table = drawn.velocities(years) | {"component": 1}
    top, bottom = plot_velocities(
        drawn.orbit(), Observations(velocities=table), axes=new_axes(2)
    )
    assert bottom.get_xlabel() == "MJD"
    days = places(top, "primary: unnamed")[:, 0]
    assert_allclose(days, Time(years, format="jyear").mjd, rtol=0, atol=1e-3)
    assert not artists(top, "rv2")


def test_bad_arguments():
    both = Observations(drawn.positions(), drawn.velocities())
    with pytest.raises(TypeError, match="no positions"):
        plot_positions(SB1Orbit(), both)
    with pytest.raises(TypeError, match="no velocities"):
        plot_velocities(VisualOrbit(), both)
    with pytest.raises(ValueError, match="no positions"):
        plot_positions(VisualOrbit())
    with pytest.raises(ValueError, match="no velocities"):
        plot_velocities(SB1Orbit(), Observations(drawn.positions()))
    with pytest.raises(ValueError, match="axes must be 4"):
        plot_positions(VisualOrbit(), both, axes=new_axes(2))
