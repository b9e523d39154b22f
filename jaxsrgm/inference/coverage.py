"""Intervals that are known to cover too seldom, as `tests/inference/test_coverage.py` measures them."""

import warnings

from jaxsrgm.engine.settings import KINDS
from jaxsrgm.errors import FitWarning
from jaxsrgm.inference.record import FitRecord
from jaxsrgm.models import Model

_ALL = (*KINDS, "bca", "profile", "wald")
_WEAK = {"effort": _ALL, "negative binomial": _ALL}
"""For each family, the kinds of bootstrap and the methods that covered less than 90% at a nominal 95%."""


def family(model: Model) -> str:
    """The row of `model` in the table of coverage."""
    changing = any(name.startswith("tau_") for name in model.names)
    return model.process.label or model.clock.label or ("change-point" if changing else "other")


def cautions(fit: FitRecord, resampling: str, method: str) -> list[str]:
    """The warning, if there is one, for intervals by `method` from a bootstrap of the kind `resampling`."""
    own, kind = family(fit.model), method if method in ("wald", "profile", "bca") else resampling
    if kind not in _WEAK.get(own, ()):
        return []
    return [
        f"The {kind} intervals of {own} models can be too narrow: simulated, some 95% ones covered under 90%."
    ]


def warn(fit: FitRecord, resampling: str, method: str) -> None:
    """Issue the `cautions` as warnings to the caller's caller."""
    for message in cautions(fit, resampling, method):
        warnings.warn(message, FitWarning, stacklevel=3)
