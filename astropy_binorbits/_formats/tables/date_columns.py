"""Dates that are spread over columns, such as Year, Mon, Day, Hour."""

import re
from calendar import isleap
from datetime import date, timedelta

from ..._observations.names import simplify
from ..text import quoted
from .cells import is_missing, to_float
from .dates import month_number
from .grid import Grid
from .headings import parse_heading
from .options import ColumnMap

_YEAR_WORDS = ("year", "yr", "yyyy", "y")
_MONTH_WORDS = ("month", "mon", "mth", "mo", "mm", "m")
_DAY_WORDS = ("day", "dd", "d", "dy", "date", "dayut", "utday")
_DAY_OF_YEAR = ("doy", "dayofyear", "yday")
_CLOCK_WORDS = {
    "hour": ("hour", "hours", "hr", "hh", "h", "ut", "utc", "uth", "time"),
    "minute": ("minute", "minutes", "min", "mi", "mm", "m"),
    "second": ("second", "seconds", "sec", "ss", "s"),
}
#: The roles of the parts that follow the year, or the date.
PARTS = ("month", "day", *_CLOCK_WORDS)


def names_year_and_month(words: list[str]) -> bool:
    """Tell whether there are headings of a year and of a month among these words."""
    names = set(map(simplify, words))
    return bool(names & {*_YEAR_WORDS} and names & {*_MONTH_WORDS})


def find_date_parts(grid: Grid, roles: dict[str, int], mapping: ColumnMap) -> None:
    """Give a role to the columns that complete a year or a date."""
    names = [
        simplify(parse_heading(text).name.partition("(")[0]) for text in grid.headings
    ]
    if "time" not in roles:
        return
    if "time" not in mapping and _within(grid, roles["time"], 0, 32):
        # In "Year, Month, Date, UT" the best name is not that of the year.
        years = (i for i, name in enumerate(names) if name in _YEAR_WORDS)
        roles["time"] = next(years, roles["time"])
    at = roles["time"]

    def adopt(
        role: str, words: tuple[str, ...], places: range, top: float | None
    ) -> bool:
        if role in roles or role in mapping:
            return role in roles
        for index in sorted(places, key=lambda index: abs(index - at - 0.1)):
            free = 0 <= index < len(names) and index not in roles.values()
            if not (free and names[index] in words):
                continue
            # One letter may as well be a magnitude or a distance.
            if len(names[index]) == 1 and role == "month":
                fits = all(map(month_number, grid.columns[index]))
            else:
                fits = top is None or _within(grid, index, 0, top)
            if fits:
                roles[role] = index
                return True
        return False

    if _whole_years(grid.columns[at]):
        near, anywhere = range(at - 2, at + 3), range(len(names))
        # A bad cell under a plain heading must stop the reading, not drop the column.
        adopt("month", ("mon", "mth"), anywhere, None)
        if adopt("month", _MONTH_WORDS, near, None):
            adopt("day", _DAY_WORDS, near, None)
        else:
            adopt("day", _DAY_OF_YEAR, anywhere, None)
        whole = all(map(_is_whole_year, grid.columns[at]))
        if whole and not {"month", "day"} & {*roles, *mapping}:
            _warn_of_months(grid, roles)
        if "day" not in roles:
            return
        last = max(roles[role] for role in ("time", "month", "day") if role in roles)
    else:
        # A decimal year or a JD is complete, and the parts only repeat it.
        for role in "month", "day":
            roles.pop(role, None)
        last = at
    for (role, words), top in zip(_CLOCK_WORDS.items(), (24.001, 60, 61), strict=True):
        last += 1
        # "H" and "m" may be magnitudes, unless the other follows.
        lone = names[last : last + 1] == ["h"] and not set(names[last + 1 :][:1]) & {
            *_CLOCK_WORDS["minute"]
        }
        if (
            "clock" in roles
            or lone
            or not adopt(role, words, range(last, last + 1), top)
        ):
            break


def _is_whole_year(cell: str) -> bool:
    return re.fullmatch(r"(?:1[5-9]|2[0-4])\d\d(?:[.,]0*)?", cell) is not None


def _whole_years(cells: list[str]) -> bool:
    return 2 * sum(map(_is_whole_year, cells)) >= len(cells)


