"""M1 at power levels, with a column and a big-M row for each link, channel and level."""

import numpy as np

from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations.activation import GRID, KILLING_LOAD
from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import LENIENT
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all, rows_of
from cutsolver.runtime.arrays import Floats
from cutsolver.search.sets.items import clashes, couplings, items_of


class LevelCallbacks(SolverCallbacks):
    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        model, instance = tracker.model, tracker.instance
        items = items_of(model, loads.link)
        require_buildable("m1", len(items.links), len(items.links) ** 2 // model.useful_channels)
        heard, noise, _ = couplings(instance, items)
        budget = 1 / (instance.thresholds[items.links] * LENIENT) - noise
        works = np.flatnonzero(budget > 0)
        self._items = items = items.subset(works)
        with np.errstate(over="ignore"):
            load = np.minimum(heard[works][:, works] / budget[works, None], KILLING_LOAD)
        load = np.where(clashes(model, items.links), 0, load // GRID * GRID)
        # A link is on at one level at most, so only its loudest counts towards M.
        by_link = np.zeros((instance.link_count, len(works)))
        np.maximum.at(by_link, items.links, load.T)
        big_m, own = np.maximum(by_link.sum(axis=0) - 1, 0), np.arange(len(works))
        ends = ((nodes[items.links], own, 1) for nodes in (instance.senders, instance.receivers))
        rows = [
            rows_of("degree", np.ones(instance.node_count), *ends),
            rows_of("big_m", 1 + big_m, (own[:, None], own, load + np.diag(big_m))),
        ]
        super().__init__(
            Program(instance.weights[items.links], tracker.unit, len(own), rows), tracker
        )
        self.links_in_model, self.link_of = loads.size, items.links

    def accepts(self, point: Floats) -> bool:
        return not set_verifier.faults(self.tracker.model, self._items.subset(point > 0.5))

    def enforce(self, point: Floats) -> list[Rows]:
        on = np.flatnonzero(point > 0.5)
        chosen = self._items.subset(on)
        channels, works = (
            set_verifier.channels_of(chosen),
            set_verifier.working(self.tracker.instance, chosen),
        )
        return [not_all("cover", [on[channels == c] for c in np.unique(channels[~works])])]

    def harvest(self, point: Floats, source: str) -> None:
        self.tracker.offer(self._items.subset(point > 0.5), source)

    def incumbent(self) -> Floats:
        instance, best, items = self.tracker.instance, self.tracker.best, self._items
        same = items.links[:, None] == best.links
        same &= set_verifier.channels_of(items)[:, None] == set_verifier.channels_of(best)
        same &= set_verifier.powers(instance, items)[:, None] == set_verifier.powers(instance, best)
        return np.asarray(same.any(axis=1), np.float64)

    def improve(self, point: Floats) -> None:
        """The annealing has run before the tree."""
