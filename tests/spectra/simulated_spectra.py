"""Spectra with known velocities, made without the code that measures them."""

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import newton

from astropy_binorbits._errors import require
from astropy_binorbits.spectra import read_spectra
from astropy_binorbits.spectra._barycentric import offline

C = 299792.458
KM_S = u.km / u.s
CORRECTED = {"SPECSYS": "BARYCENT", "TREFPOS": "BARYCENTER", "TIMESYS": "TDB"}


class Star:
    """Gaussian lines at random places; ``depth_seed`` changes only their depths."""

    def __init__(self, sigma=8.0, lines=60, span=(5000, 5060), seed=0, depth_seed=0):
        self.sigma, self.span = sigma, span
        self.centres = np.random.default_rng(seed).uniform(
            span[0] - 10, span[1] + 10, lines
        )
        self.depths = np.random.default_rng(seed + 1).uniform(0.05, 0.6, lines)
        if depth_seed:
            self.depths *= np.random.default_rng(depth_seed).uniform(0.5, 1.5, lines)

    def flux(self, wavelength, velocity=0.0):
        """The light is averaged over each pixel, as a detector does."""
        centres = self.centres * (1 + velocity / C)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        inside = wavelength[:, None] + np.outer(np.gradient(wavelength) / 2, nodes)
        depth = np.zeros(inside.shape)
        for centre, strength in zip(centres, self.depths, strict=True):
            sigma = centre * self.sigma / C
            near = np.abs(wavelength - centre) < 10 * sigma
            depth[near] += strength * np.exp(
                -0.5 * ((inside[near] - centre) / sigma) ** 2
            )
        return np.exp(-depth) @ weights / 2

    def grid(self, step=0.05):
        return np.arange(*self.span, step)

    def template(self, step=0.02):
        wavelength = np.arange(self.span[0] - 12, self.span[1] + 12, step)
        return _spectrum(wavelength, self.flux(wavelength) * u.one, {"AIRORVAC": "air"})


class BalmerStar(Star):
    """H-alpha alone, as in an A star: a core 54 km/s wide between broad wings."""

    def __init__(self):
        self.span = (6510, 6620)

    def flux(self, wavelength, velocity=0.0):
        x = C * (wavelength / (6562.8 * (1 + velocity / C)) - 1)
        return (1 - 0.42 / (1 + (x / 330) ** 2)) * (1 - 0.48 * np.exp(-(x**2) / 1058))


def _spectrum(wavelength, flux, header):
    spectrum_class = require("specutils", "spectra").Spectrum
    return spectrum_class(flux, wavelength * u.AA, meta={"header": header})


def observe(wavelength, flux, snr, rng, mjd=60000.0, **cards):
    """Add photon noise, a curved continuum and a header that needs no correction."""
    x = np.linspace(-1, 1, wavelength.size)
    continuum = 1 + rng.uniform(-0.2, 0.2) * x + rng.uniform(-0.1, 0.1) * x**2
    counts = flux * continuum
    counts = counts + np.sqrt(counts) * rng.normal(size=x.size) / snr
    header = {"MJD-AVG": mjd, "AIRORVAC": "air", **CORRECTED, **cards}
    return _spectrum(wavelength, 1000 * counts * u.ct, header)


def single_lined(star, velocities, snr, rng):
    grid = star.grid()
    return [
        observe(grid, star.flux(grid, velocity), snr, rng, 60000.0 + day)
        for day, velocity in enumerate(velocities)
    ]


def double_lined(stars, velocities, ratio, snr, rng, days=None):
    grid = stars[0].grid()
    days = range(len(velocities)) if days is None else days
    return [
        observe(
            grid,
            (stars[0].flux(grid, rv1) + ratio * stars[1].flux(grid, rv2)) / (1 + ratio),
            snr,
            rng,
            60000.0 + day,
        )
        for day, (rv1, rv2) in zip(days, velocities, strict=True)
    ]


def through_air(
    stars, velocities, days, depth, rng, *, snr=200, latitude=20, mixed=False
):
    """Uncorrected spectra, with 50 lines of up to a depth at rest at the site.

    The air's lines change in strength from night to night. Stars after the first
    have 0.3 of its light. The latitude is ecliptic. ``mixed`` gives each spectrum
    its own resolution, and moves the air's lines by an error of 1 km/s.
    """
    air = Star(sigma=6, lines=50, span=stars[0].span, seed=rng.integers(1000))
    air.depths = depth * rng.uniform(size=50) ** 2.5
    where = SkyCoord(90 * u.deg, latitude * u.deg, frame="barycentricmeanecliptic").icrs
    pole, days = EarthLocation(lon=0, lat=90), 60000 + np.asarray(days)
    with offline():
        times = Time(days, format="mjd")
        earth = where.radial_velocity_correction(obstime=times, location=pole)
    grid, light = stars[0].grid(), [1, 0.3][: len(stars)]
    header = {"SPECSYS": "TOPOCENT", "TREFPOS": "TOPOCENTER", "TIMESYS": "UTC"}
    spectra = []
    for day, own, ours in zip(days, velocities, earth.to_value(KM_S), strict=True):
        seen = (np.atleast_1d(own) - ours) / (1 + ours / C)
        each = [star.flux(grid, v) for star, v in zip(stars, seen, strict=True)]
        flux = np.average(each, axis=0, weights=light)
        flux *= air.flux(grid, mixed * rng.normal()) ** rng.uniform(0.4, 1.6)
        if mixed:
            flux = gaussian_filter1d(flux, rng.uniform(0.3, 3.5))
        spectra.append(observe(grid, flux, snr, rng, day, **header))
    return read_spectra(spectra, coordinates=where, location=pole)


def keplerian(days, period, periastron, e, omega):
    """The velocity curve of unit amplitude; omega is in radians."""
    mean = 2 * np.pi * (((days - periastron) / period) % 1)
    anomaly = newton(
        lambda x: x - e * np.sin(x) - mean,
        np.full_like(mean, np.pi),
        lambda x: 1 - e * np.cos(x),
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    return np.cos(true + omega) + e * np.cos(omega)
