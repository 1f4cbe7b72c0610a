"""Compiling costs no solve its time, and hangs no process."""

import subprocess
import sys
import time

import numba
import pytest
from numba.core import event

import cutsolver
from cutsolver.branch_and_cut import formulated
from cutsolver.runtime.stopping.clock import STOPWATCH


def python(program, tmp_path):
    (tmp_path / "program.py").write_text(program)
    return subprocess.run(
        [sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )


@pytest.mark.parametrize(("method", "engine"), [("m2", "scip"), ("m1", "scip"), ("m1", "highs")])
def test_an_engine_does_not_count_the_time_to_compile(method, engine, monkeypatch):
    pauses = [1.1]
    harvest = formulated.LinkCallbacks.harvest

    def as_if_compiling(*arguments):
        if pauses:
            STOPWATCH.pause()
            time.sleep(pauses.pop())
            STOPWATCH.resume()
        harvest(*arguments)

    monkeypatch.setattr(formulated.LinkCallbacks, "harvest", as_if_compiling)
    mesh = cutsolver.generate("mesh", nodes=16, seed=1, side=5000)
    result = cutsolver.solve(mesh, method, engine=engine, heuristics=(), time_limit=1)
    assert (result.status, pauses) == ("optimal", [])


def test_a_fork_waits_for_the_compiler_and_the_user_is_told_once(tmp_path):
    """A child that inherited the lock of the compiling thread would hang on its own kernel."""
    run = python(
        """
import os, signal, threading
from numba.core import event
from cutsolver.runtime.kernels.jit import kernel

def first(x): return x + 1
def second(x): return x + 2
first.__module__ = second.__module__ = "cutsolver.sample"
first, second, compiling = kernel(first), kernel(second), threading.Event()

class Start(event.Listener):
    def on_start(self, _): compiling.set()
    def on_end(self, _): pass

event.register("numba:compile", Start())
threading.Thread(target=first, args=(1,)).start()
compiling.wait()
if not os.fork():
    signal.alarm(60)
    os._exit(second(1))
print(os.waitstatus_to_exitcode(os.wait()[1]))
""",
        tmp_path,
    )
    assert (run.stdout, run.stderr.count("compiling kernels")) == ("3\n", 1)


def test_compile_reaches_every_kernel(tmp_path):
    run = python(
        """
import importlib, pkgutil, cutsolver, cutsolver.cli
from cutsolver.runtime.kernels.jit import KERNELS
cutsolver.cli.main(["compile"])
for module in pkgutil.walk_packages(cutsolver.__path__, "cutsolver."):
    module.name.endswith("__main__") or importlib.import_module(module.name)
print(len(KERNELS) > 20, [k.py_func for k in KERNELS if not k.signatures])
""",
        tmp_path,
    )
    assert run.stdout.startswith("all kernels are compiled")
    assert run.stdout.endswith("True []\n")


def test_the_clocks_stand_still_while_a_users_function_compiles():
    readings = []

    class Reader(event.Listener):
        def on_start(self, _):
            readings.append(STOPWATCH.now())

        def on_end(self, _):
            pass

    inner = numba.njit(lambda x: x + 1)
    with event.install_listener("numba:run_pass", Reader()):
        assert numba.njit(lambda x: inner(x))(1) == 2
    assert min(readings) == max(readings) < STOPWATCH.now()


def test_the_clocks_stand_still_while_numba_and_a_cached_kernel_load(tmp_path):
    """The stopwatch is read twice as Numba is imported, and twice as a kernel's file is opened."""
    (tmp_path / "sample.py").write_text(
        "from cutsolver.runtime.kernels.jit import kernel\n"
        "@kernel\ndef entry(x):\n    return x + 1\n"
    )
    program = """
import sys
from cutsolver.runtime.stopping.clock import STOPWATCH

stands_still = {}

def note(name, arguments):
    if name in ("import", "open") and str(arguments[0]).endswith(("numba.core", ".nbc")):
        stands_still.setdefault(name, STOPWATCH.now() == STOPWATCH.now())

sys.addaudithook(note)
import sample
print(sample.entry(1), sum(sample.entry.stats.cache_hits.values()), *stands_still.values())
"""
    runs = [python(program, tmp_path).stdout for _ in range(2)]
    assert runs == ["2 0 True True\n", "2 1 True True\n"]
