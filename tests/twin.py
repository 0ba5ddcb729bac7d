"""A slow, obvious Keplerian orbit that shares no code with the package.

It goes through the true anomaly and explicit rotations, where the package uses the
Thiele-Innes constants. All arguments broadcast, and are plain numbers in years,
degrees, arcsec, km/s and mas. The functions of time ignore elements that they do
not need, so one dict serves all: ``twin.position(year, **elements)``.
"""

import numpy as np

KM_PER_S_IN_AU_PER_YR = 149_597_870.7 / (365.25 * 86_400)


def eccentric_anomaly(mean_anomaly, eccentricity):
    """Solve Kepler's equation by bisection, in radians."""
    low, high = mean_anomaly - 1.0, mean_anomaly + 1.0
    for _ in range(60):
        middle = (low + high) / 2
        too_far = middle - eccentricity * np.sin(middle) > mean_anomaly
        low, high = np.where(too_far, low, middle), np.where(too_far, middle, high)
    return (low + high) / 2


def true_anomaly(year, *, period, t_periastron, eccentricity, **_):
    """The true anomaly, in radians."""
    mean_anomaly = 2 * np.pi * ((np.asarray(year) - t_periastron) / period % 1)
    half = eccentric_anomaly(mean_anomaly, eccentricity) / 2
    return 2 * np.arctan2(
        np.sqrt(1 + eccentricity) * np.sin(half),
        np.sqrt(1 - eccentricity) * np.cos(half),
    )


def offsets(year, **elements):
    """The secondary's offsets north and east of the primary, in arcsec."""
    e = elements["eccentricity"]
    nu = true_anomaly(year, **elements)
    radius = elements["semi_major_axis"] * (1 - e**2) / (1 + e * np.cos(nu))
    from_node = nu + np.radians(elements["omega"])
    along = radius * np.cos(from_node)
    across = radius * np.sin(from_node) * np.cos(np.radians(elements["inclination"]))
    node = np.radians(elements["node"])
    return (
        along * np.cos(node) - across * np.sin(node),
        along * np.sin(node) + across * np.cos(node),
    )


def position(year, **elements):
    """The position angle in degrees and the separation in arcsec."""
    north, east = offsets(year, **elements)
    return np.degrees(np.arctan2(east, north)) % 360, np.hypot(north, east)


def amplitudes(
    *, period, eccentricity, semi_major_axis, inclination, mass_ratio, parallax, **_
):
    """k1 and k2 in km/s, from each star's own orbit about the centre of mass."""
    au = 1000 * semi_major_axis / parallax
    per_au = (
        KM_PER_S_IN_AU_PER_YR
        * (2 * np.pi / period)
        * np.sin(np.radians(inclination))
        / np.sqrt(1 - eccentricity**2)
    )
    return per_au * au * mass_ratio / (1 + mass_ratio), per_au * au / (1 + mass_ratio)


def velocities(year, **elements):
    """rv1 and rv2 in km/s, for any model's elements; rv2 is NaN for an SB1."""
    if "k1" in elements:
        k1, k2 = elements["k1"], elements.get("k2", np.nan)
    else:
        k1, k2 = amplitudes(**elements)
    omega = np.radians(elements["omega"])
    nu = true_anomaly(year, **elements)
    curve = np.cos(nu + omega) + elements["eccentricity"] * np.cos(omega)
    return elements["gamma"] + k1 * curve, elements["gamma"] - k2 * curve
