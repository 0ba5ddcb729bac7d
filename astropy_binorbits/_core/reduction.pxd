from .algebra cimport Factor, System
from .epochs cimport Epochs
from .formulae cimport Constants
from .simplex cimport Objective
from .space cimport Aim, Orbit, Space


cdef class Reduction(Objective):
    cdef readonly Epochs epochs
    cdef readonly Space space
    cdef readonly int n_linear, n_offsets
    cdef bint thiele_innes, pair, half_space, visual
    cdef int unknowns[4]
    cdef double ridge[4]
    cdef double squares
    cdef double[:, ::1] offsets

    # The state of the last evaluation.
    cdef Orbit orbit
    cdef System system
    cdef Factor factor
    cdef Constants constants
    cdef Constants basis[2]
    cdef double gains[2]
    cdef double linear[4]

    cdef bint place(self, const double* point, Aim aim) noexcept nogil
    cdef bint reduce(self, int chart) noexcept nogil
    cdef bint unknowns_at(self, const double* u, double* solution) noexcept nogil
    cdef void standardise(self, const double* solution, double* u) noexcept nogil
    cdef double volume(self) noexcept nogil
    cdef void _pair_system(self) noexcept nogil
    cdef void _add_velocities(self) noexcept nogil
    cdef void _hold_known(self) noexcept nogil
    cdef void restore_pair(self, const double* solution) noexcept nogil
    cdef double offset_mean(self, int offset) noexcept nogil
    cdef double offset_sigma(self, int offset) noexcept nogil
