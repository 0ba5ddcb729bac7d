"""What a file, or its reader's user, says of the north that angles count from."""

import re
from typing import Any

from .text import quoted

_FRAME = r"icr[sf]\d?|fk5|j ?2000(?:\.0*)?|2000(?:\.0*)?"
_OTHER = r"fk4|[bj] ?(?:18|19|20)\d\d(?:\.\d+)?|19[05]0(?:\.0*)?"
_DATE = r"(?:of|at)[ _-]?(?:the |their |each )?(?:date|epoch|observation)s?"
#: The name of an equinox, as it stands in a heading or a sentence.
EQUINOX = re.compile(
    rf"(?<![a-z\d.])(?:(?:equinox|eq\.?)[ _=:]*)?"
    rf"(?:(?P<J2000>{_FRAME})|(?P<date>{_DATE})|(?P<other>{_OTHER}))(?![a-z\d]|[.+-]\d)",
    re.IGNORECASE,
)
_SUBJECTS = {
    "theta": r"(?<!\w)(?:position[ _-]?angles?|angles?|p\.?a\.?s?|theta|θ)(?!\w)",
    "offsets": r"offsets?|\b(?:d|δ|delta[ _]?)(?:ra|dec)\b|\beast\b|\b(?:ra|dec)off",
}
_BOTH = r"\b(?:relative (?:positions?|astrometry)|all positions|measure(?:ment)?s)\b"
_COORDINATES = r"\b(?:r\.?a|dec|coord\w*|ra?j2000|α|δ)\b|\d[h: ]\d\d[m: ]\d\d"
_ANSWERS = {
    **dict.fromkeys(("true", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}
ADVICE = "The option of_date, as yes or no (J2000), settles it."


def checked_of_date(of_date: Any) -> bool | None:
    """Check the option ``of_date``, which a command line gives as a word."""
    if of_date is None:
        return None
    if (answer := _ANSWERS.get(str(of_date).strip().lower())) is None:
        raise ValueError(
            f"The option of_date is {of_date!r}; use yes (True) for position angles "
            "of the equinox of their date, or no (False) for J2000 and the ICRS."
        )
    return answer


def named_equinox(text: str) -> str | None:
    """Return "J2000", "date" or "other" if the text names an equinox."""
    match = EQUINOX.search(text)
    return match.lastgroup if match else None


def stated_equinoxes(remark: str) -> dict[str, str]:
    """Return the equinox that a remark gives to "theta", "offsets" or "anything"."""
    stated: dict[str, str] = {}
    for sentence in re.split(r";|\.\s+(?=[A-Z])", remark):
        text = sentence.lower()
        about = [key for key, words in _SUBJECTS.items() if re.search(words, text)]
        if not about and re.search(_COORDINATES, text):
            continue
        if about == ["theta"] and re.search(_COORDINATES, text):
            about = ["anything"]
        about = about or [*_SUBJECTS] * bool(re.search(_BOTH, text))
        framed = re.search(r"equinox|frame|precess", text)
        # A bare 2000 is a year like any other, and "epoch J2000" is a time.
        found = [
            match.lastgroup
            for match in EQUINOX.finditer(text)
            if framed
            or (
                re.search(r"^(?:j ?2000|b ?19[05]0|icr|fk)|of.?date", match[0])
                and not re.search(r"(?:epoch|year|time)s?\W*$", text[: match.start()])
            )
        ]
        if re.search(
            r"(?:\b(?:not|no|without)\b[\w ]{0,25}|un(?:corr.*)?)precess", text
        ):
            found = ["date"]
        elif re.search(r"(?:precess|refer|reduc|convert)\w* .*\bto\b", text):
            found = found[-1:]
        if found and (
            about or framed or re.search(r"icr|^\W*(?:all )?j2000\W*$", text)
        ):
            equinox = str(found[0]) if len(set(found)) == 1 else "other"
            stated |= dict.fromkeys(about or ["anything"], equinox)
    return stated


def mentions_coordinates(remark: str) -> bool:
    """Tell whether a remark may give the star's place, which has an equinox too."""
    return re.search(_COORDINATES, remark.lower()) is not None


def is_of_date(statements: dict[str, str], source: str) -> bool:
    """Turn the equinoxes that pieces of a file state into one answer, or stop."""
    equinoxes = set(statements.values())
    if len(equinoxes) > 1 or "other" in equinoxes:
        raise ValueError(
            f"{source}: by {' and '.join(map(quoted, statements))}, the angles are not "
            "all for J2000, nor all for the equinox of their date. Convert them to "
            "one of these, and set the option of_date to no (J2000) or yes."
        )
    return equinoxes == {"date"}
