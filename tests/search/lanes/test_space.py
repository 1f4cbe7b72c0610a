"""The table of lanes may drop links and round loads, but must lose no optimum."""

import brute
import numpy as np
import pytest
from spaces import INSTANCES, item_sets, space_of

import cutsolver
from cutsolver.model.network.loads import loads_of
from cutsolver.search.lanes.quantising import FULL


def test_dominance_loses_no_set_of_senders():
    dropped = 0
    for instance in INSTANCES:
        kept = set(space_of(instance).link)
        best_of_all = {}
        best_of_kept = {}
        dropped += loads_of(instance).size - len(kept)
        for links in brute.feasible_sets(instance):
            if instance.weights[list(links)].all():
                senders = frozenset(instance.senders[list(links)])
                weight = brute.weight(instance, links)
                best_of_all[senders] = max(best_of_all.get(senders, 0), weight)
                if kept >= set(links):
                    best_of_kept[senders] = max(best_of_kept.get(senders, 0), weight)
        assert best_of_kept == pytest.approx(best_of_all)
    assert dropped > 100


@pytest.mark.parametrize("margin", [0.1, 1e-3, 1e-7])
def test_a_heavier_link_that_is_a_little_frailer_dominates_nothing(margin):
    # Node 0 can send to 1 or to 2. Only its link to 2 bears both of the senders 3 and 4.
    gain = np.zeros((7, 7))
    gain[0, 1] = gain[0, 2] = gain[3, 5] = gain[4, 6] = 1
    gain[3:5, 1] = 0.25 + margin
    gain[3:5, 2] = 0.25 - margin
    links = {"links": [(0, 1), (0, 2), (3, 5), (4, 6)], "weights": [2, 1, 5, 5]}
    radio = {"power": 1, "noise": 0, "threshold": 2}
    instance = cutsolver.Instance.from_gain_matrix(gain, rows="sender", **links, **radio)
    assert cutsolver.solve(instance, "search", heuristics=()).lower_bound == 11


def test_the_table_allows_every_feasible_set():
    for instance in INSTANCES:
        space = space_of(instance)
        for items, value in item_sets(space).items():
            alive = space.loads[list(items)].sum(axis=0) < FULL
            live_values = np.where(alive, space.values, 0)
            item_values = np.maximum.reduceat(live_values, space.first[:-1])
            assert item_values[list(items)].sum() >= value


def test_a_sender_with_more_lanes_than_a_word_is_solved_exactly():
    # Each of the hub's 70 links is killed by another sender, so none dominates.
    gain = np.zeros((211, 211))
    leaves, rivals, far = np.arange(1, 211).reshape(3, 70)
    gain[0, leaves] = gain[rivals, leaves] = gain[rivals, far] = 1
    links = [(0, leaf) for leaf in leaves] + list(zip(rivals, far, strict=True))
    radio = {"power": 1, "noise": 0.01, "threshold": 2, "links": links}
    weights = np.concatenate((np.full(70, 5), np.full(69, 3), [1]))
    instance = cutsolver.Instance.from_gain_matrix(gain, rows="sender", weights=weights, **radio)
    assert cutsolver.solve(instance, "search", heuristics=()).lower_bound == 5 + 69 * 3
