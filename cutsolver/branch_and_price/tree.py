"""The tree of branch-and-price over channels. docs/channels.md gives the method.

Each node is bounded by column generation, with rounds of odd sets. Its LP's solution is rounded to
an allocation, and if that does not prune the node, it is split. The bound of the whole solve is the
highest of the incumbent, the open nodes and the closed ones.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price import branching, leaves, soft_annealing
from cutsolver.branch_and_price.columns.generation import generate_columns
from cutsolver.branch_and_price.columns.pricer import ExactMethod, Pricer
from cutsolver.branch_and_price.local_search import ChannelSearch
from cutsolver.branch_and_price.master import INHERITED_COLUMNS, ChannelMaster, UsedSet, prices_in
from cutsolver.branch_and_price.matching import matching_bounds
from cutsolver.branch_and_price.node import INTEGER, ChannelSet, Duals, Node, SideConstraints
from cutsolver.branch_and_price.rows import is_nearly_tight, shared_nodes
from cutsolver.branch_and_price.values import NodeValues, is_worth_solving
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.features import F
from cutsolver.model.groups import Group, solo_values
from cutsolver.runtime.arrays import Bools
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import GeneratorProcedure, Procedure, Share, finish, serve, take_turn
from cutsolver.search.searching import Search

_SOURCE = "branch-and-price"
_MOST_CELLS = 10_000_000
"""Links times rows of the master. A larger network gets only the bound without prices."""
_CUTTING_ROUNDS = 15
"""After every so many rounds of pricing, violated odd sets are added without waiting for the end.

Fewer rounds waste less pricing on a loose LP, and build the LP anew more often.
"""
_UNPRICED = Share(0.5, lead=1_000_000_000)
"""The share of the work for the bound without prices, while that can still help."""
_UNPRICED_POWERS = Share(0.05, wait=1_000_000_000)
"""The same for Shannon rates at chosen powers, where prices make a proof far shorter."""
_UNPRICED_OPENING = 200_000_000
"""Work for that bound before the rival's first turn. That is long, and one channel often quick."""
_RIVAL_LEAD = 20_000_000
"""The work that the rival gets ahead of the tree, in which it ends many small solves."""
_RIVAL_TRIAL = 1_000_000_000
_RIVAL_TRAILING = 0.15
"""After the work of its trial, a rival with the worse bound gets only this part of its share."""
_SOFT_ANNEALING = Share(0.3, lead=-200_000_000)
"""More finds the last links sooner, and delays the proof. Small meshes end before it starts."""
_MENDING_WORK = 30_000
"""The work of annealing for each link of a rounded solution. More mends better, at every node."""
_THOROUGH_MENDING_WORK = 300_000
_MOST_ROUNDINGS = 16
"""The same before a slow proof at the root, and the roundings there. More delay that proof."""
_MENDING_HEAT = 0.3
"""Relative to a full run of annealing. More heat mends more, and forgets more of the LP's sets."""
_LEAST_PRIORITY = 1e-3
"""Relative to the heaviest link. In the choice of a branch, every link counts so much more."""
_PROMISING_MATCHING = 1.1
"""Times the incumbent. A matching's bound over this gets no further round of cuts."""


