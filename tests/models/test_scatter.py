"""Counts that scatter more than a Poisson process: the likelihood, the draws and the bootstrap."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxsrgm as srgm
from support import load

TRUTH = {"omega": 400.0, "rate": 0.08, "dispersion": 4.0}


def loglik(data, omega, rate, dispersion):
    means = np.diff(omega * -np.expm1(-rate * data.times), prepend=0.0)
    return stats.nbinom.logpmf(data.counts, means / (dispersion - 1), 1 / dispersion).sum()


def test_the_fit_is_scipys_optimum_and_survives_saving(tmp_path):
    data = srgm.simulate("exp+nb", TRUTH, 30)
    fit = srgm.fit(data, "exp+nb")
    peer = optimize.minimize(
        lambda x: -loglik(data, *np.exp(x)), np.log(list(TRUTH.values())), method="Nelder-Mead"
    )
    assert fit.loglik == pytest.approx(loglik(data, **fit.params), abs=1e-8)
    assert (fit.loglik, fit.k, fit.status) == (pytest.approx(-peer.fun, abs=1e-4), 3, "converged")
    srgm.save(fit, tmp_path / "nb")
    assert srgm.load(tmp_path / "nb").mvf(40) == fit.mvf(40)


def test_even_counts_give_the_poisson_fit():
    data = srgm.FaultData.from_counts([20, 16, 13, 10, 8, 7, 5, 4])
    fit = srgm.fit(data, "exp+nb")
    assert (fit.status, fit.limits) == ("boundary", {"dispersion": 1})
    assert fit.loglik == pytest.approx(srgm.fit(data, "exp").loglik, abs=1e-4)


def test_simulated_counts_have_the_dispersion():
    counts = np.array([data.counts for data in srgm.simulate("exp+nb", TRUTH, 10, periods=10, size=3000)])
    means = np.diff(srgm.models.get("exp+nb").mvf(np.arange(11.0), TRUTH))
    np.testing.assert_allclose(counts.mean(0), means, rtol=0.04)
    np.testing.assert_allclose(counts.var(0) / means, 4, rtol=0.12)


def test_the_overdispersed_bootstrap_is_wider_by_the_root_of_the_dispersion():
    data = srgm.simulate("exp+nb", TRUTH, 30, periods=60)
    fit = srgm.fit(data, "exp")
    means = np.diff(fit.mvf(data.times), prepend=0.0)
    pearson = np.sum((data.counts - means) ** 2 / means) / 58
    plain, wide = (
        fit.bootstrap(1000, kind=kind).params["rate"].std() for kind in ("parametric", "overdispersed")
    )
    assert wide / plain == pytest.approx(pearson**0.5, rel=0.1)


def test_failure_times_have_no_dispersion():
    with pytest.raises(srgm.DataError, match="failure times"):
        srgm.fit(load("ntds"), "exp+nb")
    with pytest.raises(srgm.DataError, match="needs counts"):
        srgm.fit(load("ntds"), "exp").bootstrap(10, kind="overdispersed")
