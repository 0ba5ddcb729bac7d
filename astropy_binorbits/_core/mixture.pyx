# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""A mixture of Student's t that imitates the posterior, and moves that preserve it."""

from libc.math cimport sqrt
from numpy.random.c_distributions cimport (
    random_chisquare,
    random_standard_normal,
    random_standard_uniform,
)

import numpy as np

from .kepler cimport Size
from .simplex cimport MAX_DIMENSIONS

# Components end at this squared distance, so that most cost one multiplication.
cdef double REACH = 900


cdef class Mixture:
    """Components with these weights, means and scale matrices, each in its chart."""

    def __init__(self, weights, means, scales, charts):
        self.charts = np.ascontiguousarray(charts, np.intc)
        self.n_components, self.size = np.shape(means)
        # A whole power needs no logarithm.
        self.dof = 12 + self.size % 2
        lowers = np.linalg.cholesky(scales)
        self.means, self.lowers = np.ascontiguousarray(means), lowers
        self.inverses = np.linalg.inv(lowers)
        self.weights = weights = weights / np.sum(weights)
        self.heights = weights / np.prod(np.diagonal(lowers, axis1=1, axis2=2), axis=1)

    def densities(self, Atlas atlas, const double[:, ::1] points):
        """Return the density at each point, but for a constant factor."""
        cdef double[::1] terms = np.empty(self.n_components)
        cdef double[::1] densities = np.zeros(len(points))
        cdef Size i
        with nogil:
            for i in range(points.shape[0]):
                if atlas.open(&points[i, 0], 0):
                    densities[i] = self.density(atlas, &terms[0])
        return np.asarray(densities)

    def moments(
        self, Atlas atlas, const double[:, ::1] points, const double[:, ::1] extras
    ):
        """The expectation step of a fit to `points`.

        Return, for each component: its share of the points; the moments of
        (point - mean, 1) under the weights of Student's t; its sum of `extras`.
        """
        cdef int size = self.size, k, a, b
        cdef double[::1] counts = np.zeros(self.n_components)
        cdef double[:, :, ::1] moments = np.zeros((len(counts), size + 1, size + 1))
        cdef double[:, ::1] sums = np.zeros((len(counts), extras.shape[1]))
        cdef double[::1] terms = np.empty(self.n_components)
        cdef double apart[MAX_DIMENSIONS + 1]
        cdef const double* point
        cdef double total, share
        cdef Size i
        with nogil:
            for i in range(points.shape[0]):
                if not atlas.open(&points[i, 0], 0):
                    continue
                total = self.density(atlas, &terms[0])
                for k in range(self.n_components):
                    if not terms[k] > 1e-3 * total:
                        continue
                    point, share = &atlas.points[self.charts[k], 0], terms[k] / total
                    counts[k] += share
                    for a in range(extras.shape[1]):
                        sums[k, a] += share * extras[i, a]
                    share *= (self.dof + size) / (
                        self.dof + self.whiten(k, point, size, apart)
                    )
                    for a in range(size):
                        apart[a] = point[a] - self.means[k, a]
                    apart[size] = 1
                    for a in range(size + 1):
                        for b in range(size + 1):
                            moments[k, a, b] += share * apart[a] * apart[b]
        return np.asarray(counts), np.asarray(moments), np.asarray(sums)

    cdef double whiten(
        self, int component, const double* point, int size, double* white
    ) noexcept nogil:
        """Return the squared distance in the first coordinates, up to the reach."""
        cdef const double* mean = &self.means[component, 0]
        cdef const double* row = &self.inverses[component, 0, 0]
        cdef double apart[MAX_DIMENSIONS]
        cdef double distance = 0, value
        cdef int i, j
        for i in range(size):
            apart[i] = point[i] - mean[i]
            value = 0
            for j in range(i + 1):
                value += row[j] * apart[j]
            white[i] = value
            distance += value * value
            if distance > REACH:
                break
            row += self.size
        return distance

    cdef void colour(
        self, int component, const double* white, int first, double* point
    ) noexcept nogil:
        """Undo `whiten` for the coordinates from `first` on."""
        cdef const double* row
        cdef double value
        cdef int i, j
        for i in range(first, self.size):
            row = &self.lowers[component, i, 0]
            value = 0
            for j in range(i + 1):
                value += row[j] * white[j]
            point[i] = self.means[component, i] + value

    cdef double density(self, Atlas atlas, double* terms) noexcept nogil:
        """Return the density in chart 0, and each component's part of it in `terms`."""
        cdef double white[MAX_DIMENSIONS]
        cdef double total = 0, distance, factor, term
        cdef int k, power, chart
        for k in range(self.n_components):
            chart, term, terms[k] = self.charts[k], 0, 0
            if atlas.volumes[chart] == 0 and not (
                self.whiten(k, &atlas.points[0, 0], atlas.n_searched, white) <= REACH
                and atlas.reveal(chart)
            ):
                continue
            distance = self.whiten(k, &atlas.points[chart, 0], self.size, white)
            if distance <= REACH:
                term, factor = self.heights[k], self.dof / (self.dof + distance)
                power = (self.dof + self.size) // 2
                while power:
                    if power & 1:
                        term *= factor
                    factor *= factor
                    power >>= 1
                if chart:
                    term *= atlas.volumes[0] / atlas.volumes[chart]
            terms[k] = term
            total += term
        return total

    cdef int choose(
        self, bitgen_t* rng, const double* terms, double total
    ) noexcept nogil:
        """Draw a component in proportion to `terms`."""
        cdef double left = total * random_standard_uniform(rng)
        cdef int k, last = 0
        for k in range(self.n_components):
            if terms[k] > 0:
                last = k
                left -= terms[k]
                if left < 0:
                    break
        return last

    cdef int draw(self, bitgen_t* rng, double* point) noexcept nogil:
        """Draw a point and return its component, or -1 if it fell out of reach."""
        cdef int component = self.choose(rng, &self.weights[0], 1), i
        cdef double scale = sqrt(self.dof / random_chisquare(rng, self.dof))
        cdef double white[MAX_DIMENSIONS]
        cdef double distance = 0
        for i in range(self.size):
            white[i] = scale * random_standard_normal(rng)
            distance += white[i] * white[i]
        self.colour(component, white, 0, point)
        return component if distance <= REACH else -1

    cdef bint refresh(
        self, bitgen_t* rng, int component, int first, int last, double step,
        double* point,
    ) noexcept nogil:
        """Redraw a block of whitened coordinates, wholly if `step` is 1.

        The move is reversible under the component. It leaves the coordinates before
        `first` as they are. Return False if it ends out of reach.
        """
        cdef double white[MAX_DIMENSIONS]
        cdef double distance = self.whiten(component, point, self.size, white)
        cdef double kept = sqrt(1 - step * step)
        cdef int i
        step *= sqrt(
            (self.dof + distance) / random_chisquare(rng, self.dof + self.size)
        )
        for i in range(first, last):
            distance -= white[i] * white[i]
            white[i] = kept * white[i] + step * random_standard_normal(rng)
            distance += white[i] * white[i]
        self.colour(component, white, first, point)
        return distance <= REACH
