"""Covariate and phase-type models beside pysrat, in steady state; and the command beside C-SFRAT's time."""

import tempfile
import warnings
from dataclasses import replace
from itertools import product

from benchmarks.common import geometric_mean, load, table, timed  # isort: skip

import numpy as np
from pysrat.data import DMetricsData
from pysrat.nhpp import CanonicalPhaseTypeNHPP, MFCloglogNHPP, MFLogitNHPP, MFProbitNHPP

import jaxsrgm as srgm
from benchmarks import peers, waiting

LINKS = {"covariate-logit": MFLogitNHPP, "covariate-probit": MFProbitNHPP, "covariate-cloglog": MFCloglogNHPP}
RESAMPLES, LOOPED = 1000, 10
PHASE_DATA = ("musa-sys1", "musa-sys2", "ntds", "musa-sys1-daily", "musa-sys3", "tandem-1", "printer-2")


def pysrat_link(fit, counts):
    """pysrat's log-likelihood for the model of `fit` on these counts."""
    columns = np.array([fit.data.covariates[name] for name in fit.model.covariates]).reshape(-1, len(counts))
    data = DMetricsData.from_arrays(metrics=columns.T, fault=counts)
    return LINKS[fit.model.periods.family]().fit(data).llf_


def links():
    data = load("csfrat-ds1")
    fits = srgm.compare(data, LINKS)
    assert all(fit.status == "converged" for fit in fits)
    turns = []
    for _turn in range(21):  # in turns, so that both meet the same load; on a copy, which no cache knows
        ours, _ = timed(lambda: srgm.compare(replace(data), LINKS), 11)
        theirs, values = timed(lambda: [pysrat_link(fit, data.counts) for fit in fits])
        turns.append((ours, theirs))
    ours, theirs = np.median(turns, axis=0)
    yield (
        "24 fits",
        ours,
        theirs,
        theirs / ours,
        f"{max(v - fit.loglik for v, fit in zip(values, fits, strict=True)):.0e}",
    )

    boots = [fit.bootstrap(RESAMPLES) for fit in fits]
    ours, _ = timed(lambda: [fit.bootstrap(RESAMPLES) for fit in fits], 3)
    drawn = [next(boot.resampler.samples(boot.seed, LOOPED))[1].counts[: data.rows].T for boot in boots]
    theirs, values = timed(
        lambda: [[pysrat_link(fit, y) for y in own] for fit, own in zip(fits, drawn, strict=True)]
    )
    theirs *= RESAMPLES / LOOPED
    lead = np.nanmax(values - np.array([boot.loglik[:LOOPED] for boot in boots]))
    yield f"{RESAMPLES:,} resamples of each", ours, theirs, theirs / ours, f"{lead:.0e}"


def phase_type(results):
    for phases, name in product(range(2, 11), PHASE_DATA):
        data, model = load(name), f"phase-type-{phases}"
        prepared = peers.pysrat_data(data.times, data.counts, data.exact, data.end)
        srgm.fit(data, model)
        ours, fit = timed(lambda: srgm.fit(data, model), 3)  # noqa: B023
        theirs, peer = timed(lambda: CanonicalPhaseTypeNHPP(phases).fit(prepared), 3)  # noqa: B023
        results.append((theirs / ours, fit.loglik - peer.llf_, name))
        if name == PHASE_DATA[-1]:
            own = results[-len(PHASE_DATA) :]
            slowest, worst = min(own), min(own, key=lambda result: result[1])
            mean = geometric_mean(result[0] for result in own)
            yield str(phases), mean, f"{slowest[0]:.2f} ({slowest[2]})", f"{worst[1]:+.3f} ({worst[2]})"


def main():
    warnings.simplefilter("ignore")
    header = ["job", "seconds", "pysrat, s", "times faster", "pysrat's largest lead"]
    table("All subsets of the three links on csfrat-ds1", header, links())
    results = []
    header = ["phases", "times faster", "slowest case", "least lead in log L"]
    table(f"Phase type against pysrat, on {len(PHASE_DATA)} data sets", header, phase_type(results))
    print(f"\nGeometric mean: {geometric_mean(result[0] for result in results):.2f}.")
    with tempfile.TemporaryDirectory() as folder:
        command = folder, "-m", "jaxsrgm", "fit", "csfrat-ds1", "--covariates", "E,F,C"
        first, later = (waiting.seconds(*command, repeats=repeats) for repeats in (1, 3))
    print(f"`jaxsrgm fit csfrat-ds1`, 88 fits and a bootstrap: {first:.1f} s at first, then {later:.1f} s.")


if __name__ == "__main__":
    main()
