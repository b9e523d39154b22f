"""Data sets as the solver reads them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.models import covariate
from jaxsrgm.models.model import Model
from jaxsrgm.pure.frame import Frame, Ranges, box
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.space import Scales
from jaxsrgm_kernels import objectives
from jaxsrgm_kernels.arrays import row_sum
from jaxsrgm_kernels.special import once

BREAK_TIMES = 64  # times at which a change point is tried
_STRETCH = 680
_EACH_ENTRY = lax.GatherDimensionNumbers((), (0,), (0,))
Columns = dict[str, Array]
"""What an objective reads of each row. Entry 0 is the row before the first, which ends at time 0."""


@dataclass(frozen=True)
class Reading:
    """What an objective needs of the data.

    Attributes:
        method: `mle` or `lse`.
        kind: The kind of data. Least squares treats all kinds as `counts`.
        paired: Whether corrections count too.
        on_effort: Whether the cumulative effort stands in for time.
        joint: Whether the error of the effort curve is added.
        poisson: Whether least squares weighs each row by 1/(cumulative count).
        by_row: For a model that goes row by row and not by time: `periods`, `modules` or `gaps`.
        covariates: Those that such a model reads.
        penalised: Whether their coefficients are.
    """

    method: str
    kind: str
    paired: bool = False
    on_effort: bool = False
    joint: bool = False
    poisson: bool = False
    by_row: str = ""
    covariates: tuple[str, ...] = ()
    penalised: bool = False

    @classmethod
    def of(cls, model: Model, kind: str, method: str = "mle") -> Reading:
        """The reading of a fit with default settings."""
        by_row = "gaps" * bool(model.gaps)
        if model.periods:
            by_row = "modules" if model.periods.modules else "periods"
        plain = (
            method,
            kind if method == "mle" else "counts",
            bool(model.correction),
            model.on_observed_effort,
        )
        return cls(*plain, by_row=by_row, covariates=model.covariates)

    def design(self, columns: Columns) -> list[Array]:
        """The covariates among the `columns`."""
        return [columns[f"x{j}"] for j in range(len(self.covariates))]

    def on_axis(self, obs: Observations) -> Observations:
        """`obs` on the axis that the model's formula takes."""
        return obs.on_effort_axis() if self.on_effort else obs

    def columns(self, obs: Observations, length: int) -> Columns:
        """The columns, padded to `length` rows. One row of padding makes a failure-free tail a period."""
        obs = self.on_axis(obs)
        rows = self._squared_rows(obs) if self.method == "lse" else self._event_rows(obs)
        if self.joint:
            rows |= {"effort": jnp.cumsum(obs.effort, axis=0), "used": obs.used * 1.0}
        if self.by_row:
            rows |= {f"x{j}": obs.covariates[name] for j, name in enumerate(self.covariates)}
            rows["used"] = obs.used * (1.0 if obs.weights is None or self.method == "lse" else obs.weights)
        padding = ((1, length - len(obs.times)), (0, 0))
        late = np.arange(length + 1)[:, None] > len(obs.times)
        time = jnp.where(late, obs.end, jnp.pad(obs.times, padding))
        numbers = {"number": jnp.arange(length + 1.0)[:, None]} if self.by_row else {}
        return {"time": time} | numbers | {name: jnp.pad(values, padding) for name, values in rows.items()}

    def _event_rows(self, obs: Observations) -> Columns:
        rows = {"counts": obs.counts} if self.kind != "times" else {}
        rows |= {"exact": obs.exact} if self.kind != "counts" else {}
        if self.paired:
            net = obs.counts - obs.corrected
            rows |= {"fixed": obs.corrected, "open": (jnp.cumsum(net, axis=0) - net) * obs.used}
        return rows

    def _squared_rows(self, obs: Observations) -> Columns:
        rows = {}
        for name, values in (
            {"found": obs.found} | ({"fixed": obs.corrected} if self.paired else {})
        ).items():
            rows[name] = jnp.cumsum(values, axis=0)
            given = 1.0 if obs.weights is None else obs.weights
            rows[f"{name}_weight"] = obs.used * (1 / jnp.maximum(rows[name], 1) if self.poisson else given)
        return rows

    def constant(self, columns: Columns) -> Any:
        """The part of the objective that depends on the data alone: Σ wy², or Σ log y! and its like."""
        if self.method == "lse":
            names = ("found", "fixed") if self.paired else ("found",)
            return sum(jnp.sum(columns[f"{name}_weight"] * columns[name] ** 2, axis=0) for name in names)
        if self.kind == "times":
            return 0.0
        factorials = row_sum(objectives.log_factorials(columns["counts"][1:]))
        if self.paired:
            return factorials - objectives.correction_ways(
                columns["fixed"], columns["counts"], columns["open"]
            )
        return factorials


