"""A likelihood that the package does not know, written in this one file, gets a fit, a bootstrap and bands.

Each period runs the same number of tests, and each of those fails with the chance 1 − exp(−Δm / tests).
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammaln
from scipy import optimize, stats

import jaxsrgm as srgm
from jaxsrgm.likelihoods.base import Likelihood, Value, on_grid
from jaxsrgm.likelihoods.choice import scored_by
from jaxsrgm.likelihoods.sampling import Sampler, Stream
from jaxsrgm_kernels.simulation import lane_key
from support import resamples

TESTS, COUNTS = 20, np.array([17, 15, 16, 12, 10, 11, 6, 7, 4, 5, 2, 3])


@dataclass(frozen=True)
class BinomialSampler(Sampler):
    def faults(self, source, seed, lanes):
        chances = -jnp.expm1(-jnp.diff(source.expected, prepend=0.0) / TESTS)
        draw = jax.vmap(lambda lane: jax.random.binomial(lane_key(seed, Stream.FAULTS, lane), TESTS, chances))
        return {"counts": draw(lanes).T}


@dataclass(frozen=True)
class Binomial(Likelihood):
    names = ("terms",)
    sampler = BinomialSampler()

    def check(self, data):
        if data.counts.max() > TESTS:
            raise srgm.DataError(f"No more than {TESTS} tests can fail in a period.")

    def curves(self, model, block, p):
        return {"hazards": jnp.diff(on_grid(model.formula, block["time"], p), axis=0) / TESTS}

    def sums(self, block, curves):
        failed, hazards = block["counts"][1:], curves["hazards"]
        ways = gammaln(TESTS + 1) - gammaln(failed + 1) - gammaln(TESTS - failed + 1)
        log_chances = jnp.log(-jnp.expm1(-jnp.where(failed > 0, hazards, 1.0)))
        return {"terms": jnp.sum(ways + failed * log_chances - (TESTS - failed) * hazards, axis=0)}

    def value(self, stats, sums, profiled):
        return Value(total=-sums["terms"], own=-sums["terms"], unit=1.0)


MODEL = scored_by(srgm.models.get("exp"), Binomial(), "+binomial")


def chances(omega, rate):
    return -np.expm1(-np.diff(-omega * np.expm1(-rate * np.arange(len(COUNTS) + 1))) / TESTS)


def by_scipy(counts):
    def loss(logs):
        return -stats.binom.logpmf(counts, TESTS, chances(*np.exp(logs))).sum()

    best = optimize.minimize(loss, [5, -2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    return np.exp(best.x), -best.fun


@pytest.fixture(scope="module")
def fit():
    return srgm.fit(srgm.FaultData.from_counts(COUNTS), MODEL)


def test_its_fit_is_scipys(fit):
    params, loglik = by_scipy(COUNTS)
    assert fit.status == "converged"
    assert (*fit.params.values(), fit.loglik) == pytest.approx((*params, loglik), rel=1e-6)
    with pytest.raises(srgm.DataError, match="No more than 20 tests"):
        srgm.fit(srgm.FaultData.from_counts(2 * COUNTS), MODEL)


def test_its_resamples_are_binomial_and_give_bands(fit):
    boot, p = fit.bootstrap(500), chances(*fit.params.values())
    counts = resamples(boot).counts[:500, : len(COUNTS)]
    assert counts.mean(axis=0) == pytest.approx(TESTS * p, abs=0.4)
    assert counts.var(axis=0) == pytest.approx(TESTS * p * (1 - p), rel=0.25)
    for i in range(3):
        assert boot.params.iloc[i].to_numpy() == pytest.approx(by_scipy(counts[i])[0], rel=1e-3)
    t = np.array([3.0, 12.0])
    curves = -boot.params[["omega"]].to_numpy() * np.expm1(-boot.params[["rate"]].to_numpy() * t)
    band = boot.band(t)[["lower", "upper"]].to_numpy()
    assert band == pytest.approx(np.quantile(curves, [0.025, 0.975], axis=0).T, rel=0.01)


def test_what_it_cannot_score_is_refused(fit):
    with pytest.raises(srgm.DataError, match="scores counts, but the data are times"):
        srgm.fit(srgm.datasets.load("ntds"), MODEL)
    with pytest.raises(srgm.DataError, match="its own sampler"):
        fit.bootstrap(10, kind="overdispersed")
    for name in ("covariate-gm(E)", "exp+nb", "time/constant/exp", "jelinski-moranda"):
        with pytest.raises(srgm.DataError, match="cannot take another likelihood"):
            scored_by(srgm.models.get(name), Binomial(), "+binomial")
