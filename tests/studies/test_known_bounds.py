"""`score` by blocks and with labels must agree with `score` one network at a time."""

import warnings

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance

RANDOM = np.random.default_rng(3)
GAINS = RANDOM.exponential(size=(40, 7, 7)) * (1 + 9 * np.eye(7))
MINE = RANDOM.random((40, 7)) < 0.5
RADIO = {"rows": "receiver", "power": 1, "noise": 0.5}


@pytest.mark.parametrize(
    ("radio", "problem"),
    [
        ({"threshold": 2}, {}),
        ({"weights": np.arange(7), "snr_gap": 2}, {"objective": "rate", "bandwidth": 5}),
        ({"threshold": 1}, {"objective": "rate"}),
        ({"threshold": 2}, {"channels": 2}),
    ],
)
def test_every_way_gives_the_same_rows(radio, problem):
    keywords = RADIO | radio | problem
    expected = []
    for index, (gains, mine) in enumerate(zip(GAINS, MINE, strict=True)):
        network = Instance.from_link_gains(gains, **RADIO, **radio)
        [row] = cutsolver.score(network, mine, **problem).rows
        expected.append(row | {"instance": f"gains[{index}]"})
    for labels in (None, cutsolver.solve_many(GAINS, **keywords)):
        scored = cutsolver.score(GAINS, MINE, labels=labels, **keywords)
        assert list(scored.rows) == [pytest.approx(row) for row in expected]
    assert len(repr(scored)) < 200


def test_labels_spare_the_solving(monkeypatch):
    keywords = RADIO | {"threshold": 2, "power_control": True}
    labels = cutsolver.solve_many(GAINS[:5], **keywords)
    monkeypatch.setattr("cutsolver.methods.configuration.Configuration.run", None)
    assert cutsolver.score(GAINS[:5], labels.active, labels=labels, **keywords).worst_ratio == 1


def test_labels_of_something_else_are_refused():
    labels = cutsolver.solve_many(GAINS, threshold=2, **RADIO)
    for gains, threshold, words in (
        (GAINS, 1.9, "are for threshold=2"),
        (GAINS[::-1], 2, "other gains"),
        (GAINS[:9], 2, "have the shape"),
    ):
        with pytest.raises(InputError, match=words):
            cutsolver.score(gains, MINE[: len(gains)], labels=labels, threshold=threshold, **RADIO)


def test_a_stack_gets_one_warning_that_names_a_matrix():
    for call in (cutsolver.solve_many, lambda gains, **k: cutsolver.score(gains, MINE, **k)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            call(GAINS, threshold=9, channels=2, threads=2, **RADIO)
        assert len(caught) == 1
        assert str(caught[0].message).startswith("gains[")
        assert "more: gains[" in str(caught[0].message)
