"""The trace plot: each quantity along each chain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._posterior.posterior import Posterior
from . import _canvas as canvas
from ._panels import PITCH, frames, label_side, strokes
from ._quantities import Scale, chosen_names
from ._scene import title_of

_COLOURS = (canvas.PALE, "#e8a868", canvas.GREEN, "0.15")
# Chains and points beyond these would only paint the panel solid.
_MOST_POINTS, _POINTS_IN_PANEL = 400, 2400


def plot_trace(
    posterior: Posterior, names: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each quantity along every chain, to show whether the chains agree.

    Long chains are thinned evenly.

    Parameters
    ----------
    posterior : `~astropy_binorbits.Posterior`
        The samples.
    names : sequence of str, optional
        Columns of ``posterior.samples``. By default, the elements that were free.
    ax : `~matplotlib.axes.Axes`, optional
        One Axes, which will hold all the panels. By default, a new figure.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from astropy_binorbits import GibbsFitter, SB1Orbit, datasets
    >>> from astropy_binorbits.plotting import plot_trace
    >>> fitter = GibbsFitter(rng=1, target_ess=400)
    >>> orbit = fitter(SB1Orbit(), datasets.load("sb1"))
    >>> ax = plot_trace(fitter.posterior, ["period", "k1"], ax=Figure().subplots())
    >>> ax.get_xlabel()
    'Sample in the chain'
    """
    return draw_trace(posterior, canvas.pyplot_figure, names, ax)


def draw_trace(
    posterior: Posterior,
    new: canvas.NewFigure,
    names: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Do the work of `plot_trace`."""
    names = chosen_names(posterior, names)
    samples = posterior.samples
    chain = np.asarray(samples["chain"])
    chains = [np.flatnonzero(chain == label) for label in np.unique(chain)]
    length = max(map(len, chains))
    shown = np.clip(_POINTS_IN_PANEL // len(chains), 30, _MOST_POINTS)
    every = -(-length // shown)
    kept = np.concatenate([rows[::every] for rows in chains])
    scales = [Scale(name, samples[name][kept], tail=0) for name in names]
    ax = canvas.one_axes(ax, new, 0.55 + 0.55 * len(names))

    starts = PITCH * np.arange(len(names))[::-1]
    frames(ax, [(0, start) for start in starts])
    cell = canvas.size_in_points(ax)[1] / len(names)
    size = min(1.1 * canvas.font_size(ax), max(cell / 4.6, 4.5))
    ticks = label_side(
        ax, "left", scales, list(starts), size, 3 if cell > 4 * size else 2
    )
    marks = [
        [(0, start + place), (0.012, start + place)]
        for start, places in zip(starts, ticks, strict=True)
        for place in places
    ]
    strokes(ax, marks, "ticks", linewidth=0.5)
    last = max(length - 1, 1)
    for scale, start in zip(scales, starts, strict=True):
        places = start + scale(samples[scale.name])
        traces = [
            np.column_stack([np.arange(len(rows)) / last, places[rows]])[::every]
            for rows in chains
        ]
        strokes(ax, traces, scale.name, color=_COLOURS, linewidth=0.3, zorder=1)

    ax.set_axis_on()
    ax.set_frame_on(False)
    ax.yaxis.set_visible(False)
    steps = np.asarray(MaxNLocator(5, integer=True).tick_values(0, last))
    steps = steps[(steps >= 0) & (steps <= last)]
    ax.set_xticks(steps / last, [f"{step:.0f}" for step in steps])
    ax.tick_params(top=False)
    ax.set_xlabel("Sample in the chain")
    canvas.heading(ax, title_of(posterior.observations.name, posterior))
    return ax
