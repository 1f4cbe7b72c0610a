"""A user's model that is copied, written, stopped or relaxed."""

import _thread
import subprocess
import sys
from itertools import count

import numpy as np
import pyscipopt
import pytest

import cutsolver
from cutsolver.branch_and_cut.oracle import CoverOracle

# No two links conflict, and three fit at most.
NETWORK = cutsolver.Instance.from_link_gains(
    0.2 + 0.8 * np.eye(8), rows="sender", power=1, noise=0.1, threshold=1.8
)
BEST = pytest.approx(-4.8)


def build(**options):
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(vtype="B", obj=-1 - link / 10) for link in range(8)]
    cutsolver.add_sinr_constraint(model, NETWORK, x, **options)
    return model


def assert_solves(model):
    model.hideOutput()
    model.optimize()
    assert (model.getStatus(), model.getObjVal()) == ("optimal", BEST)


@pytest.mark.parametrize("origcopy", [False, True])
def test_a_copy_keeps_the_rows_and_says_what_it_loses(origcopy):
    model = build()
    with pytest.warns(cutsolver.InputWarning, match="loses the SINR handler"):
        copy = pyscipopt.Model(sourceModel=model, origcopy=origcopy)
    assert_solves(copy)
    assert_solves(model)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_keeps_the_rows(tmp_path, name):
    build().writeProblem(str(tmp_path / name), verbose=False)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / name))
    assert_solves(model)


def test_copies_that_would_be_wrong_are_refused():
    """In a process of its own, since SCIP and PySCIPOpt print these errors themselves."""
    program = """
import cutsolver, numpy as np, pyscipopt
radio = dict(rows="sender", power=1, noise=0.1, threshold=1.8)
network = cutsolver.Instance.from_link_gains(0.2 + 0.8 * np.eye(8), **radio)
wide = network.replace(constraints=[cutsolver.Constraint([0, 1], [1e9, 1], upper=1e9)])
for instance, big_m in ((network, True), (network, False), (wide, True)):
    for concurrent in (False, True):
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParam("parallel/maxnthreads", 2)
        x = [model.addVar(vtype="B", obj=-1 - link / 10) for link in range(8)]
        cutsolver.add_sinr_constraint(model, instance, x, big_m=big_m)
        try:
            if concurrent:
                model.solveConcurrent()
            else:
                pyscipopt.Model(sourceModel=model)
                model.optimize()
        except Exception:
            print("refused")
            model.freeTransform()
            model.optimize()
        assert abs(model.getObjVal() + 4.8) < 1e-6
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout.count("refused") == 4
    assert "no big-M rows" in run.stderr
    assert "too far apart" in run.stderr


@pytest.mark.parametrize("big_m", [False, True])
@pytest.mark.parametrize("method", ["complete", "separate"])
@pytest.mark.parametrize("failing_call", [0, 1, 3])
def test_a_solve_goes_on_after_an_exception(monkeypatch, caplog, big_m, method, failing_call):
    model = build(big_m=big_m)
    calls = count()
    original = getattr(CoverOracle, method)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)

    def fails_once(*arguments):
        if next(calls) == failing_call:
            raise TimeoutError("the user's alarm")
        return original(*arguments)

    monkeypatch.setattr(CoverOracle, method, fails_once)
    model.optimize()
    assert "the user's alarm" in caplog.text
    assert_solves(model)
    model.freeTransform()
    assert_solves(model)


@pytest.mark.parametrize("moment", ["eventinit", "eventinitsol"])
def test_a_signal_that_comes_while_scip_works_stops_the_solve_cleanly(caplog, moment):
    """A built-in leaves the signal pending, so it strikes as our next callback is entered."""
    model = build(big_m=False)
    alarm = type("Alarm", (pyscipopt.Eventhdlr,), {moment: _thread.interrupt_main})()
    model.includeEventhdlr(alarm, "alarm", "raises KeyboardInterrupt")
    model.optimize()
    assert model.getStatus() == "userinterrupt"
    assert "KeyboardInterrupt" in caplog.text
    setattr(alarm, moment, lambda: None)
    assert_solves(model)


def test_a_lasting_fault_stops_every_solve_until_the_model_starts_anew(monkeypatch, caplog):
    model = build(big_m=False)
    with monkeypatch.context() as patch:
        patch.setattr(CoverOracle, "separate", lambda *_: 1 / 0)
        model.optimize()
    model.optimize()
    assert model.getStatus() == "userinterrupt"
    assert "ZeroDivisionError" in caplog.text
    assert "freeTransform" in caplog.text
    model.freeTransform()
    assert_solves(model)


@pytest.mark.parametrize("big_m", [False, True])
def test_a_relaxed_model_stops_at_once_and_says_why(caplog, big_m):
    model = build(big_m=big_m)
    model.relax()
    for _ in range(3):
        model.optimize()
        assert (model.getStatus(), model.getNSols()) == ("userinterrupt", 0)
    assert "no longer binary" in caplog.text
    model.freeTransform()
    for variable in model.getVars():
        model.chgVarType(variable, "B")
    assert_solves(model)