class Facts(NamedTuple):
    """What the solver needs of each data set, besides its rows.

    Attributes:
        scales: Its scales.
        constant: See `Reading.constant`.
        rows: Its number of rows.
        reach: The rows to evaluate: one more if there is a failure-free tail.
        guard: 1 if a falling curve is penalised.
        low: Its least coordinates.
        high: Its greatest coordinates.
        given: The values of the parameters that it is given.
        shrinkage: In a penalised fit, the factor on each coefficient's size, then that on half its square.
    """

    scales: Scales
    constant: Array
    rows: Array
    reach: Array
    guard: Array
    low: Array
    high: Array
    given: Array
    shrinkage: Array | None = None

    def of_sets(self, sets: Array) -> Facts:
        """The facts of the data sets `sets`, fetched in one operation."""
        arrays, structure = jax.tree.flatten(self)
        rows = [jnp.atleast_2d(array) for array in arrays]
        own = once(jnp.concatenate(rows).at[:, sets].get(mode="promise_in_bounds"))
        pieces = jnp.split(own, np.cumsum([len(each) for each in rows[:-1]]))
        facts: Facts = jax.tree.unflatten(
            structure, [p if a.ndim == 2 else p[0] for p, a in zip(pieces, arrays, strict=True)]
        )
        return facts


class Pool(NamedTuple):
    """The data sets of a job.

    Attributes:
        columns: One lane for each data set, or one for all. Failure times need no column `exact`.
        facts: Their facts.
        break_times: For each change point, the times at which it is first tried, from the first row's end
            to the last row's start.
        order: The order in which the data sets are solved, if not their own.
    """

    columns: Columns
    facts: Facts
    break_times: Array
    order: Array | None = None

    def by_length(self) -> Pool:
        """This pool, with data sets of like length next to each other within stretches that fit the cache."""
        number = np.arange(len(self.facts.reach))
        stretch, reach = number // _STRETCH, self.facts.reach.astype(int)
        keys = (stretch << 44) + (jnp.where(stretch % 2, 2**23 - reach, reach) << 20) + number
        return self._replace(order=(jnp.sort(keys, stable=False) & (2**20 - 1)).astype(jnp.int32))

    def block(self, sets: Array, faults: Array, start: Array, length: int) -> Columns:
        """`length` rows from `start` and the row before them, with one lane for each of `sets`."""

        def fetch(column: Array) -> Array:
            if column.shape[1] == 1:
                return lax.dynamic_slice_in_dim(column, start, length + 1)
            places = once(rows * column.shape[1] + sets)[..., None]
            return lax.gather(column.ravel(), places, _EACH_ENTRY, (1,), mode="promise_in_bounds")

        rows = start + np.arange(length + 1, dtype=np.int32)[:, None]
        block = {name: once(fetch(column)) for name, column in self.columns.items()}
        return block if len(block) > 1 else block | {"exact": (rows <= faults).astype(faults.dtype)}

    def without_idle_runs(self) -> Pool:
        """This pool of counts, with each run of periods in which nothing happened as one period."""
        time, facts = self.columns["time"], self.facts
        row = np.arange(len(time))[:, None]
        busy = (self.columns["counts"] + self.columns.get("fixed", 0.0) > 0) | (row == 0)
        kept = busy | jnp.roll(busy, -1, axis=0) | (row == facts.rows) | (row == facts.reach)
        kept &= row <= facts.reach
        place = jnp.where(kept, jnp.cumsum(kept, axis=0) - 1, len(time))

        def packed(name: str) -> Array:
            blank = jnp.broadcast_to(facts.scales.end if name == "time" else 0.0, place.shape)
            return blank.at[place, np.arange(place.shape[1])].set(self.columns[name], mode="drop")

        reach = jnp.sum(kept, axis=0) - 1.0
        return self._replace(
            columns={name: packed(name) for name in self.columns}, facts=facts._replace(reach=reach)
        )


