import astropy.units as u
import drawn
import numpy as np
import pytest
import twin
from astropy.utils.masked import Masked
from drawn import ELEMENTS, YEARS, artists, new_axes, places, segments, sky
from numpy.testing import assert_allclose

from astropy_binorbits import ErrorModel, Observations, SB1Orbit, VisualOrbit
from astropy_binorbits.plotting import plot_orbit


def on_screen(ax, points):
    ax.figure.draw_without_rendering()
    return ax.transData.transform(points) - ax.transData.transform((0, 0))


def distance_to(curve, points):
    start, step = curve[:-1], np.diff(curve, axis=0)
    offset = points[:, None] - start
    share = (offset * step).sum(axis=2) / np.maximum((step**2).sum(axis=1), 1e-30)
    nearest = offset - np.clip(share, 0, 1)[..., None] * step
    return np.linalg.norm(nearest, axis=2).min(axis=1)


def test_north_is_up_and_east_is_left_at_one_scale():
    table = {"time": [2000, 2001] * u.yr, "theta": [0, 90] * u.deg}
    table |= {"rho": 150 * u.mas, "error": 1 * u.mas}
    ax = plot_orbit(drawn.orbit(), Observations(table), ax=new_axes())
    north, east = on_screen(ax, places(ax, "used"))
    assert north[1] > 0
    assert_allclose([north[0], *east], [0, -north[1], 0], atol=1e-6)


def test_orbit_periastron_and_nodes_agree_with_the_twin():
    ax = plot_orbit(drawn.orbit(VisualOrbit), ax=new_axes())
    years = np.linspace(2003, 2015, 5000)
    assert distance_to(places(ax, "orbit"), sky(years[::25])).max() < 0.05
    assert_allclose(places(ax, "periastron"), sky([2003]), atol=1e-6)
    # The velocity is at its extremes in the nodes.
    rv, _ = twin.velocities(years, **ELEMENTS)
    assert_allclose(
        places(ax, "nodes"), sky(years[[rv.argmax(), rv.argmin()]]), atol=0.4
    )


@pytest.mark.parametrize(("inclination", "turn"), [(55, 1), (125, -1), (91, -1)])
def test_arrow_shows_the_sense_of_motion(inclination, turn):
    ax = plot_orbit(drawn.orbit(inclination=inclination), ax=new_axes())
    (arrow,) = artists(ax, "motion")
    tail, head = on_screen(ax, [arrow.xyann, arrow.xy])
    # From north through east is anticlockwise on the page.
    assert np.sign(tail[0] * head[1] - tail[1] * head[0]) == turn


def test_lines_join_measures_to_their_computed_places():
    observations = Observations(drawn.positions(node=35))
    ax = plot_orbit(drawn.orbit(), observations, ax=new_axes())
    joins = np.array(segments(ax, "O-C"))
    assert_allclose(joins[:, 0], sky(YEARS, node=35), atol=1e-6)
    assert_allclose(joins[:, 1], sky(YEARS), atol=1e-6)
    labels = {label.get_text(): label.xy for label in artists(ax, "label")}
    assert list(labels) == ["2000.2", "2015.7"]
    assert_allclose(list(labels.values()), joins[[0, -1], 0])


def test_every_fate_of_a_row_has_its_symbol():
    table, row = drawn.positions(), np.arange(len(YEARS))
    table["theta"][1] += 180 * u.deg
    table["rho"][2] *= 1.2
    table["rho"][8] *= 50
    limit = table["rho"][7] / 3
    table["theta"] = Masked(table["theta"], np.isin(row, [4, 5, 7]))
    table["rho"] = Masked(table["rho"], np.isin(row, [3, 5, 7]))
    table["rho_max"] = Masked(
        np.where(row == 7, limit, 1 * u.arcsec), ~np.isin(row, [5, 7])
    )
    table["excluded"] = np.where(row == 6, "cloud", "")
    model = ErrorModel(flips=True, outliers=True)
    ax = plot_orbit(
        drawn.orbit(), Observations(table, error_model=model), ax=new_axes()
    )
    true = sky(YEARS)
    expected = {
        "used": true[[0, *range(9, 14)]],
        "flipped": true[[1]],
        "down-weighted": [1.2 * true[2], 50 * true[8], true[7] / 3],
        "angle only": true[[3]],
        "separation only": true[[4]],
        "unresolved": [true[5], true[7] / 3],
        "left out": true[[6]],
    }
    for name, points in expected.items():
        assert_allclose(places(ax, name), points, atol=1e-6, err_msg=name)
    assert set(expected) - {"used"} < set(drawn.key_of(ax))
    # The blunder is pointed to, and does not set the scale.
    assert len(places(ax, "off scale")) == 1
    assert np.ptp(ax.get_xlim()) < 700


