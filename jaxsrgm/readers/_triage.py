"""Which issues of a tracker are faults, and which of those were corrected."""

import re
from collections import Counter
from collections.abc import Collection
from functools import lru_cache

from jaxsrgm.readers._fields import Fields
from jaxsrgm.readers._meanings import words_of
from jaxsrgm.readers._table import Table, squash
from jaxsrgm.readers._words import quote

_NOT_BUG = re.compile(
    r"(type|kind)?(story|userstory|task|subtask|epic|(new)?feature(request)?|improvement|enhancement|wish|test"
    r"|testcase|question|documentation|docs|productbacklogitem|requirement|changerequest|support|chore|spike)"
)
_DUPLICATE = re.compile(r"(status|resolution|closed)?(duplicated?|dup|dupe)")
_INVALID = re.compile(
    r"(status|resolution|closed)?(invalid|nota(bug|defect|problem|nissue)|(cannot|cant|couldnot)"
    r"repro(duce)?|notreproducible|worksforme|incomplete|(as|by|worksas)design(ed)?|worksasintended|rejected"
    r"|notplanned|removed)"
)
_UNFIXED = re.compile(
    r"wont(fix|do)|later|remind|deferred|moved|inactive|expired|abandoned|obsolete|autoclosed"
)
_OPEN = re.compile(r"open|reopened|new|unconfirmed|confirmed|assigned|active|inprogress|todo|patchavailable")
_CLOSED = re.compile(r"closed|resolved|verified|done|fixed|completed")

_key = lru_cache(maxsize=4096)(squash)


def left_out(table: Table, fields: Fields, filtered: Collection[int]) -> tuple[set[int], list[str]]:
    """The rows that are no faults, and how many for each cause. The user rules on `filtered` columns."""

    def values(*kinds: str) -> list[tuple[str, ...]]:
        return table.values([field.column for field in fields.of(*kinds) if field.column not in filtered])

    # Labels stand in for a type only where the tracker has none, or leaves it blank.
    types, labels = values("type"), values("labels")
    if any(field.column in filtered for field in fields.of("type")):
        labels = [()] * len(table)
    kinds = [own or other for own, other in zip(types, labels, strict=True)]
    marked = any(map(_is_bug, {value for row in kinds for value in row}))
    causes: dict[str, Counter[str]] = {cause: Counter() for cause in ("not bugs", "duplicates", "invalid")}
    rows = set()
    verdicts = values("resolution", "status", "labels")
    for row, (kind, severity, verdict) in enumerate(zip(kinds, values("severity"), verdicts, strict=True)):
        if marked and not any(map(_is_bug, kind)):
            cause, word = "not bugs", kind[0] if kind else "unmarked"
        elif word := _first(_NOT_BUG, severity if marked else kind + severity):
            cause = "not bugs"
        elif word := _first(_DUPLICATE, verdict):
            cause = "duplicates"
        elif word := _first(_INVALID, verdict):
            cause = "invalid"
        else:
            continue
        rows.add(row)
        causes[cause][word] += 1
    return rows, [_tally(cause, words) for cause, words in causes.items() if words]


def corrected(table: Table, fields: Fields) -> list[bool]:
    """For each row, whether its resolution date, if it has one, is the date of a correction."""
    resolutions = table.values([field.column for field in fields.of("resolution")])
    statuses = table.values([field.column for field in fields.of("status")])
    recorded = bool(fields.of("resolution"))
    verdicts = []
    for resolution, status in zip(resolutions, statuses, strict=True):
        given = any(_key(value) not in ("", "unresolved", "none") for value in resolution)
        settled = given or not recorded or bool(_first(_CLOSED, status))
        verdicts.append(settled and not _first(_OPEN, status) and not _first(_UNFIXED, resolution + status))
    return verdicts


def closed(table: Table, fields: Fields) -> list[bool]:
    """For each row, whether its status says that work on it has ended."""
    return [bool(_first(_CLOSED, status)) for status in table.values([f.column for f in fields.of("status")])]


@lru_cache(maxsize=4096)
def _is_bug(value: str) -> bool:
    words = set(words_of(value))
    return bool(words & {"bug", "defect"}) and not words & {"not", "no", "non"}


def _first(pattern: re.Pattern[str], values: tuple[str, ...]) -> str:
    return next((value for value in values if pattern.fullmatch(_key(value))), "")


def _tally(cause: str, words: Counter[str]) -> str:
    if cause == "duplicates":
        return f"{words.total():,} duplicate{'s' * (words.total() > 1)}"
    common = ", ".join(f"{count:,} {quote(word)}" for word, count in words.most_common(4))
    return f"{words.total():,} {cause} ({common}{', ...' * (len(words) > 4)})"
