# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Kepler's equation on arrays, and the choice of vector instructions."""

from libc.math cimport atan2, cos, sin, sqrt

import numpy as np


cdef extern from "kernels.h":
    const Kernels* binorbits_kernels(int rank)

cdef const Kernels* _kernels = binorbits_kernels(0)


cdef const Kernels* kernels() noexcept nogil:
    return _kernels


cdef double mean_from_true(double nu, double e) noexcept nogil:
    cdef double along = e + cos(nu), across = sqrt((1 - e) * (1 + e)) * sin(nu)
    return atan2(across, along) - e * across / sqrt(along * along + across * across)


cdef double true_from_mean(double mean, double e) noexcept nogil:
    cdef double anomaly, x, y
    _kernels.solve(1, &mean, &e, True, &anomaly, &x, &y)
    return atan2(y, x)


def instruction_sets():
    """Return the names of the sets that this processor can run, the fastest first."""
    names = []
    while binorbits_kernels(len(names)) != NULL:
        names.append(binorbits_kernels(len(names)).name.decode())
    return names


def instruction_set():
    """Return the name of the set in use."""
    return _kernels.name.decode()


def use_instruction_set(name):
    """Change the set in use, for tests and benchmarks."""
    global _kernels
    _kernels = binorbits_kernels(instruction_sets().index(name))


def eccentric_anomaly(mean_anomaly, e):
    """Return E in [-pi, pi]. The arguments broadcast, and 0 <= e < 1."""
    return _solve(mean_anomaly, e)[0]


def plane_coordinates(mean_anomaly, e):
    """Return ``cos E - e`` and ``sqrt(1 - e**2) sin E``."""
    solution = _solve(mean_anomaly, e)
    return solution[1], solution[2]


cdef _solve(mean_anomaly, e):
    mean_anomaly, e = np.asarray(mean_anomaly, float), np.asarray(e, float)
    cdef bint one_e = e.ndim == 0
    if not one_e:
        mean_anomaly, e = np.broadcast_arrays(mean_anomaly, e)
    solution = np.empty((3, *mean_anomaly.shape))
    cdef const double[::1] means = mean_anomaly.ravel(), es = e.ravel()
    cdef double[::1] out = solution.ravel()
    cdef Py_ssize_t n = means.shape[0]
    if n:
        with nogil:
            _kernels.solve(n, &means[0], &es[0], one_e, &out[0], &out[n], &out[2 * n])
    return solution
