"""A template built from the spectra themselves."""

from collections.abc import Callable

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
        flux = _despiked(epoch.pixels.flux)
        template = Template.from_pixels(Pixels(epoch.pixels.position, flux, None), step)
        others = [other.pixels for other in jury if other is not epoch]
        votes = [_likeness(pixels, template, reach) for pixels in others]
        best_first = [others[index] for index in np.argsort(votes)[::-1]]
        candidates.append((np.mean(votes), template, best_first))
    _, template, others = max(candidates, key=lambda candidate: candidate[0])

    def misfit(sigma: float) -> float:
        smooth = template.broadened(sigma)
        return -sum(_likeness(pixels, smooth, reach) for pixels in others[:3])

    return template.broadened(_best_smoothing(misfit, template.step))


class Stack:
    """The weighted mean of matched spectra, each moved to rest."""

    def __init__(self, epochs: list[Epoch], grid: np.ndarray) -> None:
        self._grid = grid
        noise = np.array([e.match.scatter**2 * e.pixels.step for e in epochs])
        # No one spectrum may set the template: the first one matches itself.
        weights = 1 / np.maximum(noise, max(np.quantile(noise, 0.3), 1e-12))
        self._parts = {
            epoch: (epoch.match, epoch.pixels, weight)
            for epoch, weight in zip(epochs, weights, strict=True)
        }
        zero = np.zeros((2, grid.size))
        halves = [sum(map(self._terms, epochs[first::2]), zero) for first in (0, 1)]
        self._sums = halves[0] + halves[1]
        self._least = weights.min() * 1e-6
        self._total = weights.sum()
        # Noise is what one half of the spectra does not share with the other.
        one, other = map(self._mean, halves)

        def misfit(sigma: float) -> float:
            difference = one.broadened(sigma).lines - other.lines
            return float(np.sum(difference[one.known & other.known] ** 2))

        self._sigma = _best_smoothing(misfit, one.step)
        self._whole = self._mean(self._sums).broadened(self._sigma)

    def share(self, epoch: Epoch) -> float:
        return float(self._parts[epoch][-1] / self._total)

    def template(self, without: Epoch | None = None) -> Template:
        """The mean; a spectrum measured against its own noise would not move."""
        if without is None:
            return self._whole
        smooth = self._mean(self._sums - self._terms(without)).broadened(self._sigma)
        smooth.width = self._whole.width
        return smooth

    def _mean(self, sums: np.ndarray) -> Template:
        flux, weight = sums
        known = weight > self._least
        if not known.any():
            raise ValueError("no other spectrum shows the same lines")
        lines = flux / np.maximum(weight, self._least) - 1
        return Template(self._grid, lines, known)

    def _terms(self, epoch: Epoch) -> np.ndarray:
        match, pixels, weight = self._parts[epoch]
        kept = match.weight > 0
        position = match.position[kept] - match.shifts[0]
        known = covered(position, self._grid)
        terms = np.zeros((2, self._grid.size))
        terms[0, known] = CubicSpline(position, match.flux[kept])(self._grid[known])
        terms[1, known] = 1
        if pixels.trust is not None:
            place = pixels.position - match.shifts[0]
            terms *= np.interp(self._grid, place, pixels.trust**2)
        return weight * terms


def _despiked(flux: np.ndarray) -> np.ndarray:
    """Without cosmic rays; one that is two or three pixels wide must be a tall one."""
    narrow, wide = (median_filter(flux, size, mode="mirror") for size in (3, 7))
    return np.where(narrow - wide > np.ptp(wide), wide, narrow)


def _best_smoothing(misfit: Callable[[float], float], step: float) -> float:
    """Smooth more and more, for as long as it helps."""
    best, least = 0.0, misfit(0.0)
    for sigma in step * 1.5 ** np.arange(12):
        if (trial := misfit(sigma)) >= least:
            break
        best, least = sigma, trial
    return best


def _likeness(pixels: Pixels, template: Template, reach: float) -> float:
    try:
        return float(Correlation(pixels, [template], reach).curve().max())
    except ValueError:
        return 0.0
