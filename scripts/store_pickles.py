"""Pickle an object of each public class, as a sample for tests/stored.

    python scripts/store_pickles.py tests/stored/pickles-COMMIT.gz

It runs under every release, and leaves out what that release cannot make. Each network is solved
before it is pickled, so that the sample holds whatever set-up the release keeps.
"""

import gzip
import inspect
import pickle
import sys
from pathlib import Path

import numpy as np

import cutsolver

GAINS = np.array([[9.0, 1, 4, 0.5], [1, 8, 0.5, 5], [5, 0.5, 7, 1], [0.5, 4, 1, 9]])
RADIO = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 3}
RATE = {"objective": "rate"}
STORED = Path(__file__).parents[1] / "tests" / "stored"
FACTS = {
    "weights": ([3, 1, 2, 5], {}),
    "rate_table": ([(2, 1), (6, 2), (30, 4)], RATE),
    "min_power": (0.1, {"power_control": True}),
    "min_rate": ([1, 0, 0, 0], RATE),
    "channel": (["a", None, "b", None], {}),
    "required": ([2], {}),
    "constraints": ([{"links": [0, 1], "upper": 1}], {}),
    "power_levels": ([1, 0.25], {}),
    "self_interference": (0.5, RATE),
}
"""For each keyword of `Instance`: a value, and the problem in which it matters."""


def networks():
    """Each with its name and the keywords of its problem."""
    make = cutsolver.Instance
    takes = inspect.signature(make).parameters
    yield "mesh", cutsolver.generate("mesh", nodes=20, seed=1), {}
    for keyword, (value, problem) in FACTS.items():
        if keyword in takes:
            yield keyword, make.from_link_gains(GAINS, **RADIO, **{keyword: value}), problem
    if "channel" in takes:
        yield "gains by channel", make.from_link_gains([GAINS, GAINS.T], **RADIO), {}
    if hasattr(make, "from_conflict_graph"):
        yield "graph", make.from_conflict_graph(np.roll(np.eye(5), 1, 0)), {}
    if hasattr(make, "from_sinr_function"):  # A pickle can name only a function that it can import.
        yield "function", make.from_sinr_function(np.ones_like, 3, threshold=0.5), {}


def answers():
    """What the other public functions return, each with its name."""
    network = cutsolver.Instance.from_link_gains(GAINS, **RADIO, demands=[1, 2, 1, 1])
    result = cutsolver.solve(network)
    yield "network", network
    yield "schedule", cutsolver.schedule(network, rates="fixed")
    yield "verification", cutsolver.verify(network, result)
    yield "packing", cutsolver.pack(network, 100)
    yield "game", cutsolver.game(network)
    yield "comparison", cutsolver.compare([network], ["auto"])
    yield "error", cutsolver.InputError("a message")
    yield "function", cutsolver.solve
    if hasattr(cutsolver, "solve_many"):
        yield "labels", cutsolver.solve_many(GAINS[None], **RADIO)
        yield "score", cutsolver.score(network, [1, 0, 0, 0])
        certified = cutsolver.read(STORED / "network.json")
        yield "check", cutsolver.check(certified, STORED / "certificate.json")
        chain = cutsolver.Instance.from_positions(
            [(0, 0), (1, 0), (2, 0)], exponent=3, power=1, noise=0.1, threshold=3, flows=[(0, 2)]
        )
        yield "chain", chain
        yield "routes", cutsolver.schedule(chain, objective="max-min")
    if hasattr(cutsolver, "Cut"):
        yield "cut", cutsolver.Cut([0, 1], [1, 1], 1)
    if hasattr(cutsolver, "best_sets"):
        yield "sets", cutsolver.best_sets(network, 2)
    if hasattr(cutsolver, "explain"):
        yield "explanation", cutsolver.explain(network, [0, 2])


def main(path):
    solved = {
        name: (network, problem, cutsolver.solve(network, **problem))
        for name, network, problem in networks()
    }
    sample = {"solved": solved, "answers": dict(answers())}
    Path(path).write_bytes(gzip.compress(pickle.dumps(sample), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
