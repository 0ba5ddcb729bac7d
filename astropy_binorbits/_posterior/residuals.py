"""Every input row beside the orbit: its residual, and how the likelihood took it."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable

from .._models import Orbit
from .._models.time import julian_year
from .._observations import Observations
from .._observations.columns import join_times, masked
from .._observations.measures import (
    Measures,
    PositionMeasures,
    VelocityMeasures,
    plain,
    prepare_measures,
    theta_j2000,
)
from .._observations.noise import NoiseTerm
from .misfit import limit_weight, position_misfit, student_weight, wrapped
from .posterior import Posterior

#: A measure counts as down-weighted below this weight, which is about four sigma.
LOW_WEIGHT = 0.3

_KM_S = u.km / u.s
_UNITS = {
    "theta_listed": u.deg,
    "theta": u.deg,
    "rho": u.arcsec,
    "theta_err": u.deg,
    "rho_err": u.arcsec,
    "rho_max": u.arcsec,
    "rho_min": u.arcsec,
    "theta_model": u.deg,
    "rho_model": u.arcsec,
    "theta_residual": u.deg,
    "rho_residual": u.arcsec,
    "rv": _KM_S,
    "rv_err": _KM_S,
    "rv_model": _KM_S,
    "rv_residual": _KM_S,
    "chi2": None,
    "flip_probability": None,
    "weight": None,
}
_Columns = dict[str, np.ndarray]


def residuals(
    orbit_or_posterior: "Orbit | Posterior", observations: Observations | None = None
) -> QTable:
    """Compare measures with an orbit, and account for every row.

    Parameters
    ----------
    orbit_or_posterior : orbit model or `~astropy_binorbits.Posterior`
        A posterior gives the residuals, error scales, jitters and offsets of its best
        fit, and averages flip probabilities and weights over its samples. A model
        alone knows nothing of the noise: errors are as given or by default, and
        instrument offsets are those that fit this orbit best.
    observations : `~astropy_binorbits.Observations`, optional
        By default, those of the posterior.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each input row, positions first, masked where a column does not
        apply. ``meta["chi2"]`` is the sum of ``chi2``, and for a posterior's own
        observations equals that of its report.

        - ``kind``, ``time``, ``source``, ``reference``, ``instrument`` (or
          technique) and ``component`` identify the measure.
        - ``status`` is "used", "flipped", "down-weighted" (a weight below 0.3),
          "flipped, down-weighted" or "left out", with a ``reason``.
        - ``theta_listed`` is the input's angle, neither precessed nor flipped.
        - ``theta`` (J2000, and flipped if the orbit says so), ``rho``, ``rho_max``,
          ``rho_min`` and ``rv`` (less its offset) are the measures as fitted;
          ``theta_err``, ``rho_err`` and ``rv_err`` include scales and jitter.
        - ``theta_model``, ``rho_model`` and ``rv_model`` are the orbit's, and
          ``theta_residual``, ``rho_residual`` and ``rv_residual`` are O-C.
        - ``chi2``, ``flip_probability`` and ``weight`` come from the likelihood. A
          repeated measure that counts for less has its ``chi2`` reduced to match.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_binorbits import Observations, SB1Orbit
    >>> from astropy_binorbits.ephemerides import residuals
    >>> km_s = u.km / u.s
    >>> time, rv = [2000, 2005] * u.yr, [11, -8] * km_s
    >>> velocities = {"time": time, "rv": rv, "error": 1 * km_s}
    >>> orbit = SB1Orbit(period=10 * u.yr, k1=10 * km_s)
    >>> table = residuals(orbit, Observations(velocities=velocities))
    >>> print(table["rv_residual"].round(3), round(table.meta["chi2"], 3))
    [1. 2.] km / s 5.0
    """
    orbits = _Orbits(orbit_or_posterior)
    if observations is None and orbits.posterior is not None:
        observations = orbits.posterior.observations
    if not isinstance(observations, Observations):
        raise TypeError(
            f"observations is {type(observations).__name__}; give the Observations "
            "to compare with the orbit."
        )
    measures = prepare_measures(observations)
    if measures.flips or measures.outliers:
        orbits.add_samples(observations)
    parts = []
    if observations.positions is not None:
        parts.append(
            (observations.positions, _positions(orbits, observations, measures))
        )
    if observations.velocities is not None:
        parts.append(
            (observations.velocities, _velocities(orbits, observations, measures))
        )
    return _table(parts)


class _Orbits:
    """The best fit in row 0 of every array, and any samples in the rows after it."""

    def __init__(self, result: Any) -> None:
        self.posterior = result if isinstance(result, Posterior) else None
        model = result if self.posterior is None else result.model
        if not isinstance(model, Orbit):
            raise TypeError(
                f"Expected an orbit model or a Posterior, not {type(result).__name__}."
            )
        if model.parameters.size != len(model.param_names):
            raise ValueError(
                "The model's parameters are arrays. Pass one orbit, or a Posterior."
            )
        self._models = [model]
        self._rows = np.empty(0, dtype=int)

    def add_samples(self, observations: Observations) -> None:
        if self.posterior is not None:
            tables = observations.positions, observations.velocities
            size = sum(len(table) for table in tables if table is not None)
            # Fewer for very many measures, to bound the memory.
            n = int(np.clip(1_000_000 // size, 20, 300))
            self._models.append(self.posterior.orbits(n))
            self._rows = self.posterior._rows(n)

    def predict(self, year: np.ndarray) -> _Columns:
        """Return each output in deg, arcsec or km/s; NaN for those the model lacks."""
        names = self._models[0]._output_names
        results = [model(year * u.yr) for model in self._models]
        results = [one if isinstance(one, tuple) else (one,) for one in results]
        nothing = np.full((1 + len(self._rows), len(year)), np.nan)
        return dict.fromkeys(("theta", "rho", "rv1", "rv2"), nothing) | {
            name: np.vstack([one[index].value for one in results])
            for index, name in enumerate(names)
        }

    def fitted(self, name: str, unit: u.UnitBase, default: float) -> np.ndarray:
        """Return a fitted quantity that is no element, or its default."""
        posterior = self.posterior
        if posterior is None or name not in posterior.best:
            return np.full(1 + len(self._rows), default)
        draws = u.Quantity(posterior.samples[name]).to_value(unit)[self._rows]
        return np.append(u.Quantity(posterior.best[name]).to_value(unit), draws)

    def by_group(
        self, terms: tuple[NoiseTerm, ...], group: np.ndarray, unit: Any, none: float
    ) -> np.ndarray:
        """Return each measure's scale or jitter; ``none`` is that of group -1."""
        values = [self.fitted(term.name, unit, term.centre) for term in terms]
        return np.column_stack([*values, self.fitted("", unit, none)])[:, group]


