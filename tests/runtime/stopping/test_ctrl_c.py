"""Ctrl-C inside a user's program."""

import contextlib
import math
import signal

import numpy as np
import pytest

import cutsolver
from cutsolver.runtime.stopping import ctrl_c

MESH = cutsolver.generate("mesh", nodes=30, seed=1)
GAINS = np.random.default_rng(0).exponential(size=(3, 5, 5))
STACK = {"rows": "sender", "power": 1, "noise": 0.1, "objective": "rate"}


@pytest.fixture(autouse=True)
def as_in_a_fresh_program():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    ctrl_c._call.last_press = -math.inf
    signal.signal(signal.SIGINT, before)


def one_press():
    """A `progress` function that presses Ctrl-C at its first call."""
    presses = [signal.SIGINT]

    def progress(*_):
        if presses:
            signal.raise_signal(presses.pop())

    return progress


def checking(tmp_path, **options):
    cutsolver.solve(MESH, certificate=tmp_path / "proof.json")
    return cutsolver.check(MESH, tmp_path / "proof.json", **options)


CALLS = {
    "solve": lambda _, **options: cutsolver.solve(MESH, **options),
    "schedule": lambda _, **options: cutsolver.schedule(MESH, **options),
    "pack": lambda _, **options: cutsolver.pack(cutsolver.generate("packing"), 10, **options),
    "game": lambda _, **options: cutsolver.game(MESH, optimum=True, **options),
    "solve_many": lambda _, **options: cutsolver.solve_many(GAINS, **STACK, **options),
    "compare": lambda _, **options: cutsolver.compare(MESH, "greedy", **options),
    "check": checking,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_returns_and_says_so_or_raises_if_asked(name, tmp_path, caplog):
    with pytest.raises(KeyboardInterrupt):
        CALLS[name](tmp_path, progress=one_press(), interrupts="raise")
    assert "interrupted" not in caplog.text
    assert CALLS[name](tmp_path, progress=one_press()) is not None
    assert caplog.text.count("press Ctrl-C again") == 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_raises_in_a_later_call_unless_it_is_late():
    assert cutsolver.solve(MESH, progress=one_press()).status == "interrupted"
    assert cutsolver.solve(MESH).status == "optimal"
    with pytest.raises(KeyboardInterrupt):
        cutsolver.solve(MESH, progress=one_press())
    cutsolver.solve(MESH, progress=one_press())
    ctrl_c._call.last_press -= 60
    assert cutsolver.solve(MESH, progress=one_press()).status == "interrupted"


def test_an_interrupted_score_keeps_its_first_rows(monkeypatch):
    from cutsolver.studies import scoring

    decisions = np.eye(3, 5)

    def advance(done):
        if done == 2:
            signal.raise_signal(signal.SIGINT)

    @contextlib.contextmanager
    def press_at_the_second(_):
        yield advance

    whole = cutsolver.score(GAINS, decisions, **STACK)
    monkeypatch.setattr(scoring, "progress_bar", press_at_the_second)
    with pytest.raises(KeyboardInterrupt):
        cutsolver.score(GAINS, decisions, interrupts="raise", **STACK)
    part = cutsolver.score(GAINS, decisions, **STACK)
    assert (part.interrupted, whole.interrupted, part.rows) == (True, False, whole.rows[:2])


def test_an_unknown_policy_is_refused():
    with pytest.raises(cutsolver.InputError, match="did you mean 'raise'"):
        cutsolver.solve(MESH, interrupts="rise")
