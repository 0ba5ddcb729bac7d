"""The unit of each column: the user's, the heading's, a remark's or the likely one."""

import re
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from ..._observations.names import simplify
from ..text import quoted
from .grid import Grid
from .headings import parse_heading, unread_words
from .roles import POSITION_VALUES, VELOCITY_VALUES, column_index
from .unit_remarks import StatedUnit, remarked_units

KM_S = u.km / u.s
_OFFSETS = ("rho", "east", "north", "rho_max", "rho_min", "error_major", "error_minor")
_PURE = ("correlation", "offset_correlation")
# Quantities whose errors may be given in percent.
_RELATIVE = ("rho", "parallax")
# No pair with a measurable orbit is much wider, in arcsec.
_WIDEST = 35
# No star's velocity is much larger, in km/s.
_FASTEST = 1000


@dataclass
class Numbers:
    """A column's values, NaN where missing, and the marks that came with them."""

    values: np.ndarray
    errors: np.ndarray
    limits: np.ndarray
    doubtful: np.ndarray
    unit: Any

    @property
    def typical(self) -> float:
        """The median size of the values, or NaN if there are none."""
        given = np.abs(self.values[~np.isnan(self.values)])
        return float(np.median(given)) if given.size else np.nan


def settle_units(
    grid: Grid,
    roles: dict[str, int],
    numbers: dict[str, Numbers],
    units: dict[str, u.UnitBase],
) -> None:
    """Give every column its unit, and state what had to be assumed."""
    stated = _stated_units(grid, roles, units)
    for role, column in numbers.items():
        column.unit = stated.get(role) or column.unit
    bare = [role for role, column in numbers.items() if column.unit is None]
    open_roles = [r for r in numbers if r not in stated]
    said = remarked_units(grid)
    _obey_remarks(grid, roles, numbers, said, bare)
    _assume_units(grid, roles, numbers, said)
    _refuse_contradictions(grid, roles, numbers, said, open_roles)
    _refuse_seconds_of_time(grid, roles, numbers, open_roles)
    for role, column in numbers.items():
        if role in bare and (words := unread_words(grid.headings[roles[role]])):
            grid.assume(
                f"{words} in {grid.label(roles[role])} is not understood, and the "
                f"column is taken in {_short(column.unit)}. The option units, as "
                f"{role}={_short(column.unit)}, settles it.",
                doubtful=True,
            )
        if column.unit == u.percent and (owner := _owner(role, numbers)) in _RELATIVE:
            column.values *= np.abs(numbers[owner].values) / 100
            column.unit = numbers[owner].unit
        _check_unit(grid, role, roles[role], column.unit, numbers)


def _stated_units(
    grid: Grid, roles: dict[str, int], units: dict[str, u.UnitBase]
) -> dict[str, u.UnitBase]:
    """Return the user's units by role. Those of rho and rv serve for their kin."""
    stated: dict[str, u.UnitBase] = {}
    shared: dict[str, u.UnitBase] = {}
    for key, unit in units.items():
        role = parse_heading(key).role
        if role == "time":
            raise ValueError("units: the option time_format says how times are given.")
        if role is None or (role not in roles and key in grid.headings):
            index = column_index(grid, key)
            stated |= {role: unit for role in roles if roles[role] == index}
            continue
        stated[role] = unit
        kin = {"rho": ("east", "north"), "east": ("north",), "rv": ("rv1", "rv2")}
        shared |= dict.fromkeys(kin.get(role, ()), unit)
    return shared | stated


def _said_of(
    role: str, numbers: dict[str, Numbers], said: list[StatedUnit]
) -> list[StatedUnit]:
    """Return the remarks on a column's unit, the plainest first."""
    name = f"{_owner(role, numbers)}_err" if role == "error" else role
    own = [one for one in said if name in one.roles]
    return sorted(own, key=lambda one: (not one.clear, not one.named))


def _obey_remarks(
    grid: Grid,
    roles: dict[str, int],
    numbers: dict[str, Numbers],
    said: list[StatedUnit],
    bare: list[str],
) -> None:
    """Give each column with no unit the one that a remark states for all rows."""
    sentences: dict[StatedUnit, list[str]] = {}
    for role in bare:
        own = [one for one in _said_of(role, numbers, said) if not one.remark.among]
        # A row of units, which may not be in the columns' order, settles nothing.
        if own and (own[0].named or len({one.unit for one in own}) == 1):
            numbers[role].unit = own[0].unit
            sentences.setdefault(own[0], []).append(grid.label(roles[role]))
    for one, labels in sentences.items():
        grid.assume(
            f"{_short(one.unit)} is taken for {' and '.join(labels)}, since it says "
            f"{quoted(one.remark.text)}."
            + " The option units settles it."
            * (not one.clear),
            doubtful=not one.clear,
        )


def _refuse_contradictions(
    grid: Grid,
    roles: dict[str, int],
    numbers: dict[str, Numbers],
    said: list[StatedUnit],
    unsettled: list[str],
) -> None:
    """Stop if a remark gives a column, or a part of it, another unit than it got."""
    for role in (role for role in unsettled if role in numbers):
        unit = numbers[role].unit
        for one in _said_of(role, numbers, said):
            if one.unit == unit or not (one.named or one.remark.among):
                continue
            sentence = (
                f"{grid.label(roles[role])} is read in {_short(unit)}, but the file "
                f"says {quoted(one.remark.text)}. Set the option units to "
                f"{role}={_short(unit)} or {role}={_short(one.unit)}"
                + ", or save each part in a file of its own"
                * one.remark.among
            )
            if one.clear:
                raise u.UnitsError(f"{grid.name}: {sentence}.")
            grid.assume(f"{sentence}.", doubtful=True)


