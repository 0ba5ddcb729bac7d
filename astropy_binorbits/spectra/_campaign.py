"""The state of one measurement: the spectra still in use, and those left out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._continuum import normalise, robust_scatter
from ._loading import MIN_PIXELS, Pixels
from ._matching import Match
from ._series import Exposure, SpectrumSeries, nothing_usable, read_spectra, track
from ._template import describe_range
from ._wavelengths import TELLURIC_BANDS, as_ranges, to_position, within


@dataclass(eq=False)
class Epoch:
    """One spectrum's chosen, normalised pixels, and what has been found in them."""

    exposure: Exposure
    pixels: Pixels
    match: Match = None  # type: ignore[assignment]  # set by the first pass
    curve: tuple[np.ndarray, np.ndarray] | None = None  # lags and correlation
    blended: bool = False
    swapped: bool = False
    excluded: str = ""  # why its velocities are not to be fitted

    @property
    def contrast(self) -> float:
        """Roughly, the signal-to-noise ratio of all the lines together."""
        flux = self.pixels.flux
        noise = robust_scatter(flux[4:] - 2 * flux[2:-2] + flux[:-4])
        signal = np.minimum(np.abs(flux - 1), np.quantile(np.abs(flux - 1), 0.99))
        return float(np.linalg.norm(signal) / noise)


class Campaign:
    """Takes the spectra through each pass, and keeps the reason for each failure."""

    def __init__(
        self,
        spectra: Any,
        ranges: Any,
        masks: Any,
        mask_tellurics: bool,
        progress: bool | None,
    ) -> None:
        self._ranges = as_ranges("ranges", ranges)
        self._masks = as_ranges("masks", masks)
        if mask_tellurics:
            self._masks = np.vstack([self._masks, to_position(TELLURIC_BANDS)])
        if not isinstance(spectra, SpectrumSeries):
            spectra = read_spectra(spectra, progress=progress)
        self.series: SpectrumSeries = spectra
        self.progress = progress
        self.mask_tellurics = mask_tellurics
        self.skipped: dict[str, str] = {}
        self.notes: list[str] = []  # how the velocities were measured
        self.doubts: list[str] = []  # notes that are also warnings
        self.epochs = [Epoch(item, item.pixels) for item in spectra._exposures]
        self.each("Normalising", self._select)

    def each(self, label: str, work: Callable[[Epoch], None]) -> None:
        """Do the work on every spectrum; a ValueError leaves that one out."""
        kept = []
        for epoch in track(self.epochs, label, self.progress):
            try:
                work(epoch)
            except ValueError as error:
                self.skipped[epoch.exposure.name] = str(error)
            else:
                kept.append(epoch)
        if not kept:
            raise nothing_usable(self.series.skipped | self.skipped)
        self.epochs = kept

    def best(self, count: int) -> list[Epoch]:
        return sorted(self.epochs, key=lambda epoch: -epoch.contrast)[:count]

    def _select(self, epoch: Epoch) -> None:
        position = epoch.pixels.position
        chosen = np.ones(position.size, dtype=bool)
        if self._ranges.size:
            chosen = within(position, self._ranges)
        if chosen.sum() < MIN_PIXELS:
            raise ValueError(
                f"it covers {describe_range(*position[[0, -1]])}, and has only "
                f"{chosen.sum()} pixels in the range asked for"
            )
        chosen &= ~within(position, self._masks + epoch.exposure.telluric_shift)
        if chosen.sum() < MIN_PIXELS:
            raise ValueError(
                f"the masks and telluric bands leave only {chosen.sum()} of its "
                "pixels; see mask_tellurics= (--keep-tellurics)"
            )
        epoch.pixels = normalise(epoch.pixels[chosen])
