"""The units that a table's comments, titles and footnotes state."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u

from .grid import Grid, Remark
from .headings import parse_heading

_PER_SECOND = r"(?: ?/ ?| per )s(?:ec(?:ond)?)?|[ .*·]?s(?:ec)?[ ^*{(]*(?:-1|⁻¹)[})]?"
_METRES = r"met(?:er|re)s?"
_ARCSEC = r"arc[ -]?sec(?:ond)?s?|seconds? of arc"
_SPELLINGS = {
    u.km / u.s: rf"(?:km|kilo{_METRES})(?:{_PER_SECOND})|kms|kmps",
    u.cm / u.s: rf"cm(?:{_PER_SECOND})",
    u.m / u.s: rf"(?:m|{_METRES})(?:{_PER_SECOND})|mps",
    u.mas: rf"mas|milli[ -]?(?:{_ARCSEC})",
    u.uas: rf"[uμµ]as|micro[ -]?(?:{_ARCSEC})",
    u.s: r"seconds? of time|time[ -]seconds?",
    u.arcsec: rf"{_ARCSEC}|asec|(?<=in )\"|(?<=[(\[])\"",
    u.arcmin: r"arc[ -]?min(?:ute)?s?|minutes? of arc",
    u.deg: r"deg(?:ree)?s?",
    u.rad: r"rad(?:ian)?s?(?!\.? ?vel)",
    u.pix: r"pixels?|pix|px",
    u.au: r"au",
    u.percent: r"per ?cent|%",
}
_UNIT = re.compile(
    rf"(?<![a-z/])(?:{'|'.join(f'({words})' for words in _SPELLINGS.values())})"
    r"(?![a-z]| ?/| per | ?yr)"
)
_SUBJECTS = {
    **dict.fromkeys(("rv", "rvs", "velocity", "velocities"), ("rv", "rv1", "rv2")),
    **dict.fromkeys(("separations", "seps", "distance", "distances"), ("rho",)),
    **dict.fromkeys(("offset", "offsets"), ("east", "north")),
    **dict.fromkeys(("positions", "astrometry"), ("rho", "east", "north")),
    **dict.fromkeys(("angles", "pas"), ("theta",)),
    **dict.fromkeys(("uncertainties", "sigmas", "errs"), ("error",)),
}
_MEASURED = ("theta", "rho", "east", "north", "rv", "rv1", "rv2")
_FILLER = re.compile(
    r"all|are|is|in|of|the|their|its|and|with|units?|values?|given|listed|expressed"
    r"|measured|quoted|here|below|both|note|notes|data|everything|radial|relative|angular"
    r"|position|heliocentric|barycentric|columns?|col|sigma|on|for|\d"
    r"|d|days|yr"
)
_CONVERTED = re.compile(r"convert|original|\bnot\b|\bwere\b")
# "K = 50 m/s" is a value, and "RV offset in m/s" is of something else.
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z_])\d[\d.]* ?$|(?:rv|velocity) offset|precision|accura|zero|jitter|drift"
    r"|residual|amplitude|correction|scatter|rms|resolution|systemic|scale|parallax"
    r"|semi|fwhm|\bbis|rotation"
)
# These count only after "in" or in brackets, and beside the name of a quantity.
_ALSO_WORDS = (u.pix, u.au, u.percent, u.s)


class StatedUnit(NamedTuple):
    """A unit in a remark, and the roles that the words before it name."""

    remark: Remark
    unit: u.UnitBase
    roles: frozenset[str]
    #: The words name the quantity, unlike "Units: m/s".
    named: bool
    #: No words stand between that could change the sense.
    clear: bool


def remarked_units(grid: Grid) -> list[StatedUnit]:
    """Return each mention of a unit; one that is of nothing we read has no roles."""
    return [
        statement
        for remark in grid.remarks
        for sentence in re.split(r";|\.\s+(?=[A-Z])", remark.text)
        for statement in _in_sentence(remark, sentence.lower())
    ]


def _in_sentence(remark: Remark, text: str) -> Iterator[StatedUnit]:
    start, last, before = 0, "", set[str]()
    for match in _UNIT.finditer(text):
        unit = list(_SPELLINGS)[(match.lastindex or 1) - 1]
        clause, start = text[start : match.start()], match.end()
        # "PA and separation in degrees and mas"
        clause = last if clause.strip() == "and" else clause
        words = re.findall(r"\w+", clause)
        subjects = [index for index, word in enumerate(words) if _roles(word)]
        clear = all(map(_FILLER.fullmatch, words[max(subjects, default=-1) + 1 :]))
        if _CONVERTED.search(text) or _OTHER_QUANTITY.search(clause):
            roles = set()
        elif not subjects:
            general = remark.among or {"unit", "units", "all", "in"} & {*words}
            roles = {*_MEASURED} if clear and general else set()
        elif clear or re.search(r"(?:\bin |[(\[])$", clause):
            roles = _named_roles(clause, before)
        else:
            roles = set()
        if unit in _ALSO_WORDS and not (subjects and re.search(r"in $|[(\[]$", clause)):
            roles = set()
        roles = {role for role in roles if _suits(role, unit)}
        last, before = clause, roles & {*_MEASURED} or before
        yield StatedUnit(remark, unit, frozenset(roles), bool(subjects), clear)


def _named_roles(clause: str, before: set[str]) -> set[str]:
    """Return the roles in a clause; bare errors are of the values named ``before``."""
    words = re.findall(r"\w+|[,&]", clause)
    named = {role for word in words for role in _roles(word)}
    if "error" not in named:
        return named
    values = named & {*_MEASURED}
    errors = {f"{role}_err" for role in values or before or _MEASURED}
    # "RVs and their errors" are both meant; "errors of sep and PA" are errors alone.
    marks = "".join(
        "E" if _roles(word) == ("error",) else "V" if _roles(word) else "+"
        for word in words
        if _roles(word) or word in ("and", "with", ",", "&")
    )
    return errors | values if re.search(r"V\++E|E\++V", marks) else errors


def _roles(word: str) -> tuple[str, ...]:
    if word in _SUBJECTS:
        return _SUBJECTS[word]
    # One letter is more likely a band or a word.
    role = parse_heading(word).role if len(word) > 1 or not word.isascii() else None
    if role == "error" or (role and role.removesuffix("_err") in _MEASURED):
        return (role,)
    return ()


def _suits(role: str, unit: u.UnitBase) -> bool:
    """Tell whether a unit in a remark can be meant for a role."""
    if unit == u.percent:
        return role.endswith("_err")
    if role.startswith("rv") or unit.is_equivalent(u.m / u.s):
        return role.startswith("rv") and unit.is_equivalent(u.m / u.s)
    if role.startswith("theta") or unit in (u.deg, u.rad):
        return role.startswith("theta") and unit in (u.deg, u.rad)
    return role.startswith("east") or unit != u.s
