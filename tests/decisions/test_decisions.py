"""Questions, checks, forecasts, backtests, release plans and simulation."""

import math
import tomllib
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import jaxsrgm as srgm
from jaxsrgm import FaultData
from jaxsrgm.decisions.costs import truncated_scale
from support import ROOT, fitted, load

EXAMPLE = ROOT / "examples" / "release.toml"
GO = {"omega": 100.0, "rate": 0.1}


@cache
def boot(name):
    return fitted("tandem-1", name).bootstrap(399)


def test_every_answer_of_the_exponential_model_has_its_closed_form():
    ask = srgm.Questions(boot("exp"))
    omega, rate = np.r_[[list(boot("exp").fit.params.values())], boot("exp").params].T
    left = omega * np.exp(-rate * 1e4)
    with np.errstate(invalid="ignore"):
        cases = [
            (ask.remaining(), left),
            (ask.no_fault_left(), np.exp(-left)),
            (ask.intensity(), rate * left),
            (ask.mtbf(), 1 / (rate * left)),
            (ask.cumulative_mtbf(), 1e4 / (omega - left)),
            (ask.reliability(50), np.exp(left * np.expm1(-50 * rate))),
            (ask.time_to_failures(15), np.where(left > 15, -np.log1p(-15 / left) / rate, np.inf)),
            (ask.time_to_intensity(0.003), np.maximum(np.log(rate * left / 0.003) / rate, 0)),
            (
                ask.time_to_reliability(0.9, 100),
                np.maximum(np.log(left * np.expm1(-100 * rate) / math.log(0.9)) / rate, 0),
            ),
        ]
    for answer, values in cases:
        assert answer[:3] == pytest.approx((values[0], *np.sort(values[1:])[[9, 389]]), rel=1e-6)
        assert answer.kind == "confidence"
    counts = np.random.default_rng(0).poisson(-left[1:] * np.expm1(-3000 * rate[1:]), (500, 399))
    assert ask.next_faults(3000)[1:] == (*np.quantile(counts, [0.025, 0.975]), "prediction")


def test_never_and_not_defined():
    ask = srgm.Questions(boot("hpp"))
    assert ask.remaining() is ask.no_fault_left() is None
    assert ask.time_to_intensity(1e-3)[:3] == (math.inf,) * 3
    assert srgm.Questions(boot("exp")).time_to_failures(1000).estimate == math.inf


def test_laplace_factor_has_its_textbook_forms():
    t, y = load("ntds").times, load("printer-1").counts
    assert srgm.trend(load("ntds")).statistic == pytest.approx(
        (t[:-1].mean() - t[-1] / 2) / (t[-1] / math.sqrt(12 * 33))
    )
    assert srgm.trend(load("ntds").until(900)).statistic == pytest.approx(
        (t.mean() - 450) / (900 / math.sqrt(12 * 34))
    )
    assert srgm.trend(FaultData.from_counts(y)).statistic == pytest.approx(
        (np.arange(20) @ y - 9.5 * y.sum()) / math.sqrt(399 / 12 * y.sum())
    )
    effort = load("printer-1").effort
    in_effort = FaultData.from_counts(y, times=np.cumsum(effort))
    assert srgm.trend(load("printer-1")).statistic == pytest.approx(srgm.trend(in_effort).statistic)
    assert "No growth yet" in srgm.trend(FaultData.from_counts([1, 3, 5, 9])).message


@pytest.mark.parametrize("kind", ["times", "equal", "unequal"])
def test_laplace_rejects_at_its_nominal_rate(kind):
    rng, ends = (
        np.random.default_rng(1),
        np.array([1, 2, 3, 4, 5, 6.0] if kind == "equal" else [0.2, 0.5, 3.5, 4, 5.5, 6]),
    )
    draws = (np.sort(rng.uniform(0, 6, rng.poisson(80))) for _ in range(2000))
    sets = (
        FaultData.from_times(t)
        if kind == "times"
        else FaultData.from_counts(np.histogram(t, [0, *ends])[0], ends)
        for t in draws
    )
    assert np.mean([srgm.trend(data).passed for data in sets]) == pytest.approx(0.05, abs=0.015)


def test_fit_statistics_are_scipys_and_a_wrong_model_is_caught():
    fit = fitted("ntds", "exp")
    u = fit.mvf(fit.data.times) / fit.mvf(fit.data.end)
    _, ks, cvm = srgm.check(fit.bootstrap(99))
    assert ks.statistic == pytest.approx(stats.kstest(u, "uniform").statistic * 34**0.5)
    assert cvm.statistic == pytest.approx(stats.cramervonmises(u, "uniform").statistic)
    assert [
        check.passed for check in srgm.check(fitted("printer-3", "exp").bootstrap(199, kind="events"))[1:]
    ] == [False] * 3
    assert all(check.passed for check in srgm.check(boot("exp")))


