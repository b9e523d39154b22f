"""The summary that takes ten seconds: the outlook's few answers and warnings, in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

from jaxsrgm import text
from jaxsrgm.decisions.outlook.evidence import CHECKED
from jaxsrgm.decisions.outlook.view import Trial
from jaxsrgm.decisions.questions import Answer
from jaxsrgm.inference.trend import lately, trend
from jaxsrgm.report.findings import Findings
from jaxsrgm.report.request import Request

MOST_ANSWERS, MOST_WARNINGS = 5, 3
_FEW_FAULTS, _FEW_ROWS = 20, 8  # the outlook was validated on no less
_OPTIONS = {
    "reliability": "mission",
    "time_to_failures": "failures",
    "time_to_intensity": "target_rate",
    "time_to_reliability": "target_reliability",
    "time_to_backlog": "backlog",
}
"""The option that asks for an answer."""


def _stated(answer: Answer | Trial, show: Callable[[float], str], unit: str = "") -> str:
    estimate, lower, upper = map(show, (answer.estimate, answer.lower, answer.upper))
    if lower == upper == estimate:
        return estimate + unit
    return f"{estimate}{unit} ({lower} to {upper})"


def _missed(trial: Trial) -> bool:
    return not trial.lower <= trial.found <= trial.upper


class Brief:
    """The outlook of some findings, in words."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._data, self._request = findings, findings.data, findings.request
        self._growth, self._late = trend(findings.data).passed, lately(findings.data)

    def verdict(self) -> str:
        """One sentence on where the test stands."""
        faults, best = self._data.faults, self._findings.best
        found = f"{faults:,} fault{'s have' if faults > 1 else ' has'} been found"
        if self._growth and self._late > 0:
            return f"{found}. They became rarer at first, but lately they are coming more often again."
        if self._growth and best.model.on_observed_effort and best.model.finite and best.curves.unbounded[0]:
            return f"{found}. New ones are coming less often, but only because less effort is being spent."
        if self._growth:
            return f"{found}, and new ones have been coming less often."
        if self._late < 0:
            return f"{found}. Their rate peaked late in the test, and has been falling since."
        return f"{found}."

    def _remaining(self, answer: Answer) -> str:
        if math.isfinite(answer.upper):
            return f"about {_stated(answer, text.count)}"
        least = answer.lower
        if math.isinf(least):
            least = self._findings.outlook.next_faults(CHECKED * self._data.end).lower
        return (
            f"{f'at least {text.count(least)}' if least else 'possibly none'}; these data set no upper bound"
        )

    def _wait(self, answer: Answer) -> str:
        data, wait = self._data, partial(text.wait, self._data)
        if math.isinf(answer.estimate):
            soonest = wait(answer.lower) if data.calendar else f"{text.length(data, answer.lower)} from now"
            return "not in sight" + (f"; at the earliest {soonest}" if 0 < answer.lower < math.inf else "")
        return _stated(
            answer, wait, f" {text.unit(data)}s from now" * (not data.calendar and answer.estimate > 0)
        )

    def _when(self, lead: str) -> str:
        data, horizon = self._data, self._findings.horizon
        return (
            f"by {text.moment(data, data.end + horizon)}"
            if data.calendar
            else f"{lead} {text.length(data, horizon)}"
        )

    def _sentence(self, name: str, answer: Answer) -> str:
        data, request = self._data, self._request
        mission, rate = text.length(data, self._findings.mission), f" per {text.unit(data)}"
        match name:
            case "next_faults":
                return f"New faults {self._when('in the next')}: about {_stated(answer, text.count)}."
            case "remaining":
                return f"Faults remaining: {self._remaining(answer)}."
            case "intensity":
                return f"Failure rate now: {_stated(answer, text.number, rate)}."
            case "open_faults":
                now = data.faults - (0 if data.corrected is None else data.corrected.sum())
                return (
                    f"Open faults: {now:,.0f} now; about {_stated(answer, text.count)} {self._when('after')}."
                )
            case "reliability":
                return f"Chance of no failure in the next {mission}: {text.percent(answer.estimate)}."
            case "time_to_failures":
                return f"{request.failures:g} more failures are expected: {self._wait(answer)}."
            case "time_to_intensity":
                return f"The failure rate stays below {request.target_rate:g}{rate}: {self._wait(answer)}."
            case "time_to_reliability":
                target = 100 * (request.target_reliability or 0)
                return f"Reliability over {mission} reaches {target:g}%: {self._wait(answer)}."
        return f"Open faults stay below {request.backlog:g}: {self._wait(answer)}."

    @cached_property
    def _sentences(self) -> tuple[list[str], list[str]]:
        """The headlines and the rest. What the user asked for is a headline."""
        answers = self._findings.outlook_answers
        asked = {
            name
            for name, option in _OPTIONS.items()
            if getattr(self._request, option) != getattr(Request, option)
        }
        chosen = sorted(answers, key=lambda name: name not in asked)[:MOST_ANSWERS]
        sentences = {name: self._sentence(name, answer) for name, answer in answers.items()}
        return [s for name, s in sentences.items() if name in chosen], [
            s for name, s in sentences.items() if name not in chosen
        ]

    def answers(self) -> list[str]:
        """The few answers that a release manager needs."""
        return self._sentences[0]

    def legend(self) -> str:
        """How to read the answers."""
        scope = {
            None: "Give the scope, release or stream, for sharper ones.",
            "release": "They take the data to be of one release.",
            "stream": "They take the data to be of a living project.",
        }[self._request.scope]
        return f"Ranges are {100 * self._findings.outlook.level:g}% intervals. {scope}"

    def record(self) -> list[str]:
        """How the outlook would have done on these data's own past."""
        moment = partial(text.moment, self._data)
        return [
            f"Made at {moment(trial.start)}, this outlook would have said {_stated(trial, text.count)} "
            f"new faults by {moment(trial.stop)}. There were {trial.found:,}."
            for trial in self._findings.outlook.trials
        ]

    def _cautions(self) -> Iterator[str]:
        data, findings = self._data, self._findings
        if not self._growth and self._late >= 0:
            yield "There is no growth yet: faults are not clearly getting rarer, so do not release on this."
        if missed := [trial for trial in findings.outlook.trials if _missed(trial)]:
            change = "more" if missed[-1].found > missed[-1].upper else "fewer"
            yield f"These data have surprised the outlook before, with {change} faults than it allowed for."
        if data.faults < _FEW_FAULTS or data.rows < _FEW_ROWS:
            yield "There are so few data that the intervals rest largely on other projects' experience."
        if findings.horizon > CHECKED * data.end:
            yield f"The outlook has been checked only up to {CHECKED:g} times the length of the data ahead."
        if planned := findings.outlook.planned_effort:
            efforts = ", ".join(map(text.number, planned))
            yield f"The outlook assumes an effort per period of {efforts}; the last value repeats."

    def warnings(self) -> list[str]:
        """What most limits the answers."""
        return list(self._cautions())[:MOST_WARNINGS]

    def rest(self) -> list[str]:
        """The answers and warnings that there was no room for."""
        return self._sentences[1] + list(self._cautions())[MOST_WARNINGS:]
