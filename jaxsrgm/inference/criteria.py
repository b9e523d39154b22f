"""Goodness-of-fit criteria. `docs/criteria.md` defines them."""

import math

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.settings import choice

LIKELIHOOD = ("loglik", "aic", "aicc", "bic")
ERRORS = (
    "aic_lse",
    "sse",
    "mse",
    "mse_dof",
    "mae",
    "mae_dof",
    "r2",
    "accuracy",
    "relative_error",
    "bias",
    "variation",
    "rmspe",
)
CRITERIA = LIKELIHOOD + ERRORS
PER_SERIES = ("sse", "mse", "r2", "relative_error", "bias", "variation", "rmspe")


def chosen(criterion: str | None, method: str) -> str:
    """The criterion to rank by: the one given, or the method's own AIC."""
    return choice("criterion", criterion, CRITERIA) if criterion else "aic" if method == "mle" else "aic_lse"


def badness(criterion: str, value: float) -> float:
    """The value turned so that less is better, with NaN worst."""
    if math.isnan(value):
        return math.inf
    return -value if criterion in ("loglik", "r2") else abs(value) if criterion == "bias" else value


def of_likelihood(loglik: float, k: int, n: int) -> dict[str, float]:
    """The criteria that follow from the log-likelihood of `k` parameters on `n` observations."""
    aic = 2 * k - 2 * loglik
    aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    return {"loglik": loglik, "aic": aic, "aicc": aicc, "bic": k * math.log(n) - 2 * loglik}


def relative_errors(observed: Floats, fitted: Floats) -> Floats:
    """(fitted − observed)/observed; NaN where nothing has been observed yet."""
    return np.asarray((fitted - observed) / np.where(observed > 0, observed, np.nan))


def of_errors(observed: Floats, fitted: Floats, k: int, total: float) -> dict[str, float]:
    """The criteria that compare cumulative values. `total` is the model's estimate of the final value."""
    errors, n = fitted - observed, len(observed)
    sse, spread = float(errors @ errors), float(np.var(observed) * n)
    bias, variation = float(errors.mean()), float(errors.std())
    last = float(observed.max())
    return {
        "aic_lse": n * math.log(sse / n) + 2 * k if sse != 0 else -math.inf,
        "sse": sse,
        "mse": sse / n,
        "mse_dof": sse / (n - k) if n > k else math.inf,
        "mae": float(np.abs(errors).mean()),
        "mae_dof": float(np.abs(errors).sum()) / (n - k) if n > k else math.inf,
        "r2": 1 - sse / spread if spread else math.nan,
        "accuracy": abs(last - total) / last if last else math.nan,
        "relative_error": float(np.abs(relative_errors(observed, fitted))[observed > 0].mean())
        if last
        else math.nan,
        "bias": bias,
        "variation": variation,
        "rmspe": math.hypot(bias, variation),
    }
