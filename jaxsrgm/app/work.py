"""Long work, done beside the page, with its progress and a button that cancels it."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event
from typing import TypeVar

from nicegui import run, ui

from jaxsrgm.analysis.request import Progress, Stages
from jaxsrgm.common import waiting
from jaxsrgm.errors import DataError
from jaxsrgm.runner import jobs

Result = TypeVar("Result")


class Work:
    """Runs one piece of work at a time. A new one cancels the one before."""

    def __init__(self, cancelled: Callable[[], object] = lambda: None) -> None:
        self._stop, self._title, self._share = Event(), "", 0.0
        with ui.row().classes("work") as self._row:
            self._label = ui.label().props("role=status")
            self._bar = ui.linear_progress(show_value=False, size="6px").props("aria-label=Progress")
            ui.button("Cancel", on_click=self.cancel).on_click(cancelled).props("flat dense no-caps")
        self._error = ui.label().classes("error").props("role=alert")
        self._row.visible = self._error.visible = False
        ui.context.client.on_delete(lambda: self._stop.set())

    def cancel(self) -> None:
        """Stop the work at its next step, and drop its result."""
        self._stop.set()
        self._row.visible = self._error.visible = False

    async def run(self, work: Callable[[Stages], Result]) -> Result | None:
        """The result of `work`; None if it was cancelled, or refused with an error that is then shown."""
        self.cancel()
        self._stop = stop = Event()
        self._title, self._share = "Working", 0.0
        # Not in asyncio's own threads, where the answers would wait for work that is still compiling.
        running = asyncio.ensure_future(run.io_bound(self._guarded, work, stop))
        try:
            while not stop.is_set() and not (await asyncio.wait([running], timeout=0.2))[0]:
                self._label.text, self._bar.value = f"{self._title}…", self._share
                self._bar.props["indeterminate"], self._row.visible = not self._share, not stop.is_set()
            if stop.is_set():
                return None
            self._row.visible = False
            if isinstance(result := running.result(), DataError):
                self._error.text, self._error.visible = str(result), True
                return None
            return result
        finally:
            stop.set()

    def _guarded(self, work: Callable[[Stages], Result], stop: Event) -> Result | DataError | None:
        @contextmanager
        def stages(title: str) -> Iterator[Progress]:
            def progress(done: int, total: int) -> None:
                if not stop.is_set():
                    self._title, self._share = title, done / total

            progress(0, 1)
            yield progress

        with suppress(KeyboardInterrupt), waiting.unannounced(), jobs.within(jobs.Job(interrupted=stop)):
            try:
                return work(stages)
            except DataError as error:
                return error
        return None
