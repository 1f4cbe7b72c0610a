"""The tree of branch-and-price. docs/channels.md gives the method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from cutsolver.branch_and_price import leaves
from cutsolver.branch_and_price.columns.generation import generate_columns
from cutsolver.branch_and_price.columns.pricer import Pricer
from cutsolver.branch_and_price.local_search import ChannelSearch
from cutsolver.branch_and_price.master import INHERITED_COLUMNS, Master, prices_in
from cutsolver.branch_and_price.matching import matching_bounds
from cutsolver.branch_and_price.node import ChannelSet, Duals, Node, Rules
from cutsolver.branch_and_price.rows import is_nearly_tight, shared_nodes
from cutsolver.branch_and_price.values import NodeValues, is_worth_solving
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.groups import Group, solo_values
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import GeneratorProcedure, Procedure, Share, finish, serve, take_turn
from cutsolver.search.searching import Search

_SOURCE = "branch-and-price"
_MOST_CELLS = 10_000_000
"""Links times rows of the master. A larger network gets only the bound without prices."""
_CUTTING_ROUNDS = 15
"""Of pricing, after which violated odd sets are added, though the master has not converged."""
_UNPRICED = Share(0.5, lead=1_000_000_000)
"""For the bound without prices, while it can still help."""
_UNPRICED_POWERS = Share(0.05, wait=1_000_000_000)
"""The same for continuous powers, where prices make a proof far shorter."""
_RIVAL_LEAD, _RIVAL_TRIAL, _RIVAL_TRAILING = 20_000_000, 1_000_000_000, 0.15
"""After that trial, a rival with the worse bound gets only this part of its share."""
_MENDING_WORK = 30_000
"""For each link of a rounded solution."""
_LEAST_PRIORITY = 1e-3
"""Relative to the heaviest link. In the choice of a branch, every link counts so much more."""
_PROMISING_MATCHING = 1.1
"""Times the incumbent. A matching's bound over this gets no further round of cuts."""


