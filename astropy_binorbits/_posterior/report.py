"""A posterior in words and rounded numbers, as text and as HTML."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from .._observations.noise import count
from .._rounding import decimals_for, round_quartiles, to_text

if TYPE_CHECKING:
    from .posterior import Posterior

_WIDTH = 88
_DAYS = u.yr.to(u.day)
# The interquartile range of a Gaussian, in standard deviations.
_IQR = 1.349
_MODE_ELEMENTS = ("period", "eccentricity", "semi_major_axis", "inclination", "k1")
_MODES_SHOWN = 8

_Row = dict[str, Any]


@dataclass
class _Section:
    """Sentences, then a table whose first row is its header."""

    heading: str
    sentences: list[str]
    rows: list[list[str]] | None = None


def text_report(posterior: "Posterior") -> str:
    """Lay the report out for a terminal."""
    blocks = []
    for section in _sections(posterior):
        lines = [_printable(section.heading)] if section.heading else []
        indent = "  " if section.heading else ""
        for sentence in section.sentences:
            lines += textwrap.wrap(
                _printable(sentence),
                _WIDTH,
                initial_indent=indent,
                subsequent_indent=indent + "  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        lines += [indent + line for line in _aligned(section.rows or [])]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def html_report(posterior: "Posterior") -> str:
    """Lay the report out for a notebook."""
    parts = []
    for section in _sections(posterior):
        if section.heading:
            parts.append(f"<h4>{html.escape(section.heading)}</h4>")
        if section.sentences:
            parts.append(f"<p>{'<br>'.join(map(html.escape, section.sentences))}</p>")
        if section.rows:
            parts.append("<table>")
            for index, row in enumerate(section.rows):
                tag = "td" if index else "th"
                cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
                parts.append(f"<tr>{cells}</tr>")
            parts.append("</table>")
    # The classes keep MathJax away from dollar signs in names.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _printable(text: str) -> str:
    """Keep a name from sending control codes to the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if title in ("", "unit") else cell.rjust(width)
            for cell, width, title in zip(row, widths, rows[0], strict=True)
        ).rstrip()
        for row in rows
    ]


def _sections(posterior: "Posterior") -> list[_Section]:
    table = posterior.summary()
    columns = {name: np.ma.filled(table[name], np.nan) for name in table.colnames[2:]}
    summary = {
        str(row["name"]): {"unit": str(row["unit"])}
        | {name: float(column[row.index]) for name, column in columns.items()}
        for row in table
    }
    info, observations = posterior.info, posterior.observations
    warnings = list(info.get("warnings", ()))
    notes = dict.fromkeys([*observations.notes, *info.get("notes", ())])
    sections = [
        _Section(observations.name or "Orbit", _setting(posterior)),
        _Section("", [], _elements(summary, posterior.undetermined)),
        _Section(
            "",
            [
                *_legend(summary),
                *_quality(posterior, summary),
                *_treatment(posterior),
                *_parallaxes(posterior, summary),
            ],
        ),
        _modes(posterior),
        _Section("Notes", [note for note in notes if note not in warnings]),
        _Section("Warnings", warnings),
    ]
    return [section for section in sections if section.sentences or section.rows]


def _setting(posterior: "Posterior") -> list[str]:
    settings = posterior.settings
    fit = type(posterior.model).__name__
    if "fitter" in settings:
        fit += f" by {settings['fitter']}"
    if settings.get("linear") == "profile":
        fit += ", linear elements profiled"
    if settings.get("seed") is not None:
        fit += f", seed {settings['seed']}"
    lines = [f"Data: {posterior.observations._contents()}", f"Fit: {fit}"]
    period_range = posterior.info.get("period_range")
    if period_range is not None and not posterior.start.period.fixed:
        lines.append(f"Periods searched: {' to '.join(map(_duration, period_range))}")
    start = posterior.start
    priors = {name: getattr(start, name).prior for name in start.param_names}
    priors["total_mass"] = posterior.total_mass_prior
    lines += [f"Prior on {name}: {p!r}" for name, p in priors.items() if p is not None]
    return lines


def _duration(years: float) -> str:
    value, unit = (years * _DAYS, "d") if years < 1 else (years, "yr")
    return f"{float(f'{value:.3g}'):g} {unit}"


def _elements(
    summary: dict[str, _Row], undetermined: tuple[str, ...]
) -> list[list[str]]:
    rows = [["", "median", "q25", "q75", "best", "unit", "ess", "r_hat"]]
    for name, row in summary.items():
        if name in undetermined:
            rows.append([name, "undetermined", *[""] * 6])
            continue
        values, unit = (
            [row[key] for key in ("best", "q25", "median", "q75")],
            row["unit"],
        )
        if name == "period" and row["median"] < 1:
            values, unit = [value * _DAYS for value in values], "d"
        text = round_quartiles(*values)
        spread = [f"-{text.minus}", f"+{text.plus}"] if text.plus else ["fixed", ""]
        diagnostics = [
            "" if math.isnan(row[key]) else f"{row[key]:.{decimals}f}"
            for key, decimals in (("ess", 0), ("r_hat", 3))
        ]
        unit = unit.replace(" / ", "/")
        rows.append([name, text.median, *spread, text.best, unit, *diagnostics])
    return rows


