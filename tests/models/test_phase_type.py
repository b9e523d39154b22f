"""Phase-type models, against pysrat's optima and matrix exponentials."""

import jax
import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import jaxsrgm as srgm
from jaxsrgm import pure
from support import fitted, load, reference

pytestmark = pytest.mark.slow


def named(alpha, rates, omega=1.0):
    pairs = (("alpha", alpha), ("rate", rates))
    return {"omega": omega} | {f"{n}_{j}": float(v) for n, own in pairs for j, v in enumerate(own, start=1)}


def loglik(params, data):
    alpha, rates = (
        np.array([v for n, v in params.items() if n.startswith(own)]) for own in ("alpha", "rate")
    )
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    generator = np.pad(generator, (0, 1))
    generator[-2, -1] = rates[-1]
    generator[-1, 0] = (
        1e-300  # or SciPy takes a path for triangular matrices, which fails at near-equal rates
    )
    states = params["omega"] * np.array(
        [np.r_[alpha, 0] @ expm(generator * t) for t in [*data.times, data.end]]
    )
    if data.kind == "times":
        return np.log(states[:-1, -2] * rates[-1]).sum() - states[-1, -1]
    return stats.poisson.logpmf(data.counts, np.diff(states[:-1, -1], prepend=0)).sum()


def case(row):
    quick = row["phases"] == "2" or (row["phases"], row["dataset"]) == ("5", "ntds")
    return pytest.param(row, id=f"{row['dataset']}-{row['phases']}", marks=() if quick else pytest.mark.sweep)


@pytest.mark.parametrize("row", [case(row) for row in reference("phase-type")])
def test_the_fit_is_at_least_as_good_as_that_of_pysrat(row):
    fit = fitted(row["dataset"], f"phase-type-{row['phases']}")
    assert fit.loglik >= float(row["peer_loglik"]) and fit.k == 2 * int(row["phases"])
    assert fit.loglik == pytest.approx(loglik(fit.params, fit.data), abs=1e-5)


@pytest.mark.parametrize("data", ["ntds", "printer-3"])
def test_one_phase_is_exp(data):
    fit, plain = fitted(data, "phase-type-1"), fitted(data, "exp")
    assert (fit.loglik, fit.k) == (pytest.approx(plain.loglik, abs=1e-9), 2)
    assert fit.params["omega"] == pytest.approx(plain.params["omega"], rel=1e-5)


def test_equal_rates_give_the_erlang_distribution_far_into_both_tails():
    model, params = srgm.models.get("phase-type-20"), named([1] + [0] * 19, [3] * 20)
    t, erlang = np.array([1e-3, 0.5, 6, 30, 150]), stats.gamma(20, scale=1 / 3)
    for curve, expected in {"mvf": erlang.cdf, "intensity": erlang.pdf, "remaining": erlang.sf}.items():
        np.testing.assert_allclose(model.curve(curve, t, params), expected(t), 1e-10)


@pytest.mark.parametrize("rates", [[1e-3, 1, 1 + 1e-9, 1e4], [2, 2, 2, 5]])
def test_curves_and_two_derivatives_against_mpmath(rates):
    alpha = [0.4, 0.1, 0.3, 0.2]

    def exact(second, last):
        own = [rates[0], second, rates[2], last]
        generator = mpmath.diag([-r for r in own])
        for j in range(3):
            generator[j, j + 1] = own[j]
        return 1 - sum(mpmath.matrix([alpha]) * mpmath.expm(generator * 1.5))

    def ours(x):
        return pure.mvf("phase-type-4", 1.5, named(alpha, rates) | {"rate_2": x[0], "rate_4": x[1]})

    at = rates[1], rates[3]
    with jax.enable_x64(), mpmath.workdps(40):
        x = np.array(at, float)
        found = [ours(x), *jax.grad(ours)(x), *jax.hessian(ours)(x).ravel()]
        orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)
        np.testing.assert_allclose(found, [float(mpmath.diff(exact, at, n)) for n in orders], 1e-8, 1e-18)


def test_the_bootstrap_and_questions():
    fit = fitted("musa-sys2", "phase-type-2")
    boot = fit.bootstrap(100)
    np.testing.assert_allclose(boot.params["alpha_1"] + boot.params["alpha_2"], 1)
    answer = srgm.Questions(boot).intensity()
    assert answer.lower < answer.estimate < answer.upper and boot.counts["failed"] == 0
    with pytest.raises(srgm.DataError, match="Use the bootstrap"):
        fit.intervals()


@pytest.mark.sweep
def test_aic_chooses_the_phases():
    data = load("musa-sys1-daily")
    best = srgm.compare(data, "phase-type").best
    assert srgm.fit(data, "phase-type").aic == pytest.approx(best.aic)
    fit, refused = srgm.fit_many([data, srgm.DataError("Unreadable.")], "phase-type")
    assert (fit.name, fit.aic) == (best.name, pytest.approx(best.aic)) and "least AIC" in fit.notes[-1]
    assert (refused.status, refused.message, refused.notes) == ("failed", "Unreadable", ())


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
def test_a_burst_with_a_long_tail_is_found(seed):
    fit = srgm.fit(load("ntds"), "phase-type-7", seed=seed)
    assert fit.loglik > -121.6743  # where pysrat stops
    assert fit.loglik == pytest.approx(loglik(fit.params, fit.data), abs=1e-5)


def test_bad_input():
    with pytest.raises(srgm.DataError, match="from 1 to 30 phases"):
        srgm.models.get("phase-type-0")
    with pytest.raises(srgm.DataError, match="none can be fixed"):
        srgm.fit(load("ntds"), "phase-type-2", fixed={"alpha_1": 0.5})
