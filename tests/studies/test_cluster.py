import os
import signal
import sys

import numpy as np
import pytest
from stacks import STACK, assert_undisturbed, journal, stack

import cutsolver


@pytest.mark.usefixtures("no_plots")
def test_losing_a_worker_loses_no_job(tmp_path):
    distributed = pytest.importorskip("distributed")
    matrices = stack(300)
    np.save(tmp_path / "stack.npy", matrices)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(finished):
            if finished > 50 and victims:
                os.kill(victims.pop(), signal.SIGKILL)
                (tmp_path / "stack.npy").unlink()  # No worker needs the file.

        places = {"scheduler": cluster.scheduler_address, "output": tmp_path / "out"}
        cutsolver.compare(tmp_path / "stack.npy", progress=kill_one, **places, **STACK)
    assert not victims
    assert len(journal(tmp_path / "out")) == 300
    assert_undisturbed(tmp_path / "out", matrices)


def test_dask_is_needed_only_when_asked_for(cli, instances, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("compare", instances / "tiny.json", "--json").json["rows"][0]["lower_bound"] == 2
    assert "dask[distributed]" in cli("compare", instances / "tiny.json", "--workers", 2).err
