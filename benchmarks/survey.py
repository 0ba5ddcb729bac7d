"""Time a survey of simulated visual binaries on one core and on several.

    python benchmarks/survey.py [--systems 1000] [--workers 2]

Each run is ``binorbits survey --no-figures`` with default settings, in a process of
its own. Memory is the peak resident size of that process and of its largest worker,
each compared with a survey a tenth as long.
Needs a POSIX system and idle cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

MEASURES = 50
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def simulate(folder, count):
    """Write orbits of 5 to 60 years, measured over 60 to 2% of their size."""
    import astropy.units as u
    import numpy as np

    from astropy_binorbits import VisualOrbit

    periods = []
    for number in range(count):
        rng = np.random.default_rng(number)
        periods.append(np.exp(rng.uniform(np.log(5), np.log(60))))
        orbit = VisualOrbit(
            period=periods[-1] * u.yr,
            t_periastron=(1990 + periods[-1] * rng.uniform()) * u.yr,
            eccentricity=rng.uniform(0, 0.9),
            semi_major_axis=0.2 * u.arcsec,
            omega=rng.uniform(0, 360) * u.deg,
            node=rng.uniform(0, 180) * u.deg,
            inclination=np.degrees(np.arccos(rng.uniform(-1, 1))) * u.deg,
        )
        year = np.sort(rng.uniform(1960, 2020, MEASURES))
        error = np.full(MEASURES, 0.004)
        north, east = (rng.normal(x.value, error) for x in orbit.offsets(year * u.yr))
        theta = np.degrees(np.arctan2(east, north)) % 360
        np.savetxt(
            folder / f"star{number:05d}.csv",
            np.column_stack([year, theta, np.hypot(north, east), error]),
            fmt="%.6f",
            delimiter=",",
            header="jyear,theta (deg),rho (arcsec),error (arcsec)",
            comments="",
        )
    return np.array(periods)


# Linux counts in a child's peak the size of its parent when it forked, so a small
# process stands between this one and the survey.
GO_BETWEEN = "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"
MEASURE = """
from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage
from astropy_binorbits._cli import main
main()
print(getrusage(RUSAGE_SELF).ru_maxrss, getrusage(RUSAGE_CHILDREN).ru_maxrss)
"""


def survey(files, output, workers):
    """Run the command; print and return its seconds, and its and a worker's MB."""
    command = [sys.executable, "-c", MEASURE, "survey", *files]
    command += ["--output", output, "--no-figures", "--workers", str(workers)]
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", GO_BETWEEN, *command],
        cwd=files[0].parent,
        env=os.environ | dict.fromkeys(THREAD_LIMITS, "1"),
    )
    seconds = time.perf_counter() - start
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    own, worker = (int(peak) / unit for peak in printed.split()[-2:])
    line = f"{len(files):7d} {workers:8d} {seconds:8.1f} {own:11.0f}"
    print(f"{line} {worker:10.0f}" if workers > 1 else line, flush=True)
    return seconds, own, worker


def main():
    from astropy.table import QTable

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--systems", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    if args.workers < 2:
        parser.error("--workers must be at least 2, to compare with one")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        periods = simulate(folder, args.systems)
        files = sorted(folder.glob("*.csv"))
        few = files[: max(len(files) // 10, 1)]
        print("systems  workers  seconds  command MB  worker MB")
        _, *small = survey(few, folder / "few", args.workers)
        parallel, *large = survey(files, folder / "parallel", args.workers)
        serial, *_ = survey(files, folder / "serial", 1)

        first, second = (
            folder / run / "catalog.ecsv" for run in ("parallel", "serial")
        )
        catalog = QTable.read(first)
        found = abs(catalog["period"].value / periods - 1) < 0.1
        print(f"Speed on {args.workers} cores over one: {serial / parallel:.2f}")
        print(
            f"Memory for {len(files)} systems over {len(few)}: command "
            f"{large[0] / small[0]:.2f}, worker {large[1] / small[1]:.2f}"
        )
        print(f"Same catalogue: {first.read_bytes() == second.read_bytes()}")
        print(f"Status: {dict(Counter(catalog['status'].tolist()))}")
        print(f"Period within 10% of the truth: {found.sum()} of {len(files)}")


if __name__ == "__main__":
    main()
