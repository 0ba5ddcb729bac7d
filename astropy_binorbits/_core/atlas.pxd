from .target cimport Target


cdef class Atlas:
    cdef Target target
    cdef int n_charts, n_searched
    cdef double solution[4]
    cdef double[:, ::1] points
    cdef double[::1] volumes

    cdef bint open(self, const double* point, int chart) noexcept nogil
    cdef bint reveal(self, int chart) noexcept nogil
