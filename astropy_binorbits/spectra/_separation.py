"""Telling what is at rest at the observatory from what moves with the stars.

Each row of optical depths, on a grid at rest at the observatory, is fitted as

    its share of one pattern, a little shifted and blurred
    + the faults of each star's template, which move with that star
    + small changes to the depth and place of the stars' lines.

The parts are fitted in turn, and the stars' come first: whatever could belong to
either stays with them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from ._continuum import CONTINUUM_SCALE
from ._template import Template

FEWEST_SPECTRA = 5
# The standard errors by which a line of the pattern must stand out.
_SIGNIFICANT = 4.0
# Where the air's lines lie on a star's, the parts take many sweeps to settle.
_MOST_SWEEPS = 20


@dataclass(frozen=True)
class Pattern:
    """Lines at rest at the observatory."""

    grid: np.ndarray
    shapes: np.ndarray  # their optical depth, and how a shift and a blur change it
    width: float  # km/s
    faults: list[tuple[np.ndarray, np.ndarray]]  # each star's: positions and depths

    def at(self, position: np.ndarray) -> np.ndarray:
        return np.array([np.interp(position, self.grid, row) for row in self.shapes])


def separate(
    grid: np.ndarray,
    depths: np.ndarray,
    variances: np.ndarray,
    changes: np.ndarray,
    motion: np.ndarray,
) -> Pattern | None:
    """The pattern that the rows share, if there is one.

    ``changes`` has the shapes by which each row's stellar lines may change, and
    ``motion`` each star's shift in each row. Both are empty if no star is known.
    """
    air, changed = np.zeros((2, *depths.shape))
    strengths, lines = np.ones(len(depths)), np.zeros(grid.size)
    weight = robust_weights(depths, 9 * variances)
    settled = 0.007 if len(motion) else 0.1
    for _ in range(_MOST_SWEEPS):
        before = strengths.mean() * lines
        left, faults = _without_stars(grid, depths - air - changed, weight, motion)
        left += changed
        changed = _fit_rows(changes, left, weight)[1]
        left -= changed
        lines = _lines(grid, left + np.outer(strengths, lines), weight, strengths)
        if not lines.any():
            return None
        width = Template(grid, lines, np.ones(grid.size, dtype=bool)).width
        sigma = max(width / 3 / (grid[1] - grid[0]), 0.7)
        slope = gaussian_filter1d(lines, sigma / 2, order=1)
        shapes = np.array([lines, slope, gaussian_filter1d(lines, sigma) - lines])
        left += air
        amounts, air = _fit_rows([shapes] * len(depths), left, weight)
        left -= air

        # The stars' faults hold a smeared copy of the pattern. Handing that over in
        # one step saves dozens of sweeps.
        copies = np.broadcast_to(lines, depths.shape)
        own = _without_stars(grid, copies, weight, motion)[0]
        power = np.sum(weight * (own**2 + 0.01 * lines**2))
        more = np.sum(weight * own * left) / power
        strengths, air = amounts[:, 0] + more, air + more * lines
        weight = robust_weights(left - more * own, variances + (0.1 * air) ** 2)
        change = np.linalg.norm(strengths.mean() * lines - before)
        if change < settled * np.linalg.norm(before):
            break
    faults = _without_stars(grid, depths - air - changed, weight, motion)[1]
    return Pattern(grid, shapes, width, faults)


def robust_weights(residual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Student's weights, as 1/variance: a cosmic ray must not pass for a line."""
    return 1 / (variance + residual**2 / 9)


def fit_shapes(shapes: np.ndarray, row: np.ndarray, weight: np.ndarray) -> np.ndarray:
    weighted = shapes * weight
    return np.linalg.lstsq(weighted @ shapes.T, weighted @ row)[0]


def _fit_rows(
    shapes: np.ndarray | list[np.ndarray], rows: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The amounts of each row's own shapes, and the fitted rows."""
    amounts = np.array(list(map(fit_shapes, shapes, rows, weight)))
    return amounts, np.array(list(map(np.matmul, amounts, shapes)))


def _without_stars(
    grid: np.ndarray, rows: np.ndarray, weight: np.ndarray, motion: np.ndarray
) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """The rows less their mean in each star's frame, and those means."""
    means = []
    for shifts in motion:
        at_rest = grid - np.median(shifts)
        total, weights = np.zeros((2, grid.size))
        for row, own, shift in zip(rows * weight, weight, shifts, strict=True):
            total += np.interp(at_rest + shift, grid, row, 0, 0)
            weights += np.interp(at_rest + shift, grid, own, 0, 0)
        mean = total / np.maximum(weights, 1e-30)
        rows = rows - [np.interp(grid - shift, at_rest, mean, 0, 0) for shift in shifts]
        means.append((at_rest, mean))
    return rows, means


def _lines(
    grid: np.ndarray, rows: np.ndarray, weight: np.ndarray, strengths: np.ndarray
) -> np.ndarray:
    """Optical depths where the rows agree on a line, and zero elsewhere."""
    lever = weight * strengths[:, None]
    norm = np.maximum(strengths @ lever, 1e-30)
    lines = np.sum(lever * rows, axis=0) / norm
    # The error is the larger of the formal one and that from the scatter.
    pulls = lever * (rows - np.outer(strengths, lines))
    error = np.sqrt(np.maximum(np.sum(pulls**2, axis=0), norm)) / norm
    enough = np.count_nonzero(weight, axis=0) >= FEWEST_SPECTRA
    if not enough.any():
        return np.zeros(grid.size)

    # Each continuum has sunk to the mean of the lines, so zero is found anew.
    pieces = int(enough.sum() * (grid[1] - grid[0]) / CONTINUUM_SCALE) + 1
    parts = np.array_split(np.flatnonzero(enough), pieces)
    levels = [np.median(lines[part]) for part in parts]
    lines -= np.interp(grid, [grid[part].mean() for part in parts], levels)
    # Lines that an observer has taken out too well stand up instead of down.
    lines *= np.sign(np.sum((lines / error)[enough] ** 3))
    # Three pixels, once interpolated, count as two.
    score = uniform_filter1d(enough * lines / error, 3) * np.sqrt(2)
    found = maximum_filter1d(score > _SIGNIFICANT, 7).astype(float)
    return lines.clip(0) * enough * np.convolve(found, np.ones(3) / 3, "same")
