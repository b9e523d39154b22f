"""Periods with faults but no logged effort."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import stats

import jaxsrgm as srgm
from jaxsrgm import pure
from jaxsrgm.data import effort
from support import ROOT, resamples

COUNTS = [2, 14, 11, 12, 0, 9, 5, 6, 3, 4, 2, 2]
LOGGED = [0, 10, 10, 15, 0, 15, 0, 15, 10, 20, 15, 16]
FILLED = [4, 10, 10, 15, 0, 15, 10, 15, 10, 20, 15, 16]  # 126 hours found 63 faults
DATA = srgm.FaultData.from_counts(COUNTS, effort=LOGGED)
WHOLE = srgm.FaultData.from_counts(COUNTS, effort=FILLED)
MODEL = "observed/constant"


def test_such_a_period_gets_the_effort_that_its_faults_usually_cost():
    assert effort.spent(DATA).tolist() == FILLED
    assert effort.spent(WHOLE) is WHOLE.effort
    assert effort.spent(srgm.FaultData.from_counts([0, 2, 0], effort=[3, 0, 1])).tolist() == [3, 8, 1]


@pytest.mark.parametrize("method", ["mle", "lse"])
def test_the_fit_is_that_of_the_filled_effort_and_pays_for_it(method):
    fit, whole = (srgm.fit(data, MODEL, method) for data in (DATA, WHOLE))
    assert fit.status == "converged"
    assert fit.params == pytest.approx(whole.params)
    means = np.diff(fit.mvf(DATA.times), prepend=0)
    assert fit.loglik == pytest.approx(stats.poisson.logpmf(COUNTS, means).sum())
    assert fit.aic == pytest.approx(whole.aic + 4)
    assert "In 2 of the 12 periods" in fit.notes[0]
    assert not whole.notes


@pytest.mark.parametrize("kind", ["parametric", "events"])
def test_bootstraps_keep_the_filled_effort(kind):
    boot, whole = (srgm.fit(data, MODEL).bootstrap(40, kind=kind) for data in (DATA, WHOLE))
    assert np.isfinite(boot.loglik).all()
    assert boot.values == pytest.approx(whole.values)
    assert resamples(boot).counts[:, 6].any()


def test_the_pure_likelihood_agrees():
    fit = srgm.fit(DATA, MODEL)
    with jax.enable_x64():
        assert pure.loglik(MODEL, fit.params, pure.observe(DATA)) == pytest.approx(fit.loglik)


def test_a_backtest_does_not_learn_the_later_faults_from_their_effort():
    fit = srgm.fit(DATA.head(6), MODEL)
    ahead = replace(fit, later_data=DATA)
    assert ahead.mvf([6, 7]) == pytest.approx([fit.mvf(6)] * 2)


def test_a_simulated_period_without_effort_has_no_faults():
    drawn = srgm.simulate(MODEL, srgm.fit(WHOLE, MODEL).params, effort=LOGGED, size=20)
    assert all(data.effort.tolist() == LOGGED and not effort.unlogged(data) for data in drawn)


def test_a_saved_fit_keeps_the_effort_that_it_was_made_with(tmp_path):
    old = srgm.load(ROOT / "tests" / "samples" / "version-3-unlogged-effort.srgm")
    assert (old.fit.k, old.fit.sse) == pytest.approx((2, 27.0674), abs=1e-4)
    assert resamples(old).counts[0, :12].tolist() == [0, 18, 17, 18, 0, 16, 0, 7, 1, 4, 4, 2]
    fit = srgm.fit(DATA, MODEL, "lse")
    srgm.save(fit, tmp_path / "new")
    assert srgm.load(tmp_path / "new").criteria == fit.criteria
