"""Rounds of jobs, on workers that answer in any order or fail, and on a real cluster."""

import contextlib
import pickle
import random
import subprocess
import sys
from dataclasses import replace

import brute
import numpy as np
import pytest
from processes import wait_for
from spaces import CROWDED, item_sets, solve, space_of

import cutsolver
from cutsolver.checking.tracking.checkpoint import Checkpoint
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.parallel.worker_pool import Arrival, WorkerPool
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.tuning import ClusterTuning, DollTuning, ListTuning, Shares, Tuning
from cutsolver.search import certifying
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.sweep import LaneSweep
from cutsolver.search.lists.joining import Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.spread_join import SpreadJoiner
from cutsolver.search.procedure import Context

TINY_UNITS = Tuning(
    shares=Shares(),
    dolls=DollTuning(first_budget=2, longest_turn=20_000),
    cluster=ClusterTuning(head_start=0, least_unit=100, most_unit=3000, few_workers=1),
    table_bytes=1,
    small_sets=0,
)


class Unruly:
    """Workers that come and go, and whose answers come in any order or not at all."""

    def __init__(self, seed, failing=0.01):
        self._chance = random.Random(seed)
        self._failing = failing
        self._units = []

    @property
    def size(self):
        return self._chance.randint(1, 5)

    def share(self, value):
        return pickle.loads(pickle.dumps(value))

    def submit(self, ticket, unit, shared):
        self._units.append((ticket, self.share(unit), shared))

    def arrival(self, _):
        ticket, unit, shared = self._units.pop(self._chance.randrange(len(self._units)))
        if self._chance.random() < self._failing:
            return Arrival(ticket, None, OSError("lost"))
        return Arrival(ticket, unit(*shared, lambda: False))


def spread(instance, workers, tuning=TINY_UNITS, clock=None, checkpoint=None):
    run = clock, None, checkpoint, WorkerPool(workers)
    return solve(instance, tuning, "search", run=run, heuristics=())


def test_every_peak_holds_after_every_round(monkeypatch):
    rounds = []

    def check(sweep):
        place = np.argsort(sweep.order)
        if sweep.space.size == space.size:
            firsts = np.where(holds, place, space.size).min(axis=1)
            assert (values <= sweep.peak[firsts]).all()
        rounds.append(1)

    monkeypatch.setattr(LaneSweep, "book_work", check)
    for seed, instance in enumerate(CROWDED[:9]):
        space = space_of(instance)
        sets = item_sets(space)
        holds = np.array([[item in items for item in range(space.size)] for items in sets])
        values = np.array(list(sets.values()))
        result = spread(instance, Unruly(seed))
        assert result.status == "optimal"
        assert result.lower_bound == pytest.approx(brute.optimum(instance))
        assert result.statistics["units"]
    assert rounds


class Punctual(Unruly):
    """So many workers, which never fail."""

    def __init__(self, size):
        super().__init__(seed=0, failing=0)
        self._size = size

    @property
    def size(self):
        return self._size


def test_one_worker_searches_as_many_nodes_as_no_cluster():
    mesh = cutsolver.generate("mesh", nodes=120, seed=5)
    tuning = Tuning(
        dolls=DollTuning(first_budget=100, slice_work=5000), cluster=ClusterTuning(head_start=0)
    )
    alone = solve(mesh, tuning, "search", heuristics=())
    sent = spread(mesh, Punctual(1), tuning)
    assert sent.statistics["units"] > 5
    nodes = alone.statistics["search_nodes"]
    assert sent.statistics["search_nodes"] == pytest.approx(nodes, rel=0.01)


@pytest.mark.parametrize("family", ["mesh", "weighted"])
def test_a_spread_proof_can_be_certified(family):
    instance = cutsolver.generate(family, nodes=50, seed=2)
    tracker = Tracker(
        Model(instance), Settings(tuning=replace(TINY_UNITS, table_bytes=10**6), heuristics=())
    )
    tracker.workers = WorkerPool(Unruly(0))
    certifying.run(tracker, loads_of(instance))
    result = tracker.result()
    assert result.lower_bound == cutsolver.solve(instance).lower_bound
    assert cutsolver.check(instance, certifying.certificate(tracker, result)).optimal


