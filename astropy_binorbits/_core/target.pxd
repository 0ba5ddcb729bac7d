from .algebra cimport Factor, System
from .epochs cimport Epochs
from .formulae cimport Constants
from .simplex cimport Objective
from .space cimport Aim, Orbit, Space


cdef class Target(Objective):
    cdef readonly Epochs epochs
    cdef readonly Space space
    cdef readonly int size, n_linear, n_noise, n_offsets, n_nuisance, n_columns
    cdef readonly bint profile, plain
    cdef bint restrained
    cdef bint thiele_innes, pair, half_space, visual
    cdef int unknowns[4]
    cdef double ridge[4]
    cdef double squares, likelihood
    cdef const double[::1] noise_centres, noise_widths
    cdef double[:, ::1] offsets
    cdef const double* nuisance

    # The state of the last evaluation.
    cdef Orbit orbit
    cdef System system
    cdef Factor factor
    cdef Constants constants
    cdef Constants basis[2]
    cdef double gains[2]
    cdef double linear[4]

    cdef double evaluate(
        self, const double* point, const double* nuisance, Aim aim
    ) noexcept nogil
    cdef bint _prepare(self, const double* point, Aim aim) noexcept nogil
    cdef void _pair_system(self) noexcept nogil
    cdef void _add_velocities(self) noexcept nogil
    cdef void _hold_known(self) noexcept nogil
    cdef void _restore_pair(self, const double* solution) noexcept nogil
    cdef void _weigh_linear(self, Aim aim) noexcept nogil
    cdef double _exact_likelihood(self, const double* nuisance) noexcept nogil
    cdef double offset_mean(self, int offset) noexcept nogil
    cdef double offset_sigma(self, int offset) noexcept nogil
    cdef double nuisance_prior(self, int index, double value) noexcept nogil
    cdef void describe(self, double* row) noexcept nogil
    cdef void describe_nuisance(
        self, const double* nuisance, double* row
    ) noexcept nogil
    cdef void _encode(self, double* row, double* point, double* nuisance) noexcept nogil
