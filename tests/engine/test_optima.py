"""Default fits against the best known optima and the papers' figures."""

import numpy as np
import pytest

import jaxsrgm as srgm
import oracle
from support import fitted, load, reference

sweep = pytest.mark.sweep
QUICK = ("tandem-1", "printer-3", "musa-sys2", "ntds")


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(
            row, marks=() if row["dataset"] in QUICK else sweep, id=f"{row['dataset']}-{row['model']}"
        )
        for row in reference("optima")
    ],
)
def test_best_known_optimum_confirmed_in_high_precision(row):
    fit, interior = fitted(row["dataset"], row["model"]), row["optimum"] == "interior"
    assert fit.loglik >= float(row["loglik"]) - (1e-4 if interior else 0.02)
    assert fit.loglik == pytest.approx(oracle.fit_loglik(fit), abs=1e-6)
    assert fit.status == "converged" if interior else fit.status != "failed"


PUBLISHED = {
    "musa-sys1": {"lxvmin": 1938.16, "pareto-inf": 1939.60},
    "musa-sys2": {"lxvmax": 896.666, "pareto-inf": 895.305, "lnorm-inf": 894.835},
    "musa-sys3": {"lxvmax": 598.131, "pareto-inf": 596.501},
    "musa-sys6": {"exp": 757.869, "lxvmin-inf": 757.031},
    "musa-sys17": {"lxvmax": 721.928},
    "musa-sys27": {"lxvmax": 1008.22, "pareto-inf": 1007.10},
    "musa-sys40": {"pareto": 2504.17, "pareto-inf": 2503.37},
    "printer-1": {"lxvmax": 108.831, "llogis-inf": 100.881},
    "printer-2": {"txvmin": 123.265, "tlogis-inf": 138.029},
    "printer-3": {"llogis": 117.470},
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_aic(name):
    assert {model: fitted(name, model).aic for model in PUBLISHED[name]} == pytest.approx(
        PUBLISHED[name], abs=0.01
    )


def test_published_aic_by_week_number():
    assert srgm.fit(srgm.FaultData.from_counts(load("tandem-3").counts), "tlogis").aic == pytest.approx(
        51.052, abs=0.01
    )


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(
            row,
            marks=() if row["model"] in ("exp", "delayed-s", "pnz", "hkl", "luo") else sweep,
            id=f"{row['dataset']}-{row['model']}",
        )
        for row in reference("luo-tables")
    ],
)
def test_luo_tables(row):
    data = load(row["dataset"]).head(int(row["rows"]))
    fit = srgm.fit(srgm.FaultData.from_counts(data.counts + data.exact, data.times), row["model"])
    assert fit.loglik >= float(row["best_known_loglik"]) - 0.05


@pytest.mark.parametrize(
    ("model", "sse"),
    [
        ("exp", 766.10),
        ("delayed-s", 3087.36),
        pytest.param("pham-zhang", 118.91, marks=sweep),
        ("huang-2022", 92.01),
    ],
)
def test_least_squares_figures(model, sse):
    fit = fitted("zhang-pham-1998", model, "lse")
    assert fit.sse <= sse + 0.005
    assert fit.sse == pytest.approx(np.sum((fit.mvf(fit.data.times) - fit.data.cumulative) ** 2))
    assert fit.intensity(np.linspace(0, fit.data.end, 5000)).min() >= 0


@sweep
def test_huang_with_delta_held_at_one():
    assert srgm.fit(load("zhang-pham-1998"), "huang-2022", "lse", fixed={"delta": 1}).sse <= 709.25


@pytest.mark.parametrize(
    ("data", "model", "figures"),
    [
        ("radc-t1", "observed/linear/exp", {"mse_detected": 8.678, "mse_corrected": 11.437}),
        (
            "radc-t1",
            "burr-x-paired-1",
            {"mse_effort": 73.33, "mse_detected": 19.578, "mse_corrected": 23.205},
        ),
        pytest.param(
            "radc-t1",
            "burr-x-paired-2",
            {"mse_effort": 73.33, "mse_detected": 19.578, "mse_corrected": 23.205},
            marks=sweep,
        ),
        pytest.param("ohba-pl1", "gmw-lo-id", {"mse_effort": 0.797, "mse_detected": 74.9}, marks=sweep),
        pytest.param("radc-t1-exec", "gmw-lo-id", {"mse_effort": 0.122, "mse_detected": 48.2}, marks=sweep),
    ],
)
def test_effort_figures(data, model, figures):
    criteria = fitted(data, model, "lse").criteria
    for name, figure in figures.items():
        assert round(criteria[name], len(str(figure).partition(".")[2])) <= figure, name


@sweep
@pytest.mark.parametrize("model", ["burr-x-paired-1", "burr-x-paired-2"])
def test_paired_figures_without_effort(model):
    data = load("radc-t1")
    fit = srgm.fit(srgm.FaultData.from_counts(data.counts, corrected=data.corrected), model, "lse")
    assert fit.sse / data.rows <= 25.055
    assert "effort_alpha" in fit.held
    assert fit.status == "boundary"
    assert fit.limits["effort_beta"] == 0
