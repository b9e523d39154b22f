"""Covariate models: reference optima, the formulas in plain Python, forecasts, penalties and bad input."""

import math
import pickle

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jaxsrgm as srgm
from covariate_oracle import means
from jaxsrgm import pure
from support import ROOT, load, reference

pytestmark = pytest.mark.slow
DS1 = load("csfrat-ds1")
PLAN = {"E": 2, "F": 20, "C": 4}
ROWS = reference("covariates")
QUICK = ("covariate-gm", "covariate-tl", "covariate-logit", "csfrat-nb2")


def case(row):
    quick = row["dataset"] == "csfrat-ds1" and row["model"] in QUICK
    name = "-".join(row[key] for key in ("dataset", "model", "covariates"))
    return pytest.param(row, id=name, marks=() if quick else pytest.mark.sweep)


@pytest.mark.parametrize("row", [case(row) for row in ROWS])
def test_reference_optima(row):
    data = load(row["dataset"])
    fit = srgm.fit(data, row["model"], covariates=row["covariates"].replace("+", ","))
    assert fit.loglik >= float(row["best_loglik"]) - (1e-4 if row["status"] == "interior" else 0.02)
    assert list(fit.params) == list(row["params"])
    if row["status"] == "interior":
        expected = means(row["model"], fit.params, data.covariates)
        assert fit.status == "converged"
        assert fit.loglik == pytest.approx(stats.poisson.logpmf(data.counts, expected).sum(), abs=1e-8)
        np.testing.assert_allclose(fit.mvf(data.times), expected.cumsum(), 1e-9)


@pytest.mark.parametrize("name", [*srgm.models.names("covariate"), *srgm.models.names("csfrat")])
def test_pure_curves_against_the_formulas(name):
    params = next(r for r in ROWS if r["model"] == name and r["covariates"] == "E+F+C")["params"]
    with jax.enable_x64():
        m = pure.mvf(name, DS1.times, params, DS1.covariates)
        np.testing.assert_allclose(m, means(name, params, DS1.covariates).cumsum(), 1e-9)


def test_without_covariates_the_geometric_hazard_is_exp():
    fit, plain = srgm.fit(DS1, "covariate-gm", covariates=[]), srgm.fit(DS1, "exp")
    assert (fit.loglik, fit.k) == (pytest.approx(plain.loglik, abs=1e-9), 2)
    t = [1, 17, 30, 400]
    np.testing.assert_allclose(fit.mvf(t), plain.mvf(t), 1e-5)
    np.testing.assert_allclose(fit.remaining(), plain.remaining(), 1e-5)


def test_all_subsets_are_ranked():
    table = srgm.compare(DS1, "covariate-gm,covariate-logit")
    best = {(r["model"], r["covariates"]): float(r["best_loglik"]) for r in ROWS if r["dataset"] == DS1.name}
    assert len(table) == 16
    for fit in table:
        assert fit.loglik == pytest.approx(
            best[fit.model.periods.family, "+".join(fit.model.covariates)], abs=1e-5
        )
        assert fit.k == 2 + len(fit.model.covariates)
    assert table["covariate-gm"].aic == min(f.aic for f in table if f.name.startswith("covariate-gm"))
    assert table["covariate-gm(E+C)"].model.covariates == ("E", "C")


def test_stepwise_selection_keeps_what_the_peers_keep():
    best = srgm.compare(load("printer-1-metrics"), "covariate-logit", selection="stepwise").best
    assert best.model.covariates == ("time", "tc", "ctc")
    assert best.aic == pytest.approx(79.074, abs=2e-3)


def test_many_covariates_are_selected_stepwise():
    columns = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 12))).add_prefix("x")
    truth = {"omega": 900, "intercept": -3, "beta_x2": 0.7, "beta_x9": -0.5}
    counts = srgm.simulate("covariate-logit(x2+x9)", truth, covariates=columns).counts
    table = srgm.compare(
        srgm.FaultData.from_counts(counts, covariates=columns), "covariate-logit", criterion="bic"
    )
    assert {"x2", "x9"} <= set(table.best.model.covariates) and table.best.k <= 5 and len(table) < 60


