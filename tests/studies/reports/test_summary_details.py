import subprocess
import sys

import numba
from numba.core import event

from cutsolver.runtime.kernels import jit
from cutsolver.runtime.stopping.clock import STOPWATCH


def test_one_link_is_named_in_the_singular(tmp_path):
    path = str(tmp_path / "one.json")
    for command in (["generate", "pairs", "--links", "1", "--output", path], ["solve", path]):
        done = subprocess.run(
            [sys.executable, "-m", "cutsolver", *command],
            capture_output=True,
            text=True,
            check=True,
        )
    assert "1 link" in done.stdout + done.stderr
    assert "1 links" not in done.stdout + done.stderr


def test_clocks_stand_still_while_a_kernel_compiles():
    def fresh():
        return 1

    readings = []

    class Reader(event.Listener):
        def on_start(self, _):
            readings.append(STOPWATCH.now())

        on_end = on_start

    fresh.__module__ = jit.__name__
    with event.install_listener("numba:run_pass", Reader()):
        assert numba.njit(fresh)() == 1
    assert len(readings) > 1
    assert max(readings) == min(readings) < STOPWATCH.now()
