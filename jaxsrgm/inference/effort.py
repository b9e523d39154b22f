"""An effort curve fitted alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.errors import DataError
from jaxsrgm.inference import criteria
from jaxsrgm.inference.fitting import fit
from jaxsrgm.inference.result import Fit
from jaxsrgm.models import Part
from jaxsrgm.models.composed import effort_curve


@dataclass(frozen=True, eq=False)
class EffortFit:
    """An effort curve fitted to the cumulative effort by least squares. The attributes are those of `Fit`."""

    name: str
    params: dict[str, float]
    status: str
    message: str
    criteria: dict[str, float]
    _fit: Fit

    def effort(self, t: ArrayLike) -> Floats:
        """The cumulative effort X(t)."""
        return self._fit.mvf(t)


def fit_effort(data: FaultData, curve: str | Part, **options: Any) -> EffortFit:
    """Fit an effort curve, such as `logistic`, to the data's effort, with the options of `fit`."""
    if data.effort is None or not data.effort.any():
        raise DataError("The data have no effort to fit a curve to.")
    result = fit(
        replace(data, counts=data.effort, corrected=None, effort=None), effort_curve(curve), "lse", **options
    )
    errors = {name: result.criteria[name] for name in criteria.ERRORS}
    return EffortFit(
        result.name.removeprefix("effort:"), result.params, result.status, result.message, errors, result
    )
