"""The numbers in a grid's columns, with their units, limits and errors."""

import re
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from ..._observations.names import simplify
from ..text import quoted, warn
from .cells import is_missing, may_be_thousands, split_value, to_float
from .grid import Grid
from .headings import parse_heading, parse_unit
from .roles import POSITION_VALUES, VELOCITY_VALUES, column_index

KM_S = u.km / u.s
_OFFSETS = ("rho", "east", "north", "rho_max", "rho_min", "error_major", "error_minor")
_PURE = ("correlation", "offset_correlation")
_TEXT = ("time", "clock", "month", "day", "pair", "weight", "component", "instrument")
TEXT_ROLES = (
    "technique",
    "reference",
    "excluded",
    "uncertain",
    "quadrant_known",
    "of_date",
)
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


def read_numbers(
    grid: Grid, roles: dict[str, int], units: dict[str, u.UnitBase]
) -> dict[str, Numbers]:
    """Return every column of numbers, each with its unit, by role."""
    wanted = {r: i for r, i in roles.items() if r not in _TEXT + TEXT_ROLES}
    _check_decimal_marks(grid, [roles["time"], *wanted.values()])
    numbers = {role: _parse(grid, role, index) for role, index in wanted.items()}
    stated = _stated_units(grid, wanted, units)
    for role, column in numbers.items():
        column.unit = stated.get(role) or column.unit
    _assume_units(grid, wanted, numbers)
    for role, column in numbers.items():
        _check_unit(grid, role, wanted[role], column.unit, numbers)
        if "err" in role and role != "error_angle":
            _mask_zeros(grid, wanted[role], column.values)
        _mask_zeros(grid, wanted[role], column.errors)
    return numbers


def _check_decimal_marks(grid: Grid, indices: list[int]) -> None:
    """Stop at a number such as 1,234 in a file whose other decimals say otherwise."""
    sure = set()
    unsure: dict[str, tuple[str, str]] = {}
    for index in indices:
        for cell, source in zip(grid.columns[index], grid.sources, strict=True):
            if match := re.fullmatch(r"[+-]?[\d.,]*([.,])\d+", cell[:100]):
                if may_be_thousands(cell):
                    unsure.setdefault(match[1], (cell, source))
                elif cell.count(match[1]) == 1:
                    sure.add(match[1])
    for mark, other in ",.", ".,":
        if mark in unsure and mark not in sure and (other in sure or mark == ","):
            cell, source = unsure[mark]
            raise ValueError(
                f"{source}: {cell} may be {cell.replace(mark, '')} or "
                f"{cell.replace(',', '.')}. Save the file with decimal points and "
                "without separators of thousands."
            )


def _parse(grid: Grid, role: str, index: int) -> Numbers:
    size = len(grid.sources)
    unit = grid.units.get(index) or parse_heading(grid.headings[index]).unit
    values, errors = np.full((2, size), np.nan)
    limits, doubtful = np.full(size, ""), np.zeros(size, dtype=bool)
    nans = []
    for row, cell in enumerate(_with_flags(grid, index)):
        if is_missing(cell):
            nans += [row] if cell.lower() == "nan" else []
            continue
        parts = split_value(cell)
        value = to_float(parts.value) if parts else None
        if parts is None or value is None:
            raise ValueError(
                f"{grid.sources[row]}: {quoted(cell)} in {grid.label(index)} is not a "
                "finite number. Mend it, or leave the cell empty."
            )
        if parts.unit:
            own = parse_unit(parts.unit)
            unit = unit or own
            if own != unit:
                raise u.UnitsError(
                    f"{grid.sources[row]}: {quoted(cell)} is not in {unit}, as the "
                    f"rest of {grid.label(index)} is. Use one unit in a column."
                )
        limit = {"≤": "<", "≥": ">", "~": ""}.get(parts.limit, parts.limit)
        if limit and not (role.startswith("rho") or "err" in role):
            raise ValueError(
                f"{grid.sources[row]}: {quoted(cell)} is a limit, which only a "
                "separation can be. Leave the cell empty."
            )
        values[row], limits[row] = value, limit
        errors[row] = np.nan if (error := to_float(parts.error)) is None else error
        doubtful[row] = bool(parts.doubt) or parts.limit == "~"
    if nans:
        warn(
            f"{grid.sources[nans[0]]}: NaN in {grid.label(index)} counts as a missing "
            f"value ({len(nans)} in all)."
        )
    return Numbers(values, errors, limits, doubtful, unit)


def _with_flags(grid: Grid, index: int) -> list[str]:
    """Put back the marks that CDS tables keep in columns such as l_rho and u_rho."""
    cells = grid.columns[index]
    for prefix, marks, form in ("l_", "<>", "{1}{0}"), ("u_", ":?", "{0}{1}"):
        if (
            heading := prefix + grid.headings[index].partition(" (")[0]
        ) in grid.headings:
            flags = grid.columns[grid.headings.index(heading)]
            cells = [
                form.format(cell, flag) if cell and flag and flag[0] in marks else cell
                for cell, flag in zip(cells, flags, strict=True)
            ]
    return cells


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


def _assume_units(
    grid: Grid, roles: dict[str, int], numbers: dict[str, Numbers]
) -> None:
    """Give a unit to each column that has none: its kin's, or the likely one."""
    for family in _OFFSETS, VELOCITY_VALUES, ("theta",), ("parallax",):
        present = [role for role in family if role in numbers]
        bare = [role for role in present if numbers[role].unit is None]
        known = [numbers[role].unit for role in present if role not in bare]
        if bare:
            unit = known[0] if known else _likely_unit(grid, roles, numbers, bare)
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
    grid: Grid, roles: dict[str, int], numbers: dict[str, Numbers], bare: list[str]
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
    if sizes:
        name, other = _short(unit), _short(other)
        grid.assume(
            f"no unit is given for {' and '.join(grid.label(roles[r]) for r in bare)}, "
            f"so {name} is assumed. The option units, as {role}={name} or "
            f"{role}={other}, settles it.",
            doubtful=doubtful,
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


def _mask_zeros(grid: Grid, index: int, errors: np.ndarray) -> None:
    zero = errors == 0
    if zero.any():
        errors[zero] = np.nan
        warn(
            f"{grid.sources[int(np.argmax(zero))]}: an error of zero in "
            f"{grid.label(index)} counts as missing ({zero.sum()} in all), and the "
            "fit estimates it."
        )
