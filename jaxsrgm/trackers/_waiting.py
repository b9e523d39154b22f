"""Whether a failed request is worth repeating, and how long the service asks us to wait."""

import math
import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

_PASSING = (408, 500, 502, 503, 504, 520, 521, 522, 523, 524)
_UNSTATED_WAIT = 60.0  # GitHub's advice for a limit that names no end
_RESETS = ("x-ratelimit-reset", "ratelimit-resettime", "ratelimit-reset")


def is_throttled(response: httpx.Response) -> bool:
    """Whether a rate limit refused the request. GitHub may say so with 403, and Mozilla with 400."""
    if response.status_code not in (400, 403):
        return response.status_code == 429
    # Jira Data Center puts `retry-after: 0` on every answer.
    headed = bool(_seconds(response, "retry-after")) or response.headers.get("x-ratelimit-remaining") == "0"
    return (headed and response.status_code == 403) or bool(re.search("(?i)rate.limit", response.text[:2000]))


def may_pass(response: httpx.Response) -> bool:
    """Whether the same request may succeed later."""
    return response.status_code in _PASSING or is_throttled(response)


def pause_after(response: httpx.Response | None, failures: int) -> float:
    """The seconds to wait after this many failures in a row. No response means a broken connection."""
    backoff = 2.0 ** (failures - 1)
    if response is None:
        return backoff
    if (asked := _seconds(response, "retry-after")) is not None:
        return max(asked, backoff - 1)  # so that a run of `Retry-After: 0` slows down too
    if not is_throttled(response):
        return backoff
    if response.headers.get("x-ratelimit-remaining", "0") == "0":
        for name in _RESETS:
            if (reset := _seconds(response, name)) is not None:
                return max(reset + 1, backoff)
    return _UNSTATED_WAIT * backoff


def _seconds(response: httpx.Response, header: str) -> float | None:
    """The wait that a header gives in seconds, as a Unix time, or as a date of HTTP or ISO 8601."""
    value = response.headers.get(header, "")
    try:
        number = float(value)
    except ValueError:
        then = _date(value)
    else:
        if not math.isfinite(number):
            return None
        if number < 1e9:
            return max(number, 0.0)
        then = number
    # The server's own clock, since ours may be off.
    now = _date(response.headers.get("date", "")) or time.time()
    return None if then is None else max(then - now, 0.0)


def _date(value: str) -> float | None:
    for parse in (parsedate_to_datetime, datetime.fromisoformat):
        try:
            when = parse(value)
        except ValueError:
            continue
        return when.replace(tzinfo=when.tzinfo or UTC).timestamp()
    return None
