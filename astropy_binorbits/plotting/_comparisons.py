"""Dynamical against trigonometric parallaxes and masses, for a sample of binaries."""

import operator
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .._errors import OrbitWarning
from .._posterior.posterior import Posterior
from ..stellar._inputs import values
from . import _canvas as canvas
from ._labels import label_points
from ._marks import lines, symbol_size
from ._scene import unmasked

_Stars: TypeAlias = Table | Posterior | Iterable[Posterior]
# An estimate is the lower end of its error bar, its value, and the upper end.
_PERCENTILES = (15.87, 50, 84.13)
_UNKNOWN = np.full(3, np.nan)
_MOST_NAMED = 8


def plot_parallaxes(stars: _Stars, *, ax: Axes | None = None, labels: int = 4) -> Axes:
    """Draw dynamical against trigonometric parallax, with the line of equality.

    Parameters
    ----------
    stars : `~astropy.table.QTable` or sequence of `~astropy_binorbits.Posterior`
        Fits whose observations have a parallax and magnitudes; or a table with the
        columns ``parallax`` and ``dynamical_parallax``, such as a survey's
        catalogue. Columns with the endings ``_error``, or ``_q25`` and ``_q75``,
        give error bars, and ``name`` the labels. A star that lacks either value is
        left out with a warning.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw. By default, a new figure.
    labels : int, optional
        How many stars to name, starting with the farthest from the line.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from astropy_binorbits.io import mendez2017_orbits
    >>> from astropy_binorbits.plotting import plot_parallaxes
    >>> stars = mendez2017_orbits()[:4]
    >>> plot_parallaxes(stars, ax=Figure().subplots()).get_ylabel()
    'Dynamical parallax (mas)'
    """
    if isinstance(stars, Table):
        x = _column(stars, "parallax", u.mas)
        if "model" in stars.colnames:
            # In a survey's catalogue, that model's parallax is the orbital one.
            x[np.asarray(stars["model"]) == "VisualSB2Orbit"] = np.nan
        names, y = _names(stars), _column(stars, "dynamical_parallax", u.mas)
    else:
        names, x, y = _of_posteriors(
            stars, _trigonometric, lambda fit: _sum(fit, u.mas, "dynamical_parallax")
        )
    titles = "Trigonometric parallax (mas)", "Dynamical parallax (mas)"
    return _compare(ax, names, x, y, titles, labels, "a positive parallax of each kind")


def plot_mass_sums(stars: _Stars, *, ax: Axes | None = None, labels: int = 4) -> Axes:
    """Draw the dynamical mass sum against the measured one, with the line of equality.

    Parameters
    ----------
    stars : `~astropy.table.QTable` or sequence of `~astropy_binorbits.Posterior`
        As for `plot_parallaxes`, with the columns ``total_mass``, ``m1_dynamical``
        and ``m2_dynamical``.
    ax, labels
        As for `plot_parallaxes`.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from astropy_binorbits.io import mendez2017_orbits
    >>> from astropy_binorbits.plotting import plot_mass_sums
    >>> ax = plot_mass_sums(mendez2017_orbits()[:4], ax=Figure().subplots())
    """
    parts = "m1_dynamical", "m2_dynamical"
    if isinstance(stars, Table):
        names, x = _names(stars), _column(stars, "total_mass", u.solMass)
        # Both masses follow from one parallax, so their errors add in full.
        y = np.sum([_column(stars, name, u.solMass) for name in parts], axis=0)
    else:
        names, x, y = _of_posteriors(
            stars,
            lambda fit: _sum(fit, u.solMass, "total_mass"),
            lambda fit: _sum(fit, u.solMass, *parts),
        )
    titles = r"Measured mass sum ($M_\odot$)", r"Dynamical mass sum ($M_\odot$)"
    return _compare(ax, names, x, y, titles, labels, "a mass sum of each kind")


def posteriors_in(stars: Any) -> list[Posterior]:
    """Return one posterior or several as a list, or an empty one for anything else."""
    if isinstance(stars, Posterior):
        return [stars]
    fits = list(stars) if np.iterable(stars) else []
    return fits if all(isinstance(fit, Posterior) for fit in fits) else []


