"""The whole search, against brute force and against the integer program."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from spaces import CROWDED, solve, space_of

import cutsolver
from cutsolver.runtime.tuning import DollTuning, Shares, Tuning, Turns

TINY_STEPS = Tuning(
    shares=Shares(10**5, 0, largest_untiled=5),
    dolls=DollTuning(first_budget=2, short_turn=200, slice_work=1000),
    threaded_work=20,
)
"""Makes small networks go through pauses, races, tiles and shared dolls."""


@pytest.mark.parametrize("threads", [1, 3])
def test_pausing_racing_tiling_and_sharing_lose_nothing(threads):
    for instance in CROWDED[:9]:
        for problem, best in [
            ({}, brute.optimum(instance)),
            ({"objective": "rate"}, brute.best_sum_rate(instance)),
        ]:
            result = solve(
                instance, TINY_STEPS, "search", threads=threads, heuristics=(), **problem
            )
            assert result.lower_bound == pytest.approx(best, rel=1e-9)
            assert min(point.upper_bound for point in result.trace) >= best * (1 - 1e-9)


def test_auto_is_exact_when_the_tree_takes_over():
    tuning = replace(TINY_STEPS, turns=Turns(1, 3, 1e9, 1e9))
    closers = set()
    for instance in CROWDED:
        result = solve(instance, tuning, heuristics=())
        assert result.lower_bound == result.upper_bound
        assert result.upper_bound == pytest.approx(brute.optimum(instance))
        closers.add(result.closed_by)
    assert "scip" in closers


def test_components_are_solved_apart():
    blocks = [cutsolver.generate("pairs", links=30, seed=seed, side=200) for seed in range(4)]
    gain = np.zeros((120, 120))
    for at, block in zip(range(0, 120, 30), blocks, strict=True):
        gain[at : at + 30, at : at + 30] = block.gain[:30, 30:]
    joined = cutsolver.Instance.from_link_gains(gain, rows="sender", power=1, noise=0, threshold=2)
    assert len(space_of(joined).components()) >= 4
    sum_of_optima = sum(cutsolver.solve(block).lower_bound for block in blocks)
    assert cutsolver.solve(joined).lower_bound == sum_of_optima


def test_components_that_are_coupled_under_the_resolution_are_joined():
    # Link 0 just bears link 1. Each of the far links adds too little for the table to show.
    gain = np.eye(40)
    gain[1, 0] = 0.5
    gain[2:, 0] = 1e-6
    instance = cutsolver.Instance.from_link_gains(
        gain, rows="sender", power=1, noise=0, threshold=2
    )
    assert len(space_of(instance).components()) > 1
    result = cutsolver.solve(instance, "search", heuristics=())
    assert result.status == "optimal"
    assert result.lower_bound == 39


@pytest.mark.parametrize("family", ["mesh", "weighted", "shadowed"])
def test_search_agrees_with_m2_over_several_words(family):
    for seed in range(3):
        instance = cutsolver.generate(family, nodes=45, seed=seed)
        best = cutsolver.solve(instance, "m2").lower_bound
        for threads in (1, 2):
            result = cutsolver.solve(instance, "search", heuristics=(), threads=threads)
            assert result.lower_bound == result.upper_bound == best


def test_one_seed_gives_one_answer():
    instance = cutsolver.generate("mesh", nodes=120, seed=2)
    first = cutsolver.solve(instance, seed=5)
    second = cutsolver.solve(instance, seed=5)
    assert first.links == second.links
    assert first.statistics["search_nodes"] == second.statistics["search_nodes"]
