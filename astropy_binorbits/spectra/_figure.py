"""The diagnostic figure of a measurement."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._observations import Observations
from ._campaign import Epoch
from ._wavelengths import to_angstroms

# km/s on either side of the strongest line.
_SHOWN = 600.0
_MOST_COLOURS = 7


def draw(observations: Observations, epochs: list[Epoch], figure: Figure | None) -> Any:
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(11, 8))
    figure.set_layout_engine("constrained")
    axes = figure.subplots(2, 2)
    figure.suptitle(observations.name, parse_math=False)
    _velocities(axes[0, 0], observations.velocities, epochs)
    _peaks(axes[0, 1], epochs)
    ranked = sorted(epochs, key=lambda epoch: epoch.match.errors[0])
    _match(axes[1, 0], ranked[0], "Smallest error")
    _match(axes[1, 1], ranked[-1], "Largest error")
    return figure


def _velocities(axes: Any, table: Any, epochs: list[Epoch]) -> None:
    start = int(table["time"].jd.min())
    days = table["time"].jd - start
    rv, error = (table[name].unmasked.value for name in ("rv", "rv_err"))
    used = np.asarray(table["excluded"] == "")
    if len(table) > len(epochs):
        groups = {
            "primary": table["component"] == 1,
            "secondary": table["component"] == 2,
        }
    else:
        common = Counter(table["instrument"]).most_common(_MOST_COLOURS)
        names = [name for name, _ in common]
        groups = {name[:24] or "unnamed": table["instrument"] == name for name in names}
        groups["others"] = ~np.isin(table["instrument"], names)
    for label, rows in groups.items():
        if (rows := rows & used).any():
            colour = {"color": "0.4"} if label == "others" else {}
            axes.errorbar(
                days[rows], rv[rows], error[rows], fmt="o", ms=4, label=label, **colour
            )
    per_epoch = len(table) // len(epochs)
    blended = np.repeat([epoch.blended for epoch in epochs], per_epoch) & used
    swapped = np.repeat([epoch.swapped for epoch in epochs], per_epoch)
    for label, rows, style in (
        ("blended", blended, "ko"),
        ("swap put right", swapped, "C2s"),
        ("left out", ~used, "C3x"),
    ):
        if rows.any():
            axes.plot(days[rows], rv[rows], style, ms=8, mfc="none", label=label)
    legend = axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=5,
        fontsize="x-small",
        frameon=False,
        handletextpad=0,
        columnspacing=0.8,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    axes.set(xlabel=f"BJD − {start}", ylabel="Radial velocity (km/s)")


def _peaks(axes: Any, epochs: list[Epoch]) -> None:
    """Every spectrum about its own velocity: a false one stands out from the rest."""
    alpha = float(np.clip(8 / len(epochs), 0.15, 1))
    for epoch in epochs:
        match = epoch.match
        if epoch.curve is None:
            x, y = match.position - np.median(match.position), match.flux
        else:
            x, y = epoch.curve[0] - match.shifts[0], epoch.curve[1]
        axes.plot(x, y, "C0", lw=0.7, alpha=alpha)
    axes.axvline(0, color="0.5", lw=0.5)
    axes.set(
        title="All spectra",
        xlabel="Offset from the primary's velocity (km/s)",
        ylabel="Normalised flux" if epochs[0].curve is None else "Correlation",
    )


def _match(axes: Any, epoch: Epoch, title: str) -> None:
    match = epoch.match
    strongest = match.position[np.argmax(np.abs(match.model - 1))]
    near = np.abs(match.position - strongest) < _SHOWN
    if epoch.curve is None:
        near[:] = True
    wavelength = to_angstroms(match.position[near])
    flux = np.where(match.weight > 0, match.flux, np.nan)[near]
    model = match.model[near]
    floor = np.nanmin(flux) - 0.1 * np.ptp(model) - 3 * match.scatter
    axes.plot(wavelength, flux, ".", color="0.3", ms=2, label="spectrum")
    axes.plot(wavelength, model, "C1", lw=1, label="match")
    axes.plot(wavelength, flux - model + floor, "C0", lw=0.6, label="difference")
    axes.set_title(f"{title}: {epoch.exposure.name[-40:]}", parse_math=False)
    axes.set(xlabel="Barycentric wavelength (Å)", ylabel="Normalised flux")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=6)
    # Room for the legend, above the data.
    axes.set_ylim(top=axes.get_ylim()[1] + 0.07 * np.ptp(axes.get_ylim()))
    axes.legend(fontsize="x-small", loc="upper center", ncols=3, frameon=False)
