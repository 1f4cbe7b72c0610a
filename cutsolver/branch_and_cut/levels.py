"""M1 at power levels, with a column and a big-M row for each link, channel and level."""

import numpy as np

from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations.activation import GRID, KILLING_LOAD
from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import LENIENT
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all, rows_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.sets.items import clashes, couplings, items_of


class LevelCallbacks(SolverCallbacks):
    """The program whose columns are *items*: a link on one channel at one power level."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        model = tracker.model
        instance = tracker.instance
        items = items_of(model, loads.link)
        require_buildable("m1", len(items.links), len(items.links) ** 2 // model.useful_channels)
        # Interference and noise are both relative to the item's own signal.
        heard, noise, _ = couplings(instance, items)
        budget = 1 / (instance.thresholds[items.links] * LENIENT) - noise
        usable = np.flatnonzero(budget > 0)
        self._items = items.subset(usable)
        links = self._items.links
        with np.errstate(over="ignore"):
            load = np.minimum(heard[usable][:, usable] / budget[usable, None], KILLING_LOAD)
        # The degree rows already keep apart the items that share a node.
        load = np.where(clashes(model, links), 0, load // GRID * GRID)
        rows = [_degree_rows(instance, links), _big_m_rows(load, links, instance.link_count)]
        program = Program(instance.weights[links], tracker.unit, len(links), rows)
        super().__init__(program, tracker)
        self.links_in_model = loads.size
        self.link_of = links

    def accepts(self, point: Floats) -> bool:
        return not set_verifier.faults(self.tracker.model, self._items.subset(point > 0.5))

    def enforce(self, point: Floats) -> list[Rows]:
        """For each channel on which a link fails, the cut against all of its items together."""
        on = np.flatnonzero(point > 0.5)
        chosen = self._items.subset(on)
        channel_of = set_verifier.channels_of(chosen)
        works = set_verifier.working(self.tracker.instance, chosen)
        failing_channels = np.unique(channel_of[~works])
        return [not_all("cover", [on[channel_of == channel] for channel in failing_channels])]

    def harvest(self, point: Floats, source: str) -> None:
        self.tracker.offer(self._items.subset(point > 0.5), source)

    def incumbent(self) -> Floats:
        instance = self.tracker.instance
        best = self.tracker.best
        items = self._items
        # At [item, link of the incumbent]: whether link, channel and power all agree.
        same = items.links[:, None] == best.links
        same &= set_verifier.channels_of(items)[:, None] == set_verifier.channels_of(best)
        same &= set_verifier.powers(instance, items)[:, None] == set_verifier.powers(instance, best)
        return np.asarray(same.any(axis=1), np.float64)

    def improve(self, point: Floats) -> None:
        """Do nothing: the annealing has run before the tree."""


def _degree_rows(instance: Instance, links: Ints) -> Rows:
    """A node is in one item at most. `links` holds each item's link."""
    items = np.arange(len(links))
    sending = (instance.senders[links], items, 1)
    receiving = (instance.receivers[links], items, 1)
    return rows_of("degree", np.ones(instance.node_count), sending, receiving)


def _big_m_rows(load: Floats, links: Ints, link_count: int) -> Rows:
    """For each item, load . x + M x_item <= 1 + M. `load` is at [victim, cause]."""
    # A link is on at one level at most, so only its loudest counts towards M.
    loudest = np.zeros((link_count, len(links)))
    np.maximum.at(loudest, links, load.T)
    big_m = np.maximum(loudest.sum(axis=0) - 1, 0)
    items = np.arange(len(links))
    return rows_of("big_m", 1 + big_m, (items[:, None], items, load + np.diag(big_m)))