def complete(known: np.ndarray, names: list[str], needed: str) -> np.ndarray:
    """Return the indices of the stars that can be drawn, and warn of the others."""
    if not known.any():
        raise ValueError(f"There is nothing to draw: no star has {needed}.")
    if lacking := [names[row] or f"row {row}" for row in np.flatnonzero(~known)]:
        more = len(lacking) - _MOST_NAMED
        warnings.warn(
            f"Not drawn, for lack of {needed}: {', '.join(lacking[:_MOST_NAMED])}"
            f"{f' and {more} more' if more > 0 else ''}.",
            OrbitWarning,
            stacklevel=3,
        )
    return np.flatnonzero(known)


def _names(table: Table) -> list[str]:
    if "name" not in table.colnames:
        return [""] * len(table)
    return [canvas.literal(name or "", 20) for name in table["name"].tolist()]


def _column(table: Table, name: str, unit: u.UnitBase) -> np.ndarray:
    def read(ending: str) -> np.ndarray:
        return values(
            f"The column {name}{ending}", unmasked(table[name + ending]), unit
        )

    if name not in table.colnames:
        raise ValueError(
            f"The table has no column {name!r}, only {', '.join(table.colnames)}."
        )
    low = middle = high = read("")
    if f"{name}_error" in table.colnames:
        low, high = middle - read("_error"), middle + read("_error")
    elif {f"{name}_q25", f"{name}_q75"} <= set(table.colnames):
        low, high = read("_q25"), read("_q75")
    return np.column_stack([low, middle, high])


def _of_posteriors(
    stars: Any, *estimates: Callable[[Posterior], np.ndarray]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    if not (fits := posteriors_in(stars)):
        raise TypeError("stars must be a table, or a list of one Posterior or more.")
    x, y = (np.array([estimate(fit) for fit in fits]) for estimate in estimates)
    return [canvas.literal(fit.observations.name, 20) for fit in fits], x, y


def _trigonometric(fit: Posterior) -> np.ndarray:
    parallax, error = fit.observations.parallax, fit.observations.parallax_error
    if parallax is None:
        return _UNKNOWN
    spread = 0 * u.mas if error is None else error
    return (parallax + spread * np.array([-1, 0, 1])).to_value(u.mas)


def _sum(fit: Posterior, unit: u.UnitBase, *names: str) -> np.ndarray:
    if any(n not in fit.samples.colnames or n in fit.undetermined for n in names):
        return _UNKNOWN
    total = np.sum([fit.samples[name].to_value(unit) for name in names], axis=0)
    return np.nanpercentile(total, _PERCENTILES)


def _compare(
    ax: Axes | None,
    names: list[str],
    x: np.ndarray,
    y: np.ndarray,
    titles: tuple[str, str],
    labels: int,
    needed: str,
) -> Axes:
    if operator.index(labels) < 0:
        raise ValueError(f"labels is {labels}; give a number of stars, or 0 for none.")
    rows = complete((x[:, 1] > 0) & (y[:, 1] > 0), names, needed)
    x, y = x[rows], y[rows]
    places = np.column_stack([x[:, 1], y[:, 1]])
    limits = places.min() / 1.5, places.max() * 1.5
    ax = canvas.one_axes(ax, canvas.pyplot_figure, 3.35)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    ax.set(xlabel=titles[0], ylabel=titles[1])
    decades = np.log10(limits[1] / limits[0])
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 3 else (1,)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    ax.plot(limits, limits, "k:", linewidth=0.7, gid="equality")
    bars: Any = {"color": canvas.GREY, "linewidth": 0.5, "zorder": 1}
    lines(ax, np.maximum(x[:, ::2], limits[0]), y[:, 1:2], "x errors", **bars)
    lines(ax, x[:, 1:2], np.maximum(y[:, ::2], limits[0]), "y errors", **bars)
    ax.plot(*places.T, "ko", markersize=0.85 * symbol_size(len(rows)), gid="stars")
    order = np.argsort(-np.abs(np.log(y[:, 1] / x[:, 1])))
    named = [index for index in order if names[rows[index]]][:labels]
    line = np.repeat(np.geomspace(*limits, 60)[:, None], 2, axis=1)
    texts = [names[rows[index]] for index in named]
    label_points(
        ax, texts, places[named], np.vstack([places, line]), canvas.font_size(ax)
    )
    return ax
