"""The mixture that the samplers propose from: begun at the peaks, refitted to draws."""

from dataclasses import dataclass, replace
from math import tau
from typing import Self

import numpy as np

from .._core.mixture import Mixture
from .._core.space import Aim, Element
from .peaks import Peak, choose_anomaly, widths
from .problem import Problem

# Peaks whose probability is below exp(-this) of the greatest are dropped.
_NEGLIGIBLE = 16.0


@dataclass(frozen=True)
class Components:
    """Weights, means and scale matrices, and the mean nuisance of each component."""

    weights: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    nuisances: np.ndarray

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    def share(self, total: float, power: float = 1.0, widen: float = 1.0) -> Self:
        """Return these with weights that sum to ``total``, flattened by ``power``."""
        weights = self.weights**power
        weights *= total / weights.sum()
        return replace(self, weights=weights, scales=widen**2 * self.scales)

    def mixture(self) -> Mixture:
        return Mixture(self.weights, self.means, self.scales)


def anchor(problem: Problem, peaks: list[Peak], rng: np.random.Generator) -> Components:
    """Settle the target's coordinates, and put a component on each distinct peak.

    Weights are estimates of the peaks' probabilities, and means are allowed points.
    """
    target = problem.target
    rows = np.array([peak.row for peak in peaks])
    target.epochs.weights = peaks[0].weights
    likely = rows[[peak.height > peaks[0].height - 5 for peak in peaks]]
    choose_anomaly(problem, np.median(likely, axis=0))
    _centre_angles(problem, likely)

    found = []
    means, whiteners = (
        np.empty((0, target.size)),
        np.empty((0, target.size, target.size)),
    )
    for peak, point, nuisance in zip(peaks, *target.encode(rows), strict=True):
        apart = np.einsum("kij,kj->ki", whiteners, point - means)
        if np.any(np.sum(apart**2, axis=1) < 2):
            continue
        basis = widths(problem, point, nuisance)
        white = rng.standard_normal((48, target.size))
        white[0] = 0
        points = point + white @ basis.T
        ratios = target.heights(points, nuisance, Aim.DENSITY) + (white**2).sum(1) / 2
        if ratios.max() == -np.inf:
            continue
        # Laplace's estimate fails at a bound, and importance sampling on a curve.
        mass = max(ratios[0], np.logaddexp.reduce(ratios) - np.log(len(white)))
        mass += np.linalg.slogdet(basis)[1] + peak.height - peak.row[-1]
        mass -= np.log1p(-peak.row[Element.ECCENTRICITY])
        start = points[np.argmax(ratios > -np.inf)]
        found.append((mass, start, _regular(basis @ basis.T), nuisance))
        means = np.vstack([means, point])
        whiteners = np.concatenate([whiteners, np.linalg.inv(basis)[None]])
    if not found:
        raise ValueError("The priors give no probability to any orbit that fits.")
    masses, *rest = map(np.array, zip(*found, strict=True))
    anchors = Components(np.exp(masses - masses.max()), *rest)
    return anchors[masses > masses.max() - _NEGLIGIBLE]


def _centre_angles(problem: Problem, rows: np.ndarray) -> None:
    """Put the cut of each searched angle in the widest gap between the peaks."""
    for element in Element.T_PERIASTRON, Element.NODE, Element.OMEGA:
        if element not in problem.searched:
            continue
        points, _ = problem.target.encode(rows)
        turn = problem.slots[element].turn if element != Element.T_PERIASTRON else tau
        angles = np.sort(points[:, problem.searched.index(element)] % turn)
        gaps = np.diff(angles, append=angles[0] + turn)
        cut = angles[gaps.argmax()] + gaps.max() / 2
        problem.target.space.centre_angle(element, cut - turn / 2)


def _regular(scales: np.ndarray) -> np.ndarray:
    """Keep rounding from making a very thin covariance indefinite."""
    return scales * (1 + 1e-12 * np.eye(scales.shape[-1]))


def scouts(problem: Problem, body: Components) -> Components:
    """Return wide components that look where no chain has been.

    One spans the prior. For the likeliest periods, another spans all the rest.
    """
    target, prior = problem.target, problem.prior_widths()
    likeliest = body[np.argsort(-body.weights)[:12]]
    means = likeliest.means.copy()
    means[:, target.space.size :] = 0
    plane = [Element.T_PERIASTRON, Element.ECCENTRICITY]
    if set(plane) <= set(problem.searched):
        means[:, [problem.searched.index(element) for element in plane]] = 0
    spread = np.sqrt(np.diagonal(likeliest.scales, axis1=1, axis2=2))
    sigmas = np.broadcast_to(prior, means.shape).copy()
    wide = replace(
        likeliest, means=means, scales=sigmas[:, None] ** 2 * np.eye(len(prior))
    )
    if Element.PERIOD not in problem.searched:
        return wide[:1].share(1)
    whole = wide[[0]]
    period = problem.slots[Element.PERIOD]
    whole.means[0, 0] = np.log(period.low * period.high) / 2
    wide.scales[:, 0, 0] = np.minimum(3 * spread[:, 0], prior[0]) ** 2
    return whole.share(0.3) + wide.share(0.7, 0.5)


def refit(
    body: Components, states: np.ndarray, efficiency: float, iterations: int
) -> Components:
    """Fit by expectation-maximisation to states, each worth ``efficiency`` draws."""
    size = body.means.shape[1]
    points = np.ascontiguousarray(states[:, :size])
    nuisances = np.ascontiguousarray(states[:, size:])
    # A component keeps this many draws' worth of its old self, so it cannot collapse.
    memory = (size + 2) / efficiency
    before = body
    for _ in range(iterations):
        counts, moments, sums = body.mixture().moments(points, nuisances)
        total = moments[:, size, size] + memory
        shift = moments[:, size, :size] + memory * (before.means - body.means)
        shift /= total[:, None]
        first = moments[:, size, :size, None] * shift[:, None]
        scatter = moments[:, :size, :size] - first - first.transpose(0, 2, 1)
        scatter += (total - memory)[:, None, None] * shift[:, None] * shift[:, :, None]
        body = Components(
            counts + 1e-3,
            body.means + shift,
            _regular((scatter + memory * before.scales) / total[:, None, None]),
            (sums + memory * before.nuisances) / (counts + memory)[:, None],
        )
    return body[body.weights > min(0.5, body.weights.max() / 2)].share(1)


def split(
    body: Components, least_weight: float, most: int, rng: np.random.Generator
) -> Components:
    """Halve up to ``most`` of the heaviest components, so that a refit can bend."""
    order = np.argsort(-body.weights)
    count = min(most, np.count_nonzero(body.weights > least_weight))
    if count <= 0:
        return body
    chosen = body[order[:count]]
    # The longest axis of the correlations is the one along which a ridge runs.
    spread = np.sqrt(np.diagonal(chosen.scales, axis1=1, axis2=2))
    values, axes = np.linalg.eigh(chosen.scales / spread[:, None] / spread[:, :, None])
    mix = rng.standard_normal(values.shape) * values**2
    mix *= np.sqrt(abs(values)) / np.linalg.norm(mix, axis=1, keepdims=True)
    step = 0.65 * spread * np.einsum("kij,kj->ki", axes, mix)
    scales = _regular(chosen.scales - step[:, None] * step[:, :, None])
    one, other = (
        replace(chosen, weights=chosen.weights / 2, means=means, scales=scales)
        for means in (chosen.means + step, chosen.means - step)
    )
    return one + other + body[order[count:]]