@pytest.mark.parametrize(
    ("name", "expected"),
    [("covariate-gm", [54.16202, 54.30066, 54.41930]), ("csfrat-nb2", [54.31868, 54.56496, 54.75449])],
)
def test_forecasts_take_the_plan(name, expected):
    np.testing.assert_allclose(
        srgm.fit(DS1, name, planned_covariates=PLAN).mvf([18, 19, 20]), expected, atol=2e-5
    )


def test_questions_under_a_plan():
    fit = srgm.fit(DS1, "covariate-gm", planned_covariates={"E": [7, 2], "F": 20, "C": 4})
    future = {"E": [7] + [2] * 999, "F": [20] * 1000, "C": [4] * 1000}
    coming = means("covariate-gm", fit.params, {n: np.r_[DS1.covariates[n], future[n]] for n in future})[17:]
    ask = srgm.Questions(fit.bootstrap(200))
    assert ask.remaining().estimate == pytest.approx(1.122811, abs=1e-5)
    assert ask.reliability(2).estimate == pytest.approx(math.exp(-coming[:2].sum()))
    assert ask.time_to_intensity(0.01).estimate == pytest.approx(np.argmax(coming < 0.01), abs=1e-3)
    assert fit.mvf(1017) == pytest.approx(54 + coming.sum())
    assert ask.next_faults(3).lower <= ask.next_faults(3).estimate <= ask.next_faults(3).upper


def test_a_forecast_without_a_plan_is_refused():
    table = srgm.compare(DS1, "covariate-gm")
    for question in (
        lambda: table.best.mvf(18),
        lambda: table.best.reliability(1),
        lambda: table.forecast(20),
    ):
        with pytest.raises(srgm.DataError, match="without planned covariates"):
            question()
    assert table.best.remaining() > 0


def test_a_backtest_is_given_the_covariates_that_followed():
    score = srgm.backtest(DS1, "covariate-gm(F)", train=14)["covariate-gm(F)"]
    expected = means("covariate-gm", srgm.fit(DS1.head(14), "covariate-gm(F)").params, DS1.covariates)
    assert score.sse == pytest.approx(((expected.cumsum() - DS1.cumulative)[14:] ** 2).sum())
    assert score.prequential == pytest.approx(stats.poisson.logpmf(DS1.counts, expected)[14:].sum())


def test_units_and_signs_of_covariates_do_not_matter():
    scaled = {"a+b": DS1.covariates["E"] * -1e6, "Hours, (all)": DS1.covariates["F"] / 1e5}
    fit = srgm.fit(srgm.FaultData.from_counts(DS1.counts, 7 * DS1.times, covariates=scaled), "covariate-gm")
    plain = srgm.fit(DS1, "covariate-gm", covariates=["E", "F"])
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-8)
    assert fit.params["beta_a+b"] == pytest.approx(plain.params["beta_E"] / -1e6, rel=1e-4)
    assert pickle.loads(pickle.dumps(fit)).model is fit.model


def test_intervals_and_fixed_coefficients():
    fit = srgm.fit(DS1, "covariate-logit", covariates=["F"])
    _, lower, upper = fit.intervals("profile").loc["beta_F"]
    for end in (lower, upper):
        held = srgm.fit(DS1, "covariate-logit", covariates=["F"], fixed={"beta_F": end})
        assert fit.loglik - held.loglik == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=5e-3)
    boot = fit.bootstrap(400)
    assert boot.intervals(method="bca").loc["beta_F"].tolist()[1:] == pytest.approx([lower, upper], abs=0.012)
    assert boot.eic == pytest.approx(fit.aic, abs=2.5)


@pytest.mark.parametrize("name", ["covariate-logit", pytest.param("covariate-nb2", marks=pytest.mark.sweep)])
def test_each_resample_reaches_what_a_full_search_does(name):
    fit = srgm.fit(DS1, name)
    drawn = srgm.simulate(name, fit.params, covariates=DS1.covariates, size=100)
    full = [own.loglik for own in srgm.fit_many(drawn, name)]
    np.testing.assert_allclose(fit.bootstrap(100).loglik, full, atol=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["covariate-logit", "covariate-gm"])
