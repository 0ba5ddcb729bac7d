"""Does a measure on the best-ranked date narrow the mass sum more than a random one?

Usage: python validation/planning.py [--systems N] [--seed N]

Each simulated binary is fitted, and its candidate dates are ranked. One measure is
then drawn from the true orbit on the best date, another on a random date, and the
binary is fitted anew with each. The exit status is 1 unless the best date wins, by
Wilcoxon's signed-rank test at p < 0.01.
"""

import argparse
import warnings

import astropy.units as u
import numpy as np
from scipy.stats import iqr, wilcoxon

from astropy_binorbits import GibbsFitter, Observations, OrbitWarning, VisualOrbit
from astropy_binorbits.ephemerides import rank_dates

NOW = 2026 * u.yr
CANDIDATES = NOW + np.arange(0.25, 15, 0.25) * u.yr
N_OLD = 20
OLD_ERROR, NEW_ERROR = 5 * u.mas, 2 * u.mas


def random_orbit(rng):
    period = rng.uniform(15, 50) * u.yr
    return VisualOrbit(
        period=period,
        t_periastron=NOW - rng.uniform() * period,
        eccentricity=rng.uniform(0, 0.8),
        semi_major_axis=rng.uniform(0.15, 0.4) * u.arcsec,
        omega=rng.uniform(0, 360) * u.deg,
        node=rng.uniform(0, 180) * u.deg,
        inclination=np.arccos(rng.uniform(-1, 1)) * u.rad,
    )


def measure(orbit, time, error, rng):
    north, east = (x + error * rng.normal(size=len(time)) for x in orbit.offsets(time))
    positions = {"time": time, "north": north, "east": east, "error": error}
    # An exact parallax, since no position improves it.
    return Observations(positions, parallax=25 * u.mas)


def fit(observations, rng):
    fitter = GibbsFitter(rng=rng, target_ess=4000, threads=1, progress=False)
    fitter(VisualOrbit(), observations)
    return fitter.posterior


def width(posterior):
    return iqr(np.log(posterior.samples["total_mass"].value))


def trial(rng):
    """Return the forecast and the real width ratio for both dates, and convergence."""
    orbit = random_orbit(rng)
    span = rng.uniform(0.5, 1) * orbit.period.quantity
    old = measure(orbit, NOW - rng.uniform(size=N_OLD) * span, OLD_ERROR, rng)
    before = fit(old, rng)
    ranking = rank_dates(before, CANDIDATES, NEW_ERROR)
    ratios, converged = [], before.converged
    for row in ranking[0], ranking[rng.integers(len(ranking))]:
        new = measure(orbit, [row["time"].jyear] * u.yr, NEW_ERROR, rng)
        after = fit(old + new, rng)
        ratios += [row["width_ratio"], width(after) / width(before)]
        converged &= after.converged
    return *ratios, converged


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--systems", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    # Every system counts, converged or not; the last column says which.
    warnings.simplefilter("ignore", OrbitWarning)
    print("Width after over width before")
    print("best date: forecast   refit  random date: forecast   refit  converged")
    rows = []
    for rng in np.random.default_rng(args.seed).spawn(args.systems):
        rows.append(trial(rng))
        print("{:19.2f}{:8.2f}{:23.2f}{:8.2f}  {}".format(*rows[-1]), flush=True)
    table = np.array(rows, dtype=float)
    medians = np.median(table[:, :4], axis=0)
    print("median{:13.2f}{:8.2f}{:23.2f}{:8.2f}".format(*medians))
    gain = np.log(table[:, 3] / table[:, 1])
    p_value = wilcoxon(gain, alternative="greater").pvalue
    print(
        f"The best date wins for {np.sum(gain > 0)} of {len(gain)}; p = {p_value:.1g}"
    )
    return int(p_value >= 0.01)


if __name__ == "__main__":
    raise SystemExit(main())
