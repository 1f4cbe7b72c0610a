"""How long each command and method runs past its time limit, and past Ctrl-C and SIGTERM.

Each run is a process of its own. Its clock starts when it has read its input.
"""

import itertools
import json
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cutsolver
from cutsolver.methods.catalogue import METHOD_NAMES
from cutsolver.scheduling.schedule import POLICIES
from tables.table import Cells, Options, Row, Table, grouped

_ANNOUNCING = """
from cutsolver import cli
from cutsolver.cli import flags
read = flags.read_instance
def announced(options):
    instance = read(options)
    print(flush=True)
    return instance
flags.read_instance = announced
cli.program()
"""
_TREES = ("m2", "m2-iterative", "m1", "m1-lazy", "linearized")
_CONTINUOUS = ("mixed-monotonic", "wmmse")
_EXACT_AND_QUICK = ("auto", "m2", "greedy", "local-search", "grid")


def commands() -> Iterator[tuple[str, str]]:
    """A family, and a command line."""
    for method in METHOD_NAMES:
        if method not in _CONTINUOUS:
            yield "mesh", f"solve --method {method}"
    for method in _TREES:
        yield "mesh", f"solve --method {method} --engine highs"
    for method in _EXACT_AND_QUICK:
        yield "mesh", f"solve --method {method} --channels 3"
        yield "demands", f"solve --method {method} --power-control"
    for method in ("auto", "local-search", "dispersion"):
        yield "demands", f"solve --method {method} --objective rate"
    for method in ("auto", *_CONTINUOUS):
        yield "d2d", f"solve --method {method} --objective rate --power-control"
    yield "demands", "solve --method sdp"
    yield "mesh", "schedule --rates fixed"
    yield "demands", "schedule --rates fixed"
    for policy in POLICIES:
        yield "demands", f"schedule --policy {policy}"
    for method in ("auto", "sdp"):
        yield "packing", f"pack --budget 10000 --method {method}"
    yield "mesh", "game --optimum"
    for flags in ("", " --workers 1"):
        yield "mesh", f"compare --methods auto{flags}"


def network(family: str, nodes: int, folder: Path) -> Path:
    if not (path := folder / f"{family}-{nodes}.json").exists():
        size = {"links": nodes // 2} if family in ("demands", "d2d") else {"nodes": nodes}
        cutsolver.convert(cutsolver.generate(family, **size), path)
    return path


def overrun(command: str, path: Path, seconds: float, stop: signal.Signals | None) -> float | None:
    """The seconds past the limit or the signal; None if the command refuses the input."""
    name, *flags = command.split()
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        flags += ["--output", str(answer)] + ([] if stop else ["--time-limit", str(seconds)])
        with subprocess.Popen(
            [sys.executable, "-c", _ANNOUNCING, name, path, *flags],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            assert process.stdout is not None
            if name == "compare":
                seconds += 3 * bool(stop)  # Until its child is at work.
            else:
                process.stdout.readline()
            start = time.perf_counter()
            try:
                errors = process.communicate(timeout=seconds if stop else None)[1]
                expected = 0
            except subprocess.TimeoutExpired:
                assert stop is not None
                process.send_signal(stop)
                errors = process.communicate()[1]
                expected = 128 + stop
            spent = time.perf_counter() - start
        if process.returncode == 2 and b"limit" in errors:
            return None
        if process.returncode not in (0, expected) or b"Traceback" in errors:
            raise RuntimeError(f"{command}: status {process.returncode}, {errors.decode()}")
        json.loads((answer / "run.json" if name == "compare" else answer).read_text())
        if name == "compare" and not stop:  # The limit is each job's.
            spent = json.loads((answer / "jobs.jsonl").read_text())["seconds"]
        return spent - seconds


def overruns(options: Options) -> Iterator[Row]:
    """Every command and method is run once. The three ways to stop it take turns."""
    stops = itertools.cycle((None, signal.SIGINT, None, signal.SIGTERM))
    with tempfile.TemporaryDirectory() as folder:
        for (family, command), stop in zip(options.some(commands()), stops, strict=False):
            path = network(family, options.pick(1000, 300), Path(folder))
            late = overrun(command, path, options.limit(1.5), stop)
            yield {"name": command.split()[0], "command": command, "signal": stop, "late": late}


def render(rows: list[Row]) -> Cells:
    yield "command", "runs", "past the limit (s)", "past the signal (s)"
    for name, runs in grouped(rows, "name").items():
        sides = ([r["late"] or 0 for r in runs if bool(r["signal"]) == s] for s in (False, True))
        yield f"`{name}`", len(runs), *(f"{max(0, *late):.2f}" if late else "" for late in sides)


TABLES = {"limits": Table(overruns, render)}
