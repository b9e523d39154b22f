"""Studies: their frame against single fits, their ranks against SciPy, and the command's files."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxsrgm as srgm
from support import fitted, load

NAMES, MODELS = ("tandem-1", "tandem-2", "musa-sys1"), ["exp", "gamma", "llogis"]


@pytest.fixture(scope="module")
def study():
    return srgm.study([load(name) for name in NAMES], MODELS, resamples=100, train=0.75)


@pytest.mark.slow
def test_the_frame_holds_the_single_fits(study):
    frame = study.to_frame().set_index(["dataset", "model"])
    fit, row = fitted("tandem-2", "gamma"), frame.loc["tandem-2", "gamma"]
    assert len(frame) == 9 and math.isnan(frame.loc[("tandem-2", "exp"), "param_shape"])
    assert (row["aic"], row["param_shape"]) == pytest.approx((fit.aic, fit.params["shape"]), 1e-5)
    ends = fit.bootstrap(100).intervals().loc["shape"]
    assert (row["param_shape_lower"], row["param_shape_upper"]) == pytest.approx(tuple(ends[1:]), 1e-3)
    score = srgm.backtest(load("tandem-2"), "gamma", train=0.75)["gamma"]
    assert (row["held_out_mse"], row["held_out_loglik"]) == pytest.approx(
        (score.mse, score.prequential), 1e-4
    )


def test_the_papers_criteria():
    fit = fitted("tandem-1", "exp")
    y, m = fit.data.cumulative, fit.mvf(fit.data.times)
    expected = {
        "prr": sum((m - y) ** 2 / m**2),
        "pp": sum((m - y) ** 2 / y**2),
        "adjusted_r2": 1 - (sum((m - y) ** 2) / 17) / y.var(ddof=1),
        "theil": 100 * np.linalg.norm(m - y) / np.linalg.norm(y),
        "meop": sum(abs(m - y)) / 19,
    }
    assert {name: fit.criteria[name] for name in expected} == pytest.approx(expected)


def test_ranks_by_one_criterion_and_by_distance(study):
    frame = study.to_frame()
    by_r2 = frame.pivot(index="model", columns="dataset", values="adjusted_r2").rank(ascending=False)
    ranks = study.ranks("adjusted_r2")
    assert ranks[list(NAMES)].equals(by_r2.loc[ranks.index, list(NAMES)].rename_axis(columns=None))
    assert ranks["mean"].tolist() == sorted(by_r2.mean(axis=1)) and ranks["overall"].iloc[0] == 1
    own = frame[frame["dataset"] == "tandem-2"].set_index("model")
    z = stats.zscore((own[["mse", "pp", "held_out_loglik"]] * [1, 1, -1]).to_numpy())
    expected = stats.rankdata(np.linalg.norm(z - z.min(axis=0), axis=1))
    assert study.ranks("mse,pp,held_out_loglik").loc[own.index, "tandem-2"].tolist() == expected.tolist()


def test_what_fails_is_a_row():
    short, unread = srgm.FaultData.from_counts([3, 1]), srgm.DataError("No such sheet.")
    study = srgm.study({"a": load("tandem-1"), "short": short, "unread": unread}, MODELS, train=0.5)
    frame, ranks = study.to_frame(), study.ranks()
    assert frame.groupby("dataset")["rank"].count().to_dict() == {"a": 3, "short": 1, "unread": 0}
    assert "No such sheet" in frame["message"].iloc[-1] and ranks["unread"].isna().all()
    assert ranks.loc["gamma", "mean"] == (ranks.loc["gamma", "a"] + 3) / 2
    assert study.table("short")["Estimates"].tolist()[1:] == ["failed", "failed"]
    assert [ax.get_title() for ax in srgm.plot.study(study).axes] == ["a", "short"]


def test_a_limit_is_not_printed_as_an_estimate():
    table = srgm.study([srgm.FaultData.from_counts([1, 2, 3, 5, 8, 9])], "exp").table("1")
    assert table["Estimates"][0] == "omega → ∞; rate → 0"


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: srgm.study(load("ntds")), "several data sets"),
        (lambda: srgm.study({}), "at least one"),
        (lambda: srgm.study([load("ntds")], "exp", train=1.5), "between 0 and 1"),
        (lambda: srgm.study([load("tandem-1")], "exp").ranks("held_out_mse"), "give `train`"),
        (lambda: srgm.study([load("tandem-1")], "exp").ranks("mes"), "Did you mean"),
        (lambda: srgm.study([load("tandem-1")], "exp").table("tandem"), "Did you mean 'tandem-1'"),
    ],
)
def test_bad_requests_name_their_cause(ask, cause):
    with pytest.raises(srgm.DataError, match=cause):
        ask()


def test_the_command(run, tmp_path):
    load("tandem-2").to_frame().to_csv("a_b.csv", index=False)
    (tmp_path / "bad.csv").write_text("week,faults\n1,-3\n")
    command = "study", "tandem-1", "a_b.csv", "bad.csv", "--models", "exp,gamma", "--rank", "mse,r2"
    out = run(*command, "--export", "all.csv", "--paper", "t.tex", "--plot", "f.png")
    assert "omega = " in out and "Failed on bad: " in out and (tmp_path / "f.png").stat().st_size
    latex = (tmp_path / "t.tex").read_text()
    assert latex.isascii() and latex.count(r"\begin{table}") == 4 and r"\caption{a\_b}" in latex
    fields = run(*command, "--json")
    assert pd.read_csv("all.csv")["aic"][:4].tolist() == pytest.approx(
        [row["aic"] for row in fields["fits"][:4]]
    )
    assert fields["ranks"][0]["overall"] == 1 and fields["ranks"][0]["ranks"]["bad"] is None
    assert "no file" in run("study", "missing.csv", code=2)
