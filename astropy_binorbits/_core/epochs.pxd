from .formulae cimport Constants
from .kepler cimport Size


cdef struct Pass:
    # One solution of Kepler's equation at every epoch, and the sums over it.
    double frequency, phase, e
    double* x
    double* y
    int chart  # of the sums; -1 if they are not taken yet
    double position_sums[13]
    double* velocity_sums


cdef struct Segment:
    # A run of velocities of one star with one zero point.
    Size start, size
    bint secondary
    int offset
    double weight, weighted_rv
    # The velocity is curve[0] x + curve[1] y + curve[2].
    double curve[3]


cdef class Epochs:
    cdef readonly object layout
    cdef readonly Size size, n_full, first_velocity
    cdef readonly long long n_passes
    cdef readonly bint flips, student
    cdef double limit_width, limit_floor
    cdef int n_segments, n_noise
    cdef const double[::1] time, rv, active, base_variance, quadrant_terms
    cdef const double[:, ::1] table, partial
    cdef const int[::1] noise_of, offset_of
    cdef double[::1] weight, signed_weight, variance, given, flipped, terms
    cdef double[:, ::1] storage, levels
    cdef const double[:, :, ::1] charts
    cdef Segment* segments
    cdef Pass passes[2]
    cdef Pass* current
    cdef Pass* kept

    cdef void solve(self, double frequency, double phase, double e) noexcept nogil
    cdef void accumulate(self, int chart) noexcept nogil
    cdef void set_noise(self, const double* log_levels) noexcept nogil
    cdef double position_likelihood(self, Constants constants) noexcept nogil
    cdef double partial_likelihood(self, Constants constants) noexcept nogil
    cdef double _limit(self, double ratio) noexcept nogil
    cdef double velocity_likelihood(self) noexcept nogil
    cdef double _terms(self, Size start, Size stop, int dimensions) noexcept nogil
    cdef void weigh_by_errors(self) noexcept nogil
    cdef void weigh_by_residuals(self) noexcept nogil
    cdef void _weights_changed(self) noexcept nogil
    cdef double weighted_squares(self) noexcept nogil
