"""Ending without a traceback after Ctrl-C, or when output cannot be written. This must be quick to import."""

import atexit
import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from types import FrameType
from typing import Any, NoReturn

_INTERRUPTED = 128 + signal.SIGINT
_SHOW_CURSOR = b"\x1b[?25h\n"


@contextmanager
def quiet_interrupts() -> Iterator[None]:
    """Ctrl-C ends the enclosed work, or the process's exit after it, with the code 130 and no message."""
    usual, report = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if usual is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return

    def unraisable(event: Any) -> None:
        """Python cannot raise from a finaliser or a callback, so it would print the interrupt and go on."""
        if isinstance(event.exc_value, KeyboardInterrupt):
            _quit()
        report(event)

    signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = unraisable
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_DFL)  # the last to come is the first to run
        sys.unraisablehook = report
        signal.signal(signal.SIGINT, usual)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Compiled libraries turn an exception during their import into another, or crash, so none is raised."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            _quit()
        frame = frame.f_back
    raise KeyboardInterrupt


def _quit() -> NoReturn:
    with suppress(OSError):
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)  # a progress bar hides it
    os._exit(_INTERRUPTED)


@contextmanager
def guarded_output(closed_pipe: int) -> Iterator[None]:
    """If standard output fails, the enclosed work still writes its files, and then the process fails.

    `closed_pipe` is the exit code if the reader has seen enough, as `head` does.
    """
    out: Any = _Stream(sys.stdout)
    err: Any = _Stream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        except SystemExit as stop:
            out.flush()
            if stop.code or out.failure is None:
                raise
            if isinstance(out.failure, BrokenPipeError):
                sys.exit(closed_pipe)
            print(f"Error: Cannot write to standard output: {out.failure.strerror}.", file=err, flush=True)
            sys.exit(2)


class _Stream:
    """A standard stream that keeps its first failure, and drops all that follows."""

    def __init__(self, stream: Any) -> None:
        self.failure: OSError | None = None
        self._closed = stream is None
        self._stream = stream or open(os.devnull, "w")  # noqa: SIM115  # for as long as the process lives
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guard():
            self._stream.write(text)
            if self._closed and text:
                raise OSError(errno.EBADF, "it is closed")
        return len(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # What the stream still holds would fail again when Python exits.
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
