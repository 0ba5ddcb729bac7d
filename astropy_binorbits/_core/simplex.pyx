# cython: language_level=3, cdivision=True
"""Nelder and Mead's simplex, which is not troubled by bounds or kinks."""

from libc.math cimport NAN
from libc.string cimport memcpy


cdef class Objective:
    """A function to maximise. Subclasses give its `height`."""

    cdef double height(self, const double* point) noexcept nogil:
        return NAN

    cdef double climb(
        self, int size, double* point, const double* steps, double tolerance, int limit
    ) noexcept nogil:
        """Move `point` uphill and return its height.

        The first simplex has the `size` rows of `steps` as its edges; each row and
        the point hold MAX_DIMENSIONS values. The climb ends when the corners' heights
        agree to `tolerance`. The coefficients are those of Gao & Han (2012).
        """
        cdef double corners[MAX_DIMENSIONS + 1][MAX_DIMENSIONS]
        cdef double heights[MAX_DIMENSIONS + 1]
        cdef double centre[MAX_DIMENSIONS]
        cdef double trial[MAX_DIMENSIONS]
        cdef double other[MAX_DIMENSIONS]
        cdef double share = 1.0 / max(size, 2), reflected, second, reach
        cdef int i, j, best = 0, worst, next_worst

        for i in range(size + 1):
            for j in range(MAX_DIMENSIONS):
                corners[i][j] = point[j]
                if i:
                    corners[i][j] += steps[(i - 1) * MAX_DIMENSIONS + j]
            heights[i] = self.height(corners[i])
        while size:
            best = worst = 0
            for i in range(size + 1):
                if heights[i] > heights[best]:
                    best = i
                if heights[i] <= heights[worst]:
                    worst = i
            limit -= 1
            if limit < 0 or not heights[best] - heights[worst] > tolerance:
                break
            next_worst = best
            for j in range(MAX_DIMENSIONS):
                centre[j] = 0
            for i in range(size + 1):
                if i != worst:
                    if heights[i] < heights[next_worst]:
                        next_worst = i
                    for j in range(MAX_DIMENSIONS):
                        centre[j] += corners[i][j] - point[j]
            for j in range(MAX_DIMENSIONS):
                centre[j] = point[j] + centre[j] / size

            _along(centre, corners[worst], -1, trial)
            reflected = self.height(trial)
            if reflected > heights[best] or reflected <= heights[next_worst]:
                if reflected > heights[best]:
                    reach = -1 - 2 * share
                else:
                    reach = 0.75 - 0.5 * share
                    reach = -reach if reflected > heights[worst] else reach
                _along(centre, corners[worst], reach, other)
                second = self.height(other)
                if second > reflected:
                    reflected = second
                    memcpy(trial, other, sizeof(trial))
            if reflected > heights[worst]:
                heights[worst] = reflected
                memcpy(corners[worst], trial, sizeof(trial))
            else:
                for i in range(size + 1):
                    if i != best:
                        _along(corners[best], corners[i], 1 - share, corners[i])
                        heights[i] = self.height(corners[i])
        memcpy(point, corners[best], sizeof(trial))
        return heights[best]


cdef inline void _along(
    const double* start, const double* end, double share, double* point
) noexcept nogil:
    cdef int j
    for j in range(MAX_DIMENSIONS):
        point[j] = start[j] + share * (end[j] - start[j])
