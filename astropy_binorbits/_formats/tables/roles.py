"""Which column of a grid holds which quantity."""

import re
from collections import defaultdict

import astropy.units as u

from ..._observations.names import looks_like_error, rank_of, role_of, simplify
from .cells import is_missing
from .date_columns import find_date_parts
from .dates import is_clock
from .grid import Grid
from .headings import Heading, parse_heading
from .options import ColumnMap

POSITION_VALUES = ("theta", "rho", "east", "north", "rho_max", "rho_min")
VELOCITY_VALUES = ("rv", "rv1", "rv2")
_WITH_ERRORS = ("theta", "rho", "east", "north", *VELOCITY_VALUES)
_ONE_OF_MANY = ("time", "pair", "reference", "technique", "instrument", "weight")
# "e", "e1" or "err_2" is an error right after a value; "E" alone counts cycles.
_SHORT_ERROR = re.compile(r"e|(?i:(?:e|err|error|sig|sigma|σ|unc|sd|std)[ _]?[12])")
# These may be errors, or something else.
_LIKE_SHORT_ERROR = re.compile(r"e|sd|(?:[esdu]|sd|dv)(?:[12abps]|aa|ab)|[esd]v")


def find_roles(grid: Grid, mapping: ColumnMap) -> dict[str, int]:
    """Return the index of each quantity's column; the user's choice comes first."""
    roles = {
        role: column_index(grid, column)
        for role, column in mapping.items()
        if column is not None
    }
    if not any(grid.headings):
        return _checked(grid, roles or _without_header(grid))
    headings = [parse_heading(heading) for heading in grid.headings]
    candidates = defaultdict(list)
    for index, heading in enumerate(headings):
        if heading.role and index not in roles.values():
            clock = heading.role == "time" and _holds_clocks(grid.columns[index])
            candidates["clock" if clock else heading.role].append(index)
    _drop_magnitudes(grid, headings, candidates, roles)
    for role in mapping:
        candidates.pop(role, None)
    # A velocity column that the user chose stands for all of them.
    if "rv" in roles:
        for role in "rv1", "rv2":
            candidates.pop(role, None)
    elif roles.keys() & {"rv1", "rv2"}:
        candidates.pop("rv", None)
    plain_errors = candidates.pop("error", [])
    for role in sorted(candidates, key=lambda role: role.endswith("_err")):
        chosen = _one_of(grid, headings, role, candidates[role], roles)
        if chosen is not None:
            roles[role] = chosen
    _attach_errors(grid, plain_errors, roles)
    _by_context(grid, roles, mapping)
    if "rv" in roles and roles.keys() & {"rv1", "rv2"}:
        if "rv1" in roles:
            raise ValueError(
                f"{grid.name}: {grid.label(roles['rv'])} stands beside the velocities "
                "of the two stars. Choose with the option columns, such as rv=-."
            )
        # As in "RV, e_RV, RV2, e_RV2".
        roles["rv1"] = roles.pop("rv")
    _adopt_short_errors(grid, roles, mapping)
    find_date_parts(grid, roles, mapping)
    _warn_of_unused(grid, roles, mapping)
    return _checked(grid, roles)


def column_index(grid: Grid, column: str | int) -> int:
    """Find a column by its heading, with or without the unit, or by its number."""
    text = str(column)
    for form in str, str.casefold, lambda name: simplify(parse_heading(name).name):
        found = [i for i, name in enumerate(grid.headings) if form(name) == form(text)]
        if len(found) == 1:
            return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(grid.headings):
        return int(text) - 1
    raise ValueError(
        f"{grid.name} has no single column {column!r}; {_listing(grid)}. Give a "
        "column's name, or its number from 1."
    )


def _listing(grid: Grid) -> str:
    if not any(grid.headings):
        return f"it has {len(grid.headings)} columns and no header"
    return f"its columns are {', '.join(map(grid.label, range(len(grid.headings))))}"


def _checked(grid: Grid, roles: dict[str, int]) -> dict[str, int]:
    lacks = []
    if "time" not in roles:
        lacks.append("times")
    if not roles.keys() & {*POSITION_VALUES, *VELOCITY_VALUES}:
        lacks.append("positions or velocities")
    if lacks:
        raise ValueError(
            f"{grid.name}: no column of {' nor of '.join(lacks)} is recognised; "
            f"{_listing(grid)}. Name them with the option columns, such as "
            "time=1,theta=2,rho=3 or time=1,rv=2,rv_err=3."
        )
    return roles


