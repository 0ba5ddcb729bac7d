"""Seeded properties: what is written comes back, and damage never crashes a reader."""

from datetime import date

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils.masked import Masked
from hypothesis import given, settings
from hypothesis import strategies as st

from astropy_binorbits import ErrorModel, Observations
from astropy_binorbits._formats.tables.cells import split_value, to_float
from astropy_binorbits._formats.tables.dates import parse_date

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

ROWS = st.lists(
    st.tuples(
        st.floats(20_000, 70_000).map(lambda x: round(x, 4)),
        st.none() | st.floats(0, 359).map(lambda x: round(x, 2)),
        st.floats(0.01, 500).map(lambda x: round(x, 4)),
    ),
    min_size=1,
    max_size=6,
)
WDS = (
    "MEASURES:\n"
    "ABC  12      1990 2020   12  10  20   0.2   0.3  6.10  7.35 G0V       +010-020"
    "          +10 1234      063000.00-203600.0\n"
    "       2001.5000   120.0    0.5      0.250    0.002      .     .      1.2    .   "
    "  550  20    2.0   1 Abc2002a S    7\n"
)
ORBIT = (
    "Object: A\nRA: 10.30\nDec: -5.30\nParallax: 25 1\n"
    "2001.25 120.5 0.25 0.002 I1\n51544.5 -3.25 0.4 Va\n"
)
CSV = 'Title\ndate,pa,sep (mas),err,rv\n2001-02-03,10,<20,,1.5\n2002-03-04,"5",9,1,\n'
SPACED = "# HJD  RV1  e_RV1  RV2\n52000.5  1.5  0.1  -2.5\n52001.5  2.5  0.2\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def observations_of(rows, **columns):
    mjd, theta, rho = np.array(rows, dtype=float).T
    return {
        "time": Time(mjd, format="mjd", scale="tt"),
        "theta": Masked(theta * u.deg, mask=np.isnan(theta)),
        "rho": rho * u.mas,
    } | columns


@seeded
@given(
    rows=ROWS,
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    missing=st.sampled_from(["-", "X", "...", "N/A"]),
    title=st.sampled_from(["", "Measures of HD 1234", "# made in 2020, by me"]),
    order=st.permutations(range(3)),
)
def test_any_way_of_saving_a_table(
    folder,
    read_noting,
    assert_same,
    rows,
    marks,
    encoding,
    newline,
    missing,
    title,
    order,
):
    separator, decimal = marks
    cells = [["MJD", "PA(°)", "Sep(mas)"]] + [
        [missing if x is None else f"{x:.4f}".replace(".", decimal) for x in row]
        for row in rows
    ]
    lines = [title, *(separator.join(row[i] for i in order) for row in cells)]
    (folder / "a.txt").write_bytes(newline.join(lines).encode(encoding))
    assert_same(read_noting(folder / "a.txt")[0], Observations(observations_of(rows)))


@settings(seeded, max_examples=25)
@given(rows=ROWS, text=st.text(st.characters(exclude_categories=["Cs"]), max_size=12))
def test_ecsv_keeps_everything(folder, assert_same, rows, text):
    label = f"{text}."
    velocities = {"time": Time("2020-01-01"), "rv": 1 * u.km / u.s, "instrument": label}
    star = Observations(
        observations_of(rows, technique=label, error=1 * u.mas),
        velocities,
        name=text,
        coordinates=SkyCoord(10 * u.deg, -20 * u.deg),
        parallax=5 * u.mas,
        magnitudes=[6, 7],
        error_model=ErrorModel(flips=True, default_errors={"S": 0.5 * u.arcsec}),
        notes=[text],
    )
    star.write(folder / "a.ecsv", overwrite=True)
    again = Observations.read(folder / "a.ecsv")
    assert_same(again, star, rtol=1e-15, skip=())
    for name in "name", "notes", "parallax", "error_model", "coordinates":
        assert getattr(again, name) == getattr(star, name)
    assert again.velocities["time"].scale == "utc"


@pytest.mark.parametrize("text", [WDS, ORBIT, CSV, SPACED], ids=range(4))
@settings(seeded, max_examples=150)
@given(data=st.data())
def test_damage_gives_a_result_or_a_message(folder, read_noting, text, data):
    pieces = st.text('0123456789.,;:-+eE<"#()/ \t\nXa°', max_size=4)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.integers(0, 4))
        text = text[:start] + data.draw(pieces) + text[end:]
    (folder / "damaged.txt").write_text(text, encoding="utf-8")
    try:
        star, _ = read_noting(folder / "damaged.txt")
    except (ValueError, u.UnitsError) as error:
        assert "damaged.txt" in str(error)
    else:
        for table in star.positions, star.velocities:
            assert table is None or np.isfinite(table["time"].jd).all()


@seeded
@given(
    st.floats(-1e9, 1e9).map(lambda x: round(x, 9)),
    st.sampled_from(["{:.4f}", "{:,.2f}", "{:.6e}"]),
)
def test_numbers(value, form):
    text = form.format(value)
    for spelling in text, text.translate(str.maketrans(",.", ".,")):
        assert to_float(split_value(spelling).value) == float(text.replace(",", ""))


@seeded
@given(
    st.dates(date(1700, 1, 1), date(2100, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%Y %b %d", "%B %d, %Y"]),
)
def test_dates(day, form):
    expected = Time(day.isoformat(), scale="tt").mjd
    assert parse_date(day.strftime(form)).mjd() == expected
