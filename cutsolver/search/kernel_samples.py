"""Tiny searches that call the slowest kernels to compile, and no others."""

import numpy as np

from cutsolver.network.instance import Instance
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lane_space import Space
from cutsolver.search.lane_sweep import LaneSweep
from cutsolver.support import compile_ahead

_ITEMS = 12


def expect_dolls() -> None:
    compile_ahead.expect("cutsolver.search.kernels.lane_dolls", run_dolls)


def expect_lists() -> None:
    compile_ahead.expect("cutsolver.search.kernels.joins", run_lists)


def run_dolls() -> None:
    LaneSweep(_incumbent(), np.arange(_ITEMS), Crew(1, lambda: False)).run_pass(100)


def run_lists() -> None:
    from cutsolver.search.joining import Goal, Joiner
    from cutsolver.search.list_table import lanes_of

    lanes = lanes_of(_incumbent().space)
    assert lanes is not None
    joiner = Joiner(*lanes.plain, Crew(1, lambda: False))
    sets = joiner.appraise(np.zeros((1, 1), np.int64), joiner.noise)
    list(joiner.unions((sets, sets), np.array([0, 1, _ITEMS]), joiner.noise, Goal(0.0)))


def _incumbent() -> Incumbent:
    """On links that do not interfere."""
    instance = Instance.from_link_gains(
        np.eye(_ITEMS), rows="sender", power=1, noise=0, threshold=1
    )
    loads, numbers = np.zeros((_ITEMS, _ITEMS), np.uint16), np.arange(_ITEMS + 1)
    worth = np.ones(_ITEMS, np.int64)
    return Incumbent(Space(instance, loads, numbers, numbers[:-1], worth, 1.0, loads > 0))
