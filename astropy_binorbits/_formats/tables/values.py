"""The numbers in a grid's columns, with their units, limits and errors."""

import re

import astropy.units as u
import numpy as np

from ..text import quoted, warn
from .cells import is_missing, may_be_thousands, split_value, to_float
from .date_columns import PARTS
from .grid import Grid
from .headings import parse_heading, parse_unit
from .units import Numbers, settle_units

_TEXT = ("time", "clock", *PARTS, "pair", "weight", "component", "instrument")
TEXT_ROLES = (
    "technique",
    "reference",
    "excluded",
    "uncertain",
    "quadrant_known",
    "of_date",
)


def read_numbers(
    grid: Grid, roles: dict[str, int], units: dict[str, u.UnitBase]
) -> dict[str, Numbers]:
    """Return every column of numbers, each with its unit, by role."""
    wanted = {r: i for r, i in roles.items() if r not in _TEXT + TEXT_ROLES}
    _check_decimal_marks(grid, [roles["time"], *wanted.values()])
    numbers = {role: _parse(grid, role, index) for role, index in wanted.items()}
    settle_units(grid, wanted, numbers, units)
    for role, column in numbers.items():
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


def _mask_zeros(grid: Grid, index: int, errors: np.ndarray) -> None:
    zero = errors == 0
    if zero.any():
        errors[zero] = np.nan
        warn(
            f"{grid.sources[int(np.argmax(zero))]}: an error of zero in "
            f"{grid.label(index)} counts as missing ({zero.sum()} in all), and the "
            "fit estimates it."
        )