def test_precise_measures_are_larger_and_darker():
    table = drawn.positions() | {"error": np.where(YEARS < 2008, 20, 2) * u.mas}
    ax = plot_orbit(drawn.orbit(), Observations(table), ax=new_axes())
    (dots,) = artists(ax, "used")
    assert_allclose(places(ax, "used")[-1], sky(YEARS)[-1])
    assert dots.get_sizes()[-1] > 2 * dots.get_sizes()[0]
    assert dots.get_facecolor()[-1, 0] < dots.get_facecolor()[0, 0]
    assert {"±2 mas", "±20 mas"} < set(drawn.key_of(ax))


def test_draws_are_samples_and_the_comparison_is_drawn():
    posterior, other = drawn.posterior(), drawn.orbit(omega=20)
    other.name = "Old 1999"
    posterior.samples["semi_major_axis"][-1] *= 2
    ax = plot_orbit(posterior, ax=new_axes(), draws=5, compare=other)
    curves = segments(ax, "draws")
    last = {name: posterior.samples[name].value[-1] for name in ELEMENTS}
    assert len(curves) == 5
    assert distance_to(curves[-1], sky(YEARS, **last)).max() < 0.5
    assert distance_to(places(ax, "compare"), sky(YEARS, omega=20)).max() < 0.05
    assert "Old 1999" in drawn.key_of(ax)
    assert not artists(plot_orbit(posterior, ax=new_axes(), draws=0), "draws")


def test_a_short_arc_of_a_long_orbit_fills_the_frame():
    long = {"period": 5000, "eccentricity": 0.97, "semi_major_axis": 4}
    result = drawn.orbit(**long), Observations(drawn.positions(**long))
    arc, whole = (plot_orbit(*result, ax=new_axes(), view=v) for v in ("auto", "orbit"))
    assert (arc.get_xlabel(), whole.get_xlabel()) == ("East (mas)", "East (arcsec)")
    assert distance_to(places(arc, "orbit"), sky(YEARS, **long)).max() < 0.1
    assert arc.get_xlim()[1] < 0 < arc.get_xlim()[0]


def test_measures_with_almost_no_motion_are_enlarged():
    slow = {"period": 3000, "t_periastron": 1000}
    result = drawn.orbit(**slow), Observations(drawn.positions(**slow))
    (inset,) = plot_orbit(*result, ax=new_axes()).child_axes
    assert inset.xaxis_inverted()
    assert np.ptp(inset.get_xlim()) < 2 * np.ptp(sky(YEARS, **slow), axis=0).max()
    assert_allclose(places(inset, "used"), sky(YEARS, **slow))
    assert not plot_orbit(*result, ax=new_axes(), view="measures").child_axes


@pytest.mark.parametrize(
    "changes",
    [
        {"inclination": 90, "node": 0},
        {"inclination": 90, "node": 90},
        {"inclination": 0, "eccentricity": 0},
        {"eccentricity": 0.999},
    ],
)
def test_extreme_orbits_fit_in_a_column(pyplot, changes):
    observations = Observations(drawn.positions(**changes), name="A star")
    figure = plot_orbit(drawn.orbit(**changes), observations).figure
    assert figure.get_figwidth() == 3.4
    drawn.assert_inside_figure(figure)


def test_title_is_text_and_says_if_the_orbit_is_not_determined():
    observations = Observations(drawn.positions(), name="$\\bad{$ 星\x1b")
    posterior = drawn.posterior(observations, info={"determined": False})
    ax = plot_orbit(posterior, ax=new_axes())
    ax.figure.draw_without_rendering()
    assert ax.get_title() == "$\\bad{$ ?? (orbit not determined)"


@pytest.mark.parametrize(
    ("result", "options", "error", "message"),
    [
        (SB1Orbit(), {}, TypeError, "plot_velocities"),
        ("fit.fits", {}, TypeError, "orbit model or a Posterior"),
        (VisualOrbit(period=[1, 2] * u.yr), {}, ValueError, "arrays"),
        (VisualOrbit(), {"view": "all"}, ValueError, "auto, orbit, measures"),
        (VisualOrbit(), {"view": "measures"}, ValueError, "no positions"),
        (VisualOrbit(), {"draws": -1}, ValueError, "draws is -1"),
        (VisualOrbit(), {"ax": []}, TypeError, "one matplotlib Axes"),
    ],
)
def test_bad_arguments(result, options, error, message):
    with pytest.raises(error, match=message):
        plot_orbit(result, **options)


def test_title_says_if_there_are_several_modes():
    posterior = drawn.posterior(Observations(drawn.positions(), name="A star"))
    assert plot_orbit(posterior, ax=new_axes()).get_title() == "A star"
    posterior.samples["mode"][::3] = 1
    assert plot_orbit(posterior, ax=new_axes()).get_title() == "A star (2 modes)"
