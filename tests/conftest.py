import json
import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest

from cutsolver.cli import main

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_raises():
    """A shell's background job ignores SIGINT from its start, and some tests need that signal."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def instances():
    return ROOT / "instances"


@pytest.fixture
def measured():
    """Networks from elsewhere, which cannot ship with the project."""
    if not os.environ.get("CUTSOLVER_DATA"):
        pytest.skip("CUTSOLVER_DATA does not name a folder with the measured networks")
    return Path(os.environ["CUTSOLVER_DATA"])


@pytest.fixture
def no_plots(monkeypatch):
    """A comparison lays out its figures, but they are not rendered, which is slow."""
    monkeypatch.setattr("cutsolver.studies.reports.comparison_plots.save", lambda *_: None)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=document)

    return run
