"""A column of years, day numbers or calendar dates, as a Time."""

import re
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..text import quoted
from .cells import is_missing, to_float
from .date_columns import day_fractions, joined_dates
from .dates import CalendarDate, parse_date, parse_pattern
from .day_counts import MISSIONS, MJD_ZERO, remarked_format, stated_format, zero_of
from .grid import Grid, Remark
from .roles import POSITION_VALUES

_YEARS = {"jyear": "jyear", "year": "jyear", "decimalyear": "jyear", "byear": "byear"}
_ORDERS = {"ymd": "ymd", "iso": "ymd", "isot": "ymd", "dmy": "dmy", "mdy": "mdy"}
_CHOICES = (
    "jyear, byear, jd, mjd, jd-2400000 (or another offset), excel, ymd, dmy or mdy"
)
# Julian dates of the years 1500 and 2500.
_EARLIEST, _LATEST = 2_268_924, 2_634_167
# Those of 1900 and 2100. Shortened days that fall outside are probably misread.
_MODERN = 2_415_020, 2_488_070
# Hardly a measure is older, in years.
_FIRST_POSITION, _FIRST_VELOCITY = 1770, 1880


class _Said(NamedTuple):
    """A remark's format of days, and whether it is plainly that of all the times."""

    remark: Remark
    form: str
    clear: bool


def read_times(grid: Grid, roles: dict[str, int], time_format: str | None) -> Time:
    """Return the times of the rows, and state what had to be assumed of them."""
    index = roles["time"]
    cells = grid.columns[index]
    for cell, source in zip(cells, grid.sources, strict=True):
        if is_missing(cell):
            raise ValueError(
                f"{source}: the time is missing. Give one, or start the line with #."
            )
    if index in grid.times:
        return grid.times[index]
    form = _checked_format(time_format)
    if (dates := joined_dates(grid, roles)) != cells:
        if form not in ("", *_ORDERS):
            raise ValueError(
                f"{grid.name} has its dates in several columns. Leave out the option "
                "time_format, or set the option columns to month=-,day=-."
            )
        cells = dates
    numeric = to_float(cells[0]) is not None and parse_date(cells[0]) is None
    if form in _ORDERS or "%" in form or not (numeric or form):
        if "clock" in roles and "%" not in form:
            clocks = ["" if is_missing(c) else c for c in grid.columns[roles["clock"]]]
            cells = [
                f"{cell.removesuffix(' 00:00:00')} {clock}".strip()
                for cell, clock in zip(cells, clocks, strict=True)
            ]
        days = _calendar_days(grid, cells, form, day_fractions(grid, roles))
        return _time(grid, cells, np.full(len(days), MJD_ZERO), days, "iso")
    values = np.array(
        [_number(*pair) for pair in zip(cells, grid.sources, strict=True)]
    )
    clock = roles.get("clock", roles.get("hour"))
    if clock is not None and np.all(values % 0.5 == 0):
        grid.assume(
            f"{grid.label(clock)} is not added to the times in {grid.label(index)}. "
            "If it holds the time of day, make it a part of them.",
            doubtful=True,
        )
    return _from_numbers(grid, roles, values, form)


def _checked_format(time_format: str | None) -> str:
    if time_format is None or "%" in str(time_format):
        return time_format or ""
    form = re.sub(r"^[hb](?=m?jd)", "", str(time_format).lower().replace(" ", ""))
    if form in (names := _ORDERS | _YEARS | MISSIONS):
        return names[form]
    if zero_of(form) is None:
        raise ValueError(f"time_format is {time_format!r}; use {_CHOICES}.")
    return form


def _number(cell: str, source: str) -> float:
    value = to_float(cell)
    if value is None:
        raise ValueError(
            f"{source}: the time {quoted(cell)} is not a number, as the others are. "
            "Mend it, or start the line with #."
        )
    return value


