"""Made-up results with known answers, and ways to read back what a figure shows."""

import astropy.units as u
import numpy as np
import twin
from astropy.table import QTable
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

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
YEARS = np.linspace(2000.2, 2015.7, 14)


def orbit(cls=VisualSB2Orbit, **changes):
    values = {"k1": 5.0, "k2": 7.0} | ELEMENTS | changes
    return cls(**{name: values[name] * UNITS[name] for name in cls.param_names})


def positions(years=YEARS, **changes):
    theta, rho = twin.position(years, **ELEMENTS | changes)
    columns = {"time": years * u.yr, "theta": theta * u.deg, "rho": rho * u.arcsec}
    return columns | {"error": 2 * u.mas}


def velocities(years=YEARS):
    component = np.arange(len(years)) % 2 + 1
    rv = np.where(component == 1, *twin.velocities(years, **ELEMENTS))
    columns = {"time": years * u.yr, "rv": rv * KM_S, "component": component}
    return columns | {"rv_err": 0.3 * KM_S}


def posterior(observations=None, model=None, *, size=2000, info=None, **extra):
    """Independent Gaussian samples in four chains; ``extra`` adds columns."""
    model = orbit() if model is None else model
    best = {name: getattr(model, name).quantity for name in model.param_names} | extra
    rng = np.random.default_rng(3)
    samples = QTable({k: v * rng.normal(1, 1e-3, size) for k, v in best.items()})
    shift = best["period"] * rng.normal(0, 1e-3, size)
    samples["t_periastron"] = best["t_periastron"] + shift
    samples["chain"] = np.arange(size) // (size // 4)
    samples["mode"] = np.zeros(size, dtype=int)
    return Posterior(
        samples,
        model,
        observations or Observations(positions(), velocities()),
        best=best,
        start=type(model)(),
        settings={},
        info={"converged": True} | (info or {}),
    )


def new_axes(n=1):
    figure = Figure((3.4, 3.4), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.subplots(n)


def artists(ax, name):
    return [child for child in ax.get_children() if child.get_gid() == name]


def places(ax, name):
    """The points of the line or the symbols with this name."""
    found = [
        one.get_xydata() if isinstance(one, Line2D) else np.asarray(one.get_offsets())
        for one in artists(ax, name)
    ]
    return np.vstack(found) if found else np.empty((0, 2))


def segments(ax, name):
    (collection,) = artists(ax, name)
    return [path.vertices for path in collection.get_paths()]


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def sky(years, **changes):
    """East and north in mas, from the twin."""
    north, east = twin.offsets(np.asarray(years), **ELEMENTS | changes)
    return 1000 * np.column_stack([east, north])


def assert_inside_figure(figure):
    figure.draw_without_rendering()
    box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(box.x0, box.y0, width - box.x1, height - box.y1) > -0.01
