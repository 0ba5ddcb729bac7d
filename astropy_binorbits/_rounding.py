"""Numbers shown to the precision that their errors warrant."""

import math
from typing import NamedTuple


class Rounded(NamedTuple):
    """A summary row as text. ``minus`` and ``plus`` are empty without a spread."""

    best: str
    median: str
    minus: str
    plus: str


def decimals_for(*errors: float) -> int | None:
    """Return the decimals that show two digits of the smallest positive error.

    Negative means tens, hundreds and so on. None if no error is positive.
    """
    usable = [error for error in errors if 0 < error < math.inf]
    if not usable:
        return None
    # Through the text, so that 0.0996 counts as 0.10.
    return 1 - int(f"{min(usable):.1e}".partition("e")[2])


def to_text(value: float, decimals: int | None) -> str:
    """Write ``value`` to that many decimals, or to ten digits for None."""
    if decimals is None or not math.isfinite(value):
        return f"{value:.10g}"
    return f"{round(float(value), decimals):z.{max(decimals, 0)}f}"


def round_quartiles(best: float, q25: float, median: float, q75: float) -> Rounded:
    """Round a best fit, a median and its distances to the quartiles alike."""
    minus, plus = median - q25, q75 - median
    decimals = decimals_for(minus, plus)
    if decimals is None:
        return Rounded(to_text(best, None), to_text(median, None), "", "")
    return Rounded(*(to_text(x, decimals) for x in (best, median, minus, plus)))
