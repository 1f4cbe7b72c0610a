"""Tiny searches that call the slowest kernels to compile, and no others."""

import numpy as np

from cutsolver.network.instance import Instance
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lists.joining import Joiner, Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.procedure import Context
from cutsolver.search.spaces.lane_space import LaneSpace
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support import compile_ahead

_ITEMS = 12


def expect_dolls() -> None:
    compile_ahead.expect("cutsolver.search.dolls.lane_dolls", run_dolls)


def expect_lists() -> None:
    compile_ahead.expect("cutsolver.search.lists.joins", run_lists)


def run_dolls() -> None:
    context = _context()
    context.space.sweep(context, np.arange(_ITEMS)).run_pass(100)


def run_lists() -> None:
    context = _context()
    assert context.space.summed_loads is not None
    joiner = Joiner(*context.space.summed_loads.plain, context.pool, context.tuning.lists)
    sets = joiner.appraise(np.zeros((1, 1), np.int64), joiner.noise)
    list(joiner.unions((sets, sets), np.array([0, 1, _ITEMS]), joiner.noise, Target(0.0), Memo()))


def _context() -> Context:
    """On links that do not interfere."""
    instance = Instance.from_link_gains(
        np.eye(_ITEMS), rows="sender", power=1, noise=0, threshold=1
    )
    loads, numbers = np.zeros((_ITEMS, _ITEMS), np.uint16), np.arange(_ITEMS + 1)
    worth = np.ones(_ITEMS, np.int64)
    space = LaneSpace(instance, loads, numbers, numbers[:-1], worth, 1.0, loads > 0)
    return Context(Incumbent(space), Tracker(instance, Settings()), ThreadPool(1, bool), 0)
