"""Widening templates to the lines of the spectra."""

import numpy as np
from scipy.optimize import minimize_scalar

from ._campaign import Campaign
from ._matching import Matcher
from ._template import Template

# km/s. The Gaussian that stands in for the fastest rotators.
_WIDEST = 250.0


def match_widths(
    campaign: Campaign,
    templates: list[Template],
    guesses: list[tuple[Matcher, np.ndarray, float]],
) -> list[Template]:
    """Broaden each template by the Gaussian that fits a few spectra best.

    A guess is a spectrum's matcher, shifts and flux ratio. A template whose lines
    are wide enough comes back unchanged.
    """
    widened = list(templates)
    sigmas = [0.0] * len(templates)

    def misfit(log_sigma: float, star: int) -> float:
        trial = widened.copy()
        trial[star] = templates[star].broadened(np.exp(log_sigma))
        total = 0.0
        for matcher, shifts, ratio in guesses:
            match = matcher.using(trial).fit(shifts, ratio, free_ratio=len(trial) == 2)
            total += match.position.size * np.log(max(match.chi2, 1e-30))
        return total

    # The primary's width is tried again once the secondary's is known.
    for star in [0] if len(templates) == 1 else [0, 1, 0]:
        width = templates[star].width
        sharp = misfit(-np.inf, star)
        if not guesses or misfit(np.log(width / 8), star) > sharp:
            widened[star], sigmas[star] = templates[star], 0.0
            continue
        best = minimize_scalar(
            misfit,
            bounds=np.log([width / 20, max(_WIDEST, width)]),
            args=(star,),
            options={"xatol": 0.03},
        )
        # Five standard errors: noise alone must not change a template that fits.
        sigmas[star] = float(np.exp(best.x)) if best.fun < sharp - 25 else 0.0
        widened[star] = templates[star].broadened(sigmas[star])

    names = ["The"] if len(templates) == 1 else ["The primary's", "The secondary's"]
    campaign.notes += [
        f"{name} template was broadened by a Gaussian with a sigma of {sigma:.1f} km/s."
        for name, sigma in zip(names, sigmas, strict=True)
        if sigma
    ]
    return widened
