import drawn
import matplotlib
import pytest
from matplotlib.image import imread

from astropy_binorbits import Observations, Posterior, SB2Orbit, VisualOrbit
from astropy_binorbits.io import mendez2017_orbits, orbit_from_row
from astropy_binorbits.plotting import plot_orbit, plot_positions
from astropy_binorbits.plotting._report import write_figures


@pytest.mark.parametrize(
    ("model", "table", "names"),
    [
        (VisualOrbit, {"positions": drawn.positions()}, ["orbit", "positions"]),
        (SB2Orbit, {"velocities": drawn.velocities()}, ["velocities"]),
    ],
)
def test_figures_of_a_saved_result(tmp_path, pyplot, model, table, names):
    posterior = drawn.posterior(Observations(**table), drawn.orbit(model), size=200)
    posterior.write(tmp_path / "posterior.fits")
    settings, folder = dict(matplotlib.rcParams), tmp_path / "figures"
    paths = write_figures(Posterior.read(tmp_path / "posterior.fits"), folder)
    assert [path.stem for path in paths] == [*names, "corner", "trace"]
    assert sorted(folder.iterdir()) == sorted(paths)
    for path in paths:
        image = imread(path)
        assert image.min() == 0
        # Ink on the border would be a label that is cut off.
        assert image[[0, -1]].min() == image[:, [0, -1]].min() == 1, path.name
    assert not pyplot.get_fignums()
    assert dict(matplotlib.rcParams) == settings


def test_an_edge_on_pair_from_the_catalogue(shared_data, pyplot, tmp_path):
    observations = Observations.read(shared_data / "wds" / "wds16115+0943.txt")
    orbit = orbit_from_row(mendez2017_orbits().loc["HIP 79337"])
    ax = plot_positions(orbit, observations)[2]
    symbols = [
        a for a in ax.get_children() if a.get_gid() not in (None, "errors", "orbit")
    ]
    names = {artist.get_gid() for artist in symbols} - {"off scale"}
    assert "unresolved" in names
    assert sum(len(drawn.places(ax, name)) for name in names) == len(
        observations.positions
    )
    figure = plot_orbit(orbit, observations).figure
    drawn.assert_inside_figure(figure)
    figure.savefig(tmp_path / "orbit.eps")
