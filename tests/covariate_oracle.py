"""The covariate models in plain Python."""

import math

import numpy as np
from scipy import stats

HAZARDS = {
    "gm": lambda i, b: b,
    "nb2": lambda i, b: i * b**2 / (1 + b * (i - 1)),
    "dw2": lambda i, b: 1 - b ** (2 * i - 1),
    "dw3": lambda i, c, b: 1 - math.exp(-c * i**b),
    "s": lambda i, p, q: p * (1 - q**i),
    "tl": lambda i, c, d: (1 - math.exp(-1 / d)) / (1 + math.exp((c - i) / d)),
    "sb": lambda i, c: 1 - c / i,
    "gsb": lambda i, c, alpha: 1 - c / (1 + alpha * (i - 1)),
}
LINKS = {"logit": stats.logistic.cdf, "probit": stats.norm.cdf, "cloglog": stats.gumbel_l.cdf}


def means(name, params, covariates):
    """Each period's expected count, period by period as the papers write it."""
    form, kind = name.split("-")
    own = {key: v for key, v in params.items() if key != "omega" and not key.startswith("beta_")}
    rows = len(next(iter(covariates.values())))
    eta = sum((params.get(f"beta_{n}", 0) * np.asarray(x) for n, x in covariates.items()), np.zeros(rows))
    left, found = 1.0, []
    for i in range(1, rows + 1):
        if kind in LINKS:
            chance = LINKS[kind](own["intercept"] + eta[i - 1])
        else:
            escape = 1 - HAZARDS[kind](i, **own)
            chance = 1 - escape ** math.exp(eta[i - 1])
            left = escape ** np.exp(eta[: i - 1]).sum() if form == "csfrat" else left
        found.append(params["omega"] * chance * left)
        left *= 1 - chance
    return np.array(found)
