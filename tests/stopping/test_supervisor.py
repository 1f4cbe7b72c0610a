import threading

from cutsolver.stopping.clock import Clock
from cutsolver.stopping.supervisor import Supervisor


def test_deaf_work_is_left_behind_and_progress_stays_on_the_callers_thread():
    supervisor, release, threads = Supervisor(Clock(0)), threading.Event(), []
    progress = supervisor.relayed(lambda _: threads.append(threading.current_thread()))
    supervisor.run(lambda: (progress(1), release.wait(60), threads.append("ended")))
    assert threads == [threading.current_thread()]
    release.set()
