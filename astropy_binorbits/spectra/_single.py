"""Velocities of a single-lined star, by cross-correlation."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from ._atmosphere import MOST_TURNS, Atmosphere
from ._broadening import describe_broadening, single_star_sigma
from ._campaign import Campaign, Epoch
from ._line import find_line, fit_profile
from ._loading import Pixels
from ._matching import Matcher, check_peak
from ._own_template import OwnTemplate, measure
from ._result import MeasuredVelocities, conclude
from ._tellurics import mask_weak_lines
from ._template import Template, continuum_scale, read_template
from ._wavelengths import MAX_VELOCITY, line_position, positive_speed

__doctest_requires__ = {"cross_correlate": ["specutils"]}

# The spectra on which each spacing of the continuum's knots is tried.
_ENOUGH_FOR_A_CONTINUUM = 8


def cross_correlate(
    spectra: Any,
    template: Any = None,
    *,
    line: str | u.Quantity | None = None,
    template_velocity: u.Quantity | None = None,
    template_medium: str | None = None,
    ranges: Any = None,
    masks: Any = None,
    mask_tellurics: bool = True,
    max_velocity: u.Quantity = MAX_VELOCITY,
    progress: bool | None = None,
) -> MeasuredVelocities:
    """Measure a single-lined star by cross-correlation with a template.

    The peak is found on a logarithmic wavelength grid, and its top by a fit on the
    spectrum's own pixels. A spectrum that fails is named in a warning, with the
    reason, and the others go on.

    Parameters
    ----------
    spectra : `SpectrumSeries`, or anything that `read_spectra` takes
        The spectra of one star.
    template : `~specutils.Spectrum` or path, optional
        It is normalised and broadened as needed. The default is the mean of the
        best of the spectra, each moved to rest.
    line : str or `~astropy.units.Quantity`, optional
        A line whose centre in the template sets the zero point: a name, such as
        "H-alpha", or a rest wavelength in the medium of the spectra. With neither
        a line nor a template, the zero point is arbitrary.
    template_velocity : `~astropy.units.Quantity`, optional
        The velocity of the template's lines, if they are not at rest.
    template_medium : {"air", "vacuum"}, optional
        The medium of the template's wavelengths, in place of its header's.
    ranges : `~specutils.SpectralRegion` or pairs of wavelengths, optional
        The parts of the spectra to use.
    masks : `~specutils.SpectralRegion` or pairs of wavelengths, optional
        Parts to leave out, at rest at the observatory, as telluric lines are.
    mask_tellurics : bool
        Also leave out the strong bands of oxygen and water, and divide out the lines
        that five or more spectra show at rest at the observatory.
    max_velocity : `~astropy.units.Quantity`
        How far to search on either side of the template.
    progress : bool, optional
        Show a progress bar. The default is to show one on a terminal.

    Returns
    -------
    MeasuredVelocities

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from specutils import Spectrum
    >>> from astropy_binorbits.spectra import cross_correlate
    >>> wavelength = np.arange(5000, 5020, 0.05)
    >>> def star(velocity):
    ...     centre = 5010 * (1 + velocity / 299792.458)
    ...     flux = 1 - 0.5 * np.exp(-(((wavelength - centre) / 0.3) ** 2))
    ...     header = {"MJD-AVG": 60000, "TREFPOS": "BARYCENTER"}
    ...     header |= {"SPECSYS": "BARYCENT", "AIRORVAC": "air"}
    ...     return Spectrum(flux * u.one, wavelength * u.AA, meta=header)
    >>> result = cross_correlate(star(12.3), star(0), template_velocity=0 * u.km / u.s)
    >>> print(result.table["rv1"].round(2))
    [12.3] km / s
    """
    reach = positive_speed("max_velocity", max_velocity)
    if template is None and (template_velocity is not None or template_medium):
        raise ValueError("A template's velocity or medium is given, but no template.")
    if line is not None and template_velocity is not None:
        raise ValueError(
            "Both a line and the template's velocity would set the zero point; "
            "give one of them."
        )
    campaign = Campaign(spectra, ranges, masks, mask_tellurics, progress)
    rest = None if line is None else line_position(line, campaign.series.medium)

    if template is None:
        used = _against_their_mean(campaign, reach)
    else:
        used = read_template(
            template,
            template_medium,
            0 * u.km / u.s if line is not None else template_velocity,
            campaign.series.medium,
            [epoch.pixels for epoch in campaign.epochs],
            campaign.doubts,
        )
        used = _against_template(campaign, used, reach)

    zero = 0.0
    if rest is not None:
        zero = _zero_from_line(campaign, used, rest, reach, line)
    elif template is None:
        zero = -float(np.mean([epoch.match.shifts for epoch in campaign.epochs]))
        campaign.doubts.append(
            "The zero point of the velocities is arbitrary (their mean is zero), and "
            "so is the systemic velocity. To fix it, give a template or name a line "
            "(line=, or --line)."
        )
    for epoch in campaign.epochs:
        epoch.match = replace(epoch.match, shifts=epoch.match.shifts + zero)
        if epoch.curve is not None:
            epoch.curve = (epoch.curve[0] + zero, epoch.curve[1])
    return conclude(campaign, (used.to_spectrum(campaign.series.medium, -zero),))


def _closer_knots(
    campaign: Campaign, matched: list[Epoch], template: Template
) -> float | None:
    """A closer spacing of the continuum's knots, if it gives smaller errors.

    Ripples of the flat field and the broad lines of a companion are slow noise. A
    supple continuum takes it up, at the price of some of the lines' own signal. The
    errors count both, so they can choose; under white noise nothing changes.
    """
    spacings = [continuum_scale(template.width)]
    # Knots any closer would follow the cores of the lines.
    while len(spacings) < 4 and spacings[-1] / np.sqrt(2) > 2 * template.width:
        spacings.append(spacings[-1] / np.sqrt(2))
    log_errors = np.zeros(len(spacings))
    tried = matched[:: -(-len(matched) // _ENOUGH_FOR_A_CONTINUUM)]
    for epoch in tried:
        shifts = epoch.match.shifts
        with suppress(ValueError):
            log_errors += [
                np.log(matcher.fit(shifts).errors[0]) / len(tried)
                for matcher in (
                    Matcher(epoch.pixels, [template], shifts, spacing=spacing)
                    for spacing in spacings
                )
            ]
    # The errors are themselves uncertain: a gain of less than 5% may be chance.
    if log_errors.min() > log_errors[0] - 0.05:
        return None
    best = spacings[int(np.argmin(log_errors))]
    campaign.notes.append(
        f"The misfit varies slowly with wavelength, so the continuum has a knot every "
        f"{best:.0f} km/s."
    )
    return best


def _against_template(campaign: Campaign, sharp: Template, reach: float) -> Template:
    campaign.notes.append("Velocities are from cross-correlation with a template.")
    air = Atmosphere(campaign)
    for turn in range(MOST_TURNS, -1, -1):
        # Telluric lines mislead the first estimate of the broadening.
        if turn >= MOST_TURNS - 1:
            sigma = single_star_sigma(sharp, campaign.best(3), reach)
            template = sharp.broadened(sigma)
        campaign.each("Correlating", partial(measure, template=template, reach=reach))
        if not turn or not air.learn(campaign.epochs):
            break
    campaign.notes += describe_broadening([sigma])
    air.report()
    masked = mask_weak_lines(campaign, campaign.epochs)
    spacing = _closer_knots(campaign, campaign.epochs, template)
    if air.found or masked or spacing:
        campaign.each("Refining", lambda e: measure(e, template, reach, spacing))
    return template


def _against_their_mean(campaign: Campaign, reach: float) -> Template:
    if len(campaign.epochs) < 2:
        raise ValueError(
            "A template cannot be built from one spectrum. Give a template, or fit "
            "one line (fit_line, or --fit-line)."
        )
    own = OwnTemplate(campaign, reach)
    campaign.notes.insert(
        0,
        f"Velocities are from cross-correlation with the mean of {len(own.matched)} "
        "spectra.",
    )
    mask_weak_lines(campaign, own.matched)
    spacing = _closer_knots(campaign, own.matched, own.template)
    campaign.each("Correlating", lambda epoch: own.measure(epoch, spacing))
    return own.template


def _zero_from_line(
    campaign: Campaign, template: Template, rest: float, reach: float, line: Any
) -> float:
    pixels = Pixels(template.grid, 1 + template.lines, None)[template.known]
    try:
        match = fit_profile(pixels, rest, *find_line(pixels, rest, reach))
        check_peak(match, reach)
    except ValueError as error:
        raise ValueError(
            f"The template cannot take its zero point from {line}: {error}."
        ) from error
    campaign.notes.append(
        f"The zero point is from the centre of {line} in the template, with a formal "
        f"error of {match.errors[0]:.2f} km/s."
    )
    return float(match.shifts[0])
