# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The loops of the global search over frequency, phase and eccentricity."""

from libc.math cimport (
    INFINITY,
    M_PI,
    atan2,
    copysign,
    cos,
    exp,
    expm1,
    fabs,
    log,
    log1p,
    sin,
    sqrt,
)
from libc.string cimport memset

import numpy as np

from .algebra cimport (
    Factor,
    System,
    as_constants,
    back_substitute,
    dot,
    factorise,
    position_system,
)
from .epochs cimport Epochs, Segment
from .formulae cimport Constants
from .kepler cimport (
    LANES,
    MIRROR,
    Z2_IMAG,
    Z2_REAL,
    Z2_WEIGHT,
    Size,
    kernels,
    mean_from_true,
    true_from_mean,
)
from .simplex cimport MAX_DIMENSIONS, Objective


def periodogram(
    const double[::1] time,
    const double[::1] weight,
    const double[:, ::1] series,
    double lowest,
    double step,
    Size count,
):
    """Return the chi^2 that a sinusoid explains in two series of zero mean."""
    cdef double[::1] work = np.empty((2 * LANES + 2) * len(time))
    cdef double[::1] power = np.zeros(count + LANES)
    with nogil:
        kernels().periodogram(
            time.shape[0], &time[0], &weight[0], &series[0, 0], &series[1, 0],
            lowest, step, count, &work[0], &power[0],
        )
    return np.asarray(power)[:count]


