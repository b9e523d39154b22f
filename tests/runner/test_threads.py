"""The threads that are kept between jobs."""

import threading
import time

import pytest

from jaxsrgm.runner import jobs
from jaxsrgm.runner.threads import in_threads, meanwhile


def test_work_within_work_finishes_in_order():
    def row(i):
        return list(in_threads(lambda j: 10 * i + j, range(3), 2))

    assert list(in_threads(row, range(4), 2)) == [[10 * i + j for j in range(3)] for i in range(4)]


def test_many_jobs_use_the_same_few_threads():
    used = {t for _ in range(20) for t in in_threads(lambda _: threading.current_thread(), range(4), 2)}
    assert len(used) <= 2


def test_after_an_error_nothing_is_left_running():
    begun, ended = [], []

    def work(i):
        if i == 0:
            raise ValueError("first")
        begun.append(i)
        time.sleep(0.02)
        ended.append(i)

    with pytest.raises(ValueError, match="first"):
        list(in_threads(work, range(500), 2))
    assert sorted(begun) == sorted(ended) and len(begun) < 499


def test_work_meanwhile_runs_beside_the_enclosed_work(monkeypatch):
    monkeypatch.setattr(jobs, "cores", lambda: 2)
    entered = threading.Event()
    with meanwhile(lambda: entered.wait(30)) as result:
        entered.set()
        assert list(in_threads(lambda _: result(), range(3), 2)) == [True] * 3


@pytest.mark.parametrize("cores", [1, 2])
def test_an_error_meanwhile_reaches_the_caller(monkeypatch, cores):
    monkeypatch.setattr(jobs, "cores", lambda: cores)
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0) as result:
        list(in_threads(lambda _: result(), range(3), 2))