def _from_numbers(
    grid: Grid, roles: dict[str, int], values: np.ndarray, form: str
) -> Time:
    index = roles["time"]
    cells = grid.columns[index]
    heading = f"{grid.headings[index]} {grid.descriptions.get(index, '')}"
    days_named = (
        re.search(r"jd|julian ?da|\b(d|days)\b", grid.headings[index].lower())
        or grid.units.get(index) == u.day
    )
    stated = form or stated_format(heading)
    said = [] if form else _said_of_days(grid)
    years = (values > 1500) & (values < 2500) & (not stated and not days_named)
    if years.any() and not re.search(r"year|yr|bessel", heading.lower()):
        if _are_days(grid, index, values[years], said):
            years[:] = False
        else:
            _warn_of_odd_years(grid, roles, values[years])
    if stated in _YEARS:
        years[:] = True
    # A full Julian date cannot be mistaken, whatever the heading says.
    full = (values > _EARLIEST) & ~years
    short = ~years & ~full
    zeros = np.zeros(len(values))
    if short.any():
        zeros[short] = zero_of(
            stated or _assumed_days(grid, index, values, short, said)
        )
        for one in said if stated else ():
            if one.clear and zero_of(one.form) != zero_of(stated):
                grid.assume(
                    f"its times are taken as {stated.upper()}, by their heading, "
                    f"though it says {quoted(one.remark.text)}. The option time_format "
                    "settles it.",
                    doubtful=True,
                )
    if stated == "mjd" and not form and np.any(short & (values < 10_000)):
        grid.assume(
            "its MJDs fall before 1886. If they are shortened, set the option "
            "time_format, for instance to mjd-50000.",
            doubtful=True,
        )
    shown = "mjd" if np.all(zeros == MJD_ZERO) else "jd"
    if years.any():
        kind = stated if stated in _YEARS else _assumed_years(grid, heading, values)
        limited = np.clip(values[years], 0, 10_000)
        epochs = Time(limited, format=kind, scale="tt")
        values = values.copy()
        zeros[years], values[years] = epochs.jd1, epochs.jd2
        shown = kind if years.all() else shown
    return _time(grid, cells, zeros, values, shown)


def _said_of_days(grid: Grid) -> list[_Said]:
    """Return the remarks that name a count of days, the plainest first."""
    said = []
    for remark in grid.remarks:
        form, clear = remarked_format(remark.text)
        if form:
            said.append(_Said(remark, form, clear and not remark.among))
    return sorted(said, key=lambda one: (not one.clear, one.form == "jd"))


def _is_modern(form: str, values: np.ndarray) -> bool:
    days = values + zero_of(form)
    return bool(np.all((days > _MODERN[0]) & (days < _MODERN[1])))


def _are_days(grid: Grid, index: int, values: np.ndarray, said: list[_Said]) -> bool:
    """Tell whether the remarks make days of numbers that look like years, or stop."""
    of_years = any(
        re.search(r"bessel|julian (?:year|epoch)|(?:in|are|decimal) years?\b", text)
        for text in (remark.text.lower() for remark in grid.remarks)
    )
    for one in said:
        # As JD - 2400000 or as MJD, such numbers would be of the 1860s.
        if of_years if one.form == "jd" else not _is_modern(one.form, values):
            continue
        if one.clear and not of_years:
            return True
        raise ValueError(
            f"{grid.name}: the times in {grid.label(index)} look like years, but it "
            f"says {quoted(one.remark.text)}. Set the option time_format to jyear, "
            f"byear or {'jd-2450000 (any offset)' if one.form == 'jd' else one.form}."
        )
    return False


def _warn_of_odd_years(grid: Grid, roles: dict[str, int], years: np.ndarray) -> None:
    first = _FIRST_POSITION if roles.keys() & {*POSITION_VALUES} else _FIRST_VELOCITY
    if years.min() < first or years.max() > 2100:
        grid.assume(
            f"its times are taken as the years {years.min():.0f} to {years.max():.0f}. "
            "If they are days, set the option time_format, for instance to "
            "jd-2457000; if not, to jyear.",
            doubtful=True,
        )


def _assumed_years(grid: Grid, heading: str, values: np.ndarray) -> str:
    text = " ".join([heading, *(r.text for r in grid.remarks), grid.name]).lower()
    if re.search(r"bessel|byear", text):
        grid.assume("its years are taken as Besselian, as the file says.")
        return "byear"
    if not re.search(r"jyear|julian", heading.lower()):
        grid.assume(
            "its years are taken as Julian epochs. Besselian ones are up to a day "
            "off; for those, set the option time_format to byear."
        )
    if np.all(values % 1 == 0):
        grid.assume("its times are whole years, each taken as the start of that year.")
    return "jyear"