def _of_covariates(
    frame: Frame, reading: Reading, obs: Observations, sets: tuple[int, ...]
) -> tuple[Any, ...]:
    """Their sizes, their centres, and `Facts.shrinkage`, which applies to them in standard deviations."""
    columns = jnp.stack(
        [jnp.broadcast_to(obs.covariates[n], (len(obs.times), *sets)) for n in reading.covariates]
    )

    def mean(values: Array) -> Array:
        return jnp.asarray(jnp.sum(values * obs.used, axis=1) / obs.rows)

    columns = lax.stop_gradient(columns)
    variances = mean((columns - mean(columns)[:, None]) ** 2)
    centres = None if frame.far is None else covariate.centre(mean(columns), jnp.sqrt(variances), frame.far)
    sizes = jnp.sqrt(mean((columns if centres is None else columns - centres[:, None]) ** 2))
    if not reading.penalised:
        return sizes, centres, None
    return sizes, centres, jnp.concatenate([obs.penalty[0] * jnp.sqrt(variances), obs.penalty[1] * variances])


def facts_of(
    frame: Frame, reading: Reading, obs: Observations, columns: Columns, ranges: Ranges, effort: Array | None
) -> Facts:
    """The facts of each data set. `effort` holds the parameters from the effort stage, if there is one."""
    faults = obs.faults

    def each(value: Any) -> Array:
        return jnp.broadcast_to(value, faults.shape).astype(faults.dtype)

    end, spent = reading.on_axis(obs).end, 1.0 if obs.effort is None else jnp.sum(obs.effort, axis=0)
    *sizes, shrinkage = _of_covariates(frame, reading, obs, faults.shape) if reading.covariates else (None,)
    scales = Scales(each(obs.rows if reading.by_row == "periods" else end), faults, each(spent), *sizes)
    given = jnp.broadcast_to(ranges.held[:, None], (len(ranges.held), len(faults)))
    for row, source in frame.inherited if effort is not None else ():
        given = given.at[row].set(effort[source])  # type: ignore[index]
    reach = obs.rows
    if reading.method == "mle" and (reading.kind != "times" or reading.by_row):
        reach = reach + (jnp.take_along_axis(columns["time"], obs.rows[None], axis=0)[0] < end)
    constant = each(reading.constant(columns))
    return Facts(
        scales, constant, each(obs.rows), each(reach), each(0), *box(frame, ranges, scales), given, shrinkage
    )


def _steps_in_a_row(rows: Array) -> Array:
    """How many of a change point's times fall in one row: a whole number if there is room for every row."""
    room = (BREAK_TIMES - 1) / jnp.maximum(rows - 2, 1)
    return jnp.where(room >= 1, jnp.floor(jnp.minimum(room, 4)), room)


def break_count(rows: Array) -> Array:
    """How many of the times of a change point differ, for data of so many rows."""
    return jnp.round(jnp.maximum(rows - 2, 0) * _steps_in_a_row(rows)) + 1


def pooled(
    frame: Frame, reading: Reading, block: int, obs: Observations, ranges: Ranges, effort: Array | None = None
) -> Pool:
    """The pool of the data sets `obs`, for blocks of `block` rows."""
    columns = reading.columns(obs, (len(obs.times) // block + 1) * block)
    facts = facts_of(frame, reading, obs, columns, ranges, effort)
    times = jnp.zeros((0, BREAK_TIMES, len(facts.rows)))
    if frame.per_lane:
        places = jnp.minimum(
            np.arange(BREAK_TIMES)[:, None] / _steps_in_a_row(facts.rows), jnp.maximum(facts.rows - 2, 0)
        )
        before, after = (jnp.take_along_axis(columns["time"], places.astype(int) + j, axis=0) for j in (1, 2))
        times = jnp.clip(before + places % 1 * (after - before), *ranges.breaks[..., None, None])
    implied = reading.kind == "times" and not reading.by_row
    return Pool({name: columns[name] for name in columns if name != "exact" or not implied}, facts, times)
