"""Huang, Chiu and Chen, Journal of Systems and Software 188 (2022) 111267, Table 2 and the figures."""

import tomllib

import numpy as np

import jaxsrgm as srgm
from benchmarks.common import ROOT, load, table
from jaxsrgm import plot
from jaxsrgm.decisions import sensitivity
from jaxsrgm.decisions.basis import ByModel
from jaxsrgm.plot.canvas import BLUE, labelled_axes
from reproduce import figures
from reproduce.common import beside

CRITERIA = ("mse_dof", "mae_dof", "accuracy", "r2", "aic_lse")
PROPOSED = (15.448, 3.361, 0.329, 0.986, 39.722)
PUBLISHED = (
    ("exp", {}, (33.309, 4.491, 0.311, 0.966, 42.064)),
    ("delayed-s", {}, (134.230, 8.645, 0.083, 0.865, 57.196)),
    ("pham-zhang", {}, (38.668, 5.186, 0.219, 0.966, 47.684)),
    ("huang-2005", {}, (32.051, 4.935, 0.071, 0.973, 45.646)),
    ("chiu", {}, (34.828, 4.689, 0.347, 0.966, 44.548)),
    ("huang-2022", {"delta": 1}, PROPOSED),
    ("huang-2022", {}, PROPOSED),
    ("huang-2022-ode", {}, (None,) * 5),
)
CURVES = {
    "faults found": lambda plan, t: plan.curves.mvf(t)[0],
    "reliability after the warranty": lambda plan, t: plan.reliability_at(t),
    "expected cost": lambda plan, t: plan.cost_at(t),
}


def rows():
    for model, fixed, printed in PUBLISHED:
        fit = srgm.fit(load("zhang-pham-1998"), model, "lse", fixed=fixed)
        yield (
            model + ", delta = 1" * bool(fixed),
            *(beside(f, fit.criteria[c]) for f, c in zip(printed, CRITERIA, strict=True)),
            f"{fit.sse:.2f}",
        )


def with_band(ax, fit):
    """A fit with the paper's band, m ± z√m."""
    plot.fit(fit, ax, until=fit.data.end)
    t = np.linspace(0, fit.data.end, 200)
    m = fit.mvf(t)
    ax.fill_between(t, m - 1.645 * m**0.5, m + 1.645 * m**0.5, color=BLUE, alpha=0.16, linewidth=0)


def draw_fits():
    data = load("zhang-pham-1998")
    with figures.figure("huang-3", "Huang et al., Fig. 3: data set 1, with 90% bands", 3, 2) as axes:
        for ax, model in zip(axes.flat, dict.fromkeys(model for model, *_ in PUBLISHED), strict=False):
            with_band(ax, srgm.fit(data, model, "lse"))
    with figures.figure("huang-4", "Huang et al., Fig. 4: data set 1, with a change point at 6") as ax:
        with_band(ax, srgm.fit(data, "huang-2022-cp1", "lse", fixed={"tau_1": 6}))


def draw_costs(plan):
    """Figs. 7 and 8: each cost from 30% less to 30% more."""
    known, changes = sensitivity.inputs(ByModel(plan.curves), plan.costs), np.linspace(-30, 30, 13)
    names = (
        "setup",
        "testing",
        "simple.testing",
        "simple.warranty",
        "risk",
        "opportunity",
        "opportunity_power",
    )
    sweeps = {name: plan.sweep(name, known[name] * (1 + changes / 100)) for name in names}
    for number, column, label in ((7, "time", "cheapest release, months"), (8, "cost", "least cost")):
        with figures.figure(f"huang-{number}", f"Huang et al., Fig. {number}") as ax:
            series = {name: frame[column] for name, frame in sweeps.items()}
            figures.lines(labelled_axes(ax, "change of the input, %", label), changes, series)


def draw_parameters(costs):
    t, model = np.linspace(3, 14, 200), costs["model"]
    with figures.figure("huang-9", "Huang et al., Fig. 9", 3, 3) as axes:
        for row, name in zip(axes, ("alpha", "beta", "eta"), strict=True):
            values = [model[name] * factor for factor in (0.6, 0.8, 1.2, 1)]
            plans = {f"{name} = {v:.3g}": srgm.release(costs | {"model": model | {name: v}}) for v in values}
            for ax, (label, curve) in zip(row, CURVES.items(), strict=True):
                figures.lines(
                    labelled_axes(ax, "months", label), t, {k: curve(p, t) for k, p in plans.items()}
                )


def draw_release():
    costs = tomllib.loads((ROOT / "examples" / "release.toml").read_text())
    costs["earliest"] = 3  # the cost has a second dip at 0.6 months, far short of the requirement
    plan, free, t = srgm.release(costs), srgm.release(costs | {"reliability": 0}), np.linspace(3, 14, 200)
    with figures.figure("huang-5", "Huang et al., Fig. 5") as ax:
        plot.release(plan, ax, until=14, level=0.9)
    with figures.figure("huang-6", "Huang et al., Fig. 6") as ax:
        labelled_axes(ax, "release time, months", "reliability after the warranty").plot(
            t, plan.reliability_at(t)
        )
    draw_costs(free)
    draw_parameters(costs)
    with figures.figure("huang-10", "Huang et al., Fig. 10", 2) as axes:
        for ax, result in zip(axes, ("cost", "reliability"), strict=True):
            plot.sweep(free, "warranty", np.linspace(0.5, 6, 12), ax, of=result)


def main():
    table("Huang, Chiu and Chen, Table 2", ["model", "MSE", "MAE", "AE", "R²", "AIC", "our SSE"], rows())
    print("\nIts data sets 2 and 3 could not be found, so they and its Table 3 are not reproduced.\n")
    draw_fits()
    draw_release()
