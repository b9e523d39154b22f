"""The details of a comparison in plain words: what the best model says, if it is taken to be true."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from jaxsrgm.analysis.findings import Findings
from jaxsrgm.data import text
from jaxsrgm.decisions.questions import Answer
from jaxsrgm.inference import coverage, wording
from jaxsrgm.inference.trend import lately


class Summary:
    """The best model's findings, in words."""

    def __init__(self, findings: Findings) -> None:
        self._found, self._request = findings, findings.request
        self._data, self._best, self._finite = findings.data, findings.best, findings.finite

    def parameter_header(self) -> tuple[str, str, str, str]:
        """The titles of `parameter_rows`."""
        return (
            "parameter",
            "estimate",
            f"{100 * self._request.level:g}% {self._found.parameter_method} interval",
            "meaning",
        )

    def parameter_rows(self) -> Iterator[tuple[str, str, str, str]]:
        """Name, estimate, interval and meaning of each of the best model's parameters."""
        for p in self._best.model.parameters:
            value, low, high = self._found.parameters[p.name]
            shown, limit = text.number(value, 4), self._best.limits.get(p.name)
            if limit is not None:
                shown = "not determined" if math.isnan(limit) else f"→ {text.number(limit, infinite='∞')}"
            elif (
                p.faults == 1
                and value > 100 * self._data.faults
                and self._best.curves.unbounded[0]
                and self._finite is self._best
            ):
                shown = "cannot be estimated"
            span = "" if math.isnan(low) else f"{text.number(low, 4)} to {text.number(high, 4)}"
            yield p.name, shown, "held" if p.name in self._best.held else span, p.meaning

    def _stated(self, answer: Answer, show: Callable[[float], str], after: str = "") -> str:
        stated = show(answer.estimate) + after * math.isfinite(answer.estimate)
        if math.isnan(answer.lower) or answer.lower == answer.estimate == math.inf:
            return stated
        name = "prediction interval" if answer.kind == "prediction" else "interval"
        return (
            f"{stated} ({100 * self._request.level:g}% {name}: {show(answer.lower)} to {show(answer.upper)})"
        )

    @property
    def _contradicted(self) -> bool:
        """Whether the outlook expects more new faults than the best finite one has left."""
        if self._found.remaining is None or self._found.forecast is None:
            return False
        return bool(self._found.forecast.estimate > np.nanmax(self._found.remaining[:3]) + 0.5)

    def remaining_sentence(self) -> str:
        """The faults that remain, by the best model that has a finite number."""
        lead = ""
        if self._finite is not self._best:
            lead = (
                f"Remaining faults are not defined for {self._best.name}, "
                "which assumes that failures never run out."
            )
        if self._finite is None or self._found.remaining is None:
            return lead
        stated = self._stated(self._found.remaining, text.count)
        if math.isinf(self._found.remaining.estimate):
            rising = wording.NO_GROWTH in self._finite.message
            cause = "there is no growth yet" if rising else "the curve does not level off"
            stated = f"cannot be estimated because {cause}"
        else:
            stated = f"about {stated}" + ", though the outlook expects more" * self._contradicted
        return (
            f"{lead} By the best finite model, {self._finite.name}: {stated}."
            if lead
            else f"Remaining faults: {stated}."
        )

    def _conflicts(self) -> Iterator[str]:
        """Where the answers disagree with each other or with the data."""
        data, best = self._data, self._best
        if self._found.checks[0].passed and lately(data) > 0:
            yield "Faults have lately become more frequent again, which these models cannot follow."
        if self._finite and self._contradicted:
            yield (
                "The outlook expects more "
                f"new faults than {self._finite.name} has left. "
                "An interval from one model assumes that it is the right one; the outlook does not."
            )
        if (backlog := self._found.answers.get("open_faults")) and data.corrected is not None:
            gap = data.faults - data.corrected.sum() - backlog.estimate
            if abs(gap) > 3 * math.sqrt(backlog.estimate + 1):
                yield (
                    f"{best.name} misses the open faults on record, so "
                    "its times to correct and to clear are doubtful."
                )

    def _waiting_sentences(self) -> list[str]:
        """The best model's backlog, and its times to the targets."""
        data, answers, lines = self._data, {name: a for name, a in self._found.answers.items() if a}, []
        wait, request = partial(text.wait, data), self._request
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
            "time_to_backlog": f"Time until open faults stay below {request.backlog:g}",
            "time_to_failures": f"{request.failures or 0:g} more failures are expected",
            "time_to_cumulative_mtbf": (
                f"Time until the cumulative MTBF stays above {request.target_mtbf or 0:g}"
            ),
            "time_to_intensity": (
                f"Time until the failure rate stays below {request.target_rate or 0:g} per {text.unit(data)}"
            ),
            "time_to_reliability": (
                f"Time until reliability over {text.length(data, self._found.mission)} "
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

    def future_sentences(self) -> list[str]:
        """What the best model expects of further testing, if it can see ahead."""
        new, calm, length = (
            self._found.answers.get("next_faults"),
            self._found.answers.get("reliability"),
            partial(text.length, self._data),
        )
        if new is None or calm is None:
            return []
        return [
            f"New faults in the next {length(self._found.horizon)}, by {self._best.name} "
            f"alone: {self._stated(new, text.count)}.",
            f"Chance of no failure in the next {length(self._found.mission)}: "
            f"{self._stated(calm, text.percent)}.",
            *self._waiting_sentences(),
        ]

    def details(self) -> list[str]:
        """The best model's answers, and what became of the resamples."""
        answers = {name: a for name, a in self._found.answers.items() if a}
        units, per = f" {text.unit(self._data)}s", f" per {text.unit(self._data)}"
        lines = [
            self.remaining_sentence(),
            f"Failure intensity: {self._stated(answers['intensity'], text.number, per)}.",
            *self.future_sentences(),
            f"Mean time between failures now: {self._stated(answers['mtbf'], text.number, units)}.",
            "Mean time between failures so far: "
            f"{self._stated(answers['cumulative_mtbf'], text.number, units)}.",
            f"Growth rate of that: {self._stated(answers['growth_rate'], partial(text.number, digits=2))}.",
        ]
        if "no_fault_left" in answers:
            lines.append(
                f"Chance that no fault is left: {self._stated(answers['no_fault_left'], text.percent)}."
            )
        for fit, boot in self._found.boots.items():
            converged, limited, failed = boot.counts.values()
            eic = f" EIC {boot.eic:.2f}." if self._request.eic else ""
            lines.append(
                f"Bootstrap of {fit.name}: {len(boot):,} resamples; {converged:,} "
                f"converged, {limited:,} on a limit, {failed:,} failed.{eic}"
            )
        return lines

    def warnings(self) -> list[str]:
        """What limits the answers. The trend test comes first."""
        lines = [*(c.message for c in self._found.checks if not c.passed), *self._conflicts()]
        for fit in dict.fromkeys(f for f in (self._best, self._finite) if f):
            lines += [f"{fit.name}: {fit.message}."] if fit.message else []
            lines += fit.notes
        if (turn := self._best.curves.turning_point[0]) < self._data.end + self._found.horizon:
            lines.append(
                f"{self._best.name} falls after {text.moment(self._data, turn)}, "
                "so it is held level from there."
            )
        if self._best.starts >= 16 and self._best.starts_at_best < 2:
            lines.append(
                f"Only one start reached the best fit of {self._best.name}; "
                "more starts may find a better one."
            )
        lines += self._best.model.clock.notes_on_plan(
            self._best.name, self._best.settings.planned_effort or ()
        )
        lines += coverage.cautions(self._best, self._request.kind, self._found.parameter_method)
        if 0 < len(self._found.boots.get(self._best, ())) < 2 / (1 - self._request.level):
            lines.append("There are too few resamples for intervals at this level, so they are too narrow.")
        return list(dict.fromkeys(lines))