def _assumed_days(
    grid: Grid, index: int, values: np.ndarray, rows: np.ndarray, said: list[_Said]
) -> str:
    said = [one for one in said if one.form != "jd"]
    form = said[0].form if said else ""
    for one in said:
        if (one.clear or one.remark.among) and zero_of(one.form) != zero_of(form):
            raise ValueError(
                f"{grid.name} says both {quoted(said[0].remark.text)} and "
                f"{quoted(one.remark.text)}. Set the option time_format to the one "
                "that holds for all rows, or save each part in a file of its own."
            )
    # A column headed HJD may be an MJD, but that needs a second look.
    at_odds = form == "mjd" and "jd" in grid.headings[index].lower()
    if said and said[0].clear and _is_modern(form, values[rows]) and not at_odds:
        grid.assume(f"its times are taken as {form.upper()}, as the file says.")
        return form
    odd = rows & ((values < 10_000) | (values > 100_000))
    if odd.any() and "-" not in form:
        row = int(np.argmax(odd))
        raise ValueError(
            f"{grid.sources[row]}: the time {quoted(grid.columns[index][row])} is not "
            "a year, a JD or an MJD. Mend it, or say what it counts from with the "
            "option time_format, such as jd-2450000."
        )
    form = form or "jd-2400000"
    if abs((zero_of(form) or 0) - MJD_ZERO) > 1:
        grid.assume(
            f"the times in {grid.label(index)} are taken as {form.upper()}, since it "
            f"says {quoted(said[0].remark.text)}. The option time_format settles it.",
            doubtful=True,
        )
        return form
    other = "jd-2400000" if form == "mjd" else "mjd"
    if "date" in grid.headings[index].lower() and np.all(values % 1 == 0):
        other += " (or to excel, for a spreadsheet's day numbers)"
    grid.assume(
        f"the times in {grid.label(index)} are taken as {form.upper()}. MJD and "
        "JD-2400000 are half a day apart: set the option time_format to "
        f"{form} or {other}.",
        doubtful=True,
    )
    return form


def _calendar_days(
    grid: Grid, cells: list[str], form: str, fractions: list[float]
) -> np.ndarray:
    dates = []
    for cell, source in zip(cells, grid.sources, strict=True):
        date = parse_pattern(cell, form) if "%" in form else parse_date(cell)
        if date is None:
            raise ValueError(
                f"{source}: the time {quoted(cell)} is not understood. Mend it, or "
                "give its pattern with the option time_format, such as %d/%m/%y."
            )
        dates.append(date)
    swap = form == "mdy" or (form != "dmy" and _month_first(grid, cells, dates))
    days = []
    for date, cell, source in zip(dates, cells, grid.sources, strict=True):
        try:
            days.append(date.mjd(swap=swap))
        except ValueError:
            raise ValueError(f"{source}: there is no such date as {cell}.") from None
    if any(date.fraction for date in dates):
        # Columns of hours can only repeat what the dates hold.
        return np.array(days)
    if not any(fractions):
        grid.assume("its dates have no time of day, and are taken at 0 h.")
    return np.array(days) + fractions


def _month_first(grid: Grid, cells: list[str], dates: list[CalendarDate]) -> bool:
    """Tell the order from a day beyond the 12th, or stop."""
    doubtful = [row for row, date in enumerate(dates) if not date.ordered]
    if any(dates[row].day > 12 for row in doubtful):
        return False
    if any(dates[row].month > 12 for row in doubtful):
        return True
    for row in doubtful:
        if dates[row].day != dates[row].month:
            raise ValueError(
                f"{grid.sources[row]}: {cells[row]} may have the day or the month "
                "first. Set the option time_format to dmy or mdy."
            )
    return False


def _time(
    grid: Grid, cells: list[str], zeros: np.ndarray, days: np.ndarray, shown: str
) -> Time:
    outside = (zeros + days < _EARLIEST) | (zeros + days > _LATEST)
    if outside.any():
        row = int(np.argmax(outside))
        raise ValueError(
            f"{grid.sources[row]}: the time {quoted(cells[row])} falls outside the "
            f"years 1500 to 2500. Mend it, or set the option time_format: {_CHOICES}."
        )
    time = Time(zeros, days, format="jd", scale="tt")
    time.format = shown
    return time
