"""Measured velocities, as a table of spectra and as Observations."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._observations import ErrorModel, Observations
from ._campaign import Campaign, Epoch
from ._series import announce
from ._wavelengths import to_velocity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KM_S = u.km / u.s
# km/s. Noiseless spectra must not give an error of zero.
_SMALLEST_ERROR = 1e-4
# The errors hold the noise of a spectrum but not that of its wavelength calibration,
# which differs between instruments and now and then fails altogether.
_ERROR_MODEL = ErrorModel(fit_errors=True, outliers=True, instrument_offsets=True)


@dataclass(frozen=True, repr=False, eq=False)
class MeasuredVelocities:
    """What `cross_correlate`, `fit_line` and `todcor` return.

    Attributes
    ----------
    observations : `~astropy_binorbits.Observations`
        The velocities, ready for a fitter. Their error model has an offset and a
        jitter for each instrument, and allows for outliers.
    table : `~astropy.table.QTable`
        A row for each measured spectrum: ``spectrum``, ``time`` (barycentric, TDB),
        ``rv1``, ``rv1_err``, ``correction`` (the barycentric one, as applied here),
        ``snr`` (per pixel, from the misfit), ``significance`` (of the lines, in
        standard errors) and ``instrument``. `todcor` adds ``rv2``, ``rv2_err``,
        ``blended``, ``swapped`` and ``excluded``, the reason why fits leave it out.
    skipped : dict of str to str
        Why each of the other spectra was left out.
    templates : tuple of `~specutils.Spectrum`
        The templates as they were used: normalised, broadened and at rest.
    flux_ratio, flux_ratio_error : float or None
        From `todcor`, the secondary's light over the primary's. The error is None
        if the ratio was given.
    """

    observations: Observations
    table: QTable
    skipped: dict[str, str]
    templates: tuple[Any, ...]
    flux_ratio: float | None
    flux_ratio_error: float | None
    _epochs: list[Epoch]

    def __repr__(self) -> str:
        counts = f"{len(self.table)} spectra, {len(self.skipped)} skipped"
        return f"<MeasuredVelocities: {counts}>"

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the velocities, the correlation peaks, and the best and worst match.

        Parameters
        ----------
        figure : `~matplotlib.figure.Figure`, optional
            An empty figure to draw in. The default is a new one from pyplot.

        Returns
        -------
        `~matplotlib.figure.Figure`
        """
        from ._figure import draw

        return draw(self.observations, self._epochs, figure)


def velocity_rows(epochs: list[Epoch]) -> dict[str, Any]:
    """The columns of Observations, with the two stars of a spectrum side by side."""
    count = epochs[0].match.shifts.size
    errors = np.concatenate([epoch.match.errors for epoch in epochs])
    rows = np.repeat(np.arange(len(epochs)), count)
    return {
        "time": Time([epoch.exposure.time for epoch in epochs])[rows],
        "rv": to_velocity(np.concatenate([e.match.shifts for e in epochs])) * KM_S,
        "rv_err": np.maximum(errors, _SMALLEST_ERROR) * KM_S,
        "component": np.tile([1, 2][:count], len(epochs)),
        "instrument": np.array([epoch.exposure.instrument for epoch in epochs])[rows],
        "excluded": np.array([epoch.excluded for epoch in epochs])[rows],
        "source": np.array([epoch.exposure.name for epoch in epochs])[rows],
    }


def conclude(
    campaign: Campaign,
    templates: tuple[Any, ...] = (),
    flux_ratio: float | None = None,
    flux_ratio_error: float | None = None,
) -> MeasuredVelocities:
    """Gather the result, and warn of what was left out or assumed."""
    epochs, series = campaign.epochs, campaign.series
    rows = velocity_rows(epochs)
    count = epochs[0].match.shifts.size
    table = QTable({"spectrum": rows["source"][::count], "time": rows["time"][::count]})
    for star in range(count):
        table[f"rv{star + 1}"] = rows["rv"][star::count]
        table[f"rv{star + 1}_err"] = rows["rv_err"][star::count]
    if count == 2:
        table["blended"] = [epoch.blended for epoch in epochs]
        table["swapped"] = [epoch.swapped for epoch in epochs]
        table["excluded"] = rows["excluded"][::count]
    corrections = np.array([epoch.exposure.correction for epoch in epochs])
    table["correction"] = to_velocity(corrections) * KM_S
    table["snr"] = [1 / max(epoch.match.scatter, 1e-9) for epoch in epochs]
    table["significance"] = [epoch.match.significance for epoch in epochs]
    table["instrument"] = rows["instrument"][::count]
    for column in table.itercols():
        if column.info.name != "time" and column.dtype.kind == "f":
            column.info.format = ".3f" if column.unit else ".0f"

    if _follows_the_earth(epochs):
        campaign.doubts.append(
            "The velocities follow the barycentric correction. Either telluric lines "
            "were measured (mask them, or choose a range), or the spectra were already "
            "corrected (say so with frame=, or --frame)."
        )
    announce(campaign.skipped, campaign.doubts, stacklevel=3)
    skipped = series.skipped | campaign.skipped
    observations = Observations(
        velocities=rows,
        name=_star_name(epochs),
        coordinates=series.coordinates,
        error_model=_ERROR_MODEL,
        notes=[
            *campaign.notes,
            *campaign.doubts,
            *series.notes,
            *(f"{name} is left out: {why}." for name, why in skipped.items()),
        ],
    )
    return MeasuredVelocities(
        observations, table, skipped, templates, flux_ratio, flux_ratio_error, epochs
    )


def _follows_the_earth(epochs: list[Epoch]) -> bool:
    shifts = np.array([epoch.match.shifts[0] for epoch in epochs])
    earth = np.array([epoch.exposure.telluric_shift for epoch in epochs])
    return bool(
        len(epochs) >= 5
        and earth.std() > 2
        and (shifts - earth).std() < earth.std() / 3
    )


def _star_name(epochs: list[Epoch]) -> str:
    headers = (epoch.exposure.header for epoch in epochs)
    names = (header.get("OBJNAME", header.get("OBJECT")) for header in headers)
    counts = Counter(str(name) for name in names if name)
    return counts.most_common(1)[0][0] if counts else ""
