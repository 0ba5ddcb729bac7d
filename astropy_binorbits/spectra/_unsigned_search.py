"""A search for orbits in the size of ``rv1 - rv2``, whose sign is not known."""

import numpy as np

from .._core.elements import velocity_curve
from .._core.kepler import plane_coordinates

_BINS = 64
_ECCENTRICITIES = (0.0, 0.12, 0.25, 0.38, 0.5, 0.62, 0.75)
# Years: five hours, the shortest period of two main-sequence stars.
_SHORTEST = 0.2 / 365.25
# Trial frequencies for each turn gained over the span of the data, and in all.
_OVERSAMPLING = 20
_MOST_FREQUENCIES = 400_000
_CANDIDATES = 8


def sign_patterns(year: np.ndarray, size: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """The periods that fit best, each with the signs that its orbit gives the epochs.

    The epochs are binned in phase, which turns the fit of every shape of curve at
    every frequency into two matrix products.
    """
    span = np.ptp(year)
    if span < _SHORTEST / 4:
        raise ValueError("the epochs span too short a time for an orbit")
    year = year - year.mean()
    step = 1 / (_OVERSAMPLING * span)
    frequencies = step * np.arange(4, min(1 / _SHORTEST / step + 5, _MOST_FREQUENCIES))
    curves = _curves()
    unsigned, squared = np.abs(curves), curves**2

    def bins(frequency: np.ndarray) -> np.ndarray:
        return np.floor(np.multiply.outer(frequency, year) * _BINS).astype(int) % _BINS

    def explained(frequency: np.ndarray) -> np.ndarray:
        """The fall in the sum of squares, by frequency and shape."""
        cells = (bins(frequency) + _BINS * np.arange(frequency.size)[:, None]).ravel()
        sums, counts = (
            np.bincount(cells, weights, frequency.size * _BINS)
            .reshape(-1, _BINS)
            .astype(np.float32)
            for weights in (np.tile(size, frequency.size), None)
        )
        gain = sums @ unsigned
        gain *= gain
        gain /= counts @ squared
        return gain

    chunks = np.array_split(frequencies, frequencies.size // 200 + 1)
    power = np.concatenate([explained(chunk).max(axis=1) for chunk in chunks])
    found: list[tuple[float, np.ndarray]] = []
    while len(found) < _CANDIDATES and power.max() > 0:
        peak = int(np.argmax(power))
        frequency = frequencies[peak : peak + 1]
        signs = np.sign(curves[bins(frequency)[0], np.argmax(explained(frequency))])
        found.append((float(1 / frequency[0]), signs))
        power[max(peak - _OVERSAMPLING // 4, 0) : peak + _OVERSAMPLING // 4 + 1] = 0
    return found


def _curves() -> np.ndarray:
    """Velocity curves of unit amplitude, by phase bin and shape."""
    phase = (np.arange(_BINS) + 0.5) / _BINS
    shapes = []
    for eccentricity in _ECCENTRICITIES:
        x, y = plane_coordinates(2 * np.pi * phase, eccentricity)
        # Adding 180 degrees to omega changes only the sign.
        for omega in np.linspace(0, np.pi, 8 if eccentricity else 1, endpoint=False):
            curve = velocity_curve(x, y, eccentricity, omega)
            stride = 1 if eccentricity > 0.45 else 2
            shapes += [np.roll(curve, lag) for lag in range(0, _BINS, stride)]
    return np.array(shapes, dtype=np.float32).T + np.float32(1e-6)
