"""Each example runs, and prints what an independent method finds."""

import re
import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import cutsolver

EXAMPLES = Path(__file__).parents[1] / "examples"


def printed(name, capsys):
    runpy.run_path(EXAMPLES / f"{name}.py", run_name="__main__")
    return [float(number) for number in re.findall(r"\d+\.?\d*", capsys.readouterr().out)]


def test_branch_and_price_finds_the_shortest_frame(capsys):
    own, ours = printed("branch_and_price", capsys)
    assert own == ours > 2


def test_hop_order_costs_slots(capsys):
    ordered, unordered = printed("hop_order", capsys)
    assert ordered >= max(3, unordered)


def test_acknowledgements(capsys):
    at_once, slots = printed("acknowledgements", capsys)
    assert at_once * slots >= 10 > at_once


@pytest.mark.parametrize(
    "name, objective", [("successive_cancellation", "weight"), ("mmse_receivers", "rate")]
)
def test_a_receiver_agrees_with_enumeration(name, objective):
    network = runpy.run_path(EXAMPLES / f"{name}.py")["network"](11)
    sinr, best = network._details.function.function, 0
    for on in (np.array(s) for size in range(1, 12) for s in combinations(range(11), size)):
        works = (sinr(on) >= network.thresholds[on]).all()
        best = max(best, works * (np.log2(1 + sinr(on)).sum() if objective == "rate" else len(on)))
    assert cutsolver.solve(network, objective=objective).lower_bound == pytest.approx(best)
