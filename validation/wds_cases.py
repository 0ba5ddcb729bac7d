"""Fit raw WDS files with default settings, and compare with the catalogue's orbits.

Usage: python validation/wds_cases.py FOLDER [--gibbs] [--seed N] [--rows N ...]

FOLDER holds the files and cases.csv, which lists pairs with the period and semi-major
axis of the Sixth Orbit Catalog. A pair is *close* if both are within 10% of our
medians, and *recovered* if each is within 10% or inside our 99% interval.
"""

import argparse
import csv
import time
import warnings
from pathlib import Path

import numpy as np

import astropy_binorbits as binorbits

LISTED = {"period": "period_yr", "semi_major_axis": "semi_major_axis_arcsec"}


def check(case, folder, fitter):
    """Print a case's line; return whether it is close and recovered, and its time."""
    start = time.perf_counter()
    star = binorbits.Observations.read(folder / case["file"], pair=case["pair"])
    fitter(binorbits.VisualOrbit(), star)
    seconds = time.perf_counter() - start
    line, close, recovered = f"{case['pair']:<13}", True, True
    for element, column in LISTED.items():
        samples, listed = fitter.posterior.samples[element].value, float(case[column])
        low, median, high = np.percentile(samples, [0.5, 50, 99.5])
        near = abs(listed / median - 1) <= 0.1
        close &= near
        recovered &= near or low <= listed <= high
        line += f" {listed:7.4g} {median:7.4g} {f'({low:.4g} to {high:.4g})':<21}"
    verdict = "close" if close else "recovered" if recovered else "MISSED"
    info = fitter.fit_info
    remarks = [f"not {key}" for key in ("converged", "determined") if not info[key]]
    remarks += ["POOR"] * info["poor_fit"]
    print(f"{line} {info['n_modes']:5} {seconds:5.1f}", verdict, *remarks, flush=True)
    return close, recovered, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--gibbs", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rows", type=int, nargs="+", help="of cases.csv, from 0")
    args = parser.parse_args()
    with (args.folder / "cases.csv").open() as file:
        cases = list(csv.DictReader(file))
    cases = [cases[row] for row in args.rows or range(len(cases))]
    warnings.simplefilter("ignore", binorbits.OrbitWarning)
    sampler = binorbits.GibbsFitter if args.gibbs else binorbits.DEMCFitter
    columns = "{:>8} {:>7} {:<21}".format
    print(
        f"{'pair':<13}{columns('P (yr)', 'median', '(99%)')}"
        f"{columns('a (as)', 'median', '(99%)')} modes     s"
    )
    close, recovered, seconds = np.transpose(
        [check(case, args.folder, sampler(args.seed, progress=False)) for case in cases]
    )
    print(
        f"Of {len(cases)} pairs, {recovered.sum():.0f} are recovered and "
        f"{close.sum():.0f} close. The median time is {np.median(seconds):.1f} s and "
        f"the longest {seconds.max():.1f} s."
    )


if __name__ == "__main__":
    main()