def test_intervals_of_a_coefficient_cover(name):
    truth = srgm.fit(DS1, name, covariates=["E", "F"])
    drawn = srgm.simulate(truth.model, truth.params, covariates=DS1.covariates, size=600, seed=1)
    ends = [
        f.bootstrap(399, i).parameter_intervals(0.95) for i, f in enumerate(srgm.fit_many(drawn, truth.model))
    ]
    for beta in ("beta_E", "beta_F"):
        covered = np.mean([own[beta][1] <= truth.params[beta] <= own[beta][2] for own in ends])
        print(name, beta, covered)
        assert 0.92 <= covered <= 0.98


def test_pure_fits_and_resamples():
    fit = srgm.fit(DS1, "covariate-logit", covariates=["F"])
    with jax.enable_x64():
        obs = pure.observe(counts=DS1.counts, covariates={"F": DS1.covariates["F"]})
        assert pure.loglik("covariate-logit", fit.params, obs) == pytest.approx(fit.loglik)
        boot = pure.bootstrap(fit.model, fit.params, pure.observe(DS1), 3, 20)
    np.testing.assert_allclose(boot.loglik, fit.bootstrap(20, 3).loglik, atol=1e-6)


def test_the_ridge_reference():
    row = reference("regression")[2]
    fit = srgm.fit(load(row["dataset"]), row["model"], penalty=float(row["penalty"]))
    assert (fit.objective, fit.loglik) == pytest.approx(
        (float(row["best_objective"]), float(row["loglik"])), abs=1e-4
    )


@pytest.mark.parametrize(("strength", "share"), [(3.0, 0.5), (12.0, 1.0)])
def test_the_elastic_net_against_scipy(strength, share):
    data = load("printer-1-metrics")
    sizes = {f"beta_{name}": column.std() for name, column in data.covariates.items()}

    def loss(x):  # each standardised coefficient is a positive part less a negative part
        b = x[1:6] - x[6:]
        params = {"omega": 1, "intercept": x[0]} | {n: v / sizes[n] for n, v in zip(sizes, b, strict=True)}
        shares = means("covariate-logit", params, data.covariates) + 1e-300
        loglik = stats.poisson.logpmf(data.counts, shares * data.faults / shares.sum()).sum()
        return strength * (share * x[1:].sum() + (1 - share) * b @ b / 2) - loglik

    best = optimize.minimize(loss, [-3] + [0] * 10, bounds=[(-9, 0)] + [(0, 3)] * 10, tol=1e-13)
    fit = srgm.fit(data, "covariate-logit", penalty=strength, l1_share=share)
    assert fit.objective == pytest.approx(-best.fun, abs=1e-4) and fit.status == "converged"
    assert [fit.params[name] == 0 for name in sizes] == (best.x[1:6] + best.x[6:] < 1e-6).tolist()


def test_validation_shrinks_noise_more_than_signal():
    columns = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 5))).add_prefix("x")

    def chosen(effect):
        truth = {"omega": 300, "intercept": -2.5} | {f"beta_{name}": effect for name in columns}
        data = srgm.simulate("covariate-logit", truth, covariates=columns)
        return srgm.fit(data, "covariate-logit", penalty="auto").settings.penalty

    assert chosen(0.0) > 10 * chosen(0.5) > 0


