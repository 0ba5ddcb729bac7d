"""Velocities of both stars of a double-lined binary, by TODCOR."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np

from ._atmosphere import MOST_TURNS, Atmosphere
from ._broadening import (
    Resolution,
    best_sigmas,
    describe_broadening,
    own_resolutions,
    refine_sigmas,
    single_star_sigma,
    widened,
)
from ._campaign import Campaign, Epoch
from ._correlation import Correlation
from ._matching import DETECTION, Match, Matcher, check_peak
from ._result import MeasuredVelocities, conclude, velocity_rows
from ._series import name_some
from ._swaps import choose_by_orbit
from ._tellurics import mask_weak_lines
from ._template import Template, read_template
from ._wavelengths import MAX_VELOCITY, positive_speed

__doctest_requires__ = {"todcor": ["specutils"]}

# A rise in chi² beyond which the spectrum alone tells which star is which.
_DECISIVE = 25.0
# Stars are near twins if swapping them changes this share of the lines' power.
_TWIN_SHARE = 0.02
# The fitters take the two errors as independent, so they must be nearly so.
_MOST_CORRELATED = 0.7
# With this many spectra, the broadening adds little to the error of any one.
_ENOUGH_FOR_WIDTHS = 20


def todcor(
    spectra: Any,
    primary: Any,
    secondary: Any,
    *,
    flux_ratio: float | None = None,
    template_velocities: u.Quantity | None = None,
    template_medium: str | None = None,
    ranges: Any = None,
    masks: Any = None,
    mask_tellurics: bool = True,
    max_velocity: u.Quantity = MAX_VELOCITY,
    progress: bool | None = None,
) -> MeasuredVelocities:
    """Measure both stars by two-dimensional correlation (Zucker & Mazeh 1994).

    An epoch is flagged as blended if the stars are less than a line's width apart.
    It is left out of the orbit only if the two velocities cannot be told apart. If
    the stars are so alike that a spectrum does not say which is which, an orbit is
    fitted to decide, and the epochs that it swaps are named in a warning.

    Parameters
    ----------
    spectra : `SpectrumSeries`, or anything that `read_spectra` takes
        The spectra of one binary.
    primary, secondary : `~specutils.Spectrum` or path
        The templates, which are normalised and broadened as needed. If they are
        the same, the primary is the brighter star.
    flux_ratio : float, optional
        The secondary's light over the primary's. The default is to fit one ratio
        to all the spectra.
    template_velocities : `~astropy.units.Quantity`, optional
        The velocities of the lines of the two templates, if they are not at rest.
    template_medium, ranges, masks, mask_tellurics, max_velocity, progress
        As in `cross_correlate`.

    Returns
    -------
    MeasuredVelocities

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from specutils import Spectrum
    >>> from astropy_binorbits.spectra import todcor
    >>> wavelength = np.arange(5000, 5020, 0.05)
    >>> def star(velocity):
    ...     centre = 5010 * (1 + velocity / 299792.458)
    ...     return (1 - 0.5 * np.exp(-(((wavelength - centre) / 0.3) ** 2))) * u.one
    >>> template = Spectrum(star(0), wavelength * u.AA, meta={"AIRORVAC": "air"})
    >>> header = {"MJD-AVG": 60000, "TREFPOS": "BARYCENTER"}
    >>> header |= {"SPECSYS": "BARYCENT", "AIRORVAC": "air"}
    >>> pair = Spectrum(star(20) + 0.4 * star(-35), wavelength * u.AA, meta=header)
    >>> result = todcor(pair, template, template)
    >>> print(result.observations.velocities["rv"].round(1))
    [ 20. -35.] km / s
    >>> round(result.flux_ratio, 2)
    0.4
    """
    reach = positive_speed("max_velocity", max_velocity)
    if flux_ratio is not None and not 1e-3 < float(flux_ratio) < 1e3:
        raise ValueError(f"flux_ratio is {flux_ratio}; give one from 0.001 to 1000.")
    if template_velocities is not None and np.shape(template_velocities) != (2,):
        raise ValueError("template_velocities needs two values, the primary's first.")
    campaign = Campaign(spectra, ranges, masks, mask_tellurics, progress)
    doubts: list[str] = []
    templates = [
        read_template(
            source,
            template_medium,
            None if template_velocities is None else template_velocities[star],
            campaign.series.medium,
            [epoch.pixels for epoch in campaign.epochs],
            doubts,
        )
        for star, source in enumerate((primary, secondary))
    ]
    campaign.doubts += dict.fromkeys(doubts)

    pair = _Pair(templates, reach, None if flux_ratio is None else float(flux_ratio))
    pair.match_widths(campaign)
    campaign.each("Fitting the templates", pair.measure)
    air = Atmosphere(campaign)
    for _ in range(MOST_TURNS):
        if not air.learn(campaign.epochs):
            break
        campaign.each("Removing tellurics", pair.measure)
    air.report()
    pair.refine_widths(campaign)
    if flux_ratio is None:
        pair.fit_ratio(campaign)
    pair.search_blurred(campaign)
    campaign.each("Correlating", pair.measure)
    if mask_weak_lines(campaign, campaign.epochs):
        campaign.each("Refining", pair.measure)
    if any(map(pair.twins, campaign.epochs)):
        _settle_twins(campaign, pair, refit=flux_ratio is None)
    _report(campaign, pair)
    return conclude(
        campaign,
        tuple(item.to_spectrum(campaign.series.medium) for item in pair.templates),
        pair.ratio,
        pair.ratio_error if flux_ratio is None else None,
    )


@dataclass
class _Rival:
    """The best match with the stars the other way round, and how much worse it is."""

    match: Match
    cost: float


class _Pair:
    """Two templates and their flux ratio, which is None until it has been fitted."""

    def __init__(
        self, templates: list[Template], reach: float, ratio: float | None
    ) -> None:
        self.templates = self._sharp = templates
        self.reach = reach
        self.ratio = ratio
        self.ratio_error = 0.0
        self.rivals: dict[Epoch, _Rival] = {}
        self._sigmas = np.zeros(2)
        # The covariance of the ratio and the broadenings that is due to the latter.
        self._from_widths = np.zeros((3, 3))
        self._alike = np.array_equal(templates[0].lines, templates[1].lines)
        self._matchers: dict[Epoch, Matcher] = {}
        self._resolutions: dict[Epoch, Resolution] = {}  # if the spectra differ

    @property
    def width(self) -> float:
        return float(np.mean([item.width for item in self.templates]))

    @property
    def mixed(self) -> bool:
        """Whether the spectra differ in resolution."""
        return bool(self._resolutions)

    def match_widths(self, campaign: Campaign) -> None:
        """Broaden the templates roughly, to a few good spectra."""
        sharp = self._sharp
        # Blends have the deepest lines, so the spectra are not taken by contrast alone.
        good = campaign.best(max(3 * len(campaign.epochs) // 4, 10))
        tried = [
            good[i] for i in np.unique(np.linspace(0, len(good) - 1, 10, dtype=int))
        ]
        # Or two sharp templates would share one broad line between them.
        rough = min(single_star_sigma(sharp[0], [e], self.reach) for e in tried[::2])
        self.templates = [template.broadened(rough) for template in sharp]
        found = []
        for epoch in tried:
            with suppress(ValueError):
                self.measure(epoch)
                found += [] if epoch.excluded else [epoch]
        found.sort(key=lambda epoch: -np.ptp(epoch.match.shifts))
        guesses = [
            (self._matchers[epoch], epoch.match.shifts, epoch.match.ratio)
            for epoch in [e for e in found[:3] if not e.blended] or found[:3]
        ]
        self._broaden(best_sigmas(sharp, guesses))

    def refine_widths(self, campaign: Campaign) -> None:
        """Fit the broadening where the stars are furthest apart, of all the spectra."""
        free = self.ratio is None
        found = [epoch for epoch in campaign.epochs if not epoch.excluded]
        found.sort(key=lambda epoch: -np.ptp(epoch.match.shifts))
        clear = [epoch for epoch in found if not epoch.blended] or found
        if clear:
            fits = [(self._matchers[e], e.match) for e in clear[:_ENOUGH_FOR_WIDTHS]]
            sigmas, self._from_widths = refine_sigmas(
                self._sharp, self._sigmas, fits, free
            )
            self._broaden(sigmas)
        campaign.notes += describe_broadening(self._sigmas.tolist())
        fits = [(self._matchers[epoch], epoch.match) for epoch in campaign.epochs]
        if own := own_resolutions(self._sharp, self._sigmas, fits, free):
            self._resolutions = dict(zip(campaign.epochs, own, strict=True))
            campaign.notes.append(
                "The spectra differ in resolution, so each has its own broadening."
            )
        if free:
            for epoch in clear:
                self._matchers[epoch] = self._matchers[epoch].using(
                    self._seen_in(epoch)
                )
                epoch.match = self._fit(epoch, epoch.match.shifts, epoch.match.ratio)

    def search_blurred(self, campaign: Campaign) -> None:
        """Search the spectra of low resolution anew, at several widths.

        There the two templates can share the primary's lines, and seem wide enough.
        """
        extras = {epoch: own.extra for epoch, own in self._resolutions.items()}
        blurred = [epoch for epoch in extras if extras[epoch] > (self.width / 4) ** 2]
        if not blurred:
            return
        for epoch in blurred:
            trials = []
            for extra in extras[epoch] * 1.6 ** np.arange(5):
                wide = widened(self._sharp, self._sigmas**2 + extra)
                matcher = self._matchers[epoch].using(wide)
                correlation = Correlation(epoch.pixels, wide, self.reach)
                for shifts, ratio in correlation.summits(self.ratio, wide[0].width):
                    match = matcher.fit(self._parted(shifts, ratio), ratio)
                    trials.append((match, extra))
            epoch.match, extras[epoch] = min(trials, key=lambda trial: trial[0].chi2)
        fits = [
            (self._matchers[epoch], replace(epoch.match, ratio=self.ratio or 1.0))
            for epoch in extras
        ]
        start = np.array(list(extras.values()))
        if own := own_resolutions(self._sharp, self._sigmas, fits, False, start):
            self._resolutions = dict(zip(extras, own, strict=True))

    def measure(self, epoch: Epoch) -> None:
        templates = self._seen_in(epoch)
        correlation = Correlation(epoch.pixels, templates, self.reach)
        epoch.curve = (correlation.lags, correlation.curve())
        starts = [
            (self._parted(shifts, ratio), ratio)
            for shifts, ratio in correlation.summits(self.ratio, 1.5 * self.width)
        ]
        self._matchers[epoch] = Matcher(epoch.pixels, templates, *starts[0])
        first, other = (self._fit(epoch, *start) for start in starts)
        if other.chi2 < first.chi2 - other.chi2_unit:
            start = (other.shifts, other.ratio)
            self._matchers[epoch] = Matcher(epoch.pixels, templates, *start)
            first = self._fit(epoch, *start)
        if self.ratio is None and self._alike and first.ratio > 1:
            first = self._fit(epoch, first.shifts[::-1], 1 / first.ratio)
        matches = [first]
        if self.ratio is not None or not self._alike:
            matches.append(self._fit(epoch, self._exchanged(first), first.ratio))
        matches.sort(key=lambda match: match.chi2)
        best = epoch.match = matches[0]
        # Where a faint star is lost in the noise, it may wander out of the search.
        check_peak(replace(best, shifts=best.shifts[[int(best.ratio > 1)]]), self.reach)
        rise = (matches[-1].chi2 - best.chi2) / best.chi2_unit
        self.rivals[epoch] = _Rival(matches[-1], rise)
        self.judge(epoch)

    def judge(self, epoch: Epoch, settled: bool = False) -> None:
        """Flag a blend, and say why a velocity cannot be trusted."""
        match = epoch.match
        epoch.blended = bool(np.ptp(match.shifts) < self.width)
        epoch.excluded = ""
        correlation = match.covariance[0, 1] / max(match.errors.prod(), 1e-30)
        confused = self.ratio is not None and not settled and self.ambiguous(epoch)
        if epoch.blended and (confused or abs(correlation) > _MOST_CORRELATED):
            epoch.excluded = "blended"
            return
        alone = self._matchers[epoch].fit_alone(match, int(match.ratio > 1))
        if (alone - match.chi2) / match.chi2_unit < (DETECTION - 1) ** 2:
            epoch.excluded = "blended" if epoch.blended else "one star not detected"

    def twins(self, epoch: Epoch) -> bool:
        """Whether noise, or a slight fault of the templates, could swap the stars."""
        limit = max(_DECISIVE, _TWIN_SHARE * epoch.match.significance**2)
        rival = self.rivals[epoch]
        crossed = np.diff(rival.match.shifts)[0] * np.diff(epoch.match.shifts)[0] < 0
        clear = not (epoch.blended or epoch.excluded)
        return clear and crossed and 0.5 < epoch.match.ratio < 2 and rival.cost < limit

    def ambiguous(self, epoch: Epoch) -> bool:
        """Whether the stars could be the other way round, and it would matter."""
        rival = self.rivals[epoch]
        apart = np.abs(rival.match.shifts - epoch.match.shifts) / epoch.match.errors
        return rival.cost < _DECISIVE and apart.max() > 2

    def fit_ratio(self, campaign: Campaign) -> None:
        """Average the spectra's own ratios, where both stars stand clear."""
        found = [epoch for epoch in campaign.epochs if not epoch.excluded]
        clear = [epoch for epoch in found if not epoch.blended] or found
        if not clear:
            raise ValueError(
                "No spectrum shows two stars clearly enough to fit their flux ratio. "
                "Give flux_ratio= (--flux-ratio), or measure the star as single-lined."
            )
        ratios = np.array([epoch.match.ratio for epoch in clear])
        errors = np.array([epoch.match.ratio_error for epoch in clear])
        # The secondary's share of the light is linear in the data; the ratio is not.
        shares, errors = ratios / (1 + ratios), errors / (1 + ratios) ** 2 + 1e-9
        middle = np.quantile(shares, 0.5, method="lower")
        spread = max(1, 1.4826 * np.median(np.abs(shares - middle) / errors))
        weights = (np.abs(shares - middle) < 5 * spread * errors) / errors**2
        share = np.average(shares, weights=weights)
        self.ratio = float(share / (1 - share))
        error = spread / np.sqrt(weights.sum()) / (1 - share) ** 2
        self.ratio_error = float(np.sqrt(error**2 + self._from_widths[0, 0]))

    def refit_ratio(self, campaign: Campaign) -> None:
        """Fit the ratio and the velocities again, with the stars as they now stand."""
        for epoch in campaign.epochs:
            if not epoch.excluded:
                shifts, ratio = epoch.match.shifts, epoch.match.ratio
                epoch.match = self._matchers[epoch].fit(shifts, ratio, free_ratio=True)
        self.fit_ratio(campaign)
        for epoch in campaign.epochs:
            epoch.match = self._fit(epoch, epoch.match.shifts, 1.0)

    def _seen_in(self, epoch: Epoch) -> list[Template]:
        own = self._resolutions.get(epoch)
        return self.templates if own is None else own.templates

    def _fit(self, epoch: Epoch, shifts: np.ndarray, ratio: float) -> Match:
        matcher = self._matchers[epoch]
        if self.ratio is None:
            return matcher.fit(shifts, ratio, free_ratio=True)
        shared = self._from_widths.copy()
        shared[0, 0] = self.ratio_error**2
        if epoch in self._resolutions:
            shared[1:, 1:] += self._resolutions[epoch].variance
        return matcher.fit(shifts, self.ratio, shared=shared)

    def _broaden(self, sigmas: np.ndarray) -> None:
        self._sigmas = sigmas
        self.templates = widened(self._sharp, sigmas**2)

    def _parted(self, shifts: np.ndarray, ratio: float) -> np.ndarray:
        """Like stars that start together would move together for ever."""
        if np.ptp(shifts) > self.width / 4:
            return shifts
        return shifts + np.array([ratio, -1]) / (1 + ratio) * self.width / 4

    def _exchanged(self, match: Match) -> np.ndarray:
        if np.ptp(match.shifts) > self.width:
            return match.shifts[::-1]
        # A blend keeps its centre of light.
        return 2 * np.average(match.shifts, weights=[1, match.ratio]) - match.shifts


