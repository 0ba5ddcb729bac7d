from numpy.random cimport bitgen_t

from .atlas cimport Atlas


cdef class Mixture:
    cdef readonly int size, n_components
    cdef int dof
    cdef const double[:, ::1] means
    cdef const double[:, :, ::1] lowers, inverses
    cdef const double[::1] heights, weights
    cdef const int[::1] charts

    cdef double whiten(
        self, int component, const double* point, int size, double* white
    ) noexcept nogil
    cdef void colour(
        self, int component, const double* white, int first, double* point
    ) noexcept nogil
    cdef double density(self, Atlas atlas, double* terms) noexcept nogil
    cdef int choose(
        self, bitgen_t* rng, const double* terms, double total
    ) noexcept nogil
    cdef int draw(self, bitgen_t* rng, double* point) noexcept nogil
    cdef bint refresh(
        self, bitgen_t* rng, int component, int first, int last, double step,
        double* point,
    ) noexcept nogil