def _without_header(grid: Grid) -> dict[str, int]:
    """Take two or three bare columns for velocities, if they cannot be positions."""
    signed = any(cell.startswith("-") for cell in grid.columns[1])
    named = re.search(r"(?<![a-z])(rv|vr)|vel", grid.name.lower())
    if len(grid.columns) > 3 or not (signed or named):
        return {}
    roles = ("time", "rv", "rv_err")[: len(grid.columns)]
    grid.assume(
        f"there is no header, so the columns are taken as {','.join(roles)}. The "
        "option columns names them.",
        doubtful=True,
    )
    return {role: index for index, role in enumerate(roles)}


def _holds_clocks(cells: list[str]) -> bool:
    return is_clock(next((cell for cell in cells if not is_missing(cell)), ""))


def _drop_magnitudes(
    grid: Grid,
    headings: list[Heading],
    candidates: dict[str, list[int]],
    roles: dict[str, int],
) -> None:
    """Tell V, the magnitude, from V, the velocity."""
    known = {*candidates, *roles}
    for role in known & candidates.keys() & {*VELOCITY_VALUES, "rv_err"}:
        for index in list(candidates[role]):
            unit = grid.units.get(index) or headings[index].unit
            short = re.fullmatch(r"e?v[12ab]?(err)?", simplify(headings[index].name))
            others = known & {*POSITION_VALUES} or len(candidates[role]) > 1
            if unit == u.mag or (short and unit is None and others):
                candidates[role].remove(index)
        if not candidates[role]:
            del candidates[role]


def _star(heading: Heading) -> str:
    match = re.search(
        "([ab]{1,2}|[12])e?$", re.sub("sigma|error|err", "", simplify(heading.name))
    )
    return match[1] if match else ""


def _one_of(
    grid: Grid,
    headings: list[Heading],
    role: str,
    found: list[int],
    roles: dict[str, int],
) -> int | None:
    """Choose among the columns whose names all mean one thing."""
    owner = role.removesuffix("_err")
    if owner != role and owner in ("rv1", "rv2"):
        # Beside RV_Ab, sigma_B belongs to a third star.
        owner = owner if owner in roles else "rv"
        star = _star(headings[roles[owner]]) if owner in roles else ""
        same = [index for index in found if _star(headings[index]) == star]
        if same and owner == "rv":
            roles.setdefault("rv_err", same[0])
        found = [] if owner == "rv" else same or found
    if len(found) < 2:
        return found[0] if found else None
    if role in _ONE_OF_MANY:
        return min(found, key=lambda index: _preference(grid, headings, index))
    inner = [index for index in found if len(_star(headings[index])) == 2]
    if role in VELOCITY_VALUES and len(inner) == 1:
        others = ", ".join(grid.label(index) for index in found if index != inner[0])
        grid.assume(
            f"{grid.label(inner[0])} is taken as {role}, and {others} as a third "
            "star, which is not read. The option columns chooses others.",
            doubtful=True,
        )
        return inner[0]
    raise ValueError(
        f"{grid.name}: {' and '.join(map(grid.label, found))} all mean {role}. Choose "
        f"with the option columns, such as {role}={found[0] + 1}."
    )


def _preference(grid: Grid, headings: list[Heading], index: int) -> tuple[int, ...]:
    """Put the fullest column first, then the one with the most telling name."""
    name = headings[index].name
    return (
        index not in grid.times,
        sum(map(is_missing, grid.columns[index])),
        "jd" not in simplify(name),
        simplify(name) in ("year", "yr", "yyyy"),
        rank_of(name) if role_of(name) else 0,
    )


