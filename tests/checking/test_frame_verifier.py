"""The verifier recomputes what the slots of a schedule serve."""

import cutsolver


def test_verify_rejects_a_tampered_schedule():
    instance = cutsolver.generate("demands", links=6)
    document = cutsolver.schedule(instance).to_dict()
    document["slots"][0]["duration"] *= 0.9
    assert "of its demand" in cutsolver.verify(instance, document).faults[0]
