"""Measuring spectra against their own mean, with the telluric lines taken out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ._atmosphere import MOST_TURNS, Atmosphere, motion_at_site
from ._campaign import Campaign, Epoch
from ._correlation import Correlation
from ._matching import Matcher, check_peak
from ._separation import FEWEST_SPECTRA
from ._series import track
from ._stacking import Stack, first_template
from ._template import Template
from ._wavelengths import to_position

# More spectra than this add little: the mean has 3% of the variance of one.
_ENOUGH_FOR_A_TEMPLATE = 30
# To the blue of this, the air has no lines that matter.
_FIRST_TELLURICS = float(to_position(5400.0))
# km/s. Telluric lines are as wide as the spectrograph makes them.
_WIDEST_TELLURIC = 30.0


def measure(
    epoch: Epoch, template: Template, reach: float, spacing: float | None = None
) -> None:
    correlation = Correlation(epoch.pixels, [template], reach)
    epoch.curve = (correlation.lags, correlation.curve())
    shifts = np.array([correlation.peak()])
    epoch.match = Matcher(epoch.pixels, [template], shifts, spacing=spacing).fit(shifts)
    check_peak(epoch.match, reach)


def exposed(campaign: Campaign, position: float) -> bool:
    return campaign.mask_tellurics and position > _FIRST_TELLURICS


class OwnTemplate:
    """The mean of a campaign's best spectra. Building it clears them all of the air."""

    def __init__(self, campaign: Campaign, reach: float) -> None:
        self._campaign, self._reach = campaign, reach
        count = max(_ENOUGH_FOR_A_TEMPLATE, len(campaign.epochs) // 3)
        self._best = campaign.best(count)
        air = Atmosphere(campaign)
        first, self.matched = self._align()
        behind = None
        if self._partly_at_rest(first.width) and air.guess(self._best):
            behind = self._look_past(air)
        first = behind or first

        for turn in range(MOST_TURNS, -1, -1):
            self._stack = Stack(self.matched, first.grid)
            self.matched = self._matching("Building the template", self.measure)
            if not turn or not air.learn(self.matched):
                break
        self._stack = Stack(self.matched, first.grid)
        if air.found:
            others = [epoch for epoch in campaign.epochs if epoch not in self.matched]
            for epoch in track(others, "Removing tellurics", campaign.progress):
                air.clear(epoch, matched=False)
                with suppress(ValueError):
                    self.measure(epoch)
                    air.clear(epoch)
        air.report()
        self.cleared = air.found
        if behind and air.found and not air.confirmed(self.matched):
            campaign.doubts.append(
                "The strongest lines stay at rest at the observatory, and were divided "
                "out as telluric. If they are those of the star you want, set "
                "mask_tellurics=False (--keep-tellurics)."
            )
        if not air.found and self._could_hide_tellurics():
            campaign.doubts.append(
                "The star moves too little, as seen from the observatory, for telluric "
                "lines to be told from its own. Any that are in the range will spoil "
                "the velocities: mask them, or give a template."
            )

    @property
    def template(self) -> Template:
        return self._stack.template()

    def measure(self, epoch: Epoch, spacing: float | None = None) -> None:
        if epoch not in self.matched:
            return measure(epoch, self.template, self._reach, spacing)
        before = epoch.match.shifts
        measure(epoch, self._stack.template(without=epoch), self._reach, spacing)
        # The shift from the whole mean, of which this spectrum is a part.
        moved = (epoch.match.shifts - before) * (1 - self._stack.share(epoch))
        epoch.match = replace(epoch.match, shifts=before + moved)

    def _align(self) -> tuple[Template, list[Epoch]]:
        first = first_template(self._campaign, self._reach)
        matched = self._matching("Aligning", lambda e: measure(e, first, self._reach))
        return first, matched

    def _matching(self, label: str, work: Callable[[Epoch], None]) -> list[Epoch]:
        """Those that match. One too faint for now may yet match the final mean."""
        matched = []
        for epoch in track(self._best, label, self._campaign.progress):
            with suppress(ValueError):
                work(epoch)
                matched.append(epoch)
        if len(matched) < 2:
            raise ValueError(
                "A template cannot be built: no two spectra show the same lines within "
                f"{self._reach:g} km/s. Check the range, or give a template."
            )
        return matched

    def _partly_at_rest(self, width: float) -> bool:
        """Whether a third of the spectra may be aligned on telluric lines."""
        motion = np.full(len(self._best), np.nan)
        motion[: len(self.matched)] = np.sort(motion_at_site(self.matched)[0])
        third = max(len(self.matched) // 3, 1)
        lost = len(self.matched) < 0.8 * len(self._best)
        return lost or bool(np.any(motion[third:] - motion[:-third] < width / 4))

    def _could_hide_tellurics(self) -> bool:
        template = self.template
        if not exposed(self._campaign, template.grid[-1]):
            return False
        least = max(template.step, min(template.width, _WIDEST_TELLURIC) / 6)
        return bool(motion_at_site(self.matched).std() < least)

    def _look_past(self, air: Atmosphere) -> Template | None:
        """Align the cleared spectra; keep that if it fits better and the star moves."""
        before = {epoch: epoch.match for epoch in self.matched}
        with suppress(ValueError):
            first, matched = self._align()
            scatter = np.median([epoch.match.scatter for epoch in matched])
            if (
                len(matched) >= max(FEWEST_SPECTRA, len(self._best) / 2)
                and air.separable(matched)
                and scatter < np.median([match.scatter for match in before.values()])
            ):
                self.matched = matched
                return first
        air.forget()
        for epoch, match in before.items():
            epoch.match = match
        return None
