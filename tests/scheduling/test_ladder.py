import pytest

from cutsolver.scheduling.ladder import Ladder
from cutsolver.support.clock import Clock


def test_losses_close_in_on_the_least_that_ends_in_time():
    ladder, clock, tried = Ladder(), Clock(600), []
    ladder.climbed(0.1, True)
    while (rung := ladder.rung(0.01, 0.1, clock))[1] is not clock:
        assert rung[1].remaining <= 200
        tried.append(rung[0])
        ladder.climbed(rung[0], rung[0] > 0.04)
    assert tried[0] == 0.01 and len(tried) < 8 and rung[0] == pytest.approx(0.04, rel=0.1)


def test_without_a_limit_no_proof_is_cut_short():
    ladder = Ladder()
    ladder.timed(1000, False)
    loss, turn = ladder.rung(0.01, 0.1, Clock(None))
    assert (loss, turn.remaining) == (0.01, float("inf"))
