"""`solve_many` saves as it goes, resumes to the same labels, and refuses a file that is not its."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.studies import many
from cutsolver.studies.labels import arrays_of
from cutsolver.studies.stacks import blocks, checkpoint

STORED = Path(__file__).parents[1] / "stored"
GAINS = np.random.default_rng(0).exponential(size=(6, 3, 3)) * (1 + 5 * np.eye(3))
RADIO = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 2}
CALLS = {
    "blocks": (GAINS, RADIO | {"weights": GAINS[:, 0], "required": [0, 1]}),
    "threads": (GAINS, RADIO | {"channels": 2, "threads": 2, "noise": GAINS[:, 1] / 9}),
    "radios": (GAINS, RADIO | {"channels": 2, "radios": 2, "total_power": 4}),
    "levels": (GAINS, RADIO | {"power_levels": np.arange(1, 37).reshape(6, 3, 2) / 36}),
    "pairs": (GAINS[:, :2], RADIO | {"over": "pairs", "broadcast": True}),
    "instances": ([Instance.from_link_gains(gains, **RADIO) for gains in GAINS], {}),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.npz"


def as_lists(labels):
    return {name: array.tolist() for name, array in arrays_of(labels).items()}


def end_early(patch, error):
    """Raise the error in each thread that asks for work once two matrices are done."""
    next_start = many._Labeller._next_start

    def failing(labeller):
        if labeller.done >= 2:
            raise error
        return next_start(labeller)

    patch.setattr(many._Labeller, "_next_start", failing)
    patch.setattr(blocks, "_MOST_MATRICES", 2)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_resumed_run_gives_the_labels_of_an_unbroken_one(name, error, path, monkeypatch, caplog):
    gains, keywords = CALLS[name]
    with monkeypatch.context() as patch, pytest.raises(error):
        end_early(patch, error)
        cutsolver.solve_many(gains, checkpoint=path, interrupts="raise", **keywords)

    counts = []
    with caplog.at_level("INFO", "cutsolver"):
        resumed = cutsolver.solve_many(gains, checkpoint=path, progress=counts.append, **keywords)
    assert "with 2 of 6" in caplog.text or "with 3 of 6" in caplog.text
    assert counts[-1] == 6
    assert resumed.proved.all()
    assert as_lists(resumed) == as_lists(cutsolver.solve_many(gains, **keywords))


def test_it_saves_before_the_end(path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_LEAST_INTERVAL", 0)
    seen = []
    cutsolver.solve_many(
        GAINS, checkpoint=path, progress=lambda _: seen.append(path.exists()), **RADIO
    )
    assert seen[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gains": GAINS[::-1]}, "differ in their gains"),
        ({"gains": GAINS[:5]}, r"shape \(6, 3\), and not \(5, 3\)"),
        ({"rows": "receiver"}, "their rows"),
        ({"noise": [0.1, 0.1, 0.2]}, "their noise"),
        ({"total_power": 1}, "their total_power"),
        ({"objective": "rate"}, "its objective is 'weight', and not 'rate'"),
        ({"gap": 0.5}, "its gap"),
    ],
)
def test_another_call_is_refused(change, words, path):
    cutsolver.solve_many(GAINS, checkpoint=path, **RADIO)
    before = path.read_bytes()
    with pytest.raises(InputError, match=rf"saved\.npz: .*{words}"):
        cutsolver.solve_many(**{"gains": GAINS} | RADIO | change, checkpoint=path)
    assert path.read_bytes() == before


def test_a_damaged_or_foreign_file_is_refused(path):
    cutsolver.solve_many(GAINS, checkpoint=path, **RADIO)
    foreign = [(STORED / name).read_bytes() for name in ("checkpoint.npz", "labels.npz")]
    for content in (path.read_bytes()[:-9], b"", *foreign):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"saved\.npz: "):
            cutsolver.solve_many(GAINS, checkpoint=path, **RADIO)
        assert path.read_bytes() == content


def test_a_file_that_appears_meanwhile_is_not_overwritten(path):
    with pytest.warns(cutsolver.InputWarning, match="not saved"):
        labels = cutsolver.solve_many(
            GAINS, checkpoint=path, progress=lambda _: path.write_text("mine"), **RADIO
        )
    assert labels.proved.all()
    assert path.read_text() == "mine"


def test_a_time_out_is_solved_again_only_with_more_time(path, monkeypatch):
    gains = np.random.default_rng(1).exponential(size=(2, 22, 22))
    keywords = RADIO | {"threshold": None, "objective": "rate", "checkpoint": path}
    cutsolver.solve_many(gains, time_limit=0, **keywords)
    with monkeypatch.context() as patch:
        patch.delattr(many._Labeller, "_solve_instance")
        assert set(cutsolver.solve_many(gains, time_limit=0, **keywords).status) == {"time_limit"}
    assert cutsolver.solve_many(gains, time_limit=60, threads=2, **keywords).proved.all()


def test_the_stored_checkpoint_still_resumes(path, monkeypatch):
    shutil.copy(STORED / "stack-checkpoint.npz", path)
    monkeypatch.delattr(many._Labeller, "_solve_block")
    gains = [[[1, 1], [1, 0.5]], [[1, 0], [0, 1]]]
    labels = cutsolver.solve_many(gains, weights=[2, 1], checkpoint=path, **RADIO)
    assert labels.active.tolist() == [[True, False], [True, True]]
