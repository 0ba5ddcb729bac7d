"""Measure default fits, a long run, threads, many epochs and the import.

    OMP_NUM_THREADS=1 python benchmarks/scaling.py FOLDER

FOLDER holds HIP51360.inp and HIP111170_paper.inp. Each fit has a new process, whose
peak resident memory is given. Needs Linux and two idle cores.
"""

import argparse
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import astropy.units as u
import numpy as np

import astropy_binorbits as binorbits

FILES = {"HIP51360.inp": "DEMCFitter", "HIP111170_paper.inp": "GibbsFitter"}


def simulated(count):
    rng = np.random.default_rng(1)
    year = rng.uniform(1980, 2020, count) * u.yr
    orbit = binorbits.VisualOrbit(17 * u.yr, 2003 * u.yr, 0.4, 0.2 * u.arcsec)
    orbit.inclination = 50 * u.deg
    theta, rho = orbit(year)
    north, east = (
        rho * part(theta) + rng.normal(0, 3, count) * u.mas for part in (np.cos, np.sin)
    )
    return binorbits.Observations(
        {"time": year, "north": north, "east": east, "error": 3 * u.mas}
    )


def fits(source, sampler, runs):
    """Return each fit's seconds, and the process's peak memory in MB."""
    read = simulated if isinstance(source, int) else binorbits.Observations.read
    observations, seconds = read(source), []
    visual = observations.velocities is None
    model = binorbits.VisualOrbit() if visual else binorbits.VisualSB2Orbit()
    for options in runs:
        fitter = getattr(binorbits, sampler)(1, progress=False, **options)
        began = time.perf_counter()
        fitter(model, observations)
        seconds.append(time.perf_counter() - began)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def apart(*arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(fits, *arguments).result()


def import_share():
    """Return the time of this package's imports, as a share of astropy.modeling's."""
    script = (
        "import importlib.metadata as m, time\n"
        "load, spent = m.EntryPoint.load, []\n"
        "def timed(point):\n"
        "    began = time.perf_counter()\n"
        "    loaded = load(point)\n"
        "    spent.append(time.perf_counter() - began)\n"
        "    return loaded\n"
        "m.EntryPoint.load = timed\n"
        "began = time.perf_counter()\n"
        "import astropy.modeling\n"
        "print(sum(spent) / (time.perf_counter() - began - sum(spent)))\n"
    )
    command = [sys.executable, "-P", "-c", script]
    return np.median([float(subprocess.check_output(command)) for _ in range(11)])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for file, sampler in FILES.items():
        (first, *later), _ = apart(folder / file, sampler, [{}] * 6)
        print(
            f"{file}, {sampler}\n  default fit: {np.median(later):.3f} s; the first "
            f"of a process, with its imports, {first:.2f} s"
        )
        long = {"n_chains": 10, "n_steps": 1_000_000}
        runs = [{}] + [long | {"threads": threads} for threads in (1, 2) * 3]
        seconds, memory = apart(folder / file, sampler, runs)
        one, two = np.median(seconds[1::2]), np.median(seconds[2::2])
        print(
            f"  10 chains of 1e6 steps: {one:.1f} s on one thread, {two:.1f} s on two "
            f"({one / two:.2f} times faster), {memory:.0f} MB"
        )
    for count in 100, 1000, 10_000:
        # Both runs keep the same number of samples, so the difference is all steps.
        lengths = 12_500, 12_500 * (2 + 20_000 // count)
        runs = [{"n_steps": n, "threads": 1} for n in (lengths[0], *lengths)]
        (_, short, long), memory = apart(count, "DEMCFitter", runs)
        step = 1e6 * (long - short) / (8 * (lengths[1] - lengths[0]))
        print(
            f"{count} epochs: {step:.2f} us a step, {1e3 * step / count:.1f} ns an "
            f"epoch, {memory:.0f} MB"
        )
    print(f"The package adds {100 * import_share():.1f}% to import astropy.modeling.")


if __name__ == "__main__":
    main()
