import tracemalloc

import numpy as np
import pytest
from spaces import PLAIN_METHODS

import cutsolver


@pytest.mark.parametrize("method", ["m1", "linearized", "m2-iterative", "sdp"])
def test_a_model_too_large_is_refused_with_its_size(method):
    with pytest.raises(
        cutsolver.InputError, match=r"^mesh-700-1: .*too large to build: .*\d,\d{3}"
    ):
        cutsolver.solve(cutsolver.generate("mesh", nodes=700), method, dominance=False)


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in PLAIN_METHODS if method != "linearized"]
    + [{"method": "m1", "engine": "highs"}, {"method": "m2", "engine": "highs"}],
    ids=str,
)
def test_a_time_limit_leaves_a_verified_answer_and_a_true_bound(options, instances):
    instance = cutsolver.read(instances / "mesh-100-1.json")
    for limit in (0, 0.15):
        result = cutsolver.solve(instance, time_limit=limit, **options)
        assert result.lower_bound <= 23 <= result.upper_bound
        assert cutsolver.verify(instance, result)
        assert result.status in (
            ["time_limit"] if limit == 0 else ["time_limit", "feasible", "optimal"]
        )


def test_a_refusal_comes_before_the_memory_is_taken(tmp_path):
    np.lib.format.open_memmap(tmp_path / "big.npy", "w+", float, (9000, 9000))
    nodes = cutsolver.generate("packing", nodes=3000)
    mesh = cutsolver.generate("mesh", nodes=1000)
    matrix = {"rows": "sender", "values": "linear", "over": "links"}
    for call in [
        lambda: cutsolver.read(tmp_path / "big.npy", **matrix),
        lambda: cutsolver.pack(nodes, 1e100, method="sdp"),
        lambda: cutsolver.solve(mesh, "m2", channels=400, heuristics=()),
    ]:
        tracemalloc.start()
        with pytest.raises(cutsolver.InputError, match="over the limit"):
            call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 50e6
