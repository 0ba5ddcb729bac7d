"""A column of years, day numbers or calendar dates, as a Time."""

import re

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..text import quoted
from .cells import is_missing, to_float
from .dates import CalendarDate, parse_date, parse_pattern
from .grid import Grid

_MJD = 2_400_000.5
_OFFSET = r"(?<![\d.])24\d{5}(?:\.\d)?(?![\d.]?\d)"
_ZEROS = {"jd": 0.0, "mjd": _MJD, "rjd": 2_400_000.0, "excel": 2_415_018.5}
_YEARS = {"jyear": "jyear", "year": "jyear", "decimalyear": "jyear", "byear": "byear"}
_ORDERS = {"ymd": "ymd", "iso": "ymd", "isot": "ymd", "dmy": "dmy", "mdy": "mdy"}
_CHOICES = (
    "jyear, byear, jd, mjd, jd-2400000 (or another offset), excel, ymd, dmy or mdy"
)
# Julian dates of the years 1500 and 2500.
_EARLIEST, _LATEST = 2_268_924, 2_634_167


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
    if "month" in roles and "day" in roles and all(len(cell) == 4 for cell in cells):
        parts = zip(
            cells, *(grid.columns[roles[r]] for r in ("month", "day")), strict=True
        )
        cells = [" ".join(part) for part in parts]
    form = _checked_format(time_format)
    numeric = to_float(cells[0]) is not None and parse_date(cells[0]) is None
    if form in _ORDERS or "%" in form or not (numeric or form):
        if "clock" in roles and "%" not in form:
            clocks = ["" if is_missing(c) else c for c in grid.columns[roles["clock"]]]
            cells = [
                f"{cell.removesuffix(' 00:00:00')} {clock}".strip()
                for cell, clock in zip(cells, clocks, strict=True)
            ]
        days = _calendar_days(grid, cells, form)
        return _time(grid, cells, np.full(len(days), _MJD), days, "iso")
    values = np.array(
        [_number(*pair) for pair in zip(cells, grid.sources, strict=True)]
    )
    return _from_numbers(grid, index, values, form)


def _checked_format(time_format: str | None) -> str:
    if time_format is None or "%" in str(time_format):
        return time_format or ""
    form = re.sub(r"^[hb](?=m?jd)", "", str(time_format).lower().replace(" ", ""))
    if form in _ORDERS or form in _YEARS:
        return (_ORDERS | _YEARS)[form]
    if _zero_of(form) is None:
        raise ValueError(f"time_format is {time_format!r}; use {_CHOICES}.")
    return form


def _zero_of(form: str) -> float | None:
    """Return the Julian date from which a format such as jd-2450000 counts."""
    match = re.fullmatch(r"(jd|mjd|rjd|excel)(?:-(\d{1,7}(?:\.\d+)?))?", form)
    return _ZEROS[match[1]] + float(match[2] or 0) if match else None


def _number(cell: str, source: str) -> float:
    value = to_float(cell)
    if value is None:
        raise ValueError(
            f"{source}: the time {quoted(cell)} is not a number, as the others are. "
            "Mend it, or start the line with #."
        )
    return value


def _stated_format(text: str) -> str:
    """Return the one format of days that a heading or a remark names, if any."""
    text = re.sub(r"(?<=\d)[, ](?=\d{3})", "", text.lower())
    if match := re.search(r"mjd ?- ?(\d0000)\b", text):
        return f"mjd-{match[1]}"
    if match := re.search(rf"(?:- ?|jd_?)({_OFFSET})|({_OFFSET}) ?\+", text):
        return f"jd-{match[1] or match[2]}"
    if re.search(r"mjd|modified julian", text):
        return "mjd"
    return "rjd" if re.search(r"\brjd\b", text) else ""


def _from_numbers(grid: Grid, index: int, values: np.ndarray, form: str) -> Time:
    cells = grid.columns[index]
    heading = f"{grid.headings[index]} {grid.descriptions.get(index, '')}"
    days_named = "jd" in grid.headings[index].lower() or grid.units.get(index) == u.day
    stated = form or _stated_format(heading)
    years = (values > 1500) & (values < 2500) & (not stated and not days_named)
    if stated in _YEARS:
        years[:] = True
    # A full Julian date cannot be mistaken, whatever the heading says.
    full = (values > _EARLIEST) & ~years
    short = ~years & ~full
    zeros = np.zeros(len(values))
    if short.any():
        zeros[short] = _zero_of(stated or _assumed_days(grid, index, values, short))
    if stated == "mjd" and not form and np.any(short & (values < 10_000)):
        grid.assume(
            "its MJDs fall before 1886. If they are shortened, set the option "
            "time_format, for instance to mjd-50000.",
            doubtful=True,
        )
    shown = "mjd" if np.all(zeros == _MJD) else "jd"
    if years.any():
        kind = stated if stated in _YEARS else _assumed_years(grid, heading, values)
        limited = np.clip(values[years], 0, 10_000)
        epochs = Time(limited, format=kind, scale="tt")
        values = values.copy()
        zeros[years], values[years] = epochs.jd1, epochs.jd2
        shown = kind if years.all() else shown
    return _time(grid, cells, zeros, values, shown)


def _assumed_years(grid: Grid, heading: str, values: np.ndarray) -> str:
    text = f"{heading} {grid.preamble} {grid.name}".lower()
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


def _assumed_days(grid: Grid, index: int, values: np.ndarray, rows: np.ndarray) -> str:
    odd = rows & ((values < 10_000) | (values > 100_000))
    form = _stated_format(grid.preamble)
    if odd.any() and "-" not in form:
        row = int(np.argmax(odd))
        raise ValueError(
            f"{grid.sources[row]}: the time {quoted(grid.columns[index][row])} is not "
            "a year, a JD or an MJD. Mend it, or say what it counts from with the "
            "option time_format, such as jd-2450000."
        )
    form = form or "jd-2400000"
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


def _calendar_days(grid: Grid, cells: list[str], form: str) -> np.ndarray:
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
    if not any(date.fraction for date in dates):
        grid.assume("its dates have no time of day, and are taken at 0 h.")
    return np.array(days)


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
