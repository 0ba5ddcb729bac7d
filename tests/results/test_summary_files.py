import csv
import re
import sys
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

from astropy_binorbits import SB1Orbit
from astropy_binorbits._rounding import round_quartiles
from astropy_binorbits.io import aastex_table, to_arviz, write_summary

SIGMAS = {"period": 0.5, "semi_major_axis": 0.003, "node": 2}
AWKWARD_NAMES = ["=1+1", "#5, 'x' \"y\"", "+12 345", "α Cen\nAB", "@A"]


@pytest.fixture
def posterior(visual, make_posterior):
    return make_posterior(visual, SIGMAS, name="HIP 1", parallax=33 * u.mas)


def body(text):
    rows = text.split("\\startdata\n")[1].split("\n\\enddata")[0].split(" \\\\\n")
    return [row.split(" & ") for row in rows]


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((60.6, 58.63, 59.312, 60.22), ("60.60", "59.31", "0.68", "0.91")),
        ((2302, 1205, 1436, 4183), ("2300", "1440", "230", "2750")),
        ((1, 0.9004, 1, 1.2), ("1.00", "1.00", "0.10", "0.20")),
        ((-0.001, -1.5, -0.002, 1.5), ("0.0", "0.0", "1.5", "1.5")),
        ((0.25, 0.25, 0.25, 0.25), ("0.25", "0.25", "", "")),
    ],
)
def test_rounding_to_two_digits_of_the_error(numbers, texts):
    assert round_quartiles(*numbers) == texts


def test_ecsv_has_every_digit_and_the_rounded_text(posterior, tmp_path):
    write_summary(posterior, tmp_path / "summary.ecsv")
    table, summary = QTable.read(tmp_path / "summary.ecsv"), posterior.summary()
    for name in "name", "best", "q25", "median", "q75", "ess", "r_hat":
        assert table[name].tolist() == summary[name].tolist()
    assert table.meta["converged"] is True
    low, median, high = np.percentile(posterior.samples["period"].value, [25, 50, 75])
    expected = [f"{x:.2f}" for x in (21.3, median, median - low, high - median)]
    assert list(table[0])[-5:] == [*expected, "HIP 1"]


def test_the_verdicts_travel_with_the_numbers(posterior, tmp_path):
    verdicts = {
        "determined": False,
        "poor_fit": True,
        "warnings": ["Look: #1, it's 5%. " * 20],
    }
    posterior.info |= verdicts | {"chi2": np.float64(12.5)}
    posterior.samples["mode"][::3] = 1
    write_summary(posterior, tmp_path / "summary.ecsv")
    assert QTable.read(tmp_path / "summary.ecsv").meta == verdicts | {
        "converged": True,
        "n_modes": 2,
        "chi2": 12.5,
        "dof": 9,
        "undetermined": [],
        "typical_errors_mas": {},
    }
    assert "The fit is poor" in aastex_table(posterior)


