"""Where a job runs: its devices, its threads and its checkpoint."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, TypeVar

import jax

from jaxsrgm.engine.checkpoint import Checkpoint
from jaxsrgm.engine.settings import check_device
from jaxsrgm.errors import DataError

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]
Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Job:
    """What every kernel call of one job shares."""

    platform: str | None = None
    checkpoint: Checkpoint | None = None
    interrupted: Event = field(default_factory=Event)


_JOB: ContextVar[Job | None] = ContextVar("job", default=None)


def current() -> Job:
    """The job that this thread works for."""
    return _JOB.get() or Job()


@contextmanager
def job(
    device: str | None = None, checkpoint: Folder | None = None, identity: object = None
) -> Iterator[None]:
    """Run the enclosed work on `device`, keeping finished tiles in the checkpoint of `identity`."""
    new = replace(current(), platform=check_device(device) or current().platform)
    _local_devices(new.platform)
    if checkpoint is not None:
        new = replace(new, checkpoint=Checkpoint(checkpoint, identity))
    token = _JOB.set(new)
    try:
        yield
    finally:
        _JOB.reset(token)


def _local_devices(platform: str | None) -> tuple[Any, ...]:
    try:
        return tuple(jax.local_devices(backend=platform))
    except RuntimeError as error:
        if platform is None:
            raise
        advice = " A GPU needs its driver and the `cuda` extra of this package." if platform == "gpu" else ""
        raise DataError(f"JAX finds no {platform.upper()} on this machine.{advice}") from error


def devices() -> tuple[Any, ...]:
    """This host's devices for the current job."""
    return _local_devices(current().platform)


def describe() -> str:
    """The devices in a few words, for the record of a result."""
    first, count = devices()[0], len(devices()) * jax.process_count()
    kind = (
        first.platform if first.device_kind == first.platform else f"{first.platform} ({first.device_kind})"
    )
    return str(kind if count == 1 else f"{count} x {kind}")


def cores() -> int:
    """The processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """`function` of each item, in order. XLA runs a small kernel on one core, so threads fill the others."""
    if min(threads, len(items)) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(copy_context().run, function, item) for item in items][::-1]
        try:
            while futures:
                yield futures.pop().result()
        except KeyboardInterrupt:
            current().interrupted.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def tasks(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> Iterator[Result]:
    """`function` of each item, where it may run the solver. Several hosts must take the items in step."""
    threads = cores() if jax.process_count() == 1 else 1
    for done, result in enumerate(in_threads(function, items, threads), start=1):
        if progress:
            progress(done, len(items))
        yield result