def _refuse_seconds_of_time(
    grid: Grid, roles: dict[str, int], numbers: dict[str, Numbers], unsettled: list[str]
) -> None:
    """Stop at offsets in right ascension that need the declination."""

    def in_sec(role: str) -> bool:
        heading = grid.headings[roles[role]] if role in roles else ""
        return bool(re.search(r"(?i)(?<!arc)[\W_]sec(ond)?s?\W*$", heading))

    for role in "east", "east_err":
        if role in numbers and (
            numbers[role].unit == u.s
            or (role in unsettled and in_sec(role) and not in_sec("north"))
        ):
            raise u.UnitsError(
                f"{grid.name}: {grid.label(roles[role])} seems to be in seconds of "
                "time. Multiply it by 15 cos(dec) and head it arcsec; if it is in "
                f"arcsec already, set the option units to {role}=arcsec."
            )


def _assume_units(
    grid: Grid,
    roles: dict[str, int],
    numbers: dict[str, Numbers],
    said: list[StatedUnit],
) -> None:
    """Give a unit to each column that has none: its kin's, or the likely one."""
    for family in _OFFSETS, VELOCITY_VALUES, ("theta",), ("parallax",):
        present = [role for role in family if role in numbers]
        bare = [role for role in present if numbers[role].unit is None]
        known = [numbers[role].unit for role in present if role not in bare]
        if bare:
            unit = known[0] if known else _likely_unit(grid, roles, numbers, bare, said)
            for role in bare:
                numbers[role].unit = unit
    for role, column in numbers.items():
        if column.unit is not None:
            continue
        owner = _owner(role, numbers)
        fixed = {"error_angle": u.deg, "aperture": u.m} | dict.fromkeys(_PURE, u.one)
        column.unit = fixed.get(role) or (numbers[owner].unit if owner else None)
        # Errors in mas beside separations in arcsec are common.
        if (
            owner == "rho"
            and column.unit == u.arcsec
            and column.typical > numbers[owner].typical
        ):
            column.unit = u.mas
            grid.assume(
                f"the errors in {grid.label(roles[role])} exceed the separations, "
                f"so they are taken as mas. The option units, as {role}=mas or "
                f"{role}=arcsec, settles it.",
                doubtful=True,
            )
    for role in [role for role, column in numbers.items() if column.unit is None]:
        del numbers[role]


def _owner(role: str, numbers: dict[str, Numbers]) -> str | None:
    """Return the quantity whose error a column is."""
    owners = {
        "error": (*POSITION_VALUES[1:], *VELOCITY_VALUES, "theta"),
        "rv_err": VELOCITY_VALUES,
        "parallax_error": ("parallax",),
        "east_err": ("east", "rho"),
        "north_err": ("north", "rho"),
    }.get(role, (role.removesuffix("_err"),))
    return next((name for name in owners if name in numbers and name != role), None)


def _likely_unit(
    grid: Grid,
    roles: dict[str, int],
    numbers: dict[str, Numbers],
    bare: list[str],
    said: list[StatedUnit],
) -> u.UnitBase:
    role = bare[0]
    sizes = [numbers[r].typical for r in bare if not np.isnan(numbers[r].typical)]
    size = max(sizes, default=np.nan)
    if role == "theta":
        unit, other = u.deg, u.rad
        doubtful = not np.any(np.abs(numbers[role].values) > 2 * np.pi)
    elif role in VELOCITY_VALUES:
        # "mnvel" is the name that planet hunters use, who count in m/s.
        doubtful = size > _FASTEST or simplify(grid.headings[roles[role]]) == "mnvel"
        unit, other = (u.m / u.s, KM_S) if doubtful else (KM_S, u.m / u.s)
    else:
        in_mas = size > (1 if role == "parallax" else _WIDEST)
        unit, other = (u.mas, u.arcsec) if in_mas else (u.arcsec, u.mas)
        doubtful = True
    mentions = [quoted(one.remark.text) for one in said if one.unit == other]
    though = f", though it says {mentions[0]}" if mentions else ""
    if sizes:
        name, other = _short(unit), _short(other)
        grid.assume(
            f"no unit is given for {' and '.join(grid.label(roles[r]) for r in bare)}, "
            f"so {name} is assumed{though}. "
            f"The option units, as {role}={name} or {role}={other}, settles it.",
            doubtful=doubtful or bool(mentions),
        )
    return unit


def _short(unit: u.UnitBase) -> str:
    return str(unit).replace(" ", "")


def _check_unit(
    grid: Grid, role: str, index: int, unit: u.UnitBase, numbers: dict[str, Numbers]
) -> None:
    kind = (_owner(role, numbers) if role == "error" else None) or role
    needed = KM_S if kind.startswith("rv") else u.m if role == "aperture" else u.arcsec
    if not unit.is_equivalent(u.one if role in _PURE else needed):
        raise u.UnitsError(
            f"{grid.name}: {grid.label(index)} is in {unit}, which is no unit of "
            f"{role}. The option units, such as {role}={_short(needed)}, states "
            f"another; the option columns, as {role}=-, leaves the column out."
        )
