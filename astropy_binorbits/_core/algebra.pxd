# cython: cdivision=True
# Normal equations of up to four unknowns.

from libc.math cimport sqrt

from .formulae cimport Constants


cdef struct System:
    # chi^2(t) = constant - 2 t . right + t . matrix . t
    double matrix[4][4]
    double right[4]
    double constant


cdef struct Factor:
    # matrix = lower lower', and lower . whitened = right.
    int size
    double lower[4][4]
    double inverse_diagonal[4]
    double whitened[4]


cdef inline void position_system(const double* sums, System* system) noexcept nogil:
    """The matrix and right side for (A, F, B, G), from the kernel's sums."""
    cdef int row, column
    for row in range(4):
        system.right[row] = sums[9 + row]
        for column in range(4):
            system.matrix[row][column] = sums[
                3 * ((row >> 1) + (column >> 1)) + (row & 1) + (column & 1)
            ]


cdef inline bint factorise(
    const System* system, int size, const double* ridge, Factor* factor
) noexcept nogil:
    """Cholesky's method, with `ridge` added to the diagonal. False if it fails."""
    cdef int i, j, k
    cdef double value
    factor.size = size
    for i in range(size):
        for j in range(i + 1):
            value = system.matrix[i][j]
            for k in range(j):
                value -= factor.lower[i][k] * factor.lower[j][k]
            if j < i:
                factor.lower[i][j] = value * factor.inverse_diagonal[j]
            elif value + ridge[i] > 0:
                factor.lower[i][i] = sqrt(value + ridge[i])
                factor.inverse_diagonal[i] = 1 / factor.lower[i][i]
            else:
                return False
        value = system.right[i]
        for k in range(i):
            value -= factor.lower[i][k] * factor.whitened[k]
        factor.whitened[i] = value * factor.inverse_diagonal[i]
    return True


cdef inline void back_substitute(
    const Factor* factor, const double* whitened, double* solution
) noexcept nogil:
    cdef int i, k
    cdef double value
    for i in range(factor.size - 1, -1, -1):
        value = whitened[i]
        for k in range(i + 1, factor.size):
            value -= factor.lower[k][i] * solution[k]
        solution[i] = value * factor.inverse_diagonal[i]


cdef inline double dot(int size, const double* one, const double* other) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += one[i] * other[i]
    return total


cdef inline Constants as_constants(const double* values) noexcept nogil:
    return Constants(A=values[0], F=values[1], B=values[2], G=values[3])
