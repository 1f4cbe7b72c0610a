"""Greedy frames."""

import numpy as np
import pytest
from traffic import model_of

import cutsolver
from cutsolver.checking import frame_verifier
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import frames, plans
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.plans import length_of
from cutsolver.scheduling.pricing import SlotPricing


def first_frame(clock, channels=1, batch=5000):
    """A checked greedy frame, and the demands that it serves."""
    mesh = cutsolver.generate("mesh", nodes=30, seed=2)
    model = model_of(mesh, rates="fixed", channels=channels)
    numbering = LinkNumbering(model, np.ones(mesh.link_count, bool))
    amount = np.random.default_rng(0).integers(0, 4, numbering.size).astype(float)
    plan = frames.filled(numbering, SlotPricing(numbering, Settings()), [], amount, batch, clock)
    assert frame_verifier.faults(numbering.model, plans.for_verifier(numbering, plan)) == []
    assert np.array_equal(plans.served(numbering, plan), amount)
    return plan, amount


@pytest.mark.parametrize("channels", [1, 2])
def test_a_frame_from_batches_serves_each_demand_and_shares_slots(channels):
    plan, amount = first_frame(Clock(None), channels, batch=20)
    assert length_of(plan) < 0.7 * amount.sum()


def test_a_slot_looks_at_one_batch_only(monkeypatch):
    looked_at = []
    fill = frames.fill

    def counting(loads, order):
        looked_at.append(len(order))
        return fill(loads, order)

    monkeypatch.setattr(frames, "fill", counting)
    amount = first_frame(Clock(None), batch=20)[1]
    assert max(looked_at) < np.count_nonzero(amount) / 2


def test_a_signal_ends_the_first_frame_without_a_time_limit():
    clock = Clock(None)
    clock.interrupt()
    plan, amount = first_frame(clock)
    assert length_of(plan) == amount.sum()


@pytest.mark.parametrize(("channels", "power_control"), [(2, False), (1, True)])
def test_a_frame_without_a_pricer_is_that_of_one_channel_at_full_power(channels, power_control):
    mesh = cutsolver.generate("mesh", nodes=30, seed=2)
    simple, amount = first_frame(Clock(None))
    model = model_of(mesh, rates="fixed", channels=channels, power_control=power_control)
    numbering = LinkNumbering(model, np.ones(mesh.link_count, bool))
    plan = frames.filled(numbering, None, [], amount, 5000, Clock(None))
    assert frame_verifier.faults(numbering.model, plans.for_verifier(numbering, plan)) == []
    assert length_of(plan) == length_of(simple)
