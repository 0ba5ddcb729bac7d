"""Velocities from spectra: alpha Draconis, and simulated binaries.

Usage: python validation/spectra.py [PART...]

The parts are alpha-dra, which needs BINORBITS_DATA, tellurics, todcor, blends,
only-blends and orbits. Together they take about twenty minutes.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from astropy.table import Table
from scipy.optimize import least_squares

from astropy_binorbits import Observations, OrbitLSQFitter, OrbitWarning, SB2Orbit
from astropy_binorbits.spectra import cross_correlate, fit_line, todcor

sys.path.append(str(Path(__file__).parents[1] / "tests" / "spectra"))
from simulated_spectra import (
    KM_S,
    BalmerStar,
    Star,
    double_lined,
    keplerian,
    through_air,
)

# 150 lines in 130 Angstrom, 19 km/s wide; the secondary's differ in depth and width.
STARS = [
    Star(lines=150, span=(5000, 5130)),
    Star(lines=150, span=(5000, 5130), sigma=6.5, depth_seed=5),
]
SEARCH = {"max_velocity": 200 * KM_S, "progress": False}


def binorbits(*words):
    """Run a command; return the seconds that it took, and those of CPU."""
    program = Path(sys.executable).with_name("binorbits")
    start, before = time.perf_counter(), os.times()
    subprocess.run([program, *words], check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def about_own_orbit(days, rv, groups):
    """Residuals of unweighted least squares, with one zero point for each group."""
    member = (groups[:, None] == np.unique(groups)).astype(float)

    def residual(values):
        design = np.column_stack([keplerian(days - days.mean(), *values), member])
        return rv - design @ np.linalg.lstsq(design, rv)[0]

    bounds = ([40, -60, 0, -7], [60, 120, 0.9, 7])
    starts = ([51.4, day, 0.4, 0.4] for day in range(0, 51, 10))
    fits = (least_squares(residual, x, bounds=bounds) for x in starts)
    return min((fit.fun for fit in fits), key=np.std)


def alpha_dra():
    source = Path(os.environ["BINORBITS_DATA"]) / "alpha_dra"
    star = ["--coordinates", "14h04m23.35s +64d22m33.1s"]
    peer = Table.read(source / "peer_velocities.csv")
    named = ["--line", "H-alpha"], ["--fit-line", "H-alpha"]
    for options in [], *named, ["--keep-tellurics"]:
        with tempfile.TemporaryDirectory() as name:
            folder, rv = Path(name), Path(name) / "rv.ecsv"
            seconds = binorbits("velocities", source, *star, *options, "--output", rv)
            binorbits("fit", rv, "--seed", "1", "--output", folder, "--no-figures")
            ours = Observations.read(rv).velocities
            summary = {row["name"]: row for row in Table.read(folder / "summary.ecsv")}
            residuals = Table.read(folder / "residuals.ecsv")["rv_residual"]
        print(f"binorbits velocities {' '.join(options)}: {len(ours)} velocities")
        print("  measuring: {:.1f} s ({:.1f} s of CPU)".format(*seconds))
        for name in "period", "eccentricity", "k1", "gamma":
            scale = 365.25 if name == "period" else 1
            low, middle, high = (
                scale * summary[name][q] for q in ("q25", "median", "q75")
            )
            print(f"  {name} {middle:.3f} +/- {(high - low) / 1.349:.3f}")
        print(f"  rms of residuals.ecsv {np.sqrt(np.mean(residuals**2)):.3f} km/s")
        values, labels = ours["rv"].unmasked.value, np.array(ours["instrument"])
        misses = []
        for who, days, rv in (
            ("ours", ours["time"].jd, values),
            ("peer", np.array(peer["jd"]), np.array(peer["rv_km_s"])),
            ("peer at our times", ours["time"].jd, np.array(peer["rv_km_s"])),
        ):
            one, many = (about_own_orbit(days, rv, g) for g in (labels == "", labels))
            misses.append(one)
            print(
                f"  {who}: rms {one.std():.3f} with one zero point,",
                f"{many.std():.3f} with offsets;",
                f"median miss {np.median(np.abs(one - np.median(one))):.3f}",
            )
        draws = np.random.default_rng(0).integers(len(ours), size=(5000, len(ours)))
        gain = misses[0][draws].std(axis=1) - misses[1][draws].std(axis=1)
        print(f"  bootstrap error of the difference in rms: {gain.std():.3f}")
        print(
            f"  ours - peer: rms {np.std(values - peer['rv_km_s']):.3f} about the mean"
        )


def tellurics(count=8):
    """Sets of 30 spectra; half of mixed resolution, half near the ecliptic pole."""
    print("case  lines  rms miss  its largest in a set  rms miss/error")
    balmer, broad = [BalmerStar()], [Star(sigma=25, lines=10)]
    cases = {
        "H-alpha, own template": (balmer, cross_correlate, []),
        "H-alpha, template": (balmer, cross_correlate, balmer),
        "H-alpha, fit_line": (balmer, partial(fit_line, line="H-alpha"), []),
        "ten lines, own template": (broad, cross_correlate, []),
        "pair, secondary": (STARS, todcor, STARS),
    }
    states = {"none": (0, True), "kept": (0.3, False), "removed": (0.3, True)}
    for (name, case), state in itertools.product(cases.items(), states):
        (stars, method, known), (depth, remove) = case, states[state]
        misses, pulls = [], []
        for number in range(count):
            rng = np.random.default_rng([5, number])
            days = np.sort(rng.uniform(0, 330, 30))
            curve = keplerian(days, rng.uniform(5, 50), 3, 0.4, 1)
            truth = np.outer(curve, [45, -54][: len(stars)])
            site = {"latitude": [20, 70][number % 2], "mixed": number % 4 > 1}
            series = through_air(stars, truth, days, depth, rng, **site)
            templates = [star.template() for star in known]
            result = method(series, *templates, mask_tellurics=remove, **SEARCH)
            rows = result.observations.velocities[len(stars) - 1 :: len(stars)]
            used = rows["excluded"] == ""
            which = [item.name not in result.skipped for item in series._exposures]
            miss = (rows["rv"].unmasked.value - truth[which, -1])[used]
            miss -= 0 if known or method is not cross_correlate else miss.mean()
            misses.append(np.mean(miss**2))
            pulls.append(np.mean((miss / rows["rv_err"].unmasked.value[used]) ** 2))
        figures = np.sqrt([np.mean(misses), np.max(misses), np.mean(pulls)])
        print(
            f"{name:24} {state:8}",
            "{:7.3f} {:7.3f} {:7.2f}".format(*figures),
            flush=True,
        )


def measure(truth, ratio, snr, rng):
    """The spectra, the result, and the offsets and errors where they are to be used."""
    spectra = double_lined(STARS, truth, ratio, snr, rng)
    result = todcor(spectra, *(star.template() for star in STARS), **SEARCH)
    table = result.table
    rv, error = (
        np.column_stack([table[f"rv{star}{end}"].value for star in (1, 2)])
        for end in ("", "_err")
    )
    used = table["excluded"] == ""
    return spectra, result, np.where(used[:, None], rv - truth, np.nan), error


def pairs(rng, gaps):
    first = rng.uniform(-30, 30, gaps.size)
    return np.column_stack([first, first + gaps * rng.choice([-1, 1], gaps.size)])


def todcor_grid(count=100):
    """Bias is towards the other star, the only direction that does not average out."""
    print("ratio  S/N  used  fitted ratio  error 1, 2  bias 1, 2  scatter/error 1, 2")
    rng = np.random.default_rng(1)
    for ratio in 0.1, 0.3, 1.0:
        for snr in 20, 60, 200:
            truth = pairs(rng, rng.uniform(10, 120, count))
            _, result, offset, error = measure(truth, ratio, snr, rng)
            inward = offset * np.sign(truth[:, ::-1] - truth)
            print(
                f"{ratio:5} {snr:4} {np.isfinite(offset[:, 0]).sum():4}",
                f"{result.flux_ratio:8.4f}",
                np.median(error, axis=0).round(3),
                np.nanmean(inward, axis=0).round(3),
                np.sqrt(np.nanmean((offset / error) ** 2, axis=0)).round(2),
            )


def blends(count=20):
    print("ratio  S/N  gap  used  1-D bias  bias 1, 2  error 1, 2  scatter/error 1, 2")
    rng = np.random.default_rng(2)
    gaps = np.repeat([3, 6, 10, 15, 20, 80], count)
    scaled = []
    for ratio, snr in (0.1, 20), (0.1, 200), (0.5, 60), (1.0, 20), (1.0, 200):
        truth = pairs(rng, gaps)
        spectra, _, offset, error = measure(truth, ratio, snr, rng)
        single = cross_correlate(spectra, STARS[0].template(), **SEARCH).table["rv1"]
        inward = np.sign(truth[:, ::-1] - truth)
        scaled.append(offset * inward / error)
        pulled = (single.value - truth[:, 0]) * inward[:, 0]
        for gap in np.unique(gaps):
            rows = (gaps == gap) & np.isfinite(offset[:, 0])
            line = f"{ratio:5} {snr:4} {gap:4} {rows.sum():4}"
            line += f" {pulled[gaps == gap].mean():8.2f}"
            if rows.any():
                bias = (offset * inward)[rows].mean(axis=0)
                pulls = np.sqrt(np.mean((offset / error)[rows] ** 2, axis=0))
                line += f" {bias.round(3)} {np.median(error[rows], 0).round(3)}"
                line += f" {pulls.round(2)}"
            print(line)
    print("All cases: gap  used  bias/error 1, 2  scatter/error 1, 2")
    for gap in np.unique(gaps):
        print(f"{gap:14}", pooled(np.array(scaled)[:, gaps == gap]))


def pooled(scaled):
    """The number, mean and rms of the misses over their errors, for each star."""
    scaled = np.reshape(scaled, (-1, 2))
    used = scaled[np.isfinite(scaled[:, 0])]
    if not used.size:
        return "    0"
    rms = np.sqrt(np.mean(used**2, axis=0))
    return f"{len(used):5} {used.mean(axis=0).round(2)} {rms.round(2)}"


def only_blends(count=12):
    """Sets of 8 spectra, in none of which the stars stand clear."""
    print("ratio  S/N  refused sets  used  bias/error 1, 2  scatter/error 1, 2")
    rng = np.random.default_rng(4)
    for ratio, snr in (0.1, 200), (0.5, 60):
        scaled = []
        for _ in range(count):
            truth = pairs(rng, rng.uniform(5, 15, 8))
            with suppress(ValueError):
                _, _, offset, error = measure(truth, ratio, snr, rng)
                scaled.append(offset * np.sign(truth[:, ::-1] - truth) / error)
        print(f"{ratio:5} {snr:4} {count - len(scaled):13}", pooled(scaled))


def orbits(count=4):
    """Random orbits, 24 spectra each; the twins are measured with one template."""
    print("ratio  S/N     q  largest miss  rms miss/error  swaps  wrong epochs")
    rng = np.random.default_rng(3)
    for ratio, snr, q in (
        (0.1, 20, 0.6),
        (0.1, 200, 0.6),
        (0.5, 60, 0.85),
        (0.98, 20, 0.99),
        (1, 200, 1),
    ):
        stars = STARS if ratio < 0.9 else [STARS[0]] * 2
        misses, errors, swaps, wrong = [], [], 0, 0
        for _ in range(count):
            days = np.sort(rng.uniform(0, 200, 24))
            period = np.exp(rng.uniform(np.log(2), np.log(100)))
            shape = rng.uniform([0, 0, 0], [period, 0.6, 2 * np.pi])
            truth = 10 + np.outer(keplerian(days, period, *shape), [40, -40 / q])
            spectra = double_lined(stars, truth, ratio, snr, rng, days)
            result = todcor(spectra, *(star.template() for star in stars), **SEARCH)
            table = result.table
            used = table["excluded"] == ""
            crossed = ((table["rv1"] - table["rv2"]).value * np.diff(truth)[:, 0] > 0)[
                used
            ]
            orbit = OrbitLSQFitter()(SB2Orbit(), result.observations)
            found = orbit.k1.value / orbit.k2.value
            k = [orbit.cov_matrix.param_names.index(name) for name in ("k1", "k2")]
            slope = found * np.array([1 / orbit.k1.value, -1 / orbit.k2.value])
            errors.append(
                np.sqrt(slope @ orbit.cov_matrix.cov_matrix[np.ix_(k, k)] @ slope)
            )
            # Twins have no primary: either naming is right if it is kept to.
            renamed = ratio > 0.9 and crossed.mean() > 0.5
            misses.append((1 / found if renamed else found) - q)
            swaps += table["swapped"].sum()
            wrong += np.sum(crossed != renamed)
        pulls = np.sqrt(np.mean(np.square(np.divide(misses, errors))))
        print(
            f"{ratio:5} {snr:4} {q:5} {np.abs(misses).max():12.4f}",
            f"{pulls:14.2f} {swaps:7} {wrong:8}",
        )


PARTS = {
    "alpha-dra": alpha_dra,
    "tellurics": tellurics,
    "todcor": todcor_grid,
    "blends": blends,
    "only-blends": only_blends,
    "orbits": orbits,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", OrbitWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