def with_columns(**columns):
    return srgm.FaultData.from_counts([5, 3, 4, 1], covariates=columns)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: srgm.fit(DS1, "covariate-gm", covariates=["G"]), "covariate 'G'"),
        (lambda: srgm.fit(load("tandem-1"), "covariate-gm(E)"), "no covariates"),
        (lambda: srgm.fit(DS1, "covariate-gm", covariates=["E", "E"]), "named twice"),
        (lambda: srgm.fit(DS1, "exp", covariates=["E"]), "takes no choice of covariates"),
        (lambda: srgm.compare(with_columns(a=[1, 2, 3, 5], b=[2] * 4), "covariate"), "b is constant"),
        (lambda: srgm.compare(with_columns(a=[1, 2, 3, 5], b=[1, 2, 3, 5]), "covariate"), "duplicates"),
        (lambda: srgm.fit(with_columns(a=[1, 2, 3, 5], b=[3, 5, 7, 11]), "covariate-gm"), "follows from"),
        (lambda: with_columns(a=[1, "x", 3, 5]), "Row 2: the covariate a .* is not a number"),
        (lambda: with_columns(a=[1, 2, np.nan, 5]), "Row 3: the covariate a is missing"),
        (lambda: srgm.fit(DS1.head(4), "covariate-gm"), "3 coefficients are more than 4 periods can bear"),
        (lambda: srgm.fit(load("ntds"), "covariate-gm"), "needs counts"),
        (lambda: srgm.fit(DS1.until(20), "covariate-gm"), "no later end"),
        (lambda: srgm.fit(DS1, "covariate-gm", planned_covariates={"E": 1}), "lack F"),
        (lambda: srgm.fit(DS1, "exp", penalty=1), "no model here has any"),
        (lambda: srgm.fit(DS1, "covariate-gm", penalty=-1), "at least 0"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(srgm.DataError, match=cause):
        call()


def test_reading(tmp_path):
    path = tmp_path / "ds1.csv"
    frame = DS1.to_frame().rename(columns={"time": "T", "faults": "FC"})
    frame.to_csv(path, index=False)
    assert srgm.read(path, covariates=["E", "F", "C"]).checksum == DS1.checksum
    assert "--covariates E,F,C" in srgm.read(path).notes[-1]
    frame.astype({"F": object}).replace({"F": {20.0: "many"}}).to_csv(path, index=False)
    with pytest.raises(srgm.DataError, match="line 3: `F` holds `many`"):
        srgm.read(path, covariates="E,F")


def test_the_command_reports_and_saves(run, tmp_path):
    saved, page = tmp_path / "ds1.srgm", tmp_path / "ds1.html"
    flags = "--covariates", "E,F", "--models", "covariate-gm", "--bootstrap", "200", "--json"
    fields = run("fit", "csfrat-ds1", *flags, "--save", saved, "--report", page)
    assert [len(fields["fits"]), fields["forecast"]] == [4, None] and fields["outlook"]["intensity"][
        "estimate"
    ] > 0
    assert "--planned" in page.read_text()
    table, boot = srgm.load(saved)
    assert table.best.remaining() == pytest.approx(fields["remaining"]["estimate"])
    assert boot.intervals().loc["beta_F", "lower"] == fields["intervals"]["beta_F"]["lower"]
    planned = run("fit", "csfrat-ds1", *flags, "--planned", "E=2,F=20,30")
    assert 0 < planned["forecast"]["estimate"] < planned["remaining"]["estimate"]


def test_a_file_of_format_3_opens():
    boot, modules = srgm.load(ROOT / "tests" / "samples" / "version-3.srgm")
    assert boot.fit.mvf(20) == pytest.approx(54.41930, abs=2e-5) and len(boot) == 20
    assert boot.eic == pytest.approx(68.67395022, abs=1e-6)
    assert modules.joint.loglik == pytest.approx(sum(modules[name].loglik for name in modules))
    assert modules.joint.settings.penalty == 2 and "most" in modules.to_frame()


def test_rates_that_underflow_do_not_pass_for_a_constant_rate():
    data = load("csfrat-ds2")
    with jax.enable_x64():
        vanished = {"omega": 2.7e300, "c": 0.97, "beta_F": 12.3, "beta_C": -1465.0}
        assert pure.loglik("covariate-sb(F+C)", vanished, pure.observe(data)) < -1e4
    fit = srgm.fit(data, "covariate-sb(F+C)", starts=2048)
    expected = means("covariate-sb", fit.params, data.covariates)
    assert fit.loglik == pytest.approx(stats.poisson.logpmf(data.counts, expected).sum())
