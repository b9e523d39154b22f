"""Li, Dohi and Okamura, Software 2 (2023) 1-18, Tables 5 to 10 and the figures."""

import jaxsrgm as srgm
from benchmarks.common import load, table
from reproduce import figures
from reproduce.common import ABSENT, beside, later_error

# For type I, then type II: the best model, its AIC, MSE and reliability, and the least PMSE at 20, 50 and 80%.
TIMES = {
    "musa-sys2": (("lxvmax", 896.666, 1.950, 2.631e-6, 5.073, 6.118, 5.772), ("pareto-inf", 895.305, 2.315, 2.674e-6, 6.420, 6.420, 3.432)),
    "musa-sys17": (("lxvmax", 721.928, 1.442, 3.283e-4, 83.964, 10.493, 2.041), ("cox-lewis", 726.052, 2.803, 4.694e-8, 79.614, 30.944, 3.697)),
    "musa-sys3": (("lxvmax", 598.131, 1.705, 3.687e-3, 42.104, 5.874, 0.588), ("pareto-inf", 596.501, 1.809, 3.751e-7, 145.648, 11.747, 0.819)),
    "musa-sys27": (("lxvmax", 1008.22, 5.970, 2.453e-4, 32.217, 4480.62, 6.875), ("pareto-inf", 1007.10, 7.039, 2.398e-4, 207.592, 18.425, 4.291)),
    "musa-sys4": (("txvmin", 759.579, 3.747, 4.573e-1, 56.477, 103.504, 4.253), ("cox-lewis", 759.948, 5.509, 3.231e-3, 198.490, 106.282, 4.258)),
    "musa-sys6": (("exp", 757.869, 18.985, 1.035e-5, 9177.67, 193.903, 21.715), ("lxvmin-inf", 757.031, 19.315, 2.596e-8, 467.320, 77.498, 51.677)),
    "musa-sys40": (("pareto", 2504.17, 47.404, 8.971e-6, 1852.52, 3569.23, 57.901), ("pareto-inf", 2503.37, 63.699, 7.736e-6, 1474.02, 45.344, 9.268)),
    "musa-sys1": (("lxvmin", 1938.16, 6.570, 4.592e-5, 32.131, 11.712, 9.419), ("pareto-inf", 1939.60, 8.052, 2.516e-10, 1417.11, 10.283, 819.992)),
}  # fmt: skip
COUNTS = {
    "musa-sys2-weekly": (("llogis", 73.053, 4.115, 4.152e-3, 220.732, 96.992, 1.762), ("tlogis-inf", 85.339, 48.269, 2.217e-25, 218.763, 159.545, 8.736)),
    "musa-sys3-weekly": (("lxvmax", 61.694, 3.239, 7.236e-5, 29.244, 30.786, 0.464), ("llogis-inf", 60.674, 3.557, 6.264e-5, 47.377, 3.722, 0.464)),
    "printer-3": (("llogis", 117.470, 9.408, 6.373e-1, 448.935, 29.097, 0.864), ("llogis-inf", 148.438, 45.178, 4.052e-10, 423.360, 156.329, 6.333)),
    "printer-2": (("txvmin", 123.265, 2.122, 9.633e-1, 387.694, 22.894, 6.118), ("tlogis-inf", 138.029, 24.847, 1.280e-27, 67.730, 27.045, 17.300)),
    "tandem-3": (("tlogis", 51.052, 1.968, 2.816e-1, 142.854, 101.303, 1.850), ("cox-lewis", 63.556, 27.199, 3.221e-27, 86.083, 101.258, 18.985)),
    "printer-1": (("lxvmax", 108.831, 22.514, 1.939e-7, 98.903, 365.493, 3.432), ("llogis-inf", 107.211, 24.394, 3.892e-7, 25.613, 18.825, 6.144)),
    "tandem-2": (("tnorm", 87.267, 6.151, 3.865e-2, 820.049, 564.782, 0.331), ("cox-lewis", 91.919, 31.232, 2.203e-23, 171.702, 849.736, 41.228)),
}  # fmt: skip
GROUPS = {"I": srgm.models.names("finite"), "II": [*srgm.models.names("infinite"), "cox-lewis"]}


def entries(published):
    for name, pair in published.items():
        data = load(name)
        if data is not None and data.kind == "counts":
            data = srgm.FaultData.from_counts(data.counts)  # the paper counts in weeks
        for kind, printed in zip(GROUPS, pair, strict=True):
            yield name, kind, data, printed


def fits(published):
    for name, kind, data, (model, aic, mse, reliability, *_) in entries(published):
        if data is None:
            yield name, kind, ABSENT, *[""] * 4
            continue
        ranked = srgm.compare(data, GROUPS[kind])
        fit = ranked[model]
        same = (
            beside(aic, fit.aic, 6),
            beside(mse, fit.criteria["mse"], 4),
            beside(reliability, fit.reliability(data.end), 4),
        )
        yield name, kind, model, *same, f"{ranked.best.name} {ranked.best.aic:.3f}"


def predictions(published):
    for name, kind, data, printed in entries(published):
        if data is None:
            yield name, kind, ABSENT, "", ""
            continue
        heads = [data.head(max(int(share * data.rows + 0.5), 3)) for share in (0.2, 0.5, 0.8)]
        by_cut = zip(*(srgm.fit_many(heads, model) for model in GROUPS[kind]), strict=True)
        least = (min(later_error(fit, data).mean() for fit in own) for own in by_cut)
        yield name, kind, *(beside(paper, ours, 4) for paper, ours in zip(printed[4:], least, strict=True))


def draw(name, whole, first_cut):
    """The best model of each type: by AIC on all the data, and in hindsight on a part."""
    data = load(name)
    for number, share in ((whole, 1.0), *enumerate((0.2, 0.5, 0.8), start=first_cut)):
        tables = [
            srgm.compare(data.head(max(int(share * data.rows + 0.5), 3)), group) for group in GROUPS.values()
        ]
        best = [
            own.best if share == 1 else min(own, key=lambda fit: later_error(fit, data).mean())
            for own in tables
        ]
        title = f"Li, Dohi and Okamura, Fig. {number}: {share:.0%} of {name}"
        with figures.figure(f"li-dohi-okamura-{number}", title) as ax:
            figures.predictions(ax, data, best)


def main():
    for published, fit_tables, prediction_table in ((TIMES, "5 and 9", 7), (COUNTS, "6 and 10", 8)):
        header = ["data", "type", "the paper's best", "its AIC", "its MSE", "its reliability", "our best"]
        table(f"Li, Dohi and Okamura, Tables {fit_tables}", header, fits(published))
        title = f"Li, Dohi and Okamura, Table {prediction_table}: least predictive MSE, in hindsight"
        table(title, ["data", "type", "20%", "50%", "80%"], predictions(published))
    print()
    draw("musa-sys2", 1, 3)
    draw("printer-1", 2, 6)
