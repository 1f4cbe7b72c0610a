"""How much of the bound exact pricing gives away."""

import pytest

import cutsolver
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.pricing_tolerance import PricingTolerance


def test_the_tolerance_closes_in_on_the_narrowest_that_ends_in_time():
    record = PricingTolerance()
    clock = Clock(600)
    record.note_outcome(0.1, in_time=True)
    tried = []
    tolerance, turn = record.next_call(0.01, 0.1, clock)
    while turn is not clock:  # The last call gets all the time that is left.
        assert turn.remaining <= 200
        tried.append(tolerance)
        record.note_outcome(tolerance, in_time=tolerance > 0.04)
        tolerance, turn = record.next_call(0.01, 0.1, clock)
    assert tried[0] == 0.01
    assert len(tried) < 8
    assert tolerance == pytest.approx(0.04, rel=0.1)


def test_after_a_slow_call_it_pauses_for_some_work_and_sets_no_time_limit():
    tolerance = PricingTolerance()
    clock = Clock(None)
    clock.spend(1e12)
    tolerance.note_cost(clock, True, clock)
    assert not tolerance.pause.expired
    clock.spend(1e12)
    assert tolerance.pause.expired
    assert tolerance.next_call(0.01, 0.1, clock)[1].remaining == float("inf")


def test_the_tolerance_prunes_exact_pricing(monkeypatch):
    calls = []
    exact = SlotPricing.exact

    def watched(self, prices, clock, patience, gap, cutoff):
        calls.append((gap, cutoff))
        return exact(self, prices, clock, patience, gap, cutoff)

    monkeypatch.setattr(SlotPricing, "exact", watched)
    network = cutsolver.generate("d2d", links=18)
    assert cutsolver.schedule(network, objective="proportional-fair").status == "optimal"
    rough = [cutoff for gap, cutoff in calls if gap > 0.01]
    assert rough
    assert min(rough) > 1.005
