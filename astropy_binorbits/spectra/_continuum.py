"""Smooth curves through a spectrum, and its rough normalisation."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import median_filter
from scipy.sparse import csc_array

from ._loading import MIN_PIXELS, Pixels

# km/s. Whatever is broader than this is continuum, for any star.
CONTINUUM_SCALE = 1000.0
# The first normalisation has no model of the lines, so it must bridge Balmer wings.
_ROUGH_SPACING = 6000.0
_DEGREE = 3


class Smoother:
    """Weighted least-squares cubic splines, one for each stretch between gaps.

    The pixels stay and the weights change, so the basis is computed once.
    """

    def __init__(self, position: np.ndarray, spacing: float) -> None:
        # Each pixel's few splines that are not zero, and the number of the first.
        values = np.zeros((position.size, _DEGREE + 1))
        lowest = np.zeros(position.size, dtype=int)
        self.size = 0
        gaps = np.flatnonzero(np.diff(position) > CONTINUUM_SCALE) + 1
        for first, last in pairwise([0, *gaps, position.size]):
            x = position[first:last]
            span = (x[-1] - x[0]) / spacing
            pieces = max(1, min(round(span), x.size // MIN_PIXELS))
            degree = min(_DEGREE if span > 0.5 else 1, x.size // 8)
            if degree == 0:
                pieces, values[first:last, 0], lowest[first:last] = 1, 1, self.size
            else:
                # Knots at pixels leave no piece without data.
                knots = x[np.linspace(0, x.size - 1, pieces + 1).astype(int)]
                knots = np.pad(knots, degree, mode="edge")
                design = BSpline.design_matrix(x, knots, degree)
                values[first:last, : degree + 1] = design.data.reshape(x.size, -1)
                lowest[first:last] = self.size + design.indices[:: degree + 1]
            self.size += pieces + degree

        def by_spline(terms: np.ndarray) -> csc_array:
            width = terms.shape[1]
            rows = np.minimum(lowest[:, None] + np.arange(width), self.size - 1)
            parts = (terms.ravel(), rows.ravel(), width * np.arange(position.size + 1))
            return csc_array(parts, shape=(self.size, position.size))

        self._splines = by_spline(values)
        self._basis = self._splines.T
        self._bands = [
            by_spline(values[:, : _DEGREE + 1 - lag] * values[:, lag:])
            for lag in range(min(_DEGREE + 1, self.size))
        ]

    def __call__(self, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Fit each column of values; a weight is 1/sigma."""
        squared = weight**2
        normal = np.array([band @ squared for band in self._bands])
        normal[0] *= 1 + 1e-12
        sums = self._splines @ (values.T * squared).T
        return self._basis @ solveh_banded(normal, sums, lower=True)


def robust_scatter(values: np.ndarray) -> float:
    """The standard deviation of the Gaussian with the same median absolute value."""
    return max(1.4826 * float(np.median(np.abs(values))), 1e-12)


def normalise(pixels: Pixels) -> Pixels:
    """Divide by a stiff curve through the continuum, clear of the lines."""
    level = np.median(pixels.flux)
    if level <= 0:
        raise ValueError("its flux is mostly negative; add the continuum back")
    flux = pixels.flux / level
    despiked = median_filter(flux, 5, mode="mirror")
    smoother = Smoother(pixels.position, _ROUGH_SPACING)
    weight = np.ones_like(flux)
    for _ in range(6):
        continuum = smoother(despiked, weight)
        excess = despiked - continuum
        scatter = robust_scatter(excess[excess >= min(0, excess.max())])
        weight = np.where((excess > -1.5 * scatter) & (excess < 4 * scatter), 1, 0.05)
    continuum = np.maximum(continuum, 1e-3)
    error = None if pixels.error is None else pixels.error / level / continuum
    return Pixels(pixels.position, flux / continuum, error)
