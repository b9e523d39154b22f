"""How the outlook does on real sources that played no part in fitting its constants."""

from benchmarks.common import load, table  # isort: skip

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import jaxsrgm as srgm
from calibration import cases as real
from calibration import resemblance, sources, training
from jaxsrgm.decisions.outlook.axis import CovariateAxis, EffortAxis

SHARES = (0.25, 0.5, 0.75)
GROUPS = (["tsp"], ["sip"], ["lee", "onos"], ["stikkel"], ["classic"], ["bug-hunt"])
"""The groups that each fold leaves out, besides its sixth of the trackers' projects."""
COVARIATES = ("csfrat-ds1", "csfrat-ds2", "printer-1-metrics", "printer-2-metrics", "printer-3-metrics")
HEADER = ["forecasts", "error", "coverage", "too few", "too many", "interval score"]


class Scored(NamedTuple):
    """For each forecast, on the scale of log(1 + new faults): its three values, and what was found."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    found: np.ndarray

    @classmethod
    def of(cls, cases, views):
        forecasts = [view.new_faults(case.periods[:2]) for case, view in zip(cases, views, strict=True)]
        return cls(*np.log1p(forecasts).swapaxes(0, 1), np.log1p([case.found[:2] for case in cases]))

    def row(self, label, baseline):
        """The error is relative to that of the `baseline`, which is on the same scale."""
        below, above = np.maximum(self.lower - self.found, 0), np.maximum(self.found - self.upper, 0)
        return (
            label,
            str(self.found.size),
            f"{abs(self.estimate - self.found).mean() / abs(baseline - self.found).mean():.3f}",
            *(f"{np.mean(share):.1%}" for share in (below + above == 0, below > 0, above > 0)),
            np.mean(self.upper - self.lower + 20 * (below + above)),
        )


def naive(case):
    """The recent faults per period go on; or, with effort, those per unit of it."""
    weights = 0.85 ** np.arange(case.rows)[::-1]
    testing = case.whole.effort if case.with_effort else np.ones(case.whole.rows)
    coming = np.cumsum(testing)[case.stops[:2]] - testing[: case.rows].sum()
    return np.log1p(weights @ case.head.counts / (weights @ testing[: case.rows]) * coming)


class Validation:
    """All cases, and for each source the constants that were fitted without it."""

    def __init__(self):
        self.every = sources.every_series()
        cases, self.constants = list(real.cuts(self.every)), {}
        projects = sorted({series.source for series in self.every if series.kind == "tracker"})
        for fold, groups in enumerate(GROUPS):
            left_out = [*groups, *projects[fold :: len(GROUPS)]]
            self.constants |= dict.fromkeys(left_out, training.fit(self.every, cases, left_out))
        self._scored = [case for case in cases if case.rows >= 8]

    def cases(self, *names, with_effort=False, thinned=False, every_share=False):
        """The scored cases of some kinds or sources."""
        return [
            case
            for case in self._scored
            if {case.series.kind, case.series.source} & set(names)
            and (case.with_effort, case.thinned) == (with_effort, thinned)
            and (every_share or case.share in SHARES)
            and case.whole.kind == "counts"
            and (not thinned or 3 <= case.head.faults <= 15)
        ]

    def view(self, case, told=True, axis=None, earlier=(), level=0.9):
        scope, constants = case.series.scope if told else None, self.constants[case.series.source]
        return srgm.Outlook(axis or case.axis, level, scope, constants, earlier)

    def row(self, label, cases, **options):
        views = [self.view(case, **options) for case in cases]
        return Scored.of(cases, views).row(label, np.array([naive(case) for case in cases]))


def in_time(check):
    for told in True, False:
        sets = {name: check.cases(name) for name in ("tracker", "campaign", "tsp", "sip", "classic")}
        sets["thinned to 3 to 15 faults"] = check.cases("tracker", "campaign", thinned=True)
        title = (
            f"Forecasts in time, {'told' if told else 'without'} the scope; the error against the naive rule"
        )
        table(title, ["series", *HEADER], (check.row(name, cases, told=told) for name, cases in sets.items()))
    every = check.cases("tracker", "campaign")
    rows = (check.row(f"{level:.0%}", every, level=level) for level in (0.5, 0.8, 0.95, 0.99))
    table("Other levels, on trackers and campaigns, told the scope", ["level", *HEADER], rows)


def with_effort(check):
    def rows():
        for name in "campaign", "tsp", "classic":
            yield check.row(f"{name}, told the effort to come", check.cases(name, with_effort=True))
        cases = check.cases("campaign", with_effort=True)
        views = [check.view(case, axis=EffortAxis.of(case.head, ())) for case in cases]
        in_time = np.array([naive(replace(case, with_effort=False)) for case in cases])
        yield Scored.of(cases, views).row("campaign, without a plan (against the rule in time)", in_time)

    table("Forecasts with effort; the error against the naive rule with effort", ["series", *HEADER], rows())


def with_earlier(check):
    random = np.random.default_rng(1)
    cases = [case for case in check.cases("tracker", "campaign") if len(case.earlier(check.every)) >= 2]
    alone = Scored.of(cases, [check.view(case) for case in cases])
    kinds = {
        "none": lambda case: (),
        "the product's own, two or more": lambda case: case.earlier(check.every),
        "three series of other sources": lambda case: resemblance.strangers(case, check.every, random),
    }
    rows = (
        Scored.of(cases, [check.view(case, earlier=earlier(case)) for case in cases]).row(
            label, alone.estimate
        )
        for label, earlier in kinds.items()
    )
    table(
        "Forecasts with earlier releases; the error against that without", ["earlier releases", *HEADER], rows
    )


def with_covariates(check):
    cases, views, own = [], [], []
    for name in COVARIATES:
        series = sources.Series(name, "classic", "classic", name, "release", load(name))
        for share in 0.5, 0.625, 0.75:
            cases.append(case := real.Case(series, share, round(share * series.data.rows)))
            best = replace(srgm.compare(case.head, "covariate-gm").best, later_data=case.whole)
            views.append(check.view(case, axis=CovariateAxis.in_hindsight(best, case.whole)))
            own.append(np.log1p(best.curves.gain(case.head.end, case.periods[:2])[0]))
    baselines = {
        "the naive rule": np.array([naive(case) for case in cases]),
        "the model alone": np.array(own),
    }
    rows = (Scored.of(cases, views).row(*pair) for pair in baselines.items())
    table(
        "Forecasts with the covariates that followed, by the best `covariate-gm`", ["against", *HEADER], rows
    )


def bounds_and_backlogs(check):
    releases = [case for case in check.cases("tracker", "campaign") if case.series.scope == "release"]
    upper = np.array([check.view(case).remaining().upper for case in releases])
    passed = np.sum(np.array([case.found[1] for case in releases]) > upper)
    held = []
    for case in check.cases("tracker"):
        if case.whole.corrected is not None:
            answer = check.view(case).open_faults(case.periods[0])
            found = np.sum((case.whole.counts - case.whole.corrected)[: case.stops[0] + 1])
            held.append(answer.lower <= found <= answer.upper)
    rows = [
        (
            "Releases with a finite 95% bound on the remaining faults",
            f"{np.isfinite(upper).sum()} of {len(upper)}",
        ),
        ("Those bounds that were passed before the series ended", str(passed)),
        ("Coverage of the open faults at the near horizon", f"{np.mean(held):.1%}"),
    ]
    table("Bounds and backlogs, told the scope", ["measure", "result"], rows)


def simulations(size=200):
    def row(kind):
        truth = {"omega": 100 / 0.95, "rate": np.log(20) / 20}
        tables = srgm.compare_many(srgm.simulate("exp", truth, 20, kind=kind, size=size), "exp")
        estimate, _, upper = np.array([t.outlook(scope="release").remaining()[:3] for t in tables]).T
        return kind, np.median(estimate), f"{np.isfinite(upper).mean():.0%}", np.median(upper)

    header = ["data", "median estimate", "finite bounds", "median 95% bound"]
    table("Simulated `exp` releases with 100 faults found and 5 left", header, map(row, ("counts", "times")))


def main():
    simulations()
    if not sources.TRACKERS.exists():
        print("\nThe real series may not be redistributed, and ../shared is absent.")
        return
    check = Validation()
    for part in in_time, with_effort, with_earlier, with_covariates, bounds_and_backlogs:
        part(check)


if __name__ == "__main__":
    main()
