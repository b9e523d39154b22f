"""What a comparison means, in plain words. The terminal, the JSON and the HTML page all draw on this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from jaxsrgm.decisions.questions import Answer, Questions
from jaxsrgm.engine.runtime import Progress
from jaxsrgm.inference import likelihood_intervals, wording
from jaxsrgm.inference.bootstrap import Bootstrap
from jaxsrgm.inference.checks import check
from jaxsrgm.inference.compare import Comparison
from jaxsrgm.inference.fit import Fit
from jaxsrgm.inference.forecast import predict
from jaxsrgm.inference.trend import Check, trend
from jaxsrgm.report import text
from jaxsrgm.report.request import Request

FORECAST_LEVEL = 0.9


@dataclass(eq=False)
class Summary:
    """The answers that `request` asks of a comparison. Each is computed when it is first needed."""

    table: Comparison
    request: Request = field(default_factory=Request)
    progress: Progress | None = None
    boots: dict[Fit, Bootstrap] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.data, self.best = self.table.data, self.table.best
        step = float(np.median(np.diff(self.data.times, prepend=0.0))) if self.data.kind == "counts" else 0.0
        quarter = self.data.end / 4
        self.horizon = self.request.horizon or (
            max(round(quarter / step), 1) * step if step else float(f"{quarter:.2g}")
        )
        self.mission = self.request.mission or step or float(f"{self.data.end / self.data.faults:.1g}")

    def boot(self, fit: Fit) -> Bootstrap | None:
        """The bootstrap of `fit`, unless none was asked for."""
        request = self.request
        if fit not in self.boots and request.resamples:
            self.boots[fit] = fit.bootstrap(
                request.resamples, request.seed, kind=request.kind, progress=self.progress
            )
        return self.boots.get(fit)

    def _ask(self, fit: Fit) -> Questions:
        method = "bca" if self.request.interval == "bca" else "percentile"
        boot = self.boot(fit)
        return Questions(fit if boot is None else boot, self.request.level, method)

    @cached_property
    def finite(self) -> Fit | None:
        """The best fit of a model with a finite number of faults."""
        usable = (fit for fit in self.table if fit.status != "failed")
        return next((fit for fit in usable if fit.model.finite or math.isfinite(fit._curves.total[0])), None)

    @cached_property
    def remaining(self) -> Answer | None:
        """The faults remaining, by `finite`."""
        return self._ask(self.finite).remaining() if self.finite else None

    @cached_property
    def answers(self) -> dict[str, Answer | None]:
        """The best model's answer to each question, by the name of the method of `Questions`."""
        ask, request = self._ask(self.best), self.request
        answers = {
            "remaining": self.remaining if self.finite is self.best else None,
            "no_fault_left": ask.no_fault_left(),
            "intensity": ask.intensity(),
            "mtbf": ask.mtbf(),
            "cumulative_mtbf": ask.cumulative_mtbf(),
            "next_faults": ask.next_faults(self.horizon),
            "reliability": ask.reliability(self.mission),
        }
        if request.failures:
            answers["time_to_failures"] = ask.time_to_failures(request.failures)
        if request.target_rate:
            answers["time_to_intensity"] = ask.time_to_intensity(request.target_rate)
        if request.target_reliability:
            answers["time_to_reliability"] = ask.time_to_reliability(request.target_reliability, self.mission)
        if self.best.model.correction:
            answers["open_faults"], answers["time_to_correct"] = ask.open_faults(), ask.time_to_correct()
            answers["time_to_backlog"] = ask.time_to_backlog(request.backlog)
        return answers

    @cached_property
    def forecast(self) -> Answer:
        """The new faults within the horizon, from all models together."""
        counts = predict(self.table.fits, np.array([self.data.end + self.horizon]), FORECAST_LEVEL)
        return Answer(*(float(c[0]) - self.data.faults for c in counts), "prediction")  # type: ignore[call-arg, arg-type]

    @cached_property
    def checks(self) -> list[Check]:
        """The trend test, and the tests of the best model if it is bootstrapped."""
        boot = self.boot(self.best)
        return [trend(self.data)] if boot is None else check(boot)

    @cached_property
    def parameters(self) -> dict[str, tuple[float, float, float]]:
        """The estimate and interval of each of the best model's parameters."""
        request, boot = self.request, self.boot(self.best)
        if request.interval in ("wald", "profile"):
            return likelihood_intervals.parameter_intervals(self.best, request.interval, request.level)
        if boot is None:
            return {name: (value, math.nan, math.nan) for name, value in self.best.params.items()}
        return boot._param_intervals(request.level, request.interval)

    def parameter_header(self) -> tuple[str, str, str, str]:
        """The titles of `parameter_rows`."""
        return (
            "parameter",
            "estimate",
            f"{100 * self.request.level:g}% {self.request.interval} interval",
            "meaning",
        )

    def parameter_rows(self) -> Iterator[tuple[str, str, str, str]]:
        """Name, estimate, interval and meaning of each of the best model's parameters."""
        for p in self.best.model.parameters:
            value, low, high = self.parameters[p.name]
            shown, limit = text.number(value, 4), self.best.limits.get(p.name)
            if limit is not None:
                shown = "not determined" if math.isnan(limit) else f"→ {text.number(limit, infinite='∞')}"
            elif (
                p.faults == 1
                and value > 100 * self.data.faults
                and self.best._curves.unbounded[0]
                and self.finite is self.best
            ):
                shown = "cannot be estimated"
            span = "" if math.isnan(low) else f"{text.number(low, 4)} to {text.number(high, 4)}"
            yield p.name, shown, "held" if p.name in self.best.held else span, p.meaning

    def _stated(
        self, answer: Answer, show: Callable[[float], str], after: str = "", level: float | None = None
    ) -> str:
        stated = show(answer.estimate) + after
        if math.isnan(answer.lower) or answer.lower == answer.estimate == math.inf:
            return stated
        name = "prediction interval" if answer.kind == "prediction" else "interval"
        return (
            f"{stated} ({100 * (level or self.request.level):g}% "
            f"{name}: {show(answer.lower)} to {show(answer.upper)})"
        )

    def _remaining_sentence(self) -> str:
        lead = ""
        if self.finite is not self.best:
            lead = (
                f"Faults remaining: not defined for {self.best.name}, "
                "which assumes that failures never run out."
            )
        if self.finite is None or self.remaining is None:
            return lead
        stated = self._stated(self.remaining, text.count)
        if math.isinf(self.remaining.estimate):
            stated = wording.NO_GROWTH if wording.NO_GROWTH in self.finite.message else wording.NO_LEVELLING
            stated = " because ".join(
                ["cannot be estimated", stated.partition(":")[0].replace("no growth", "there is no growth")]
            )
        else:
            stated = f"about {stated}"
        return (
            f"{lead} By the best finite model, {self.finite.name}: {stated}."
            if lead
            else f"Faults remaining: {stated}."
        )

    def verdict(self) -> str:
        """One sentence on where the test stands."""
        found = f"{self.data.faults:,} fault{'s have' if self.data.faults > 1 else ' has'} been found"
        if self.checks[0].passed:
            return f"{found}, and new ones are coming less and less often."
        return f"{found}, and the test as a whole shows no growth yet: do not release on these figures alone."

    def headlines(self) -> list[str]:
        """The few sentences that a release manager needs."""
        data, answers = self.data, {name: a for name, a in self.answers.items() if a}
        when = (
            f"by {text.moment(data, data.end + self.horizon)}"
            if data.calendar
            else f"in the next {text.length(data, self.horizon)}"
        )
        lines = [
            self._remaining_sentence(),
            "Failure rate now: "
            f"{self._stated(answers['intensity'], text.number, f' per {text.unit(data)}')}.",
            f"New faults {when}: about {self._stated(self.forecast, text.count, level=FORECAST_LEVEL)}"
            + (", from all models together." if len(self.table) > 1 else "."),
        ]
        wait, request = partial(text.wait, data), self.request
        if "open_faults" in answers and data.corrected is not None:
            recorded = data.faults - data.corrected.sum()
            lines.append(
                f"Open faults now: {recorded:,.0f} on record; the model "
                f"expects {self._stated(answers['open_faults'], text.count)}."
            )
            lines.append(
                "Mean time to correct a fault: "
                f"{self._stated(answers['time_to_correct'], text.number, f' {text.unit(data)}s')}."
            )
        targets = {
            "time_to_backlog": f"Open faults stay below {request.backlog:g}",
            "time_to_failures": f"{request.failures or 0:g} more failures are expected",
            "time_to_intensity": (
                f"The failure rate stays below {request.target_rate or 0:g} per {text.unit(data)}"
            ),
            "time_to_reliability": (
                f"Reliability over {text.length(data, self.mission)} "
                f"reaches {100 * (request.target_reliability or 0):g}%"
            ),
        }
        for name in (name for name in targets if name in answers):
            later = not data.calendar and 0 < answers[name].estimate < math.inf
            lines.append(
                f"{targets[name]}: "
                f"{self._stated(answers[name], wait, f' {text.unit(data)}s from now' * later)}."
            )
        return lines

    def details(self) -> list[str]:
        """The best model's further answers, and what became of the resamples."""
        answers, length = {name: a for name, a in self.answers.items() if a}, partial(text.length, self.data)
        units = f" {text.unit(self.data)}s"
        lines = [
            f"Chance of no failure in the next {length(self.mission)}: "
            f"{self._stated(answers['reliability'], text.percent)}.",
            f"Mean time between failures now: {self._stated(answers['mtbf'], text.number, units)}.",
            "Mean time between failures so far: "
            f"{self._stated(answers['cumulative_mtbf'], text.number, units)}.",
            f"New faults in the next {length(self.horizon)}, by {self.best.name} "
            f"alone: {self._stated(answers['next_faults'], text.count)}.",
        ]
        if "no_fault_left" in answers:
            lines.append(
                f"Chance that no fault is left: {self._stated(answers['no_fault_left'], text.percent)}."
            )
        for fit, boot in self.boots.items():
            converged, limited, failed = boot.counts.values()
            eic = f" EIC {boot.eic:.2f}." if self.request.eic else ""
            lines.append(
                f"Bootstrap of {fit.name}: {len(boot):,} resamples; {converged:,} "
                f"converged, {limited:,} on a limit, {failed:,} failed.{eic}"
            )
        return lines

    def warnings(self) -> list[str]:
        """What limits the answers. The trend test comes first."""
        lines = [c.message for c in self.checks if not c.passed]
        for fit in dict.fromkeys(f for f in (self.best, self.finite) if f):
            lines += [f"{fit.name}: {fit.message}."] if fit.message else []
            lines += fit.notes
        if (turn := self.best._curves.turning_point[0]) < self.data.end + self.horizon:
            lines.append(
                f"{self.best.name} falls after {text.moment(self.data, turn)}, "
                "so it is held level from there."
            )
        if self.best.starts >= 16 and self.best.starts_at_best < 2:
            lines.append(
                f"Only one start reached the best fit of {self.best.name}; more starts may find a better one."
            )
        if self.best.model.on_observed_effort:
            planned = ", ".join(map(text.number, self.best.settings.planned_effort))
            lines.append(
                f"{self.best.name} looks ahead with a planned effort "
                f"per period of {planned}; the last value repeats."
            )
        if 0 < len(self.boots.get(self.best, ())) < 2 / (1 - self.request.level):
            lines.append("There are too few resamples for intervals at this level, so they are too narrow.")
        return list(dict.fromkeys(lines))

    def to_dict(self) -> dict[str, Any]:
        """Everything, for `--json`."""

        def plain(answer: Answer | None) -> dict[str, Any] | None:
            return None if answer is None else answer._asdict()

        data, answers = self.data, {name: plain(answer) for name, answer in self.answers.items()}
        for name, answer in answers.items():
            if answer and data.calendar and name.startswith("time_to_") and name != "time_to_correct":
                dates = {key: data.calendar.date(data.end + answer[key]) for key in Answer._fields[:3]}
                answer["dates"] = {key: date and date.isoformat() for key, date in dates.items()}
        standings = self.table._standings()
        return {
            "criterion": self.table.criterion,
            "fits": [
                fit.to_dict() | {"rank": rank} for fit, (rank, _) in zip(self.table, standings, strict=True)
            ],
            "level": self.request.level,
            "horizon": self.horizon,
            "mission": self.mission,
            "intervals": {
                name: dict(zip(Answer._fields, ends, strict=False)) for name, ends in self.parameters.items()
            },
            "answers": answers,
            "remaining": self.finite and {"model": self.finite.name, **(plain(self.remaining) or {})},
            "forecast": {"level": FORECAST_LEVEL, **self.forecast._asdict()},
            "checks": [c._asdict() for c in self.checks],
            "warnings": self.warnings(),
            "bootstraps": [
                {
                    "model": fit.name,
                    "resamples": len(boot),
                    "kind": boot.kind,
                    "seed": boot.seed,
                    **boot.counts,
                }
                | ({"eic": boot.eic} if self.request.eic else {})
                for fit, boot in self.boots.items()
            ],
        }
