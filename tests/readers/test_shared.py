"""Checks on third-party files that may not be redistributed. Other tests do the like on files of our own."""

import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import jaxsrgm as srgm
from jaxsrgm import DataError, read
from support import load, tracker_series

INPUTS = Path(__file__).resolve().parents[3] / "shared" / "inputs"
WORKBOOK = INPUTS / "sfrat-examples.xlsx"

if not INPUTS.is_dir():
    pytest.skip("the third-party files in ../shared are absent", allow_module_level=True)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        (WORKBOOK.name, {"sheet": "SYS1"}, {"kind": "times", "faults": 136, "end": 88682}),
        (WORKBOOK.name, {"sheet": "J1"}, {"rows": 62, "faults": 133}),
        (WORKBOOK.name, {"sheet": "DATA9"}, {"rows": 199, "faults": 55}),
        ("c-sfrat-ds1.csv", {}, {"rows": 17, "faults": 54, "effort": None}),
        ("srats-times.csv", {}, {"kind": "times", "faults": 136, "end": 91208}),
        ("srats-counts.csv", {}, {"rows": 56, "faults": 38, "end": 56}),
        ("casre-counts.dat", {}, {"rows": 31, "faults": 92, "unit": "hour"}),
        ("jira-hadoop.csv", {"keep_all": True}, {"faults": 500}),
        ("jira-hadoop.csv", {}, {"faults": 500 - 38 - 21}),
        ("bugzilla-seamonkey.csv", {"keep_all": True}, {"faults": 500}),
        ("bugzilla-seamonkey.csv", {}, {"faults": 500 - 62 - 91}),
        ("jira-onos-semicolon.csv", {"keep_all": True}, {"faults": 221}),
        ("jira-onos-semicolon.csv", {}, {"faults": 67}),
        ("jira-with-footer.csv", {"keep_all": True}, {"faults": 100}),
    ],
)
def test_known_readings(name, options, expected):
    data = read(INPUTS / name, **options)
    assert {key: getattr(data, key) for key in expected} == expected


def test_every_sheet_matches_its_cells_or_is_refused_with_its_cause():
    for sheet in openpyxl.load_workbook(WORKBOOK, data_only=True):
        header, *rows = sheet.values
        cells = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
        if sheet.title == "DATA13":
            with pytest.raises(DataError, match=r"row 59: `T` decreases from 29\.75 to 29\.02"):
                read(WORKBOOK, sheet=sheet.title)
            continue
        data = read(WORKBOOK, sheet=sheet.title)
        assert np.array_equal(data.times, cells.get("FT", cells.get("T"))), sheet.title
        assert np.array_equal(data.cumulative, cells.get("FN", cells.get("CFC"))), sheet.title


def test_columns_in_different_units_are_reported():
    assert "`IF` and `FT` differ by a factor of 1000" in " ".join(read(WORKBOOK, sheet="SS3").notes)


@pytest.mark.parametrize(("covariate", "first"), [("E", 0.0531), ("F", 4), ("C", 1)])
def test_any_covariate_can_be_the_effort(covariate, first):
    assert read(INPUTS / "c-sfrat-ds1.csv", columns={"effort": covariate}).effort[0] == first


def test_issues_without_a_resolution_are_open_whatever_their_date():
    assert read(INPUTS / "bugzilla-seamonkey.csv", until="2026-01-01").corrected.sum() == 188


def test_gaps_in_real_exports():
    assert "2022-03-29 to 2024-04-0" in " ".join(read(INPUTS / "jira-hadoop.csv").notes)
    assert "long gaps" not in " ".join(read(INPUTS / "bugzilla-seamonkey.csv").notes)


def test_the_next_year_of_activemq_is_no_surprise():
    data = tracker_series("activemq-w2")
    view = srgm.compare(data.head(52)).outlook()
    year = view.next_faults(52)
    assert year.lower <= data.counts[52:104].sum() <= year.upper
    assert view.remaining().upper == math.inf


def test_the_rate_now_follows_the_last_months_of_hadoop():
    path = INPUTS / "jira-hadoop.csv"
    data = srgm.read(path)
    rate = srgm.compare(data).outlook().intensity()
    assert rate.lower < data.counts[-13:].mean() < rate.upper


@pytest.mark.parametrize("sheet", ["J1", "J4", "DATA8", "DATA9"])
def test_sheets_that_defeat_sfrat(run, sheet):
    workbook = INPUTS / "sfrat-examples.xlsx"
    result = run(
        "fit", workbook, "--sheet", sheet, "--models", "exp,lxvmin,tlogis", "--bootstrap", 100, "--json"
    )
    assert all(fit["status"] != "failed" for fit in result["fits"])
    remaining = result["remaining"]["estimate"]
    assert "cannot be estimated" in " ".join(result["warnings"]) if remaining is None else remaining >= 0


def test_an_effort_curve_alone():
    fit = srgm.fit_effort(load("ohba-pl1"), "logistic")
    assert fit.params == pytest.approx(
        {"effort_alpha": 54.836, "effort_A": 13.033, "effort_beta": 0.2263}, rel=2e-4
    )
    errors = fit.effort(np.arange(1, 20)) - np.cumsum(load("ohba-pl1").effort)
    assert fit.criteria["mse"] == pytest.approx(np.mean(errors**2))
