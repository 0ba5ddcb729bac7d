"""The top of a correlation peak, to a fraction of a pixel, and its errors.

Maximising the correlation is a least-squares fit of the shifted templates (Zucker
2003, MNRAS 342, 1291). It is done on the spectrum's own pixels, so that resampling
neither shifts the peak nor smooths the noise. The model is

    continuum * (1 + depth * (lines1 + ratio * lines2) / (1 + ratio)).
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import maximum_filter1d

from ._continuum import Smoother, robust_scatter
from ._loading import MIN_PIXELS, Pixels
from ._template import Template, continuum_scale

# Standard errors by which lines must stand out. Noise reaches 4 somewhere in a search.
DETECTION = 5.5
# A pair's parameters after two shifts and the depth: the ratio and two broadenings.
_SHARED = [3, 4, 5]


@dataclass(frozen=True)
class Match:
    """A fit of one spectrum; the arrays cover the pixels that took part."""

    shifts: np.ndarray
    covariance: np.ndarray  # of the shifts
    significance: float  # of the lines' depth
    position: np.ndarray
    flux: np.ndarray  # divided by the continuum
    model: np.ndarray
    weight: np.ndarray  # relative 1/sigma of the flux; zero for a spike
    chi2: float = 0.0  # on an arbitrary scale, shared by the fits of one Matcher
    chi2_unit: float = 1.0  # the rise in chi2 that one standard error causes
    ratio: float = 0.0
    ratio_error: float = 0.0
    depth: float = 1.0

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def scatter(self) -> float:
        return float(np.std((self.flux - self.model)[self.weight > 0]))


def score_covariance(jacobian: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The covariance of ``jacobian.T @ noise``, for noise like the residual.

    It is taken over all shifts of the residual, so it holds for noise that is
    correlated between pixels, as it is in every resampled spectrum. It is at least
    that of white noise, since a fit takes the slowest noise out of its residual.
    """
    size = next_fast_len(residual.size, real=True)
    terms = rfft(jacobian, size, axis=0) * np.abs(rfft(residual, size))[:, None]
    measured = 2 * (terms.conj().T @ terms).real / (size * residual.size)
    white = jacobian.T @ jacobian * np.mean(residual**2)
    return measured if measured[0, 0] > white[0, 0] else white


