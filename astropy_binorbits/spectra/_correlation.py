"""Correlation in one and two dimensions, on a logarithmic wavelength grid."""

import numpy as np

from ._loading import MIN_PIXELS, Pixels
from ._template import Template, correlate, covered, describe_range, high_pass, rebin

# On either side of zero, in two dimensions.
_MOST_LAGS = 500


class Correlation:
    """The sums that correlate one spectrum with its templates at every lag.

    Gaps and masked pixels have no weight, and each lag is normalised by the part of
    the template that meets data.
    """

    def __init__(self, pixels: Pixels, templates: list[Template], reach: float) -> None:
        step = max(pixels.step, min(item.width for item in templates) / 8)
        if len(templates) == 2:
            step = max(step, reach / _MOST_LAGS)
        count = int(reach / step) + 2
        self.lags = step * np.arange(-count, count + 1)
        first = max(pixels.position[0], *(t.grid[0] - reach for t in templates))
        last = min(pixels.position[-1], *(t.grid[-1] + reach for t in templates))
        size = max(int((last - first) / step), 2)
        wide = first + step * np.arange(-count, size + count)
        grid = wide[count:-count]
        known = covered(pixels.position, grid)
        if known.sum() < MIN_PIXELS:
            raise ValueError(
                f"it covers {describe_range(*pixels.position[[0, -1]])}, which has "
                "too little in common with the template"
            )

        flux = high_pass(rebin(pixels.position, pixels.flux, grid), known, step)
        # A cosmic ray must not outweigh the lines.
        limit = 2 * np.quantile(np.abs(flux[known]), 0.99)
        flux = np.clip(flux, -limit, limit) if limit > 1e-9 else flux
        self._power = max(float(flux @ flux), 1e-30)
        self._lines = [
            high_pass(rebin(item.grid, item.lines, wide), item.covers(wide), step)
            for item in templates
        ]
        self._products = [self._slide(lines, flux) for lines in self._lines]
        self._norms = []
        for lines in self._lines:
            norm = self._slide(lines**2, known.astype(float))
            self._norms.append(np.maximum(norm, max(1e-3 * norm.max(), 1e-30)))
        self._known = np.pad(known, count)

    def curve(self) -> np.ndarray:
        """The correlation coefficient with the first template, at each lag."""
        return self._products[0] / np.sqrt(self._norms[0] * self._power)

    def peak(self) -> float:
        return float(self.lags[np.argmax(self.curve())])

    def surface(self, ratio: float | None) -> tuple[np.ndarray, np.ndarray]:
        """TODCOR (Zucker & Mazeh 1994, ApJ 420, 806), indexed by the two lags.

        The flux ratio at each point is returned too: if none is given, it is the
        best positive one.
        """
        c1, c2 = self._products[0][:, None], self._products[1]
        n1, n2 = self._norms[0][:, None], self._norms[1]
        first, second = (lines * self._known for lines in self._lines)
        between = correlate(first, second)
        between /= max(np.sqrt((first @ first) * (second @ second)), 1e-30)
        index = np.arange(self.lags.size)
        c12 = between[second.size - 1 + index - index[:, None]] * np.sqrt(n1 * n2)
        alpha: float | np.ndarray
        if ratio is None:
            primary, secondary = c1 * n2 - c2 * c12, c2 * n1 - c1 * c12
            alpha = np.clip(secondary / np.maximum(primary, 1e-30), 0.01, 100)
        else:
            alpha = ratio
        norm = np.maximum(n1 + 2 * alpha * c12 + alpha**2 * n2, 1e-30)
        surface = (c1 + alpha * c2) / np.sqrt(norm * self._power)
        return surface, np.broadcast_to(alpha, surface.shape)

    def summits(
        self, ratio: float | None, width: float
    ) -> list[tuple[np.ndarray, float]]:
        """The lags and flux ratio at the top of the surface, with the stars more
        than a width apart and less; the higher comes first.

        Between grid points, a faint star can seem to be wherever it best makes up
        for the bright one's place, so the grid alone cannot choose.
        """
        surface, ratios = self.surface(ratio)
        close = np.abs(self.lags[:, None] - self.lags) <= width
        tops = [
            np.unravel_index(np.argmax(np.where(part, surface, -2)), surface.shape)
            for part in (close, ~close)
        ]
        tops.sort(key=lambda top: -surface[top])
        return [(self.lags[list(top)], float(ratios[top])) for top in tops]

    @staticmethod
    def _slide(lines: np.ndarray, values: np.ndarray) -> np.ndarray:
        return correlate(lines, values)[values.size - 1 : lines.size][::-1]
