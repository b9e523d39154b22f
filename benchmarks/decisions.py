"""Whether the gate and the release plan can be trusted, on real sources that they have not seen."""

from benchmarks.common import table  # isort: skip

import sys
from itertools import cycle, product

import numpy as np

import jaxsrgm as srgm
from benchmarks.outlook import Validation
from calibration import sources
from jaxsrgm.decisions import pricing
from jaxsrgm.decisions.basis import ByModel, ByOutlook
from jaxsrgm.decisions.costs import read_costs

KINDS = ("tracker", "campaign")
FACTORS = (0.5, 1, 2, 4)
"""The limits, as multiples of the faults that the current rate would bring."""
FIX_RATIOS, BREAK_EVEN = (3, 10, 30), (0.1, 0.3, 1)


def current_rate(case):
    weights = 0.85 ** np.arange(case.rows)[::-1]
    return weights @ case.head.counts / (weights @ np.diff(case.head.times, prepend=0.0))


def gates(check, kind):
    """The chance, the limit and the faults that came, for each cut, horizon and limit."""
    rows = []
    for case in check.cases(kind, every_share=True):
        view = check.view(case)
        for (period, found), factor in product({(case.periods[i], case.found[i]) for i in (0, 3)}, FACTORS):
            most = round(factor * current_rate(case) * period)
            rows.append((view.gate(max_faults=most, within=period).chance, most, found, factor))
    return np.array(rows).T


def gate_row(label, chance, most, found):
    passed, clear = chance >= 0.9, found < most / 2
    right = f"{np.mean(found[passed] <= most[passed]):.1%}" if passed.any() else "-"
    return label, str(len(chance)), str(passed.sum()), right, f"{passed[clear].mean():.1%} of {clear.sum()}"


def draw_calibration(scored, path):
    from matplotlib.figure import Figure

    ax = Figure(figsize=(4.6, 4.2), layout="constrained").add_subplot()
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=1)
    for (kind, (chance, most, found, _)), marker in zip(scored.items(), "os", strict=True):
        bins = np.digitize(chance, [0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95])
        points = [(chance[bins == b].mean(), np.mean((found <= most)[bins == b])) for b in np.unique(bins)]
        ax.plot(*np.transpose(points), marker=marker, label=f"{kind}s")
    ax.set(xlabel="the gate's chance", ylabel="how often the limit was kept", xlim=(0, 1), ylim=(0, 1))
    ax.legend()
    ax.figure.savefig(path, dpi=110, metadata={"Software": None})


def the_gate(check, picture):
    scored = {kind: gates(check, kind) for kind in KINDS}
    rows = [gate_row(kind, *own[:3]) for kind, own in scored.items()]
    rows += [
        gate_row(f"{kind}, {factor:g} times the current rate", *own[:3, own[3] == factor])
        for (kind, own), factor in product(scored.items(), FACTORS)
    ]
    header = ["series", "gates", "passes", "right", "passed, of those that ended under half of the limit"]
    table("The gate at 90%, on new faults", header, rows)
    if picture:
        draw_calibration(scored, picture)


def likely_passes(check):
    """With a limit of 1.5 times the current rate: did the gate pass by the time that it called likely?"""

    def row(kind):
        kept = []
        for case in check.cases(kind):
            most = 1.5 * current_rate(case)
            wait = check.view(case).gate(most).likely_pass
            last = np.searchsorted(case.whole.times, case.head.end + wait - 1e-9) + 1
            if wait > 0 and last <= case.whole.rows:
                rows = np.unique(np.linspace(case.rows + 1, last, 6).round().astype(int))
                kept.append(any(check.view(case.at(n)).gate(most).passed for n in rows))
        return kind, str(len(kept)), f"{np.mean(kept):.0%}"

    table(
        "The likely date of a pass", ["series", "dates within the series", "passed by then"], map(row, KINDS)
    )


def costs_of(case, ratio, share):
    """A fix costs 1 in testing and `ratio` later. Testing pays down to `share` of the mean rate."""
    now, left = case.head.end, case.whole.end - case.head.end
    testing = share * (ratio - 1) * case.head.faults / now
    errors = [{"testing": 1, "warranty": ratio}]
    times = {"earliest": now, "latest": now + left / 2, "warranty": left / 2}
    return read_costs({"testing": testing, "errors": errors, **times})


def real_costs(case, costs, t):
    """What releasing at each of `t` would really have cost, from the cut on."""
    whole, (fix,), v = case.whole, costs.classes, costs.values
    now, then, later = (
        np.interp(at, whole.times, whole.cumulative) for at in (case.head.end, t, t + v["warranty"])
    )
    return v["testing"] * (t + v["warranty"] - case.head.end) + then - now + fix.warranty * (later - then)


def hindsight(case, costs):
    """The best time, and its cost."""
    t = np.linspace(costs.earliest, costs.latest, 200)
    cost = real_costs(case, costs, t)
    return t[cost.argmin()], cost.min()


def regret(case, costs, time):
    return real_costs(case, costs, time) / hindsight(case, costs)[1] - 1


def ranges(check):
    def row(kind):
        held = []
        for case, share in zip(check.cases(kind)[:: 8 if kind == "tracker" else 1], cycle(BREAK_EVEN)):
            costs = costs_of(case, 10, share)
            plan = srgm.release(costs, check.view(case))
            answers = (
                (plan.time, hindsight(case, costs)[0]),
                (plan.cost, spent(case, costs, plan.time.estimate)),
            )
            held.append([own.lower - 1e-6 <= real <= own.upper + 1e-6 for own, real in answers])
        return kind, str(len(held)), *(f"{share:.0%}" for share in np.mean(held, axis=0))

    def spent(case, costs, time):
        return real_costs(case, costs, time) + costs.values["testing"] * case.head.end + case.head.faults

    header = ["series", "plans", "held the best time", "held the cost"]
    table("The 95% intervals of a plan by the outlook", header, map(row, KINDS))


def plans(check):
    rows = []
    for kind in KINDS:
        cases = check.cases(kind)
        tables = srgm.compare_many([case.head for case in cases])
        regrets = {}
        for case, models in zip(cases, tables, strict=True):
            bases = ByOutlook(check.view(case).future), ByModel(models.best.curves)
            for ratio, share in product(FIX_RATIOS, BREAK_EVEN):
                costs = costs_of(case, ratio, share)
                own = [regret(case, costs, pricing.best(basis, costs)[0][0]) for basis in bases]
                for label in "all", f"a late fix costs {ratio} times", f"testing pays down to {share:g}":
                    regrets.setdefault(label, []).append(own)
        for label in sorted(regrets, key=lambda label: (label != "all", label[0])):
            outlook, model = np.mean(regrets[label], axis=0)
            rows.append(
                (
                    f"{kind}, {label}",
                    str(len(regrets[label])),
                    f"{outlook:.1%}",
                    f"{model:.1%}",
                    outlook / model,
                )
            )
    table("Mean regret of the release plan", ["series", "plans", "outlook", "best model", "ratio"], rows)


def main():
    """With a file's name as its argument, it draws the gate's calibration there."""
    if not sources.TRACKERS.exists():
        print("\nThe real series may not be redistributed, and ../shared is absent.")
        return
    check = Validation()
    the_gate(check, next(iter(sys.argv[1:]), None))
    likely_passes(check)
    plans(check)
    ranges(check)


if __name__ == "__main__":
    main()