def _average(values: np.ndarray) -> np.ndarray:
    """Average over the samples, or take the best fit if there are none."""
    return values[1:].mean(axis=0) if len(values) > 1 else values[0]


def _positions(
    orbits: _Orbits, observations: Observations, measures: Measures
) -> _Columns:
    table: QTable = observations.positions
    year = julian_year(table["time"])
    model = orbits.predict(year)
    names = ("rho", "theta_err", "rho_err", "rho_max", "rho_min")
    columns = {name: plain(table[name]) for name in names}
    columns |= _unused(table, "position", "technique", model["rho"][0])
    columns |= {
        "theta_listed": plain(table["theta"]),
        "theta": np.degrees(theta_j2000(observations, year)),
        "theta_model": model["theta"][0],
        "rho_model": model["rho"][0],
    }
    if measures.positions is not None:
        _weigh_positions(columns, orbits, model, measures.positions, measures.outliers)
    columns["theta"] = (columns["theta"] + 180 * columns["flipped"]) % 360
    difference = np.radians(columns["theta"] - columns["theta_model"])
    columns["theta_residual"] = np.degrees(wrapped(difference))
    columns["rho_residual"] = columns["rho"] - columns["rho_model"]
    return columns


def _weigh_positions(
    columns: _Columns,
    orbits: _Orbits,
    model: _Columns,
    used: PositionMeasures,
    outliers: bool,
) -> None:
    rows = used.rows
    theta, rho = np.radians(model["theta"][:, rows]), model["rho"][:, rows]
    if np.isnan(rho).all():
        return
    scale = orbits.by_group(used.scales, used.group, u.one, 1.0)
    chi2, flip, weight = position_misfit(used, theta, rho, scale, outliers)
    weight = _average(weight)
    if outliers:
        # A row with a limit alone has no other weight, which fmin passes over.
        weight = np.fmin(weight, _average(limit_weight(used, rho)))
    columns["theta_err"][rows] = np.degrees(used.theta_err) * scale[0]
    columns["rho_err"][rows] = used.rho_err * scale[0]
    columns["chi2"][rows] = chi2[0] * used.share
    columns["flipped"][rows] = flip[0] > 0.5
    columns["flip_probability"][rows] = np.where(
        np.isnan(used.theta), np.nan, _average(flip)
    )
    columns["weight"][rows] = np.nan_to_num(weight, nan=1.0)
    broken = rows[(rho[0] > used.rho_max) | (rho[0] < used.rho_min)]
    columns["reason"][broken] = "the orbit breaks this limit"


