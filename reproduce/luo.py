"""Luo, Xu, He, Jiang and Long, IEEE Access (2023), Tables 2 to 10, 12 and 13, and all figures."""

import numpy as np
from scipy.special import gammaln

import jaxsrgm as srgm
from benchmarks.common import load, table
from benchmarks.optimum import cases
from jaxsrgm.plot.canvas import time_axes
from reproduce import figures, luo_tables
from reproduce.common import beside, later_error

MODELS = (
    "exp",
    "delayed-s",
    "inflection-s",
    "hossain-dahiya",
    "yamada-exp",
    "yamada-rayleigh",
    "yamada-id1",
    "yamada-id2",
    "pnz",
    "hkl",
    "luo",
)
# The table's number, then each model's SSE on the rows fitted and on the rest.
PUBLISHED = {
    "tandem-1": (3, (79.6, 340.7, 72.6, 79.6, 73.6, 594.8, 87.6, 87.4, 50.8, 4283.6, 71.2), (784.3, 4236.8, 3351.4, 784.0, 673.8, 3967.6, 470.1, 469.9, 1441.9, 17783, 432.2)),
    "ntds": (5, (120.53, 39.97, 47.31, 120.47, 120.87, 26.37, 121.55, 121.55, 17.17, 91.64, 126.38), (13.04, 137.97, 159.56, 12.91, 11.95, 151.07, 15.73, 15.73, 354.95, 196.40, 9.18)),
    "att-system-t": (7, (24.15, 25.73, 22.56, 24.16, 23.65, 17.68, 24.98, 24.98, 46.25, 18.57, 24.14), (5.15, 83.89, 8.78, 5.16, 7.13, 96.41, 8.56, 8.56, 232.86, 111.67, 4.64)),
    "ieee-1633": (10, (818.2, 207.6, 150.8, 714.5, 333.3, 190.8, 384.3, 384.3, 260.6, 252.4, 341.4), (290.8, 302.3, 450.3, 259.9, 55.63, 481.2, 204.3, 204.3, 186.4, 661.9, 52.79)),
    "sourcemonitor": (13, (1882.7, 3002.9, 1932.0, 1882.9, 1885.8, 6424.4, 1963.5, 1962.9, 1930.6, 4330.8, 1882.6), (6941.8, 22681.2, 19621.3, 6950.8, 6931.0, 23940.2, 9044.7, 9079.0, 19231.0, 30403.1, 6929.4)),
}  # fmt: skip


MISSIONS = {"tandem-1": 100, "ntds": 80, "att-system-t": 70, "ieee-1633": 25, "sourcemonitor": 20}


def rows(name, fits, fitted, later):
    for i, (row, fit) in enumerate(fits):
        aic = 2 * len(fit.params) - 2 * (
            fit.loglik + gammaln(fit.data.counts + 1).sum()
        )  # as the paper counts
        errors = beside(fitted[i], fit.sse), beside(later[i], later_error(fit, load(name)).sum())
        yield fit.name, beside(row["paper_aic"], aic), *errors, fit.status


def printed(name):
    return dict(zip(luo_tables.NAMES, luo_tables.OWN[name][1], strict=True))


def parameters(name, data):
    """The printed parameters beside ours. The data cannot tell p and q, so ours are held at theirs."""
    for model, own in (
        (luo_tables.RIVALS if name == "sourcemonitor" else {}) | {"luo": printed(name)}
    ).items():
        fit = srgm.fit(data, model, fixed={key: own[key] for key in ("p", "q") if key in own})
        means = np.diff(fit.model.mvf(data.times, own), prepend=0)
        loglik = round(float((data.counts * np.log(means) - means - gammaln(data.counts + 1)).sum()), 3)
        values = "; ".join(f"{key} {beside(value, fit.params[key])}" for key, value in own.items())
        yield model, values, beside(loglik, fit.loglik, 6), fit.status


def running_values():
    """Table 8, from the printed parameters."""
    t, model = np.r_[0, load("att-system-t").times], srgm.models.get("luo")
    ours = {curve: model.curve(curve, t, printed("att-system-t")) for curve in luo_tables.RUNNING}
    for i, time in enumerate(t):
        yield str(i), f"{time:g}", *(beside(own[i], ours[c][i], 4) for c, own in luo_tables.RUNNING.items())


def draw(name, fits, number):
    data, mission = load(name), MISSIONS[name]
    with figures.figure(f"luo-{number}", f"Luo et al., Fig. {number}: {name}") as ax:
        figures.predictions(ax, data, fits)
    t = np.linspace(0, data.end, 200)
    with figures.figure(f"luo-{number + 1}", f"Luo et al., Fig. {number + 1}: {name}", 2) as (own, rivals):
        missions = {
            f"mission {mission * f:g}": fits[-1].reliability(mission * f, t) for f in (0.25, 0.5, 2, 1)
        }
        figures.lines(time_axes(own, data, "reliability by luo", data.end), t, missions)
        each = {fit.name: fit.reliability(mission, t) for fit in fits}
        figures.lines(time_axes(rivals, data, f"reliability over {mission}", data.end), t, each)


def main():
    for place, (name, (number, fitted, later)) in enumerate(PUBLISHED.items()):
        own = {row["model"]: (row, data) for row, data, _ in cases(MODELS) if row["dataset"] == name}
        fits = [(own[model][0], srgm.fit(own[model][1], model)) for model in MODELS]
        header = ["model", "parameters", "log L", "status"]
        table(f"Luo et al., Table {luo_tables.OWN[name][0]}: {name}", header, parameters(name, own["luo"][1]))
        header = ["model", "AIC", "SSE, fitted", "SSE, predicted", "status"]
        table(f"Luo et al., Table {number}: {name}", header, rows(name, fits, fitted, later))
        print()
        draw(name, [fit for _, fit in fits], 2 * place + 1)
    table("Luo et al., Table 8", ["fault", "time", *luo_tables.RUNNING], running_values())
