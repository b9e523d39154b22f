"""How the outlook does on projects that played no part in fitting its constants, beside the last release."""

from benchmarks.common import RELEASED, geometric_mean, in_process, load, table  # isort: skip

import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import jaxsrgm as srgm
from benchmarks.released import environment
from benchmarks.waiting import HADOOP
from calibration import cases as real
from calibration import training

FOLDS, SHARES = 4, (0.25, 0.5, 0.75)
CLASSIC = [
    *(f"musa-sys{n}" for n in (1, 2, 3, 4, 6, 17, 27, 40, "2-weekly", "3-weekly")),
    *("printer-1", "printer-2", "printer-3", "tandem-2", "tandem-3"),
]
BEFORE = """
import pickle, sys, jaxsrgm as srgm
heads, times = zip(*pickle.load(sys.stdin.buffer))
fits = [srgm.fit_many([srgm.FaultData(*h) for h in heads], name) for name in srgm.models.names("lifetime")]
tables = [srgm.Comparison(own[0].data, own, "aic") for own in zip(*fits)]
pickle.dump([t.forecast(at).to_numpy().T - t.data.faults for t, at in zip(tables, times)], sys.stdout.buffer)
"""


def released_forecasts(cases):
    """For each case, the release's estimate and 90% interval of the new faults by every later row."""
    asked = [
        ((c.head.times, c.head.counts, c.head.exact, c.head.end), c.whole.times[c.rows :]) for c in cases
    ]
    with tempfile.TemporaryDirectory() as folder:
        variables = environment(True, JAXSRGM_CACHE=str(RELEASED / "cache"))
        run = [sys.executable, "-c", BEFORE]
        done = subprocess.run(
            run, input=pickle.dumps(asked), stdout=subprocess.PIPE, cwd=folder, env=variables, check=True
        )
    return pickle.loads(done.stdout)


def scored_cases(cases):
    return [c for c in cases if c.tracker and c.share in SHARES and c.head.faults >= 20]


def classic_cases():
    return real.fitted(real.campaign_cases({name: load(name) for name in CLASSIC}, (0.2, 0.5, 0.8)))


def held_out_constants(cases):
    """For each project, constants that were fitted without it."""
    projects, constants = sorted({case.project for case in cases}), {}
    for fold in range(FOLDS):
        left_out = projects[fold::FOLDS]
        constants |= dict.fromkeys(left_out, training.fit(cases, left_out))
    return constants


def naive(case):
    counts = case.head.counts
    rate = np.average(counts, weights=0.85 ** np.arange(len(counts))[::-1])
    return rate * (case.stops[:2] + 1 - case.rows)


def scores(cases, forecasts):
    """The error against the naive forecast, overall and in each group; the coverage; the interval score."""
    found = np.log1p([c.whole.cumulative[c.stops[:2]] - c.head.faults for c in cases])
    estimate, lower, upper = np.log1p(np.maximum(forecasts, 0)).swapaxes(0, 1)
    errors, baseline = abs(estimate - found), abs(np.log1p([naive(c) for c in cases]) - found)
    release = np.array([c.release for c in cases])
    groups = [errors[own].mean(0) / baseline[own].mean(0) for own in (release, ~release)]
    missed = np.maximum(lower - found, 0) + np.maximum(found - upper, 0)
    return [
        errors.mean() / baseline.mean(),
        *np.ravel(groups),
        np.mean(missed == 0),
        np.mean(upper - lower + 20 * missed),
    ]


def limits(cases, views):
    upper = np.array([view.remaining().upper for view in views])
    later = np.array([c.whole.faults - c.head.faults for c in cases])
    finite, late = np.isfinite(upper), [c.release and c.share == SHARES[-1] for c in cases]
    return f"{finite.sum()} of {len(cases)}", f"{(later > upper).sum()}", f"{finite[late].mean():.0%}"


def backlogs(cases, views):
    """How often the interval of the open faults held, at the near horizon."""
    held = []
    for case, view in zip(cases, views, strict=True):
        if case.whole.corrected is not None:
            answer = view.open_faults(case.whole.times[case.stops[0]] - case.head.end)
            found = np.sum((case.whole.counts - case.whole.corrected)[: case.stops[0] + 1])
            held.append(answer.lower <= found <= answer.upper)
    return f"{np.mean(held):.1%}"


