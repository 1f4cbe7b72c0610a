"""The tree of branch-and-price. docs/channels.md gives the method."""

import math
from itertools import count

import numpy as np

from cutsolver.allocation.channel import Group, joined, solo_values
from cutsolver.allocation.local_search import ChannelSearch
from cutsolver.allocation.master import Master
from cutsolver.allocation.node import ChannelSet, Duals, Node
from cutsolver.allocation.pricing import ExactPricing
from cutsolver.allocation.rows import is_nearly_tight, shared_nodes
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.methods.column_generation import generate_columns
from cutsolver.methods.searching import Search
from cutsolver.network.internal import required_links
from cutsolver.network.loads import weight_unit
from cutsolver.network.modes import modes_of
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.tracker import Tracker
from cutsolver.support.clock import Clock
from cutsolver.support.constants import GAP_TOLERANCE

_SOURCE = "branch-and-price"


class BranchAndPrice:
    def __init__(
        self,
        tracker: Tracker,
        groups: list[Group],
        local: ChannelSearch,
        pool: ThreadPool,
        rival: Search | None,
    ) -> None:
        """A `rival` solves the same problem in another way, and gets a share of the work."""
        self._rival = rival
        instance, settings = tracker.instance, tracker.settings
        self.tracker, self.pool = tracker, pool
        self.random = np.random.default_rng(settings.seed)
        self._worth = np.maximum(solo_values(groups), 0)
        self.scale = float(self._worth.max()) or 1.0
        self.penalty = float(self._worth.sum()) + self.scale
        self._groups, self._local, self._tuning = groups, local, settings.tuning.channels
        self._unit = value_unit(tracker)
        self._least = float(instance.weights.sum()) if settings.objective == "weight" else 0.0
        """What any allocation that serves the required links is worth at least."""
        required = required_links(instance)
        self._open = [Node(groups, required, tracker.upper, [], [])]
        self._left_over = -math.inf
        """The highest bound of a node that only tolerances keep from being pruned."""
        self._start = self._annealed_at = tracker.clock.work
        self._idle_turns = 0
        self._unpriced = [
            ExactPricing(tracker, pool, group, 0 * self._worth, [], unit=self._unit)
            for group in groups
        ]

    def run(self) -> None:
        tracker, instance = self.tracker, self.tracker.instance
        if instance.link_count * len(shared_nodes(instance)) > self._tuning.most_cells:
            if self._rival is not None:  # Its tiles and its local search suit a wide network.
                self._rival.run(self._tuning.unpriced_head_start)
            while not tracker.finished:
                self._catch_up(2 * tracker.clock.work)
                self._local.anneal(self._tuning.burst_work)
            return
        self._catch_up()
        while self._open and not tracker.finished:
            # The best bound first, and among equals the deepest and latest.
            keys = [(self.useless_below(node.bound), node.depth) for node in self._open]
            node = self._open[place := max(reversed(range(len(keys))), key=keys.__getitem__)]
            children = self._solve(node) if node.bound > self.useless_below() else []
            if not tracker.finished:
                self._open[place : place + 1] = [child for child in children if not child.hopeless]
                self._report()

    def root_duals(self) -> Duals | None:
        """Bound the root alone. None if that proves nothing new."""
        instance, (root,) = self.tracker.instance, self._open
        self._unpriced = []
        if instance.link_count * len(shared_nodes(instance)) <= self._tuning.most_cells:
            self._solve(root)
        return root.duals

    def useless_below(self, value: float = -math.inf) -> float:
        tracker, unit = self.tracker, self._unit
        if tracker.has_solution:
            value = max(value, tracker.lower)
        elif value < self._least - 1e-6 * self.penalty:
            return self._least - 1e-6 * self.penalty
        if unit is not None and value < 1e9 * unit:
            return (math.floor(value / unit + 1e-6) + 1 - 1e-4) * unit
        return value + abs(value) * GAP_TOLERANCE / 2

    def _solve(self, node: Node) -> list[Node]:
        """Bound a node, and return its children."""
        tracker, instance = self.tracker, self.tracker.instance
        tracker.count("tree_nodes")
        node.sets = node.sets + self._sets_of(tracker.best)
        master, clock = Master(self, node, self._between_steps), Clock(None, tracker.clock)

        def go_on() -> bool:
            if found := self._catch_up():
                master.add_sets(found)
            return bool(
                next(rounds) % self._tuning.cutting_rounds or not master.violated_odd_sets()
            )

        while True:
            rounds = count(1)
            generate_columns(master, clock, tracker.settings.tuning.columns, go_on)
            node.sets = master.best_sets(self._tuning.inherited_columns)
            if tracker.finished or node.bound <= self.useless_below():
                return []
            if odd_sets := master.violated_odd_sets():
                tracker.count_cuts("odd_set", len(odd_sets))
                served = master.shares().sum(axis=0)
                node.odd_sets = [s for s in node.odd_sets if is_nearly_tight(instance, s, served)]
                node.odd_sets += odd_sets
                master = Master(self, node, self._between_steps)
                continue
            known = tracker.has_solution, tracker.lower
            self._round(node, master)
            if (tracker.has_solution, tracker.lower) > known:
                continue  # Now a bound may prune the node.
            if not node.depth:
                tracker.note_root(node.bound, True)
            worth = self._worth + 1e-3 * self.scale
            if not (children := node.children(master.shares(), worth, instance)):
                self._left_over = max(self._left_over, node.bound)
            return children

    def _round(self, node: Node, master: Master) -> None:
        """Take the fullest sets, less the links that clash, and let the local search mend that."""
        instance, settings = self.tracker.instance, self.tracker.settings
        free, busy = (
            [list(group.numbers) for group in node.groups],
            np.zeros(instance.node_count, bool),
        )
        sets = []
        for place, column, _ in master.solution:
            ends = np.array([instance.senders, instance.receivers])[:, column.chosen.links]
            apart = ~busy[ends].any(axis=0)
            if free[place] and 2 * apart.sum() > len(apart):
                busy[ends[:, apart]] = True
                sets.append((free[place].pop(0), column.chosen.subset(apart)))
        rounded = joined(
            sets, instance, settings.power_control or settings.power_levels is not None
        )
        self.tracker.offer(rounded, _SOURCE)
        if settings.uses("local-search") and not self.tracker.finished:
            self._local.anneal(self._tuning.opening_work * len(rounded.links), rounded, heat=0.3)

    def _catch_up(self, head_start: float | None = None) -> list[ChannelSet]:
        """Give the bound without prices and the annealing their shares. Returns the sets met."""
        tracker, tuning, found = self.tracker, self._tuning, []
        head_start = tuning.unpriced_head_start if head_start is None else head_start
        while self._unpriced and not tracker.finished:
            spent = sum(search.work for search in self._unpriced)
            if spent > head_start + tuning.unpriced_share * (
                tracker.clock.work - self._start - spent
            ):
                break
            self._step_unpriced()
            self._run_rival()
        self._run_rival()
        share = tuning.share / (1 + self._idle_turns / tuning.idle_turns)
        owed = share * (tracker.clock.work - self._annealed_at)
        if tracker.settings.uses("local-search") and owed > max(self._local.work / 8, 1e7):
            known, found = tracker.lower, self._sets_of(self._local.anneal(owed))
            self._idle_turns = 0 if tracker.lower > known else self._idle_turns + 1
            self._annealed_at = tracker.clock.work
        return found

    def _run_rival(self) -> None:
        rival, tracker, tuning = self._rival, self.tracker, self._tuning
        if rival is not None:
            share = tuning.search_share * min(1, 2 / tracker.settings.channels) ** 3
            trailing = rival.work > tuning.search_trial_work and rival.bound > tracker.upper
            share *= tuning.trailing_share if trailing else 1
            rival.run(
                share * (tracker.clock.work - self._start - rival.work) + tuning.search_head_start
            )

    def _between_steps(self) -> None:
        self._report()
        self._run_rival()

    def _step_unpriced(self) -> None:
        """With all prices 0, the bound is the sum of the channels' own optima."""
        searches, counts = self._unpriced, [len(group.numbers) for group in self._groups]
        if waiting := [search for search in searches if not search.closed]:
            min(waiting, key=lambda search: search.work).step()
        bound = float(np.dot(counts, [search.bound for search in searches]))
        for node in self._open:
            node.bound = min(node.bound, bound)
        self._report()
        if not waiting or np.dot(counts, [s.reached for s in searches]) >= self.tracker.upper:
            self._unpriced = []

    def _sets_of(self, allocation: Activation) -> list[ChannelSet]:
        channels, sets = set_rule.channels_of(allocation), []
        for group in self._groups:
            for number in set(group.numbers) & set(channels.tolist()):
                chosen = allocation.subset(channels == number)._replace(channels=None)
                sets.append(
                    ChannelSet(group.channel, chosen, group.channel.objective.value(chosen))
                )
        return sets

    def _report(self) -> None:
        tracker, unit = self.tracker, self._unit
        bound = max([self._left_over, *(node.bound for node in self._open)])
        if bound > self.useless_below():
            tracker.tighten(max(rounded_down(bound, unit), tracker.lower), _SOURCE)
        elif tracker.has_solution:
            tracker.tighten(tracker.lower, _SOURCE)
        else:
            tracker.prove_infeasible(_SOURCE)


def value_unit(tracker: Tracker) -> float | None:
    """Of which every allocation's value is a multiple."""
    if tracker.settings.objective == "weight" or not tracker.instance.rate_table:
        return tracker.unit
    return weight_unit(modes_of(tracker.instance).instance)


def rounded_down(bound: float, unit: float | None) -> float:
    """To a multiple of `unit`, with room for the rounding error of a sum."""
    return bound if unit is None else math.floor(bound / unit * (1 + 1e-14) + 1e-6) * unit
