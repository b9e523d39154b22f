"""Zang and Pi, Trans. Nanjing Univ. Aero. Astro. 35 (2018), Tables 2 to 5 and the figures."""

import jaxsrgm as srgm
from benchmarks.common import load, table
from jaxsrgm import plot
from reproduce import figures
from reproduce.common import ABSENT, beside, later_error

# For radc-t1-exec, then ohba-pl1: MSE, R², and the predictive MSE from 70, 80 and 90% of the rows.
PUBLISHED = {
    "exp": ((109.71, 0.9172, 1975.7, 1702.8, 357.56), (160.15, 0.9913, 2155.2, 1344.9, 601.08)),
    "logistic/constant": ((61.721, 0.9749, 8.2686, 803.83, 267.29), (1130.6, 0.8905, 179.55, 62.322, 132.75)),
    "exp-weibull/constant": (
        (115.37, 0.9531, 1722.0, 1384.4, 246.28),
        (113.11, 0.9890, 1752.3, 873.06, 448.70),
    ),
    "s-shaped/constant": ((60.197, 0.9756, 1512.6, 1076.2, 273.75), (1006.9, 0.9024, 2286.8, 1029.7, 488.34)),
    "weibull/constant": ((50.978, 0.9793, 1681.7, 1080.1, 160.52), (113.22, 0.9890, 940.59, 694.58, 413.73)),
    "gen-exponential/constant": (
        (139.64, 0.9433, 1756.0, 1339.5, 189.17),
        (166.07, 0.9839, 1117.8, 803.64, 393.81),
    ),
    "gmw/constant": ((100.40, 0.9592, 1570.2, 1254.5, 226.02), (381.00, 0.9631, 1679.9, 880.75, 463.75)),
    "burr-xii/constant": ((86.857, 0.9647, 1697.0, 1387.4, 196.12), (652.00, 0.9368, 1445.7, 743.42, 420.07)),
    "is-lo": ((27.400, 0.9889, 383.80, 134.94, 52.456), (94.801, 0.9908, 1879.2, 559.55, 143.44)),
    "gtefid": ((30.540, 0.9781, 1143.0, 873.97, 198.34), (559.43, 0.9558, 494.18, 349.32, 165.75)),
    "gmw-lo-id": ((26.650, 0.9892, 356.33, 46.855, 6.7121), (108.40, 0.9895, 165.94, 234.59, 60.566)),
}


def rows(data, column):
    heads = [data.head(int(share * data.rows + 0.5)) for share in (0.7, 0.8, 0.9)]
    for model, printed in PUBLISHED.items():
        whole, *cuts = srgm.fit_many([data, *heads], model, method="lse")
        ours = (whole.criteria["mse"], whole.criteria["r2"], *(later_error(fit, data).mean() for fit in cuts))
        yield model, *map(beside, printed[column], ours), whole.criteria.get("mse_effort", "")


def draw(name, data, number):
    fits = [srgm.fit(data, model, "lse") for model in ("weibull/constant", "is-lo", "gmw-lo-id")]
    with figures.figure(f"zang-pi-{number}", f"Zang and Pi, Fig. {number}: {name}", 2, 3) as axes:
        for fit, (left, right) in zip(fits, axes, strict=True):
            plot.effort(fit, left, until=data.end)
            plot.fit(fit, right, until=data.end)
    with figures.figure(f"zang-pi-{number + 2}", f"Zang and Pi, Fig. {number + 2}: {name}") as ax:
        plot.relative_errors(fits, ax)
    for later, share in enumerate((0.7, 0.8, 0.9) if number == 1 else (), start=5):
        head = data.head(int(share * data.rows + 0.5))
        with figures.figure(
            f"zang-pi-{later}", f"Zang and Pi, Fig. {later}: from {share:.0%} of {name}"
        ) as ax:
            figures.predictions(
                ax, data, [srgm.fit(head, m, "lse") for m in ("logistic/constant", "gmw-lo-id")]
            )


def main():
    for column, (name, tables) in enumerate({"radc-t1-exec": "2 and 4", "ohba-pl1": "3 and 5"}.items()):
        title, data = f"Zang and Pi, Tables {tables}: {name}", load(name)
        if data is None:
            print(f"\n## {title}\n\nThe data are {ABSENT}.")
            if column == 0:
                print("The figures are drawn for radc-t1, which has the same faults with other hours.")
                draw("radc-t1", load("radc-t1"), 1)
            continue
        table(
            title,
            ["model", "MSE", "R²", "from 70%", "from 80%", "from 90%", "our MSE of effort"],
            rows(data, column),
        )
        curve = srgm.fit_effort(data, "logistic")
        print(
            "\nLogistic effort curve: "
            + ", ".join(f"{key} = {value:.5g}" for key, value in curve.params.items())
        )
        draw(name, data, column + 1)
