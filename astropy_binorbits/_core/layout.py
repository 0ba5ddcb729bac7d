"""The measures of one binary, laid out for the vector loops."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Indices = NDArray[np.intc]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Full positions, partial positions, then runs of velocities.

    Each part is padded to a whole number of vectors with epochs that are not active.
    """

    time: _Array  # from the reference epoch
    active: _Array  # the power of a measure's likelihood; 0 for padding or a bare limit
    rv: _Array
    # A measure's variance is this plus the square of its noise level. Positions are
    # in units of their errors, so there it is 1, or 0 if the level is a scale.
    base_variance: _Array
    noise_of: _Indices  # -1 if the error stands as given
    offset_of: _Indices  # -1 if there is no instrument offset
    table: _Array  # the rows of kernels.h, with a column for each full position
    # For each partial position: theta, rho, the error of whichever is not NaN,
    # whether it may be flipped, rho_max and rho_min.
    partial: _Array
    first_velocity: int
    segments: list[tuple[int, int, bool, int]]  # start, size, secondary, offset
    noise_centres: _Array  # of the Gaussian prior on the logarithm of each level
    noise_widths: _Array
    flips: bool
    quadrant_terms: _Array  # log-likelihoods, by the number of full positions flipped
    student: bool
    limit_width: float
    limit_floor: float
    # The sizes of a separation and of a change in velocity.
    position_scale: float
    velocity_scale: float

    def weights(self) -> _Array:
        """Return each measure's weight, with the noise levels at their centres."""
        levels = np.append(np.exp(2 * self.noise_centres), 0)
        return self.active / (self.base_variance + levels[self.noise_of])

    def noise_counts(self) -> NDArray[np.intp]:
        """Return how many measures each noise level bears on."""
        return np.bincount(self.noise_of + 1, minlength=len(self.noise_centres) + 1)[1:]

    def position_series(self) -> list[tuple[_Array, _Array]]:
        """Return north + i east and its square, each as two rows and a weight."""
        *_, nn, ne, ee, north, east, real, imaginary, square_weight = self.table
        determinant = np.where(nn > 0, nn * ee - ne**2, 1)
        offsets = np.array([ee * north - ne * east, nn * east - ne * north])
        return [
            (offsets / determinant, (nn + ee) / 2),
            (np.array([real, imaginary]), square_weight),
        ]


def position_table(
    theta: _Array,
    rho: _Array,
    errors: tuple[_Array, _Array, _Array],
    flippable: NDArray[np.bool_],
) -> _Array:
    """Return the rows of kernels.h, from (radial, tangential, correlation) errors."""
    radial, tangential, correlation = errors
    along = np.array([np.cos(theta), np.sin(theta)])
    across = np.array([-along[1], along[0]])
    first = along / radial
    second = (across / tangential - correlation * first) / np.sqrt(1 - correlation**2)
    d1, d2 = (rho * (axis * along).sum(axis=0) for axis in (first, second))
    return np.array(
        [
            *first,
            *second,
            d1,
            d2,
            np.where(flippable, -1.0, 1.0),
            first[0] ** 2 + second[0] ** 2,
            first[0] * first[1] + second[0] * second[1],
            first[1] ** 2 + second[1] ** 2,
            *(first * d1 + second * d2),
            rho**2 * np.cos(2 * theta),
            rho**2 * np.sin(2 * theta),
            # The error of a square goes as rho; the mean keeps a stray small rho light.
            1
            / (
                (rho**2 + np.sum(rho**2) / max(len(rho), 1))
                * (radial**2 + tangential**2)
            ),
        ]
    )