class BranchAndPrice(Procedure):
    """Branch-and-price over channels, which takes the node with the best bound first.

    Between its rounds of pricing, up to four *helpers* get a share of the work:

    - annealing, for better allocations and their columns;
    - on a mesh, soft annealing, for the last links;
    - the *bound without prices*, which is the sum of the channels' own optima;
    - a *rival*: the search over (link, channel) pairs, which solves the whole problem its own way.
    """

    def __init__(
        self,
        tracker: Tracker,
        groups: list[Group],
        local: ChannelSearch,
        solve: ExactMethod,
        rival: Search | None = None,
    ) -> None:
        """`solve` is for the pricing problems, which have one channel."""
        self.tracker = tracker
        self.random = np.random.default_rng(tracker.settings.seed)
        self._groups = groups
        self._local = local
        self._rival = rival
        self._solo = np.maximum(solo_values(groups), 0)
        """The most that each link can add to an allocation."""
        settings = replace(tracker.settings, tuning=tracker.settings.tuning.divided(len(groups)))
        self._pricers = {group.channel: Pricer(group.channel, settings, solve) for group in groups}
        self._root = self._root_node()
        self._open = [] if self._root.infeasible else [self._root]
        self._closed_bound = -math.inf
        """The highest bound of a node that is no longer open."""
        self._helpers: list[Procedure] = [local]
        self._work_before = tracker.clock.work - local.work

    def _root_node(self) -> Node:
        """The root. It leaves out the links that are of no use, or clash with a required one."""
        model = self.tracker.model
        required = model.must_be_on
        ends = np.array([model.instance.senders, model.instance.receivers])
        touches_required = np.isin(ends, ends[:, required]).any(axis=0)
        possible = required | ~touches_required
        useful = (self._solo > 0) | rules.wanted(model.rule_rows, len(required))
        groups = [
            group._replace(allowed=group.allowed & possible & useful) for group in self._groups
        ]
        bound = self.tracker.precision.score(rounded_up(self.tracker.upper))
        return Node(groups, required, SideConstraints.of(model), bound, sets=[], odd_sets=[])

    @property
    def work(self) -> float:
        """The tree's own work, without that of its helpers."""
        helpers_work = sum(helper.work for helper in self._helpers)
        return self.tracker.clock.work - self._work_before - helpers_work

    def pricer(self, group: Group) -> Pricer:
        return self._pricers[group.channel]

    def run(self) -> None:
        """Solve, until no node is open or the tracker is finished. A huge network gets no nodes."""
        tracker = self.tracker
        if self._rival is not None:
            rival = GeneratorProcedure(self._rival.steps(), tracker.clock, self._share_of_the_rival)
            self._helpers.append(rival)
        share = _UNPRICED_POWERS if self._prices_slowly else _UNPRICED
        unpriced = GeneratorProcedure(self._bound_without_prices(), tracker.clock, lambda _: share)
        self._helpers.append(unpriced)
        if self._is_too_large:
            self._run_the_helpers_alone(unpriced)
            return
        self._bound_by_matching()
        if self._rival is not None:
            while unpriced.work < _UNPRICED_OPENING and not (unpriced.ended or tracker.finished):
                unpriced.step()
        if tracker.settings.uses("local-search") and soft_annealing.suits(tracker.model):
            steps = soft_annealing.SoftAnnealing(tracker, self._groups[0]).steps()
            soft = GeneratorProcedure(steps, tracker.clock, lambda _: _SOFT_ANNEALING)
            self._helpers.insert(1, soft)
        self._catch_up()
        while self._open and not tracker.finished:
            self.step()

    def _run_the_helpers_alone(self, unpriced: Procedure) -> None:
        """Solve without any master, until the bound without prices can fall no further.

        Annealing then uses up a time limit. With none it might never end, so the caller goes on.
        """
        tracker = self.tracker
        if self._rival is not None:
            # Its tiles and its local search suit a wide network, so it goes first.
            finish(self._rival.steps(_UNPRICED.lead))
        while not (tracker.finished or unpriced.ended):
            take_turn(self._helpers)
            self._make_way()
        while tracker.settings.time_limit is not None and not tracker.finished:
            self._local.step(self._local.work)

    def step(self, owed: float = 0) -> None:
        """Solve the node with the best bound, and among equals the deepest and latest."""
        _, _, index = max((node.bound, node.depth, k) for k, node in enumerate(self._open))
        node = self._open[index]
        children = self._solve(node) if is_worth_solving(self.tracker, node) else []
        if self.tracker.finished:
            return  # The node may be only half solved, so it stays open.
        if not children:
            self._closed_bound = max(self._closed_bound, node.bound)
        self._open[index : index + 1] = [child for child in children if not child.infeasible]
        self._report()

    def root_duals(self) -> Duals | None:
        """Bound the root alone, and return the duals of its bound; None if they prove nothing.

        The model must have no rules, so that the root is feasible.
        """
        if not self._is_too_large:
            self._solve(self._open[0])
        return self._open[0].duals

    @property
    def _is_too_large(self) -> bool:
        instance = self.tracker.instance
        return instance.link_count * len(shared_nodes(instance)) > _MOST_CELLS

    @property
    def _prices_slowly(self) -> bool:
        """Whether Shannon rates depend on chosen powers, so that exact pricing can take seconds."""
        model = self.tracker.model
        return F.SHANNON in model.features and model.chooses_powers

    def _solve(self, node: Node) -> list[Node]:
        """Lower a node's bound, and return its children. A node that is closed has none."""
        tracker = self.tracker
        tracker.count("tree_nodes")
        values = NodeValues(tracker, node)
        node.bound = values.narrowed(node.bound)
        if self._surely_breaks_a_rule(node):
            node.bound = -math.inf
        if not is_worth_solving(tracker, node):
            return []
        node.sets = node.sets + self._sets_of(tracker.best)
        master = ChannelMaster(self, node, values, self._catch_up)
        clock = Clock(None, tracker.clock)
        if self._prices_slowly and not node.depth:  # A better incumbent shortens the proof.
            self._generate_columns(master, clock, exact=False)
            self._round_in_several_ways(node, master)
        while True:
            self._generate_columns(master, clock)
            node.sets = master.best_sets(INHERITED_COLUMNS)
            node.bound = values.narrowed(node.bound)  # The bound without prices may have fallen.
            if tracker.finished or not is_worth_solving(tracker, node):
                return []
            if odd_sets := master.violated_odd_sets():
                self._renew_odd_sets(node, master, odd_sets)
                master = ChannelMaster(self, node, values, self._catch_up)
                continue
            incumbent = tracker.best
            self._round(node, master.solution, _MENDING_WORK)
            if tracker.best is not incumbent:
                continue  # Now a bound may prune the node.
            if not node.depth:
                tracker.note_root(tracker.precision.value(node.bound), True)
            return self._branch(node, master, values)

    def _surely_breaks_a_rule(self, node: Node) -> bool:
        """Whether no link is free, and the required ones break a rule.

        The master's rows are more lenient than the verifier, so its LP might not notice.
        """
        if node.free.any():
            return False
        return bool(set_verifier.broken_rules(self.tracker.model, np.flatnonzero(node.required)))

    def _generate_columns(self, master: ChannelMaster, clock: Clock, exact: bool = True) -> None:
        """Price until the master is closed, or is due for cuts. The helpers work in between."""
        rounds = 0

        def go_on() -> bool:
            nonlocal rounds
            self._catch_up()
            while self._local.found:
                master.add_sets(self._sets_of(self._local.found.pop()))
            rounds += 1
            is_time_to_cut = rounds % _CUTTING_ROUNDS == 0
            return not (is_time_to_cut and master.violated_odd_sets())

        generate_columns(master, clock, go_on, exact)

    def _renew_odd_sets(self, node: Node, master: ChannelMaster, violated: list[Bools]) -> None:
        """Give the node the violated odd sets, in place of those that have become slack."""
        instance = self.tracker.instance
        self.tracker.count_cuts("odd_set", len(violated))
        served = master.served_by_group().sum(axis=0)
        kept = [members for members in node.odd_sets if is_nearly_tight(instance, members, served)]
        node.odd_sets = kept + violated

    def _branch(self, node: Node, master: ChannelMaster, values: NodeValues) -> list[Node]:
        """The children of a node that its master could not prune. A leaf is settled instead."""
        tracker = self.tracker
        instance = tracker.instance
        if node.free.any() and values.is_too_close_to_call(master.value):
            # With the heaviest link decided, the children's masters see finer differences.
            return branching.by_size(node, values.sizes, instance)
        priority = self._solo + _LEAST_PRIORITY * (self._solo.max() or 1)
        children = branching.by_fractionality(node, master.served_by_group(), priority, instance)
        # No leaf is exact over continuous powers, so there a childless node keeps its bound.
        if children or tracker.model.continuous:
            return children
        if children := branching.by_size(node, values.sizes, instance):
            return children
        leaf_bound = leaves.settle(tracker, node, self.pricer, self._catch_up, _SOURCE)
        node.bound = min(node.bound, leaf_bound)
        return []

    def _bound_by_matching(self) -> None:
        """Tighten the tracker by the heaviest matching, where links must share nodes."""
        tracker = self.tracker
        instance = tracker.instance
        links_share_nodes = 2 * instance.link_count > instance.node_count
        if not links_share_nodes or not self._open or tracker.finished:
            return
        for bound in matching_bounds(instance, self._open[0], self._solo, tracker.clock):
            # The root keeps its own bound: with this one, it would stop pricing too early.
            tracker.tighten(bound, "matching")
            if tracker.finished or bound > _PROMISING_MATCHING * tracker.lower:
                return

    def _round_in_several_ways(self, node: Node, master: ChannelMaster) -> None:
        """Round once for each set that the LP uses in part, and begin with that set."""
        solution = master.solution
        for index, (_, _, amount) in enumerate(solution[:_MOST_ROUNDINGS]):
            if (index == 0 or amount < 1 - INTEGER) and not self.tracker.finished:
                others = solution[:index] + solution[index + 1 :]
                self._round(node, [solution[index], *others], _THOROUGH_MENDING_WORK)

    def _round(self, node: Node, solution: list[UsedSet], mending_work: float) -> None:
        """Offer an allocation of the LP's sets, taken in order, and let annealing mend it.

        A set loses the links whose ends are taken, and is used if over half of its links are left.
        """
        tracker = self.tracker
        instance = tracker.instance
        ends_by_link = np.array([instance.senders, instance.receivers])
        free_channels = [list(group.numbers) for group in node.groups]
        is_taken = np.zeros(instance.node_count, bool)
        sets = []
        for place, column, _ in solution:
            ends = ends_by_link[:, column.chosen.links]
            fits = ~is_taken[ends].any(axis=0)
            if free_channels[place] and 2 * fits.sum() > len(fits):
                is_taken[ends[:, fits]] = True
                kept = column.chosen.subset(fits)
                channel = free_channels[place].pop(0)
                sets.append(kept._replace(channels=np.full(len(kept.links), channel)))
        rounded = Activation.joined(sets)
        tracker.offer(rounded, _SOURCE)
        if tracker.settings.uses("local-search") and not tracker.finished:
            self._local.anneal(mending_work * len(rounded.links), rounded, _MENDING_HEAT)

    def _catch_up(self) -> None:
        """Report the bound, and give the helpers all the turns that they are owed."""
        self._report()
        self._make_way()
        while not self.tracker.finished:
            if not serve([*self._helpers, self]):
                return

    def _make_way(self) -> None:
        """Let the model's relaxations work, which does not count as the tree's work."""
        clock = self.tracker.clock
        work_before = clock.work
        self.tracker.make_way()
        self._work_before += clock.work - work_before

    def _share_of_the_rival(self, _: bool) -> Share:
        """The rival's share: the tuning's on 2 channels, and (2 / J)^3 of that on J channels."""
        tracker = self.tracker
        rival = self._rival
        assert rival is not None
        ratio = tracker.settings.tuning.pair_search_share * min(1, 2 / tracker.model.channels) ** 3
        if rival.work > _RIVAL_TRIAL and rival.bound > tracker.upper:
            ratio *= _RIVAL_TRAILING
        return Share(ratio, _RIVAL_LEAD)

    def _bound_without_prices(self) -> Iterator[None]:
        """Bound all open nodes by the sum of the channels' own optima: the bound at prices 0."""
        tracker = self.tracker
        channel_counts = [len(group.numbers) for group in self._groups]
        no_charges = np.zeros(tracker.instance.link_count)
        searches = []
        for group in self._groups:
            prices = prices_in(group, tracker.instance.weights, no_charges)
            searches.append(self.pricer(group).exact(prices, tracker.clock))
        values = NodeValues(tracker, self._root)
        while running := [search for search in searches if not search.ended]:
            min(running, key=lambda search: search.work).step()
            bound = float(np.dot(channel_counts, [search.bound for search in searches]))
            score = values.narrowed(tracker.precision.score(rounded_up(bound)))
            for node in self._open:
                node.bound = min(node.bound, score)
            self._report()
            lowest_possible = np.dot(channel_counts, [search.reached for search in searches])
            if lowest_possible >= tracker.upper:
                return
            yield

    def _sets_of(self, allocation: Activation) -> list[ChannelSet]:
        """An allocation as columns, one for each channel that it uses."""
        channels = set_verifier.channels_of(allocation)
        sets = []
        for group in self._groups:
            for number in set(group.numbers) & set(channels.tolist()):
                chosen = allocation.subset(channels == number)._replace(channels=None)
                sets.append(ChannelSet.of(group.channel, chosen))
        return sets

    def _report(self) -> None:
        """Give the tracker the bound of the whole tree."""
        tracker = self.tracker
        open_bounds = (node.bound for node in self._open)
        bound = max(tracker.score, self._closed_bound, *open_bounds)
        if bound == -math.inf:
            tracker.prove_infeasible(_SOURCE)
        else:
            tracker.tighten_score(bound, _SOURCE)
