# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The coordinates in which the searched elements are sampled, and the prior.

- Positive elements have their logarithm.
- Eccentricity and phase are a point in a plane, at radius sqrt(-ln(1 - e)), where
  the default prior is a Gaussian and e = 0 is no edge. Its angle is the mean anomaly
  at time 0, or for an arc the true anomaly, which an arc fixes better.
- With `leverage`, the parallax has ln(f sin(i) / parallax), where f = q / (1 + q).
  That is what k1 measures.
"""

from libc.math cimport (
    M_PI,
    atan2,
    ceil,
    cos,
    exp,
    fabs,
    floor,
    log,
    log1p,
    rint,
    sin,
    sqrt,
)

from .formulae cimport wrap
from .kepler cimport mean_from_true, true_from_mean


cdef class Space:
    """The searched coordinates, from a dict of `Slot` fields for each element."""

    def __init__(self, slots):
        cdef int element
        for element in range(<int>N_ELEMENTS):
            self.slots[element] = {**slots[element], "index": self.size}
            self.size += self.slots[element].role == SEARCHED
        self.joint = (
            self.slots[<int>GAMMA].role != UNUSED
            and self.slots[<int>NODE].role != UNUSED
        )

    def centre_angle(self, Element element, double centre):
        """Say around which value an angle's coordinate lies."""
        self.slots[<int>element].centre = centre

    cdef void decode(self, const double* point, Aim aim, Orbit* orbit) noexcept nogil:
        """Fill in the fixed and searched elements, and their share of the prior."""
        cdef double* values = orbit.elements
        cdef const Slot* slot
        cdef int element
        orbit.density, orbit.belief, orbit.sin_i = 1, 0, 1
        for element in range(<int>N_ELEMENTS):
            values[element] = self.slots[element].value
        self._decode_motion(point, aim, orbit)
        for element in range(<int>NODE, <int>SECONDARY_OFFSET):
            slot = &self.slots[element]
            if slot.role == SEARCHED:
                values[element] = point[slot.index]
            if element == INCLINATION and (slot.role == SEARCHED or slot.role == FIXED):
                orbit.sin_i = sin(values[element])
            if slot.role != SEARCHED:
                continue
            if element == NODE or element == OMEGA:
                if 2 * fabs(values[element] - slot.centre) > slot.turn:
                    orbit.density *= aim != DENSITY
                self._weigh_images(<Element>element, 2 * M_PI, aim, orbit)
                continue
            if element == PARALLAX and self.leverage:
                values[element] = _leverage(values, orbit.sin_i) * exp(-values[element])
                orbit.density *= values[element]
            elif element != INCLINATION and element != GAMMA:
                values[element] = exp(values[element])
                orbit.density *= values[element]
            self.weigh(<Element>element, aim, True, orbit)

    cdef void _decode_motion(
        self, const double* point, Aim aim, Orbit* orbit
    ) noexcept nogil:
        cdef double* values = orbit.elements
        cdef const Slot* time = &self.slots[<int>T_PERIASTRON]
        cdef const Slot* shape = &self.slots[<int>ECCENTRICITY]
        cdef double angle = point[time.index], depth = point[shape.index], e, gap
        if self.slots[<int>PERIOD].role == SEARCHED:
            values[<int>PERIOD] = exp(point[0])
            orbit.density *= values[<int>PERIOD]
            self.weigh(PERIOD, aim, True, orbit)
        if shape.role == SEARCHED:
            if time.role == SEARCHED:
                angle, depth = atan2(depth, angle), angle * angle + depth * depth
            elif depth < 0 and aim != CURVATURE:
                orbit.density = 0
            gap = exp(-min(fabs(depth), 20.0))
            values[<int>ECCENTRICITY] = 1 - gap
            orbit.density *= gap
            self.weigh(ECCENTRICITY, aim, True, orbit)
        elif time.role == SEARCHED and aim == DENSITY:
            orbit.density *= fabs(angle - time.centre) <= M_PI
        if time.role != SEARCHED:
            orbit.phase = -values[<int>T_PERIASTRON] / values[<int>PERIOD]
            return
        if self.true_anomaly:
            e = values[<int>ECCENTRICITY]
            gap = (1 - e) * (1 + e)
            orbit.density *= gap * sqrt(gap) / (1 + e * cos(angle)) ** 2
            angle = mean_from_true(angle, e)
        orbit.phase = angle / (2 * M_PI)
        values[<int>T_PERIASTRON] = -orbit.phase * values[<int>PERIOD]
        self._weigh_images(T_PERIASTRON, values[<int>PERIOD], aim, orbit)

    cdef void encode(self, double* values, double* point) noexcept nogil:
        """Find the coordinates of these elements, whose angles may be turned."""
        cdef const Slot* time = &self.slots[<int>T_PERIASTRON]
        cdef const Slot* slot = &self.slots[<int>ECCENTRICITY]
        cdef double e = values[<int>ECCENTRICITY], depth = -log1p(-e), turned
        cdef double angle = -2 * M_PI * values[<int>T_PERIASTRON] / values[<int>PERIOD]
        cdef int element
        if self.slots[<int>PERIOD].role == SEARCHED:
            point[0] = log(values[<int>PERIOD])
        if self.true_anomaly:
            angle = true_from_mean(angle, e)
        if time.role == SEARCHED and slot.role == SEARCHED:
            point[time.index] = sqrt(depth) * cos(angle)
            point[slot.index] = sqrt(depth) * sin(angle)
        elif time.role == SEARCHED:
            point[time.index] = wrap(angle, time.centre - M_PI, 2 * M_PI)
        elif slot.role == SEARCHED:
            point[slot.index] = depth
        for element in range(<int>NODE, <int>SECONDARY_OFFSET):
            slot = &self.slots[element]
            if slot.role != SEARCHED:
                continue
            if element == NODE or element == OMEGA:
                turned = wrap(values[element], slot.centre - slot.turn / 2, slot.turn)
                if element == NODE and not self.joint:
                    values[<int>OMEGA] += turned - values[element]
                point[slot.index] = values[element] = turned
            elif element == INCLINATION or element == GAMMA:
                point[slot.index] = values[element]
            elif element == PARALLAX and self.leverage:
                point[slot.index] = log(
                    _leverage(values, sin(values[<int>INCLINATION])) / values[element]
                )
            else:
                point[slot.index] = log(values[element])

    cdef void weigh(
        self, Element element, Aim aim, bint defaults, Orbit* orbit
    ) noexcept nogil:
        """Multiply in an element's prior; its default shape only if `defaults`."""
        cdef const Slot* slot = &self.slots[<int>element]
        cdef double value = orbit.elements[<int>element]
        if aim != CURVATURE and not slot.low <= value <= slot.high:
            orbit.density = 0
        elif slot.shape == NORMAL:
            orbit.belief -= 0.5 * ((value - slot.mean) / slot.sigma) ** 2
        elif slot.shape == LOG_UNIFORM:
            orbit.density /= value
        elif slot.shape == DEFAULT and defaults:
            if element == PERIOD or element == SEMI_MAJOR_AXIS or element == PARALLAX:
                orbit.density /= value
            elif element == INCLINATION:
                orbit.density *= orbit.sin_i
            elif element == MASS_RATIO:
                orbit.density /= (1 + value) ** 2

    cdef void _weigh_images(
        self, Element element, double period, Aim aim, Orbit* orbit
    ) noexcept nogil:
        """Multiply in the prior of an element that repeats, summed over its images.

        The element becomes the allowed image nearest to the mean of its slot.
        """
        cdef const Slot* slot = &self.slots[<int>element]
        cdef double value = orbit.elements[<int>element]
        cdef double first, last, nearest, score, apart, total = 0
        cdef int k
        if not slot.constrained:
            return
        first = ceil((slot.low - value) / period)
        last = floor((slot.high - value) / period)
        nearest = rint((slot.mean - value) / period)
        if first <= last:
            nearest = min(max(nearest, first), last)
        elif aim != CURVATURE:
            orbit.density = 0
        value += nearest * period
        orbit.elements[<int>element] = value
        if slot.shape == UNIFORM:
            orbit.density *= period * max(last - first + 1, 1.0)
        elif slot.shape == NORMAL and slot.sigma > 4 * period:
            orbit.density *= slot.sigma * sqrt(2 * M_PI)
        elif slot.shape == NORMAL:
            score = 0.5 * ((value - slot.mean) / slot.sigma) ** 2
            orbit.belief -= score
            k = <int>(6 * slot.sigma / period + 1)
            for k in range(-k, k + 1):
                if k == 0 or first <= nearest + k <= last:
                    apart = (value + k * period - slot.mean) / slot.sigma
                    total += exp(score - 0.5 * apart * apart)
            orbit.density *= period * total


cdef inline double _leverage(const double* values, double sin_i) noexcept nogil:
    return sin_i * values[<int>MASS_RATIO] / (1 + values[<int>MASS_RATIO])
