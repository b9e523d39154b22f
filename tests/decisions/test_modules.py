"""The joint fit of modules with static metrics."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxsrgm as srgm
from support import ROOT, reference

pytestmark = pytest.mark.slow
FAULTS, METRICS = (ROOT / "data" / "tomcat5" / f"{name}.csv" for name in ("faults", "metrics"))
SIZES = {"size": {"a": 1.0, "b": 2.0, "c": 4.0}}
SMALL = {
    "a": srgm.FaultData.from_counts([9, 6, 3, 2, 1, 0]),
    "b": srgm.FaultData.from_counts([14, 9, 8, 3], [1, 2, 4, 5]).until(6),
    "c": srgm.FaultData.from_counts([20, 18, 15, 12, 9]),
}


@cache
def small():
    return srgm.fit_modules(SMALL, SIZES, "exp").bootstrap(200)


@pytest.mark.parametrize(
    "row", [reference("regression")[0], pytest.param(reference("regression")[1], marks=pytest.mark.sweep)]
)
def test_tomcat(row):
    modules, metrics = srgm.read_groups(FAULTS, "module"), pd.read_csv(METRICS, index_col="module")
    options = {name: float(row[name]) for name in ("penalty", "l1_share")}
    joint = srgm.fit_modules(modules, metrics[row["covariates"].split("+")], row["model"], **options).joint
    assert (joint.objective, joint.loglik) == pytest.approx(
        (float(row["best_objective"]), float(row["loglik"])), abs=1e-4
    )
    assert joint.params == pytest.approx(row["params"], rel=1e-3, abs=1e-12)
    assert (joint.status, joint.k) == ("converged", len(row["params"]))


def test_modules_of_unequal_periods_against_scipy():
    result, loglik = small(), 0.0
    p = result.joint.params
    for name, data in SMALL.items():
        total = np.exp(p["intercept"] + p["beta_size"] * SIZES["size"][name])
        m = total * stats.expon.cdf(np.r_[0, data.times, data.end] * p[f"rate_{name}"])
        loglik += stats.poisson.logpmf(np.r_[data.counts, 0], np.diff(m)).sum()
        assert result.to_frame().loc[name, "remaining"] == pytest.approx(total - m[-1])
    assert result.joint.loglik == pytest.approx(loglik)


def test_with_a_coefficient_for_each_module_the_fits_are_the_separate_ones():
    result = srgm.fit_modules(SMALL, SIZES | {"age": {"a": 3, "b": 1, "c": 2}}, "exp")
    for name, data in SMALL.items():
        assert result[name].params == pytest.approx(srgm.fit(data, "exp").params, rel=1e-4)


def test_intervals_questions_and_backtest():
    result = small()
    frame = result.to_frame()
    assert frame.index[0] == "c" and frame["most"].sum() == pytest.approx(1)
    answer = srgm.Questions(result.resampled("c")).remaining()
    assert answer[:3] == pytest.approx(frame.loc["c", ["remaining", "lower", "upper"]].tolist())
    scores = result.backtest(0.7)
    assert scores["found"].tolist() == [1, 3, 9] and (abs(scores["predicted"] - scores["found"]) < 4).all()


def test_more_metrics_than_modules_need_a_penalty():
    many = pd.DataFrame(np.random.default_rng(0).random((3, 4)), index=list("abc")).add_prefix("z")
    with pytest.raises(srgm.DataError, match="4 coefficients are more than 3 modules can bear"):
        srgm.fit_modules(SMALL, many, "exp")
    joint = srgm.fit_modules(SMALL, many, "exp", penalty="auto", l1_share=0.5).joint
    assert joint.status == "converged" and joint.settings.penalty > 0


@pytest.mark.parametrize(
    ("modules", "metrics", "model", "cause"),
    [
        (SMALL, {"size": {"a": 1, "b": 2}}, "exp", "size is missing for the module 'c'"),
        (SMALL, {"size": dict.fromkeys("abc", 1)}, "exp", "size is constant"),
        (SMALL, {"size": dict.fromkeys("abc", "big")}, "exp", "is not a number"),
        (SMALL, SIZES, "exp-inf", "finite lifetime model"),
        (SMALL | {"c": srgm.FaultData.from_times([1, 2])}, SIZES, "exp", "needs counts"),
    ],
)
def test_bad_input(modules, metrics, model, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.fit_modules(modules, metrics, model)


def test_the_command(run, tmp_path):
    faults, metrics, saved, page = (tmp_path / name for name in ("f.csv", "m.csv", "m.srgm", "m.html"))
    rows = {name: SMALL[name].to_frame() for name in "ac"} | {"b": SMALL["b"].head(3).to_frame()}
    pd.concat(rows, names=["part", None]).reset_index("part").to_csv(faults, index=False)
    pd.DataFrame(SIZES).to_csv(metrics, index_label="part")
    flags = "--by", "part", "--metrics", metrics, "--models", "exp", "--bootstrap", "200"
    fields = run("fit", faults, *flags, "--json", "--save", saved, "--report", page)
    assert srgm.load(saved).to_frame().reset_index().to_dict("records") == fields["modules"]
    assert "c holds the most" in page.read_text()


def test_modules_that_are_read_alike_share_a_line(run, tmp_path):
    rows = [f"m{i},{week},{(9 + i) // week}" for i in range(6) for week in range(1, 6)]
    (tmp_path / "f.csv").write_text("\n".join(["part,week,faults", *rows]))
    (tmp_path / "m.csv").write_text("\n".join(["part,size", *(f"m{i},{i + 1}" for i in range(6))]))
    flags = "--by", "part", "--metrics", tmp_path / "m.csv", "--models", "exp", "--bootstrap", 0
    assert "Likewise m1, m2 and 3 more" in run("fit", tmp_path / "f.csv", *flags)
