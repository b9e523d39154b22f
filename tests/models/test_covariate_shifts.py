"""Covariates that are far from 0, such as a year or a build number."""

import pickle
from functools import cache

import jax
import numpy as np
import pytest

import jaxsrgm as srgm
from covariate_oracle import means
from jaxsrgm import pure

pytestmark = pytest.mark.slow
sweep = pytest.mark.sweep
Y = [22, 3, 14, 9, 6, 6, 2, 4, 2, 8, 3, 1, 1, 1, 0, 1]
X = np.array([204, -256, 42, -57, -45, -22, -202, -23, -87, 332, 23, -35, -28, -67, -106, -39]) / 10
OTHERS = (
    "covariate-dw2",
    "covariate-dw3",
    "covariate-probit",
    "covariate-cloglog",
    "csfrat-gm",
    "csfrat-dw3",
)
FAMILIES = ["covariate-gm", "covariate-logit", *(pytest.param(name, marks=sweep) for name in OTHERS)]


def data(shift=0, scale=1):
    return srgm.FaultData.from_counts(Y, covariates={"x": shift + scale * X})


@cache
def fitted(name, shift=0, scale=1):
    return srgm.fit(data(shift, scale), name, planned_covariates={"x": shift + 5 * scale})


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("shift", "scale"), [(20000, 1), (20000, -1), (-300, 1), (60, 1), (1.7e9, -0.1)])
def test_a_shift_or_a_scale_changes_nothing(name, shift, scale):
    plain, fit = fitted(name), fitted(name, shift, scale)
    assert (fit.loglik, fit.k, fit.status) == (pytest.approx(plain.loglik, abs=1e-5), plain.k, plain.status)
    assert fit.params["beta_x"] * scale == pytest.approx(plain.params["beta_x"], rel=1e-4)
    assert fit.mvf([3, 16, 30]) == pytest.approx(plain.mvf([3, 16, 30]), rel=1e-4)


def test_the_known_optima():
    assert fitted("covariate-logit", 20000).loglik == pytest.approx(-26.320, abs=1e-3)
    for options in ({}, {"bounds": {"b": (1e-300, 1)}}):
        fit = srgm.fit(data(20000), "covariate-gm", **options)
        assert (fit.loglik, fit.params["beta_x"]) == pytest.approx((-26.444, 0.03187), rel=2e-4)


@pytest.mark.parametrize(("name", "shift"), [("covariate-logit", 20000), ("covariate-gm", 60)])
def test_parameters_apply_at_zero_where_they_can(name, shift):
    fit = fitted(name, shift)
    assert fit.mvf(fit.data.times) == pytest.approx(means(name, fit.params, fit.data.covariates).cumsum())
    assert list(fit.params) == list(fitted(name).params) and not fit.notes


def test_covariates_that_grow_together_keep_their_zero():
    fit = srgm.fit(srgm.datasets.load("printer-1-metrics"), "covariate-gm(ctc+cov+ccov)")
    assert fit.params["b"] == pytest.approx(0.057032, rel=1e-4) and not fit.notes


def test_a_hazard_that_cannot_is_given_at_the_mean(tmp_path):
    fit, centred = fitted("covariate-gm", 20000, -1), fitted("covariate-gm", -X.mean())
    assert fit.params["b"] == pytest.approx(centred.params["b"], rel=1e-5)
    assert "given at the mean, x = 20002.2875" in fit.notes[0]
    srgm.save(fit, tmp_path / "fit")
    for copy in (srgm.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert copy.mvf(20) == fit.mvf(20)
    with jax.enable_x64():
        assert pure.loglik(fit.model, fit.params, pure.observe(fit.data)) == pytest.approx(fit.loglik)


@pytest.mark.parametrize("name", FAMILIES)
def test_intervals_do_not_change(name):
    plain, fit = fitted(name), fitted(name, 20000)
    assert fit.bootstrap(100).loglik == pytest.approx(plain.bootstrap(100).loglik, abs=1e-3)
    for method in ("wald", "profile"):
        ours, theirs = (own.parameter_intervals(method, 0.95)["beta_x"] for own in (fit, plain))
        assert ours == pytest.approx(theirs, rel=1e-3)


def test_selection_and_penalties_do_not_change():
    for options in ({"selection": "stepwise"}, {"penalty": 2, "l1_share": 0.5}):
        ours, theirs = (srgm.compare(own, "covariate-gm", **options) for own in (data(20000), data()))
        assert [(f.name, pytest.approx(f.aic, abs=1e-4)) for f in ours] == [(f.name, f.aic) for f in theirs]


def test_a_model_that_depends_on_the_zero_says_so():
    assert "subtract the mean" in fitted("covariate-nb2", 20000).notes[0]
    assert not fitted("covariate-nb2", -X.mean()).notes


def test_the_metrics_of_modules():
    counts = {"a": [9, 6, 3, 2, 1], "b": [14, 9, 8, 3, 2], "c": [30, 18, 15, 12, 9]}
    modules = {name: srgm.FaultData.from_counts(own) for name, own in counts.items()}
    plain, far = (
        srgm.fit_modules(modules, {"year": {"a": year, "b": year + 1, "c": year + 3}}, "exp").bootstrap(50)
        for year in (0, 202400)
    )
    assert far.joint.loglik == pytest.approx(plain.joint.loglik)
    np.testing.assert_allclose(far.to_frame(), plain.to_frame(), 1e-3)