def _velocities(
    orbits: _Orbits, observations: Observations, measures: Measures
) -> _Columns:
    table: QTable = observations.velocities
    component = plain(table["component"])
    both = orbits.predict(julian_year(table["time"]))
    model = np.where(component == 2, both["rv2"], both["rv1"])
    rv, error = plain(table["rv"]), plain(table["rv_err"])
    columns = _unused(table, "velocity", "instrument", model[0])
    offset = np.zeros_like(model)
    if (used := measures.velocities) is not None:
        rows = used.rows
        jitter = orbits.by_group(used.jitters, used.group, _KM_S, 0.0)
        if orbits.posterior is None:
            jitter = np.where(used.rv_err > 0, 0, jitter)
        sigma = np.hypot(used.rv_err, jitter)
        if orbits.posterior is None:
            offset[0, rows] = _best_offsets(used, used.rv - model[0, rows], sigma[0])
        else:
            offset = _fitted_offsets(orbits, orbits.posterior, table)
        chi2 = ((used.rv - offset[:, rows] - model[:, rows]) / sigma) ** 2
        error[rows] = sigma[0]
        columns["chi2"][rows] = chi2[0]
        columns["weight"][rows] = _average(student_weight(chi2, 1, measures.outliers))
    return columns | {
        "component": component,
        "rv": rv - offset[0],
        "rv_err": error,
        "rv_model": model[0],
        "rv_residual": rv - offset[0] - model[0],
    }


def _fitted_offsets(orbits: _Orbits, posterior: Posterior, table: QTable) -> np.ndarray:
    """Match by instrument, since other observations may have another reference."""
    offset = np.outer(
        orbits.fitted("secondary_offset", _KM_S, 0.0), plain(table["component"]) == 2
    )
    if (fitted := prepare_measures(posterior.observations).velocities) is not None:
        own: QTable = posterior.observations.velocities
        instruments = plain(own["instrument"])[fitted.rows]
        for index, name in enumerate(fitted.offsets):
            same = plain(table["instrument"]) == instruments[fitted.offset == index][0]
            offset += np.outer(orbits.fitted(name, _KM_S, 0.0), same)
    return offset


def _best_offsets(
    used: VelocityMeasures, residual: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """Solve for the offsets by weighted least squares, with the orbit held."""
    terms = [used.offset == index for index in range(len(used.offsets))]
    if used.secondary_offset:
        terms.append(used.secondary)
    known = ~np.isnan(residual)
    if not (terms and known.any()):
        return np.zeros(len(residual))
    design = np.array(terms, dtype=float)
    weighted = (design / sigma).T[known], (residual / sigma)[known]
    return np.linalg.lstsq(*weighted)[0] @ design


def _unused(table: QTable, kind: str, label: str, predicted: np.ndarray) -> _Columns:
    """Start the columns that both kinds have, as for rows that were not used."""
    size, cited = len(table), "reference" in table.colnames
    reason = plain(table["excluded"]).astype(object)
    reason[np.isnan(predicted) & (reason == "")] = f"the model has no such {kind}"
    numbers = ("chi2", "flip_probability", "weight")
    return {name: np.full(size, np.nan) for name in numbers} | {
        "kind": np.full(size, kind),
        "source": plain(table["source"]),
        "reference": plain(table["reference"]) if cited else np.full(size, ""),
        "instrument": plain(table[label]),
        "component": np.zeros(size, dtype=int),
        "left_out": reason != "",
        "reason": reason,
        "flipped": np.zeros(size, dtype=bool),
    }


def _table(parts: list[tuple[QTable, _Columns]]) -> QTable:
    def joined(name: str) -> np.ndarray:
        return np.concatenate(
            [part.get(name, np.full(len(table), np.nan)) for table, part in parts]
        )

    states = np.array(["used", "flipped", "down-weighted", "flipped, down-weighted"])
    status = states[joined("flipped") + 2 * (joined("weight") < LOW_WEIGHT)]
    component = joined("component")
    columns = {
        "kind": joined("kind"),
        "time": join_times(*(table["time"] for table, _ in parts)),
        "source": joined("source"),
        "reference": joined("reference"),
        "status": np.where(joined("left_out"), "left out", status),
        "reason": joined("reason").astype(str),
        "instrument": joined("instrument"),
        "component": MaskedColumn(component, mask=component == 0),
    }
    for name, unit in _UNITS.items():
        values = joined(name)
        columns[name] = (
            masked(values, unit)
            if unit
            else MaskedColumn(values, mask=np.isnan(values))
        )
    return QTable(columns, meta={"chi2": float(np.nansum(joined("chi2")))}, copy=False)
