"""A bound for low and moderate SINR, from tangents in each link's own power.

Under the noise and interference f, a rate is concave in the link's own power x. So it lies under
its tangent at any power a:

    log(1 + x / f)  <=  log(1 + a / f) + (x - a) / (a + f)

The right side is linear in x, and still convex in f. Each link's range of power is cut at
*breakpoints* into intervals, with one tangent on each. The relaxed sum is then convex in every
power between breakpoints, and so has its maximum where each link is off, at an end of its range, or
at a breakpoint. These powers are the link's *levels*. At a breakpoint, the higher of its two
tangents counts.

That is a problem with discrete levels, which the search solves. Where its optimum gains from the
tangents, a tangent is added at that level.

Under self-interference s, the rate is still concave in x. At the level x, its tangent at a lies
under the formula above with s a (2 - a / x) added to f. That *echo* stands in for the true s x.

The search cannot require a link. So one that must be on, at no less than some power, gets a *bonus*
that is taken off the bound again.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.curves import nats
from cutsolver.model.network.loads import integer_weights
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.power.primal import offer_polished
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.tuning import Shares
from cutsolver.search.dense.tables import RATE, dense_table
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.subproblem import Subproblem
from cutsolver.search.summed.annealer import Annealer

_WIDEST_STEP = 6
"""The highest ratio of a tangent's power to the breakpoint under it.

More would cost digits in the search's single precision.
"""
_ROUNDING = 3e-5
"""Relative. The value of a level at a breakpoint is raised by this, for those digits."""
_NEAR_TANGENTS = 1e-4
"""Relative to the power received. Closer tangents meet halfway, as their formula would cancel."""
_SET_UP_WORK = 1_000_000
"""The work of building a problem over levels, apart from its table."""
_SAMPLES = 8
_SAMPLE_MOVES = 10
"""Annealing before each search: its runs, and their moves for each level.

More of either spares more searches, and delays the last one, which is the proof.
"""
_HEAT = 0.1
"""The first temperature of those runs, in the mean value of an active link."""
_PROMISING = 0.05
"""Relative. Levels whose true sum-rate is this near the best are improved by the ascent."""


class _TangentLevels(NamedTuple):
    """The levels of all links, each array at [level]. They are the items of the search."""

    link: Ints
    power: Floats
    left: Floats
    right: Floats
    """Where the level's two tangents touch, over its own power. Both are 1 at an end of a range."""


