"""Work that overruns its limit is left behind, and its exceptions are not lost."""

import threading

import pytest

from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.supervisor import Supervisor


def test_deaf_work_is_left_behind_and_progress_stays_on_the_callers_thread():
    supervisor = Supervisor(Clock(0))
    release = threading.Event()
    threads = []
    progress = supervisor.relayed(lambda _: threads.append(threading.current_thread()))

    def deaf_work():
        progress(1)
        release.wait(60)
        threads.append("ended")

    supervisor.run(deaf_work)
    assert threads == [threading.current_thread()]
    release.set()


def failing_after(release, error):
    """Work that raises `error` once it is released, and a list that will hold its thread."""
    threads = []

    def work():
        threads.append(threading.current_thread())
        release.wait(60)
        raise error

    return work, threads


@pytest.mark.parametrize(
    ("error", "level", "ending"),
    [
        (ValueError("no such link"), "ERROR", "raised ValueError: no such link"),
        (SolverError("two proofs differ"), "CRITICAL", "do not trust the answer of that call"),
    ],
)
def test_an_exception_of_late_work_is_logged_with_its_cause(error, level, ending, caplog):
    release = threading.Event()
    work, threads = failing_after(release, error)
    Supervisor(Clock(0)).run(work)
    release.set()
    threads[0].join()
    [record] = caplog.records
    assert (record.levelname, record.exc_info[1]) == (level, error)
    assert record.getMessage().endswith(ending)


def test_an_exception_in_time_is_raised_and_not_logged(caplog):
    with pytest.raises(ZeroDivisionError):
        Supervisor(Clock(None)).run(lambda: 1 / 0)
    assert not caplog.records


def test_the_callers_own_exception_does_not_hide_that_of_the_work(caplog):
    supervisor = Supervisor(Clock(None))
    threads = []
    progress = supervisor.relayed(lambda _: 1 / 0)

    def work():
        threads.append(threading.current_thread())
        progress(1)
        raise SolverError("two proofs differ")

    with pytest.raises(ZeroDivisionError):
        supervisor.run(work)
    threads[0].join()
    assert "two proofs differ" in caplog.text
