import pytest

import cutsolver


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair"])
def test_a_fair_schedule_that_stops_before_any_slot_states_true_bounds(objective, cli):
    network = cutsolver.generate("d2d", links=4).replace(required=[0], noise=1e-3)
    stopped = cutsolver.schedule(network, objective=objective, time_limit=0)
    optimum = cutsolver.schedule(network, objective=objective).value
    assert (stopped.status, stopped.slots) == ("time_limit", ())
    assert stopped.lower_bound <= optimum <= stopped.lp_bound
    assert cutsolver.verify(network, stopped).faults == ()

    cutsolver.convert(network, "network.json")
    run = cli("schedule", "network.json", "--objective", objective, "--time-limit", 0)
    assert "Traceback" not in run.err
    assert "nan" not in run.out


def test_a_fair_schedule_without_slots_does_not_confirm_that_it_is_feasible():
    stated = {"slots": [], "rates": "fixed", "objective": "max-min", "feasible": True}
    assert "feasible" in cutsolver.verify(cutsolver.generate("demands", links=3), stated).trusted
