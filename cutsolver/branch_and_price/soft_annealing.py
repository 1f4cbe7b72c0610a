"""Soft annealing: a local search for the most links of a mesh on interchangeable channels.

When the channels are nearly full, a further link fits only after many others have moved. The
annealing of `local_search.py` keeps every link working, and seldom gets there. This one passes
through allocations with overloaded links. Its kernel is in `soft_moves.py`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cutsolver.branch_and_price.annealing_arrays import OFF
from cutsolver.branch_and_price.soft_moves import (
    MOST_CHANGES,
    SoftNetwork,
    SoftState,
    anneal_softly,
)
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import LOADED, F
from cutsolver.model.groups import Group, groups_of
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings

_SOURCE = "local-search"
_MOST_NODES = 500
"""On more, one run takes too long to cool."""
_HOT = 0.2
_COLD = 0.05
"""The first and last temperatures of a run, in links. A wider range leaves less time for each."""
_BURST_MOVES = 50_000
"""At one temperature, between two looks at the clock."""
_FEWEST_BURSTS = 16
_MOST_BURSTS = 256
"""Each run has twice the bursts of the last. Longer runs end higher, and fewer start anew."""
_MOVE_WORK = 300
_HIGHEST_LOAD = 10.0
"""Absolute. A higher load has the same penalty, and would only blur the sums."""
_DRAWS = (8, 2, 1, 1)
"""How often a link is in the urn, for each quarter of the links from the highest budgets down.

Good allocations consist mainly of the first, and need a few of the others.
"""


def suits(model: Model) -> bool:
    """Whether links of one weight compete for nodes, at fixed powers on identical channels."""
    if model.features not in LOADED | F.CHANNELS:
        return False
    instance = model.instance
    links_share_nodes = 2 * model.loads.size > instance.node_count
    is_small = instance.node_count <= _MOST_NODES
    return links_share_nodes and is_small and bool(np.ptp(model.loads.weight) == 0)


class SoftAnnealing:
    """Runs of soft annealing, one on each thread, which offer their allocations to the tracker."""

    def __init__(self, tracker: Tracker, group: Group) -> None:
        """The model must be one that it `suits`, so that `group` has all its channels."""
        self._tracker = tracker
        self._numbers = np.array(group.numbers)
        self._random = np.random.default_rng(tracker.settings.seed)

    def steps(self) -> Iterator[None]:
        """Cool again and again from no links, and yield after each burst. It never ends."""
        tracker = self._tracker
        net = _network_of(tracker.model)
        bursts = _FEWEST_BURSTS
        while True:
            states = [self._empty_state(net) for _ in range(tracker.pool.size)]
            for temperature in np.linspace(_HOT, _COLD, bursts):
                with tracker.heuristic(_SOURCE):
                    tracker.pool.run(partial(self._burst, net, states, temperature))
                # The tree runs mostly on one thread, so the others' work takes nothing from it.
                tracker.clock.spend(_BURST_MOVES * _MOVE_WORK)
                yield
            bursts = min(2 * bursts, _MOST_BURSTS)

    def _burst(
        self, net: SoftNetwork, states: list[SoftState], temperature: float, thread: int
    ) -> None:
        tracker = self._tracker
        state = states[thread]
        to_beat = len(tracker.best.links)
        moves = _BURST_MOVES
        while moves := moves - anneal_softly(net, state, moves, temperature, to_beat):
            on = np.flatnonzero(state.channel != OFF)
            links = tracker.model.loads.link[on]
            tracker.offer(Activation(links, self._numbers[state.channel[on]]), _SOURCE)
            to_beat = len(on)

    def _empty_state(self, net: SoftNetwork) -> SoftState:
        node_count, link_count = net.caused.shape
        return SoftState(
            channel=np.full(link_count, OFF),
            load=np.zeros(link_count),
            holder=np.full(node_count, OFF),
            members=np.zeros((len(self._numbers), node_count // 2), np.int64),
            sizes=np.zeros(len(self._numbers), np.int64),
            journal=np.zeros((MOST_CHANGES, 2), np.int64),
            random=self._random.integers(2**62, size=1),
        )


def compile_kernel(mesh: Instance) -> None:
    """Run one burst, which no short solve would reach."""
    model = Model(mesh, channels=2)
    [group] = groups_of(model)
    next(SoftAnnealing(Tracker(model, Settings()), group).steps())


def _network_of(model: Model) -> SoftNetwork:
    """The arrays over the links of the model's loads."""
    instance = model.instance
    loads = model.loads
    with np.errstate(all="ignore"):
        caused = instance.power[:, None] * instance.gain[:, loads.receiver] / loads.budget
    between = np.full((instance.node_count, instance.node_count), OFF)
    between[loads.sender, loads.receiver] = np.arange(loads.size)
    quarters = np.array_split(np.argsort(-loads.budget, kind="stable"), len(_DRAWS))
    urn = [np.repeat(links, draws) for links, draws in zip(quarters, _DRAWS, strict=True)]
    return SoftNetwork(
        sender=loads.sender.astype(np.int64),
        receiver=loads.receiver.astype(np.int64),
        caused=np.ascontiguousarray(np.minimum(np.nan_to_num(caused), _HIGHEST_LOAD)),
        between=between,
        urn=np.concatenate(urn),
    )
