"""A search that is cut anywhere, saved and resumed, ends where an unbroken one does."""

import itertools
import json
import pickle
import random
import zipfile
from dataclasses import replace
from pathlib import Path

import brute
import numpy as np
import pytest
import spaces
from processes import HARD, start, wait_for

import cutsolver
from cutsolver import InputError
from cutsolver.checking.tracking.checkpoint import Checkpoint
from cutsolver.io.checkpoints import read_checkpoint, write_checkpoint
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.tuning import DollTuning, ListTuning, Shares, Tuning

TOLERANCE = 1e-9
"""Relative. Two sum-rates this close are the same."""
MESH = cutsolver.generate("mesh", nodes=100, seed=4)
SMALL_STEPS = Tuning(
    dolls=DollTuning(first_budget=3, longest_turn=3000),
    lists=ListTuning(
        turn_work=0, leaf_items=3, short_list=4, batch=6, first_slice_work=1, slice_work=300
    ),
    small_sets=0,
)
LISTS = replace(SMALL_STEPS, shares=Shares(head_start=0, lists=1e9))
TILES = replace(SMALL_STEPS, shares=Shares(head_start=0, largest_untiled=12))


def in_runs(instance, path, work, tuning, most_threads=2, **options):
    """Each run ends after so much work, wherever it then is."""
    for run in itertools.count():
        resuming = Clock(None, None, work), None, Checkpoint(str(path), False)
        threads = 1 + run % most_threads
        result = spaces.solve(instance, tuning, "search", run=resuming, threads=threads, **options)
        yield result
        if result.status == "optimal":
            return
        assert run < 400


@pytest.mark.parametrize(
    ("family", "size", "tuning", "work", "options"),
    [
        ("mesh", {"nodes": 60}, SMALL_STEPS, 2e6, {}),
        ("weighted", {"nodes": 50}, TILES, 4e6, {}),
        ("weighted", {"nodes": 30}, LISTS, 3e6, {}),
        ("d2d", {"links": 22}, LISTS, 3e6, {"objective": "rate"}),
        (
            "d2d",
            {"links": 20},
            Tuning(Shares(), DollTuning(first_budget=20), small_sets=0),
            1e6,
            {"objective": "rate"},
        ),
        ("rooms", {"access_points": 9}, SMALL_STEPS, 7e5, {"objective": "rate"}),
        (
            "mesh",
            {"nodes": 50},
            Tuning(dolls=DollTuning(first_budget=20)),
            1e6,
            {"power_control": True},
        ),
    ],
)
def test_resumed_runs_end_at_the_optimum(family, size, tuning, work, options, tmp_path):
    runs = 0
    seeds = (1, 2) if tuning is LISTS else (1,)
    for seed in seeds:
        instance = cutsolver.generate(family, seed=seed, **size)
        optimum = cutsolver.solve(instance, **options).lower_bound
        results = list(
            in_runs(instance, tmp_path / str(seed), work, tuning, heuristics=(), **options)
        )
        lower = [result.lower_bound for result in results]
        upper = [result.upper_bound for result in results]
        assert lower == sorted(lower)
        assert np.diff(upper).max(initial=0) <= TOLERANCE * optimum
        assert (lower[-1], upper[-1]) == pytest.approx((optimum, optimum), rel=TOLERANCE)
        runs += len(results)
    assert runs > 1


def test_lists_that_are_saved_at_every_pause_lose_no_set(tmp_path):
    for seed in (1, 2, 4):
        instance = brute.crowded_instance(seed)
        *_, last = in_runs(
            instance, tmp_path / str(seed), 3e5, LISTS, heuristics=(), objective="rate"
        )
        assert last.lower_bound == pytest.approx(brute.best_sum_rate(instance))


def test_resuming_repeats_little_work(tmp_path):
    whole = cutsolver.solve(MESH, "search", heuristics=()).statistics["search_nodes"]
    results = list(in_runs(MESH, tmp_path / "saved", 3e6, Tuning(), 1, heuristics=()))
    assert len(results) > 2
    assert sum(r.statistics.get("search_nodes", 0) for r in results) < 1.3 * whole


@pytest.fixture
def saved(tmp_path):
    next(in_runs(MESH, tmp_path / "saved", 3e6, Tuning()))
    return tmp_path / "saved"


def test_a_certificate_can_be_asked_for_later(saved, tmp_path):
    for _ in range(2):  # The second run finds the proof finished.
        result = cutsolver.solve(MESH, checkpoint=saved, certificate=tmp_path / "proof.json")
        assert cutsolver.check(MESH, tmp_path / "proof.json").optimal
    assert result.statistics["earlier_seconds"] > 0
    assert cutsolver.solve(MESH, checkpoint=saved).closed_by == "checkpoint"


def test_a_checkpoint_is_plain_data(saved):
    with zipfile.ZipFile(saved) as archive:
        assert json.loads(archive.read("state.json"))["format"] == "cutsolver-checkpoint/1"
    with np.load(saved, allow_pickle=False) as arrays:
        assert all(arrays[name].dtype.kind in "iuf" for name in arrays if name.isdecimal())