def test_names_stay_text_in_ecsv_and_csv(visual, make_posterior, tmp_path):
    results = [make_posterior(visual, SIGMAS, size=40, name=n) for n in AWKWARD_NAMES]
    results[1].info["converged"] = False
    write_summary(results, tmp_path / "all.ecsv")
    write_summary(iter(results), tmp_path / "all.csv")
    table = QTable.read(tmp_path / "all.ecsv")
    assert list(table["system"][::7]) == [n.replace("\n", " ") for n in AWKWARD_NAMES]
    failed = [one["system"] for one in table.meta["systems"] if not one["converged"]]
    assert failed == [AWKWARD_NAMES[1]]
    with (tmp_path / "all.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    names = [row["system"] for row in rows[::7]]
    assert names == ["'=1+1", AWKWARD_NAMES[1], "'+12 345", "α Cen AB", "'@A"]
    assert [float(row["median"]) for row in rows] == list(table["median"])
    assert rows[1]["ess"] == ""


def test_files_are_not_replaced_or_guessed(posterior, tmp_path):
    path = tmp_path / "orbit.tex"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        write_summary(posterior, path)
    write_summary(posterior, path, overwrite=True)
    assert path.read_text() == aastex_table(posterior)
    with pytest.raises(ValueError, match="does not tell the format"):
        write_summary(posterior, tmp_path / "orbit.txt")
    with pytest.raises(TypeError, match=r"fitter\.posterior"):
        write_summary(posterior.model, tmp_path / "model.tex")
    assert [file.name for file in tmp_path.iterdir()] == ["orbit.tex"]


def test_aastex_has_the_papers_layout(posterior):
    best, median = body(aastex_table(posterior))
    assert best[:5] == ["{HIP 1}", "$21.30$", "$2012.4$", "$0.55$", "$0.3120$"]
    assert len(best) == len(median) == 9
    assert median[2] == "(fixed)"
    found = re.fullmatch(r"\$\{(.+)\}_\{-(.+)\}\^\{\+(.+)\}\$", median[1]).groups()
    assert [float(x) for x in found] == pytest.approx([21.3, 0.337, 0.337], abs=0.04)


def test_aastex_of_unlike_models_with_caveats(posterior, make_posterior):
    doubtful = make_posterior(
        SB1Orbit(),
        {"period": 0.01, "k1": 1},
        info={"converged": False, "determined": False},
        undetermined=["k1"],
    )
    posterior.samples["mode"][::3] = 1
    text = aastex_table(
        [posterior, doubtful],
        quantities=["period", "node", "k1"],
        units={"period": "d"},
    )
    rows = body(text)
    assert rows[0] == [r"{HIP 1}\tablenotemark{a}", "$7780$", "$128.0$", r"\nodata"]
    assert rows[2] == [r"{}\tablenotemark{b,c}", "$3652.5$", r"\nodata", r"\nodata"]
    assert r"\tablenotetext{a}{The posterior has several modes" in text
    assert r"\tablenotetext{b}{The chains have not converged.}" in text


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("A_1 & 50% #2 $x$", r"A\_1 \& 50\% \#2 \$x\$"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[a]\n\nb--c^^d", r"[a] b-{}-c\textasciicircum{}\textasciicircum{}d"),
        ("α λ ο Σ Β ς é", r"$\alpha$ $\lambda$ o $\Sigma$ B $\varsigma$ é"),
    ],
)
def test_names_stay_text_in_latex(visual, make_posterior, name, latex):
    text = aastex_table(
        make_posterior(visual, SIGMAS, size=40, name=name), caption=name
    )
    assert f"\\startdata\n{{{latex}}} & " in text
    assert f"\\tablecaption{{{latex}\\label" in text


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quantities": ["mass"]}, ValueError, "no 'mass'; choose from period"),
        ({"quantities": "period"}, ValueError, "a list of names"),
        ({"units": {"period": "km"}}, u.UnitsError, "does not suit"),
        ({"units": {"t_periastron": "d"}}, ValueError, "Julian epoch"),
        ({"label": "a}b"}, ValueError, "label"),
    ],
)
def test_aastex_refusals(posterior, options, error, message):
    with pytest.raises(error, match=message):
        aastex_table(posterior, **options)


def test_arviz_keeps_chains_and_units(posterior):
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    samples = posterior.samples
    posterior.samples = samples[np.arange(len(samples)).reshape(4, -1).T.ravel()]
    data = to_arviz(posterior)
    period = data["posterior"]["period"]
    assert period.dims == ("chain", "draw")
    assert period.attrs["units"] == "yr"
    assert list(period.values[2]) == list(
        samples["period"][samples["chain"] == 2].value
    )
    assert data["sample_stats"]["mode"].shape == (4, 500)
    ess = float(arviz.ess(data, var_names=["period"])["period"])
    assert ess == pytest.approx(2000, rel=0.2)
    posterior.samples = samples[1:]
    with pytest.raises(ValueError, match="differ in length"):
        to_arviz(posterior)


def test_missing_arviz_names_the_extra(posterior, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ModuleNotFoundError, match=r"\[arviz\]"):
        to_arviz(posterior)
