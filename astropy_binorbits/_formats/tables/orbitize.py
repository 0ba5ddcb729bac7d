"""The conventions of orbitize!'s tables: MJD, mas, km/s, and objects from 0."""

import re
from dataclasses import replace

import astropy.units as u

from .cells import is_missing, to_float
from .grid import Grid

_UNITS = {"sep": u.mas, "raoff": u.mas, "decoff": u.mas, "pa": u.deg, "rv": u.km / u.s}
# What quant1, quant2 and quant12_corr hold, for each quant_type.
_QUANTITIES = {
    "seppa": ("sep", "pa", "seppa_corr"),
    "radec": ("raoff", "decoff", "radec_corr"),
    "rv": ("rv", None, None),
}


def is_orbitize(grid: Grid) -> bool:
    """Know the format by its names; epochs in years mean that it is only borrowed."""
    columns = _by_name(grid)
    if not (
        {"epoch", "object"} <= columns.keys()
        and columns.keys() & {"sep", "raoff", "rv", "quant_type"}
        and all(re.fullmatch(r"\d\d?(\.0*)?", cell) for cell in columns["object"])
    ):
        return False
    epochs = filter(None, map(to_float, columns["epoch"]))
    return any(not 1500 < epoch < 2500 for epoch in epochs)


def from_orbitize(grid: Grid, pair: str | None) -> Grid:
    """Return a grid that states its own conventions, of the star and one companion."""
    columns = _by_name(grid)
    if "quant_type" in columns:
        columns = _one_column_per_quantity(columns)
    objects = [int(float(cell)) for cell in columns.pop("object")]
    companions = [str(number) for number in sorted(set(objects) - {0})]
    if pair is None and len(companions) < 2:
        pair = companions[0] if companions else "1"
    elif str(pair) not in companions:
        raise ValueError(
            f"{grid.name} holds the objects {', '.join(companions)}. Choose one with "
            "the option pair."
        )
    if "rv" in columns:
        columns["component"] = ["2" if number else "1" for number in objects]
    # Object 0 has no position relative to itself.
    placed = [columns[name] for name in ("sep", "pa", "raoff") if name in columns]
    columns["excluded"] = [
        "a position of the primary itself"
        if number == 0 and not all(is_missing(cells[row]) for cells in placed)
        else ""
        for row, number in enumerate(objects)
    ]
    headings = ["epoch (MJD)" if name == "epoch" else name for name in columns]
    result = replace(
        grid,
        headings=headings,
        columns=[["" if is_missing(c) else c for c in cs] for cs in columns.values()],
        units={i: _UNITS[name] for i, name in enumerate(headings) if name in _UNITS},
        descriptions={},
    )
    result.assume("it is read as orbitize! does, with times in MJD, mas and km/s.")
    result.keep([row for row, n in enumerate(objects) if str(n) in ("0", str(pair))])
    if others := len(objects) - len(result.sources):
        result.assume(f"rows of other objects are not read ({others}).")
    return result


def _by_name(grid: Grid) -> dict[str, list[str]]:
    return dict(zip(map(str.lower, grid.headings), grid.columns, strict=True))


def _one_column_per_quantity(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    kinds = [cell.lower() for cell in columns["quant_type"]]
    result = {name: cells for name, cells in columns.items() if name[:5] != "quant"}
    for kind, (first, second, correlation) in _QUANTITIES.items():
        names = {"quant1": first, "quant1_err": f"{first}_err"}
        if second and correlation:
            names |= {"quant2": second, "quant2_err": f"{second}_err"}
            names["quant12_corr"] = correlation
        for old, new in names.items():
            if kind in kinds and old in columns:
                cells = zip(columns[old], kinds, strict=True)
                result[new] = [cell if its == kind else "" for cell, its in cells]
    return result
