"""The tree of branch-and-price for channels that share radios, budgets and costs.

Each node is bounded by column generation. Its LP's solution is rounded to a plan, the integer
master tries to close it, and otherwise it is split. The bound of the whole solve is the highest of
the incumbent, the open nodes and the closed ones.
"""

import heapq
import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager

from cutsolver.branch_and_price.carriers import branching, integer_master, rounding
from cutsolver.branch_and_price.carriers.master import CarrierMaster, cutoff
from cutsolver.branch_and_price.carriers.node import Node, Part
from cutsolver.branch_and_price.carriers.polishing import polished
from cutsolver.branch_and_price.carriers.pricing import Pricing
from cutsolver.branch_and_price.carriers.problem import CarrierProblem
from cutsolver.branch_and_price.carriers.water_filling import water_filling
from cutsolver.branch_and_price.columns.generation import rounds_of_generation
from cutsolver.branch_and_price.columns.pricer import ExactMethod
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.stopping.clock import Clock, OutOfTime

_SOURCE = "branch-and-price"
_OPENING_ROUNDS = 20
"""Of water-filling, for a first plan. More seldom gain, and delay the first bound."""
_SHARES = {"rounding": 0.15, "integer master": 0.3}
"""Of all work, for the two helpers. More finds plans sooner, and visits fewer nodes."""
_PENALTIES = (1.0, 1e2, 1e4)
"""For missing a row, in the most that the links can earn on one channel. The next is tried if the
LP still misses one. A high one proves a near miss infeasible, but makes the duals swing."""
_INHERITED_COLUMNS = 300
"""Those that a node hands on, and four more for each part. More save pricing, and slow the LP."""


