"""What each release returned is still accepted, and today's results still have all its keys."""

import json
from pathlib import Path

import pytest

import cutsolver

STORED = Path(__file__).parent / "stored"
NETWORK = cutsolver.read(STORED / "network.json")
CALLS = [
    pytest.param(json.loads(line), id=f"{path.stem}-{number}")
    for path in sorted(STORED.glob("results-*.jsonl"))
    for number, line in enumerate(path.read_text().splitlines())
]


def keys(document, path=""):
    """Names of cuts and heuristics say what happened to run, so they are left out."""
    if isinstance(document, list):
        return keys(document[0], path) if document else set()
    if not isinstance(document, dict) or path.endswith((".cuts", ".heuristics")):
        return set()
    inner = (keys(value, f"{path}.{key}") | {f"{path}.{key}"} for key, value in document.items())
    return set().union(*inner)


@pytest.mark.parametrize("stored", CALLS)
def test_a_release_keeps_its_results_and_its_keys(stored):
    assert cutsolver.verify(NETWORK, stored["result"]).faults == ()
    today = getattr(cutsolver, stored["call"])(NETWORK, **stored["keywords"]).to_dict()
    assert keys(stored["result"]) <= keys(json.loads(json.dumps(today)))


def test_only_an_early_result_may_be_under_weights_that_it_does_not_state():
    early = json.loads((STORED / "results-59428b9.jsonl").read_text().splitlines()[1])["result"]
    with pytest.warns(cutsolver.InputWarning, match="did not store weights"):
        assert "lower_bound" in cutsolver.verify(NETWORK, early).trusted
    assert not cutsolver.verify(NETWORK, early | {"cpu_seconds": 0.1})
    assert not cutsolver.verify(NETWORK, early | {"upper_bound": early["lower_bound"] - 1})


def test_the_search_counts_its_nodes_on_small_networks_too():
    assert cutsolver.solve(cutsolver.generate("graph", links=12)).statistics["search_nodes"] > 0
