"""From the engine's arrays to `Fit`s, with their messages and notes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxsrgm import effort
from jaxsrgm.data import FaultData
from jaxsrgm.errors import FitWarning
from jaxsrgm.inference import wording
from jaxsrgm.inference.record import Optimum
from jaxsrgm.inference.result import Fit
from jaxsrgm.models import Model, covariate
from jaxsrgm.pure import verdict
from jaxsrgm.pure.estimation import Estimated
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.solver import Solutions
from jaxsrgm.runner import jobs
from jaxsrgm.runner.tiles import each_lane
from jaxsrgm.runner.values import evaluate
from jaxsrgm.settings import Settings


def failed(model: Model, data: FaultData, settings: Settings, message: str) -> Fit:
    """The record of a fit that failed."""
    held = tuple(p.name for p in model.parameters if p.held is not None or p.name in settings.fixed)
    params = dict.fromkeys(model.names, math.nan)
    return Fit(model, data, settings, params, math.nan, "failed", message, held, device=jobs.describe())


def assembled(cases: Sequence[tuple[Problem, FaultData]], results: Estimated) -> Iterator[Fit]:
    """The fit of each problem on its data set. They were solved as one `Problem.shared`."""
    device, outcome, best = (
        jobs.describe(),
        results.outcome,
        Solutions(cases[0][0].shared.frame, results.found.best),
    )
    for i, ((problem, data), solution) in enumerate(zip(cases, each_lane(results), strict=True)):
        model, count = problem.model, len(problem.model.names)
        if outcome.status[i] == verdict.FAILED:
            yield failed(
                model, data, problem.settings, wording.failure(model, data, np.isfinite(best.value[i]))
            )
            continue
        tendencies, on_limit = outcome.tendencies[:count, i].tolist(), outcome.status[i] == verdict.BOUNDARY
        result = Fit(
            model,
            data,
            problem.settings,
            dict(zip(model.names, outcome.params[:count, i].tolist(), strict=True)),
            float(outcome.loglik[i]),
            verdict.STATUSES[outcome.status[i]],
            wording.boundary(model, tendencies, best.penalty[i] > 0) if on_limit else "",
            tuple(problem.held),
            _limits(model, tendencies),
            _starts(problem, solution),
            _optima(problem, solution),
            _notes(problem, data, _quadrature_drift(model, data, outcome.params[None, :count, i])),
            device,
            solution,
        )
        yield _with_growth_message(result)


def _starts(problem: Problem, solution: Estimated) -> int:
    """The starts that were run: the scouts alone, if they settled the matter."""
    scouts, found = problem.model.scouts, solution.found
    settled = found.status[0] == verdict.CONVERGED and found.reached[0, 0] == found.reached.sum() == scouts
    return scouts if settled and problem.scouting else problem.starts


def _optima(problem: Problem, solution: Estimated) -> tuple[Optimum, ...]:
    found, least = solution.found, 0.0 if problem.settings.method == "lse" else -math.inf
    optima = Solutions(problem.shared.frame, np.hstack([found.best, found.optima[:, 1:, 0]]))
    rows = zip(optima.own.tolist(), found.reached[:, 0].tolist(), optima.params.T.tolist(), strict=True)
    return tuple(
        Optimum(max(own, least), starts, dict(zip(problem.model.names, params, strict=False)))
        for own, starts, params in rows
        if starts
    )


def _limits(model: Model, tendencies: Any) -> dict[str, float]:
    """Where each parameter that is not steady goes; NaN for one that is not determined."""
    return {
        p.name: math.nan if tendency == verdict.UNDETERMINED else wording.limit_of(p, tendency)
        for p, tendency in zip(model.parameters, tendencies, strict=True)
        if tendency not in (verdict.STEADY, verdict.AT_BOUND, verdict.OUT_OF_RANGE)
    }


def _with_growth_message(result: Fit) -> Fit:
    """Say so first if a finite model has no finite estimate of the total."""
    model, data = result.model, result.data
    counts = [abs(result.params[p.name]) for p in model.parameters if p.faults == 1]
    suspect = max(counts, default=math.inf) >= 100 * data.faults or result.undetermined
    if not (model.finite and suspect and result.curves.unbounded[0]):
        return result
    steady = result.curves.intensity(data.end)[0, 0] * data.end > 0.9 * data.faults
    text = wording.NO_GROWTH if steady or result.undetermined else wording.NO_LEVELLING
    return replace(result, message=text + (f" ({result.message})" if result.message else ""))


def _quadrature_drift(model: Model, data: FaultData, params: Any) -> float:
    """How far twice the nodes move the fit's curves over the data, as a share of the faults found."""
    drift = 0.0
    for name in model.refined:
        t = np.cumsum(effort.spent(data)) if model.on_observed_effort else data.times
        used, finer = (evaluate(model, curve, params, t) for curve in (name, f"refined:{name}"))
        drift = np.fmax(drift, np.abs(finer - used).max() / data.faults)
    return drift


def _notes(problem: Problem, data: FaultData, drift: float) -> tuple[str, ...]:
    model, notes = problem.model, []
    if model.note:
        notes.append(model.note)
    if model.effort and data.effort is None and model.effort.scale not in problem.settings.fixed:
        notes.append("The data have no effort, so its scale is held at 1 and the rates are relative to that.")
    if model.on_observed_effort and (periods := effort.unlogged(data)):
        notes.append(
            f"In {periods} of the {data.rows} periods, faults were found but no effort was logged. Each is "
            "taken to have had the effort that as many faults cost in the others, and counts as a parameter."
        )
    if problem.settings.method == "lse" and data.end > data.times[-1]:
        notes.append(
            "Least squares sees only the rows, not the failure-free time after them; the likelihood does."
        )
    if model.chart and model.chart.barred is not None and wording.has_zero_gaps(data):
        notes.append(
            f"With a gap of 0 the likelihood of {model.name} is unbounded. This is its best regular maximum."
        )
    if model.periods and (means := covariate.far_from_zero(model, data, covariate.centred_from(model))):
        notes += wording.far_covariates(model, means)
    if problem.penalised:
        share = problem.settings.l1_share
        kind = {0.0: "ridge", 1.0: "lasso"}.get(share, f"elastic-net (L1 share {share:g})")
        notes.append(
            f"The {kind} penalty of strength {problem.settings.penalty:g} draws the coefficients, "
            "and their intervals, towards 0."
        )
    if drift > 1e-6:
        notes.append(
            f"Twice the quadrature nodes move the curve of {model.name} by {drift:.1e} of the faults found."
        )
        warnings.warn(notes[-1], FitWarning, stacklevel=6)
    return tuple(notes)
