"""From a measured parallax and its error to parallaxes that give masses."""

import warnings

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import OrbitWarning

# Below this many sigma the mass sum, which goes as parallax**-3, is uncertain by
# more than 60% and far from Gaussian.
_SIGNIFICANT = 5.0
# Keeps a draw off zero and infinity, the two ends of the distribution.
_EDGE = 1e-9


def draw_parallaxes(
    parallax: u.Quantity,
    error: u.Quantity | None,
    size: int | tuple[int, ...],
    rng: np.random.Generator | int | None,
) -> u.Quantity:
    """Draw from the measurement's Gaussian, cut off at zero, in mas.

    That is the posterior for a flat prior on positive parallaxes. Without an error
    every draw is the measured value. Warns if the parallax is below 5 sigma.
    """
    value, sigma = _checked(parallax, error)
    if sigma == 0:
        return np.full(size, value) * u.mas
    if value < _SIGNIFICANT * sigma:
        warnings.warn(
            f"The parallax, {value:g} ± {sigma:g} mas, is only {value / sigma:.1f} "
            "times its error. Only positive parallaxes are drawn, and the masses "
            "have a long upper tail: quote their quartiles, not a mean.",
            OrbitWarning,
            stacklevel=3,
        )
    survival = np.random.default_rng(rng).uniform(_EDGE, 1 - _EDGE, size)
    return _exceeded_with(survival, value, sigma) * u.mas


def central_parallax(parallax: u.Quantity, error: u.Quantity | None) -> u.Quantity:
    """Return the measured parallax or, if it is not positive, the draws' median."""
    value, sigma = _checked(parallax, error)
    return (value if value > 0 else _exceeded_with(0.5, value, sigma)) * u.mas


def _exceeded_with(
    probability: ArrayLike, value: float, sigma: float
) -> NDArray[np.float64]:
    # In logarithms, so that a parallax many sigma below zero does not underflow.
    from scipy.special import log_ndtr, ndtri_exp

    return value - sigma * ndtri_exp(np.log(probability) + log_ndtr(value / sigma))


def _checked(parallax: u.Quantity, error: u.Quantity | None) -> tuple[float, float]:
    value = u.Quantity(parallax).to_value(u.mas)
    sigma = 0.0 if error is None else u.Quantity(error).to_value(u.mas)
    if np.ndim(value) or np.ndim(sigma):
        raise ValueError("A parallax with an error must be one value, not an array.")
    if not (np.isfinite(value) and np.isfinite(sigma) and sigma >= 0):
        raise ValueError(
            "The parallax must be finite and its error finite and not negative; "
            f"got {parallax} and {error}."
        )
    if value <= 0 and sigma == 0:
        raise ValueError(
            f"A parallax of {parallax} gives no distance. Give its error too."
        )
    return float(value), float(sigma)
