"""Which star is which, when the two of a double-lined binary look alike."""

import warnings
from collections import defaultdict
from typing import Any

import astropy.units as u
import numpy as np

from .._errors import OrbitWarning
from .._observations import Observations
from ._unsigned_search import sign_patterns

_KM_S = u.km / u.s
# The unsigned curve has five parameters, and each epoch one free sign.
_FEWEST_EPOCHS = 10
# What a swap costs, in chi², where nothing else is known: one epoch in eight.
_SWAP_COST = 4.0
# Another choice of stars that fits within this chi² is not ruled out.
_DOUBTFUL = 10.0


def unswap(observations: Observations) -> Observations:
    """Find the epochs at which two near twins were swapped, and put them right.

    The size of ``rv1 - rv2`` does not depend on which star is which. It is searched
    for orbits, each of which is then fitted to both stars, and the best decides.
    No guess of the period is needed. The epochs that change are named in a warning
    and in the notes. `todcor` does this by itself.

    Parameters
    ----------
    observations : `~astropy_binorbits.Observations`
        They need at least ten epochs with a velocity of each star, at the same time
        and from the same instrument. Other rows are left as they are.

    Returns
    -------
    `~astropy_binorbits.Observations`
        A copy, in which ``component`` is exchanged at the swapped epochs.

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from astropy_binorbits import Observations, SB2Orbit
    >>> from astropy_binorbits.spectra import unswap
    >>> km_s = u.km / u.s
    >>> time = np.random.default_rng(1).uniform(2024, 2024.5, 20) * u.yr
    >>> orbit = SB2Orbit(17 * u.day, eccentricity=0.3, k1=50 * km_s, k2=52 * km_s)
    >>> rv1, rv2 = orbit(time)
    >>> rv1[3], rv2[3] = rv2[3], rv1[3]
    >>> rows = {"time": time, "rv1": rv1, "rv2": rv2, "rv_err": 0.3 * km_s}
    >>> mended = unswap(Observations(velocities=rows))  # doctest: +IGNORE_WARNINGS
    >>> print(mended.velocities["component"][4:10])
    component
    ---------
            1
            2
            2
            1
            1
            2
    """
    if not isinstance(observations, Observations):
        raise TypeError(
            f"unswap takes Observations, not {type(observations).__name__}."
        )
    table = observations.velocities
    if table is None:
        raise ValueError("The observations have no velocities.")
    epochs = defaultdict(list)
    keys = zip(table["time"].jd.round(6), table["instrument"], strict=True)
    for row, key in enumerate(keys):
        if not table["excluded"][row]:
            epochs[key].append(row)
    component = np.array(table["component"])
    pairs = [sorted(rows, key=lambda row: component[row]) for rows in epochs.values()]
    rows = np.array([p for p in pairs if list(component[p]) == [1, 2]], dtype=int)

    notes: list[str] = []
    try:
        costs = np.full(len(rows), _SWAP_COST)
        swapped = choose_by_orbit(table[rows.ravel()], costs, notes)
    except ValueError as error:
        raise ValueError(f"Swaps cannot be found: {error}.") from error
    for note in notes:
        warnings.warn(note, OrbitWarning, stacklevel=2)
    table = table.copy()
    table["component"][rows[swapped].ravel()] = np.tile([2, 1], swapped.sum())
    return observations.replace(velocities=table, notes=[*observations.notes, *notes])