def _legend(summary: dict[str, _Row]) -> list[str]:
    sentence = "t_periastron is a Julian epoch"
    row = summary["t_periastron"]
    if math.isfinite(row["median"]) and summary["period"]["median"] < 1:
        decimals = decimals_for((row["q75"] - row["q25"]) / 2 * _DAYS)
        date = Time(row["median"], format="jyear", scale="tt").jd
        sentence += f" (JD {to_text(date, 5 if decimals is None else decimals)})"
    return [
        "q25 and q75 are the distances from the median to the quartiles.",
        f"{sentence}.",
    ]


def _quality(posterior: "Posterior", summary: dict[str, _Row]) -> list[str]:
    info, lines = posterior.info, []
    if info.get("chi2") is not None:
        line = f"chi2 = {info['chi2']:.1f}"
        if info.get("dof") is not None:
            line += f" for {count(info['dof'], 'degree')} of freedom"
        if any(name.startswith(("error_scale", "jitter")) for name in summary):
            line += ", with the fitted errors"
        lines.append(f"{line}.")
    chains = count(len(np.unique(posterior.samples["chain"])), "chain")
    state = "Converged" if posterior.converged else "NOT CONVERGED"
    lines.append(f"{state}: {len(posterior.samples)} samples in {chains}.")
    if not info.get("determined", True):
        lines.append(
            "The orbit is NOT DETERMINED by these data: the figures above reflect "
            "the priors."
        )
    if posterior.undetermined:
        lines.append(
            f"Not determined by these data: {', '.join(posterior.undetermined)}."
        )
    return lines


def _treatment(posterior: "Posterior") -> list[str]:
    table, model = posterior.residuals(), posterior.observations.error_model
    status = table["status"].tolist()
    shown = {"flipped": model.flips, "down-weighted": model.outliers, "left out": True}
    counts = {
        word: sum(word in one for one in status) for word, on in shown.items() if on
    }
    if not any(counts.values()):
        return [f"All {count(len(status), 'row')} used as given."]
    parts = ", ".join(f"{number} {word}" for word, number in counts.items())
    return [f"Of {count(len(status), 'row')}: {parts}. The residuals list each."]


def _parallaxes(posterior: "Posterior", summary: dict[str, _Row]) -> list[str]:
    """Set the parallaxes that the orbit gives beside the trigonometric one."""
    observations, start = posterior.observations, posterior.start
    names = {"Dynamical": "dynamical_parallax"}
    if "parallax" in start.param_names and not start.parallax.fixed:
        kind = "Orbital" if start.parallax.prior is None else "Fitted (with its prior)"
        names = {kind: "parallax"} | names
    if observations.parallax is None:
        return []
    measured = observations.parallax.to_value(u.mas)
    error = observations.parallax_error
    error = 0.0 if error is None else error.to_value(u.mas)
    lines = []
    for kind, name in names.items():
        if name in summary and math.isfinite((row := summary[name])["median"]):
            sigma = (row["q75"] - row["q25"]) / _IQR
            lines.append(
                f"{kind} parallax: {_with_error(row['median'], sigma)} mas; "
                f"trigonometric: {_with_error(measured, error)} mas."
            )
    return lines


def _with_error(value: float, sigma: float) -> str:
    decimals = decimals_for(sigma)
    if decimals is None:
        return f"{value:.5g}"
    return f"{to_text(value, decimals)} +- {to_text(sigma, decimals)}"


def _modes(posterior: "Posterior") -> _Section:
    modes = posterior.modes()
    if len(modes) == 1:
        return _Section("", [])
    names = [name for name in _MODE_ELEMENTS if name in modes.colnames]
    rows = [["mode", "probability", *names]]
    for mode in modes[:_MODES_SHOWN]:
        values = {name: u.Quantity(mode[name]) for name in names}
        if values["period"] < 1 * u.yr:
            values["period"] = values["period"].to(u.day)
        cells = [f"{value:.5g}".replace(" / ", "/") for value in values.values()]
        rows.append([str(mode["mode"]), f"{mode['probability']:.2g}", *cells])
    sentence = (
        f"{len(modes)} separate orbits fit the data. The table above mixes them; "
        "these are the medians of each"
    )
    more = f" of the first {_MODES_SHOWN}" if len(modes) > _MODES_SHOWN else ""
    return _Section("Modes", [f"{sentence}{more}."], rows)
