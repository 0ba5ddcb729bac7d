"""The masses and parallaxes that follow from a fit's elements."""

import warnings
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from .. import stellar
from .._errors import OrbitWarning
from ..stellar._dynamical import by_star, solve, warn_if_extrapolated
from ..stellar._parallax import central_parallax, draw_parallaxes

if TYPE_CHECKING:
    from .._observations.observations import Observations

_Columns = dict[str, u.Quantity]
_ENOUGH_FOR_A_MEDIAN = 1000


def derived_columns(
    elements: _Columns,
    model_name: str,
    observations: "Observations",
    rng: np.random.Generator | None,
) -> _Columns:
    """Return the quantities that follow from ``elements``, without the elements.

    These are arrays of samples, each of which draws its own trigonometric parallax
    from ``rng``; or the best fit, with ``rng=None`` and the measured parallax. What
    cannot be computed is left out with a warning, so that the orbit is never lost.
    """
    columns: _Columns = {}
    try:
        if model_name == "VisualOrbit":
            columns |= _from_parallax(elements, observations, rng)
        else:
            columns |= _FROM_VELOCITIES[model_name](elements)
    except ValueError as error:
        warnings.warn(f"Masses are left out: {error}", OrbitWarning, stacklevel=2)
    if "semi_major_axis" in elements and observations.magnitudes is not None:
        try:
            columns |= _from_magnitudes(elements, observations.magnitudes)
        except ValueError as error:
            message = f"The dynamical parallax is left out: {error}"
            warnings.warn(message, OrbitWarning, stacklevel=2)
    return columns


def _from_parallax(
    elements: _Columns, observations: "Observations", rng: np.random.Generator | None
) -> _Columns:
    a, period = elements["semi_major_axis"], elements["period"]
    if "parallax" in elements:
        return {"total_mass": stellar.total_mass(a, period, elements["parallax"])}
    if observations.parallax is None:
        return {}
    measured = observations.parallax, observations.parallax_error
    if rng is None:
        parallax = central_parallax(*measured) * np.ones(np.shape(period))
    else:
        parallax = draw_parallaxes(*measured, np.shape(period), rng)
    return {"parallax": parallax, "total_mass": stellar.total_mass(a, period, parallax)}


def _from_magnitudes(elements: _Columns, magnitudes: u.Quantity) -> _Columns:
    solution = solve(elements["semi_major_axis"], elements["period"], *magnitudes)
    # The typical sample decides, so that a far tail does not raise the warning.
    step = 1 + solution.parallax.size // _ENOUGH_FOR_A_MEDIAN
    warn_if_extrapolated(
        {
            k: np.asarray(np.median(np.ravel(v)[::step]))
            for k, v in by_star(solution).items()
        }
    )
    m1, m2 = solution.masses
    return {
        "dynamical_parallax": solution.parallax,
        "m1_dynamical": m1,
        "m2_dynamical": m2,
    }


def _visual_sb2(elements: _Columns) -> _Columns:
    a, period = elements["semi_major_axis"], elements["period"]
    parallax, ratio = elements["parallax"], elements["mass_ratio"]
    total = stellar.total_mass(a, period, parallax)
    m1, m2 = stellar.component_masses(total, ratio)
    k1, k2 = stellar.velocity_amplitudes(
        a, period, elements["eccentricity"], elements["inclination"], parallax, ratio
    )
    return {"total_mass": total, "m1": m1, "m2": m2, "k1": k1, "k2": k2}


def _sb1(elements: _Columns) -> _Columns:
    arguments = (elements[name] for name in ("period", "eccentricity", "k1"))
    return {"mass_function": stellar.mass_function(*arguments)}


def _sb2(elements: _Columns) -> _Columns:
    k1, k2 = elements["k1"], elements["k2"]
    m1, m2 = stellar.minimum_masses(
        elements["period"], elements["eccentricity"], k1, k2
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (k1 / k2).to(u.one)
    return {"mass_ratio": ratio, "m1_sin3i": m1, "m2_sin3i": m2}


_FROM_VELOCITIES = {"VisualSB2Orbit": _visual_sb2, "SB1Orbit": _sb1, "SB2Orbit": _sb2}
