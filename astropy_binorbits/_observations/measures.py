"""Observations as the plain arrays that the likelihood works on.

A full position has residuals along and across its measured direction, with errors
``rho_err`` and ``rho * theta_err``. An angle alone, a separation alone and a velocity
have one residual each. A measure that may be flipped is an equal mixture of the
model's position and its opposite, and ``habits.py`` weighs the pattern of quadrants.
A limit on the separation gives the factor
``floor + (1 - floor) * sigmoid(ln(rho_max / rho) / LIMIT_WIDTH)``.
"""

from dataclasses import dataclass

import numpy as np
from astropy.table import QTable

from .._models.time import julian_year
from .habits import season_shares
from .noise import (
    NoiseTerm,
    column_names,
    position_noise,
    unused_defaults,
    velocity_jitters,
)
from .observations import Observations
from .precession import precession_angle

#: Degrees of freedom of Student's t, with ``outliers``.
STUDENT_DOF = 4
#: How sharp a limit on the separation is, in ln(rho).
LIMIT_WIDTH = 0.15
#: The chance that a limit is simply wrong, with ``outliers``.
LIMIT_FLOOR = 0.02


@dataclass(frozen=True)
class PositionMeasures:
    """Positions in Julian years, radians (J2000) and arcsec; NaN where absent."""

    #: The index of each measure in ``Observations.positions``.
    rows: np.ndarray
    year: np.ndarray
    theta: np.ndarray
    rho: np.ndarray
    theta_err: np.ndarray
    rho_err: np.ndarray
    correlation: np.ndarray
    rho_max: np.ndarray
    rho_min: np.ndarray
    flippable: np.ndarray
    #: The power to which the measure's likelihood is raised.
    share: np.ndarray
    #: An index into ``scales``, or -1 for errors that stand as they are.
    group: np.ndarray
    scales: tuple[NoiseTerm, ...]


@dataclass(frozen=True)
class VelocityMeasures:
    """Velocities in Julian years and km/s; a missing error is zero."""

    #: The index of each measure in ``Observations.velocities``.
    rows: np.ndarray
    year: np.ndarray
    rv: np.ndarray
    rv_err: np.ndarray
    secondary: np.ndarray
    #: An index into ``jitters``, or -1 for none.
    group: np.ndarray
    jitters: tuple[NoiseTerm, ...]
    #: An index into ``offsets``, or -1 for the instrument that sets the zero.
    offset: np.ndarray
    offsets: tuple[str, ...]
    secondary_offset: bool


@dataclass(frozen=True)
class Measures:
    """The rows that a fit uses, and sentences on what was assumed of them."""

    positions: PositionMeasures | None
    velocities: VelocityMeasures | None
    flips: bool
    outliers: bool
    notes: list[str]
    warnings: list[str]


def prepare_measures(observations: Observations) -> Measures:
    """Drop the excluded rows, precess the angles and complete the errors."""
    notes: list[str] = []
    model = observations.error_model
    return Measures(
        _positions(observations, notes),
        _velocities(observations, notes),
        model.flips,
        model.outliers,
        notes,
        unused_defaults(_used(observations.positions), model),
    )


def plain(column: np.ndarray) -> np.ndarray:
    """Return a canonical column without its unit, and with NaN where it is masked."""
    if hasattr(column, "unmasked"):
        return np.where(column.mask, np.nan, np.asarray(column.unmasked))  # type: ignore[attr-defined]
    return np.asarray(column)


def theta_j2000(observations: Observations, year: np.ndarray) -> np.ndarray:
    """Return the position angles of all rows in radians, precessed where possible."""
    table: QTable = observations.positions
    theta = np.radians(plain(table["theta"]))
    if observations.coordinates is not None:
        turn = precession_angle(observations.coordinates, year)
        theta = (theta - turn * plain(table["of_date"])) % (2 * np.pi)
    return theta


def _used(table: QTable | None) -> dict[str, np.ndarray] | None:
    if table is None:
        return None
    rows = np.flatnonzero(plain(table["excluded"]) == "")
    if not rows.size:
        return None
    names = set(table.colnames) - {"time", "excluded", "source"}
    return {"rows": rows} | {name: plain(table[name])[rows] for name in names}


