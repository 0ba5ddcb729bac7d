"""A normalised spectrum at rest that can be evaluated at any shift."""

from functools import cached_property
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline
from scipy.ndimage import convolve1d, gaussian_filter1d, uniform_filter1d

from .._errors import require
from . import _headers
from ._continuum import CONTINUUM_SCALE, normalise
from ._loading import Pixels, list_sources, load
from ._wavelengths import MEDIA, check_choice, checked_velocity, to_angstroms, to_shift


class Template:
    """Flux minus one on an even grid of positions, and where it is known."""

    def __init__(self, grid: np.ndarray, lines: np.ndarray, known: np.ndarray) -> None:
        self.grid = grid
        self.step = float(grid[1] - grid[0])
        self.known = known
        self.lines = np.interp(grid, grid[known], lines[known])

    @classmethod
    def from_pixels(cls, pixels: Pixels, step: float) -> "Template":
        """Resample normalised pixels for spectra whose own pixels are step wide."""
        step = float(np.clip(pixels.step / 2, step / 4, step / 2))
        grid = np.arange(pixels.position[0], pixels.position[-1], step)
        if pixels.step < step / 2:
            flux = rebin(pixels.position, pixels.flux, grid)
        else:
            flux = CubicSpline(pixels.position, pixels.flux)(grid)
        return cls(grid, flux - 1, covered(pixels.position, grid))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.grid, self.lines)

    def at(self, position: np.ndarray, derivative: int) -> np.ndarray:
        """Level beyond the ends, where a cubic would soar and bar a fit's way."""
        inside = position.clip(self.grid[0], self.grid[-1])
        values = self._spline(inside, derivative)
        return values * (inside == position) if derivative else values

    @cached_property
    def width(self) -> float:
        """The full width at half maximum of the lines' cores, in km/s.

        It comes from the autocorrelation. Wings are taken off by filtering again
        at a few times the last width, which changes little if there are none.
        """
        scale = CONTINUUM_SCALE
        for _ in range(4):
            lines = high_pass(self.lines, self.known, self.step, scale)
            overlap = correlate(lines, lines)[lines.size - 1 :]
            below = max(int(np.argmax(overlap < overlap[0] / 2)), 1)
            lag = np.interp(
                overlap[0] / 2, overlap[[below, below - 1]], [below, below - 1]
            )
            width = float(np.sqrt(2) * lag * self.step)
            scale, before = continuum_scale(width), scale
            if scale > 0.9 * before:
                break
        return width

    def broadened(self, sigma: float) -> "Template":
        if sigma == 0:
            return self
        variance = (sigma / self.step) ** 2
        if variance < 0.4:
            # A Gaussian sampled this coarsely would have too small a variance.
            kernel = [variance / 2, 1 - variance, variance / 2]
            lines = convolve1d(self.lines, kernel, mode="nearest")
        else:
            lines = gaussian_filter1d(self.lines, sigma / self.step, mode="nearest")
        return Template(self.grid, lines, self.known)

    def covers(self, position: np.ndarray) -> np.ndarray:
        return np.interp(position, self.grid, self.known, left=0, right=0) == 1

    def to_spectrum(self, medium: str | None, shift: float = 0.0) -> Any:
        return require("specutils", "spectra").Spectrum(
            spectral_axis=to_angstroms(self.grid + shift) * u.AA,
            flux=(1 + self.lines) * u.one,
            mask=~self.known,
            meta={"header": {"AIRORVAC": medium} if medium else {}},
        )


