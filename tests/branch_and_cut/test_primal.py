import cutsolver


def test_heuristics_are_chosen_and_reported():
    result = cutsolver.solve(cutsolver.generate("mesh"), "m2", heuristics=["sdp", "link-removal"])
    used = result.statistics["heuristics"]
    assert set(used) == {"sdp", "link-removal"} and result.lower_bound == 12
    assert all(use["calls"] > 0 and use["seconds"] > 0 for use in used.values())
    assert sum(use["improvements"] for use in used.values()) > 0