def _positions(observations: Observations, notes: list[str]) -> PositionMeasures | None:
    table: QTable = observations.positions
    if (used := _used(table)) is None:
        return None
    year = julian_year(table["time"])
    used["theta"] = theta_j2000(observations, year)[used["rows"]]
    used["theta_err"] = np.radians(used["theta_err"])
    has_angle = ~np.isnan(used["theta"])
    notes += _precession_notes(observations, used["of_date"][has_angle])
    model = observations.error_model
    noise = position_noise(used, model, notes)
    return PositionMeasures(
        year=year[used["rows"]],
        share=_shares(year[used["rows"]], used, notes),
        flippable=model.flips & has_angle & ~used["quadrant_known"],
        rows=used["rows"],
        theta=used["theta"],
        rho=used["rho"],
        rho_max=used["rho_max"],
        rho_min=used["rho_min"],
        **noise._asdict(),
    )


def _precession_notes(observations: Observations, of_date: np.ndarray) -> list[str]:
    if observations.coordinates is None:
        return [
            "Position angles are not corrected for precession, as the coordinates "
            "are not known."
        ] * bool(of_date.any())
    if not of_date.any():
        return ["Position angles are for J2000, and need no precession."] * bool(
            of_date.size
        )
    fixed = np.count_nonzero(~of_date)
    rest = f", except {fixed} that are for J2000 already" if fixed else ""
    return [f"Position angles are precessed from their dates to J2000{rest}."]


def _shares(
    year: np.ndarray, used: dict[str, np.ndarray], notes: list[str]
) -> np.ndarray:
    """Thin the positions without errors that one observer repeated in a season."""
    measured = ~np.isnan([used["theta"], used["rho"]]).all(axis=0)
    bare = np.isnan([used["theta_err"], used["rho_err"]]).all(axis=0)
    observers = np.strings.add(used["reference"], used["technique"])
    observers[~(measured & bare) | (used["reference"] == "")] = ""
    shares = season_shares(year, observers)
    if n := np.count_nonzero(shares < 1):
        notes.append(
            f"{n} positions without errors repeat one another, in one season and "
            "reference, so each counts for less."
        )
    return shares


def _velocities(
    observations: Observations, notes: list[str]
) -> VelocityMeasures | None:
    table: QTable = observations.velocities
    if (used := _used(table)) is None:
        return None
    model = observations.error_model
    secondary = used["component"] == 2
    group, jitters = velocity_jitters(used, model, notes)
    offset = np.full(len(secondary), -1, dtype=np.intp)
    offsets: list[str] = []
    if model.instrument_offsets:
        offset, offsets = _offsets(used["instrument"], notes)
    # The secondary's zero shows only against the primary's on the same instrument.
    separable = bool(np.isin(offset[secondary], offset[~secondary]).any())
    if model.secondary_offset and not separable:
        notes.append(
            "No separate zero is fitted for the secondary's velocities: no "
            "instrument measured both stars, so the other zeros already hold it."
        )
    return VelocityMeasures(
        rows=used["rows"],
        year=julian_year(table["time"])[used["rows"]],
        rv=used["rv"],
        rv_err=np.nan_to_num(used["rv_err"]),
        secondary=secondary,
        group=group,
        jitters=jitters,
        offset=offset,
        offsets=tuple(offsets),
        secondary_offset=model.secondary_offset and separable,
    )


def _offsets(instrument: np.ndarray, notes: list[str]) -> tuple[np.ndarray, list[str]]:
    labels, index, sizes = np.unique(
        instrument, return_inverse=True, return_counts=True
    )
    reference = int(np.argmax(sizes))
    others = [label or "unnamed" for label in labels.tolist()]
    zero = others.pop(reference)
    if others:
        notes.append(
            f"gamma is on the zero point of the instrument {zero!r}; each other "
            "instrument has a fitted offset."
        )
    offset = np.where(index == reference, -1, index - (index > reference))
    return offset.astype(np.intp), column_names("offset", others)