class CarrierTree:
    """Branch-and-price that takes the node with the best bound first, and of equals the latest.

    Until it has a plan, it dives: it goes on with a child of the last node.
    """

    def __init__(self, tracker: Tracker, solve: ExactMethod) -> None:
        """`solve` is for the pricing problems, which have one channel."""
        self._tracker = tracker
        self._problem = CarrierProblem(tracker)
        self._pricing = Pricing(self._problem, solve)
        self._open: list[tuple[float, int, Node]] = []
        """A heap, by minus the bound and minus the time of entry."""
        self._entries = itertools.count()
        self._closed_bound = -math.inf
        """The highest bound of a node that is no longer open."""
        self._helpers_work = dict.fromkeys(_SHARES, 0.0)

    def steps(self) -> Iterator[None]:
        """Solve until no node is open or the tracker is finished. It pauses after each round."""
        tracker = self._tracker
        problem = self._problem
        self._offer_a_first_plan()
        parts = [Part.whole(problem, place) for place in range(len(problem.groups))]
        diving = [Node(parts, switches={}, bound=tracker.upper, columns=[])]
        while (diving or self._open) and not tracker.finished:
            node = diving.pop() if diving else heapq.heappop(self._open)[-1]
            try:
                children = yield from self._solve(node)
            except OutOfTime:
                return
            if tracker.finished:
                return  # The node may be only half solved.
            if not children:
                self._closed_bound = max(self._closed_bound, node.bound)
            if children and not tracker.has_solution:
                diving.append(children.pop())
            for child in children:
                self._push(child)
            self._report(diving[0].bound if diving else -math.inf)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, -next(self._entries), node))

    def _offer_a_first_plan(self) -> None:
        problem = self._problem
        if problem.model.continuous:
            water_filling(self._tracker, _OPENING_ROUNDS)
        else:
            with self._helping("rounding"):
                problem.offer(rounding.refilled(problem, self._pricing, {}), "greedy")

    def _is_open(self, node: Node) -> bool:
        """Whether the solve goes on, and the node's bound leaves room for a better plan."""
        tracker = self._tracker
        has_room = node.bound > cutoff(self._problem) and tracker.can_beat(node.bound)
        return has_room and not tracker.finished

    def _solve(self, node: Node) -> Generator[None, None, list[Node]]:
        """Lower a node's bound, and return its children. A node that is closed has none."""
        tracker = self._tracker
        problem = self._problem
        if not self._is_open(node):
            return []
        tracker.count("tree_nodes")
        if not any(part.undecided.any() for part in node.parts):
            problem.offer(node.only_plan(problem), _SOURCE)
            node.bound = -math.inf
            return []

        master = yield from self._bounded_master(node)
        if self._is_open(node):
            incumbent = tracker.best
            self._round(master, thorough=not node.depth or self._is_owed("rounding"))
            if tracker.best is not incumbent:  # Now a closer bound may prune the node.
                yield from self._generate_columns(master)
        if not node.depth:
            tracker.note_root(node.bound, not tracker.clock.expired)
        if self._is_open(node) and self._is_owed("integer master") and not problem.model.continuous:
            self._solve_in_integers(master)
        if not self._is_open(node):
            return []
        return branching.children(problem, master)

    def _bounded_master(self, node: Node) -> Generator[None, None, CarrierMaster]:
        """The node's master after column generation, at a penalty that is high enough."""
        problem = self._problem
        if not node.depth:
            node.columns = list(problem.plan_of(self._tracker.best).values())
        most_earned = float(problem.sizes.sum() + problem.costs.sum()) + problem.scale
        for penalty in _PENALTIES:
            master = CarrierMaster(
                problem,
                self._pricing,
                node,
                penalty * most_earned,
                lambda: self._report(node.bound),
            )
            yield from self._generate_columns(master)
            if not (master.misses_a_row and self._is_open(node)):
                break
        return master

    def _generate_columns(self, master: CarrierMaster) -> Iterator[None]:
        """Price until the master is closed, and leave its best columns with its node."""
        node = master.node
        for _ in rounds_of_generation(master, Clock(None, self._tracker.clock)):
            if not node.depth and self._is_owed("rounding") and not self._tracker.finished:
                self._round(master, thorough=True)
            yield
        best = master.best_columns(_INHERITED_COLUMNS + 4 * len(node.parts))
        node.columns = [column for _, column in best]

    def _round(self, master: CarrierMaster, thorough: bool) -> None:
        """Offer the plan of the LP's fullest columns. A `thorough` call also improves it."""
        problem = self._problem
        solution = master.solution
        plan = rounding.rounded(problem, master.node, solution)
        problem.offer(plan, _SOURCE)
        if not thorough:
            return
        with self._helping("rounding"):
            if problem.model.continuous:
                # Rounding has changed the most on the channels where the LP mixes columns.
                parts = master.node.parts
                mixed = [used for used in solution if not used.amount.is_integer()]
                first = {number for used in mixed for number in parts[used.place].numbers}
                channels = sorted(plan, key=lambda channel: channel not in first)
                problem.offer(polished(problem, plan, channels), "local-search")
            else:
                problem.offer(rounding.refilled(problem, self._pricing, plan), "local-search")

    def _solve_in_integers(self, master: CarrierMaster) -> None:
        """Run the integer master, over complete lists of columns if pricing can give them."""
        problem = self._problem
        with self._helping("integer master"):
            if not integer_master.solve_over_lists(problem, self._pricing, master):
                integer_master.solve_over_known_columns(problem, master)

    @contextmanager
    def _helping(self, helper: str) -> Iterator[None]:
        """Book the work of a block for a helper."""
        clock = self._tracker.clock
        work_before = clock.work
        yield
        self._helpers_work[helper] += clock.work - work_before

    def _is_owed(self, helper: str) -> bool:
        return self._helpers_work[helper] <= _SHARES[helper] * self._tracker.clock.work

    def _report(self, current_bound: float) -> None:
        """Give the tracker the bound of the whole tree, given that of the node in hand."""
        tracker = self._tracker
        best_open = -self._open[0][0] if self._open else -math.inf
        bound = max(current_bound, best_open, self._closed_bound)
        score = max(tracker.score, tracker.precision.score(bound))
        if score == -math.inf:
            tracker.prove_infeasible(_SOURCE)
        else:
            tracker.tighten_score(score, _SOURCE)
