# cython: language_level=3, cdivision=True
"""The formulae between orbital elements, as NumPy ufuncs."""

cimport cython
from libc.math cimport cos, sin

from .formulae cimport (
    Constants,
    axis_parts,
    inclination_of,
    kepler_mass,
    orientation,
    project,
    speed_per_arcsec,
)


cdef extern from "vector_math.h" nogil:
    void velocity_basis(double x, double y, double e, double* first, double* second)


@cython.ufunc
cdef (double, double, double, double) thiele_innes(
    double a, double omega, double node, double i
) noexcept nogil:
    """Return A, B, F and G."""
    cdef Constants c = project(
        a * cos(omega), a * sin(omega), cos(node), sin(node), cos(i)
    )
    return c.A, c.B, c.F, c.G


@cython.ufunc
cdef (double, double, double, double) campbell(
    double A, double B, double F, double G
) noexcept nogil:
    """Return a, omega, the node in [0, pi) and i."""
    cdef Constants c = Constants(A=A, F=F, B=B, G=G)
    cdef double direct, retrograde, omega, node
    direct, retrograde = axis_parts(c)
    omega, node = orientation(c)
    return direct + retrograde, omega, node, inclination_of(direct, retrograde)


@cython.ufunc
cdef double velocity_curve(double x, double y, double e, double omega) noexcept nogil:
    """Return cos(nu + omega) + e cos(omega)."""
    cdef double first, second
    velocity_basis(x, y, e, &first, &second)
    return first * cos(omega) - second * sin(omega)


@cython.ufunc
cdef double mass_sum(double a, double period, double parallax) noexcept nogil:
    """Return m1 + m2 in solar masses."""
    return kepler_mass(a, period, parallax)


@cython.ufunc
cdef double total_velocity_amplitude(
    double a, double period, double e, double i, double parallax
) noexcept nogil:
    """Return k1 + k2."""
    return a * speed_per_arcsec(period, e, sin(i), parallax)
