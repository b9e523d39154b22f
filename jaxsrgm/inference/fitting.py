"""Fitting: from checked settings to `Fit`s."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm import models
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.engine import runtime, verdict
from jaxsrgm.engine.batch import Problem
from jaxsrgm.engine.evaluate import evaluate
from jaxsrgm.engine.repair import cancels
from jaxsrgm.engine.sample import Sample
from jaxsrgm.engine.search import Fitted, search, start_count
from jaxsrgm.engine.settings import Bounds, Settings
from jaxsrgm.engine.stages import objective_at
from jaxsrgm.errors import DataError, FitWarning
from jaxsrgm.inference import wording
from jaxsrgm.inference.fit import Fit, Optimum
from jaxsrgm.models import Model


def fit(
    data: FaultData,
    model: str | Model,
    method: str = "mle",
    starts: int | None = None,
    fixed: dict[str, float] | None = None,
    seed: int = 0,
    *,
    bounds: Bounds | None = None,
    weights: ArrayLike | str | None = None,
    estimation: str = "staged",
    planned_effort: ArrayLike | None = None,
    optimizer: Any = "newton",
    steps: int = 200,
    polish: bool = True,
    screen: str = "float64",
    device: str | None = None,
    checkpoint: runtime.Folder | None = None,
) -> Fit:
    """Fit one model from many starts.

    Args:
        data: The fault data.
        model: A name, or a model of your own.
        method: `mle` for maximum likelihood, `lse` for least squares on the cumulative counts.
        starts: The number of starts. The default grows with the number of parameters.
        fixed: Parameters to hold at given values.
        seed: The seed of the starts.
        bounds: `(low, high)` for any parameter; None leaves that side open.
        weights: For least squares: one for each row, or `poisson` for 1/(cumulative count).
        estimation: With an effort curve: `staged` fits it first, `joint` fits everything together.
        planned_effort: For a model of observed effort: the effort of each coming period. The last repeats.
        optimizer: `newton`; or a first stage: `pso`, a `PSO`, `adam`, `lbfgs` or any optax transformation.
        steps: The steps of that first stage.
        polish: Whether Newton's method follows that first stage.
        screen: `float32` runs the starts in single precision first, for GPUs that are slow in float64.
        device: `cpu` or `gpu`; by default whatever JAX offers.
        checkpoint: A folder in which finished work is kept, so that the same call resumes it.

    Raises:
        DataError: If the data, the model and the options do not go together. A search that fails does not
            raise; it gives a fit with the status `failed`.
    """
    model = models.get(model)
    options = (weights, estimation, planned_effort, optimizer, steps, polish, screen)
    settings = Settings(method, starts, fixed or {}, seed, bounds or {}, *options)
    settings.check(model, data)
    with runtime.job(device, checkpoint, identity([data], [model], settings)):
        return fit_all([data], model, settings)[0]


def fit_many(
    datasets: Iterable[FaultData | DataError],
    model: str | Model,
    *,
    device: str | None = None,
    checkpoint: runtime.Folder | None = None,
    progress: runtime.Progress | None = None,
    **options: Any,
) -> list[Fit]:
    """Fit one model to many data sets of any lengths, with the options of `fit`.

    A data set that cannot be fitted gives a fit with the status `failed` and the cause as its message.
    So does a `DataError` in the place of a data set, as `read_groups` gives for a group that it cannot read.
    """
    model, settings, datasets = models.get(model), Settings(**options), list(datasets)
    settings.ranges(model)
    for name, value in settings.fixed.items():
        model.parameter(name).check(value)
    with runtime.job(device, checkpoint, identity(datasets, [model], settings)):
        return fit_each(datasets, model, settings, progress)


def fit_each(
    datasets: Sequence[Any], model: Model, settings: Settings, progress: runtime.Progress | None = None
) -> list[Fit]:
    """`fit_many` with checked settings. Data sets that are alike share a batch."""
    fits: dict[int, Fit] = {}
    groups = defaultdict(list)
    for i, data in enumerate(datasets):
        try:
            if isinstance(data, DataError):
                raise data
            settings.check(model, data)
        except DataError as error:
            fits[i] = failed(
                model, data if isinstance(data, FaultData) else _NO_DATA, settings, str(error).rstrip(".")
            )
            continue
        alone = i if isinstance(settings.weights, tuple) else None  # weights belong to one set's rows
        groups[data.kind, data.effort is None, max(data.rows.bit_length(), 7), alone].append(i)
    parts = []
    for members in groups.values():
        size = max(min(2**15 // (settings.starts or 128), 2**18 // datasets[members[0]].rows), 1)
        parts += [members[i : i + size] for i in range(0, len(members), size)]
    done = runtime.tasks(lambda part: fit_all([datasets[i] for i in part], model, settings), parts, progress)
    for part, results in zip(parts, done, strict=True):
        fits.update(zip(part, results, strict=True))
    return [fits[i] for i in range(len(datasets))]


_NO_DATA = FaultData(np.ones(1), np.zeros(1), np.zeros(1), 1.0)


def identity(datasets: Sequence[Any], chosen: Sequence[Model], settings: Settings) -> object:
    """What makes a job the same job, for its checkpoint."""
    named = (
        settings
        if isinstance(settings.optimizer, str) or not hasattr(settings.optimizer, "update")
        else replace(settings, optimizer="adam")
    )
    return [getattr(d, "checksum", None) for d in datasets], [(m.name, m.names) for m in chosen], named


def failed(model: Model, data: FaultData, settings: Settings, message: str) -> Fit:
    """The record of a fit that failed."""
    held = tuple(p.name for p in model.parameters if p.held is not None or p.name in settings.fixed)
    params = dict.fromkeys(model.names, math.nan)
    return Fit(model, data, settings, params, math.nan, "failed", message, held, device=runtime.describe())


def log_factorials(sample: Sample) -> Floats:
    """Σ log y! of each data set."""
    if sample.kind == "times":
        return np.zeros(len(sample))
    top = int(sample.counts.max())
    if top < 4096:
        table = np.array([math.lgamma(y + 1) for y in range(top + 1)])
        return np.asarray(table[sample.counts.astype(np.intp)].sum(axis=1))
    return np.asarray(np.vectorize(math.lgamma)(sample.counts + 1).sum(axis=1))


def logliks(problem: Problem, sample: Sample, params: Floats) -> Floats:
    """The log-likelihood of each row of `params`, on its own data set or all on the only one."""
    batch = replace(problem, settings=replace(problem.settings, method="mle", weights=None)).batch(sample)
    which = np.arange(len(params)) % len(sample)
    careful = bool(cancels(batch.take(which), params).any())
    return -objective_at(batch.varied(careful=careful), which, params) - log_factorials(sample)[which]


def fit_all(datasets: Sequence[FaultData], model: Model, settings: Settings) -> list[Fit]:
    """Fit checked data sets of one kind in one batch."""
    problem, sample = Problem(model, settings, datasets[0]), Sample.of(datasets)
    fitted = search(problem, sample)
    batch, (best, optima, reached), _ = fitted
    status = verdict.statuses(batch, best)
    fates = verdict.fates(batch, best, status == verdict.BOUNDARY)
    if fitted.effort and not problem.joint:  # a limit of the effort curve is a limit of the whole fit
        stage = fitted.effort.batch, fitted.effort.search.best
        own = verdict.statuses(*stage)
        status = np.maximum(status, own)
        fates[:, [model.names.index(name) for name in stage[0].problem.model.names]] = verdict.fates(
            *stage, own == verdict.BOUNDARY
        )
    shift = log_factorials(sample) if settings.method == "mle" else np.zeros(len(sample))
    loglik = -best.own - shift if settings.method == "mle" else logliks(problem, sample, best.params)
    drift = _quadrature_drift(fitted)
    fits = []
    for i, data in enumerate(datasets):
        if status[i] == verdict.FAILED:
            fits.append(
                failed(model, data, settings, wording.failure(model, data, np.isfinite(best.value[i])))
            )
            continue
        found = [
            Optimum(
                float(max(own, 0) if settings.method == "lse" else own + shift[i]),
                int(count),
                dict(zip(model.names, params.tolist(), strict=True)),
            )
            for own, count, params in zip(optima.own[i], reached[i], optima.params[i], strict=True)
            if count
        ]
        limited = status[i] == verdict.BOUNDARY
        result = Fit(
            model,
            data,
            settings,
            dict(zip(model.names, best.params[i].tolist(), strict=True)),
            float(loglik[i]),
            verdict.STATUSES[status[i]],
            wording.boundary(model, fates[i].tolist(), best.penalty[i] > 0) if limited else "",
            tuple(problem.held),
            limits_of(model, fates[i]) if limited else {},
            start_count(batch),
            tuple(found),
            _notes(problem, data, drift[i]),
            runtime.describe(),
            [fitted] if len(datasets) == 1 else [],
        )
        fits.append(_with_growth_message(result))
    return fits


def limits_of(model: Model, fates: Any) -> dict[str, float]:
    """Where each parameter that is not steady goes; NaN for one that is not determined."""
    return {
        p.name: math.nan if fate == verdict.UNDETERMINED else wording.limit_of(p, fate)
        for p, fate in zip(model.parameters, fates, strict=True)
        if fate not in (verdict.STEADY, verdict.AT_BOUND)
    }


def _with_growth_message(result: Fit) -> Fit:
    """Say so first if a finite model has no finite estimate of the total."""
    model, data = result.model, result.data
    counts = [abs(result.params[p.name]) for p in model.parameters if p.faults == 1]
    suspect = max(counts, default=math.inf) >= 100 * data.faults or result._curves.blind
    if not (model.finite and suspect and result._curves.unbounded[0]):
        return result
    steady = result._curves.intensity(data.end)[0, 0] * data.end > 0.9 * data.faults
    text = wording.NO_GROWTH if steady or result._curves.blind else wording.NO_LEVELLING
    return replace(result, message=text + (f" ({result.message})" if result.message else ""))


def _quadrature_drift(fitted: Fitted) -> Floats:
    """How far twice the nodes move each fit's curves over the data, as a share of the faults found."""
    batch, params = fitted.batch, fitted.search.best.params
    model, drift = batch.problem.model, np.zeros(len(batch))
    for name in model.refined:
        used, finer = (evaluate(model, n, params, batch.sample.times) for n in (name, f"refined:{name}"))
        drift = np.fmax(drift, np.abs(finer - used).max(axis=1) / batch.scales.faults)
    return drift


def _notes(problem: Problem, data: FaultData, drift: float) -> tuple[str, ...]:
    model, notes = problem.model, []
    if model.note:
        notes.append(model.note)
    if model.effort and problem.data.effort is None and model.effort.scale not in problem.settings.fixed:
        notes.append("The data have no effort, so its scale is held at 1 and the rates are relative to that.")
    if problem.settings.method == "lse" and data.end > data.times[-1]:
        notes.append(
            "Least squares sees only the rows, not the failure-free time after them; the likelihood does."
        )
    if drift > 1e-6:
        notes.append(
            f"Twice the quadrature nodes move the curve of {model.name} by {drift:.1e} of the faults found."
        )
        warnings.warn(notes[-1], FitWarning, stacklevel=5)
    return tuple(notes)
