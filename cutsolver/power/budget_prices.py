"""A bound under power budgets, from putting a price on each: their Lagrangian relaxation.

For any *multipliers* m >= 0, no powers x within the budgets have a value over

    sum of m  +  max over all powers of  (value(x) - m . usage x).

That maximum is a problem without budgets, so tangents and blocks serve it too. The bound is the
optimum if some multipliers make the best powers that maximum. Otherwise there is a *duality gap*:
a mixture of powers, some over the budgets and some under, beats any that keep them. Then the range
of a link in which those powers differ is cut in two, and each *box* gets multipliers of its own.
"""

import heapq
import itertools
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.power import primal
from cutsolver.power.budget_master import Box, BudgetMaster, Mixture
from cutsolver.power.network import FORMULA_ROUNDING, PowerProblem
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up

_SOURCE = "priced budgets"
_ROUNDS = 20
"""The most rounds of column generation at a node. More find better multipliers, and gain less."""
_CLOSE_ENOUGH = 0.2
"""Relative to the mixture's distance from the goal. The rounds end with an estimate so near to the
mixture. Less takes more rounds, for a shorter proof or a better cut."""
_GAP_SHARE = 0.1
"""Relative to the duality gap: what the root's proof may give away beyond it. Less takes longer."""
_TOLERANCE_DIVISOR = 4
"""Of the solve's tolerance, the priced problem may use one such part, and rounding another."""
_NARROWEST = 1e-9
"""Absolute, in shares. Powers that differ by less are not worth a cut."""


@dataclass
class _Node:
    box: Box
    multipliers: Floats
    bound: float
    """Proved, in the tracker's units."""


