"""A second search for the fits that the first may not have done justice to."""

from dataclasses import replace

import numpy as np

from jaxsrgm.engine.settings import Settings
from jaxsrgm.inference.record import FitRecord
from jaxsrgm.models import Model, covariate

_BETTER = 1e-3  # in log-likelihood
_STEP = 1e-6  # as a share of the time
_ASIDE = 3  # standard deviations from 0, from which on a covariate can push a hazard out of range
_ERRORS = 3  # standard errors by which the coefficients of a resample may differ


def second_try(fit: FitRecord, settings: Settings) -> tuple[Model, Settings] | None:
    """The model and the settings of another search, if `fit`, which had `settings`, calls for one."""
    if _baseline_is_lost(fit):
        return covariate.centred(fit.model), settings
    if not fit.model.builtin and fit.status != "converged":
        return fit.model, replace(settings, wide=True)
    return None


def supersedes(second: FitRecord, first: FitRecord) -> bool:
    """Whether the fit of the `second_try` is the one to keep."""
    if second.status == "failed" or (second.settings.wide and _is_rounded(second)):
        return False
    if first.status == "failed":
        return True
    gain = second.objective - first.objective
    if first.method == "lse":
        gain = first.data.rows * (1 - second.optima[0].objective / (first.optima[0].objective + 1e-300))
    roomier = second.model is not first.model and second.status == "converged"  # for its resamples
    return gain > (-_BETTER if roomier else _BETTER)


def _is_rounded(fit: FitRecord) -> bool:
    """Whether the curve moves in steps of rounding error, which far out on a limit can pass for a fit."""
    t = fit.data.end * np.geomspace(0.0123, 0.987, 16)
    rises = fit.curves.gain(t, _STEP * t) / _STEP
    return not np.median(np.abs(rises - t * fit.curves.intensity(t))) < 1e-3 * fit.data.faults


def _baseline_is_lost(fit: FitRecord) -> bool:
    """Whether the hazard where all covariates are 0 is too extreme to hold, in the fit or its resamples."""
    model, data = fit.model, fit.data
    baseline = model.process.baseline
    if not baseline or covariate.centred(model) is model or baseline.name in fit.held:
        return False
    if not covariate.far_from_zero(model, data, _ASIDE):
        return False
    # The error of β·x at x = 0, as a Poisson regression on the covariates and a trend would have it.
    columns = np.array([np.arange(data.rows), *(data.covariates[name] for name in model.covariates)])
    sizes = columns.std(axis=1)
    design = np.vstack([np.ones(data.rows), (columns - columns.mean(axis=1)[:, None]) / sizes[:, None]])
    zero = np.r_[0, 0, (columns.mean(axis=1) / sizes)[1:]]
    error = np.sqrt(zero @ np.linalg.pinv(design * (data.counts + 0.1) @ design.T) @ zero)
    with np.errstate(all="ignore"):
        ends = baseline.moved(np, fit.params[baseline.name], np.array([-_ERRORS, _ERRORS]) * error)
    ends = np.clip(ends, *fit.problem.bounds.get(baseline.name, (-np.inf, np.inf)))
    least, most = model.parameter(baseline.name).reach or (-np.inf, np.inf)
    return not np.all((least <= ends) & (ends <= most))
