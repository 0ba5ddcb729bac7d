# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The linear part of the problem, at given values of the searched elements.

A *point* is the searched coordinates, then one coordinate u for each linear unknown:
unknowns = least-squares solution + inverse(L') u, where L L' is the normal matrix.
This is a change of variables, so a density is exact for any likelihood and prior.
For Gaussian errors and flat priors u is a standard normal, whatever the rest; the
paper's profile is u = 0.

The unknowns are the four Thiele-Innes constants, or those that are free of
(size cos omega, size sin omega, gamma, the secondary's offset). The size is the
semi-major axis if there are positions, else the sum of the velocity amplitudes.

A *chart* is the weights and signs that the positions have in the least squares. Points
are in chart 0 unless another is named.
"""

from libc.math cimport cos, sin, sqrt
from libc.string cimport memset

import numpy as np

from .algebra cimport System, back_substitute, dot, factorise, position_system
from .epochs cimport Epochs, Segment
from .formulae cimport project, speed_per_arcsec
from .space cimport (
    ECCENTRICITY,
    GAMMA,
    INCLINATION,
    K1,
    K2,
    LINEAR,
    MASS_RATIO,
    NODE,
    OMEGA,
    PARALLAX,
    PERIOD,
    SECONDARY_OFFSET,
    SEMI_MAJOR_AXIS,
    UNUSED,
    Aim,
    Space,
)


cdef class Reduction(Objective):
    """The normal equations for one thread.

    With `half_space`, flips make an orbit and its negative equal, and only the one
    on the side of the least-squares solution is allowed.
    """

    def __init__(self, layout, Space space, bint half_space):
        self.epochs, self.space, self.half_space = Epochs(layout), space, half_space
        self.squares = self.epochs.weighted_squares()
        self.n_offsets = layout.offset_of.max() + 1
        self.offsets = np.zeros((self.n_offsets, 6))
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

    cdef bint place(self, const double* point, Aim aim) noexcept nogil:
        """Decode the searched coordinates and solve Kepler's equation."""
        cdef double* values = self.orbit.elements
        self.space.decode(point, aim, &self.orbit)
        if self.orbit.density == 0:
            return False
        self.epochs.solve(
            1 / values[<int>PERIOD], self.orbit.phase, values[<int>ECCENTRICITY]
        )
        return True

    cdef bint reduce(self, int chart) noexcept nogil:
        """Factorise a chart's normal equations, after `place`."""
        self.epochs.accumulate(chart)
        if self.thiele_innes:
            position_system(self.epochs.current.position_sums, &self.system)
            self.system.constant = self.squares
        else:
            self._pair_system()
            self._add_velocities()
            self._hold_known()
        return factorise(&self.system, self.n_linear, self.ridge, &self.factor)

    cdef bint unknowns_at(self, const double* u, double* solution) noexcept nogil:
        """Find the unknowns from u. Return whether they are on the allowed side."""
        cdef const double* centre = self.factor.whitened
        cdef double shifted[4]
        cdef int i
        for i in range(self.n_linear):
            shifted[i] = centre[i] + u[i]
        back_substitute(&self.factor, shifted, solution)
        return not (self.half_space and dot(self.n_linear, shifted, centre) < 0)

    cdef void standardise(self, const double* solution, double* u) noexcept nogil:
        """Find u from the unknowns, on the allowed side."""
        cdef const double* centre = self.factor.whitened
        cdef double side = 1
        cdef int i, k
        for i in range(self.n_linear):
            u[i] = 0
            for k in range(i, self.n_linear):
                u[i] += self.factor.lower[k][i] * solution[k]
        if self.half_space and dot(self.n_linear, u, centre) < 0:
            side = -1
        for i in range(self.n_linear):
            u[i] = side * u[i] - centre[i]

    cdef double volume(self) noexcept nogil:
        """The volume of unknowns in a unit volume of u."""
        cdef double volume = 1
        cdef int i
        for i in range(self.n_linear):
            volume *= self.factor.inverse_diagonal[i]
        return volume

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
            self.gains[0] = speed * ratio / (1 + ratio)
            self.gains[1] = -speed / (1 + ratio)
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

    cdef void restore_pair(self, const double* solution) noexcept nogil:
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

    cdef double offset_mean(self, int offset) noexcept nogil:
        cdef const double* sums = &self.offsets[offset, 0]
        return (sums[4] - dot(4, sums, self.linear)) / sums[5]

    cdef double offset_sigma(self, int offset) noexcept nogil:
        return 1 / sqrt(self.offsets[offset, 5])
