"""What a pipeline expects: pickles, process pools, seeds, standard errors and work in bulk."""

import multiprocessing
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxsrgm as srgm
from jaxsrgm.models import Parameter, Part, compose, define, get
from support import fitted, load

TRUTH = {"omega": 125, "rate": 0.08}


def again(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", ["weibull", "is-lo", "gtefid", "huang-2022-cp2", "weibull/linear/gamma"])
def test_a_model_of_the_catalogue_pickles_as_itself(name):
    assert again(get(name)) is get(name)


def test_own_models_pickle_with_their_lambdas():
    own = define("mine", lambda t, p: p["n"] * (1 - jnp.exp(-p["b"] * t)), ["n", Parameter("b", time=-1)])
    effort = Part("line", lambda t, p: p["pace"] * t, (Parameter("pace", time=-1),))
    assert again(own).mvf(2, {"n": 10, "b": 0.5}) == pytest.approx(10 * (1 - np.exp(-1)))
    params = {"a": 10, "r": 0.25, "effort_pace": 2}
    assert again(compose(effort, "constant")).mvf(2, params) == pytest.approx(10 * (1 - np.exp(-1)))


def test_results_pickle_after_use():
    table = srgm.compare(load("tandem-1"), "exp,lxvmin")
    boot = table.best.bootstrap(50)
    plan = srgm.release({"testing": 1, "errors": [{"testing": 1, "warranty": 900}], "warranty": 1e4}, boot)
    effort = srgm.fit_effort(load("radc-t1"), "weibull")
    expected = table.to_frame(), boot.intervals(), boot.eic, plan.cost_at(2e4), effort.effort(3)
    table, boot, plan, effort = again((table, boot, plan, effort))
    assert table.to_frame().equals(expected[0])
    assert boot.intervals().equals(expected[1])
    assert (boot.eic, plan.cost_at(2e4), effort.effort(3)) == expected[2:]
    assert table.best.bootstrap(50).params.equals(boot.params)
    assert again(srgm.backtest(load("tandem-1"), "exp")).cuts == (14,)


def test_settings_pickle_with_an_optax_optimizer():
    settings = type(fitted("tandem-1", "exp").settings)(optimizer=optax.sgd(0.1))
    optimizer = again(settings).optimizer
    assert optimizer.update(jnp.ones(1), optimizer.init(jnp.ones(1)))[0] == pytest.approx(-0.1)


def test_fits_return_from_a_process_pool():
    names = ["tandem-1", "tandem-2"]
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        fits = pool.starmap(srgm.fit, [(load(name), get("exp")) for name in names])
    assert [fit.mvf(5000) for fit in fits] == [fitted(name, "exp").mvf(5000) for name in names]


def test_jax_keys_and_integers_are_the_same_seeds():
    fit = fitted("tandem-1", "exp")
    expected = fit.bootstrap(20, 7).params
    for seed in (jax.random.key(7), jax.random.PRNGKey(7), jnp.array(7), np.int64(7)):
        assert fit.bootstrap(20, seed).params.equals(expected)
        assert srgm.fit(fit.data, "exp", seed=seed).settings.seed == 7
    first, second = (srgm.simulate("exp", TRUTH, seed=key) for key in jax.random.split(jax.random.key(7)))
    assert first.checksum != second.checksum
    with pytest.raises(srgm.DataError, match="seed"):
        fit.bootstrap(20, jax.random.split(jax.random.key(7)))


def test_standard_errors_of_a_poisson_rate_and_of_held_parameters():
    assert srgm.fit(srgm.FaultData.from_counts([7, 9, 9], [2, 4, 5]), "hpp").standard_errors == pytest.approx(
        {"rate": 1}
    )
    fit = srgm.fit(load("tandem-1"), "exp", fixed={"rate": 2e-4})
    assert fit.standard_errors == pytest.approx({"omega": fit.params["omega"] / 10, "rate": 0})


@pytest.mark.parametrize(
    ("model", "method", "words"), [("pareto", "mle", "limit"), ("exp", "lse", "least squares")]
)
def test_no_covariance_is_given_where_it_would_mislead(model, method, words):
    with pytest.warns(srgm.FitWarning, match=words):
        assert srgm.fit(load("tandem-1"), model, method).covariance.isna().all(axis=None)


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_a_study_goes_on_past_draws_without_faults(kind):
    datasets = srgm.simulate("exp", {"omega": 2, "rate": 0.5}, kind=kind, size=600, seed=3)
    faults = np.array([data.faults for data in datasets])
    assert (faults.mean(), np.mean(faults == 0)) == pytest.approx((2, np.exp(-2)), abs=0.15)
    assert datasets[0].checksum == srgm.simulate("exp", {"omega": 2, "rate": 0.5}, kind=kind, seed=3).checksum
    for data, fit in zip(datasets, srgm.fit_many(datasets, "hpp"), strict=True):
        assert (
            fit.params["rate"] == pytest.approx(data.faults / 20)
            if data.faults
            else "no faults" in fit.message
        )


def test_compare_many_is_compare_on_each():
    datasets = [load("tandem-1"), srgm.DataError("unreadable"), load("ntds"), load("printer-3")]
    tables = srgm.compare_many(datasets, "exp,lxvmin,hpp", criterion="bic")
    for i in (0, 2, 3):
        assert (
            tables[i]
            .to_frame()
            .equals(srgm.compare(datasets[i], "exp,lxvmin,hpp", criterion="bic").to_frame())
        )
    with pytest.raises(srgm.DataError, match="unreadable"):
        tables[1].forecast(1)


@pytest.mark.parametrize("data", ["tandem-1", "ntds"])
def test_models_fitted_in_families_reach_what_they_do_alone(data):
    for fit in srgm.compare(load(data)):
        alone = fitted(data, fit.name)
        assert (fit.loglik, fit.status) == (pytest.approx(alone.loglik, abs=1e-8), alone.status), fit.name