def read_template(
    source: Any,
    medium: str | None,
    velocity: u.Quantity | None,
    spectra_medium: str | None,
    spectra: list[Pixels],
    notes: list[str],
) -> Template:
    """The user's template, normalised, in the medium and range of the spectra."""
    check_choice("template_medium", medium, MEDIA)
    shift = 0.0
    if velocity is not None:
        shift = to_shift(checked_velocity("A template's velocity", velocity))
    found = list_sources(source)
    if len(found) != 1:
        raise ValueError(f"A template is one spectrum, but {len(found)} were given.")
    name, item = found[0]
    label = f"The template {name}" if isinstance(item, Path) else "The template"
    remarks: list[str] = []
    try:
        pixels, header = load(item, remarks)
    except ValueError as error:
        raise ValueError(f"{label} cannot be used: {error}.") from error
    notes += [f"{remark} ({name})." for remark in remarks]
    if velocity is None and not {"DATE-OBS", "MJD-OBS", "EXPTIME"}.isdisjoint(header):
        notes.append(
            f"{label} is an observed spectrum, and is taken to be at rest as it "
            "stands. If it is not, give its lines' velocity (--template-velocity)."
        )

    medium = medium or _headers.medium(header)
    if (medium is None) != (spectra_medium is None):
        whose, option = ("spectra", "medium=, or --medium")
        if medium is None:
            whose, option = ("template", "template_medium=, or --template-medium")
        raise ValueError(
            f"Say whether the wavelengths of the {whose} are in air or in vacuum "
            f"({option}): the two differ by 83 km/s."
        )
    if medium is None:
        notes.append(
            "Nothing says whether wavelengths are in air or in vacuum. If the template "
            "and the spectra differ in that, every velocity is off by 83 km/s."
        )

    # A synthetic template may be far longer than the spectra.
    margin = 30 * CONTINUUM_SCALE
    first = min(item.position[0] for item in spectra)
    last = max(item.position[-1] for item in spectra)
    if np.count_nonzero((pixels.position > first) & (pixels.position < last)) < 2:
        raise ValueError(
            f"{label} covers {describe_range(*pixels.position[[0, -1]])}, and the "
            f"spectra {describe_range(first, last)}. Give one that overlaps them."
        )
    pixels = pixels[
        (pixels.position > first - margin) & (pixels.position < last + margin)
    ]
    pixels = pixels.converted(medium, spectra_medium).shifted(-shift)
    if np.ptp(pixels.flux) == 0:
        raise ValueError(f"{label} has no lines: its flux is constant.")
    # A continuum already at one is better than any that could be fitted.
    if any(
        abs(np.quantile(part, 0.9) - 1) > 0.03
        for part in np.array_split(pixels.flux, 2)
    ):
        try:
            pixels = normalise(pixels)
        except ValueError as error:
            raise ValueError(f"{label} cannot be used: {error}.") from error
    return Template.from_pixels(pixels, typical_step(spectra))


def continuum_scale(width: float) -> float:
    """The scale beyond which structure counts as continuum, for lines of a width.

    Wings say little about velocity, and much about the flat field and the companion.
    """
    return float(np.clip(4 * width, CONTINUUM_SCALE / 4, CONTINUUM_SCALE))


def typical_step(spectra: list[Pixels]) -> float:
    return float(np.median([pixels.step for pixels in spectra]))


def describe_range(first: float, last: float) -> str:
    return f"{to_angstroms(first):.1f} to {to_angstroms(last):.1f} Angstrom"


def correlate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The full correlation; scipy.signal has it too, but takes a second to import."""
    size = first.size + second.size - 1
    padded = next_fast_len(size, real=True)
    return irfft(rfft(first, padded) * rfft(second[::-1], padded), padded)[:size]


def rebin(position: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The mean of the values over each cell of an even grid.

    The FluxConservingResampler of specutils takes longer than a whole measurement.
    """
    step = grid[1] - grid[0]
    areas = np.diff(position) * (values[1:] + values[:-1]) / 2
    edges = np.append(grid - step / 2, grid[-1] + step / 2)
    edges = np.clip(edges, position[0], position[-1])
    integral = np.interp(edges, position, np.append(0, np.cumsum(areas)))
    return np.diff(integral) / np.maximum(np.diff(edges), 1e-9)


def covered(position: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Which grid points have a pixel close on either side."""
    spacing = np.diff(position)
    typical = uniform_filter1d(np.minimum(spacing, 5 * np.median(spacing)), 15)
    close = np.concatenate([[False], spacing < 2.5 * typical, [False]])
    return close[np.searchsorted(position, grid, side="right")]


def high_pass(
    values: np.ndarray, known: np.ndarray, step: float, scale: float = CONTINUUM_SCALE
) -> np.ndarray:
    """Take the running mean from values on an even grid; unknown ones become zero."""
    size = 2 * max(int(scale / step / 2), 10) + 1
    total, count = uniform_filter1d(
        np.array([values * known, known], dtype=float), size, mode="constant"
    )
    return np.where(known, values - total / np.maximum(count, 0.5 / size), 0)
