cdef enum:
    # The most coordinates that an orbit needs.
    MAX_DIMENSIONS = 12


cdef class Objective:
    cdef double height(self, const double* point) noexcept nogil
    cdef double climb(
        self, int size, double* point, const double* steps, double tolerance, int limit
    ) noexcept nogil
