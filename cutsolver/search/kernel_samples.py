"""Tiny searches that call the slowest kernels to compile, and no others."""

import numpy as np

from cutsolver.instance import Instance
from cutsolver.kernels import compile_ahead
from cutsolver.model.model import Model
from cutsolver.parallel.thread_pool import ThreadPool
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.lists.joining import Joiner, Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.procedure import Context
from cutsolver.settings import Settings
from cutsolver.tracking.tracker import Tracker

_ITEMS = 12


def expect_dolls() -> None:
    compile_ahead.expect("cutsolver.search.lanes.dolls", run_dolls)


def expect_lists() -> None:
    compile_ahead.expect("cutsolver.search.lists.joins", run_lists)


def run_dolls() -> None:
    space = _space()
    context = Context(Incumbent(space), Tracker(Model(space.instance), Settings()), 0)
    space.sweep(context, np.arange(_ITEMS)).run_pass(100)


def run_lists() -> None:
    loads = _space().summed_loads
    assert loads is not None
    joiner = Joiner(*loads.plain, ThreadPool(1, bool), Settings().tuning.lists)
    sets = joiner.appraise(np.zeros((1, 1), np.int64), joiner.noise)
    list(joiner.unions((sets, sets), np.array([0, 1, _ITEMS]), joiner.noise, Target(0.0), Memo()))


def _space() -> LaneSpace:
    """On links that do not interfere."""
    instance = Instance.from_link_gains(
        np.eye(_ITEMS), rows="sender", power=1, noise=0, threshold=1
    )
    loads, numbers = np.zeros((_ITEMS, _ITEMS), np.uint16), np.arange(_ITEMS + 1)
    worth = np.ones(_ITEMS, np.int64)
    return LaneSpace(instance, loads, numbers, numbers[:-1], worth, 1.0, loads > 0)
