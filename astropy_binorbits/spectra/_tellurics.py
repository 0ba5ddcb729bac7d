"""Finding weak telluric lines: what stays put at the observatory as the star moves."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ._campaign import Campaign, Epoch
from ._continuum import robust_scatter
from ._loading import MIN_PIXELS
from ._separation import FEWEST_SPECTRA
from ._template import covered, high_pass, typical_step
from ._wavelengths import within

# A spectrum's vote, in units of its own variance, is capped: it may be a cosmic ray.
_MOST_VOTE = 9.0


def mask_weak_lines(campaign: Campaign, matched: list[Epoch]) -> bool:
    """Mask where the matched spectra agree in a misfit; say if there was any.

    Telluric lines left in would pull each velocity towards that of the Earth.
    """
    if not campaign.mask_tellurics or len(matched) < FEWEST_SPECTRA:
        return False
    step = typical_step([epoch.pixels for epoch in matched])
    at_site = [e.match.position - e.exposure.telluric_shift for e in matched]
    grid = np.arange(min(x[0] for x in at_site), max(x[-1] for x in at_site), step)
    votes, count = np.zeros((2, grid.size))
    for epoch, position in zip(matched, at_site, strict=True):
        match, known = epoch.match, covered(position, grid)
        residual = match.flux - match.model
        # The misfit of a stellar line is no reason to mask it.
        lines = high_pass(
            match.model, np.ones(position.size, bool), epoch.pixels.step, 250
        )
        allowance = 0.3 * maximum_filter1d(np.abs(lines), 7)
        misfit = residual**2 / (robust_scatter(residual) ** 2 + allowance**2)
        votes += known * np.interp(grid, position, np.minimum(misfit, _MOST_VOTE))
        count += known
    mean = uniform_filter1d(votes / np.maximum(count, 1), 3)
    # Five standard errors above the mean of chi², and at least twice that mean.
    limit = 1 + np.maximum(5 * np.sqrt(2 / np.maximum(count, 1)), 1)
    found = maximum_filter1d((mean > limit) & (count >= FEWEST_SPECTRA), 5)
    if not found.any():
        return False

    edges = np.flatnonzero(np.diff(found, prepend=False, append=False))
    ranges = (grid[0] + (edges - 0.5) * step).reshape(-1, 2)
    if np.median([_signal_within(epoch, ranges) for epoch in matched]) > 0.5:
        campaign.doubts.append(
            "The star's own lines match poorly, and were not masked. They may change "
            "in shape or resolution, or have telluric lines on them."
        )
        return False
    for epoch in campaign.epochs:
        clear = ~within(epoch.pixels.position, ranges + epoch.exposure.telluric_shift)
        if clear.sum() >= MIN_PIXELS:
            epoch.pixels = epoch.pixels[clear]
    campaign.notes.append(
        f"Features that stay at rest at the observatory were masked as telluric, in "
        f"{found[count > 0].mean():.1%} of the range."
    )
    return True


def _signal_within(epoch: Epoch, ranges: np.ndarray) -> float:
    """The share of what a spectrum says of its velocity that masks would take."""
    match = epoch.match
    signal = (np.gradient(match.model, match.position) * match.weight) ** 2
    inside = within(match.position, ranges + epoch.exposure.telluric_shift)
    return float(signal[inside].sum() / signal.sum())