def _settle_twins(campaign: Campaign, pair: _Pair, refit: bool) -> None:
    """Let an orbit say which star is which."""
    for epoch in campaign.epochs:
        pair.judge(epoch, settled=True)
    epochs = [epoch for epoch in campaign.epochs if not epoch.excluded]
    try:
        swapped = choose_by_orbit(
            velocity_rows(epochs),
            np.array([pair.rivals[epoch].cost for epoch in epochs]).clip(
                0.1, _DECISIVE
            ),
            campaign.doubts,
        )
    except ValueError as error:
        unsure = [e.exposure.name for e in campaign.epochs if pair.ambiguous(e)]
        if unsure:
            campaign.doubts.append(
                "The two stars are near twins, and may be swapped in "
                f"{name_some(unsure)}: {error}."
            )
        return
    for epoch, swap in zip(epochs, swapped, strict=True):
        if swap:
            epoch.match, epoch.swapped = pair.rivals[epoch].match, True
    if refit:
        pair.refit_ratio(campaign)


def _report(campaign: Campaign, pair: _Pair) -> None:
    ratio = f"a given flux ratio of {pair.ratio:g}"
    if pair.ratio_error:
        ratio = f"a fitted flux ratio of {pair.ratio:.4f} +/- {pair.ratio_error:.2g}"
    campaign.notes.insert(0, f"Velocities are from TODCOR, with {ratio}.")
    epochs = campaign.epochs
    gaps = [np.ptp(e.match.shifts) for e in epochs if not e.excluded]
    if pair.mixed and max(gaps, default=0) < 1.5 * pair.width:
        campaign.doubts.append(
            "The stars' lines overlap in every spectrum, and the resolution varies, so "
            "the velocities and the flux ratio may be far off. Add spectra with the "
            "stars apart, or keep to one instrument."
        )
    if names := [e.exposure.name for e in epochs if e.blended and not e.excluded]:
        campaign.notes.append(
            f"The stars are blended (within {pair.width:.0f} km/s) but measured in "
            f"{name_some(names)}."
        )
    for reason, what in (
        ("blended", "The stars are too blended to measure"),
        (
            "one star not detected",
            "The fainter star, which may hide in the other's lines, is not detected",
        ),
    ):
        if names := [e.exposure.name for e in epochs if e.excluded == reason]:
            campaign.doubts.append(
                f"{what} in {name_some(names)}; fits leave them out."
            )
