# cython: cdivision=True
# Formulae between orbital elements, shared by the likelihood and the ufuncs.

from libc.math cimport M_PI, atan2, cos, floor, sin, sqrt


cdef struct Constants:
    # The Thiele-Innes constants, in the order of the kernels.
    double A, F, B, G


cdef inline double wrap(double value, double low, double period) noexcept nogil:
    """Bring a value into [low, low + period)."""
    return value - period * floor((value - low) / period)


cdef inline Constants project(
    double along, double across, double cos_node, double sin_node, double cos_i
) noexcept nogil:
    """The constants for ``along = a cos(omega)`` and ``across = a sin(omega)``."""
    return Constants(
        A=along * cos_node - across * sin_node * cos_i,
        F=-across * cos_node - along * sin_node * cos_i,
        B=along * sin_node + across * cos_node * cos_i,
        G=-across * sin_node + along * cos_node * cos_i,
    )


cdef inline (double, double) axis_parts(Constants c) noexcept nogil:
    """Return a (1 + cos i) / 2 and a (1 - cos i) / 2, with no cancellation."""
    return (
        0.5 * sqrt((c.A + c.G) * (c.A + c.G) + (c.B - c.F) * (c.B - c.F)),
        0.5 * sqrt((c.A - c.G) * (c.A - c.G) + (c.B + c.F) * (c.B + c.F)),
    )


cdef inline double inclination_of(double direct, double retrograde) noexcept nogil:
    """The inclination, from `axis_parts`."""
    return 2 * atan2(sqrt(retrograde), sqrt(direct))


cdef inline (double, double) orientation(Constants c) noexcept nogil:
    """Return omega in [0, 2 pi) and the node in [0, pi)."""
    cdef double total = atan2(c.B - c.F, c.A + c.G)
    cdef double node = wrap(0.5 * (total - atan2(-c.B - c.F, c.A - c.G)), 0, M_PI)
    return wrap(total - node, 0, 2 * M_PI), node


cdef inline double kepler_mass(
    double a, double period, double parallax
) noexcept nogil:
    """The mass sum in solar masses.

    The factor is 4 pi^2 au^3 / (GM_sun yr^2): a Julian year is not a Gaussian one.
    """
    cdef double au = 1000 * a / parallax
    return 1.0000377738490671 * au * au * au / (period * period)


cdef inline double speed_per_arcsec(
    double period, double e, double sin_i, double parallax
) noexcept nogil:
    """(k1 + k2) / a. One au a year is 4.74 km/s."""
    return (
        2000 * M_PI * 4.740470463533348 * sin_i
        / (parallax * period * sqrt((1 - e) * (1 + e)))
    )
