"""Bulk effective sample size and rank-normalised R-hat (Vehtari et al. 2021)."""

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_MIN_DRAWS = 4


def ess_and_r_hat(draws: _Array) -> tuple[_Array, _Array]:
    """Return both for an array of (quantity, chain, draw); NaN for a constant.

    ArviZ computes them. The ranking is done here, once for both, since it would
    otherwise take longer than the sampling.
    """
    from arviz_stats.base import array_stats
    from scipy.special import ndtri

    ess, r_hat = np.full((2, len(draws)), np.nan)
    shape = draws.shape[1:]
    if shape[1] < _MIN_DRAWS:
        return ess, r_hat
    size = shape[0] * shape[1]
    # Indexed by twice the rank, as ties share the mean of theirs.
    scores = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    for row, values in enumerate(draws.reshape(len(draws), size)):
        if not np.ptp(values) > 0:
            continue
        bulk, median = _normalised(values, scores)
        tails, _ = _normalised(np.abs(values - median), scores)
        ess[row] = array_stats.ess(bulk.reshape(shape), method="mean")
        # A lone chain is compared with itself, by halves.
        rows = max(2, shape[0])
        whole = size - size % rows
        with np.errstate(divide="ignore", invalid="ignore"):
            r_hat[row] = np.fmax.reduce(
                [
                    array_stats.rhat(z[:whole].reshape(rows, -1), method="split")
                    for z in (bulk, tails)
                ]
            )
    return ess, r_hat


def _normalised(values: _Array, scores: _Array) -> tuple[_Array, float]:
    """Return the normal score of each value's rank, and the median."""
    order = np.argsort(values)
    ordered = values[order]
    edges = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True])
    result = np.empty(len(values))
    result[order] = np.repeat(scores[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return result, (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
