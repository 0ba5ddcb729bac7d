"""Radial velocities in any usual form, brought to the canonical table."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .columns import Columns, masked
from .names import VELOCITY_ROLES

KM_S = u.km / u.s
COMPONENTS = {
    **dict.fromkeys(("1", "1.0", "a", "aa", "va", "p", "pri", "primary"), 1),
    **dict.fromkeys(("2", "2.0", "b", "ab", "vb", "s", "sec", "secondary"), 2),
}


def canonical_velocities(table: Any) -> QTable | None:
    """Validate velocities and return them with every canonical column."""
    columns = Columns(table, "velocities", VELOCITY_ROLES)
    columns.require("rv", "rv1", "rv2")
    if not columns.size:
        return None
    columns.warn_of_unused_errors()
    if "rv" in columns:
        # A column named "star" may as well hold the name of the system.
        columns.adopt("component", "star", COMPONENTS)
    shared_error = columns.numbers(
        "rv_err" if "rv_err" in columns else "error", KM_S, positive=True
    )
    if "rv1" in columns or "rv2" in columns:
        rows, rv, rv_err, component = _one_star_per_row(columns, shared_error)
    else:
        rows, rv = np.arange(columns.size), columns.numbers("rv", KM_S)
        rv_err, component = shared_error, _components(columns)
    excluded = columns.excluded[rows]
    empty = np.isnan(rv) & (excluded == "")
    return QTable(
        {
            "time": columns.time[rows],
            "rv": masked(rv, KM_S),
            "rv_err": masked(rv_err, KM_S),
            "component": component,
            "instrument": columns.text("instrument")[rows],
            "excluded": np.where(empty, "no velocity", excluded)
            if empty.any()
            else excluded,
            "source": columns.source[rows],
        },
        copy=False,
    )


def _components(columns: Columns) -> np.ndarray:
    if "component" not in columns:
        return np.ones(columns.size, dtype=int)
    labels, index = np.unique(columns.text("component"), return_inverse=True)
    words = [label.strip().lower() for label in labels]
    if "b" in words and "ab" in words:
        raise ValueError(
            "velocities: the components include both Ab and B, so there are three "
            "stars. Keep the rows of the two that orbit each other."
        )
    component = np.array([COMPONENTS.get(word, 0) for word in words])[index]
    columns.refuse(
        component == 0,
        "the component is '{}'; use 1, A or primary, and 2, B or secondary",
        labels[index],
    )
    return component


def _one_star_per_row(
    columns: Columns, shared_error: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Split rows that hold both stars; return each new row's origin and values."""
    for role in "rv", "component":
        if role in columns:
            raise ValueError(
                f"velocities: there is a column for {role} beside rv1 or rv2. Give "
                "either rv with component, or rv1 and rv2."
            )
    rv = np.column_stack([columns.numbers(role, KM_S) for role in ("rv1", "rv2")])
    errors = np.column_stack(
        [
            columns.numbers(role, KM_S, positive=True)
            if role in columns
            else shared_error
            for role in ("rv1_err", "rv2_err")
        ]
    )
    keep = ~np.isnan(rv)
    # A row with neither velocity stays, so that it is accounted for.
    keep[~keep.any(axis=1), 0 if "rv1" in columns else 1] = True
    rows, star = np.nonzero(keep)
    return rows, rv[keep], errors[keep], star + 1
