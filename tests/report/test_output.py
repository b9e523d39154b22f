"""Plots, the report, saved results and exported tables."""

import html
import json
import math
import re
import subprocess
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxsrgm as srgm
from browsing import CHROMIUM
from jaxsrgm import plot
from jaxsrgm.common.files import write_atomically
from support import ROOT, fitted, load

HOSTILE = "<script>document.title='run'</script> $x_{$ \x1b[31m & =SUM(A1)"


@cache
def results():
    table = srgm.compare(
        replace(load("tandem-1"), name=HOSTILE, notes=(HOSTILE,)), "exp,pareto,lxvmin,time/constant/exp"
    )
    return table, table.best.bootstrap(200)


def drawn(function, *args, **options):
    ax = Figure().add_subplot()
    assert function(*args, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return {line.get_label(): line.get_xydata() for line in ax.lines}, ax


def test_plots_draw_the_numbers_that_the_library_gives():
    table, boot = results()
    fit = boot.fit
    for function, args, expected in [
        (plot.fit, (), fit.mvf),
        (plot.intensity, (), fit.intensity),
        (plot.reliability, (100,), lambda t: fit.reliability(100, t)),
    ]:
        for source, label in ((fit, "exp"), (boot, "exp, 95% band")):
            t, values = drawn(function, source, *args)[0][label].T
            np.testing.assert_allclose(values, expected(t))
    t, values = drawn(plot.fit, boot, forecast=table)[0]["forecast, 90% interval"].T
    np.testing.assert_allclose(values, table.forecast(t)["estimate"])
    view = table.outlook()
    t, values = drawn(plot.outlook, view)[0]["outlook, 90% interval"].T
    np.testing.assert_allclose(values, table.forecast(t)["estimate"])
    assert drawn(plot.outlook_rate, view)[0]["outlook, 90% interval"][0, 1] == view.intensity().estimate
    assert {"exp", "pareto", "lxvmin"} < set(drawn(plot.models, table)[0])
    assert drawn(plot.trend, fit.data)[1].lines[0].get_ydata()[-1] == srgm.trend(fit.data).statistic
    assert (
        sum(bar.get_height() for bar in drawn(plot.optima, table["pareto"])[1].patches)
        == table["pareto"].starts
    )
    for name in ("omega", "remaining"):
        assert 195 <= sum(bar.get_height() for bar in drawn(plot.distribution, boot, name)[1].patches) <= 200
    assert (
        len(drawn(plot.residuals, fit)[1].lines[-1].get_xdata())
        == len(drawn(plot.u, fit)[0]["exp"]) - 2
        == 20
    )
    assert "exp" in drawn(plot.u, srgm.backtest(fit.data, "exp"))[0]
    assert "best: 7.617" in drawn(plot.release, srgm.release(ROOT / "examples" / "release.toml"))[0]


def test_plots_of_effort_and_corrections():
    fit = fitted("radc-t1", "burr-x-paired-1", "lse")
    lines = drawn(plot.backlog, fit)[0]
    np.testing.assert_allclose(lines["open"][:, 1], (lines["detected"] - lines["corrected"])[:, 1], atol=1e-9)
    assert drawn(plot.effort, fit)[0]["observed"][-1, 1] == pytest.approx(fit.data.effort.sum())


def test_results_show_in_a_notebook():
    table, boot = results()
    for result in (table, table.best, boot):
        assert "<table" in result._repr_html_()
        assert "exp" in result._repr_html_()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    srgm.write_report(results()[0], path, results()[1])
    return path


def test_the_report_is_complete_in_order_and_self_contained(page):
    text = page.read_text()
    places = [
        text.index(mark)
        for mark in (
            "Faults remaining",
            "<img",
            'id="past"',
            "<details>",
            "All models</h2>",
            load("tandem-1").checksum,
        )
    ]
    assert places == sorted(places)
    assert "Testing effort" not in text
    assert "<script" not in text
    assert "\x1b" not in text
    assert all(target.startswith("data:") for target in re.findall(r'(?:src|href)="([^"]*)', text))


@pytest.mark.parametrize("width", [360, 1100])
def test_the_report_in_a_browser(page, tmp_path, width):
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    # A frame gives the page an exact width, which a headless window does not.
    probe = tmp_path / "probe.html"
    probe.write_text(
        f'<iframe id="f" style="width:{width}px;border:0" '
        f'srcdoc="{html.escape(page.read_text())}"></iframe><script>'
        "onload = () => { const d = f.contentDocument, e = "
        "d.documentElement; document.body.textContent = JSON.stringify({"
        "overflow: e.scrollWidth - e.clientWidth, heading: d.querySelector('h1').textContent,"
        "pictures: [...d.images].map(i => i.naturalWidth)}) }</script>"
    )
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command = [CHROMIUM, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["overflow"] == 0
    assert "<script>document.title='run'</script>" in seen["heading"]
    assert len(seen["pictures"]) >= 8
    assert all(seen["pictures"])


def test_results_survive_saving(tmp_path):
    table, boot = results()
    srgm.save([table, boot], tmp_path / "all")
    loaded, resampled = srgm.load(tmp_path / "all")
    pd.testing.assert_frame_equal(loaded.to_frame(), table.to_frame())
    pd.testing.assert_frame_equal(resampled.intervals(), boot.intervals())
    assert (loaded.data.name, loaded.data.checksum, loaded["pareto"].limits) == (
        HOSTILE,
        table.data.checksum,
        table["pareto"].limits,
    )
    assert loaded.best.bootstrap(200).params.equals(boot.params)
    assert srgm.check(resampled) == srgm.check(boot)


def test_a_file_of_version_1_opens_whole():
    table, boot, paired = srgm.load(ROOT / "tests" / "samples" / "version-1.srgm")
    assert [(fit.name, fit.status) for fit in table] == [
        ("exp", "converged"),
        ("pareto", "boundary"),
        ("time/constant/exp", "failed"),
    ]
    assert (table.best.loglik, table.best.mvf(1e4), table.data.unit) == (
        pytest.approx(-40.798375),
        pytest.approx(100),
        "CPU hour",
    )
    assert table["pareto"].limits == {"omega": math.inf, "shape": 0}
    assert (len(boot), boot.seed, boot.kind, boot.counts["converged"]) == (50, 7, "events", 50)
    assert boot.band(1e4)["lower"].item() < 100 < boot.band(1e4)["upper"].item()
    assert paired.data.calendar.date(1).isoformat() == "2024-01-08T00:00:00"
    assert (paired.settings.bounds, paired.settings.planned_effort, paired.method) == (
        {"r": (0.001, None)},
        (4.0, 2.0),
        "lse",
    )
    assert paired.corrected(30) > paired.corrected(21)


def test_a_file_of_version_2_opens_whole_and_draws_the_same_resamples():
    boot, scattered = srgm.load(ROOT / "tests" / "samples" / "version-2.srgm")
    assert (boot.kind, boot.in_order, scattered.name) == ("events", False, "exp+nb")
    again = boot.fit.bootstrap(len(boot), boot.seed, kind="events")
    np.testing.assert_allclose(again.loglik, boot.loglik, atol=1e-4)


def test_files_that_cannot_be_loaded(tmp_path):
    path = tmp_path / "x"
    srgm.save(results()[0].best, path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(srgm.DataError, match="damaged"):
        srgm.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("jaxsrgm.json", '{"version": 99}')
    with pytest.raises(srgm.DataError, match="version 99"):
        srgm.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old").write_text("kept")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(srgm.DataError, match="No space"):
        write_atomically(tmp_path / "old", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old", "kept")]


def test_exports_keep_text_as_text(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "a|b_&%"], "value": [-1.5, math.nan]})
    expected = {
        "csv": "name,value\n'=1+1,-1.5\na|b_&%,\n",
        "md": "| name | value |\n| --- | ---: |\n| =1+1 | -1.5 |\n| a\\|b\\_\\&% |  |\n",
        "tex": (
            "\\begin{tabular}{lr}\n\\hline\nname & value \\\\\n\\hline\n=1+1 & "
            "-1.5 \\\\\na\\textbar{}b\\_\\&\\% &  \\\\\n\\hline\n\\end{tabular}\n"
        ),
    }
    for suffix, text in expected.items():
        srgm.export(frame, tmp_path / f"t.{suffix}")
        assert (tmp_path / f"t.{suffix}").read_text() == text
    srgm.export(results()[0], tmp_path / "t.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "t.csv")["aic"], [fit.aic for fit in results()[0]])


def test_the_plots_of_effort_errors_growth_and_plans():
    fit, plan = fitted("radc-t1", "logistic/constant"), srgm.release(ROOT / "examples" / "release.toml")
    np.testing.assert_allclose(drawn(plot.relative_errors, fit)[0][fit.name][:, 1], fit.relative_errors())
    t, current = drawn(plot.effort_intensity, fit)[0]["logistic"].T
    np.testing.assert_allclose(current, fit.curve("effort_intensity", t))
    swept = drawn(plot.sweep, plan, "risk", [3e6], of="cost")[1]
    assert swept.lines[0].get_ydata() == pytest.approx(plan.cost.estimate)
    assert "90% band" in drawn(plot.release, plan, level=0.9)[1].get_legend_handles_labels()[1]
    assert f"growth rate {srgm.duane(load('ntds')).growth_rate:.2f}" in drawn(plot.duane, load("ntds"))[0]
    shares = srgm.allocate(fitted("csfrat-ds1", "covariate-gm").bootstrap(100), budget=5)
    widths = [bar.get_width() for bar in drawn(plot.allocation, shares)[1].patches]
    assert widths == pytest.approx(list(shares.best_share.values()))
