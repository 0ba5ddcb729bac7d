cpdef enum Element:
    PERIOD, T_PERIASTRON, ECCENTRICITY
    NODE, INCLINATION, MASS_RATIO, PARALLAX, OMEGA, SEMI_MAJOR_AXIS, K1, K2
    GAMMA, SECONDARY_OFFSET, TOTAL_MASS
    N_ELEMENTS

cpdef enum Role:
    # UNUSED elements are not in the model. LINEAR ones follow from the linear block.
    UNUSED, FIXED, SEARCHED, LINEAR

cpdef enum Shape:
    DEFAULT, UNIFORM, LOG_UNIFORM, NORMAL

cpdef enum Aim:
    # The posterior density in the coordinates; the likelihood times Gaussian priors,
    # for the best fit; and the same without bounds, for its curvature.
    DENSITY, BEST_FIT, CURVATURE


cdef struct Slot:
    Role role
    Shape shape
    int index
    bint constrained
    double value, low, high, mean, sigma
    # An angle's coordinate is within half a turn of the centre.
    double centre, turn


cdef struct Orbit:
    double elements[<int>N_ELEMENTS]
    double phase, sin_i
    # The prior and Jacobian are `density` times exp(`belief`), the Gaussian priors.
    double density, belief


cdef class Space:
    cdef Slot slots[<int>N_ELEMENTS]
    cdef readonly int size
    cdef public bint true_anomaly, leverage
    cdef bint joint

    cdef void decode(self, const double* point, Aim aim, Orbit* orbit) noexcept nogil
    cdef void _decode_motion(
        self, const double* point, Aim aim, Orbit* orbit
    ) noexcept nogil
    cdef void encode(self, double* elements, double* point) noexcept nogil
    cdef void weigh(
        self, Element element, Aim aim, bint defaults, Orbit* orbit
    ) noexcept nogil
    cdef void _weigh_images(
        self, Element element, double period, Aim aim, Orbit* orbit
    ) noexcept nogil
