"""What the commands print and save when the text or the reader misbehaves."""

import os
import subprocess
import sys

import numpy as np
import pytest
from processes import start

import cutsolver


def test_ids_cannot_drive_the_terminal_or_the_plot(cli):
    ids = ["\x1b[31m[bold]", "$\\frac{$"]
    radio = {"power": 1, "noise": 0, "threshold": 1, "links": [ids, ids[::-1]], "name": "$\\x$"}
    network = cutsolver.Instance.from_gain_matrix(np.ones((2, 2)), rows="sender", ids=ids, **radio)
    cutsolver.convert(network, "n.json")
    run = cli("solve", "n.json", "--plot", "n.png")
    assert run.status == 0
    assert "\x1b" not in run.out
    assert "\\x1b[31m[bold]" in run.out


def test_a_reader_that_leaves_early_costs_no_file_and_no_exit_status(instances, tmp_path):
    (tmp_path / "clash.csv").write_text("a,b\nc,d\n")
    gone, pipe = os.pipe()
    os.close(gone)
    for command, rest, status in [
        ("solve", ["-o", "out.json", "--plot", "out.png"], 0),
        ("verify", ["clash.csv"], 1),
    ]:
        arguments = [sys.executable, "-m", "cutsolver", command, instances / "tiny.json", *rest]
        assert subprocess.call(arguments, stdout=pipe, cwd=tmp_path) == status
    os.close(pipe)
    assert (tmp_path / "out.json").exists()
    assert (tmp_path / "out.png").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_costs_no_file(instances, tmp_path):
    tiny = instances / "tiny.json"
    with open("/dev/full", "w") as full:
        for command in (["solve", tiny, "-o", "a.json"], ["verify", tiny, "a.json"], ["--help"]):
            process = start(*command, stdout=full, cwd=tmp_path)
            _, errors = process.communicate()
            assert process.returncode == 2
            assert errors.endswith("standard output: cannot be written: no space left on device\n")