def photon_weights(residual: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Relative 1/sigma, for noise between constant and that of photons alone."""
    level = np.maximum(model, 0.05)
    centred = level - level.mean()
    variance = residual**2
    slope = centred @ variance / max(centred @ centred, 1e-30)
    share = np.clip(slope / max(variance.mean(), 1e-30), 0, 1 / level.mean())
    return 1 / np.sqrt(1 + share * centred)


def spikes(residual: np.ndarray, allowance: np.ndarray | float) -> np.ndarray:
    """Pixels far beyond both the noise and the misfit of ordinary lines."""
    size = np.abs(residual)
    limit = max(5 * robust_scatter(residual), 2 * float(np.quantile(size, 0.95)))
    return size > limit + allowance


class Matcher:
    """Fits of one spectrum, on pixels and weights that the first guess settles."""

    def __init__(
        self,
        pixels: Pixels,
        templates: list[Template],
        shifts: np.ndarray,
        ratio: float = 0.0,
        *,
        spacing: float | None = None,
    ) -> None:
        self.templates = templates
        self._width = min(item.width for item in templates)
        usable = np.ones(pixels.position.size, dtype=bool)
        for template in templates:
            for shift in shifts:
                usable &= template.covers(pixels.position - shift)
                usable &= pixels.position - shift > template.grid[0] + 2 * pixels.step
                usable &= pixels.position - shift < template.grid[-1] - 2 * pixels.step
        if usable.sum() < MIN_PIXELS:
            raise ValueError("it has too few pixels in common with the template")
        self._pixels = pixels = pixels[usable]
        if spacing is None:
            spacing = continuum_scale(max(item.width for item in templates))
        self._smoother = Smoother(pixels.position, spacing)

        base = np.ones_like(pixels.flux)
        if pixels.error is not None:
            base = np.median(pixels.error) / pixels.error
        if pixels.trust is not None:
            base = base * pixels.trust
        self._weight = base
        self._kept = np.ones(base.size, dtype=bool)
        values = np.array([*shifts, 1.0, ratio])
        depth = len(templates)
        reach = 2 * int(self._width / pixels.step) + 3
        for _ in range(2):
            state = self._evaluate(values, [depth])
            step = np.linalg.lstsq(state.jacobian, state.residual)[0]
            values[depth] += step[0]
            residual = (state.residual - state.jacobian @ step) / self._weight
            # Lines may be misfit by a part of their depth without being spikes.
            allowance = 0.3 * maximum_filter1d(np.abs(state.profile - 1), reach)
            self._kept = ~spikes(residual * base, allowance * base)
            self._weight = np.where(self._kept, base, 1e-4 * base)
        if pixels.error is None:
            self._weight[self._kept] *= photon_weights(
                (residual * base)[self._kept], state.profile[self._kept]
            )
        self._depth = values[depth]

    def using(self, templates: list[Template]) -> "Matcher":
        """A matcher for other templates, whose chi² can be compared with this one's."""
        other = copy(self)
        other.templates = templates
        other._width = min(item.width for item in templates)
        return other

    def fit_alone(self, match: Match, star: int) -> float:
        """The chi² of one star of a pair, without the other."""
        return self.using([self.templates[star]]).fit(match.shifts[[star]]).chi2

    def fit(
        self,
        shifts: np.ndarray,
        ratio: float = 0.0,
        *,
        free_ratio: bool = False,
        shared: np.ndarray | None = None,
    ) -> Match:
        """Climb to the nearest peak.

        ``shared`` is the covariance of what a pair's fit holds fixed: the flux ratio
        and the variance of each template's broadening. It enters that of the shifts.
        """
        count = len(self.templates)
        values = np.array([*shifts, self._depth, ratio])
        free = list(range(count + 1 + free_ratio))
        state = self._evaluate(values, free)
        for _ in range(30):
            gradient = state.jacobian.T @ state.residual
            step = np.linalg.lstsq(state.curvature, gradient)[0]
            # Done within a thirtieth of a standard error.
            if step @ gradient < 1e-3 * state.chi2 / state.residual.size:
                break
            step /= max(1, 2 * np.abs(step[:count]).max() / self._width)
            for _ in range(8):
                trial = values.copy()
                trial[free] += step
                if count == 2:
                    trial[-1] = np.clip(trial[-1], 1e-3, 1e3)
                candidate = self._evaluate(trial, free)
                if candidate.chi2 < state.chi2:
                    values, state = trial, candidate
                    break
                step /= 3
            else:
                break

        scores = score_covariance(state.jacobian, state.residual)
        scores *= self._pixels.flux.size / max(
            self._kept.sum() - self._smoother.size - len(free), 1
        )
        # The ridge gives a huge error, not zero, to what the data leave free.
        ridge = np.diag(1e-10 * np.diag(state.curvature) + 1e-30)
        unit = float(scores[0, 0] / (state.jacobian[:, 0] ** 2).sum().clip(1e-30))
        inverse = np.linalg.inv(state.curvature + ridge)
        covariance = inverse @ (scores + max(unit, 1e-20) * ridge) @ inverse
        if shared is not None:
            pull = inverse @ state.jacobian.T @ self._evaluate(values, _SHARED).jacobian
            covariance += pull @ shared @ pull.T
        # With the shifts held, or blended twins would seem to have no lines.
        depth_error = np.sqrt(max(scores[count, count], 1e-30)) / max(
            state.curvature[count, count], 1e-30
        )
        continuum = np.maximum(state.continuum, 1e-3)
        return Match(
            shifts=values[:count],
            covariance=covariance[:count, :count],
            # Lines a thousand times weaker than the template's are rounding errors.
            significance=values[count] / depth_error if values[count] > 1e-3 else 0.0,
            position=self._pixels.position,
            flux=self._pixels.flux / continuum,
            model=state.profile,
            weight=self._kept * self._weight * continuum,
            chi2=state.chi2,
            chi2_unit=max(unit, 1e-20),
            ratio=float(values[-1]),
            ratio_error=np.sqrt(covariance[-1, -1]) if free_ratio else 0.0,
            depth=float(values[count]),
        )

    def widening(
        self, match: Match, free_ratio: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a pair's match says of the variances of the templates' broadening.

        The normal matrix and its right-hand side, with the match's own parameters
        left free, and the change of the flux ratio with each variance.
        """
        values = np.array([*match.shifts, match.depth, match.ratio])
        state = self._evaluate(values, [0, 1, 2, *_SHARED])
        own, widths = state.jacobian[:, : 3 + free_ratio], state.jacobian[:, -2:]
        taken_up = np.linalg.lstsq(own, widths)[0]
        left = widths - own @ taken_up
        return (
            left.T @ left / match.chi2_unit,
            left.T @ state.residual / match.chi2_unit,
            -taken_up[-1] * free_ratio,
        )

    def _lines(self, shifts: list[float], derivative: int) -> np.ndarray:
        pairs = zip(self.templates, shifts, strict=True)
        position = self._pixels.position
        return np.array([t.at(position - shift, derivative) for t, shift in pairs])

    def _evaluate(self, values: np.ndarray, free: list[int]) -> "_State":
        """Residuals and derivatives, with the best continuum projected out."""
        *shifts, depth, ratio = values
        shares = np.array([1, ratio])[: len(shifts)] / (1 + ratio)
        moving = free[0] == 0
        lines = self._lines(shifts, 0)
        slopes = self._lines(shifts, 1) if moving else lines
        bends = self._lines(shifts, 2) if moving or free == _SHARED else lines
        blend = shares @ lines
        profile = np.maximum(1 + depth * blend, 0.01)
        derivatives = np.array(
            [
                *(-depth * shares[:, None] * slopes),
                blend,
                depth * (lines[-1] - lines[0]) / (1 + ratio) ** 2,
                # Broadening is diffusion, with the Gaussian's variance for time.
                *(depth * shares[:, None] * bends / 2),
            ]
        )[free].T
        weight = self._weight * profile
        level = self._pixels.flux / profile
        continuum = self._smoother(level, weight)
        relative = derivatives * (continuum / profile)[:, None]
        jacobian = (relative - self._smoother(relative, weight)) * weight[:, None]
        residual = (level - continuum) * weight

        curvature = jacobian.T @ jacobian
        if moving:
            # Noise in a template, or lines sharper than the star's, add slope that
            # the data do not share. The second derivative takes it away again.
            exact = curvature.copy()
            index = np.arange(len(shifts))
            exact[index, index] -= (
                depth * shares * (bends @ (residual * self._weight * continuum))
            )
            if np.linalg.eigvalsh(exact - 0.02 * curvature)[0] > 0:
                curvature = exact
        return _State(
            residual,
            jacobian,
            curvature,
            profile,
            continuum,
            float(residual @ residual),
        )


@dataclass(frozen=True)
class _State:
    residual: np.ndarray
    jacobian: np.ndarray
    curvature: np.ndarray
    profile: np.ndarray
    continuum: np.ndarray
    chi2: float


def check_peak(match: Match, reach: float) -> None:
    """Raise ValueError unless the fit has found lines within the search."""
    if not match.significance > DETECTION:
        raise ValueError(
            f"it shows no peak (the best has {max(match.significance, 0):.1f} sigma, "
            f"and {DETECTION} are needed)"
        )
    if np.abs(match.shifts).max() > reach:
        raise ValueError(
            f"it shows no peak within {reach:g} km/s; raise max_velocity "
            "(--max-velocity)"
        )
