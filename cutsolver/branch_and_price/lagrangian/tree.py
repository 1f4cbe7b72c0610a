"""The tree over the rules: each node is bounded by prices, and then listed or split.

Listing ends most solves at the root. It fails where the gap is wide, as it is when the prices make
a few links far heavier than the rest, so the tree branches on those links first.
"""

import heapq
import itertools
import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.branch_and_price.columns.generation import rounds_of_generation
from cutsolver.branch_and_price.columns.pricer import ExactMethod, Pricer
from cutsolver.branch_and_price.lagrangian import branching
from cutsolver.branch_and_price.lagrangian.conflicts import relaxation
from cutsolver.branch_and_price.lagrangian.fixings import Fixings
from cutsolver.branch_and_price.lagrangian.listing import CannotList, Listing
from cutsolver.branch_and_price.lagrangian.master import SOURCE, LagrangianMaster, Node, can_improve
from cutsolver.branch_and_price.lagrangian.signal_listing import SignalListing, round_columns
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import F
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import GeneratorProcedure, Procedure, serve
from cutsolver.search.heuristics.under_rules import RuleSearch

_INHERITED_COLUMNS = 60
"""The columns that a node hands on. More save its children pricing, and slow their LPs."""
_FIRST_PROOF_WORK = 300_000_000
"""At a node's inherited prices. More delays the search for better ones."""
_ROUNDING_MOVES = 1000
"""Of the local search from the root's mixture. Other nodes get a tenth."""
_LISTING_WORK = 20
"""For a node's listing, per unit of work for its prices. More wastes more where listing fails."""
_SLICE_WORK = 2_000_000
"""Of listing, between two looks at the clock."""
_QUICK_PRICING = 50_000_000
"""Work. Under a dear row, a node is listed only if its prices took less."""


