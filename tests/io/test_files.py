import os
import resource
from pathlib import Path

import pytest

import cutsolver
from cutsolver.io import files


def test_a_failed_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "result.json"
    target.write_text("old")
    with pytest.raises(ZeroDivisionError), files.replacing(target) as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


@pytest.mark.parametrize(
    "command",
    [
        "export net.json --output old.mps",
        "export net.json --output old.lp",
        "convert net.json --output old.json.gz",
        "generate mesh --output old.json",
        "solve net.json --output old.json",
        "solve net.json --plot old.png",
        "solve net.json --plot old.pdf",
        "schedule net.json --policy max-weight --output old.json",
    ],
)
def test_a_failed_write_is_reported_and_leaves_the_old_file(cli, command):
    cutsolver.convert(cutsolver.generate("demands", links=25), "net.json")
    assert cli(*command.split()).status == 0
    target = Path(command.split()[-1])
    target.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        run = cli(*command.split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (run.status, target.read_text()) == (2, "old")
    assert f"{target}: cannot be written" in run.err
    assert len(os.listdir()) == 2
