"""Effort allocation, against the reference examples and a general optimiser."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import optimize

import jaxsrgm as srgm
from covariate_oracle import means
from support import load, reference

pytestmark = pytest.mark.slow
DS1 = load("csfrat-ds1")


@cache
def resampled(name):
    return srgm.fit(DS1, name).bootstrap(100)


@pytest.mark.parametrize("row", reference("allocation"))
def test_reference_examples(row):
    question = {"budget" if row["problem"].startswith("most") else "faults": float(row["given"])}
    plan = srgm.allocate(resampled(row["model"]), **question)
    assert plan.effort == pytest.approx({name: float(row[name]) for name in "EFC"}, abs=1e-4)
    assert plan.new_faults.estimate == pytest.approx(float(row["new_faults"]), abs=1e-4)
    assert plan.feasible == math.isfinite(float(row["E"]))
    assert ("beyond the observed range" if plan.feasible else "cannot be met") in plan.warnings[0]


@pytest.mark.parametrize("name", ["covariate-gm", "covariate-logit"])
def test_costs_and_caps_against_scipy(name):
    boot, costs, caps = resampled(name), {"E": 3.0, "F": 0.5, "C": 1.0}, {"E": 2.0, "F": 30.0, "C": 4.0}

    def found(x):
        columns = {n: np.r_[DS1.covariates[n], v] for n, v in zip("EFC", x, strict=True)}
        return means(name, boot.fit.params, columns)[-1]

    within = optimize.LinearConstraint(list(costs.values()), ub=15)
    bounds = [(0, cap) for cap in caps.values()]
    best = optimize.minimize(
        lambda x: -math.log(found(x)), [1, 1, 1], bounds=bounds, constraints=within, tol=1e-12
    )
    plan = srgm.allocate(boot, budget=15, costs=costs, caps=caps)
    assert list(plan.effort.values()) == pytest.approx(best.x, abs=1e-3)
    assert plan.new_faults.lower < plan.new_faults.estimate < plan.new_faults.upper
    back = srgm.allocate(boot, faults=found(best.x), costs=costs, caps=caps)
    assert back.budget.estimate == pytest.approx(15, abs=1e-4)
    yields = boot.params.filter(like="beta_").to_numpy() / list(costs.values())
    assert list(plan.best_share.values()) == pytest.approx(
        np.bincount(yields.argmax(axis=1), minlength=3) / 100
    )


def test_caps_can_leave_budget_or_block_a_target():
    boot, caps = resampled("covariate-gm"), {"E": 1, "F": 1, "C": 1}
    plan = srgm.allocate(boot, budget=10, caps=caps)
    assert (plan.effort, plan.budget.estimate) == (caps, 3) and "7 of the budget is left" in plan.warnings[0]
    assert not srgm.allocate(boot, faults=0.5, caps=caps).feasible
    assert srgm.allocate(boot, faults=0.001).budget.estimate == 0
    assert srgm.allocate(boot, budget=3, given={"E": 5}).effort == {"F": 0, "C": 3}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either"),
        ({"budget": -1}, "positive"),
        ({"budget": 1, "costs": {"E": 0}}, "cost of E"),
        ({"faults": 1, "caps": {"G": 1}}, "activity"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.allocate(resampled("covariate-gm"), **options)


def test_the_command(run):
    flags = "--models", "covariate-gm", "--bootstrap", "100", "--budget", "10"
    fields = run("allocate", "csfrat-ds1", *flags, "--json")
    assert fields["new_faults"]["estimate"] == pytest.approx(0.234427, abs=1e-5)
    assert "Budget: 10." in run("allocate", "csfrat-ds1", *flags)
