"""Own models whose units are missing or wrong, or whose functions read values that change."""

import math
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm import pure
from jaxsrgm.models import Parameter as P
from jaxsrgm.models import Part, compose, define, get, overdispersed
from support import load

pytestmark = pytest.mark.slow
WEEKS = srgm.FaultData.from_counts(
    [0, 1, 2, 5, 9, 14, 18, 17, 12, 7, 3, 1, 0, 0, 0, 0], 604800 * np.arange(1, 17)
)
DATA = srgm.FaultData.from_counts([16, 14, 11, 12, 8, 9, 5, 6, 3, 4, 2, 2, 1, 2, 0, 1])
SIGNED = P("b", lower=-math.inf)


def exponential(t, p):
    return p["a"] * (1 - jnp.exp(-p["b"] * t))


def weibull(t, p):
    return p["a"] * (1 - jnp.exp(-p["b"] * t ** p["c"]))


@pytest.mark.parametrize(
    ("function", "parameters", "powers"),
    [
        (exponential, ["a", "b"], [0, -1]),
        (exponential, [P("a", time=1), P("b", time=1, faults=1)], [0, -1]),
        (exponential, ["a", P("b", typical=(1e-6, 1e-4))], [0, 0]),
        (weibull, "abc", [0, -2.5, 0]),
        (lambda t, p: p["a"] * (1 - jnp.exp(-((t / p["b"]) ** p["c"]))), "abc", [0, 1, 0]),
        (lambda t, p: p["a"] * t ** (1 / p["c"]), "ac", [-0.4, 0]),
        (lambda t, p: p["a"] * jnp.tanh(p["b"] * t**2), ["a", SIGNED], [0, -2]),
        (
            lambda t, p: p["a"] * jax.scipy.stats.norm.cdf(jnp.log(t), p["b"], p["c"]),
            ["a", SIGNED, "c"],
            [0, 1, 0],
        ),
        (lambda t, p: p["a"] * jnp.log1p(t) ** p["c"], "ac", [0, 0]),
    ],
)
def test_units_follow_from_the_formula(function, parameters, powers):
    model = define("mine", function, parameters)
    assert [p.time({"c": 2.5}) if callable(p.time) else p.time for p in model.parameters] == powers
    assert model.scale == "a"


def test_units_of_faults_and_of_parts():
    musa = define("musa", lambda t, p: jnp.log1p(p["rate"] * p["theta"] * t) / p["theta"], ["rate", "theta"])
    assert [(p.time, p.faults) for p in musa.parameters] == [(-1, 1), (0, -1)]
    delay = Part("own", lambda x, p: 1 - jnp.exp(-x / p["s"]), (P("s"),))
    model = compose(Part("mine", exponential, (P("a"), P("b"))), "constant", delay)
    assert (model.parameter("effort_b").time, model.parameter("delay_s").effort) == (-1, 1)


def test_undeclared_units_on_data_in_seconds():
    fit = srgm.fit(load("musa-sys1"), define("go", exponential, ["a", "b"]))
    assert [*fit.params.values(), fit.loglik] == pytest.approx([142.881, 3.4204e-05, -974.807], rel=2e-5)


@pytest.mark.parametrize("options", [{}, {"bounds": {"b": (1e-60, 1)}}])
def test_wrong_units_on_data_in_seconds(options):
    fit = srgm.fit(WEEKS, define("wb", weibull, [P("a", faults=1), P("b", time=-1), P("c")]), **options)
    assert (fit.loglik, fit.params["c"]) == pytest.approx((-20.046, 3.847), abs=1e-3)


@pytest.mark.parametrize(
    ("function", "parameters"),
    [
        (lambda t, p: p["a"] * (1 - (1 - p["b"]) ** t), ["a", P("b", upper=1)]),  # every start fails
        (lambda t, p: exponential(t / 1e12, p), ["a", "b"]),  # the optimum is beyond the edge
    ],
)
def test_a_search_that_falls_short_is_widened(function, parameters, tmp_path):
    data, model = srgm.FaultData.from_counts(DATA.counts, WEEKS.times), define("mine", function, parameters)
    fit = srgm.fit(data, model)
    assert (fit.status, fit.loglik) == ("converged", pytest.approx(-28.126, abs=1e-3))
    srgm.save(fit, tmp_path / "fit")
    assert srgm.load(tmp_path / "fit", [model]).bootstrap(20).loglik == pytest.approx(
        srgm.fit(data, "exp").bootstrap(20).loglik, abs=1e-3
    )


def test_a_wider_search_that_finds_only_rounding_error_is_dropped():
    model = define("lomax", lambda t, p: p["a"] * (1 - (p["b"] / (p["b"] + t)) ** p["c"]), "abc")
    data = srgm.FaultData.from_counts(100 * load("tandem-1").counts, 3.6e6 * load("tandem-1").times)
    fit = srgm.fit(data, model)
    assert (fit.status, fit.settings.wide) == ("boundary", False)


def test_a_search_that_fails_names_remedies_that_work():
    def fit(data, typical=None, **options):
        parameters = ["a", P("b", typical=typical)]
        model = define("mine", lambda t, p: exponential(t + jnp.tanh(t) / 1e5, p), parameters)
        return srgm.fit(data, model, **options)

    long = srgm.FaultData.from_counts(DATA.counts, 1e30 * DATA.times)
    assert "`typical` ranges or `bounds`, or take a unit of time" in fit(long).message
    for cured in (fit(long, (1e-32, 1e-30)), fit(long, bounds={"b": (1e-37, 1e-29)}), fit(DATA)):
        assert cured.loglik == pytest.approx(-28.126, abs=1e-3)


def test_a_changed_value_gives_a_new_fit_and_leaves_the_old_one(tmp_path):
    power = np.array([1.0])
    model = define("g", lambda t, p: p["a"] * (1 - jnp.exp(-p["b"] * t)) ** jnp.sum(power), ["a", "b"])
    first = srgm.fit(DATA, model, checkpoint=tmp_path)
    power[0] = 3.0
    second = srgm.fit(DATA, model)
    assert (first.loglik, second.loglik) == pytest.approx((-28.126, -43.762), abs=1e-3)
    for fit, k in ((first, 1), (second, 3), (pickle.loads(pickle.dumps(first)), 1)):
        a, b = fit.params.values()
        assert fit.mvf(2) == pytest.approx(a * (1 - math.exp(-2 * b)) ** k)
    with pytest.raises(srgm.DataError, match="other data or settings"):
        srgm.fit(DATA, model, checkpoint=tmp_path)
    assert get(model) is second.model
    power[0] = 1.0
    assert get(model) is first.model is model


def test_every_use_of_a_model_sees_the_changed_value():
    factor, params = 1.0, {"a": 10, "b": 1}

    def curve(t, p):
        return exponential(factor * t, p)

    model, composed = (
        define("g", curve, ["a", "b"]),
        compose(Part("own", curve, (P("a"), P("b"))), "constant"),
    )
    scattered = overdispersed(model)
    for factor in (1.0, 1 + 1e-9, 2.0):
        right = pytest.approx(10 * (1 - math.exp(-factor)), rel=1e-12)
        assert model.mvf(1, params) == pickle.loads(pickle.dumps(model)).mvf(1, params) == right
        assert scattered.mvf(1, params | {"dispersion": 2}) == right
        assert composed.curve("effort", 1, {"a": 1, "r": 1, "effort_a": 10, "effort_b": 1}) == right
        with jax.enable_x64():
            assert float(jax.jit(lambda p: pure.mvf(model, 1.0, p))(params)) == right
