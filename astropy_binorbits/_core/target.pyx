# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The posterior density of the reduced problem.

A *point* is the searched coordinates, then one coordinate u for each linear unknown:
unknowns = least-squares solution + inverse(L') u, where L L' is the normal matrix.
This is a change of variables, so the density is exact for any likelihood and prior.
For Gaussian errors and flat priors u is a standard normal, whatever the rest; the
paper's profile is u = 0.

The unknowns are the four Thiele-Innes constants, or those that are free of
(size cos omega, size sin omega, gamma, the secondary's offset). The size is the
semi-major axis if there are positions, else the sum of the velocity amplitudes.

The *nuisance* is the logarithm of each noise level, then a u for each instrument's
offset. A *row* is the elements, the noise levels, the offsets and the height for the
best fit.
"""

from libc.math cimport INFINITY, atan2, cos, exp, log, log1p, sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from .algebra cimport as_constants, back_substitute, dot, factorise, position_system
from .epochs cimport Segment
from .formulae cimport (
    axis_parts,
    inclination_of,
    kepler_mass,
    orientation,
    project,
    speed_per_arcsec,
)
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
    MASS_RATIO,
    N_ELEMENTS,
    NODE,
    OMEGA,
    PARALLAX,
    PERIOD,
    SECONDARY_OFFSET,
    SEMI_MAJOR_AXIS,
    TOTAL_MASS,
    UNUSED,
)

# Above this, chi^2 as a difference of sums would be wrong by more than 1e-4.
cdef double MOST_SQUARES = 1e11


cdef class Target(Objective):
    """The density for one thread.

    With `half_space`, flips make an orbit and its negative equal, and only the one
    on the side of the least-squares solution is allowed.
    """

    def __init__(self, layout, Space space, bint profile, bint half_space):
        self.epochs, self.space = Epochs(layout), space
        self.profile, self.half_space = profile, half_space
        self.noise_centres, self.noise_widths = layout.noise_centres, layout.noise_widths
        self.squares = self.epochs.weighted_squares()
        self.n_noise, self.n_offsets = self.epochs.n_noise, layout.offset_of.max() + 1
        self.n_nuisance = self.n_noise + self.n_offsets
        self.n_columns = N_ELEMENTS + self.n_nuisance + 1
        self.offsets = np.zeros((self.n_offsets, 6))
        self.plain = not (
            layout.flips or layout.student or self.n_noise or self.squares > MOST_SQUARES
        )
        self.visual = space.slots[<int>NODE].role != UNUSED
        self.thiele_innes = space.slots[<int>NODE].role == LINEAR
        self.pair = space.slots[<int>OMEGA].role == LINEAR
        free = [
            space.slots[<int>(SEMI_MAJOR_AXIS if self.visual else K1)].role == LINEAR,
            self.pair,
            self.thiele_innes or space.slots[<int>GAMMA].role == LINEAR,
            self.thiele_innes or space.slots[<int>SECONDARY_OFFSET].role == LINEAR,
        ]
        # The ridge keeps the matrix regular. It shapes u, and leaves the density exact.
        scale = layout.position_scale if self.visual else layout.velocity_scale
        for unknown in np.flatnonzero(free):
            self.unknowns[self.n_linear] = unknown
            sized = self.thiele_innes or unknown < 2
            self.ridge[self.n_linear] = (1e3 * scale if sized else 1e5) ** -2
            self.n_linear += 1
        self.size = space.size + (0 if profile else self.n_linear)

    def copy(self):
        """Return the same density with a workspace of its own."""
        other = Target(self.epochs.layout, self.space, self.profile, self.half_space)
        other.epochs.weights = self.epochs.weights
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
        cdef double shifted[4]
        cdef double solution[4]
        cdef double u, chi2 = 0, result
        cdef int i, n = self.n_linear
        if not self._prepare(point, aim):
            return -INFINITY
        for i in range(n):
            u = 0 if self.profile else point[self.space.size + i]
            shifted[i] = self.factor.whitened[i] + u
            chi2 += u * u - self.factor.whitened[i] ** 2
            if not self.profile:
                self.orbit.density *= self.factor.inverse_diagonal[i]
        if self.half_space and aim == DENSITY:
            if dot(n, shifted, self.factor.whitened) < 0:
                return -INFINITY
        back_substitute(&self.factor, shifted, solution)
        if self.thiele_innes:
            self.constants = as_constants(solution)
        else:
            self._restore_pair(solution)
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

    cdef bint _prepare(self, const double* point, Aim aim) noexcept nogil:
        """Decode the searched coordinates and factorise the normal equations."""
        cdef double* values = self.orbit.elements
        self.space.decode(point, aim, &self.orbit)
        if self.orbit.density == 0:
            return False
        self.epochs.solve(
            1 / values[<int>PERIOD], self.orbit.phase, values[<int>ECCENTRICITY]
        )
        self.epochs.accumulate()
        if self.thiele_innes:
            position_system(self.epochs.current.position_sums, &self.system)
            self.system.constant = self.squares
        else:
            self._pair_system()
            self._add_velocities()
            self._hold_known()
        return factorise(&self.system, self.n_linear, self.ridge, &self.factor)

    cdef void _pair_system(self) noexcept nogil:
        """Start the system for the pair with the positions, and set the gains."""
        cdef double* values = self.orbit.elements
        cdef double ratio = values[<int>MASS_RATIO], speed = 1
        cdef double cos_node, sin_node, cos_i
        cdef double product[4]
        cdef System full
        cdef int i, j
        memset(&self.system, 0, sizeof(System))
        self.system.constant = self.squares
        if self.visual:
            cos_node, sin_node = cos(values[<int>NODE]), sin(values[<int>NODE])
            cos_i = cos(values[<int>INCLINATION])
            self.basis[0] = project(1, 0, cos_node, sin_node, cos_i)
            self.basis[1] = project(0, 1, cos_node, sin_node, cos_i)
            position_system(self.epochs.current.position_sums, &full)
            for i in range(2):
                for j in range(4):
                    product[j] = dot(4, full.matrix[j], &self.basis[i].A)
                for j in range(2):
                    self.system.matrix[i][j] = dot(4, product, &self.basis[j].A)
                self.system.right[i] = dot(4, full.right, &self.basis[i].A)
            speed = speed_per_arcsec(
                values[<int>PERIOD], values[<int>ECCENTRICITY], self.orbit.sin_i,
                values[<int>PARALLAX],
            )
        if self.space.slots[<int>MASS_RATIO].role != UNUSED:
            self.gains[0], self.gains[1] = speed * ratio / (1 + ratio), -speed / (1 + ratio)
        elif self.space.slots[<int>K1].role == LINEAR:
            self.gains[0], self.gains[1] = 1, 0
        else:
            self.gains[0], self.gains[1] = values[<int>K1], -values[<int>K2]

    cdef void _add_velocities(self) noexcept nogil:
        """Add the velocities to the system, and eliminate the instruments' offsets."""
        cdef System* system = &self.system
        cdef const Segment* segment
        cdef const double* sums
        cdef double* offset
        cdef double totals[6]
        cdef double gain
        cdef int k, i, j
        if self.n_offsets:
            memset(&self.offsets[0, 0], 0, 6 * self.n_offsets * sizeof(double))
        for k in range(self.epochs.n_segments):
            segment = &self.epochs.segments[k]
            sums = self.epochs.current.velocity_sums + 7 * k
            gain = self.gains[segment.secondary]
            # Weighted sums of each unknown's column, of the velocity, and of 1.
            totals[0], totals[1] = gain * sums[0], -gain * sums[1]
            totals[2], totals[3] = segment.weight, segment.secondary * segment.weight
            totals[4], totals[5] = segment.weighted_rv, segment.weight
            system.matrix[0][0] += gain * gain * sums[2]
            system.matrix[1][0] -= gain * gain * sums[3]
            system.matrix[1][1] += gain * gain * sums[4]
            system.right[0] += gain * sums[5]
            system.right[1] -= gain * sums[6]
            for i in range(2, 3 + segment.secondary):
                system.right[i] += totals[4]
                for j in range(i + 1):
                    system.matrix[i][j] += totals[j]
            if segment.offset >= 0:
                for i in range(6):
                    self.offsets[segment.offset, i] += totals[i]
        for k in range(self.n_offsets):
            offset = &self.offsets[k, 0]
            system.constant -= offset[4] * offset[4] / offset[5]
            for i in range(4):
                gain = offset[i] / offset[5]
                system.right[i] -= gain * offset[4]
                for j in range(i + 1):
                    system.matrix[i][j] -= gain * offset[j]
        for i in range(4):
            for j in range(i):
                system.matrix[j][i] = system.matrix[i][j]

    cdef void _hold_known(self) noexcept nogil:
        """Reduce the system to the unknowns that are free."""
        cdef const double* values = self.orbit.elements
        cdef System full = self.system
        cdef double directions[4][4]
        cdef double product[4]
        cdef int i, j
        cdef bint held = self.n_linear == 0 or self.unknowns[0] != 0
        memset(self.linear, 0, sizeof(self.linear))
        if self.space.slots[<int>GAMMA].role != LINEAR:
            self.linear[2] = values[<int>GAMMA]
        if self.pair and self.linear[2] == 0 and self.unknowns[self.n_linear - 1] < 3:
            return
        memset(directions, 0, sizeof(directions))
        for i in range(self.n_linear):
            directions[i][self.unknowns[i]] = 1
        if held:
            # Without positions the amplitudes are in the gains.
            product[0] = values[<int>SEMI_MAJOR_AXIS] if self.visual else 1
            self.linear[0] = product[0] * cos(values[<int>OMEGA])
            self.linear[1] = product[0] * sin(values[<int>OMEGA])
        elif not self.pair:
            directions[0][0] = cos(values[<int>OMEGA])
            directions[0][1] = sin(values[<int>OMEGA])
        for i in range(4):
            product[i] = dot(4, full.matrix[i], self.linear)
            self.system.constant += self.linear[i] * (product[i] - 2 * full.right[i])
            full.right[i] -= product[i]
        for i in range(self.n_linear):
            self.system.right[i] = dot(4, full.right, directions[i])
            for j in range(4):
                product[j] = dot(4, full.matrix[j], directions[i])
            for j in range(i + 1):
                self.system.matrix[i][j] = dot(4, product, directions[j])

    cdef void _restore_pair(self, const double* solution) noexcept nogil:
        """Put the free unknowns beside the known, and find the constants."""
        cdef double omega = self.orbit.elements[<int>OMEGA]
        cdef double* constants = &self.constants.A
        cdef int i
        for i in range(self.n_linear):
            self.linear[self.unknowns[i]] = solution[i]
        if self.n_linear and self.unknowns[0] == 0 and not self.pair:
            self.linear[0] = solution[0] * cos(omega)
            self.linear[1] = solution[0] * sin(omega)
            if solution[0] <= 0:
                self.orbit.density = 0
        for i in range(4 if self.visual else 0):
            constants[i] = (
                self.linear[0] * (&self.basis[0].A)[i]
                + self.linear[1] * (&self.basis[1].A)[i]
            )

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

    cdef double offset_mean(self, int offset) noexcept nogil:
        cdef const double* sums = &self.offsets[offset, 0]
        return (sums[4] - dot(4, sums, self.linear)) / sums[5]

    cdef double offset_sigma(self, int offset) noexcept nogil:
        return 1 / sqrt(self.offsets[offset, 5])

    cdef double nuisance_prior(self, int index, double value) noexcept nogil:
        if index >= self.n_noise:
            return 0
        return -0.5 * ((value - self.noise_centres[index]) / self.noise_widths[index]) ** 2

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

    cdef void _encode(self, double* row, double* point, double* nuisance) noexcept nogil:
        cdef double solution[4]
        cdef double shifted[4]
        cdef double size = row[<int>K1] + row[<int>K2], side = 1
        cdef int i, k, n = self.n_linear
        self.space.encode(row, point)
        for k in range(self.n_noise):
            nuisance[k] = log(row[N_ELEMENTS + k])
        if self.profile or not self._prepare(point, CURVATURE):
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
        for i in range(n):
            shifted[i] = 0
            for k in range(i, n):
                shifted[i] += self.factor.lower[k][i] * solution[k]
        if self.half_space and dot(n, shifted, self.factor.whitened) < 0:
            side = -1
        for i in range(n):
            point[self.space.size + i] = side * shifted[i] - self.factor.whitened[i]
        if self.n_offsets:
            self._restore_pair(solution)
        for k in range(self.n_offsets):
            nuisance[self.n_noise + k] = (
                row[N_ELEMENTS + self.n_noise + k] - self.offset_mean(k)
            ) / self.offset_sigma(k)


def _padded(points):
    points = np.asarray(points, float)
    padded = np.zeros((len(points), MAX_DIMENSIONS))
    padded[:, : points.shape[1]] = points
    return padded
