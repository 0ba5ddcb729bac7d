"""Widening templates to the lines of the spectra."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from ._campaign import Epoch
from ._correlation import Correlation
from ._matching import Match, Matcher
from ._template import Template

# A spectrum's matcher, shifts and flux ratio.
Guess = tuple[Matcher, np.ndarray, float]
# km/s. The Gaussian that stands in for the fastest rotators.
_WIDEST = 250.0


class Resolution(NamedTuple):
    """A pair's templates as one spectrum shows them."""

    templates: list[Template]
    extra: float  # the variance by which both were broadened, beyond the common one
    variance: float  # of that


def single_star_sigma(template: Template, epochs: list[Epoch], reach: float) -> float:
    """The broadening that fits the strongest lines of a few spectra."""
    guesses = []
    for epoch in epochs:
        with suppress(ValueError):
            shifts = np.array([Correlation(epoch.pixels, [template], reach).peak()])
            guesses.append((Matcher(epoch.pixels, [template], shifts), shifts, 0.0))
    return float(best_sigmas([template], guesses)[0])


def best_sigmas(templates: list[Template], guesses: list[Guess]) -> np.ndarray:
    """The Gaussian, in km/s, by which to broaden each template; zero if wide enough."""
    sigmas = np.zeros(len(templates))

    def misfit(log_sigma: float, stars: list[int]) -> float:
        trial = sigmas.copy()
        trial[stars] = np.exp(log_sigma)
        wide = widened(templates, trial**2)
        total = 0.0
        for matcher, shifts, ratio in guesses:
            match = matcher.using(wide).fit(shifts, ratio, free_ratio=len(wide) == 2)
            total += match.position.size * np.log(max(match.chi2, 1e-30))
        return total

    least = np.log(min(template.width for template in templates) / 50)
    current = misfit(-np.inf, [])
    # The spectrograph widens both stars alike, and then each has its rotation.
    for stars in [[0]] if len(templates) == 1 else [[0, 1], [1], [0], [1]]:
        if not sigmas[stars].any() and misfit(least, stars) >= current:
            continue
        best = minimize_scalar(
            misfit,
            bounds=(least, np.log(_WIDEST)),
            args=(stars,),
            options={"xatol": 0.02},
        )
        # Three standard errors: noise alone must not change a template that fits.
        if best.fun < current - 9:
            sigmas[stars], current = np.exp(best.x), best.fun
    return sigmas


def refine_sigmas(
    templates: list[Template],
    sigmas: np.ndarray,
    fits: list[tuple[Matcher, Match]],
    free_ratio: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a pair's broadening to several spectra at once, from a fair first guess.

    In a blend, wider lines look like stars further apart, so even a broadening too
    slight to detect moves the velocities. Hence none is rounded to zero, and the
    covariance that it gives the flux ratio and the two variances is returned too.
    """
    variances = sigmas**2
    # What the spectra leave free is as uncertain as the lines are wide.
    prior = np.diag([(template.width / 2) ** -4 for template in templates])
    for _ in range(10):
        wide = widened(templates, variances)
        matchers = [matcher.using(wide) for matcher, _ in fits]
        fits = [
            (matcher, matcher.fit(match.shifts, match.ratio, free_ratio=free_ratio))
            for matcher, (_, match) in zip(matchers, fits, strict=True)
        ]
        normals, sums, drifts = zip(
            *(matcher.widening(match, free_ratio) for matcher, match in fits),
            strict=True,
        )
        normal = prior + sum(normals)
        wanted = variances + np.linalg.solve(normal, sum(sums))
        root = np.linalg.cholesky(normal).T
        before, variances = variances, nnls(root, root @ wanted)[0]
        if np.linalg.norm(root @ (variances - before)) < 0.3:
            break
    # A template that is too wide cannot be sharpened, so its excess counts as error.
    excess = wanted - variances
    covariance = np.linalg.inv(normal) + np.outer(excess, excess)
    weights = [(match.ratio_error + 1e-9) ** -2 for _, match in fits]
    response = np.vstack([np.average(drifts, axis=0, weights=weights), np.eye(2)])
    return variances**0.5, response @ covariance @ response.T


def own_resolutions(
    templates: list[Template],
    sigmas: np.ndarray,
    fits: list[tuple[Matcher, Match]],
    free_ratio: bool,
    start: np.ndarray | None = None,
) -> list[Resolution]:
    """Each spectrum's own broadening of a pair; none if they agree on the common one.

    A blend says little of its own, and leans on the spread of all of them.
    """
    extra = np.zeros(len(fits)) if start is None else start
    matches = [match for _, match in fits]
    found: list[Resolution] = []
    for _ in range(6):
        terms = []
        for index, (matcher, _) in enumerate(fits):
            match = matches[index]
            wide = matcher.using(widened(templates, sigmas**2 + extra[index]))
            matches[index] = wide.fit(match.shifts, match.ratio, free_ratio=free_ratio)
            terms.append([x.sum() for x in wide.widening(matches[index], free_ratio)])
        weight, pull, _ = np.transpose(terms)
        weight = weight.clip(1e-12)
        wanted = (extra + pull / weight).clip(-(sigmas.max() ** 2))
        excess = weight @ wanted**2 - len(fits)
        if not found and excess < 5 * np.sqrt(2 * len(fits)):
            return []
        spread = max(excess, 1) / weight.sum()
        # A spectrum far from the rest is of another instrument, and stands alone.
        spreads = np.maximum(spread, wanted**2 - 9 / weight)
        variance = 1 / (weight + 1 / spreads)
        before, extra = extra, wanted * weight * variance
        found = [
            Resolution(widened(templates, sigmas**2 + more), more, own)
            for more, own in zip(extra, variance, strict=True)
        ]
        if np.all((extra - before) ** 2 < variance):
            break
    return found


def widened(templates: list[Template], variances: np.ndarray) -> list[Template]:
    sigmas = np.sqrt(variances.clip(0))
    return [t.broadened(s) for t, s in zip(templates, sigmas, strict=True)]


def describe_broadening(sigmas: list[float]) -> list[str]:
    names = ["The"] if len(sigmas) == 1 else ["The primary's", "The secondary's"]
    return [
        f"{name} template was broadened by a Gaussian with a sigma of {sigma:.1f} km/s."
        for name, sigma in zip(names, sigmas, strict=True)
        if sigma >= 0.05
    ]