def test_the_forecast_starts_at_the_count_and_widens_with_overdispersion():
    table = srgm.compare(load("tandem-1"))
    frame = table.forecast([0, 519, 700, 1e4, 12e3, 2e4, 1e6])
    np.testing.assert_allclose(
        frame.iloc[:4], [[0, 0, 0], [16, 16, 16], [16 + 8 * 181 / 449, 16, 24], [100, 100, 100]]
    )
    assert np.all(np.diff(frame, axis=0) >= 0)
    assert np.all((frame["lower"] <= frame["estimate"]) & (frame["estimate"] <= frame["upper"]))
    even, bursts = (
        srgm.compare(FaultData.from_counts(c), "exp").forecast(16).iloc[0]
        for c in ([20, 20, 15, 15, 10, 10, 5, 5], [40, 0, 0, 30, 20, 0, 0, 10])
    )
    assert bursts["upper"] - bursts["lower"] > 1.5 * (even["upper"] - even["lower"])


def test_hold_out_reproduces_luos_prediction_error():
    result = srgm.backtest(load("tandem-1"), "exp,delayed-s", train=9)
    assert (result["exp"].sse, result["delayed-s"].sse) == pytest.approx((784.3, 4236.8), rel=0.01)
    assert result["exp"].mse == pytest.approx(result["exp"].sse / 11)
    assert math.isfinite(result["combined"].mse)


@pytest.mark.parametrize("name", ["tandem-1", "ntds"])
def test_rolling_origin_is_one_fit_for_each_cut(name):
    data = load(name)
    result = srgm.backtest(data, "exp", train=data.rows - 4, rolling=True)
    total, chances = 0.0, []
    for cut in result.cuts:
        fit = srgm.fit(data.head(cut), "exp")
        mean = np.diff(fit.mvf(data.times[cut - 1 : cut + 1])).item()
        total += stats.poisson.logpmf(data.counts[cut], mean) + data.exact[cut] * math.log(
            fit.intensity(data.times[cut])
        )
        chances.append(
            [-math.expm1(-mean)] * 2
            if data.exact[cut]
            else stats.poisson.cdf(data.counts[cut] - [1, 0], mean)
        )
    assert result["exp"].prequential == pytest.approx(total)
    low, high = np.transpose(chances)
    assert np.all((low - 1e-7 <= result.u["exp"]) & (result.u["exp"] <= high + 1e-7))
    assert result["exp"].u_distance == pytest.approx(stats.kstest(result.u["exp"], "uniform").statistic)


def test_the_published_release_example():
    plan = srgm.release(EXAMPLE)
    assert (plan.time.estimate, plan.free_time) == pytest.approx((7.617, 6.84), abs=1e-3)
    assert (plan.cost.estimate, plan.cost_at(8.6), sum(plan.parts.values())) == pytest.approx(
        (2_198_465, 2_244_502, 2_198_465), abs=1
    )
    assert plan.reliability_at([7.6, 8.6]).tolist() == pytest.approx([0.9495, 0.9716], abs=1e-4)
    assert [c.theta for c in plan.classes] == pytest.approx([1.746, 2.710], abs=1e-3)
    assert plan.case == "constrained"
    longer = srgm.release(tomllib.loads(EXAMPLE.read_text()) | {"warranty": 1.1})
    row = plan.to_frame().set_index("input").loc["warranty"]
    assert (row["time_up"], row["cost_up"]) == pytest.approx((longer.time.estimate, longer.cost.estimate))


def test_truncated_fix_times_are_fitted_by_maximum_likelihood():
    best = optimize.minimize_scalar(
        lambda theta: 2 / theta + math.log(theta * -math.expm1(-5 / theta)), (1, 5)
    )
    assert truncated_scale(2, 5) == pytest.approx(best.x, rel=1e-6)
    assert truncated_scale(2.6, 5) == math.inf


def costs(testing, **more):
    return {"testing": testing, "warranty": 1e4, "errors": [{"testing": 1, "warranty": 6}], **more}


@pytest.mark.parametrize(
    ("inputs", "case", "time"),
    [
        (costs(2), "interior", 10 * math.log(25)),
        (costs(99), "rises", 0),
        (costs(0), "falls", math.inf),
        (costs(0, latest=40), "falls", 40),
        (costs(2, warranty=1, mission=1, reliability=0.999, latest=20), "infeasible", math.inf),
    ],
)
def test_each_case_of_the_cost(inputs, case, time):
    plan = srgm.release(inputs, "exp", GO)
    assert (plan.case, plan.time.estimate) == (case, pytest.approx(time, rel=1e-6))


