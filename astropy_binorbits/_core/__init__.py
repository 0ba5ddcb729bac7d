"""The compiled core: plain arrays in, plain arrays out, and no GIL in the loops.

Angles are in radians, times in years, separations in arcsec, parallaxes in mas and
velocities in km/s. From the bottom up:

- ``src``, ``kepler``: the vector loops over epochs, and the choice of instructions.
- ``elements``: formulae between orbital elements.
- ``epochs``: the measures, their normal equations and their likelihood.
- ``space``: the sampled coordinates, and the prior.
- ``reduction``, ``atlas``: the linear unknowns, and their coordinates in each chart.
- ``target``: the posterior density of the reduced problem.
- ``search``, ``simplex``: the global search, and climbing a peak.
- ``mixture``, ``chains``: the proposal density, and the samplers' loops.
"""

from importlib.util import find_spec

if find_spec(f"{__name__}.kepler") is None:
    raise ImportError(
        f"The compiled part of astropy_binorbits is not in {__path__[0]}. Python "
        "started in a clone imports its source tree, not the installed package. "
        "Start Python in another folder, or build in place: python -m pip install -e ."
    )
