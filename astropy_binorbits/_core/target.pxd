from .reduction cimport Reduction
from .space cimport Aim


cdef class Target(Reduction):
    cdef readonly int size, n_noise, n_nuisance, n_columns
    cdef readonly bint profile, plain
    cdef bint restrained
    cdef double likelihood
    cdef const double[::1] noise_centres, noise_widths
    cdef const double* nuisance

    cdef double evaluate(
        self, const double* point, const double* nuisance, Aim aim
    ) noexcept nogil
    cdef void _weigh_linear(self, Aim aim) noexcept nogil
    cdef double _exact_likelihood(self, const double* nuisance) noexcept nogil
    cdef double nuisance_prior(self, int index, double value) noexcept nogil
    cdef void describe(self, double* row) noexcept nogil
    cdef void describe_nuisance(
        self, const double* nuisance, double* row
    ) noexcept nogil
    cdef void _encode(
        self, double* row, double* point, double* nuisance
    ) noexcept nogil
