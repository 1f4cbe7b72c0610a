"""The step-by-step policies."""

import brute
import pytest

import cutsolver
from cutsolver.scheduling.schedule import POLICIES


@pytest.mark.parametrize("policy", POLICIES[1:])
@pytest.mark.parametrize("loop", ["steps", "events"])
def test_policies_say_feasible_or_undecided(policy, loop):
    for demand, feasible in [(0.05, True), (5, None)]:
        instance = cutsolver.generate("demands", links=8, mean_demand=demand)
        found = cutsolver.schedule(instance, policy=policy, loop=loop, granularity=100)
        assert (found.feasible, found.status) == (feasible, "feasible" if feasible else "undecided")
        assert found.length >= brute.schedule_length(instance, False) - 1e-9
        steps = [slot.duration * 100 for slot in found.slots]
        assert steps == pytest.approx([round(count) for count in steps])
        assert cutsolver.verify(instance, found)
    assert cutsolver.verify(instance, cutsolver.schedule(instance, policy=policy, rates="fixed"))


def test_the_exact_step_removes_the_most_demand():
    instance = cutsolver.generate("demands", links=9, mean_demand=0.3)
    first = cutsolver.schedule(instance, policy="exact-step", granularity=10).slots[0]

    def removed(links):
        return sum(min(instance.demands[a], brute.rate(instance, links, a) / 10) for a in links)

    most = max(map(removed, brute.feasible_sets(instance)))
    assert removed([link.index for link in first.links]) == pytest.approx(most)