def _within(grid: Grid, index: int, low: float, high: float) -> bool:
    """Tell whether a column's cells are all numbers, or months, in this range."""
    cells = (cell for cell in grid.columns[index] if not is_missing(cell))
    values = (month_number(cell) or to_float(cell) for cell in cells)
    return all(value is not None and low <= value < high for value in values)


def _warn_of_months(grid: Grid, roles: dict[str, int]) -> None:
    for index in roles["time"] + 1, roles["time"] - 1:
        free = 0 <= index < len(grid.columns) and index not in roles.values()
        if free and all(map(month_number, grid.columns[index])):
            grid.assume(
                f"its years are whole, and {grid.label(index)} is not read. If it "
                f"holds months, set the option columns to month={index + 1} (and "
                "day, likewise); if not, to month=-.",
                doubtful=True,
            )
            return


def joined_dates(grid: Grid, roles: dict[str, int]) -> list[str]:
    """Return the times as text, each year joined with its month and day."""
    years = grid.columns[roles["time"]]
    if not ({"month", "day"} & roles.keys() and _whole_years(years)):
        return years
    for year, source in zip(years, grid.sources, strict=True):
        if not _is_whole_year(year):
            raise ValueError(
                f"{source}: {quoted(year)} is not a whole year, as others are. Mend "
                "it, or read the years alone with the option columns, as month=-,day=-."
            )
    if "month" not in roles:
        return _from_days_of_year(grid, roles)
    days = grid.columns[roles["day"]] if "day" in roles else [""] * len(years)
    dates = []
    for year, cell, day, source in zip(
        years, grid.columns[roles["month"]], days, grid.sources, strict=True
    ):
        if (month := month_number(cell)) is None:
            raise ValueError(
                f"{source}: {quoted(cell)} in {grid.label(roles['month'])} is not a "
                "month. Mend it, or leave the column out with the option columns, as "
                "month=-,day=-."
            )
        number = 16 if is_missing(day) else to_float(day)
        dates.append(f"{year[:4]} {month} {day if number is None else number}")
    if count := sum(map(is_missing, days)):
        grid.assume(
            f"dates with a month but no day are taken as the 16th ({count}), which "
            "may be 15 days off. The option columns, as day=3, names a column of days.",
            doubtful=True,
        )
    return dates


def _from_days_of_year(grid: Grid, roles: dict[str, int]) -> list[str]:
    index = roles["day"]
    if simplify(grid.headings[index]) not in _DAY_OF_YEAR and _within(
        grid, index, 0, 32
    ):
        raise ValueError(
            f"{grid.name}: {grid.label(index)} has no month beside it. Name one with "
            "the option columns, such as month=2, or head days of the year DOY."
        )
    dates = []
    for year, cell, source in zip(
        grid.columns[roles["time"]], grid.columns[index], grid.sources, strict=True
    ):
        first = date(int(year[:4]), 1, 1)
        whole, fraction = divmod(to_float(cell) or 0, 1)
        if not 1 <= whole <= 365 + isleap(first.year):
            raise ValueError(
                f"{source}: {quoted(cell)} is not a day of the year, which counts from "
                "1. Mend it, or leave the column out with the option columns, as day=-."
            )
        day = first + timedelta(whole - 1)
        dates.append(f"{day.year} {day.month} {day.day + fraction:.10f}")
    grid.assume(f"{grid.label(index)} is taken as the day of the year, from 1.")
    return dates


def day_fractions(grid: Grid, roles: dict[str, int]) -> list[float]:
    """Return the part of a day that columns of hours, minutes and seconds give."""
    fractions = [0.0] * len(grid.sources)
    for role, per_day in zip(_CLOCK_WORDS, (24, 1440, 86400), strict=True):
        for row, cell in enumerate(grid.columns[roles[role]] if role in roles else ()):
            fractions[row] += (to_float(cell) or 0) / per_day
    if "minute" not in roles and any(fractions):
        # A spreadsheet keeps the time of day as a number below 1.
        grid.assume(
            f"{grid.label(roles['hour'])} is taken as decimal hours. If it is not, "
            "write it as hh:mm.",
            doubtful=max(fractions) < 1 / 24,
        )
    return fractions
