"""How often each kind of 95% interval holds the true parameters, for each family of models."""

import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm.inference import coverage

RESAMPLES = {"change-point": 79}  # 199 for the others, which are quicker to fit
SETS = {"finite": 300, "change-point": 40}  # 100 for the others
ENDS = {"change-point": 14}  # 20 for the others; this curve turns down later
EFFORT = {"effort_alpha": 30, "effort_beta": 0.01}
FAMILIES = {
    "finite": ("lxvmin", {"omega": 120, "loc": 2, "scale": 0.7}, {}),
    "infinite": ("pareto-inf", {"shape": 40, "scale": 2}, {}),
    "other": ("delayed-s", {"a": 120, "b": 0.2}, {}),
    "change-point": (
        "huang-2022-cp1",
        {"a": 300, "alpha_1": 4.0, "tau_1": 3.5},
        {"alpha": 1.0, "beta": 0.05, "eta": 0.5, "delta": 0.8},
    ),
    "effort": ("rayleigh/constant", {"a": 150, "r": 0.08, **EFFORT}, {}),
    "paired": ("time/constant/exp", {"a": 166, "r": 0.118, "delay_theta": 0.69}, {}),
    "negative binomial": ("exp+nb", {"omega": 200, "rate": 0.1, "dispersion": 3}, {}),
}


def intervals(fit, seed):
    count = RESAMPLES.get(coverage.family(fit.model), 199)
    boot = fit.bootstrap(count, seed)
    yield "parametric", boot.parameter_intervals(0.95)
    yield "bca", boot.parameter_intervals(0.95, "bca")
    for kind in ("events", "overdispersed")[: 1 if fit.model.correction else 2]:
        yield kind, fit.bootstrap(count, seed, kind=kind).parameter_intervals(0.95)
    for method in ("profile", "wald")[: 2 if fit.status == "converged" else 1]:
        yield method, fit.parameter_intervals(method, 0.95)


def simulated(name, truth, family):
    """Data sets whose effort, if they have any, scatters about its curve."""
    rng = np.random.default_rng(0)
    for data in srgm.simulate(name, truth, ENDS.get(family, 20), size=SETS.get(family, 100)):
        if data.effort is not None:
            effort = data.effort * rng.gamma(25, 1 / 25, data.rows)
            data = srgm.FaultData.from_counts(data.counts, data.times, effort=effort)
        yield data


@pytest.mark.sweep
@pytest.mark.parametrize("family", FAMILIES)
def test_an_interval_covers_or_warns(family, record_property):
    name, truth, held = FAMILIES[family]
    fits, hits = srgm.fit_many(list(simulated(name, truth | held, family)), name, fixed=held), {}
    assert coverage.family(fits[0].model) == family
    for seed, fit in enumerate(fits):
        for kind, rows in intervals(fit, seed):
            hits.setdefault(kind, []).append([rows[p][1] <= truth[p] <= rows[p][2] for p in truth])
    lowest = {kind: np.mean(own, axis=0).min() for kind, own in hits.items()}
    record_property(
        "coverage", f"{family} (`{name}`): " + ", ".join(f"{k} {v:.0%}" for k, v in lowest.items())
    )
    assert [
        kind for kind, share in lowest.items() if share < 0.9 and not coverage.cautions(fits[0], kind, kind)
    ] == []
