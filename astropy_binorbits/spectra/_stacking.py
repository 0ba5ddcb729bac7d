"""A template built from the spectra themselves."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

from ._campaign import Campaign, Epoch
from ._correlation import Correlation
from ._loading import Pixels
from ._template import Template, covered, typical_step


def first_template(campaign: Campaign, reach: float) -> Template:
    """Of the spectra with the clearest lines, the one most like the others."""
    step = typical_step([epoch.pixels for epoch in campaign.epochs])
    jury = campaign.epochs[:: max(len(campaign.epochs) // 8, 1)]
    candidates = []
    for epoch in campaign.best(4):
        flux = median_filter(epoch.pixels.flux, 3, mode="mirror")
        template = Template.from_pixels(Pixels(epoch.pixels.position, flux, None), step)
        votes = [_likeness(e.pixels, template, reach) for e in jury if e is not epoch]
        candidates.append((np.mean(votes), template))
    _, template = max(candidates, key=lambda candidate: candidate[0])
    return _denoised(template, template.width)


class Stack:
    """The weighted mean of matched spectra, each moved to rest."""

    def __init__(self, epochs: list[Epoch], grid: np.ndarray) -> None:
        self._grid = grid
        noise = np.array([e.match.scatter**2 * e.pixels.step for e in epochs])
        # No one spectrum may set the template: the first one matches itself.
        weights = 1 / np.maximum(noise, max(np.quantile(noise, 0.3), 1e-12))
        self._parts = {
            epoch: (epoch.match, weight)
            for epoch, weight in zip(epochs, weights, strict=True)
        }
        self._sums = sum(self._terms(epoch) for epoch in epochs)
        self._least = weights.min() / 2
        self._total = weights.sum()
        self._width = self._mean(self._sums).width

    def share(self, epoch: Epoch) -> float:
        return float(self._parts[epoch][1] / self._total)

    def template(self, without: Epoch | None = None) -> Template:
        """The mean; a spectrum measured against its own noise would not move."""
        mean = self._mean(self._sums - (0 if without is None else self._terms(without)))
        return _denoised(mean, self._width)

    def _mean(self, sums: np.ndarray) -> Template:
        flux, weight = sums
        known = weight > self._least
        if not known.any():
            raise ValueError("no other spectrum shows the same lines")
        lines = flux / np.maximum(weight, self._least) - 1
        return Template(self._grid, lines, known)

    def _terms(self, epoch: Epoch) -> np.ndarray:
        match, weight = self._parts[epoch]
        kept = match.weight > 0
        position = match.position[kept] - match.shifts[0]
        known = covered(position, self._grid)
        terms = np.zeros((2, self._grid.size))
        terms[0, known] = CubicSpline(position, match.flux[kept])(self._grid[known])
        terms[1, known] = 1
        return weight * terms


def _denoised(template: Template, width: float) -> Template:
    """Smooth over a pixel or so, but widen the lines by no more than 2%."""
    smooth = template.broadened(min(width / 12, 3 * template.step))
    smooth.width = width
    return smooth


def _likeness(pixels: Pixels, template: Template, reach: float) -> float:
    try:
        return float(Correlation(pixels, [template], reach).curve().max())
    except ValueError:
        return 0.0
