"""Reproduce the official ephemerides of the Sixth Orbit Catalog.

Usage: python validation/orb6_ephemerides.py FOLDER

FOLDER holds the US Naval Observatory's orb6orbits.txt and orb6ephem.txt. Every orbit
that does not give all five positions is listed with its reason. The exit status is 1
if one has no reason.
"""

import argparse
import re
import warnings
from collections import Counter
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import FK5, SkyCoord
from astropy.table import QTable
from astropy.time import Time

from astropy_binorbits import OrbitWarning
from astropy_binorbits.ephemerides import ephemeris
from astropy_binorbits.io import orbit_from_row

THETA_TOLERANCE = 0.11
RHO_TOLERANCE = 0.0011

REPRODUCED = "reproduced"
INCOMPLETE = "incomplete, with no official ephemeris"
MASKED = "masked here, though it has an official ephemeris"
NEAR_POLE = "official precession takes J2000 coordinates for those of date"
UNEXPLAINED = "UNEXPLAINED"


def read_official(path):
    """Return the five dates, and each row's (theta, rho) pairs or None."""
    lines = path.read_text().splitlines()
    dates = Time([float(word) for word in lines[3].split()], format="byear")
    rows = []
    for line in filter(str.strip, lines[4:]):
        numbers = re.findall(r"\d+\.\d+", line[44:130])
        rows.append(np.reshape(np.array(numbers, float), (5, 2)) if numbers else None)
    return dates, rows


def read_units(path):
    """Return each row's unit of rho: arcmin where its semi-major axis has code M."""
    orbits = [x for x in path.read_text().splitlines() if re.match(r"\d{6}\.", x)]
    return [u.arcmin if line[114] == "M" else u.arcsec for line in orbits]


def agrees(theta, rho, official):
    turn = (theta.to_value(u.deg) - official[:, 0] + 180) % 360 - 180
    return (
        abs(turn).max() <= THETA_TOLERANCE
        and abs(rho - official[:, 1]).max() <= RHO_TOLERANCE
    )


def outcome(row, dates, official, unit):
    """Return one of the verdicts, and the detail worth printing."""
    if row["problem"]:
        return (INCOMPLETE if official is None else MASKED), row["problem"]
    if official is None:
        return UNEXPLAINED, "complete, but there is no official ephemeris"
    orbit, star = orbit_from_row(row), row["coordinates"]
    table = ephemeris(orbit, dates, coordinates=star)
    rho = table["rho"].to_value(unit)
    if agrees(table["theta"], rho, official):
        return REPRODUCED, ""
    # Precess from each date back to J2000, as if the coordinates were of that date.
    misplaced = SkyCoord(star.ra, star.dec, frame=FK5(equinox=dates))
    north = misplaced.directional_offset_by(0 * u.deg, 1 * u.arcsec)
    north = SkyCoord(north.ra, north.dec, frame=FK5(equinox=dates))
    turn = misplaced.icrs.position_angle(north.icrs).wrap_at(180 * u.deg)
    theirs = orbit(dates)[0] - turn
    if agrees(theirs, rho, official):
        apart = abs(theirs - table["theta"]).max()
        return NEAR_POLE, f"declination {star.dec:.1f}, {apart:.2f} apart"
    return UNEXPLAINED, f"theta {table['theta']}, rho {rho}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    catalog = QTable.read(folder / "orb6orbits.txt")
    units = read_units(folder / "orb6orbits.txt")
    dates, officials = read_official(folder / "orb6ephem.txt")
    warnings.filterwarnings("ignore", ".*has grade 9", OrbitWarning)
    counts = Counter()
    for row, official, unit in zip(catalog, officials, units, strict=True):
        verdict, detail = outcome(row, dates, official, unit)
        counts[verdict] += 1
        if verdict != REPRODUCED:
            print(f"{row['wds']} {row['name']:14} {verdict}: {detail}")
    print(f"\n{len(catalog):5} orbits")
    for verdict in REPRODUCED, INCOMPLETE, MASKED, NEAR_POLE, UNEXPLAINED:
        print(f"{counts[verdict]:5} {verdict}")
    return 1 if counts[UNEXPLAINED] else 0


if __name__ == "__main__":
    raise SystemExit(main())
