"""Effort, detection and correction together."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import jaxsrgm as srgm
from support import fitted, load, resamples

sweep = pytest.mark.sweep


def fault_by_fault(delay, faults=3000, rate=0.15, periods=20):
    """Each fault is found after an exponential time and corrected after `delay`. NumPy alone draws them."""
    rng = np.random.default_rng(5)
    found = rng.exponential(1 / rate, rng.poisson(faults))
    counts, fixes = (
        np.histogram(t, np.arange(periods + 1))[0] for t in (found, found + delay.rvs(len(found), rng))
    )
    return srgm.FaultData.from_counts(counts, corrected=fixes)


@cache
def exponential_fit():
    return srgm.fit(fault_by_fault(stats.expon(scale=2.5), 600), "time/constant/exp")


def test_the_paired_likelihood_is_the_exact_one_for_an_exponential_delay():
    fit = exponential_fit()
    a, r, theta = fit.params.values()
    d, c = fit.data.counts.astype(int), fit.data.corrected.astype(int)
    means = -a * np.diff(np.exp(-r * np.arange(21)))
    p, q = 1 - r * (math.exp(-r) - math.exp(-theta)) / (theta - r) / -math.expm1(-r), -math.expm1(-theta)
    total = stats.poisson.logpmf(d, means).sum()
    for new, fixed, old in zip(d, c, np.cumsum(d - c) - (d - c), strict=True):
        total += math.log(
            stats.binom.pmf(np.arange(fixed + 1), new, p)
            @ stats.binom.pmf(fixed - np.arange(fixed + 1), old, q)
        )
    assert fit.loglik == pytest.approx(total, abs=1e-8)


def test_an_exponential_delay_is_recovered_and_answers_follow():
    boot = exponential_fit().bootstrap(200)
    for name, truth in {"a": 600, "r": 0.15, "delay_theta": 0.4}.items():
        _, lower, upper = boot.intervals(0.99).loc[name]
        assert 0.75 * truth < lower < truth < upper < 1.25 * truth
    ask, (a, r, theta) = srgm.Questions(boot), boot.fit.params.values()

    def backlog(t):
        return a * r * (math.exp(-r * t) - math.exp(-theta * t)) / (theta - r)

    extra = boot.fit.data.faults - boot.fit.data.corrected.sum() - backlog(20)
    assert ask.open_faults().estimate == pytest.approx(backlog(20))
    assert ask.time_to_correct().estimate == pytest.approx(1 / theta)
    assert ask.time_to_backlog(2).estimate == pytest.approx(
        optimize.brentq(lambda t: backlog(t) + extra * math.exp(-theta * (t - 20)) - 2, 20, 99) - 20, rel=1e-6
    )


@pytest.mark.parametrize("method", ["lse", pytest.param("mle", marks=sweep)])
def test_a_weibull_delay_is_recovered(method):
    fit = srgm.fit(fault_by_fault(stats.weibull_min(1.8, scale=4)), "time/constant/weibull", method, starts=8)
    assert fit.params == pytest.approx({"a": 3000, "r": 0.15, "delay_k": 1.8, "delay_theta": 0.25}, rel=0.15)
    assert (fit.status, fit.notes) == ("converged", ())


@pytest.mark.parametrize("kind", ["parametric", "events"])
def test_resamples_never_correct_more_than_they_detect_and_have_the_right_means(kind):
    fit = exponential_fit()
    sample = resamples(fit.bootstrap(2, kind=kind), 2000)
    assert np.all(np.cumsum(sample.corrected - sample.counts, axis=1) <= 0)
    expected = fit.corrected(fit.data.times) if kind == "parametric" else np.cumsum(fit.data.corrected)
    assert np.all(
        np.abs(np.cumsum(sample.corrected, axis=1).mean(axis=0)[:20] - expected)
        < 4 * np.sqrt(expected / 2000)
    )


def test_the_bootstrap_repeats_the_effort_stage():
    boot = fitted("radc-t1", "burr-x-paired-1", "lse").bootstrap(40)
    assert boot.counts["failed"] == 0
    assert boot.params["effort_alpha"].nunique() == 40


def test_an_effort_curve_and_the_current_effort_against_scipy():
    data = load("radc-t1")
    fit, spent = srgm.fit_effort(data, "logistic"), np.cumsum(data.effort)

    def curve(t, alpha, A, beta):
        return alpha / (1 + A * np.exp(-beta * t))

    best = optimize.curve_fit(curve, data.times, spent, [300, 100, 0.3], xtol=1e-14, ftol=1e-14)[0]
    np.testing.assert_allclose(fit.effort(data.times), curve(data.times, *best), 1e-4)
    slope = (curve(12.001, *best) - curve(11.999, *best)) / 0.002
    assert fit.intensity(12) == pytest.approx(slope, rel=1e-4)
    assert srgm.fit(data, "logistic/constant").curve("effort_intensity", 12) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("method", ["lse", pytest.param("mle", marks=sweep)])
def test_a_joint_fit_minimises_the_sum_that_the_docs_state(method):
    data = load("radc-t1")
    effort = np.cumsum(data.effort)

    def total(x):
        a, r, alpha, beta = np.exp(x)
        spent = alpha * -np.expm1(-beta * data.times**2)
        m, miss = a * -np.expm1(-r * spent), np.sum((spent - effort) ** 2)
        if method == "lse":
            return np.sum((m - data.cumulative) ** 2) + miss * (data.faults / effort[-1]) ** 2
        return data.rows / 2 * math.log(miss) - stats.poisson.logpmf(data.counts, np.diff(m, prepend=0)).sum()

    fit = srgm.fit(data, "rayleigh/constant", method, estimation="joint")
    best = optimize.minimize(
        total, np.log([150, 0.01, 600, 0.002]), method="Nelder-Mead", options={"maxfev": 9999}
    )
    assert total(np.log(list(fit.params.values()))) <= best.fun + 1e-5


def test_observed_effort_needs_a_plan_to_look_ahead():
    fit = fitted("radc-t1", "observed/linear/exp", "lse")
    with pytest.raises(srgm.DataError, match="planned_effort"):
        fit.mvf(25)
    planned = srgm.fit(fit.data, fit.model, "lse", planned_effort=[10, 5])
    assert planned.mvf(25) == pytest.approx(fit.model.mvf(fit.data.effort.sum() + 25, fit.params))


def test_paired_models_are_ranked_apart():
    table = srgm.compare(exponential_fit().data, "exp,time/constant/exp,lxvmin")
    assert table.best.name == "time/constant/exp"
    assert table.to_frame()["rank"].tolist() == [1, 1, 2]


@sweep
def test_a_fit_warns_if_twice_the_nodes_move_it():
    fixed = {"alpha": 2.0, "beta": 0.05, "eta": 0.01, "delta": 9.0}
    with pytest.warns(srgm.FitWarning, match="quadrature"):
        assert srgm.fit(load("zhang-pham-1998"), "huang-2022-ode", "lse", fixed=fixed).notes
