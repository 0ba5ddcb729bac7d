"""Many small panels inside one Axes.

Matplotlib takes tens of milliseconds to build and lay out an Axes, and a corner plot
of ten elements has 55 panels. So each panel is a square of data coordinates here.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import ScaledTranslation

from ._quantities import Scale

#: The distance from one panel to the next; each is one unit wide and high.
PITCH = 1.06
# The width of a digit, in ems.
_DIGIT = 0.64
_MARKUP = re.compile(r"[${}^]|\\cdot")


def frames(ax: Axes, origins: Sequence[tuple[float, float]]) -> None:
    """Outline the panels with these lower left corners, in place of the axes."""
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    strokes(ax, [square + origin for origin in origins], "frames", linewidth=0.5)
    right, top = np.max(origins, axis=0) + 1
    ax.set(xlim=(0, right), ylim=(0, top))
    ax.set_axis_off()


def strokes(ax: Axes, segments: Any, name: str, **style: Any) -> None:
    """Draw lines, black unless told otherwise."""
    collection = LineCollection(segments, color="k", zorder=3, clip_on=False)
    collection.set(gid=name, in_layout=False, **style)
    ax.add_collection(collection, autolim=False)


def label_side(
    ax: Axes,
    side: str,
    scales: Sequence[Scale],
    starts: Sequence[float],
    size: float,
    most: int,
) -> list[np.ndarray]:
    """Write ticks and titles along the "left" or "bottom"; return the ticks' places."""
    left = side == "left"
    described = [scale.axis(most) for scale in scales]
    texts = [text for _, labels, _ in described for text in labels]
    longest = max((len(_MARKUP.sub("", text)) for text in texts), default=0)

    def write(along: float, gap: float, text: str, **style: Any) -> None:
        x, y, dx, dy = (0, along, -gap, 0) if left else (along, 0, 0, -gap)
        shift = ScaledTranslation(dx / 72, dy / 72, ax.figure.dpi_scale_trans)
        ax.text(
            x,
            y,
            text,
            transform=ax.transData + shift,
            horizontalalignment="right" if left else "center",
            verticalalignment="center" if left else "top",
            multialignment="center",
            **style,
        )

    for scale, start, (places, labels, title) in zip(
        scales, starts, described, strict=True
    ):
        for place, label in zip(places, labels, strict=True):
            name = f"{side} tick: {scale.name}"
            turn = 0 if left else 90
            write(
                start + place,
                2,
                label,
                fontsize=size,
                rotation=turn,
                gid=name,
                in_layout=False,
            )
        gap = 5 + _DIGIT * size * longest
        name = f"{side} title: {scale.name}"
        turn = 90 if left else 0
        write(start + 0.5, gap, title, fontsize=1.1 * size, rotation=turn, gid=name)
    return [places for places, _, _ in described]
