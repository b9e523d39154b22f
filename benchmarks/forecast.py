"""How well the combined forecast predicts data that it has not seen."""

from benchmarks.common import geometric_mean, load, table  # isort: skip

import numpy as np

import jaxsrgm as srgm
from jaxsrgm.inference.forecast import predict

STUDY = [
    *(f"musa-sys{n}" for n in (1, 2, 3, 4, 6, 17, 27, 40, "2-weekly", "3-weekly")),
    "printer-1",
    "printer-2",
    "printer-3",
    "tandem-2",
    "tandem-3",
]
SHARES = (0.2, 0.5, 0.8)


def main():
    datasets = [data for data in map(load, STUDY) if data is not None]
    cases = [(data, share, max(4, int(share * data.rows + 0.5))) for data in datasets for share in SHARES]
    heads = [data.head(cut) for data, _, cut in cases]
    by_model = [srgm.fit_many(heads, name) for name in srgm.models.names("lifetime")]
    ratios, inside, widths = {}, {}, {}
    for (data, share, cut), fits in zip(cases, zip(*by_model, strict=True), strict=True):
        fits = [fit for fit in fits if fit.status != "failed"]
        t, observed = data.times[cut:], data.cumulative[cut:]
        curves, aic = np.array([fit.mvf(t) for fit in fits]), np.round([fit.aic for fit in fits], 4)
        estimate, lower, upper = predict(fits, t, 0.9)
        with np.errstate(over="ignore", invalid="ignore"):
            errors = np.nan_to_num(np.mean((curves - observed) ** 2, axis=1), nan=np.inf)
        baseline = errors[np.argmin(np.where([fit.model.finite for fit in fits], aic, np.inf))]
        rules = {
            "combined forecast": np.mean((estimate - observed) ** 2),
            "median of the 22 curves": np.mean((np.median(curves, axis=0) - observed) ** 2),
            "best of the 22 by AIC": errors[np.argmin(aic)],
            "best in hindsight": errors.min(),
        }
        for rule, error in rules.items():
            ratios.setdefault(rule, []).append(error / baseline)
        inside.setdefault(share, []).append((lower <= observed) & (observed <= upper))
        widths.setdefault(share, []).append((upper - lower) / observed)
    title = f"Forecasts of {len(datasets)} of {len(STUDY)} data sets, cut at 20, 50 and 80%"
    table(
        title,
        ["rule", "MSE relative to the best type-I model by AIC"],
        ((rule, geometric_mean(r)) for rule, r in ratios.items()),
    )
    groups = {f"{share:.0%}": [share] for share in SHARES} | {"all": SHARES}
    rows = (
        (
            label,
            f"{np.concatenate([i for s in own for i in inside[s]]).mean():.1%}",
            f"{np.median(np.concatenate([w for s in own for w in widths[s]])):.0%}",
        )
        for label, own in groups.items()
    )
    table("The 90% interval", ["cut", "held-out points covered", "median width, of the observed count"], rows)


if __name__ == "__main__":
    main()
