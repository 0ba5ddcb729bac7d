# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""One Markov chain and its moves. Each move alone preserves the posterior."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_exponential,
    random_standard_normal,
    random_standard_uniform,
)

import numpy as np

from .atlas cimport Atlas
from .kepler cimport Size
from .mixture cimport Mixture
from .simplex cimport MAX_DIMENSIONS
from .space cimport BEST_FIT, DENSITY, Aim
from .target cimport Target

cpdef enum Move:
    # A draw from the mixture; a difference of two archived points; a short step of
    # random length; and from GIBBS on, one for each block of a sweep.
    JUMP, DIFFERENTIAL, LOCAL, GIBBS
    N_MOVES = 6


cdef class Nuisance:
    """Updates of the noise levels, and of the offsets.

    Given the orbit, each level bears on its own measures alone, as does each offset.
    So one evaluation serves a Metropolis step in all of them.
    """

    cdef Target target
    cdef double[::1] values, trial, gains, thresholds

    def __init__(self, Target target, values):
        self.target = target
        self.values = np.append(values, 0.0)
        self.trial, self.gains, self.thresholds = np.zeros((3, len(self.values)))

    cdef double update(self, const double* point, int kind, Aim aim) noexcept nogil:
        """Adopt each `trial` value of one kind that gains more than its threshold.

        Return the change in the log-likelihood.
        """
        cdef int first = self.target.n_noise if kind else 0, k
        cdef int last = self.target.n_nuisance if kind else self.target.n_noise
        cdef double change = 0, prior
        if first == last:
            return 0
        for k in range(self.target.n_nuisance):
            self.gains[k] = 0
            if not first <= k < last:
                self.trial[k] = self.values[k]
        if not (
            self._add(point, &self.values[0], kind, -1, aim)
            and self._add(point, &self.trial[0], kind, 1, aim)
        ):
            return 0
        for k in range(first, last):
            prior = self.target.nuisance_prior(k, self.trial[k])
            prior -= self.target.nuisance_prior(k, self.values[k])
            if self.gains[k] + prior > self.thresholds[k]:
                self.values[k] = self.trial[k]
                change += self.gains[k]
        return change

    cdef bint _add(
        self, const double* point, const double* values, int kind, double sign, Aim aim
    ) noexcept nogil:
        cdef const double* terms = &self.target.epochs.terms[0]
        cdef const int* owner = &self.target.epochs.noise_of[0]
        cdef double* gains = &self.gains[0]
        cdef Size i
        if kind:
            owner = &self.target.epochs.offset_of[0]
            gains += self.target.n_noise
        if self.target.evaluate(point, values, aim) == -INFINITY:
            return False
        for i in range(self.target.epochs.size):
            if owner[i] >= 0:
                gains[owner[i]] += sign * self.target.epochs.active[i] * terms[i]
        return True

    cdef double prior(self, const double* values) noexcept nogil:
        cdef double total = 0
        cdef int k
        for k in range(self.target.n_noise):
            total += self.target.nuisance_prior(k, values[k])
        return total


def settle_noise(Target target, point, nuisance):
    """Return the nuisance with the most probable noise levels, and its log-prior."""
    cdef Nuisance state = Nuisance(target, nuisance)
    cdef const double[::1] at = np.append(point, np.zeros(MAX_DIMENSIONS))
    cdef double step
    cdef int k
    for step in (2, -2, 2, -2, 1, -1, 0.5, -0.5, 0.25, -0.25, 0.1, -0.1, 0.05, -0.05):
        for k in range(target.n_noise):
            state.trial[k] = state.values[k] + step
        state.update(&at[0], 0, BEST_FIT)
    return np.array(state.values)[: target.n_nuisance], state.prior(&state.values[0])


