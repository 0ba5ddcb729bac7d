"""FIN 354: what the file's speckle measures say of the inclination.

Usage: python validation/fin354.py FOLDER

Mendez et al. (2017) give 91.1 degrees, and our fit 90.1. Near 90 degrees the angle
hardly changes, and the inclination is set by its slow drift. This compares the paper's
orbit with the latest angles, and fits the speckle measures by SciPy's least squares,
which shares no code with our fitters.
"""

import sys
from pathlib import Path

import astropy.units as u
import numpy as np
from scipy.optimize import least_squares

import astropy_binorbits as binorbits

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import twin

NAMES = ["period", "t_periastron", "eccentricity", "semi_major_axis"]
NAMES += ["omega", "node", "inclination"]
# The paper's best orbit.
PAPER = [60.60, 2000, 0.049, 0.1280, 93, 83.36, 91.13]


def position(elements, year):
    """North plus i times east, in arcsec."""
    north, east = twin.offsets(year, **dict(zip(NAMES, elements, strict=True)))
    return north + 1j * east


def offset(elements, year, seen):
    """From the orbit to each measure, in whichever quadrant is nearer."""
    model = position(elements, year)
    return np.where((seen / model).real > 0, seen, -seen) - model


def inclination(year, seen, error):
    """The best inclination, and its error scaled to the scatter."""

    def residual(elements):
        return (offset(elements, year, seen) / error).view(float)

    bounds = np.transpose(
        [(-np.inf, np.inf)] * 2 + [(0, 0.9)] + [(-np.inf, np.inf)] * 4
    )
    fit = least_squares(residual, PAPER, bounds=bounds, x_scale="jac")
    variance = 2 * fit.cost / (fit.fun.size - fit.x.size)
    return fit.x[-1], np.sqrt(variance * np.linalg.pinv(fit.jac.T @ fit.jac)[-1, -1])


def main(folder):
    rows = binorbits.Observations.read(folder / "wds16115+0943.txt").positions
    rows = rows[np.char.startswith(np.array(rows["technique"]), "S")]
    year = rows["time"].jyear
    theta, rho = rows["theta"].unmasked.to_value(u.rad), rows["rho"].unmasked.value
    seen = rho * np.exp(1j * theta)

    print("date     angle in the file  in the paper's orbit")
    expected = np.angle(position(PAPER, year), deg=True) % 180
    for row in np.transpose([year, np.degrees(theta), expected])[year > 2009]:
        print("{:.2f} {:18.1f} {:21.2f}".format(*row))

    print("measures     weight of those after 2009  inclination")
    for label, used in ("to 2016", year < 2016), ("all", year > 0):
        for ratio in 1, 3, 10, 30:
            error = np.where(year > 2009, 1 / ratio, 1)
            found = inclination(year[used], seen[used], error[used])
            print(f"{label:12} {ratio**2:26}  {found[0]:.2f} +/- {found[1]:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