class PricedBudgets:
    """The tree over boxes, which takes the most promising first.

    A proof costs far more than an estimate. So besides the root, only a node that is expected to
    meet the goal gets one.
    """

    def __init__(self, problem: PowerProblem, prove: Callable[[Tracker], Iterator[None]]) -> None:
        """`prove` is an exact method for a problem without budgets."""
        self._problem = problem
        self._prove = prove
        self._master = BudgetMaster(problem)
        self._open: list[tuple[float, int, _Node]] = []
        self._arrivals = itertools.count()
        self._closed_bound = -np.inf
        self.has_branched = False

    def steps(self) -> Iterator[None]:
        problem = self._problem
        net = problem.network
        if not problem.tracker.has_solution:
            return
        everything = Box(np.zeros(net.size), np.ones(net.size))
        self._push(_Node(everything, primal.multipliers_at(net, problem.best), np.inf), np.inf)
        while self._open:
            _, _, node = heapq.heappop(self._open)
            yield from self._solve(node)
        self._report(-np.inf)

    def _solve(self, node: _Node) -> Iterator[None]:
        """Close a node, or put it or its children on the heap."""
        problem = self._problem
        estimate, mixture = yield from self._choose_multipliers(node)
        has_gap = not self._promises_a_proof(estimate)
        if not (has_gap and self.has_branched):
            has_found_more = yield from self._bound(node, estimate)
            if node.bound <= self._goal:
                self._closed_bound = max(self._closed_bound, node.bound)
                return
            if has_found_more:
                self._push(node, estimate)
                return
        boxes = self._halves(node.box, mixture) if has_gap and mixture is not None else []
        if not boxes:
            self._closed_bound = max(self._closed_bound, node.bound)
        for box in boxes:
            self.has_branched = True
            if (problem.network.usage @ box.low <= 1 + FORMULA_ROUNDING).all():
                self._push(replace(node, box=box), estimate)

    def _push(self, node: _Node, estimate: float) -> None:
        heapq.heappush(self._open, (-estimate, next(self._arrivals), node))

    def _report(self, current_bound: float) -> None:
        """Give the tracker the bound of the whole tree, with that of the node being solved."""
        tracker = self._problem.tracker
        open_bounds = (node.bound for _, _, node in self._open)
        tracker.tighten(
            max(tracker.lower, self._closed_bound, current_bound, *open_bounds), _SOURCE
        )

    @property
    def _goal(self) -> float:
        """The bound that ends the solve, in the tracker's units."""
        tracker = self._problem.tracker
        return max(tracker.incumbent_cutoff(tracker.settings.gap), tracker.cutoff or -np.inf)

    # Estimates and cuts.

    def _promises_a_proof(self, estimate: float) -> bool:
        """Whether an estimated bound leaves a proof half of the room under the goal."""
        return estimate <= (self._problem.value + self._problem.goal) / 2

    def _choose_multipliers(
        self, node: _Node
    ) -> Generator[None, None, tuple[float, Mixture | None]]:
        """Give a node the multipliers with the least estimated bound.

        Returns that estimate, and the master's last mixture if it was needed.
        """
        problem = self._problem
        multipliers = node.multipliers
        least_estimate = np.inf
        mixture = None
        for _ in range(_ROUNDS):
            shares, estimate = self._master.best_response(node.box, multipliers)
            if estimate < least_estimate:
                node.multipliers = multipliers
                least_estimate = estimate
            goal_before = problem.goal
            if estimate > problem.value:
                primal.offer_polished(problem, shares, _SOURCE)
            yield
            if self._promises_a_proof(least_estimate):
                break
            mixture = self._master.best_mixture(node.box)
            if mixture is None:
                break
            if least_estimate - mixture.value <= _CLOSE_ENOUGH * abs(problem.goal - mixture.value):
                break
            multipliers = mixture.multipliers
            if problem.goal > goal_before + problem.tolerance * problem.floor:
                multipliers = primal.multipliers_at(problem.network, problem.best)
        return least_estimate, mixture

    def _halves(self, box: Box, mixture: Mixture) -> list[Box]:
        """Two boxes that part the mixture's powers, or none if those hardly differ."""
        net = self._problem.network
        mean = mixture.amounts @ mixture.points
        spread = mixture.amounts @ np.abs(mixture.points - mean)
        earnings = net.earnings(mixture.points)
        spread_of_earnings = mixture.amounts @ np.abs(earnings - mixture.amounts @ earnings)
        link = int(np.argmax(spread * spread_of_earnings))
        if spread[link] < _NARROWEST:
            return []
        shares = mixture.points[:, link]
        cut = (2 * mean[link] + shares.min() + shares.max()) / 4

        lower = Box(box.low, box.high.copy())
        upper = Box(box.low.copy(), np.where(net.clash[link], 0.0, box.high))
        lower.high[link] = cut
        upper.low[link] = max(cut, net.lowest[link])
        # A cap belongs to a sender. So a link is first made to be off, or alone on its nodes.
        has_rivals = box.high[net.clash[link]].any()
        if has_rivals:
            upper.low[link] = box.low[link]
        if has_rivals or cut < net.lowest[link]:
            lower.high[link] = 0
        return [lower, upper]

    # Proofs.

    def _bound(self, node: _Node, estimate: float) -> Generator[None, None, bool]:
        """Lower a node's bound by its priced problem. Says whether that has beaten the estimate."""
        problem = self._problem
        refund = float(node.multipliers.sum()) * problem.scale
        priced = self._priced_tracker(node)
        priced.cutoff = self._aim(priced.lower + refund) - refund
        offered = priced.best
        # The last round passes on what the proof's final step has found.
        for _ in itertools.chain(self._prove(priced), [None]):
            if priced.infeasible:
                node.bound = -np.inf
                return False
            if priced.best is not offered:
                offered = priced.best
                primal.offer_polished(problem, problem.shares_of(offered), _SOURCE)
            bound = max(priced.upper, priced.lower)
            node.bound = min(node.bound, rounded_up(bound + refund, abs(bound) + refund))
            self._report(node.bound)
            priced.cutoff = max(priced.cutoff, self._aim(priced.lower + refund) - refund)
            yield
        if not priced.has_solution:
            return False
        self._master.add(np.clip(problem.shares_of(priced.best), *node.box))
        reached = problem.scaled(priced.lower + refund)
        return reached > estimate + problem.tolerance * problem.floor / _TOLERANCE_DIVISOR

    def _aim(self, reached: float) -> float:
        """The bound that is worth proving, if none can be under `reached`. Both are a tracker's."""
        outer = self._problem.tracker
        goal = self._goal - outer.room(self._goal) / _TOLERANCE_DIVISOR
        return max(goal, reached + _GAP_SHARE * (reached - outer.lower))

    def _priced_tracker(self, node: _Node) -> Tracker:
        outer = self._problem.tracker
        settings = replace(outer.settings, gap=0, time_limit=None)
        priced = Tracker(_priced_model(self._problem, node), settings, None, outer.clock)
        priced.tolerance = outer.tolerance / _TOLERANCE_DIVISOR
        priced.wants_early_bounds = outer.wants_early_bounds and not self.has_branched
        priced.pool = outer.pool
        priced.offer(outer.best, "start")
        return priced


def _priced_model(problem: PowerProblem, node: _Node) -> Model:
    """The model of the powers in a node's box, which pay for the budgets and need not keep them."""
    model = problem.without_budgets()
    instance = model.instance
    net = problem.network
    links = problem.loads.link
    senders = problem.loads.sender
    low, high = node.box
    power_price = np.zeros(instance.link_count)
    power_price[links] = (net.price + node.multipliers @ net.usage) * problem.scale / problem.caps

    weights = instance.weights.copy()
    weights[links[high == 0]] = 0
    power = instance.power.copy()
    is_lowered = (high > 0) & (high < 1)
    power[senders[is_lowered]] = (high * problem.caps)[is_lowered]
    min_power = instance.min_power.copy()
    min_power[senders[low > 0]] = (low * problem.caps)[low > 0]
    required = model.must_be_on.copy()
    required[links[low > 0]] = True
    return replace(
        model,
        instance=variant(instance, weights=weights, power=power, min_power=min_power),
        required=required if required.any() else None,
        power_price=power_price,
    )
