"""Each phase runs where it should, and gives what it is there for."""

import math
from typing import NamedTuple

import pytest
from traffic import planned

import cutsolver
from cutsolver import Instance
from cutsolver.scheduling.planner import PHASES

FRAME = ("length", "fixed")
MESH = cutsolver.generate("mesh", nodes=25, seed=2)
NO_RECOLOURING = {"opening_work": 0, "closing_work": 0}


@pytest.fixture(autouse=True)
def greedy_cliques_only(monkeypatch):
    """The heaviest clique would prove these small frames before the later phases begin."""
    monkeypatch.setattr("cutsolver.scheduling.first_prices.heavier_clique", lambda *_: [])


class Gain(NamedTuple):
    shortened: float
    raised: float


def gains(phases):
    """By how much each phase shortened the schedule, and raised the bound."""
    gained = {}
    old_length, old_bound = math.inf, 0
    for name, (length, bound) in phases.items():
        gained[name] = Gain(shortened=old_length - length, raised=bound - old_bound)
        old_length, old_bound = length, bound
    return gained


def test_the_opening_phases_close_in_from_both_sides(caplog):
    found, phases = planned(MESH, FRAME, caplog)
    gained = gains(phases)
    assert list(phases) == [phase.run.__name__ for phase in PHASES if phase.run.__name__ in phases]
    assert phases["greedy_frame"][0] < MESH.link_count
    assert gained["recolouring"].shortened > 0
    for name in ("clique_bound", "core_bounds", "fractional_optimum"):
        assert gained[name].raised > 0, name
    assert phases["fractional_optimum"] == (found.length, found.length)
    assert "round 1: master" in caplog.text


def test_many_links_start_from_the_schedule_of_max_weight(caplog):
    network = cutsolver.generate("demands", links=12, seed=3)
    quick = cutsolver.schedule(network, policy="max-weight", loop="events")
    found, phases = planned(network, (), caplog, many_links=5)
    assert phases["max_weight_schedule"][0] == pytest.approx(quick.length)
    assert found.length == pytest.approx(cutsolver.schedule(network).length, rel=1e-6)


@pytest.mark.parametrize(("phase", "dives"), [("master_dives", 3), ("branching", 0)])
def test_without_recolouring_the_master_gives_the_frame(phase, dives, caplog):
    mesh = cutsolver.generate("mesh", nodes=26, seed=6)
    found, phases = planned(mesh, FRAME, caplog, master_dives=dives, **NO_RECOLOURING)
    assert gains(phases)[phase].shortened > 0
    assert "rounding" in phases
    assert found.lower_bound == cutsolver.schedule(mesh, rates="fixed").length


def test_rounding_raises_the_bound_where_demands_are_fractions(caplog):
    radio = {"power": 1, "noise": 0.1, "threshold": 2, "demands": 0.1}
    rivals = Instance.from_link_gains([[1, 1, 1]] * 3, rows="sender", **radio)
    found, phases = planned(rivals, FRAME, caplog)
    assert phases["fractional_optimum"] == (3, 1)
    assert phases["rounding"] == (3, 3)
    assert found.length == 3


def test_flows_are_rounded_to_routes_of_whole_units(caplog):
    places = [[x, y] for x in range(4) for y in range(4)]
    radio = {"exponent": 4, "power": 1, "noise": 0.05, "threshold": 10}
    grid = Instance.from_positions(places, flows=[(0, 15, 3), (3, 12, 3), (1, 13, 2)], **radio)
    found, phases = planned(grid, FRAME, caplog)
    assert gains(phases)["integer_routes"].shortened > 0
    assert cutsolver.verify(grid, found)


@pytest.mark.parametrize(
    ("family", "size", "options"),
    [("mesh", {"nodes": 40, "seed": 2}, {"rates": "fixed"}), ("demands", {"links": 25}, {})],
)
def test_without_a_time_limit_a_schedule_repeats_however_slow_the_machine(
    family, size, options, monkeypatch
):
    network = cutsolver.generate(family, **size)
    first = cutsolver.schedule(network, **options)
    now = cutsolver.runtime.stopping.clock.STOPWATCH.now
    monkeypatch.setattr(cutsolver.runtime.stopping.clock.STOPWATCH, "now", lambda: 1000 * now())
    second = cutsolver.schedule(network, **options)
    assert first.slots == second.slots
    assert first.prices == second.prices
