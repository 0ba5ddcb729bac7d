"""Dividing out the telluric lines, which are learnt from the spectra themselves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ._campaign import Campaign, Epoch
from ._continuum import robust_scatter
from ._separation import FEWEST_SPECTRA, Pattern, fit_shapes, robust_weights, separate
from ._template import covered, high_pass, typical_step

# More spectra than this add little to the pattern; long ones must fit in memory.
_ENOUGH_SPECTRA, _MOST_PIXELS = 40, 3_000_000
# km/s. Before the star is known, whatever is broader than this is taken for its own.
_NARROW = 100.0
# Learning and measuring take turns until the spectra settle, or this often.
MOST_TURNS = 4


@dataclass(frozen=True)
class _Misfit:
    """What a model of the star leaves of one spectrum, at rest at the observatory."""

    position: np.ndarray
    depth: np.ndarray  # optical
    variance: np.ndarray
    changes: np.ndarray  # what deeper lines of the star, or moved ones, would add


class Atmosphere:
    """Learns the telluric lines of a campaign, and takes them out of its pixels."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._observed = {epoch: epoch.pixels for epoch in campaign.epochs}
        self._removed: dict[Epoch, np.ndarray] = {}  # optical depths, by pixel
        ends = [e.pixels.position[[0, -1]] - _earth(e) for e in campaign.epochs]
        step = typical_step(list(self._observed.values()))
        self._grid = np.arange(np.min(ends), np.max(ends), step)
        self._pattern: Pattern | None = None

    @property
    def found(self) -> bool:
        return self._pattern is not None

    def guess(self, epochs: list[Epoch]) -> bool:
        """Take out the narrow lines that the spectra share; say if there were any."""
        self._pattern = self._separate(epochs, matched=False)
        for epoch in self._observed:
            self.clear(epoch, matched=False)
        return self.found

    def forget(self) -> None:
        self._pattern = None
        self._removed.clear()
        for epoch, pixels in self._observed.items():
            epoch.pixels = pixels

    def learn(self, matched: list[Epoch]) -> bool:
        """Find the lines in the misfit of matched spectra, and clear those spectra.

        Returns whether they have changed enough to be measured again.
        """
        known = self.found
        self._pattern = self._separate(matched, matched=True)
        if self.separable(matched):
            return bool(np.median([self.clear(epoch) for epoch in matched]) > 1)
        self.forget()
        return known

    def separable(self, matched: list[Epoch]) -> bool:
        """Whether each star moves enough for its lines to be told from the air's."""
        spread = motion_at_site(matched).std(axis=1).min()
        return self._pattern is not None and spread > self._pattern.width / 6

    def confirmed(self, epochs: list[Epoch]) -> bool:
        """Whether the Earth's motion shows that the lines are not a steady star's."""
        spread = np.std([_earth(epoch) for epoch in epochs])
        return self._pattern is not None and bool(spread > self._pattern.width / 3)

    def clear(self, epoch: Epoch, matched: bool = True) -> float:
        """Divide a spectrum, and its match, by its own share of the lines.

        Returns how much that has changed it, in units of its noise.
        """
        if (pattern := self._pattern) is None:
            return 0.0
        pixels, misfit = self._observed[epoch], self._misfit(epoch, matched)
        left = misfit.depth
        if matched:
            shifts = motion_at_site([epoch])[:, 0]
            for fault, shift in zip(pattern.faults, shifts, strict=False):
                left = left - np.interp(misfit.position - shift, *fault, 0, 0)
        shapes = np.vstack([pattern.at(misfit.position), misfit.changes])
        weight = 1 / misfit.variance
        for _ in range(3):
            amounts = fit_shapes(shapes, left, weight)
            fitted = amounts @ shapes
            weight = robust_weights(left - fitted, misfit.variance + fitted**2 / 100)

        position = pixels.position - _earth(epoch)
        depth = amounts[: len(pattern.shapes)] @ pattern.at(position)
        change = depth - self._removed.get(epoch, 0.0)
        self._removed[epoch] = depth
        # What is left of a line is alike in all its pixels, so they count as one.
        across = max(pattern.width / pixels.step, 1)
        near = maximum_filter1d(np.abs(depth), 2 * int(across / 2) + 1)
        share = _share_left(
            left - fitted, misfit.variance, np.interp(misfit.position, position, near)
        )
        noise = np.sqrt(misfit.variance.min())
        gain = np.exp(np.clip(depth, -1, 3))
        trust = 1 / (gain * np.sqrt(1 + across * (share * near / noise) ** 2))
        epoch.pixels = replace(pixels, flux=pixels.flux * gain, trust=trust)
        if matched:
            more = np.exp(np.interp(misfit.position, position, change).clip(-3, 3))
            epoch.match = replace(epoch.match, flux=epoch.match.flux * more)
        return float(np.quantile(np.abs(change), 0.99) / noise)

    def report(self) -> None:
        if self._removed:
            deepest = np.median([np.abs(d).max() for d in self._removed.values()])
            self._campaign.notes.append(
                "Lines that stay at rest at the observatory were divided out as "
                f"telluric; the deepest is typically {-np.expm1(-deepest):.0%} deep."
            )

    def _separate(self, epochs: list[Epoch], matched: bool) -> Pattern | None:
        if not self._campaign.mask_tellurics or len(epochs) < FEWEST_SPECTRA:
            return None
        grid = self._grid
        most = np.clip(_MOST_PIXELS // grid.size, 2 * FEWEST_SPECTRA, _ENOUGH_SPECTRA)
        epochs = epochs[:: -(-len(epochs) // most)]
        rows = []
        for epoch in epochs:
            misfit = self._misfit(epoch, matched)
            parts = (misfit.depth, misfit.variance, *misfit.changes)
            rows.append(np.array([np.interp(grid, misfit.position, x) for x in parts]))
            rows[-1][1, ~covered(misfit.position, grid)] = np.inf
        table = np.array(rows)
        motion = motion_at_site(epochs) if matched else np.empty((0, len(epochs)))
        pattern = separate(grid, table[:, 0], table[:, 1], table[:, 2:], motion)
        earth = np.array([_earth(epoch) for epoch in epochs])
        if pattern is None or _of_a_steady_star(pattern, table[:, :2], earth):
            return None
        return pattern

    def _misfit(self, epoch: Epoch, matched: bool) -> _Misfit:
        """Of the spectrum as it was observed; without a match, of a running median."""
        pixels = self._observed[epoch]
        if matched:
            match = epoch.match
            position, flux, model = match.position, match.flux, match.model
            lines = high_pass(np.log(model), model > 0, pixels.step, 250)
            changes = np.array([lines, np.gradient(lines, position)])
            # No template fits the star's own lines perfectly.
            allowance = 0.03 * model * maximum_filter1d(np.abs(lines), 7)
        else:
            position, flux = pixels.position, pixels.flux
            size = 2 * max(int(_NARROW / 2 / pixels.step), 5) + 1
            model = np.maximum(median_filter(flux, size, mode="mirror"), 0.05)
            changes, allowance = np.empty((0, flux.size)), np.zeros(flux.size)
        depth = -np.log(np.maximum(flux / model, 0.05))
        if matched and epoch in self._removed:
            depth += np.interp(position, pixels.position, self._removed[epoch])
        # The floor is for spectra that have no noise.
        noise = max(robust_scatter(flux - model), 1e-5)
        variance = (noise**2 + allowance**2) / np.minimum(model, 1) ** 2
        return _Misfit(position - _earth(epoch), depth, variance, changes)


def motion_at_site(epochs: list[Epoch]) -> np.ndarray:
    """Each star's shift in each spectrum, as seen from the observatory."""
    return np.array([epoch.match.shifts - _earth(epoch) for epoch in epochs]).T


def _earth(epoch: Epoch) -> float:
    return epoch.exposure.telluric_shift


def _of_a_steady_star(pattern: Pattern, rows: np.ndarray, earth: np.ndarray) -> bool:
    """Whether the lines keep still at the barycentre rather than at the observatory.

    Only spectra with the Earth far from its usual velocity can tell, however few.
    """
    moved = earth - np.median(earth)
    at_site, gains = pattern.shapes[0], []
    for (depth, variance), shift in zip(rows, moved, strict=True):
        if abs(shift) > pattern.width / 3:
            at_barycentre = pattern.at(pattern.grid + shift)[0]
            misfits = [(depth - lines) ** 2 for lines in (at_site, at_barycentre)]
            gains.append(np.sum((misfits[0] - misfits[1]) / variance))
    return bool(gains) and bool(np.median(gains) > 0)


def _share_left(residual: np.ndarray, variance: np.ndarray, depth: np.ndarray) -> float:
    """The part of the lines' depth that shows as excess scatter; at least 2%."""
    excess = np.minimum(residual**2 - variance, 25 * variance + depth**2 / 10)
    weight = depth**2 / (variance + depth**2 / 100) ** 2
    return float(np.sqrt(max(weight @ excess / max(weight @ depth**2, 1e-30), 4e-4)))