class LagrangianTree(GeneratorProcedure):
    """A best-first tree for a model with rules on one channel. All its bounds are scores."""

    def __init__(
        self, tracker: Tracker, solve: ExactMethod, local_search: RuleSearch | None = None
    ) -> None:
        """`solve` is for the pricing problems, which have no rules."""
        super().__init__(self._nodes(), tracker.clock)
        self._tracker = tracker
        self._relaxed = relaxation(tracker.model)
        self._pricer = Pricer(self._relaxed, tracker.settings, solve)
        self._local_search = local_search
        self._random = np.random.default_rng(tracker.settings.seed)
        self._closed_bound = -math.inf
        """The largest bound of a node that is no longer open."""
        self._open: list[tuple[float, int, Node]] = []
        """A heap by bound, and among equal bounds the latest first."""
        self._arrivals = itertools.count()
        self.priced_rows = 0
        """How many rows the latest master has held."""
        self.helpers: list[Procedure] = []
        """Other ways to solve the model, which get their shares between the tree's own steps."""
        self._step_began: float | None = None
        """The clock's work at the start of the step that is under way."""

    @property
    def work(self) -> float:
        """Its own, without that of its helpers. It is up to date within a step, too."""
        under_way = 0 if self._step_began is None else self._tracker.clock.work - self._step_began
        return super().work + under_way - sum(helper.work for helper in self.helpers)

    def step(self, owed: float = 0) -> None:
        self._step_began = self._tracker.clock.work
        super().step()
        self._step_began = None

    def _nodes(self) -> Iterator[None]:
        """Solve in slices. It may end with a gap, where floats are too coarse to close a leaf."""
        tracker = self._tracker
        model = tracker.model
        no_duals = np.zeros(model.constraint_rows.size)
        bound = tracker.precision.score(tracker.upper)
        self._push(Node(Fixings.at_the_root(tracker), bound, columns=[], duals=no_duals))
        while self._open and not tracker.finished:
            _, _, node = heapq.heappop(self._open)
            yield from self._solve(node)
            if not tracker.finished:
                self._report()
            yield

    def _solve(self, node: Node) -> Iterator[None]:
        """Bound a node, and then close it or put its children on the heap."""
        tracker = self._tracker
        fixings = node.fixings.propagated(tracker.model)
        if fixings is None:
            return
        node.fixings = fixings
        if not (fixings.free.any() or tracker.model.chooses_powers):
            tracker.offer(np.flatnonzero(fixings.on), SOURCE)  # It is the node's only set.
            return

        if self._is_open(node):
            children = yield from self._bound_or_split(node)
            for fixings in children:
                self._push(replace(node, fixings=fixings, depth=node.depth + 1))
            if children:
                return
        if tracker.has_solution or can_improve(tracker, node.bound) or tracker.cutoff > 0:
            self._closed_bound = max(self._closed_bound, node.bound)

    def _bound_or_split(self, node: Node) -> Generator[None, None, list[Fixings]]:
        """Lower a node's bound, and return the fixings of its children if it is still open."""
        tracker = self._tracker
        tracker.count("tree_nodes")
        work_before = self.work
        report = partial(self._report, node)
        master = LagrangianMaster(tracker, node, self._pricer, self._random, report)
        # The parent's prices prune most nodes. The root's are 0, which do if no row binds.
        if master.prove(node.duals, _FIRST_PROOF_WORK):
            master.resolve()
        for _ in rounds_of_generation(master, Clock(None, tracker.clock)):
            self.priced_rows = len(master.priced_rows)
            report()
            yield
        served = master.served()
        node.columns = master.best_columns(_INHERITED_COLUMNS)
        if self._is_open(node):
            self._round(node)

        dear_row = master.dear_row(node.duals)
        pricing_work = self.work - work_before
        if self._is_open(node) and (dear_row is None or pricing_work < _QUICK_PRICING):
            yield from self._list(node, master, _LISTING_WORK * pricing_work)
        if not self._is_open(node):
            return []
        if dear_row is None:
            return branching.on_a_link(tracker.model, node, served)
        return branching.on_a_row(tracker.model, node, dear_row)

    def _is_open(self, node: Node) -> bool:
        return not self._tracker.finished and can_improve(self._tracker, node.bound)

    def _round(self, node: Node) -> None:
        """Look for a solution near the fullest set of the master, led by the priced weights."""
        if F.BROADCAST in self._tracker.model.features:
            round_columns(self._tracker, node)
        if self._local_search is None or not node.columns:
            return
        moves = _ROUNDING_MOVES // 10 if node.depth else _ROUNDING_MOVES
        weights = self._tracker.instance.weights
        appeal = weights - self._tracker.model.constraint_rows.charges(node.duals, len(weights))
        self._local_search.run(moves, "local-search", node.columns[0].chosen.links, appeal)

    def _list(self, node: Node, master: LagrangianMaster, work: float) -> Iterator[None]:
        """Lower the node's bound by listing its sets, for at most so much work."""
        tracker = self._tracker
        broadcasts = F.BROADCAST in tracker.model.features
        can_list = broadcasts or not tracker.model.features & (F.SHANNON | F.LEVELS | F.COSTS)
        if not (can_list and tracker.has_solution and master.bound < math.inf):
            return
        kind = SignalListing if broadcasts else Listing
        listing = kind(tracker, self._relaxed, node, master.bound, master.priced_rows)
        work_limit = self.work + work
        next_report = 0.0
        try:
            for _ in listing.steps():
                if self.work < next_report:
                    continue
                self._report(node)
                if self.work > work_limit or tracker.finished:
                    return
                next_report = self.work + _SLICE_WORK
                yield
        except CannotList:
            return

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._arrivals), node))

    def _report(self, current: Node | None = None) -> None:
        """Give the tracker the bound of the whole tree, with that of the node being solved."""
        tracker = self._tracker
        best_open = -self._open[0][0] if self._open else -math.inf
        current_bound = -math.inf if current is None else current.bound
        bound = max(tracker.score, self._closed_bound, best_open, current_bound)
        if bound == -math.inf:
            tracker.prove_infeasible(SOURCE)
        elif tracker.has_solution or can_improve(tracker, bound) or tracker.cutoff > 0:
            tracker.tighten_score(bound, SOURCE)
        while not tracker.finished and serve([*self.helpers, self]):
            pass
