import cutsolver


def test_heuristics_are_chosen_and_reported():
    result = cutsolver.solve(cutsolver.generate("mesh"), "m2", heuristics=["sdp", "link-removal"])
    used = result.statistics["heuristics"]
    assert set(used) == {"sdp", "link-removal"}
    assert result.lower_bound == 12
    for name, use in used.items():
        assert use["calls"] > 0, name
        assert use["seconds"] > 0, name
    assert sum(use["improvements"] for use in used.values()) > 0
