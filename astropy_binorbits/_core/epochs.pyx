# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The measures: Kepler's equation at their epochs, their sums and their likelihood."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport M_LN2, M_PI, NAN, atan2, exp, fabs, isnan, log, log1p, sqrt

import numpy as np

from .formulae cimport wrap
from .kepler cimport D1, D2, LANES, kernels

VECTOR_LENGTH = LANES


cdef class Epochs:
    """A `Layout` with the workspace of one thread.

    The sums of the normal equations are taken under a weight and a sign for each
    measure. For Gaussian errors as given these are the true weights. Otherwise they
    come from the residuals of a good orbit, and the likelihood is computed apart.
    """

    def __init__(self, layout):
        self.layout = layout
        self.time, self.rv, self.active = layout.time, layout.rv, layout.active
        self.base_variance = layout.base_variance
        self.noise_of, self.offset_of = layout.noise_of, layout.offset_of
        self.table, self.partial = layout.table, layout.partial
        self.flips, self.student = layout.flips, layout.student
        self.quadrant_terms = layout.quadrant_terms
        self.size, self.n_full = len(layout.time), layout.table.shape[1]
        self.first_velocity = layout.first_velocity
        self.n_segments, self.n_noise = len(layout.segments), len(layout.noise_centres)
        self.limit_width, self.limit_floor = layout.limit_width, layout.limit_floor

        rows = np.zeros((12, self.size))
        self.weight, self.signed_weight, self.given, self.flipped = rows[:4]
        self.terms, self.variance = rows[4:6]
        self.storage = rows[6:]
        rows[5] = layout.base_variance
        self.charts = np.empty((0, 2, self.size))
        self.levels = np.full((2, self.n_noise + 1), np.nan)
        cdef int i
        for i in range(2):
            self.passes[i].frequency = NAN
            self.passes[i].x = &self.storage[3 * i, 0]
            self.passes[i].y = &self.storage[3 * i + 1, 0]
            self.passes[i].velocity_sums = &self.storage[3 * i + 2, 0]
        self.current = self.kept = &self.passes[0]

        self.segments = <Segment*>PyMem_Malloc((self.n_segments + 1) * sizeof(Segment))
        if self.segments == NULL:
            raise MemoryError
        for i, (start, size, secondary, offset) in enumerate(layout.segments):
            self.segments[i].start, self.segments[i].size = start, size
            self.segments[i].secondary, self.segments[i].offset = secondary, offset
        cdef const double[::1] centres = np.append(layout.noise_centres, 0)
        self.set_noise(&centres[0])
        self.weigh_by_errors()

    def __dealloc__(self):
        PyMem_Free(self.segments)

    @property
    def weights(self):
        """Each measure's weight in the sums, negative if it is taken as flipped."""
        return np.array(self.signed_weight)

    @weights.setter
    def weights(self, values):
        np.asarray(self.signed_weight)[:] = values
        np.asarray(self.weight)[:] = np.abs(values)
        self._weights_changed()

    @property
    def other_charts(self):
        """Rows like `weights` for the charts from 1 on; only positions count."""
        return np.array(self.charts)[:, 1]

    @other_charts.setter
    def other_charts(self, rows):
        rows = np.reshape(rows, (-1, self.size))
        self.charts = np.stack([np.abs(rows), rows], axis=1)
        self._weights_changed()

    cdef void solve(self, double frequency, double phase, double e) noexcept nogil:
        """Make `current` the pass for this orbit, sparing the one that is `kept`."""
        cdef int i
        for i in range(2):
            self.current = &self.passes[i]
            if (
                self.current.frequency == frequency
                and self.current.phase == phase
                and self.current.e == e
            ):
                return
        self.current = &self.passes[self.kept == &self.passes[0]]
        self.current.frequency, self.current.phase = frequency, phase
        self.current.e, self.current.chart = e, -1
        self.n_passes += 1
        kernels().orbit(
            self.size, self.first_velocity, &self.time[0], frequency, phase, e,
            self.current.x, self.current.y,
        )

    cdef void accumulate(self, int chart) noexcept nogil:
        """Take the sums of the current pass."""
        cdef Pass* now = self.current
        cdef const double* weight = &self.weight[0]
        cdef const double* signed_weight = &self.signed_weight[0]
        cdef Size at
        cdef int i, before = now.chart
        if chart == before:
            return
        now.chart = chart
        if chart:
            weight = &self.charts[chart - 1, 0, 0]
            signed_weight = &self.charts[chart - 1, 1, 0]
        kernels().position_sums(
            self.n_full, now.x, now.y, &self.table[0, 0], self.n_full,
            weight, signed_weight, now.position_sums,
        )
        for i in range(self.n_segments if before < 0 else 0):
            at = self.segments[i].start
            kernels().velocity_sums(
                self.segments[i].size, now.x + at, now.y + at, &self.rv[at],
                &self.weight[at], now.velocity_sums + 7 * i,
            )

    cdef void set_noise(self, const double* log_levels) noexcept nogil:
        cdef bint changed = False
        cdef Size i
        for i in range(self.n_noise):
            if log_levels[i] != self.levels[0, i]:
                self.levels[0, i] = log_levels[i]
                self.levels[1, i + 1] = exp(2 * log_levels[i])
                changed = True
        if changed:
            self.levels[1, 0] = 0
            for i in range(self.size):
                self.variance[i] = (
                    self.base_variance[i] + self.levels[1, self.noise_of[i] + 1]
                )

    cdef double position_likelihood(self, Constants constants) noexcept nogil:
        """The log-likelihood of the full positions."""
        kernels().position_misfit(
            self.n_full, self.current.x, self.current.y, &self.table[0, 0],
            self.n_full, &constants.A, &self.given[0], &self.flipped[0],
        )
        cdef Size i, flips = 0
        for i in range(self.n_full if self.flips else 0):
            flips += self.flipped[i] < self.given[i]
        flips = min(flips, self.quadrant_terms.shape[0] - 1)
        return self.quadrant_terms[flips] + self._terms(0, self.n_full, 2)

    cdef double partial_likelihood(self, Constants c) noexcept nogil:
        """The log-likelihood of lone angles, lone separations and limits."""
        cdef double north, east, rho, angle, limits = 0
        cdef const double* row
        cdef Size i
        if not self.partial.shape[0]:
            return 0
        for i in range(self.n_full, self.n_full + self.partial.shape[0]):
            row = &self.partial[i - self.n_full, 0]
            north = c.A * self.current.x[i] + c.F * self.current.y[i]
            east = c.B * self.current.x[i] + c.G * self.current.y[i]
            rho = sqrt(north * north + east * east)
            if not isnan(row[0]):
                angle = fabs(wrap(row[0] - atan2(east, north), -M_PI, 2 * M_PI))
                self.given[i] = (angle / row[2]) ** 2
                self.flipped[i] = ((M_PI * row[3] - angle) / row[2]) ** 2
            elif not isnan(row[1]):
                self.given[i] = self.flipped[i] = ((row[1] - rho) / row[2]) ** 2
            if not isnan(row[4]):
                limits += self._limit(rho / row[4])
            if not isnan(row[5]):
                limits += self._limit(row[5] / rho)
        return limits + self._terms(self.n_full, self.first_velocity, 1)

    cdef double _limit(self, double ratio) noexcept nogil:
        """The log-likelihood that a ratio of separations was seen to be below 1."""
        cdef double excess = log(ratio) / self.limit_width
        if excess > 40 and self.limit_floor == 0:
            return -excess
        return log(self.limit_floor + (1 - self.limit_floor) / (1 + exp(excess)))

    cdef double velocity_likelihood(self) noexcept nogil:
        """The log-likelihood of the velocities, for each segment's `curve`."""
        cdef Size at
        cdef int i
        for i in range(self.n_segments):
            at = self.segments[i].start
            kernels().velocity_misfit(
                self.segments[i].size, self.current.x + at, self.current.y + at,
                &self.rv[at], self.segments[i].curve, &self.given[at],
            )
        return self._terms(self.first_velocity, self.size, 1)

    cdef double _terms(self, Size start, Size stop, int dimensions) noexcept nogil:
        cdef bint positions = start < self.first_velocity
        cdef double apart, total
        cdef Size i
        if start == stop:
            return 0
        total = kernels().log_terms(
            stop - start, dimensions, self.student, &self.given[start],
            &self.flipped[start] if positions else &self.given[start],
            &self.variance[start], &self.active[start], &self.terms[start],
        )
        if positions and self.flips and not self.student:
            for i in range(start, stop):
                apart = 0.5 * fabs(self.given[i] - self.flipped[i]) / self.variance[i]
                apart = (log1p(exp(-apart)) if apart < 37 else 0) - M_LN2
                self.terms[i] += apart
                total += self.active[i] * apart
        return total

    cdef void weigh_by_errors(self) noexcept nogil:
        cdef Size i
        for i in range(self.size):
            self.weight[i] = self.signed_weight[i] = self.active[i] / self.variance[i]
        self._weights_changed()

    cdef void weigh_by_residuals(self) noexcept nogil:
        """Take weights and signs from the last likelihood computed."""
        cdef Size at = self.first_velocity
        kernels().reweigh(
            self.n_full, 2, self.student, &self.given[0], &self.flipped[0],
            &self.variance[0], &self.active[0], &self.weight[0], &self.signed_weight[0],
        )
        kernels().reweigh(
            self.size - at, 1, self.student, &self.given[at], &self.given[at],
            &self.variance[at], &self.active[at], &self.weight[at],
            &self.signed_weight[at],
        )
        self._weights_changed()

    cdef void _weights_changed(self) noexcept nogil:
        cdef Segment* segment
        cdef double weight, weighted_rv
        cdef Size i
        cdef int k
        self.passes[0].chart = self.passes[1].chart = -1
        for k in range(self.n_segments):
            segment = &self.segments[k]
            weight = weighted_rv = 0
            for i in range(segment.start, segment.start + segment.size):
                weight += self.weight[i]
                weighted_rv += self.weight[i] * self.rv[i]
            segment.weight, segment.weighted_rv = weight, weighted_rv

    cdef double weighted_squares(self) noexcept nogil:
        """The chi^2 of a model that is zero everywhere."""
        cdef double total = 0
        cdef Size i
        for i in range(self.n_full):
            total += self.weight[i] * (self.table[<int>D1, i] ** 2)
            total += self.weight[i] * (self.table[<int>D2, i] ** 2)
        for i in range(self.first_velocity, self.size):
            total += self.weight[i] * self.rv[i] ** 2
        return total
