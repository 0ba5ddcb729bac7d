"""Labels beside points, each in the clearest spot nearby."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ._canvas import AS_TEXT, size_in_points

_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)
# How far from its point a label may stand, in ems.
_GAPS = (0.9, 2.2, 3.8)


def label_points(
    ax: Axes,
    texts: Sequence[str],
    anchors: np.ndarray,
    obstacles: np.ndarray,
    size: float,
) -> None:
    """Label ``anchors`` away from ``obstacles``, once the limits are set.

    Both have a row of data coordinates for each point. ``size`` is the font's.
    """
    width, height = size_in_points(ax)
    if ax.get_aspect() != "auto":
        height = width * ax.get_data_ratio()
    frame = np.array([width, height]) / size
    to_axes = ax.transScale + ax.transLimits
    taken = to_axes.transform(obstacles)
    taken = taken[((taken >= 0) & (taken <= 1)).all(axis=1)] * frame
    taken = taken[:: 1 + len(taken) // 2000]
    directions = np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag])
    gaps = np.repeat(_GAPS, len(directions))
    for text, anchor in zip(texts, anchors, strict=True):
        half = np.array([0.31 * len(text) + 0.3, 0.75])
        around = np.vstack([directions * (half + gap) for gap in _GAPS])
        spots = to_axes.transform(anchor) * frame + around
        apart = (np.abs(spots[:, None] - taken) / half).max(axis=2)
        inside = ((spots > half + 0.4) & (spots < frame - half - 0.4)).all(axis=1)
        score = apart.min(axis=1, initial=1.4) - 0.1 * np.log1p((apart < 1).sum(axis=1))
        spot = spots[np.argmax(score + 9 * inside - 0.1 * gaps)]
        outline = np.outer(np.linspace(-0.9, 0.9, 7), [1, 0])
        taken = np.vstack(
            [taken, *(spot + half * (outline + y) for y in ([0, -0.6], [0, 0.6]))]
        )
        ax.annotate(
            text,
            tuple(anchor),
            tuple(spot / frame),
            textcoords="axes fraction",
            fontsize=size,
            horizontalalignment="center",
            verticalalignment="center",
            arrowprops={"arrowstyle": "-", "lw": 0.3, "color": "0.4", "shrinkA": 0},
            bbox={"boxstyle": "square,pad=0.05", "color": "w", "linewidth": 0},
            zorder=6,
            gid="label",
            in_layout=False,
            **AS_TEXT,
        )
