"""A user's words stay what they are in tables, plots and the report."""

import base64
import csv
import re
import warnings
from dataclasses import replace
from decimal import Decimal
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxsrgm as srgm
from jaxsrgm import plot
from jaxsrgm.plot import plans
from support import fitted


def exported(folder, suffix, *cells):
    srgm.export(pd.DataFrame({"name": cells, "again": cells}), folder / f"t.{suffix}")
    return (folder / f"t.{suffix}").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("formula", ["=1", "＝2+2", "＋1", "－1", "＠x", "﹦1", "\u3000=1", " -1"])
def test_a_formula_is_guarded(formula, tmp_path):
    assert exported(tmp_path, "csv", formula)[1] == f"'{formula},'{formula}"


def test_other_separators_start_no_formula(tmp_path):
    _, last, inner, number = exported(tmp_path, "csv", "a;=3+3", "a;=3+3;b", Decimal("-1.5"))
    assert (last, number) == ('"a;=3+3","a;=3+3"', "-1.5,-1.5")
    assert not any(cell.startswith("=") for cell in next(csv.reader([inner], delimiter=";")))


def test_simulated_data_are_written_in_the_same_way(run):
    header = run(
        "simulate",
        "covariate-gm",
        "omega=20",
        "b=0.1",
        "beta_@a;b=0.1",
        "--periods",
        2,
        "--covariate",
        "@a;b=1,2",
    )
    assert header.startswith('time,faults,"\'@a;b"\n1.0,')


@pytest.mark.parametrize(
    ("words", "source"),
    [
        ("*core", "{*}core"),
        (" *", " {*}"),
        ("[ui]", "{[}ui]"),
        ("--a---b-c", "-{}-a-{}-{}-b-c"),
        ("!`x''", r"!\textasciigrave{}x'{}'"),
    ],
)
def test_latex_reads_no_markup_into_a_cell(words, source, tmp_path):
    assert rf"{source} & {source} \\" in exported(tmp_path, "tex", words)


@pytest.mark.newest
def test_the_report_spells_names_in_any_script(tmp_path):
    fit, unit = fitted("tandem-1", "exp"), "試験日 시험 दिन"
    data = replace(fit.data, unit=unit, reading="`週` read as time; `a`b<i>\x1b` too", notes=("See `x`.",))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        srgm.write_report(replace(fit, data=data), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert r"<code>週</code> read as time; <code>a`b&lt;i&gt;\x1b</code> too" in page
    assert "See <code>x</code>." in page
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]*)', page)[1]))
    assert any(unit in (label.text or "") for label in picture.iterfind(".//{*}text"))


def test_a_plot_finds_an_installed_font_for_a_name():
    data = replace(fitted("tandem-1", "exp").data, unit="の")  # one of Matplotlib's own fonts has this kana
    ax = plot.trend(data, ax=Figure().add_subplot())
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        ax.figure.draw_without_rendering()
    assert "の" in ax.get_xlabel()


def test_a_bar_finds_an_installed_font_for_its_name():
    ax = plans._bars(Figure().add_subplot(), "share", {"の": 1.0})
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        ax.figure.draw_without_rendering()
    assert ax.get_yticklabels()[0].get_text() == "の"
