"""A bound for low and moderate SINR, from tangents in each link's own power.

A rate is concave in its own power, so a tangent lies above it. Each tangent is still convex in the
interference. With one tangent on each interval of power, the sum is convex in every power between
breakpoints, and so has its maximum on breakpoints. That is a problem with discrete levels, which
the search solves. Where its optimum gains from the tangents, a tangent is added.
"""

from collections.abc import Iterator
from itertools import pairwise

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
"""From a breakpoint to the next tangent's power. More would cost digits in single precision."""
_ROUNDING = 3e-5
"""Relative. An inner level's worth is raised by this, for those digits."""
_NEAR_TANGENTS = 1e-4
"""Relative to the power received. Closer tangents meet halfway, as their formula would cancel."""
_SET_UP_WORK = 1_000_000
_SAMPLES, _SAMPLE_MOVES, _HEAT = 8, 10, 0.1
"""Annealing before each search: its runs, their moves for each level, and their first heat."""
_PROMISING = 0.05
"""Relative. Levels whose true sum-rate is this near the best are improved by the ascent."""


class Tangents:
    def __init__(self, solve: PowerProblem) -> None:
        net, self._solve = solve.network, solve
        self.bound = np.inf
        telling = net.rates(net.sinr(solve.best)) > solve.tolerance * solve.value
        self._points = [
            sorted({low, 1.0, max(low, x)})
            for low, x in zip(net.lowest, solve.best * telling, strict=True)
        ]
        """For each link, the powers at which tangents touch."""
        self._felt = net.noise + solve.best @ net.effect
        """For each link, the interference under which its tangents meet at the breakpoints."""

    @staticmethod
    def hold_for(net: ScaledNetwork) -> bool:
        """A payment for being on breaks the convexity at the power 0."""
        return not (net.effect.trace() or (net.charge < 0).any())

    def steps(self) -> Iterator[None]:
        """Ends with the proof, or when there would be too many levels."""
        solve, tracker = self._solve, self._solve.tracker
        while sum(map(len, self._points)) < tracker.settings.tuning.most_levels:
            space, link = self._space()
            tracker.clock.spend(_SET_UP_WORK + 100 * space.size**2)
            cutoff = int(solve.goal / space.unit) - space.size
            if not (sets := self._sampled(space, cutoff)):
                (incumbent := Incumbent(space)).cut_off(cutoff)
                memory = tracker.settings.tuning.table_bytes
                subproblem = Subproblem(space, Context(incumbent, tracker, memory))
                while not len(incumbent.items):
                    if not (ended := subproblem.ended):
                        subproblem.step()
                    self.bound = min(self.bound, (subproblem.bound + space.size) * space.unit)
                    solve.tighten(self.bound, "tangents")
                    if ended:
                        return
                    yield
                sets = [incumbent.items]
            if not self._refine(space, link, sets):
                return
            yield

    def _space(self) -> tuple[RateSpace, Ints]:
        """Its items are the links' levels. Returns each one's link too."""
        net, levels = self._solve.network, []
        for link, points in enumerate(self._points):
            levels += [(link, end, end, end) for end in {points[0], 1.0} if end > 0]
            levels += [(link, self._breakpoint(link, *ends), *ends) for ends in pairwise(points)]
        owner, power, below, above = np.array(sorted(levels)).T
        link, left, right = owner.astype(np.int64), below / power, above / power
        effect = net.effect[link][:, link] * power[:, None] / power
        clash, noise = net.clash[link][:, link] | (link[:, None] == link), net.noise[link] / power
        weight = net.weight[link] * np.where(left < right, 1 + _ROUNDING, 1)
        heaviest, unit = integer_weights(weight * _relaxed(left, right, noise), None)
        price = (net.charge[link] + net.price[link] * power) / unit
        heaviest = np.maximum(heaviest - price, 0).astype(np.int64)
        columns = {
            "limit": np.full(len(link), np.inf),
            "left": left,
            "right": right,
            "price": price,
        }
        worth = weight * np.log(2) / unit
        table = dense_table(
            RATE, effect, clash, noise, worth, link, cap=columns["limit"], **columns
        )

        def judge(chosen: Activation, items: Ints) -> tuple[Activation, Ints] | None:
            if np.count_nonzero(clash[items][:, items]) > len(items):
                return None
            felt = noise[items] + effect[items][:, items].sum(axis=0)
            rates = weight[items] * _relaxed(left[items], right[items], felt)
            return chosen, np.ceil(np.maximum(rates / unit - price[items], 0)).astype(np.int64)

        described = self._solve.loads.link[link], heaviest + 1, unit, judge, np.arange(len(link))
        return _LevelSpace(self._solve.instance, table, *described, 1, power), link

    def _breakpoint(self, link: int, below: float, above: float) -> float:
        ratio = (above - below) / (below + self._felt[link])
        share = 0.5  # Of the way from one tangent's power to the other's, where the two meet.
        if ratio > _NEAR_TANGENTS:
            share = ((1 + ratio) * np.log1p(ratio) / ratio - 1) / ratio
        return float(max(below + share * (above - below), above / _WIDEST_STEP))

    def _sampled(self, space: RateSpace, cutoff: int) -> list[Ints]:
        """Sets over the cutoff that annealing finds, which is far quicker than the search."""
        singles = [np.array([item]) for item in np.flatnonzero(space.heaviest > cutoff)]
        if space.summed_loads is None:
            return singles
        tracker, everything = self._solve.tracker, np.arange(space.size)
        found: dict[bytes, Ints] = {}
        annealer = Annealer(space.summed_loads, tracker.settings.seed + space.size)
        heat = _HEAT * cutoff / max(1, int(np.count_nonzero(self._solve.best)))
        for turn in range(min(_SAMPLES, self._solve.network.size // 3)):
            moves = _SAMPLE_MOVES * space.size
            worth = annealer.run(everything[turn % space.size :][:1], everything, moves, heat, 0.0)
            tracker.clock.spend(annealer.work_of(moves))
            if worth > cutoff and (settled := space.settle(items := annealer.best())):
                found |= {items.tobytes(): items} if settled.values.sum() > cutoff else {}
            if tracker.finished:
                break
        return singles + list(found.values())

    def _refine(self, space: RateSpace, link: Ints, sets: list[Ints]) -> bool:
        """Add tangents at the levels whose rates are overstated most. Says whether that helps."""
        solve, net, power = self._solve, self._solve.network, space.power
        assert power is not None
        known, added = solve.value, set()
        for items in sets:
            shares, selection = np.zeros(net.size), space.settle(items)
            assert selection is not None
            shares[link[items]] = power[items]
            rates = np.maximum(net.earnings(shares)[link[items]], 0)
            if rates.sum() > solve.value * (1 - _PROMISING):
                offer_polished(solve, shares, "tangents")
            gains = selection.values * space.unit - rates
            excess = gains.sum() + rates.sum() - solve.goal
            for place in np.argsort(-gains):
                item = int(items[place])
                if excess > 0 and gains[place] > 2 * _ROUNDING * rates[place]:
                    added.add(item)
                    excess -= gains[place] / 2
        for item in added:
            self._points[link[item]] = sorted({*self._points[link[item]], power.item(item)})
        return bool(added) or solve.value > known


class _LevelSpace(RateSpace):
    @property
    def shares(self) -> Shares:
        """A link's levels exclude each other, but unlike rival links they leave the sets large."""
        return Shares(head_start=10**7 * (self.size < 25), lists=40, largest_untiled=400)


def _relaxed(left: Floats, right: Floats, felt: Floats) -> Floats:
    """The higher of the two tangents, in nats."""
    return np.max(
        [nats(at / felt, np.inf) + (1 - at) / (at + felt) for at in (left, right)], axis=0
    )
