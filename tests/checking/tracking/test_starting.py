"""A user's first solution is kept, repaired or refused."""

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, InputWarning
from cutsolver.runtime.constants import POWER_GAP

MESH = cutsolver.generate("weighted", nodes=14, side=4000)
D2D = cutsolver.generate("d2d", links=6)
CASES = [
    *((MESH, {"method": m}) for m in ("auto", "search", "m2", "m1", "m2-iterative", "linearized")),
    (MESH, {"method": "m1", "engine": "highs"}),
    (MESH, {"power_control": True}),
    (MESH, {"channels": 2}),
    (MESH, {"power_levels": [0.01, 0.001]}),
    (D2D, {"objective": "rate"}),
    (D2D, {"objective": "rate", "power_control": True}),
    (cutsolver.generate("rooms", access_points=2), {"objective": "rate"}),
]


@pytest.mark.parametrize(("instance", "options"), CASES, ids=str)
def test_a_start_is_kept_at_once_and_changes_no_optimum(instance, options):
    problem = {key: value for key, value in options.items() if key not in ("method", "engine")}
    best = cutsolver.solve(instance, **problem)
    stopped = cutsolver.solve(instance, start=best, time_limit=0, **options)
    assert stopped.lower_bound == best.lower_bound
    for start in (best.to_dict(), [best.links[0].index]):
        result = cutsolver.solve(instance, start=start, **options)
        assert (result.status, result.trace[0].source) == ("optimal", "start")
        assert result.lower_bound == pytest.approx(best.lower_bound, rel=POWER_GAP)


def test_an_infeasible_start_is_thinned_and_a_wrong_one_refused(cli):
    with pytest.warns(InputWarning, match="the start is not feasible"):
        result = cutsolver.solve(MESH, start=np.ones(MESH.link_count, bool))
    assert result.trace[0].lower_bound > 0
    for start, words in (([True], "neither a mask"), ([("0", "x")], "unknown node")):
        with pytest.raises(InputError, match=f"the start.*{words}"):
            cutsolver.solve(MESH, start=start)
    with pytest.raises(InputError, match="greedy cannot serve start"):
        cutsolver.solve(MESH, "greedy", start=result.active)
    cutsolver.convert(MESH, "net.json")
    cli("solve", "net.json", "-o", "first.json")
    again = cli("solve", "net.json", "--start", "first.json", "--time-limit=0", "--json").json
    assert again["lower_bound"] == result.lower_bound