class Tangents:
    """The relaxation by tangents, which it refines until it proves the problem's goal."""

    def __init__(self, problem: PowerProblem) -> None:
        self._problem = problem
        self.bound = np.inf
        net = problem.network
        matters = net.rates(net.sinr(problem.best)) > problem.tolerance * problem.value
        best_shares = np.where(matters, problem.best, 0.0)
        self._touching = [
            sorted({lowest, 1.0, max(lowest, share)})
            for lowest, share in zip(net.lowest, best_shares, strict=True)
        ]
        """For each link, the powers at which its tangents touch: at first its ends and its best."""
        self._felt = net.noise + problem.best @ net.effect
        """For each link, the interference under which its tangents meet at the breakpoints."""
        self._bonus = np.where(net.required & (net.lowest > 0), net.solo.sum(), 0.0)

    @staticmethod
    def hold_for(net: ScaledNetwork) -> bool:
        """Whether the bound is valid for this network.

        A payment for being on breaks the convexity at 0. A budget may hold the best powers between
        their levels.
        """
        return not ((net.charge < 0).any() or net.has_budgets)

    def steps(self) -> Iterator[None]:
        """Solve and refine in turn. It ends with the proof, or when no more levels help or fit."""
        problem = self._problem
        tracker = problem.tracker
        while sum(map(len, self._touching)) < tracker.settings.tuning.most_levels:
            levels = self._levels()
            space = _space_of(problem, levels, self._bonus)
            tracker.clock.spend(_SET_UP_WORK + 100 * space.size**2)
            # The search counts in whole units, and may be off by one for each level.
            cutoff = int((problem.goal + self._bonus.sum()) / space.unit) - space.size
            sets = self._sampled(space, cutoff)
            if not sets:
                sets = yield from self._searched(space, cutoff)
            if not sets or not self._refine(space, levels, sets):
                return
            yield

    def _levels(self) -> _TangentLevels:
        """Each link's ends other than 0, and a breakpoint between any two adjacent tangents."""
        rows = []
        for link, touching in enumerate(self._touching):
            for end in {touching[0], 1.0}:
                if end > 0:
                    rows.append((link, end, end, end))
            for below, above in pairwise(touching):
                rows.append((link, self._breakpoint(link, below, above), below, above))
        links, power, left, right = np.array(sorted(rows)).T
        return _TangentLevels(links.astype(np.int64), power, left / power, right / power)

    def _breakpoint(self, link: int, below: float, above: float) -> float:
        """The power at which the tangents at these two powers meet, under the best's interference.

        Any power between the two would give a valid bound. This one gives the closest.
        """
        ratio = (above - below) / (below + self._felt[link])
        part_of_the_way = 0.5
        if ratio > _NEAR_TANGENTS:
            part_of_the_way = ((1 + ratio) * np.log1p(ratio) / ratio - 1) / ratio
        net = self._problem.network
        widest_step = _WIDEST_STEP
        self_interference = net.effect[link, link] * above
        if self_interference:  # A negative echo must leave half of the noise.
            widest_step = min(widest_step, 2 + net.noise[link] / (2 * self_interference))
        return float(max(below + part_of_the_way * (above - below), above / widest_step))

    def _sampled(self, space: RateSpace, cutoff: int) -> list[Ints]:
        """Sets of levels over the cutoff, from annealing, which is far quicker than the search."""
        singles = [np.array([item]) for item in np.flatnonzero(space.heaviest > cutoff)]
        if space.summed_loads is None:
            return singles
        problem = self._problem
        tracker = problem.tracker
        all_items = np.arange(space.size)
        annealer = Annealer(space.summed_loads, tracker.settings.seed + space.size)
        heat = _HEAT * problem.goal / space.unit / max(1, int(np.count_nonzero(problem.best)))
        moves = _SAMPLE_MOVES * space.size
        found: dict[bytes, Ints] = {}
        for run in range(min(_SAMPLES, problem.network.size // 3)):
            first_item = np.array([run % space.size])
            value = annealer.run(first_item, all_items, moves, heat, 0.0)
            tracker.clock.spend(annealer.work_of(moves))
            if value > cutoff:
                items = annealer.best()
                selection = space.settle(items)
                if selection and selection.values.sum() > cutoff:
                    found[items.tobytes()] = items
            if tracker.finished:
                break
        return singles + list(found.values())

    def _searched(self, space: RateSpace, cutoff: int) -> Generator[None, None, list[Ints]]:
        """Search for one set over the cutoff, and report bounds meanwhile. Returns it, if any."""
        tracker = self._problem.tracker
        incumbent = Incumbent(space)
        incumbent.cut_off(cutoff)
        context = Context(incumbent, tracker, tracker.settings.tuning.table_bytes)
        subproblem = Subproblem(space, context)
        while not len(incumbent.items):
            had_ended = subproblem.ended
            if not had_ended:
                subproblem.step()
            with_bonus = (subproblem.bound + space.size) * space.unit
            self.bound = min(self.bound, with_bonus - self._bonus.sum())
            self._problem.tighten(self.bound, "tangents")
            if had_ended:
                return []
            yield
        return [incumbent.items]

    def _refine(self, space: RateSpace, levels: _TangentLevels, sets: list[Ints]) -> bool:
        """Try each set as a solution, and add tangents where it is overstated most.

        Says whether that has brought a tangent or a better solution.
        """
        problem = self._problem
        net = problem.network
        value_before = problem.value
        new_tangents: set[int] = set()
        for items in sets:
            selection = space.settle(items)
            assert selection is not None
            shares = np.zeros(net.size)
            shares[levels.link[items]] = levels.power[items]
            bonus = self._bonus[levels.link[items]]
            earnings = np.maximum(net.earnings(shares)[levels.link[items]], -bonus)
            value = earnings.sum() + bonus.sum() - self._bonus.sum()
            if value > problem.value * (1 - _PROMISING):
                offer_polished(problem, shares, "tangents")
            errors = selection.values * space.unit - bonus - earnings
            excess = errors.sum() + value - problem.goal
            for place in np.argsort(-errors):
                if excess > 0 and errors[place] > 2 * _ROUNDING * abs(earnings[place]):
                    new_tangents.add(int(items[place]))
                    excess -= errors[place] / 2  # The new breakpoints keep some of the error.
        for item in new_tangents:
            link = levels.link[item]
            self._touching[link] = sorted({*self._touching[link], levels.power.item(item)})
        return bool(new_tangents) or problem.value > value_before


def _space_of(problem: PowerProblem, levels: _TangentLevels, bonus: Floats) -> RateSpace:
    """The relaxed problem as the search sees it. Each level is scaled to have the signal 1."""
    net = problem.network
    link, power, left, right = levels
    effect = net.effect[link][:, link] * power[:, None] / power
    is_same_link = link[:, None] == link
    effect[is_same_link] = 0
    # A level's two tangents share the lower of their echoes.
    echo = net.effect[link, link] * np.minimum(left * (2 - left), right * (2 - right))
    noise = net.noise[link] / power + echo
    clash = net.clash[link][:, link] | is_same_link
    weight = net.weight[link] * np.where(left < right, 1 + _ROUNDING, 1)
    rates_alone, unit = integer_weights(weight * _relaxed_rates(left, right, noise), None)
    price = (net.charge[link] - bonus[link] + net.price[link] * power) / unit
    heaviest = np.maximum(rates_alone - price, 0).astype(np.int64) + 1
    units_per_bit = weight * np.log(2) / unit
    no_limit = np.full(len(link), np.inf)
    columns = {"cap": no_limit, "limit": no_limit, "left": left, "right": right, "price": price}
    table = dense_table(RATE, effect, clash, noise, units_per_bit, link, 1, **columns)

    def judge(chosen: Activation, items: Ints) -> tuple[Activation, Ints] | None:
        """The set with each level's relaxed earnings in units, or None if two levels clash."""
        if np.count_nonzero(clash[items][:, items]) > len(items):  # Each clashes with itself.
            return None
        felt = noise[items] + effect[items][:, items].sum(axis=0)
        rates = weight[items] * _relaxed_rates(left[items], right[items], felt)
        return chosen, np.ceil(np.maximum(rates / unit - price[items], 0)).astype(np.int64)

    instance_links = problem.loads.link[link]
    origin = np.arange(len(link))
    return _LevelSpace(
        problem.instance, table, instance_links, heaviest, unit, judge, origin, 1, power
    )


class _LevelSpace(RateSpace):
    """A space of rates whose search is tuned for levels."""

    @property
    def shares(self) -> Shares:
        """A link's levels exclude each other, but unlike rival links they leave the sets large."""
        head_start = 10**7 if self.size < 25 else 0
        return Shares(head_start=head_start, lists=40, largest_untiled=400)


def _relaxed_rates(left: Floats, right: Floats, felt: Floats) -> Floats:
    """The higher of the tangents at `left` and at `right`, read at the power 1, in nats."""
    tangents = [nats(at / felt, np.inf) + (1 - at) / (at + felt) for at in (left, right)]
    return np.max(tangents, axis=0)
