"""A column's heading, taken apart into what the column holds and its unit."""

import re
import warnings
from functools import lru_cache
from typing import NamedTuple

import astropy.units as u

from ..._observations.names import role_of, simplify
from ..equinox import EQUINOX

_KM_S, _M_S = u.km / u.s, u.m / u.s
# Spellings after `simplify`.
_UNITS = {
    word: unit
    for unit, words in (
        (u.mas, "mas milliarcsec milliarcsecond milliarcseconds marcsec"),
        (u.uas, "uas μas muas microarcsec"),
        (u.arcsec, "arcsec arcsecs arcsecond arcseconds arcs asec as sec"),
        (u.arcmin, "arcmin"),
        (u.deg, "deg degs degree degrees"),
        (u.rad, "rad radian radians"),
        (_KM_S, "kms kms1 kmsec kmsec1 kmps kmpers"),
        (_M_S, "ms ms1 msec mps mpers"),
        (u.percent, "percent pct"),
        (u.mag, "mag"),
        (u.m, "m"),
    )
    for word in words.split()
}
_SIGNS = {
    **dict.fromkeys(('"', "″", "''", "”", "′′"), u.arcsec),
    **dict.fromkeys(("'", "′"), u.arcmin),
    **dict.fromkeys(("°", "º", "o"), u.deg),
    "%": u.percent,
}
_RARER_KINDS = (u.pix, u.m, _M_S, u.rad, u.rad / u.s)
# What only the reader of files looks for, beside the constructor's names.
_EXTRA_ROLES = {
    word: role
    for role, words in (
        ("pair", "pair object star name target system wds hip hd starname starid"),
        ("parallax", "parallax plx"),
        ("parallax_error", "parallaxerror parallaxerr eplx plxerr"),
        ("month", "month months"),
        ("day", "day"),
        ("weight", "weight weights wt wgt"),
        ("reference", "source"),
    )
    for word in words.split()
}
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^][]*)\]|\{([^{}]*)\}")
_SECONDS_OF_TIME = re.compile(
    r"[\s_,(\[]+(?:s|[st]sec|(?:s|secs?|seconds?) (?:of )?time|time[ -]?s\w*)"
    r"[)\]]*\s*$",
    re.IGNORECASE,
)
# Words in brackets that leave the unit and the meaning of a number alone.
_HARMLESS = re.compile(
    r"|1?(?:sigma|sig)|[12]|[ab]{1,2}|p|pri|primary|secondary|eofn|obs|observed|helio"
    r"|bary|heliocentric|barycentric"
)
_DAYS_WITH_OFFSET = re.compile(
    r"(?:[hb]?m?jd|time|date|epoch|t)(?:tdb|utc)?(?:24\d{5,6}|\d0000)"
)


class Heading(NamedTuple):
    """A heading's role, its name without the unit, that unit, and an equinox."""

    role: str | None
    name: str
    unit: u.UnitBase | None
    equinox: str | None = None


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that a piece of a heading spells in one of the usual ways."""
    text = text.strip(" ()[]{}")
    return _SIGNS.get(text) or _UNITS.get(simplify(text))


def any_unit(text: str | u.UnitBase) -> u.UnitBase | None:
    """Return a unit in a usual spelling or in astropy's, or None."""
    if isinstance(text, u.UnitBase):
        return text
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse_unit(str(text)) or u.Unit(str(text).strip(" ()[]"))
    except ValueError:
        return None


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    """Understand ``Sep (mas)``, ``rho_mas``, ``RV [km/s] err``, ``JD-2400000``..."""
    text = text[:200]
    spaced = re.sub(r"(?i)(?<=[a-z])(?=j2000|icrs)|(?<=[a-ik-z])(?=2000)", " ", text)
    if match := EQUINOX.search(spaced):
        rest = spaced[: match.start()] + spaced[match.end() :]
        rest = re.sub(r"(?<=[(\[])[\s,;]+|[\s,;]+(?=[)\]])", "", rest)
        heading = parse_heading(re.sub(r"\(\)|\[\]", "", rest).strip(" _,"))
        if heading.role in ("theta", "east", "north"):
            return heading._replace(equinox=match.lastgroup)
    if match := _SECONDS_OF_TIME.search(text):
        heading = _role_and_unit(text[: match.start()])
        if heading.role in ("east", "east_err"):
            return heading._replace(unit=u.s)
    return _role_and_unit(text)


def unread_words(text: str) -> str:
    """Return what a heading has in brackets that is not understood, if anything."""
    heading = parse_heading(text)
    for match in _BRACKETS.finditer(text):
        if not (
            match[0] in heading.name
            or heading.unit
            or heading.equinox
            or _HARMLESS.fullmatch(simplify(match[0]))
        ):
            return match[0]
    return ""


def _role_and_unit(text: str) -> Heading:
    unit = None
    for match in _BRACKETS.finditer(text):
        if found := parse_unit(match[0]) or _other_unit(match[0]):
            text, unit = text.replace(match[0], " "), found
    for name in text, _BRACKETS.sub(" ", text):
        if role := _role(name):
            return Heading(role, name, unit or parse_unit(_last_sign(name)))
    for gap in re.finditer(r"(?: in)?[\s_/,.-]+", text):
        name, rest = text[: gap.start()], text[gap.end() :]
        if (role := _role(name)) and (found := parse_unit(rest)):
            return Heading(role, name, found)
        if role == "time" and simplify(rest) in ("utc", "ut", "tdb", "tt", "d", "days"):
            return Heading(role, name, None)
    words = re.split(r"[\s_]+", text.strip())
    if len(words) == 2 and all(_role(word) == "time" for word in words):
        return Heading("time", words[0], None)
    return Heading(None, text, unit)


def _role(name: str) -> str | None:
    word = simplify(name)
    if _DAYS_WITH_OFFSET.fullmatch(word):
        return "time"
    if name.strip() in ("+-", "+/-"):
        return "error"
    return _EXTRA_ROLES.get(word) or role_of(name)


def _last_sign(name: str) -> str:
    match = re.search(r"(\"|″|''|°|%)\s*$", name)
    return match[1] if match else ""


def _other_unit(text: str) -> u.UnitBase | None:
    """Return a rarer unit in brackets, such as pixels, so that it is not overlooked."""
    word = text.strip(" ()[]{}").lower()
    word = "pix" if word in ("px", "pixels") else word
    # One letter is more likely a component or a band, as in "RV (A)".
    unit = any_unit(word) if len(word) > 1 else None
    return unit if unit is not None and unit.is_equivalent(_RARER_KINDS) else None
