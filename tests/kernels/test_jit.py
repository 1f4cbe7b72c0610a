"""Compiling costs no solve its time, and hangs no process."""

import subprocess
import sys
import time

import pytest

import cutsolver
from cutsolver.branch_and_cut import formulated
from cutsolver.stopping.clock import STOPWATCH


def python(program, tmp_path):
    (tmp_path / "program.py").write_text(program)
    return subprocess.run(
        [sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )


@pytest.mark.parametrize(("method", "engine"), [("m2", "scip"), ("m1", "scip"), ("m1", "highs")])
def test_an_engine_does_not_count_the_time_to_compile(method, engine, monkeypatch):
    pauses, harvest = [2.1], formulated.LinkCallbacks.harvest

    def as_if_compiling(*arguments):
        if pauses:
            STOPWATCH.pause()
            time.sleep(pauses.pop())
            STOPWATCH.resume()
        harvest(*arguments)

    monkeypatch.setattr(formulated.LinkCallbacks, "harvest", as_if_compiling)
    mesh = cutsolver.generate("mesh", nodes=22, seed=1, side=6000)
    result = cutsolver.solve(mesh, method, engine=engine, heuristics=(), time_limit=2)
    assert (result.status, pauses) == ("optimal", [])


def test_a_fork_waits_for_the_compiler_and_the_user_is_told_once(tmp_path):
    run = python(
        """
import os, signal, threading
from numba.core import event
from cutsolver.kernels.jit import kernel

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
from cutsolver.kernels.jit import KERNELS
cutsolver.cli.main(["compile"])
for module in pkgutil.walk_packages(cutsolver.__path__, "cutsolver."):
    module.name.endswith("__main__") or importlib.import_module(module.name)
print(len(KERNELS) > 20, [k.py_func for k in KERNELS if not k.signatures])
""",
        tmp_path,
    )
    assert run.stdout.startswith("all kernels are compiled") and run.stdout.endswith("True []\n")


def test_another_process_compiles_the_kernels_that_are_expected(tmp_path):
    (tmp_path / "later.py").write_text(
        "from cutsolver.kernels.jit import kernel\n"
        "@kernel\ndef entry(x):\n    return x + 1\n"
        "def sample():\n    entry(1)\n"
    )
    run = python(
        """
import os, later
from cutsolver.kernels import compile_ahead
os.environ["PYTHONPATH"] = os.getcwd()
os.sched_getaffinity = lambda _: {0, 1}
compile_ahead.expect("later", later.sample)
compile_ahead.start()
print(later.entry(1), sum(later.entry.stats.cache_hits.values()))
""",
        tmp_path,
    )
    assert run.stdout == "2 1\n"
