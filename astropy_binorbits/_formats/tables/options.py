"""The table reader's options, given as Python objects or typed as text."""

from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u

from .headings import any_unit, parse_heading

# Each role's column, by heading or by number from 1; None for no column.
ColumnMap = dict[str, str | int | None]


def column_map(columns: Any) -> ColumnMap:
    """Check the option ``columns``, and bring it to one form."""
    if columns is None:
        return {}
    items = columns if isinstance(columns, Mapping) else _items(columns, "columns")
    if isinstance(items, list):
        pairs: Iterable[tuple[Any, Any]] = [
            (word, number)
            for number, word in enumerate(items, 1)
            if word not in ("", "-", "_")
        ]
    else:
        pairs = items.items()
    result: ColumnMap = {}
    for word, column in pairs:
        role = parse_heading(str(word)).role
        if role is None:
            raise ValueError(
                f"columns: {word!r} is not a quantity that we read. Put the quantity "
                "first and its column second, as in time=HJD. The usual quantities "
                "are time, theta, rho, east, north, rv, rv1 and rv2, each but the "
                "time with its _err, and error, component and instrument."
            )
        if role in result:
            raise ValueError(f"columns: {role} is given twice.")
        result[role] = None if column in (None, "", "-") else column
    return result


def unit_map(units: Any) -> dict[str, u.UnitBase]:
    """Check the option ``units``, and return its units by quantity or heading."""
    if units is None:
        return {}
    items = units if isinstance(units, Mapping) else _items(units, "units")
    if isinstance(items, list):
        raise ValueError(f"units is {units!r}; name each quantity, as in rho=mas.")
    result = {}
    for key, text in items.items():
        if (unit := any_unit(text)) is None:
            raise u.UnitsError(
                f"units: {text!r}, for {key}, is not a unit. Usual ones are arcsec, "
                "mas, deg, rad, km/s and m/s."
            )
        result[str(key)] = unit
    return result


def _items(value: Any, option: str) -> dict[str, str] | list[str]:
    """Split "a=b,c=d" or "a,b,c", or a list of such pieces."""
    if not isinstance(value, Iterable):
        raise TypeError(f"{option} is {value!r}; give a dict, a list or a string.")
    pieces = [value] if isinstance(value, str) else value
    words = [word.strip() for piece in pieces for word in str(piece or "").split(",")]
    assigned = [word.partition("=") for word in words if "=" in word]
    if not assigned:
        return words
    if len(assigned) < len(words):
        raise ValueError(f"{option} is {value!r}; give every item as quantity=value.")
    return {key.strip(): text.strip() for key, _, text in assigned}
