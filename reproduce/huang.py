"""Huang, Chiu and Chen, Journal of Systems and Software 188 (2022) 111267, Table 2, data set 1."""

import jaxsrgm as srgm
from benchmarks.common import load, table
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


def rows():
    for model, fixed, figures in PUBLISHED:
        fit = srgm.fit(load("zhang-pham-1998"), model, "lse", fixed=fixed)
        yield (
            model + ", delta = 1" * bool(fixed),
            *(beside(f, fit.criteria[c]) for f, c in zip(figures, CRITERIA, strict=True)),
            f"{fit.sse:.2f}",
        )


def main():
    table("Huang, Chiu and Chen, Table 2", ["model", "MSE", "MAE", "AE", "R²", "AIC", "our SSE"], rows())