def test_a_release_plan_from_a_fit_has_intervals():
    plan = srgm.release(costs(0.005, warranty=1e7), boot("exp"))
    omega, rate = boot("exp").params.to_numpy().T
    assert plan.time[1:3] == pytest.approx(
        np.sort(np.log(omega * rate * 5 / 0.005) / rate)[[9, 389]], rel=1e-4
    )
    assert plan.cost.lower < plan.cost.estimate < plan.cost.upper
    assert 0.3 < srgm.release(costs(1, warranty=100, mission=100, reliability=0.9), boot("exp")).chance < 0.7


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"warrenty": 1}, "Did you mean 'warranty'"),
        ({"testing": -1}, "testing must be"),
        ({"reliability": 0.9}, "mission"),
        ({"errors": [{"share": 0.5, "testing": 1, "warranty": 1}]}, "add up to 0.5"),
        (
            {"errors": [{"testing": 1, "warranty": 1, "fix_times": [9], "fix_limit": 5}]},
            "above its fix_limit",
        ),
    ],
)
def test_bad_costs(inputs, words):
    with pytest.raises(srgm.DataError, match=words):
        srgm.release(inputs, "exp", GO)


def test_simulated_failure_times_follow_the_model():
    data = srgm.simulate("weibull", {"omega": 9000, "loc": 0, "scale": 3}, 50, kind="times", seed=2)
    law = stats.weibull_min(1 / 3)
    assert stats.kstest(law.cdf(data.times) / law.cdf(50), "uniform").pvalue > 0.01
    assert data.faults == pytest.approx(9000 * law.cdf(50), abs=400)
    assert data.end == 50


@pytest.mark.parametrize("mission", [1e-3, 1.0, 1e3])
def test_a_plan_from_given_parameters_does_not_depend_on_the_missions_scale(mission):
    inputs = {"testing": 1, "mission": mission, "reliability": math.exp(-1e-4 * mission)}
    expected = math.log(142 * -math.expm1(-3.4e-5 * mission) / (1e-4 * mission)) / 3.4e-5
    assert srgm.release(inputs, "exp", {"omega": 142, "rate": 3.4e-5}).time.estimate == pytest.approx(
        expected, rel=1e-5
    )


def test_a_long_warranty_runs_to_the_peak_of_a_falling_curve():
    inputs = tomllib.loads(EXAMPLE.read_text()) | {"warranty": 24}
    plan, params = srgm.release(inputs), dict(inputs["model"])
    model = srgm.models.get(params.pop("name"))
    gain = model.mvf(np.linspace(10, 15, 5001), params).max() - model.mvf(plan.time.estimate, params)
    assert plan.parts["fixes in warranty"] == pytest.approx((800 * 0.65 * 1.5 + 1000 * 0.35 * 2.5) * gain)


def test_a_limit_gives_no_numbers_that_only_look_like_estimates():
    assert (
        srgm.Questions(srgm.fit(FaultData.from_counts([20, 0, 0, 0, 0, 0]), "exp")).mtbf().estimate
        == math.inf
    )
    late = srgm.fit(FaultData.from_counts([0, 0, 0, 0, 0, 9]), "lxvmin")
    assert (late.remaining(), late.message[:13]) == (math.inf, "no growth yet")
    assert (
        srgm.fit(FaultData.from_counts([2, 1, 0, 0, 0]), "hpp").bootstrap(400).intervals()["upper"].item() < 2
    )


def test_a_sweep_gives_what_the_changed_inputs_do():
    costs, plan = tomllib.loads(EXAMPLE.read_text()), srgm.release(EXAMPLE)
    for name, changed in {
        "warranty": costs | {"warranty": 3},
        "model.alpha": costs | {"model": costs["model"] | {"alpha": 3}},
        "simple.fix_time": costs | {"errors": [costs["errors"][0] | {"fix_time": 3}, costs["errors"][1]]},
    }.items():
        other, row = srgm.release(changed), plan.sweep(name, 3).iloc[0]
        assert row.tolist() == pytest.approx(
            [other.time.estimate, other.cost.estimate, other.reliability], rel=1e-5
        )
    with pytest.raises(srgm.DataError, match="Did you mean 'risk'"):
        plan.sweep("risks", [1])


def test_the_cost_band():
    costs = {"errors": [{"testing": 10, "warranty": 0}]}  # so the cost is 10·m(t)
    m = 100 * (1 - np.exp(-1.0))
    band = srgm.release(costs, "exp", {"omega": 100, "rate": 0.5}).cost_band(2.0, 0.95)
    assert band.iloc[0].tolist() == pytest.approx(10 * (m + 1.959964 * np.sqrt(m) * np.array([0, -1, 1])))
    boot = fitted("tandem-1", "exp").bootstrap(200)
    np.testing.assert_allclose(srgm.release(costs, boot).cost_band(12_000, 0.95), 10 * boot.band(12_000))
