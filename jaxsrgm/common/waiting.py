"""A line that says what a long wait is for. It shows in a terminal or a notebook, and never in a pipe."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from threading import Event, Thread
from typing import TextIO

_PATIENCE, _TICK = 3.0, 0.5  # seconds
_activities: ContextVar[list[str] | None] = ContextVar("activities", default=None)


def _is_watched(stream: TextIO | None) -> bool:
    with suppress(AttributeError, ValueError):  # there is none, or it is closed
        return type(stream).__module__.startswith("ipykernel") or stream.isatty()  # type: ignore[union-attr]
    return False


def _tell(stream: TextIO, activities: list[str], over: Event) -> None:
    start, line = time.monotonic(), ""
    with suppress(OSError, ValueError):
        while not over.wait(_TICK if line else _PATIENCE):
            doing = ", ".join(dict.fromkeys(activities[:]))
            line = f"jaxsrgm: {doing} ({time.monotonic() - start:.0f} s)".ljust(len(line))
            print(f"\r{line}", end="", file=stream, flush=True)
        if line:
            print(f"\r{'':{len(line)}}\r", end="", file=stream, flush=True)


@contextmanager
def unannounced() -> Iterator[list[str]]:
    """The enclosed work shows no line, as when its caller shows the progress. It gives what is going on."""
    activities: list[str] = []
    token = _activities.set(activities)
    try:
        yield activities
    finally:
        _activities.reset(token)


@contextmanager
def announced(activity: str, progress: object = None) -> Iterator[None]:
    """Name the enclosed work if it lasts, unless the caller follows its `progress`.

    Work within it, in any thread of the runner, joins its line.
    """
    with ExitStack() as stack:
        if (activities := _activities.get()) is None:
            activities = stack.enter_context(unannounced())
            if progress is None and _is_watched(sys.stderr):
                teller = Thread(target=_tell, args=(sys.stderr, activities, over := Event()), daemon=True)
                teller.start()
                stack.callback(teller.join)
                stack.callback(over.set)
        activities.append(activity)
        stack.callback(activities.remove, activity)
        yield