def test_damage_is_noticed_and_the_file_is_left_alone(saved):
    data = saved.read_bytes()
    chance = random.Random(0)
    places = [
        0,
        11,
        len(data) - 1,
        len(data) - 70,
        *(chance.randrange(len(data)) for _ in range(20)),
    ]
    flipped = [data[:k] + bytes([data[k] ^ 1]) + data[k + 1 :] for k in places]
    for content in (*flipped, data[: len(data) // 2], data + b"\n", b"", pickle.dumps({}), b"{}"):
        saved.write_bytes(content)
        with pytest.raises(InputError, match=r"saved: the checkpoint .*damaged"):
            cutsolver.solve(MESH, checkpoint=saved)
        assert saved.read_bytes() == content


def first_sweep(state):
    return state["parts"]["search"]["subproblems"][0]["Race"]["runners"][0]["sweep"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda state: state.update(format="cutsolver-checkpoint/9"),
        lambda state: state.update(upper_bound=3),
        lambda state: state.update(links=[10**6]),
        lambda state: state.pop("identity"),
        lambda state: first_sweep(state).update(dolls=[[1, 5, [[[1, 10**6], 1]]]]),
        lambda state: first_sweep(state)["order"].fill(0),
        lambda state: first_sweep(state)["peak"].fill(0),
    ],
)
def test_false_content_under_a_true_checksum_is_refused(saved, edit):
    state = read_checkpoint(saved)
    edit(state)
    write_checkpoint(saved, state)
    content = saved.read_bytes()
    with pytest.raises(InputError, match="saved: "):
        cutsolver.solve(MESH, checkpoint=saved)
    assert saved.read_bytes() == content


def test_a_step_that_is_torn_is_not_saved(saved, monkeypatch):
    def second_ctrl_c(_):
        raise KeyboardInterrupt

    content = saved.read_bytes()
    monkeypatch.setattr("cutsolver.search.subproblem.Subproblem.step", second_ctrl_c)
    assert cutsolver.solve(MESH, checkpoint=saved).status == "interrupted"
    assert saved.read_bytes() == content


def test_tables_of_another_version_are_rebuilt(saved):
    state = read_checkpoint(saved)
    state["parts"]["search"]["space"] = "other"
    write_checkpoint(saved, state)
    with pytest.warns(match="only its best set and its bound"):
        assert cutsolver.solve(MESH, checkpoint=saved).lower_bound == 21


def test_another_network_or_problem_is_refused(saved):
    content = saved.read_bytes()
    for instance, options, words in (
        (cutsolver.generate("mesh", nodes=100, seed=3), {}, "another network, 'mesh-100-4'"),
        (MESH, {"weights": 2}, "other weights"),
        (MESH, {"objective": "rate"}, "its objective is 'weight', and not 'rate'"),
        (MESH, {"channels": 2}, "checkpoint cannot be combined with channels=2"),
        (MESH, {"method": "m1"}, "the method m1 cannot serve checkpoint; these can: auto, search"),
    ):
        with pytest.raises(InputError, match=words):
            cutsolver.solve(instance, checkpoint=saved, **options)
    assert saved.read_bytes() == content


def test_an_option_that_the_file_lacks_is_named_with_its_default(saved):
    state = read_checkpoint(saved)
    del state["identity"]["objective"]
    write_checkpoint(saved, state)
    with pytest.raises(InputError, match="its objective is 'weight', and not 'rate'"):
        cutsolver.solve(MESH, checkpoint=saved, objective="rate")


def test_a_failed_write_costs_neither_the_old_file_nor_the_answer(saved, cli, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    cutsolver.convert(MESH, "mesh.json")
    content = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    run = cli("solve", "mesh.json", "--checkpoint", saved)
    assert (run.status, saved.read_bytes()) == (2, content)
    assert "optimal: 21" in run.out
    assert "no space left" in run.err


def test_a_checkpoint_is_written_as_the_solve_goes_and_on_a_signal(cli):
    cutsolver.convert(HARD, "long.json")
    solve = ["solve", "long.json", "--checkpoint", "saved", "--json"]
    soon = (
        "from cutsolver.checking.tracking import checkpoint; checkpoint._FIRST_SAVE_SECONDS = 0.5"
    )
    process = start(*solve, prelude=soon)
    wait_for(Path("saved").exists)
    early = read_checkpoint("saved")["seconds"]
    process.terminate()
    stopped = json.loads(process.communicate()[0])
    assert process.returncode == 143
    assert read_checkpoint("saved")["seconds"] > early
    assert cli(*solve, "--time-limit=0").json["upper_bound"] == stopped["upper_bound"]


def test_another_network_s_checkpoint_is_not_overwritten(tmp_path):
    path = tmp_path / "run.npz"
    ours = cutsolver.generate("mesh", seed=1)
    theirs = cutsolver.generate("mesh", seed=2)
    cutsolver.solve(theirs, checkpoint=tmp_path / "other.npz")
    written = (tmp_path / "other.npz").read_bytes()
    with pytest.warns(cutsolver.InputWarning, match="another problem's run has written it"):
        cutsolver.solve(ours, checkpoint=path, progress=lambda _: path.write_bytes(written))
    assert path.read_bytes() == written


def test_a_checkpoint_that_a_torn_step_prevents_is_warned_of(tmp_path, monkeypatch):
    def second_ctrl_c(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cutsolver.search.subproblem.Subproblem.step", second_ctrl_c)
    with pytest.warns(cutsolver.InputWarning, match="not written, since the search was stopped"):
        cutsolver.solve(cutsolver.generate("mesh"), checkpoint=tmp_path / "run.npz")
