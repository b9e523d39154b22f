"""`analyse` and `jaxsrgm fit` are one analysis: the same defaults, and the same output in every form."""

from dataclasses import replace

import pandas as pd
import pytest

import jaxsrgm as srgm
from support import load

CASES = {
    "counts": ("tandem-1", {"scope": "release", "horizon": 4, "target_rate": 0.001}),
    "effort": ("printer-1", {"planned_effort": 3, "bootstrap": 0}),
    "corrections": ("radc-t1", {"bootstrap": 0, "backlog": 2}),
    "covariates": ("csfrat-ds1", {"bootstrap": 0, "selection": "none"}),
    "details": (
        "musa-sys1",
        {"models": "exp,gamma", "bootstrap": 50, "level": 0.8, "rank": "bic", "seed": 3},
    ),
}


def flags(keywords):
    return [part for name, value in keywords.items() for part in (f"--{name.replace('_', '-')}", value)]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_python_and_the_command_say_the_same(run, case):
    name, keywords = CASES[case]
    result = srgm.analyse(load(name), **keywords)
    assert f"{result}\n" == run("fit", name, *flags(keywords))
    fields = run("fit", name, *flags(keywords), "--json")
    assert result.to_dict() == fields
    assert [fit.name for fit in result.table] == [fit["model"] for fit in fields["fits"]]
    assert result.outlook.next_faults(fields["horizon"])._asdict() == fields["outlook"]["next_faults"]


def test_the_page_and_the_saved_file_are_the_commands(run, tmp_path):
    result = srgm.analyse(load("tandem-1"), "exp", bootstrap=50)
    run("fit", "tandem-1", "--models", "exp", "--bootstrap", 50, "--report", "r.html")
    before_the_record = (tmp_path / "r.html").read_text().partition('id="record"')[0]
    assert "<img" in before_the_record and result.to_html().startswith(before_the_record)
    result.save(tmp_path / "run.srgm")
    table, boot = srgm.load(tmp_path / "run.srgm")
    assert table.best.params == result.table.best.params and len(boot) == 50


@pytest.fixture
def components(tmp_path):
    counts = {"<b>ui": [9, 7, 4, 5, 2, 1], "core": [20, 12, 9, 4, 5, 1], "db": [5, 6, 2, 1, 1, 0]}
    rows = [(name, week, n) for name, own in counts.items() for week, n in enumerate(own, 1)]
    pd.DataFrame(rows, columns=["part", "week", "faults"]).to_csv(tmp_path / "parts.csv", index=False)


def test_groups_are_those_of_the_command(run, components):
    result = srgm.analyse(srgm.read_groups("parts.csv", "part"), "exp", bootstrap=0)
    command = "fit", "parts.csv", "--by", "part", "--models", "exp", "--bootstrap", 0
    assert (f"{result}\n", result.to_dict()) == (run(*command), run(*command, "--json"))
    frame, study = result.to_frame(), srgm.study(srgm.read_groups("parts.csv", "part"), "exp").to_frame()
    assert frame["faults"].sum() == 28 + 51 + 15 and frame[study.columns].equals(study)
    assert "&lt;b&gt;ui" in result.to_html() and "<b>" not in result.to_html()
    with pytest.raises(srgm.DataError, match="several groups"):
        _ = result.outlook


@pytest.mark.slow
def test_modules_are_those_of_the_command(run, components):
    metrics = pd.DataFrame({"part": ["<b>ui", "core", "db"], "size": [3.0, 6, 1]}).set_index("part")
    metrics.to_csv("metrics.csv")
    result = srgm.analyse(srgm.read_groups("parts.csv", "part"), "exp", metrics=metrics, bootstrap=0)
    command = (
        "fit",
        "parts.csv",
        "--by",
        "part",
        "--metrics",
        "metrics.csv",
        "--models",
        "exp",
        "--bootstrap",
        0,
    )
    assert (f"{result}\n", result.to_dict()) == (run(*command), run(*command, "--json"))


def test_a_notebook_shows_the_answers_and_text_stays_text():
    data = replace(srgm.FaultData.from_counts([9, 7, 4, 5, 2, 1]), name="<script>")
    shown = srgm.analyse(data, "exp")._repr_html_()
    assert "28 faults have been found" in shown and "<table>" in shown and "<script>" not in shown


def test_a_checkpoint_keeps_the_bootstrap_too(tmp_path):
    first, again = (srgm.analyse(load("tandem-1"), "exp", bootstrap=50, checkpoint=tmp_path) for _ in "12")
    assert first.to_dict() == again.to_dict() and len(list(tmp_path.glob("*.tile"))) >= 2
    with pytest.raises(srgm.DataError, match="other data or settings"):
        srgm.analyse(load("tandem-1"), "exp", bootstrap=50, seed=1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("data", "keywords", "cause"),
    [
        ("tandem-1", {}, "must be FaultData"),
        ({"a": [1, 2]}, {}, "group 'a' must be FaultData"),
        (load("tandem-1"), {"horizn": 3}, "Did you mean 'horizon'"),
        (load("tandem-1"), {"metrics": {}}, "several modules"),
        (load("tandem-1"), {"earlier": ["old.csv"]}, "must be fault data"),
        ({"a": load("tandem-1")}, {"earlier": load("tandem-2")}, "one release"),
        (load("tandem-1"), {"method": "lse", "interval": "wald"}, "needs a likelihood fit"),
    ],
)
def test_bad_requests_name_their_cause(data, keywords, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.analyse(data, **keywords)
