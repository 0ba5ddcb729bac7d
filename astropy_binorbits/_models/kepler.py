"""Motion in the plane of the orbit, on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.kepler import plane_coordinates as solve_kepler

Array = NDArray[np.float64]


def plane_position(
    year: ArrayLike, period: ArrayLike, t_periastron: ArrayLike, eccentricity: ArrayLike
) -> tuple[Array, Array]:
    """Return x = cos E - e and y = sqrt(1 - e²) sin E. All times are in years."""
    turns = np.subtract(year, t_periastron) / period
    return solve_kepler(2 * np.pi * (turns - np.rint(turns)), eccentricity)


def plane_coordinates(
    year: ArrayLike, period: ArrayLike, t_periastron: ArrayLike, eccentricity: ArrayLike
) -> tuple[Array, Array, Array, Array]:
    """Return x and y as `plane_position` does, then their rates per year."""
    e = np.asarray(eccentricity, dtype=float)
    x, y = plane_position(year, period, t_periastron, e)
    axis_ratio = np.sqrt(1 - e**2)
    anomaly_rate = 2 * np.pi / np.multiply(period, np.hypot(x, y))
    return x, y, -anomaly_rate * y / axis_ratio, anomaly_rate * axis_ratio * (x + e)