cdef class Chain:
    """A chain at a point, with its own workspace and stream of random numbers."""

    cdef readonly Target target
    cdef readonly long long longest_stay
    cdef long long stay, clock
    cdef object generator
    cdef bitgen_t* rng
    cdef Nuisance nuisance
    cdef Atlas first, second
    cdef double point[MAX_DIMENSIONS]
    cdef double trial[MAX_DIMENSIONS]
    cdef double height, density
    cdef double[::1] row
    cdef long long[:, ::1] counts

    # The tuning.
    cdef Mixture mixture
    cdef const double[:, ::1] archive, noise_shifts
    cdef const double[::1] shares, block_steps, nuisance_steps
    cdef const int[::1] blocks
    cdef double[:, ::1] terms
    cdef int side

    def __init__(self, Target target, generator, point, nuisance):
        self.target, self.generator = target.copy(), generator
        self.rng = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
        self.nuisance = Nuisance(self.target, nuisance)
        self.first, self.second = Atlas(self.target), Atlas(self.target)
        self.row = np.zeros(target.n_columns)
        for i, value in enumerate(point):
            self.point[i] = value
        self.height = self.target.evaluate(
            self.point, &self.nuisance.values[0], DENSITY
        )
        if self.height == -INFINITY:
            raise ValueError("A chain cannot start where the posterior is zero.")
        self.target.describe(&self.row[0])

    @property
    def moves(self):
        """How often each move was tried, and how often taken, under this tuning."""
        return np.array(self.counts)

    def tune(self, tuning):
        """Adopt new proposals, and count anew."""
        self.mixture, self.archive = tuning.mixture, tuning.archive
        self.noise_shifts, self.shares = tuning.noise_shifts, np.cumsum(tuning.shares)
        self.blocks, self.block_steps = tuning.blocks, tuning.block_steps
        self.nuisance_steps = tuning.nuisance_steps
        self.terms = np.empty((2, self.mixture.n_components))
        self.counts = np.zeros((2, N_MOVES), np.longlong)
        self.density, self.longest_stay, self.stay = -1, 0, 0

    def run(self, Size n_draws, Size thin, bint states):
        """Take `thin` steps for each draw.

        Return the draws' rows, or with `states` their points and nuisances.
        """
        cdef int size = self.target.size, n_nuisance = self.target.n_nuisance
        cdef double[:, ::1] out = np.empty(
            (n_draws, size + n_nuisance if states else self.target.n_columns)
        )
        cdef double* values = &self.nuisance.values[0]
        cdef Size i, _
        cdef int k
        with nogil:
            for i in range(n_draws):
                for _ in range(thin):
                    self._step()
                if self.target.plain and not self.target.profile:
                    for k in range(n_nuisance):
                        values[k] = random_standard_normal(self.rng)
                if states:
                    memcpy(&out[i, 0], self.point, size * sizeof(double))
                    memcpy(&out[i, size], values, n_nuisance * sizeof(double))
                else:
                    memcpy(&out[i, 0], &self.row[0], out.shape[1] * sizeof(double))
                    self.target.describe_nuisance(values, &out[i, 0])
        return np.asarray(out)

    cdef void _step(self) noexcept nogil:
        cdef double choice = random_standard_uniform(self.rng)
        cdef int block
        self.stay += 1
        self.longest_stay = max(self.longest_stay, self.stay)
        if choice < self.shares[<int>JUMP]:
            self._jump()
        elif choice < self.shares[<int>DIFFERENTIAL]:
            self._differential()
        elif choice < self.shares[<int>LOCAL]:
            choice = exp(-3.5 * random_standard_uniform(self.rng))
            self._refresh(LOCAL, 0, self.target.size, choice)
        else:
            for block in range(self.block_steps.shape[0]):
                self._refresh(
                    GIBBS + block, self.blocks[block], self.blocks[block + 1],
                    self.block_steps[block],
                )
        self.clock += 1
        if self.clock % 2 and not (self.target.plain or self.target.profile):
            self._update_nuisance()

    cdef void _jump(self) noexcept nogil:
        """Propose from the mixture. The noise levels move with the component."""
        cdef int component = self.mixture.draw(self.rng, self.trial), origin, k
        cdef double* values = &self.nuisance.values[0]
        cdef double* shifted = &self.nuisance.trial[0]
        self.counts[0, <int>JUMP] += 1
        if component < 0 or not self._know_density():
            return
        if not self.target.n_noise:
            self._decide(JUMP, self.mixture.charts[component], values, 0)
            return
        origin = self.mixture.choose(self.rng, &self.terms[self.side, 0], self.density)
        memcpy(shifted, values, self.target.n_nuisance * sizeof(double))
        for k in range(self.target.n_noise):
            shifted[k] += self.noise_shifts[component, k] - self.noise_shifts[origin, k]
        cdef double gain = self.nuisance.prior(shifted) - self.nuisance.prior(values)
        if self._decide(JUMP, self.mixture.charts[component], shifted, gain):
            memcpy(values, shifted, self.target.n_noise * sizeof(double))

    cdef void _differential(self) noexcept nogil:
        """DE-MC from an archive of past states (ter Braak & Vrugt 2008)."""
        cdef Size count = self.archive.shape[0]
        cdef Size one = <Size>(count * random_standard_uniform(self.rng))
        cdef Size other = <Size>(count * random_standard_uniform(self.rng))
        cdef double scale = random_standard_uniform(self.rng)
        cdef int i
        # A whole difference carries the chain from one mode to another.
        scale = 1 if scale < 0.1 else (0.2 + scale) * 2.38 / sqrt(2 * self.target.size)
        for i in range(self.target.size):
            self.trial[i] = self.point[i] + scale * (
                self.archive[one, i] - self.archive[other, i]
            )
        self.counts[0, <int>DIFFERENTIAL] += 1
        if one != other:
            self._decide(DIFFERENTIAL, 0, &self.nuisance.values[0], 0)

    cdef void _refresh(self, int move, int first, int last, double step) noexcept nogil:
        """Redraw a block within a component that the point belongs to."""
        self.counts[0, move] += 1
        if not self._know_density():
            return
        cdef int component = self.mixture.choose(
            self.rng, &self.terms[self.side, 0], self.density
        )
        cdef int chart = self.mixture.charts[component]
        memcpy(self.trial, self._view(self.side, chart), sizeof(self.trial))
        if self.mixture.refresh(self.rng, component, first, last, step, self.trial):
            self._decide(move, chart, &self.nuisance.values[0], 0)

    cdef bint _know_density(self) noexcept nogil:
        """Bring the mixture's density up to date; False if it is zero here."""
        if self.density < 0:
            self.density = self._density(self.side, self.point, 0)
        return self.density > 0

    cdef double _density(self, int side, const double* point, int chart) noexcept nogil:
        """Put a point in one side's atlas, and return the mixture's density."""
        cdef void* atlas = <void*>self.second if side else <void*>self.first
        if not (<Atlas>atlas).open(point, chart):
            return 0
        return self.mixture.density(<Atlas>atlas, &self.terms[side, 0])

    cdef const double* _view(self, int side, int chart) noexcept nogil:
        if side:
            return &self.second.points[chart, 0]
        return &self.first.points[chart, 0]

    cdef bint _decide(
        self, int move, int chart, const double* nuisance, double gain
    ) noexcept nogil:
        """Metropolis and Hastings' rule for the trial point, given in this chart."""
        cdef double height, density = -1
        if move != DIFFERENTIAL:
            density = self._density(1 - self.side, self.trial, chart)
            if density == 0:
                return False
            memcpy(self.trial, self._view(1 - self.side, 0), sizeof(self.trial))
            gain += log(self.density / density)
        height = self.target.evaluate(self.trial, nuisance, DENSITY)
        gain += height - self.height
        if not gain > -random_standard_exponential(self.rng):
            return False
        memcpy(self.point, self.trial, sizeof(self.point))
        self.height, self.density, self.side = height, density, 1 - self.side
        self.target.epochs.kept = self.target.epochs.current
        self.target.describe(&self.row[0])
        self.counts[1, move] += 1
        if move <= GIBBS:
            self.stay = 0
        return True

    cdef void _update_nuisance(self) noexcept nogil:
        cdef double change
        cdef int kind, k
        for kind in range(1 + (self.target.n_offsets > 0)):
            for k in range(self.target.n_nuisance):
                self.nuisance.thresholds[k] = -random_standard_exponential(self.rng)
                self.nuisance.trial[k] = self.nuisance.values[k] + (
                    self.nuisance_steps[k] * random_standard_normal(self.rng)
                )
            change = self.nuisance.update(self.point, kind, DENSITY)
            self.height += change
            self.row[self.target.n_columns - 1] += change
