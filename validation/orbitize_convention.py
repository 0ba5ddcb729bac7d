"""Check the conversion of elements against orbitize!'s own predictions.

Usage: python validation/orbitize_convention.py [PYTHON]

PYTHON is an interpreter that has orbitize!, by default this one. It needs no
astropy-binorbits. The exit status is 1 if the two packages disagree.
"""

import argparse
import json
import subprocess
import sys

import astropy.units as u
import numpy as np
from astropy.time import Time

from astropy_binorbits import VisualSB2Orbit
from astropy_binorbits.io import from_orbitize, to_orbitize

N_ORBITS = 500
# Of the semi-major axis, and of k1 + k2.
TOLERANCE = 1e-6
KM_S = u.km / u.s

PEER = """
import json, sys
import numpy as np
import orbitize
from orbitize.kepler import calc_orbit

mjd, x = json.load(sys.stdin)
x = {label: np.array(values) for label, values in x.items()}
labels = "sma1 ecc1 inc1 aop1 pan1 tau1 plx mtot".split()
east, north, relative = calc_orbit(
    np.array(mjd), *(x[label] for label in labels), tolerance=1e-13
)
rv1 = x["gamma_defrv"] - relative * x["m1"] / x["mtot"]
rv2 = x["gamma_defrv"] + relative * x["m0"] / x["mtot"]
print(json.dumps([orbitize.__version__, np.array([north, east, rv1, rv2]).tolist()]))
"""


def random_orbits(rng):
    def between(low, high):
        return rng.uniform(low, high, N_ORBITS)

    return VisualSB2Orbit(
        period=10 ** between(-1, 2.5) * u.yr,
        t_periastron=between(1950, 2050) * u.yr,
        eccentricity=between(0, 0.97),
        semi_major_axis=10 ** between(-2, 0.5) * u.arcsec,
        omega=between(0, 360) * u.deg,
        node=between(0, 360) * u.deg,
        inclination=between(1, 179) * u.deg,
        gamma=between(-50, 50) * KM_S,
        mass_ratio=between(0.1, 1.5),
        parallax=between(5, 200) * u.mas,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="?", default=sys.executable)
    orbits, mjd = random_orbits(np.random.default_rng(1)), np.linspace(4e4, 7e4, 25)
    elements = to_orbitize(orbits)
    reply = subprocess.run(
        [parser.parse_args().python, "-c", PEER],
        input=json.dumps([mjd.tolist(), {k: v.tolist() for k, v in elements.items()}]),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    version, theirs = json.loads(reply.stdout.splitlines()[-1])
    time, worst = Time(mjd[:, None], format="mjd", scale="tt"), 0
    print(f"orbitize! {version}: {N_ORBITS} random orbits, {len(mjd)} dates")
    for label, model in ("to", orbits), ("from", from_orbitize(elements)):
        places = u.Quantity(model.offsets(time)) - theirs[:2] * u.mas
        speeds = u.Quantity(model(time)[2:]) - theirs[2:] * KM_S
        position = (abs(places) / orbits.semi_major_axis.quantity).to(u.one).max()
        velocity = (abs(speeds) / (orbits.k1 + orbits.k2)).to(u.one).max()
        print(f"{label}_orbitize: {position:.1e} of a, {velocity:.1e} of k1 + k2")
        worst = max(worst, position, velocity)
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    raise SystemExit(main())
