"""A model, its settings and many data sets: all that lanes share but their starts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.engine.objective import Objective, Pool
from jaxsrgm.engine.sample import Ints, Sample
from jaxsrgm.engine.settings import Settings
from jaxsrgm.engine.space import Scales, Space
from jaxsrgm.models import Model

_LIGHT_JOB = 600_000  # rows evaluated; past this, optimised code repays its longer compilation


@dataclass(frozen=True)
class Problem:
    """A model and its settings, as they apply to data like `data`."""

    model: Model
    settings: Settings
    data: FaultData

    @cached_property
    def held(self) -> dict[str, float]:
        """The parameters that are not estimated."""
        return self.settings.held(self.model, self.data)

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The user's bounds."""
        return self.settings.ranges(self.model)

    @cached_property
    def effort_stage(self) -> Problem | None:
        """The fit of the effort curve alone, if the model has one and the data have effort."""
        curve = self.model.effort
        if curve is None or self.data.effort is None:
            return None
        return Problem(curve, replace(self.settings.narrowed(curve), method="lse", weights=None), self.data)

    @property
    def joint(self) -> bool:
        """Whether the effort curve moves together with the rest."""
        return self.effort_stage is not None and self.settings.estimation == "joint"

    def batch(self, sample: Sample, given: Mapping[str, Floats] | None = None) -> Batch:
        """The problem on each data set of `sample`. `given` pins parameters to one value for each set."""
        values: dict[str, Any] = {**self.held, **(given or {})}
        pinned = np.full((len(sample), len(self.model.parameters)), np.nan)
        for name, value in values.items():
            pinned[:, self.model.names.index(name)] = value
        space = Space.of(self.model, set(values), set(self.bounds))
        kind = sample.kind if self.settings.method == "mle" else "counts"
        breaks = tuple(
            j for j, p in enumerate(self.model.parameters) if p.breakpoint and p.name not in values
        )
        if self.model.on_observed_effort:
            sample = sample.on_effort_axis()
        return Batch(self, Objective(space, self.settings.method, kind, self.joint), sample, pinned, breaks)


@dataclass(frozen=True)
class Batch:
    """A problem on many data sets.

    A point of the search is the space's coordinates followed by the times of the change points `breaks`.
    """

    problem: Problem
    objective: Objective
    sample: Sample
    pinned: Floats
    breaks: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def space(self) -> Space:
        """The coordinates."""
        return self.objective.space

    def take(self, index: Any) -> Batch:
        """Some of the data sets."""
        return replace(self, sample=self.sample.take(index), pinned=self.pinned[index])

    def varied(self, **changes: Any) -> Batch:
        """The same data under a changed objective."""
        return replace(self, objective=replace(self.objective, **changes))

    def sized_for(self, evaluations: int) -> Batch:
        """This batch for a job of about so many evaluations of the objective on one data set."""
        small = evaluations * max(int(self.sample.rows.max()), 30) < _LIGHT_JOB
        return self.varied(light=small and len(self.space.free) <= 2 and not self.problem.model.refined)

    @cached_property
    def scales(self) -> Scales:
        """The scales of each data set."""
        sample = self.sample
        effort = np.ones(len(sample)) if sample.effort is None else sample.effort.sum(axis=1)
        return Scales(sample.end, sample.found.sum(axis=1), effort)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and greatest coordinates for each data set."""
        with np.errstate(divide="ignore", invalid="ignore"):  # a resample may have no faults
            return self.space.box(self.scales, self.problem.bounds)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """What the objective reads of each row, apart from its time."""
        sample, objective = self.sample, self.objective
        corrected = sample.corrected if self.problem.model.correction else None
        columns = {}
        if objective.method == "lse":
            for name, values in {"found": sample.found, "fixed": corrected}.items():
                if values is not None:
                    columns[name] = np.cumsum(values, axis=1)
                    columns[f"{name}_weight"] = self._weights(columns[name]) * sample.used
        else:
            if objective.kind != "times":
                columns["counts"] = sample.counts
            if objective.kind != "counts":
                columns["exact"] = sample.exact
            if corrected is not None:
                columns["fixed"] = corrected
                columns["open"] = (
                    np.cumsum(sample.counts - corrected, axis=1) - (sample.counts - corrected)
                ) * sample.used
        if objective.joint and sample.effort is not None:
            columns |= {"effort": np.cumsum(sample.effort, axis=1), "used": sample.used * 1.0}
        return columns

    def _weights(self, cumulative: Floats) -> Any:
        weights, data = self.problem.settings.weights, self.problem.data
        if weights == "poisson":
            return 1 / np.maximum(cumulative, 1)
        if weights is None:
            return 1.0
        times = (
            Sample.of([data]).on_effort_axis().times[0]
            if self.problem.model.on_observed_effort
            else data.times
        )
        if self.sample.times.shape[1] == data.rows and np.all(self.sample.times == times):
            return np.array(weights)
        return np.interp(self.sample.times, times, weights)  # other failure times take the nearest weights

    @cached_property
    def squares(self) -> Floats:
        """Σ wy² of each data set, for least squares."""
        total = np.zeros(len(self))
        for name in ("found", "fixed"):
            if f"{name}_weight" in self.columns:
                total += np.sum(self.columns[f"{name}_weight"] * self.columns[name] ** 2, axis=1)
        return total

    def blocks(self, length: int) -> Ints:
        """The number of blocks of `length` rows for each data set. A failure-free tail is one more row."""
        sample = self.sample
        tail = sample.times[np.arange(len(sample)), sample.rows - 1] < sample.end
        return np.asarray(
            np.maximum(-(-(sample.rows + (tail & (self.objective.kind != "times"))) // length), 1)
        )

    def pool(self, sets: Ints, blocks: Ints, length: int, size: int, dtype: Any) -> Pool:
        """The rows of the data sets `sets`, which have `blocks` blocks each, padded to `size` blocks."""
        most = int(blocks.max())
        kept = np.arange(most) < blocks[:, None]
        pool = {}
        for name, values in {"time": self.sample.times, **self.columns}.items():
            rows = values[sets, : most * length]
            wide = np.zeros((len(sets), most * length + 1), dtype)
            wide[:, 1 : rows.shape[1] + 1] = rows
            if name == "time":
                wide[:, rows.shape[1] + 1 :] = self.sample.end[sets, None]
            pool[name] = np.zeros((size, length + 1), dtype)
            pool[name][: blocks.sum()] = sliding_window_view(wide, length + 1, axis=1)[:, ::length][kept]
        return pool