def trackers(cases, constants, before):
    rows = {
        "96a8904": scores(cases, [old[:, c.stops[:2] - c.rows] for c, old in zip(cases, before, strict=True)])
    }
    bounds = []
    for label, told in ("outlook", False), ("with the scope", True):
        views = [
            srgm.Outlook(c.table.fits, 0.9, c.scope if told else None, constants[c.project]) for c in cases
        ]
        forecasts = [
            v.new_faults(c.whole.times[c.stops[:2]] - c.head.end) for c, v in zip(cases, views, strict=True)
        ]
        rows[label] = scores(cases, forecasts)
        bounds.append((label, *limits(cases, views), backlogs(cases, views)))
    table(
        f"{len(cases)} cuts of tracker series: the error against the naive forecast, and the 90% interval",
        [
            "forecast",
            "all",
            "release, near",
            "release, far",
            "stream, near",
            "stream, far",
            "coverage",
            "interval score",
        ],
        ((label, *r[:5], f"{r[5]:.1%}", r[6] / rows["96a8904"][6]) for label, r in rows.items()),
    )
    header = [
        "forecast",
        "finite",
        "broken",
        "finite among releases cut at 75%",
        "coverage of the open faults",
    ]
    table("95% upper limits on the remaining faults, and the backlog", header, bounds)


def classics(cases, before, constants=None):
    def row(scope):
        ratios, inside = [], []
        for case, old in zip(cases, before, strict=True):
            found = case.whole.cumulative[case.rows :] - case.head.faults
            view = srgm.Outlook(case.table.fits, 0.9, scope, constants)
            estimate, lower, upper = view.new_faults(case.whole.times[case.rows :] - case.head.end)
            ratios.append(np.mean((estimate - found) ** 2) / np.mean((old[0] - found) ** 2))
            inside += list((lower <= found) & (found <= upper))
        return str(scope), geometric_mean(ratios), f"{np.mean(inside):.1%}"

    header = ["scope", "MSE relative to 96a8904", "coverage"]
    table(f"{len(CLASSIC)} classic data sets, cut at 20, 50 and 80%", header, map(row, (None, "release")))


def simulations(constants=None, size=200):
    def row(kind):
        truth = {"omega": 100 / 0.95, "rate": np.log(20) / 20}
        tables = srgm.compare_many(srgm.simulate("exp", truth, 20, kind=kind, size=size))
        upper = np.array([srgm.Outlook(t.fits, 0.9, "release", constants).remaining().upper for t in tables])
        return kind, f"{np.isfinite(upper).mean():.0%}", np.median(upper)

    header = ["data", "finite limits", "median limit"]
    table("Simulated `exp` releases with 100 faults found and 5% left", header, map(row, ("counts", "times")))


def waiting():
    def row(label, data):
        setup = f"from jaxsrgm.report import brief, findings\ntable = srgm.compare({data})"
        work = (
            "words = brief.Brief(findings.Findings(table)); words.answers(), words.record(), words.warnings()"
        )
        return label, min(in_process(setup, work)[0] for _ in range(2))

    sources = {"tandem-1": "srgm.datasets.load('tandem-1')", HADOOP.name: f"srgm.read({str(HADOOP)!r})"}
    table(
        "The outlook's part of a cached command",
        ["data", "seconds"],
        (row(*pair) for pair in sources.items()),
    )


def main():
    if not real.TRACKERS.exists():
        print("\nThe tracker series may not be redistributed, and ../shared is absent.")
        return
    cases, classic = real.training_cases(), classic_cases()
    scored = scored_cases(cases)
    with ThreadPoolExecutor() as pool:
        before = pool.submit(released_forecasts, scored + classic)
        trackers(scored, held_out_constants(cases), before.result()[: len(scored)])
    classics(classic, before.result()[len(scored) :])
    simulations()
    waiting()


if __name__ == "__main__":
    main()
