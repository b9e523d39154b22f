"""Fitting: from checked settings to `Fit`s."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm import models
from jaxsrgm.data import FaultData
from jaxsrgm.errors import DataError
from jaxsrgm.inference.assembly import assembled, failed
from jaxsrgm.inference.record import identity
from jaxsrgm.inference.result import Fit
from jaxsrgm.models import Model
from jaxsrgm.pure.problem import Problem
from jaxsrgm.runner import jobs
from jaxsrgm.runner.fits import Batch, capacity, fit_batches
from jaxsrgm.settings import Bounds, Seed, Settings

_COMPANY = 8  # from so many lifetime models on, it is quicker to compile them in families
_NO_DATA = FaultData(np.ones(1), np.zeros(1), np.zeros(1), 1.0)


def fit(
    data: FaultData,
    model: str | Model,
    method: str = "mle",
    starts: int | None = None,
    fixed: dict[str, float] | None = None,
    seed: Seed = 0,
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
    checkpoint: jobs.Folder | None = None,
) -> Fit:
    """Fit one model from many starts.

    Args:
        data: The fault data.
        model: A name, or a model of your own.
        method: `mle` for maximum likelihood, `lse` for least squares on the cumulative counts.
        starts: The number of starts. The default grows with the number of parameters.
        fixed: Parameters to hold at given values.
        seed: The seed of the starts: a whole number or a JAX key.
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
    return fit_all([data], [model], settings, device, checkpoint)[0][0]


def fit_many(
    datasets: Iterable[FaultData | DataError],
    model: str | Model,
    *,
    device: str | None = None,
    checkpoint: jobs.Folder | None = None,
    progress: jobs.Progress | None = None,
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
    return fit_all(datasets, [model], settings, device, checkpoint, progress)[0]


def fit_all(
    datasets: Sequence[Any],
    chosen: Sequence[Model],
    settings: Settings,
    device: str | None = None,
    checkpoint: jobs.Folder | None = None,
    progress: jobs.Progress | None = None,
    tolerant: bool = False,
) -> list[list[Fit]]:
    """For each model, its fit of each data set, as one job. If `tolerant`, a model that raises only fails."""
    with jobs.job(partial(identity, datasets, chosen, settings), device, checkpoint):
        fits: dict[tuple[int, int], Fit] = {}
        batches, places, company = [], [], sum(bool(model.lifetime) for model in chosen) >= _COMPANY
        for m, model in enumerate(chosen):
            own = settings.narrowed(model)
            groups, refused = _alike(datasets, model, own)
            fits |= {(m, i): fit for i, fit in refused.items()}
            for members in groups:
                batches.append(
                    Batch(
                        Problem.of(model, own, datasets[members[0]], company), [datasets[i] for i in members]
                    )
                )
                places.append([(m, i) for i in members])
        for number, sets, results in fit_batches(batches, progress, tolerant):
            problem, data = batches[number].problem, batches[number].datasets[sets.start : sets.stop]
            if isinstance(results, str):
                done = [failed(problem.model, one, problem.settings, results) for one in data]
            else:
                done = list(assembled(problem, data, results))
            fits.update(zip(places[number][sets.start : sets.stop], done, strict=True))
    return [[fits[m, i] for i in range(len(datasets))] for m in range(len(chosen))]


def _alike(
    datasets: Sequence[Any], model: Model, settings: Settings
) -> tuple[list[list[int]], dict[int, Fit]]:
    """The data sets that can share a batch, in the order of their length; and the fits that are refused."""
    groups, refused = defaultdict(list), {}
    for i, data in enumerate(datasets):
        try:
            if isinstance(data, DataError):
                raise data
            settings.check(model, data)
        except DataError as error:
            shown = data if isinstance(data, FaultData) else _NO_DATA
            refused[i] = failed(model, shown, settings, str(error).rstrip("."))
        else:
            groups[data.kind, data.effort is None, capacity(data)].append(i)
    return [
        sorted(members, key=lambda i: np.count_nonzero(datasets[i].counts + datasets[i].exact))
        for members in groups.values()
    ], refused
