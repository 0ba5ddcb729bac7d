"""The global search: every frequency, phase and eccentricity that could fit.

A periodogram ranks the frequencies. A grid of Keplerian orbits is then tried at the
best of them, or at all of them if the data are few, and its peaks are climbed. Until
the last climb the errors are blurred, so that the grid need not be as fine as the
data are precise. Limits on work are in nominal seconds, so that they do not depend
on the machine.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Layout
from .._core.search import Relaxed, periodogram
from .._core.space import Element
from .arrange import arrange
from .problem import Problem
from .workers import Workers

#: How far below the best log-likelihood an orbit is still worth a closer look.
MARGIN = 20.0
_BLUR = 0.07
_MOST_FREQUENCIES = 2e7
# Eccentricities, each with its number of phases, in a gentle and a sharp family.
_FAMILIES = (((0.0, 1), (0.25, 6), (0.5, 10)), ((0.72, 16), (0.9, 24)))
_FIRST_FREQUENCIES = 48
_FEW_CLIMBS = 10


class Candidate(NamedTuple):
    """A peak of the relaxed fit. A held one is the best at a given long period."""

    frequency: float
    phase: float
    e: float
    score: float
    held: bool = False


@dataclass
class _Series:
    """Two series of zero weighted mean, for the periodogram."""

    time: np.ndarray
    weight: np.ndarray
    values: np.ndarray

    def __post_init__(self) -> None:
        mean = self.values @ self.weight / self.weight.sum()
        self.values = np.ascontiguousarray(self.values - mean[:, None])
        self.squares = float(np.sum(self.values**2 @ self.weight))

    def power(self, lowest: float, step: float, count: int) -> np.ndarray:
        return periodogram(self.time, self.weight, self.values, lowest, step, count)


class Search:
    """Finds `candidates`, the best first, and counts its `n_passes` over the epochs.

    Fitted noise levels are held at ``noise``, their logarithms.
    """

    def __init__(self, problem: Problem, workers: Workers, noise: np.ndarray) -> None:
        self._problem, self._workers = problem, workers
        period, e = problem.slots[Element.PERIOD], problem.slots[Element.ECCENTRICITY]
        self._limits = (1 / period.high, 1 / period.low), (e.low, e.high)
        blurred = arrange(problem.measures, problem.reference, _BLUR, noise)
        self._blurred_layout = blurred
        layout = replace(problem.layout, noise_centres=noise)
        self._blurred = Relaxed(blurred, *self._limits, 1)
        self.exact = Relaxed(layout, *self._limits, 3)
        self._robust = layout.flips or layout.student
        self._cost = (40 + 2 * len(layout.time)) * (6e-9 if self._robust else 1e-9)
        self._cells = [self._grid_cells(family) for family in _FAMILIES]
        self._make_frequencies()
        self._scores = np.full((len(_FAMILIES), len(self._frequencies)), -np.inf)
        self._orbits = np.empty((*self._scores.shape, 3))
        self._done = np.zeros(len(self._frequencies), bool)
        self._other_passes = 0
        self.candidates = self._run()

    @property
    def n_passes(self) -> int:
        return (
            self._other_passes
            + self._blurred.epochs.n_passes
            + self.exact.epochs.n_passes
        )

    def _run(self) -> list[Candidate]:
        merit = self._rank_frequencies()
        self._scan(np.arange(self._n_long), arc=True)
        best = self._best(merit, _FIRST_FREQUENCIES)
        self._scan(np.r_[best, self._subharmonics(best[:8])] + self._n_long)
        orbits, scores = self._climb_peaks(_FEW_CLIMBS)

        seconds, climbs = self._further_effort(scores[0])
        per_frequency = self._cost * sum(map(len, self._cells))
        count = int(seconds / per_frequency)
        if climbs == _FEW_CLIMBS:
            # A rival of a clear solution is an alias, and shows in the periodogram.
            count = min(count, np.count_nonzero(merit > 0.85))
        best = self._best(merit, count)
        best = np.r_[best, self._subharmonics(best[: count // 8])]
        if self._scan(best + self._n_long) or climbs > _FEW_CLIMBS:
            orbits, scores = self._climb_peaks(climbs)

        orbits, scores = self._with_multiples(orbits, scores)
        orbits = self._distinct(orbits[self._contenders(scores)], climbs)
        orbits, scores = self._refine(self.exact, orbits, 0.05, 0.05)
        found = [Candidate(*o, s) for o, s in zip(orbits, scores, strict=True)]
        found = [found[i] for i in self._distinct_rows(orbits)]
        if any(orbits[self._contenders(scores), 0] * self._problem.span < 1.5):
            found += self._along_the_arc()
        return sorted(found, key=lambda one: (one.held, -one.score))

    def _make_frequencies(self) -> None:
        """Even steps in frequency, but in its logarithm below one turn in the data."""
        (lowest, highest), span = self._limits[0], self._problem.span
        per_turn = 4 if self._problem.visual else 10
        bend = min(max(1 / span, lowest), highest)
        self._n_long = int(np.ceil(np.log(bend / lowest) / np.log(1.25)))
        count = int(np.ceil((highest - bend) * span * per_turn)) + 1
        if count > _MOST_FREQUENCIES:
            raise ValueError(
                f"The shortest period allowed, {1 / highest:.3g} yr, would repeat "
                f"{highest * span:.1e} times in the data, which is too many to search. "
                "Raise the lower bound of the period."
            )
        self._step = (highest - bend) / max(count - 1, 1)
        self._frequencies = np.r_[
            np.geomspace(lowest, bend, self._n_long, endpoint=False),
            bend + self._step * np.arange(count),
        ]

    def _grid_cells(self, family: tuple[tuple[float, int], ...]) -> np.ndarray:
        low, high = self._limits[1]
        rings = {min(max(e, low), high): n for e, n in family}
        return np.array(
            [
                (k / count, e)
                for e, n in rings.items()
                for count in [1 if e == 0 else max(n, int(24 * e), 3)]
                for k in range(count)
            ]
        )

    def _rank_frequencies(self) -> np.ndarray:
        """Return each evenly spaced frequency's power, as a share of the greatest."""
        lowest = self._frequencies[self._n_long]
        count = len(self._frequencies) - self._n_long
        positions, squared, velocities = _series(self._blurred_layout)
        self._null = sum(series.squares for series in positions + velocities)
        if count <= _FIRST_FREQUENCIES:
            return np.ones(count)

        def power(series: list[_Series], harmonic: int = 1) -> np.ndarray:
            grid = harmonic * lowest, harmonic * self._step, count
            return sum((one.power(*grid) for one in series), np.zeros(count))

        moving = power(velocities)
        powers = [moving + power(positions)]
        self._other_passes += count
        if self._problem.layout.flips and positions:
            # The square of a position turns twice in a circular orbit.
            scale = positions[0].squares / (squared[0].squares or 1)
            powers += [moving + scale * power(squared, n) for n in (1, 2)]
            self._other_passes += 2 * count
        return np.max([one / (one.max() or 1) for one in powers], axis=0)

    @staticmethod
    def _best(merit: np.ndarray, count: int) -> np.ndarray:
        if count >= len(merit):
            return np.argsort(-merit)
        best = np.argpartition(-merit, count)[:count]
        return best[np.argsort(-merit[best])]

    def _subharmonics(self, indices: np.ndarray) -> np.ndarray:
        """An eccentric orbit may show more power in a harmonic than at its own turn."""
        even = self._frequencies[self._n_long :]
        wanted = np.outer([1 / 2, 1 / 3], even[indices]).ravel()
        return np.rint((wanted[wanted > even[0]] - even[0]) / self._step).astype(int)

    def _scan(self, indices: np.ndarray, arc: bool = False) -> bool:
        """Try the grid at those of these frequencies that are new, if any."""
        indices = np.unique(indices[~self._done[indices]])
        self._done[indices] = True
        if not len(indices):
            return False
        for family, cells in enumerate(self._cells):
            if arc:
                # An arc is as likely to be seen at any eccentric anomaly.
                phase, e = cells.T
                phase = phase - e * np.sin(2 * np.pi * phase) / (2 * np.pi)
                cells = np.column_stack([phase, e])
            scores, choices = self._in_parts(
                self._blurred,
                lambda relaxed, part, cells=cells: relaxed.scan(part, cells),
                self._frequencies[indices],
                len(cells),
            )
            self._scores[family, indices] = scores
            self._orbits[family, indices, 0] = self._frequencies[indices]
            self._orbits[family, indices, 1:] = cells[choices]
        return True

    def _in_parts(
        self, relaxed: Relaxed, work: Any, items: np.ndarray, passes_each: int
    ) -> tuple[np.ndarray, ...]:
        """Share out a long job, in parts short enough for Ctrl-C to be felt."""
        size = max(1, int(0.03 / (self._cost * passes_each)))
        if len(items) <= size:
            return work(relaxed, items)

        def part(start: int) -> tuple[int, tuple[np.ndarray, ...]]:
            own = relaxed.copy()
            result = work(own, items[start : start + size])
            return own.epochs.n_passes, result

        passes, results = zip(
            *self._workers.map(part, range(0, len(items), size), "Searching"),
            strict=True,
        )
        self._other_passes += sum(passes)
        return tuple(map(np.concatenate, zip(*results, strict=True)))

    def _refine(
        self,
        relaxed: Relaxed,
        orbits: np.ndarray,
        reach: float,
        tolerance: float,
        held: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        orbits, scores = self._in_parts(
            relaxed,
            lambda own, part: own.refine(part, reach, tolerance, held),
            orbits,
            150,
        )
        order = np.argsort(-scores, kind="stable")
        return orbits[order], scores[order]

    def _climb_peaks(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Climb from the grid's best peaks along frequency."""
        tried = np.flatnonzero(self._done)
        scores = self._scores[:, tried]
        beside = np.diff(tried) == 1
        peak = np.ones(scores.shape, bool)
        peak[:, 1:] &= ~(beside & (scores[:, :-1] >= scores[:, 1:]))
        peak[:, :-1] &= ~(beside & (scores[:, 1:] > scores[:, :-1]))
        orbits = self._orbits[:, tried][peak][self._best(scores[peak], count)]
        return self._refine(self._blurred, orbits, 0.25, 0.2)

    def _with_multiples(
        self, orbits: np.ndarray, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Drop repeats, and add the multiples of the best periods if eccentric.

        Measures that crowd around periastron fit a fraction of the period too, and
        the true one may then have no power in the periodogram.
        """
        for _ in range(5):
            rows = self._distinct_rows(orbits)
            orbits, scores, best = orbits[rows], scores[rows], scores[0]
            starts = [
                (frequency / n, (phase + turn) / n, 1 - (1 - e) / n ** (2 / 3))
                for frequency, phase, e in orbits[:3]
                if e > 0.5 and frequency * self._problem.span > 1.5
                for n in (2, 3)
                for turn in range(n)
            ]
            if not starts:
                break
            more, gains = self._refine(self._blurred, np.array(starts), 0.1, 0.2)
            scores = np.r_[scores, gains]
            order = np.argsort(-scores, kind="stable")
            orbits, scores = np.vstack([orbits, more])[order], scores[order]
            if scores[0] < best + 1:
                break
        return orbits, scores

    def _further_effort(self, best: float) -> tuple[float, int]:
        """Choose the seconds and the climbs to spend, by how clear the best fit is."""
        problem = self._problem
        dof, chi2 = problem.n_values - problem.n_free, -2 * best
        many = int(np.clip(0.4 / (150 * self._cost), 30, 4000))
        if self._robust or len(problem.layout.noise_centres):
            return (0.4, min(many, 60)) if dof > 50 else (1.5, many)
        # The logarithm of how many chance frequencies would fit about as well.
        share = (chi2 + problem.n_values + 10) / (self._null or 1)
        chance = np.log(50 * len(self._frequencies)) + dof / 2 * np.log(share)
        if chance < -15:
            return (0.1, _FEW_CLIMBS) if chi2 < 2 * dof else (0.4, min(many, 60))
        return 1.5, many

    def _contenders(self, scores: np.ndarray) -> np.ndarray:
        """Mark the sorted scores that could hold some of the posterior."""
        if self._problem.target.plain:
            margin = MARGIN
        elif self._problem.layout.student:
            margin = MARGIN + 0.1 * self._problem.n_values
        else:
            margin = MARGIN * max(2, -2 * scores[0] / self._problem.n_values)
        wanted = scores > scores[0] - margin
        # What fits best here may not meet the constraints, or the fitted errors.
        constrained = any(not s.unconstrained for s in self._problem.slots.values())
        if constrained or self._problem.joint or not self._problem.target.plain:
            wanted[: 3 * _FEW_CLIMBS if constrained else 3] = True
        return wanted

    def _distinct(self, orbits: np.ndarray, most: int) -> np.ndarray:
        return orbits[self._distinct_rows(orbits)[:most]]

    def _distinct_rows(self, orbits: np.ndarray) -> list[int]:
        """Return the rows of those orbits that are not close to an earlier one."""
        frequency, phase, e = orbits.T
        turns = frequency * self._problem.span
        place = np.where(turns > 1, turns, 1 + np.log(turns) / 2)
        disc = e * np.exp(2j * np.pi * phase)
        kept, near = [], np.zeros(len(orbits), bool)
        for row in range(len(orbits)):
            if not near[row]:
                kept.append(row)
                near |= (abs(place - place[row]) < 0.03) & (
                    abs(disc - disc[row]) < 0.06
                )
        return kept

    def _along_the_arc(self) -> list[Candidate]:
        """An arc fits along a ridge of periods, which no one peak describes."""
        count = self._n_long + 2 * (self._n_long < len(self._frequencies) - 1)
        self._scan(np.arange(count))
        orbits = self._orbits[:, :count].reshape(-1, 3)
        if not len(orbits):
            return []
        orbits, _ = self._refine(self._blurred, orbits, 0.25, 0.2, held=True)
        orbits, scores = self._refine(self.exact, orbits, 0.1, 0.05, held=True)
        return [
            Candidate(*orbits[row], scores[row], held=True)
            for row in self._distinct_rows(orbits)
        ]


def _series(layout: Layout) -> tuple[list[_Series], list[_Series], list[_Series]]:
    """Return the positions, their squares, and each star's velocities."""
    levels = np.append(np.exp(2 * layout.noise_centres), 0)
    weight = layout.active / (layout.base_variance + levels[layout.noise_of])
    positions, squared, velocities = [], [], []
    n = layout.table.shape[1]
    if n:
        positions, squared = (
            [_Series(layout.time[:n], weight[:n] * precision, values)]
            for values, precision in layout.position_series()
        )
    for star in False, True:
        runs = [np.arange(a, a + n) for a, n, s, _ in layout.segments if s == star]
        if not runs:
            continue
        rows, rv = np.concatenate(runs), layout.rv.copy()
        mean = np.average(rv[rows], weights=weight[rows])
        for run in runs:
            # The mean of a few velocities says more of the orbit than of their zero.
            if layout.active[run].sum() > 7:
                rv[run] += mean - np.average(rv[run], weights=weight[run])
        values = np.array([rv[rows], np.zeros(len(rows))])
        velocities.append(_Series(layout.time[rows], weight[rows], values))
    return positions, squared, velocities
