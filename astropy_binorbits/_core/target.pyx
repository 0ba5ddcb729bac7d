# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The posterior density of the reduced problem, at the points of ``reduction.pyx``.

The *nuisance* is the logarithm of each noise level, then a u for each instrument's
offset. A *row* is the elements, the noise levels, the offsets and the height for the
best fit.
"""

from libc.math cimport INFINITY, atan2, cos, exp, log, log1p, sin, sqrt
from libc.string cimport memcpy

import numpy as np

from .algebra cimport as_constants, dot
from .epochs cimport Segment
from .formulae cimport axis_parts, inclination_of, kepler_mass, orientation, project
from .kepler cimport Size
from .simplex cimport MAX_DIMENSIONS
from .space cimport (
    BEST_FIT,
    CURVATURE,
    DENSITY,
    ECCENTRICITY,
    GAMMA,
    INCLINATION,
    K1,
    K2,
    LINEAR,
    N_ELEMENTS,
    NODE,
    OMEGA,
    PARALLAX,
    PERIOD,
    SECONDARY_OFFSET,
    SEMI_MAJOR_AXIS,
    TOTAL_MASS,
    UNUSED,
    Orbit,
    Space,
)

# Above this, chi^2 as a difference of sums would be wrong by more than 1e-4.
cdef double MOST_SQUARES = 1e11
# A soft floor on ln(level / centre), which noiseless data would take to rounding.
cdef double LEAST_NOISE = -9


cdef class Target(Reduction):
    """The density for one thread."""

    def __init__(self, layout, Space space, bint profile, bint half_space):
        super().__init__(layout, space, half_space)
        self.profile, self.n_noise = profile, self.epochs.n_noise
        self.noise_centres = layout.noise_centres
        self.noise_widths = layout.noise_widths
        self.n_nuisance = self.n_noise + self.n_offsets
        self.n_columns = N_ELEMENTS + self.n_nuisance + 1
        self.plain = self.squares <= MOST_SQUARES and not (
            layout.flips or layout.student or self.n_noise
        )
        self.size = space.size + (0 if profile else self.n_linear)

    def copy(self):
        """Return the same density with a workspace of its own."""
        other = Target(self.epochs.layout, self.space, self.profile, self.half_space)
        other.epochs.weights = self.epochs.weights
        other.epochs.other_charts = self.epochs.other_charts
        return other

    def heights(self, points, nuisance, Aim aim):
        """Return the logarithm of what `aim` names, at each point."""
        cdef const double[:, ::1] rows = _padded(points)
        cdef const double[::1] extra = np.append(nuisance, 0.0)
        cdef double[::1] heights = np.empty(len(rows))
        cdef Size i
        with nogil:
            for i in range(rows.shape[0]):
                heights[i] = self.evaluate(&rows[i, 0], &extra[0], aim)
        return np.asarray(heights)

    def rows(self, points, nuisance, Aim aim):
        """Return the row of each point; NaN where it is not allowed."""
        cdef const double[:, ::1] padded = _padded(points)
        cdef const double[::1] extra = np.append(nuisance, 0.0)
        cdef double[:, ::1] rows = np.full((len(padded), self.n_columns), np.nan)
        cdef Size i
        for i in range(padded.shape[0]):
            if self.evaluate(&padded[i, 0], &extra[0], aim) > -INFINITY:
                self.describe(&rows[i, 0])
                self.describe_nuisance(&extra[0], &rows[i, 0])
        return np.asarray(rows)

    def encode(self, rows):
        """Return the point and the nuisance of each row."""
        cdef double[:, ::1] copied = np.array(rows, float, order="C", ndmin=2)
        points = np.zeros((len(copied), MAX_DIMENSIONS))
        nuisances = np.zeros((len(copied), self.n_nuisance + 1))
        cdef double[:, ::1] point = points, nuisance = nuisances
        cdef Size i
        with nogil:
            for i in range(copied.shape[0]):
                self._encode(&copied[i, 0], &point[i, 0], &nuisance[i, 0])
        return points[:, : self.size], nuisances[:, : self.n_nuisance]

    def maximise(self, point, nuisance, steps, double tolerance, bint restrained):
        """Climb towards the best fit along the rows of `steps`.

        If `restrained`, the height has a factor 1 - e, which keeps the climb from
        needles near e = 1 that hold no probability.
        """
        cdef int limit = 200 * len(steps)
        cdef double[:, ::1] top = _padded([point])
        cdef const double[:, ::1] edges = _padded(steps)
        cdef const double[::1] extra = np.append(nuisance, 0.0)
        cdef double height
        self.nuisance, self.restrained = &extra[0], restrained
        with nogil:
            height = self.climb(
                edges.shape[0], &top[0, 0], &edges[0, 0], tolerance, limit
            )
        return np.asarray(top)[0, : self.size], height

    def reweigh(self, point, nuisance):
        """Take the weights and signs of the sums from this point's residuals."""
        if not self.plain and self.heights([point], nuisance, BEST_FIT)[0] > -INFINITY:
            self.epochs.weigh_by_residuals()

    def chi2(self, point, nuisance):
        """Return chi^2 with the fitted errors, each measure in its nearer quadrant."""
        cdef const double[::1] extra = np.append(nuisance, 0.0)
        self.heights([point], nuisance, CURVATURE)
        self._exact_likelihood(&extra[0])
        misfit = np.array(self.epochs.given)
        positions = slice(self.epochs.first_velocity)
        misfit[positions] = np.minimum(misfit, self.epochs.flipped)[positions]
        return float(np.sum(misfit * self.epochs.active / self.epochs.variance))

    cdef double height(self, const double* point) noexcept nogil:
        cdef double height = self.evaluate(point, self.nuisance, BEST_FIT)
        if self.restrained:
            height += log1p(-self.orbit.elements[<int>ECCENTRICITY])
        return height

    cdef double evaluate(
        self, const double* point, const double* nuisance, Aim aim
    ) noexcept nogil:
        """Return the logarithm of what `aim` names, without the nuisance's prior."""
        cdef double u[4]
        cdef double solution[4]
        cdef double chi2 = 0, result
        cdef int i, n = self.n_linear
        if not (self.place(point, aim) and self.reduce(0)):
            return -INFINITY
        for i in range(n):
            u[i] = 0 if self.profile else point[self.space.size + i]
            chi2 += u[i] * u[i] - self.factor.whitened[i] ** 2
        if not self.profile:
            self.orbit.density *= self.volume()
        if not self.unknowns_at(u, solution) and aim == DENSITY:
            return -INFINITY
        if self.thiele_innes:
            self.constants = as_constants(solution)
        else:
            self.restore_pair(solution)
        self._weigh_linear(aim)
        if self.orbit.density == 0:
            return -INFINITY

        if self.plain:
            for i in range(n):
                chi2 -= self.ridge[i] * solution[i] ** 2
            self.likelihood = -0.5 * (self.system.constant + chi2)
        else:
            self.likelihood = self._exact_likelihood(nuisance)
        self.likelihood += self.epochs.partial_likelihood(self.constants)
        result = self.likelihood + self.orbit.belief
        if aim == DENSITY:
            result += log(self.orbit.density)
        return result if result < INFINITY else -INFINITY

    cdef void _weigh_linear(self, Aim aim) noexcept nogil:
        """Multiply in the prior of the linear elements, with its Jacobian."""
        cdef Orbit* orbit = &self.orbit
        cdef double* values = orbit.elements
        cdef double direct, retrograde, size, jacobian = 1
        cdef bint defaults = not self.profile
        if self.thiele_innes:
            direct, retrograde = axis_parts(self.constants)
            size = values[<int>SEMI_MAJOR_AXIS] = direct + retrograde
            orbit.sin_i = 2 * sqrt(direct * retrograde) / size
            jacobian = (size * orbit.sin_i) ** 3
            if self.space.slots[<int>INCLINATION].constrained:
                values[<int>INCLINATION] = inclination_of(direct, retrograde)
            self.space.weigh(INCLINATION, aim, defaults, orbit)
            self.space.weigh(SEMI_MAJOR_AXIS, aim, defaults, orbit)
        elif self.n_linear and self.unknowns[0] == 0:
            size = sqrt(dot(2, self.linear, self.linear))
            jacobian = size if self.pair else 1
            if self.visual:
                values[<int>SEMI_MAJOR_AXIS] = size
                self.space.weigh(SEMI_MAJOR_AXIS, aim, defaults, orbit)
            else:
                values[<int>K1] = size * self.gains[0]
                values[<int>K2] = -size * self.gains[1]
                self.space.weigh(K1, aim, defaults, orbit)
                if self.space.slots[<int>K2].role != UNUSED:
                    # Flat in k1 and k2 is `size` times flat in size and q / (1 + q).
                    jacobian /= size
                    self.space.weigh(K2, aim, defaults, orbit)
        if defaults:
            orbit.density /= jacobian
        if self.space.slots[<int>GAMMA].role == LINEAR:
            values[<int>GAMMA] = self.linear[2]
            values[<int>SECONDARY_OFFSET] = self.linear[3]
            self.space.weigh(GAMMA, aim, defaults, orbit)
        elif not self.thiele_innes:
            values[<int>SECONDARY_OFFSET] = self.linear[3]
        if self.space.slots[<int>TOTAL_MASS].role != UNUSED:
            values[<int>TOTAL_MASS] = kepler_mass(
                values[<int>SEMI_MAJOR_AXIS], values[<int>PERIOD], values[<int>PARALLAX]
            )
            # The default priors are log-uniform in the mass; this one replaces that.
            orbit.density *= values[<int>TOTAL_MASS]
            self.space.weigh(TOTAL_MASS, aim, defaults, orbit)

    cdef double _exact_likelihood(self, const double* nuisance) noexcept nogil:
        cdef Segment* segment
        cdef int k
        self.epochs.set_noise(nuisance)
        for k in range(self.epochs.n_segments):
            segment = &self.epochs.segments[k]
            segment.curve[0] = self.gains[segment.secondary] * self.linear[0]
            segment.curve[1] = -self.gains[segment.secondary] * self.linear[1]
            segment.curve[2] = self.linear[2] + segment.secondary * self.linear[3]
            if segment.offset >= 0:
                segment.curve[2] += self.offset_mean(segment.offset) + (
                    nuisance[self.n_noise + segment.offset]
                    * self.offset_sigma(segment.offset)
                )
        return (
            self.epochs.position_likelihood(self.constants)
            + self.epochs.velocity_likelihood()
        )

    cdef double nuisance_prior(self, int index, double value) noexcept nogil:
        if index >= self.n_noise:
            return 0
        value -= self.noise_centres[index]
        return -0.5 * (
            (value / self.noise_widths[index]) ** 2
            + (min(value - LEAST_NOISE, 0) / 0.05) ** 2
        )

    cdef void describe(self, double* row) noexcept nogil:
        """Write the last evaluation's row, with each offset at u = 0."""
        cdef double direct, retrograde
        cdef int k
        memcpy(row, self.orbit.elements, sizeof(self.orbit.elements))
        if self.thiele_innes:
            direct, retrograde = axis_parts(self.constants)
            row[<int>INCLINATION] = inclination_of(direct, retrograde)
            row[<int>OMEGA], row[<int>NODE] = orientation(self.constants)
        elif self.pair:
            row[<int>OMEGA] = atan2(self.linear[1], self.linear[0])
        for k in range(self.n_offsets):
            row[N_ELEMENTS + self.n_noise + k] = self.offset_mean(k)
        row[self.n_columns - 1] = self.likelihood + self.orbit.belief

    cdef void describe_nuisance(
        self, const double* nuisance, double* row
    ) noexcept nogil:
        """Complete a row from `describe`."""
        cdef int k
        for k in range(self.n_noise):
            row[N_ELEMENTS + k] = exp(nuisance[k])
        for k in range(self.n_noise, self.n_nuisance):
            row[N_ELEMENTS + k] += nuisance[k] * self.offset_sigma(k - self.n_noise)

    cdef void _encode(
        self, double* row, double* point, double* nuisance
    ) noexcept nogil:
        cdef double solution[4]
        cdef double size = row[<int>K1] + row[<int>K2]
        cdef int i, k, n = self.n_linear
        self.space.encode(row, point)
        for k in range(self.n_noise):
            nuisance[k] = log(row[N_ELEMENTS + k])
        if self.profile or not (self.place(point, CURVATURE) and self.reduce(0)):
            return
        size = row[<int>SEMI_MAJOR_AXIS] if self.visual else size
        solution[0] = size * cos(row[<int>OMEGA]) if self.pair else size
        solution[1] = size * sin(row[<int>OMEGA])
        solution[2], solution[3] = row[<int>GAMMA], row[<int>SECONDARY_OFFSET]
        if self.thiele_innes:
            self.constants = project(
                solution[0], solution[1], cos(row[<int>NODE]), sin(row[<int>NODE]),
                cos(row[<int>INCLINATION]),
            )
            memcpy(solution, &self.constants, sizeof(solution))
        for i in range(n):
            solution[i] = solution[self.unknowns[i]]
        self.standardise(solution, point + self.space.size)
        if self.n_offsets:
            self.restore_pair(solution)
        for k in range(self.n_offsets):
            nuisance[self.n_noise + k] = (
                row[N_ELEMENTS + self.n_noise + k] - self.offset_mean(k)
            ) / self.offset_sigma(k)


def _padded(points):
    points = np.asarray(points, float)
    padded = np.zeros((len(points), MAX_DIMENSIONS))
    padded[:, : points.shape[1]] = points
    return padded
