# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""One orbit as a point of each chart.

Rival orbits flip and reject different measures. Each is a round peak only in a chart
of its own weights; in another it is a thin, curved ridge.
"""

from libc.string cimport memcpy, memset

import numpy as np

from .simplex cimport MAX_DIMENSIONS
from .space cimport DENSITY


cdef class Atlas:
    """`points` has a row for each chart, which is known if its volume is not zero.

    It works in the target's workspace, so nothing may be evaluated there between
    `open` and `reveal`.
    """

    def __init__(self, Target target):
        self.target, self.n_searched = target, target.space.size
        self.n_charts = 1 + len(target.epochs.charts)
        self.points = np.zeros((self.n_charts, MAX_DIMENSIONS))
        self.volumes = np.ones(self.n_charts)

    def in_first_chart(self, points, charts):
        """Return allowed points, each given in a chart of its own, in chart 0."""
        cdef double[:, ::1] result = np.array(points, float, order="C")
        cdef Py_ssize_t i
        for i, chart in enumerate(charts):
            if self.open(&result[i, 0], chart):
                result[i] = self.points[0, : self.target.size]
        return np.asarray(result)

    cdef bint open(self, const double* point, int chart) noexcept nogil:
        """Take a new orbit and find it in chart 0. False if it is not allowed."""
        memcpy(&self.points[chart, 0], point, self.target.size * sizeof(double))
        if self.n_charts == 1:
            return True
        memset(&self.volumes[0], 0, self.n_charts * sizeof(double))
        if not (self.target.place(point, DENSITY) and self.target.reduce(chart)):
            return False
        self.volumes[chart] = self.target.volume()
        if not self.target.unknowns_at(point + self.n_searched, self.solution):
            return False
        memcpy(&self.points[0, 0], point, self.n_searched * sizeof(double))
        return self.reveal(0)

    cdef bint reveal(self, int chart) noexcept nogil:
        """Find the orbit in a chart. False if that is singular here."""
        cdef double* point = &self.points[chart, 0]
        if self.volumes[chart] == 0 and self.target.reduce(chart):
            if chart:
                memcpy(point, &self.points[0, 0], self.n_searched * sizeof(double))
            self.target.standardise(self.solution, point + self.n_searched)
            self.volumes[chart] = self.target.volume()
        return self.volumes[chart] > 0