def choose_by_orbit(rows: Any, costs: np.ndarray, notes: list[str]) -> np.ndarray:
    """Which epochs to swap, given rows of primary, secondary, primary...

    A cost is the chi² that speaks against swapping that epoch. The outcome is
    added to the notes; a ValueError says why there is none.
    """
    if costs.size < _FEWEST_EPOCHS:
        raise ValueError(
            f"an orbit can tell only from {_FEWEST_EPOCHS} epochs with both stars, and "
            f"there are {costs.size}"
        )
    time = rows["time"][::2]
    rv, error = (_filled(rows[name]).reshape(-1, 2) for name in ("rv", "rv_err"))
    difference = rv[:, 0] - rv[:, 1]
    known = np.isfinite(error)
    error[~known] = np.median(error[known]) if known.any() else np.std(difference) / 50

    outcomes = {}
    for period, signs in sign_patterns(time.jyear, np.abs(difference)):
        swapped, residual = _follow(time, rv, error, period, signs * difference < 0)
        # Exchanging the names of the stars gives the same orbit.
        if costs[swapped].sum() > costs[~swapped].sum():
            swapped = ~swapped
        outcomes[period] = swapped, residual

    # The errors are scaled until the best orbit fits, as they lack any jitter.
    scale = max(1, min(np.mean(np.abs(r)) for _, r in outcomes.values()) * 1.4)
    scores = {
        period: _misfit(residual / scale).sum() + costs[swapped].sum()
        for period, (swapped, residual) in outcomes.items()
    }
    best = min(scores, key=lambda period: scores[period])
    swapped, residual = outcomes[best]
    if (
        np.median(np.abs(residual * error))
        > 0.05 * np.std(np.abs(difference)) + np.median(error) * 2
    ):
        raise ValueError("no orbit fits the velocities, whichever star is which")

    labels = [
        f"{source} (JD {jd:.3f})" if source else f"JD {jd:.3f}"
        for source, jd in zip(
            rows["source"][::2][swapped], time.jd[swapped], strict=True
        )
    ]
    if labels:
        notes.append(
            f"An orbit shows that the two stars were swapped at {len(labels)} of "
            f"{costs.size} epochs, which are put right: {', '.join(labels)}."
        )
    clear = np.abs(difference) > 5 * scale * np.hypot(*error.T)
    if any(
        scores[period] < scores[best] + _DOUBTFUL and np.any((other != swapped) & clear)
        for period, (other, _) in outcomes.items()
    ):
        notes.append(
            "Another orbit, with other epochs swapped, fits nearly as well. More "
            "spectra are needed to tell which star is which."
        )
    return swapped


def _follow(
    time: Any, rv: np.ndarray, error: np.ndarray, period: float, swapped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit an orbit near a period and swap towards it, until nothing changes.

    Returns the swaps, and the residuals in standard errors of the stars as given.
    """
    from .. import OrbitLSQFitter, SB2Orbit

    # Within a quarter of a turn over the span of the data.
    leeway = 1 + min(period / np.ptp(time.jyear) / 4, 1)
    start = SB2Orbit(period=period * u.yr)
    start.period.bounds = (period / leeway, period * leeway)
    for _ in range(3):
        order = np.where(swapped[:, None], [1, 0], [0, 1])
        values, errors = (
            np.take_along_axis(a, order, 1).T * _KM_S for a in (rv, error)
        )
        with warnings.catch_warnings():
            # Most candidates are wrong, and the fitter says so.
            warnings.simplefilter("ignore", OrbitWarning)
            orbit = OrbitLSQFitter()(
                start, time, tuple(values), weights=tuple(1 / errors)
            )
        model = np.column_stack([curve.to_value(_KM_S) for curve in orbit(time)])
        as_given, exchanged = (rv - model) / error, (rv - model[:, ::-1]) / error
        before, swapped = swapped, (exchanged**2).sum(1) < (as_given**2).sum(1)
        if np.array_equal(before, swapped):
            break
    return swapped, np.where(swapped[:, None], exchanged, as_given)


def _misfit(residual: np.ndarray) -> np.ndarray:
    """Minus twice the log of Student's t, with four degrees of freedom."""
    return 5 * np.log1p(residual**2 / 4)


def _filled(column: u.Quantity) -> np.ndarray:
    column = column.filled(np.nan * _KM_S) if hasattr(column, "filled") else column
    return np.array(column.to_value(_KM_S))