def test_a_spread_search_composes_with_checkpoints_lists_and_tiles(tmp_path):
    instance = cutsolver.generate("weighted", nodes=50)
    tuning = replace(TINY_UNITS, shares=Shares(0, 1, largest_untiled=30))
    for run in range(300):
        saved = Checkpoint(str(tmp_path / "saved"), False)
        result = spread(instance, Unruly(run), tuning, Clock(None, None, 1e6), saved)
        if result.status == "optimal":
            break
    assert run > 0
    assert result.upper_bound == cutsolver.solve(instance).lower_bound


@pytest.mark.parametrize("seed", range(3))
def test_a_spread_join_finds_each_union_once(seed):
    instance = cutsolver.generate("weighted", nodes=60, seed=seed)
    space = space_of(instance)
    tuning = replace(TINY_UNITS, lists=ListTuning(first_slice_work=1, slice_work=300))
    tracker = Tracker(Model(instance), Settings(tuning=tuning))
    tracker.workers = WorkerPool(Unruly(seed))
    table, noise = space.summed_loads.in_own_order
    joiner = SpreadJoiner(table, noise, Context(Incumbent(space), tracker, memory=0))

    def sets_over_zero(masks):
        return joiner.valued(masks.reshape(-1, 1), noise).above(0)

    subsets = np.arange(2**9)
    firsts = sets_over_zero(subsets)
    seconds = sets_over_zero(subsets << 9)
    all_unions = sets_over_zero(firsts.masks | seconds.masks.T)
    threshold = np.median(all_unions.values) + 0.5
    edges = np.array([0, 9, 18])
    batches = joiner.unions([firsts, seconds], edges, noise, Target(threshold), Memo())
    found = joiner.merged(list(batches))
    assert tracker.workers.units_done
    assert sorted(found.masks.ravel()) == sorted(all_unions.above(threshold).masks.ravel())


def test_without_a_working_cluster_the_search_goes_on_alone():
    with pytest.warns(match="goes on here alone"):
        result = spread(CROWDED[0], Unruly(0, failing=1))
    assert result.upper_bound == brute.optimum(CROWDED[0])


def test_workers_join_and_are_killed_in_mid_proof():
    import distributed

    mesh = cutsolver.generate("mesh", nodes=200, seed=3)
    processes = []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, protocol="tcp://", **options)
        )
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        worker += ["--no-nanny", "--nthreads=1", "--no-dashboard", "--host=127.0.0.1"]

        def join():
            process = subprocess.Popen(worker, stderr=subprocess.DEVNULL)
            processes.append(process)
            stack.callback(process.wait)
            stack.callback(process.kill)  # Callbacks run in reverse, so this comes first.

        def kill_the_only_worker(_):
            if cluster.scheduler.tasks and len(processes) == 1:
                processes[0].kill()
                join()

        join()
        wait_for(lambda: cluster.scheduler.workers)
        result = cutsolver.solve(
            mesh, "search", scheduler=cluster.scheduler_address, progress=kill_the_only_worker
        )
    assert result.status == "optimal"
    assert result.lower_bound == 41
    assert len(processes) == 2
    assert result.statistics["units"]


def test_local_workers_certify_a_search_and_refuse_other_solves(cli, instances):
    mesh = instances / "mesh-120-5.json"
    answer = cli("solve", mesh, "--workers=2", "--certificate=proof.json", "--json").json
    assert answer["upper_bound"] == 24
    assert answer["statistics"]["units"]
    assert cli("check", mesh, "proof.json", "--json").json["optimal"]
    for flag in ("--objective=rate", "--channels=2", "--method=m2", "--scheduler=x"):
        run = cli("solve", mesh, "--workers=2", flag)
        assert run.status == 2, flag
        assert "--workers" in run.err


def test_a_cluster_without_workers_is_left_alone():
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        distributed.LocalCluster(n_workers=0, protocol="tcp://", **options) as cluster,
        pytest.warns(cutsolver.InputWarning, match="no workers, so the search goes on here"),
    ):
        mesh = cutsolver.generate("mesh", nodes=120, seed=5)
        result = cutsolver.solve(mesh, "search", scheduler=cluster.scheduler_address, time_limit=60)
    assert result.status == "optimal"