class BranchAndPrice(Procedure):
    """Branch-and-price over channels, which takes the node with the best bound first.

    Annealing, the bound without prices and a `rival` search get shares of the work between its
    rounds of pricing.
    """

    def __init__(
        self,
        tracker: Tracker,
        groups: list[Group],
        local: ChannelSearch,
        solve: Callable[[Tracker], Iterator[None]],
        rival: Search | None = None,
    ) -> None:
        """`solve` is an exact method for one channel."""
        model, self.tracker = tracker.model, tracker
        self.random = np.random.default_rng(tracker.settings.seed)
        self._worth = np.maximum(solo_values(groups), 0)
        self._groups, self._local, self._rival = groups, local, rival
        settings = replace(tracker.settings, tuning=tracker.settings.tuning.divided(len(groups)))
        self._pricers = {group.channel: Pricer(group.channel, settings, solve) for group in groups}
        ends = np.array([model.instance.senders, model.instance.receivers])
        apart = model.must_be_on | ~np.isin(ends, ends[:, model.must_be_on]).any(axis=0)
        useful = (self._worth > 0) | rules.wanted(model.rule_rows, len(apart))
        groups = [group._replace(allowed=group.allowed & apart & useful) for group in groups]
        bound = tracker.precision.score(rounded_up(tracker.upper))
        self._root = Node(groups, model.must_be_on, Rules.of(model), bound, [], [])
        self._open = [] if self._root.infeasible else [self._root]
        self._closed_bound = -math.inf
        """The highest bound of a node that is no longer open."""
        self._others: list[Procedure] = [local]
        self._start = tracker.clock.work - local.work

    @property
    def work(self) -> float:
        return self.tracker.clock.work - self._start - sum(other.work for other in self._others)

    def pricer(self, group: Group) -> Pricer:
        return self._pricers[group.channel]

    def run(self) -> None:
        tracker, rival = self.tracker, self._rival
        if rival is not None:
            self._others.append(
                GeneratorProcedure(rival.steps(), tracker.clock, self._share_of_the_rival)
            )
        share = _UNPRICED_POWERS if tracker.model.continuous else _UNPRICED
        self._others.append(
            unpriced := GeneratorProcedure(self._unpriced(), tracker.clock, lambda _: share)
        )
        if self._is_too_large:
            finish(
                rival.steps(_UNPRICED.lead) if rival else ()
            )  # Its tiles and its local search suit a wide network.
            while not (tracker.finished or unpriced.ended):
                take_turn(self._others)
            while not tracker.finished:
                self._local.step(self._local.work)
        self._bound_by_matching()
        self._catch_up()
        while self._open and not tracker.finished:
            self.step()

    def step(self, owed: float = 0) -> None:
        """Solve the node with the best bound, and among equals the deepest and latest."""
        keys = [(node.bound, node.depth) for node in self._open]
        node = self._open[place := max(reversed(range(len(keys))), key=keys.__getitem__)]
        children = self._solve(node) if is_worth_solving(self.tracker, node) else []
        if not self.tracker.finished:
            if not children:
                self._closed_bound = max(self._closed_bound, node.bound)
            self._open[place : place + 1] = [child for child in children if not child.infeasible]
            self._report()

    def root_duals(self) -> Duals | None:
        """Bound the root alone. None if that proves nothing new."""
        if not self._is_too_large:
            self._solve(self._open[0])
        return self._open[0].duals

    @property
    def _is_too_large(self) -> bool:
        instance = self.tracker.instance
        return instance.link_count * len(shared_nodes(instance)) > _MOST_CELLS

    def _solve(self, node: Node) -> list[Node]:
        """Bound a node, and return its children."""
        tracker, instance = self.tracker, self.tracker.instance
        tracker.count("tree_nodes")
        values = NodeValues(tracker, node)
        node.bound = values.narrowed(node.bound)
        if not node.free.any() and set_verifier.broken_rules(
            tracker.model, np.flatnonzero(node.required)
        ):
            node.bound = -math.inf  # The master's rows are more lenient than the rule.
        if not is_worth_solving(tracker, node):
            return []
        node.sets = node.sets + self._sets_of(tracker.best)
        master, clock = Master(self, node, values, self._catch_up), Clock(None, tracker.clock)

        def go_on() -> bool:
            self._catch_up()
            while self._local.found:
                master.add_sets(self._sets_of(self._local.found.pop()))
            return bool(next(rounds) % _CUTTING_ROUNDS or not master.violated_odd_sets())

        while True:
            rounds = count(1)
            generate_columns(master, clock, go_on)
            node.sets = master.best_sets(INHERITED_COLUMNS)
            node.bound = values.narrowed(node.bound)  # The bound without prices may have fallen.
            if tracker.finished or not is_worth_solving(tracker, node):
                return []
            if odd_sets := master.violated_odd_sets():
                tracker.count_cuts("odd_set", len(odd_sets))
                served = master.shares().sum(axis=0)
                node.odd_sets = [s for s in node.odd_sets if is_nearly_tight(instance, s, served)]
                node.odd_sets += odd_sets
                master = Master(self, node, values, self._catch_up)
                continue
            known = tracker.best
            self._round(node, master)
            if tracker.best is not known:
                continue  # Now a bound may prune the node.
            if not node.depth:
                tracker.note_root(tracker.precision.value(node.bound), True)
            return self._branch(node, master, values)

    def _branch(self, node: Node, master: Master, values: NodeValues) -> list[Node]:
        """The children of a node that its master could not prune."""
        tracker, instance = self.tracker, self.tracker.instance
        if node.free.any() and values.is_too_close_to_call(master.value):
            # With the heaviest link decided, the children's masters see finer differences.
            return node.children_by_size(values.sizes, instance)
        priority = self._worth + _LEAST_PRIORITY * (self._worth.max() or 1)
        children = node.children(master.shares(), priority, instance)
        if children or tracker.model.continuous:  # No leaf is exact over continuous powers.
            return children
        if children := node.children_by_size(values.sizes, instance):
            return children
        settled = leaves.settle(tracker, node, self.pricer, self._catch_up, _SOURCE)
        node.bound = min(node.bound, settled)
        return []

    def _bound_by_matching(self) -> None:
        tracker, instance = self.tracker, self.tracker.instance
        if 2 * instance.link_count > instance.node_count and self._open and not tracker.finished:
            for bound in matching_bounds(instance, self._open[0], self._worth, tracker.clock):
                # The root keeps its own bound: with this one, it would stop pricing too early.
                tracker.tighten(bound, "matching")
                if tracker.finished or bound > _PROMISING_MATCHING * tracker.lower:
                    return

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
                own = column.chosen.subset(apart)
                sets.append(own._replace(channels=np.full(len(own.links), free[place].pop(0))))
        self.tracker.offer(rounded := Activation.joined(sets), _SOURCE)
        if settings.uses("local-search") and not self.tracker.finished:
            self._local.anneal(_MENDING_WORK * len(rounded.links), rounded, heat=0.3)

    def _catch_up(self) -> None:
        self._report()
        while not self.tracker.finished and serve([*self._others, self]):
            pass

    def _share_of_the_rival(self, _: bool) -> Share:
        """On 2 channels it is the tuning's, and on J channels (2 / J)^3 of that."""
        tracker, rival = self.tracker, self._rival
        assert rival is not None
        share = tracker.settings.tuning.pair_search_share * min(1, 2 / tracker.model.channels) ** 3
        trailing = rival.work > _RIVAL_TRIAL and rival.bound > tracker.upper
        return Share(share * (_RIVAL_TRAILING if trailing else 1), _RIVAL_LEAD)

    def _unpriced(self) -> Iterator[None]:
        """With all prices 0, the bound is the sum of the channels' own optima."""
        tracker, counts = self.tracker, [len(group.numbers) for group in self._groups]
        weights, no_charges = tracker.instance.weights, np.zeros(len(self._worth))
        searches = [
            self.pricer(group).exact(prices_in(group, weights, no_charges), tracker.clock)
            for group in self._groups
        ]
        values = NodeValues(tracker, self._root)
        while waiting := [search for search in searches if not search.ended]:
            min(waiting, key=lambda search: search.work).step()
            bound = float(np.dot(counts, [search.bound for search in searches]))
            score = values.narrowed(tracker.precision.score(rounded_up(bound)))
            for node in self._open:
                node.bound = min(node.bound, score)
            self._report()
            if np.dot(counts, [search.reached for search in searches]) >= tracker.upper:
                return
            yield

    def _sets_of(self, allocation: Activation) -> list[ChannelSet]:
        channels, sets = set_verifier.channels_of(allocation), []
        for group in self._groups:
            for number in set(group.numbers) & set(channels.tolist()):
                chosen = allocation.subset(channels == number)._replace(channels=None)
                sets.append(ChannelSet.of(group.channel, chosen))
        return sets

    def _report(self) -> None:
        tracker = self.tracker
        open_bounds = (node.bound for node in self._open)
        bound = max(tracker.score, self._closed_bound, *open_bounds)
        if bound == -math.inf:
            tracker.prove_infeasible(_SOURCE)
        else:
            tracker.tighten_score(bound, _SOURCE)