cdef class Relaxed(Objective):
    """The fit in which all is linear but frequency, phase and eccentricity.

    The positions and each star's velocities get an orientation and a size of their
    own, so this fits at least as well as any true orbit. An orbit is a row of
    (frequency, phase in turns at time 0, eccentricity).
    """

    cdef readonly Epochs epochs
    cdef Constants constants
    cdef double curves[2][2]
    cdef double squares, span, lowest, highest, least_e, most_e
    cdef double position_ridge, velocity_ridge
    cdef Size anchor
    cdef int reweighings
    cdef bint robust, pinned, arc

    def __init__(self, layout, frequencies, eccentricities, int reweighings):
        self.epochs = Epochs(layout)
        self.lowest, self.highest = frequencies
        self.least_e, self.most_e = eccentricities
        self.reweighings = reweighings
        self.span = np.ptp(layout.time)
        self.robust = layout.flips or layout.student
        self.squares = self.epochs.weighted_squares()
        self.position_ridge = (1e3 * layout.position_scale) ** -2
        self.velocity_ridge = (1e3 * layout.velocity_scale) ** -2
        table = layout.table
        if layout.flips and table.size:
            self.pinned = np.any(table[<int>MIRROR] > 0)
            sizes = np.hypot(table[<int>Z2_REAL], table[<int>Z2_IMAG])
            self.anchor = np.argmax(table[<int>Z2_WEIGHT] * sizes**2)

    def copy(self):
        """Return the same fit with a workspace of its own."""
        limits = (self.lowest, self.highest), (self.least_e, self.most_e)
        return Relaxed(self.epochs.layout, *limits, self.reweighings)

    def scan(self, const double[::1] frequencies, const double[:, ::1] cells):
        """Return the best score and cell of (phase, e) at each frequency."""
        cdef double[::1] scores = np.full(len(frequencies), -np.inf)
        cdef Size[::1] choices = np.zeros(len(frequencies), np.intp)
        cdef double score
        cdef Size i, j
        with nogil:
            for i in range(frequencies.shape[0]):
                for j in range(cells.shape[0]):
                    score = self.score(frequencies[i], cells[j, 0], cells[j, 1])
                    if score > scores[i]:
                        scores[i], choices[i] = score, j
        return np.asarray(scores), np.asarray(choices)

    def refine(self, orbits, double reach, double tolerance, bint hold_frequency):
        """Climb from each orbit; return the orbits at the tops, and their scores."""
        cdef double[:, ::1] rows = np.array(orbits, order="C")
        cdef double[::1] scores = np.empty(len(rows))
        cdef double steps[3][MAX_DIMENSIONS]
        cdef double point[MAX_DIMENSIONS]
        cdef double angle, radius
        cdef Size i
        memset(steps, 0, sizeof(steps))
        memset(point, 0, sizeof(point))
        with nogil:
            for i in range(rows.shape[0]):
                self.arc = rows[i, 0] * self.span < 1
                angle = 2 * M_PI * rows[i, 1]
                if self.arc:
                    angle = true_from_mean(angle, rows[i, 2])
                radius = sqrt(-log1p(-rows[i, 2]))
                point[0], point[1] = radius * cos(angle), radius * sin(angle)
                point[2] = log(rows[i, 0])
                steps[0][0] = steps[1][1] = reach
                steps[2][2] = 0.5 * reach / max(rows[i, 0] * self.span, 1)
                scores[i] = self.climb(
                    3 - hold_frequency, point, &steps[0][0], tolerance, 200
                )
                self._decode(point, &rows[i, 0])
        return np.asarray(rows), np.asarray(scores)

    def solution(self, double frequency, double phase, double e):
        """Return (A, B, F, G), each star's k (cos, sin) of omega, and the weights."""
        self.score(frequency, phase, e)
        if self.robust:
            self.epochs.weigh_by_residuals()
        cdef Constants c = self.constants
        curves = np.array(self.curves) * [[1, -1], [-1, 1]]
        return (c.A, c.B, c.F, c.G), curves, self.epochs.weights

    cdef void _decode(self, const double* point, double* orbit) noexcept nogil:
        cdef double angle = atan2(point[1], point[0])
        cdef double e = -expm1(-point[0] * point[0] - point[1] * point[1])
        orbit[0] = min(max(exp(point[2]), self.lowest), self.highest)
        orbit[2] = min(max(e, self.least_e), self.most_e)
        orbit[1] = (mean_from_true(angle, orbit[2]) if self.arc else angle) / (2 * M_PI)

    cdef double height(self, const double* point) noexcept nogil:
        cdef double orbit[3]
        self._decode(point, orbit)
        # The prior's 1 - e keeps the climb from needles that hold no probability.
        return self.score(orbit[0], orbit[1], orbit[2]) + log1p(-orbit[2])

    cdef double score(self, double frequency, double phase, double e) noexcept nogil:
        """The log-likelihood at the best linear parameters."""
        cdef double positions, velocities
        cdef int _
        self.epochs.solve(frequency, phase, e)
        if not self.robust:
            return 0.5 * (self._least_squares() - self.squares)
        self.epochs.weigh_by_errors()
        self._least_squares()
        positions = self.epochs.position_likelihood(self.constants)
        if self.epochs.flips and self.epochs.n_full:
            positions = self._try_without_quadrants(positions)
        velocities = self.epochs.velocity_likelihood()
        for _ in range(self.reweighings):
            self.epochs.weigh_by_residuals()
            self._least_squares()
            positions = self.epochs.position_likelihood(self.constants)
            velocities = self.epochs.velocity_likelihood()
        positions += velocities
        return positions if positions < INFINITY else -INFINITY

    cdef double _least_squares(self) noexcept nogil:
        """Set the constants and the curves; return the chi^2 that they explain."""
        cdef System system
        cdef double solution[4]
        cdef double explained = 0
        self.epochs.accumulate(0)
        if self.epochs.n_full:
            position_system(self.epochs.current.position_sums, &system)
            explained = _solve(&system, 4, self.position_ridge, solution)
            self.constants = as_constants(solution)
        if self.epochs.n_segments:
            explained += self._fit_curve(False) + self._fit_curve(True)
        return explained

    cdef double _fit_curve(self, bint secondary) noexcept nogil:
        """Fit one star's velocities, with a zero point for each segment."""
        cdef System system
        cdef Segment* segment
        cdef const double* sums
        cdef double* curve = self.curves[secondary]
        cdef double explained = 0, x, y, rv
        cdef int i
        memset(&system, 0, sizeof(system))
        for i in range(self.epochs.n_segments):
            segment = &self.epochs.segments[i]
            if segment.secondary == secondary:
                sums = self.epochs.current.velocity_sums + 7 * i
                x, y = sums[0] / segment.weight, sums[1] / segment.weight
                rv = segment.weighted_rv
                system.matrix[0][0] += sums[2] - sums[0] * x
                system.matrix[1][0] += sums[3] - sums[0] * y
                system.matrix[1][1] += sums[4] - sums[1] * y
                system.right[0] += sums[5] - rv * x
                system.right[1] += sums[6] - rv * y
                explained += rv * rv / segment.weight
        if explained == 0 and system.matrix[0][0] == 0:
            return 0
        explained += _solve(&system, 2, self.velocity_ridge, curve)
        for i in range(self.epochs.n_segments if self.robust else 0):
            segment = &self.epochs.segments[i]
            if segment.secondary == secondary:
                sums = self.epochs.current.velocity_sums + 7 * i
                segment.curve[0], segment.curve[1] = curve[0], curve[1]
                segment.curve[2] = (
                    segment.weighted_rv - dot(2, curve, sums)
                ) / segment.weight
        return explained

    cdef double _try_without_quadrants(self, double best) noexcept nogil:
        """Adopt the constants from `_square_root` if they beat this likelihood."""
        cdef Constants c = self._square_root()
        cdef bint adopted = False
        cdef double likelihood
        cdef int _
        for _ in range(1 + self.pinned):
            c = Constants(A=-c.A, F=-c.F, B=-c.B, G=-c.G)
            likelihood = self.epochs.position_likelihood(c)
            adopted = likelihood > best
            if adopted:
                best, self.constants = likelihood, c
        return best if adopted else self.epochs.position_likelihood(self.constants)

    cdef Constants _square_root(self) noexcept nogil:
        """Fit z^2 = p xx + q xy + r yy, where z = north + i east; factorise it.

        No flip changes z^2. If it is the square of a linear form, that form is its
        gradient at any point over twice its root there; the best measure is used.
        """
        cdef double sums[11]
        cdef double fit[2][3]
        cdef double along_x[2]
        cdef double along_y[2]
        cdef double square[2]
        cdef double x = self.epochs.current.x[self.anchor]
        cdef double y = self.epochs.current.y[self.anchor]
        cdef System system
        cdef int part, i, j
        kernels().square_sums(
            self.epochs.n_full, self.epochs.current.x, self.epochs.current.y,
            &self.epochs.table[0, 0], self.epochs.n_full, sums,
        )
        for part in range(2):
            for i in range(3):
                system.right[i] = sums[5 + 3 * part + i]
                for j in range(3):
                    system.matrix[i][j] = sums[i + j]
            _solve(&system, 3, 1e-12 * (sums[0] + sums[4]), fit[part])
            along_x[part] = fit[part][0] * x + 0.5 * fit[part][1] * y
            along_y[part] = fit[part][2] * y + 0.5 * fit[part][1] * x
            square[part] = along_x[part] * x + along_y[part] * y
        cdef double size = sqrt(dot(2, square, square)) + 1e-300
        # The real and imaginary parts of 1 / z.
        cdef double real = sqrt(0.5 * fabs(size + square[0])) / size
        cdef double imag = copysign(sqrt(0.5 * fabs(size - square[0])), -square[1])
        imag /= size
        return Constants(
            A=along_x[0] * real - along_x[1] * imag,
            F=along_y[0] * real - along_y[1] * imag,
            B=along_x[0] * imag + along_x[1] * real,
            G=along_y[0] * imag + along_y[1] * real,
        )


cdef inline double _solve(
    const System* system, int size, double ridge, double* solution
) noexcept nogil:
    """Solve, and return the chi^2 explained; all zeros if the system is singular."""
    cdef double ridges[4]
    cdef Factor factor
    cdef int i
    for i in range(size):
        ridges[i], solution[i] = ridge + 1e-14 * system.matrix[i][i], 0
    if not factorise(system, size, ridges, &factor):
        return 0
    back_substitute(&factor, factor.whitened, solution)
    return dot(size, factor.whitened, factor.whitened)
