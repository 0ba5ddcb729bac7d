"""Make the WDS pairs worse in four ways, and see whether the wrong orbits say so.

Usage: python validation/wds_spoilt.py FOLDER [WAY ...]

FOLDER is that of wds_cases.py. An orbit is *wrong* if that script would call it missed,
or if it is of two pairs. The exit status is 1 if a wrong one is not flagged as poor,
undetermined or resting on visual measures.
"""

import argparse
import csv
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from wds_cases import LISTED

from astropy_binorbits import DEMCFitter, Observations, OrbitWarning, VisualOrbit

WAYS = ("bare", "late", "early", "joined")


def spoil(way, stars, index):
    """Return the spoilt observations, or None if this pair takes no part."""
    star = stars[index]
    table = star.positions[star.positions["excluded"] == ""]
    if way == "joined":
        return None if index % 2 else star + stars[(index + 5) % len(stars)]
    full = ~(table["theta"].mask | table["rho"].mask)
    if way == "bare":
        return Observations(table[full]["time", "theta", "rho"])
    year = table["time"].jyear
    kept = year > 1990.9 if way == "late" else year < 1975
    return star.replace(positions=table[kept]) if np.sum(kept & full) > 3 else None


def verdicts(way, star, case):
    """Fit one set of observations, and return the words that apply to the result."""
    fitter = DEMCFitter(rng=1, progress=False)
    fitter(VisualOrbit(), star)
    info, wrong, outside = fitter.fit_info, way == "joined", False
    for element, column in LISTED.items():
        samples, listed = fitter.posterior.samples[element].value, float(case[column])
        low, median, high = np.percentile(samples, [0.5, 50, 99.5])
        if not low <= listed <= high:
            outside = True
            wrong |= abs(listed / median - 1) > 0.1
    words = {
        "outside": outside,
        "wrong": wrong,
        "poor": info["poor_fit"],
        "undetermined": not info["determined"],
        "visual": any(one.startswith("Visual measures") for one in info["warnings"]),
    }
    words["UNFLAGGED"] = wrong and not (
        words["poor"] or words["undetermined"] or words["visual"]
    )
    return [word for word, applies in words.items() if applies]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("ways", nargs="*", help=f"any of {', '.join(WAYS)}")
    args = parser.parse_args()
    if unknown := set(args.ways) - set(WAYS):
        parser.error(f"there is no way {unknown.pop()}")
    with (args.folder / "cases.csv").open() as file:
        cases = list(csv.DictReader(file))
    warnings.simplefilter("ignore", OrbitWarning)
    stars = [Observations.read(args.folder / c["file"], pair=c["pair"]) for c in cases]
    unflagged = 0
    for way in args.ways or WAYS:
        counts = Counter()
        for index, case in enumerate(cases):
            if (star := spoil(way, stars, index)) is not None:
                words = verdicts(way, star, case)
                counts.update(["fits", *words])
                print(f"{way:<7}{case['pair']:<13}", *words, flush=True)
        print(f"{way}:", ", ".join(f"{n} {word}" for word, n in counts.items()), "\n")
        unflagged += counts["UNFLAGGED"]
    return 1 if unflagged else 0


if __name__ == "__main__":
    raise SystemExit(main())