def _attach_errors(grid: Grid, errors: list[int], roles: dict[str, int]) -> None:
    """Give each column named just "err" to the value on its left, or to them all."""
    values = {index: role for role, index in roles.items() if role in _WITH_ERRORS}
    mixed = len({role in VELOCITY_VALUES for role in values.values()}) > 1
    if len(errors) == 1 and not mixed and errors[0] > max(values, default=0):
        roles["error"] = errors[0]
        return
    for index in errors:
        owner = values.get(index - 1)
        if owner is None:
            raise ValueError(
                f"{grid.name}: it is not clear whose error {grid.label(index)} is. Say "
                f"so with the option columns, such as rho_err={index + 1}."
            )
        # One error after both theta and rho is that of the position.
        both = owner == "rho" and values.get(index - 2) == "theta"
        roles.setdefault("error" if both else f"{owner}_err", index)


def _by_context(grid: Grid, roles: dict[str, int], mapping: ColumnMap) -> None:
    """Read the names that mean something else beside offsets or an error ellipse."""
    if "error_major" in roles and "error_angle" not in {*roles, *mapping}:
        names = [simplify(parse_heading(heading).name) for heading in grid.headings]
        if "theta_err" in roles and "theta_err" not in mapping:
            roles["error_angle"] = roles.pop("theta_err")
        elif found := {"phi", "φ"}.intersection(names):
            roles["error_angle"] = names.index(found.pop())
    if (
        {"rho", "east_err", "north_err"} <= roles.keys()
        and not {"theta", "rho_err", "correlation"} & roles.keys()
        and "rho" not in mapping
        and simplify(grid.headings[roles["rho"]]) == "rho"
    ):
        roles["offset_correlation"] = roles.pop("rho")
        grid.assume(
            f"beside the offsets, {grid.label(roles['offset_correlation'])} is taken "
            "as their errors' correlation. The option columns, as rho=-, drops it.",
            doubtful=True,
        )


def _without_errors(roles: dict[str, int], mapping: ColumnMap) -> list[str]:
    given = {*roles, *mapping}
    return [
        role
        for role in _WITH_ERRORS
        if role in roles
        and not given & {f"{role}_err", f"{role[:2]}_err", "error", "error_major"}
    ]


def _adopt_short_errors(grid: Grid, roles: dict[str, int], mapping: ColumnMap) -> None:
    """Give a column such as "e1" to the value on its left, if that has no errors."""
    short = {
        index
        for index, heading in enumerate(grid.headings)
        if index not in roles.values()
        and _SHORT_ERROR.fullmatch(heading.partition("(")[0].partition("[")[0].strip())
    }
    for role in _without_errors(roles, mapping):
        index = roles[role] + 1
        # Two in a row may be an upper and a lower error.
        if index in short and index + 1 not in short:
            shared = len(short) == 1 and role == "rv2" and "rv1_err" not in roles
            roles["rv_err" if shared else f"{role}_err"] = index


def _warn_of_unused(grid: Grid, roles: dict[str, int], mapping: ColumnMap) -> None:
    """Point out unknown columns that may hold the errors that a quantity lacks."""
    given, bare = {*roles, *mapping}, _without_errors(roles, mapping)
    if given & {"error", "error_major"}:
        return
    names = [simplify(parse_heading(grid.headings[roles[role]]).name) for role in bare]
    no_errors = not any(role.endswith("_err") for role in given)
    suspects = [
        grid.label(index)
        for index, heading in enumerate(grid.headings)
        if index not in roles.values() or index == roles.get("weight")
        # A sigma from another code page arrives as some other letter.
        if (
            any(name and name in simplify(heading) for name in names)
            and (looks_like_error(heading) or not heading.isascii())
        )
        or (no_errors and (looks_like_error(heading) or index == roles.get("weight")))
        or (bare and _LIKE_SHORT_ERROR.fullmatch(simplify(parse_heading(heading).name)))
    ]
    if suspects:
        grid.assume(
            f"{', '.join(suspects)} is not used, so errors count as missing. If a "
            "column holds them, name it with the option columns, such as error=4"
            + ("." if "".join(suspects).isascii() else ", or set the option encoding."),
            doubtful=True,
        )
    elif bare and (unused := set(range(len(grid.headings))) - {*roles.values()}):
        grid.assume(
            f"no errors are found for {' and '.join(bare)}, and these columns are not "
            f"read: {', '.join(map(grid.label, sorted(unused)[:10]))}. The option "
            f"columns, as {bare[0]}_err=NAME, names one that holds them."
        )
