"""Masses, parallaxes and photometry of the two stars.

The functions take Quantities and broadcast, so they work as well on the columns of
``Posterior.samples`` as on one set of elements. A masked or NaN input gives NaN.
"""

from ._masses import (
    component_masses,
    mass_function,
    minimum_companion_mass,
    minimum_masses,
    orbital_parallax,
    total_mass,
    velocity_amplitudes,
)

__all__ = [
    "component_masses",
    "mass_function",
    "minimum_companion_mass",
    "minimum_masses",
    "orbital_parallax",
    "total_mass",
    "velocity_amplitudes",
]
