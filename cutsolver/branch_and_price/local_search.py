"""Good allocations at once: a greedy that puts each link on its best channel, and annealing."""

import math
from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price import moves
from cutsolver.branch_and_price.moves import OFF
from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.curves import Shannon, Table
from cutsolver.model.groups import Group, solo_values
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.turns import Procedure, Share

_WORK_PER_LOOK = 8
"""For each link that the kernel looks at."""
_LENIENT = 1 - SINR_TOLERANCE / 2
"""Times a threshold. It takes half of the rule's relative tolerance, so the rule agrees."""
_SHARE, _IDLE_TURNS = 0.2, 12
"""Of the other work. After so many turns without a better allocation, it gets half of that."""
_HOT, _COLD = 0.12, 0.01
"""The temperatures of a turn, in typical worths."""
_BURST_WORK = 30_000_000
"""Between two looks at the clock."""
_SERVICE_BONUS = 3.0
"""For each required link that is on, in the mean worth of a link alone."""
_FIRST_PENALTY = 0.3
"""Of a side constraint, in that bonus. It doubles whenever a run ends with the row broken."""
_DRIFT = 1e-9
"""Absolute, on a scaled row: what the running sum of a side constraint may be off by."""
_SHARES = np.array([1, 0.4, 0.15, 0.05, 0.01, 0.002])
"""Of its cap: the levels that stand for a continuous power."""
_MOST_POWERED = 500
"""Links. Under power control, a larger answer stays at the caps."""


class ChannelSearch(Procedure):
    """Under power control it uses the caps, or for Shannon rates some levels under them.

    Only its answers get better powers.
    """

    def __init__(self, tracker: Tracker, groups: list[Group]) -> None:
        instance, self._tracker, self._groups = tracker.instance, tracker, groups
        self.found: list[Activation] = []
        """The best of each turn, until it is taken."""
        self._work, self._idle_turns, self._turns_work = 0.0, 0, 0.0
        solo = solo_values(groups)
        wanted = rules.wanted(tracker.model.rule_rows, len(solo))
        self._links = np.flatnonzero((solo > 0) | (np.isfinite(solo) & wanted))
        self._solo = np.abs(solo[self._links])
        self._numbers = np.array(sorted(n for group in groups for n in group.numbers))
        self._network = _network(tracker, groups, self._links, self._numbers, self._solo.sum())
        count, channels = len(self._links), len(self._numbers)
        sent, signal, felt, worth = np.zeros((4, count))
        self._state = moves.State(
            np.full(count, OFF),
            sent,
            signal,
            felt,
            worth,
            np.full(instance.node_count, OFF),
            np.zeros((channels, min(count, instance.node_count // 2) + 1), np.int64),
            np.zeros(channels, np.int64),
            np.zeros(len(self._network.upper)),
            np.zeros((moves.JOURNAL, 3)),
            np.zeros(2, np.int64),
            np.full(count, OFF),
            np.zeros(count),
            np.array([tracker.settings.seed], np.int64),
        )
        self._move_work = 3000.0

    @property
    def work(self) -> float:
        return self._work

    @property
    def ended(self) -> bool:
        return not self._tracker.settings.uses("local-search")

    def share(self, trailing: bool) -> Share:
        """Work outside its turns does not count against it."""
        ratio = _SHARE / (1 + self._idle_turns / _IDLE_TURNS)
        return Share(ratio, self._work - self._turns_work, least=max(self._work / 8, 1e7))

    def step(self, owed: float) -> None:
        known, self._turns_work = self._tracker.lower, self._turns_work + owed
        self.found = [*self.found[-3:], self.anneal(owed)]
        self._idle_turns = 0 if self._tracker.lower > known else self._idle_turns + 1

    def greedy(self) -> None:
        """The most valuable links first. Among equals, once the strongest and once the weakest."""
        net, tracker = self._network, self._tracker
        signal = net.gain[0, net.sender, net.receiver] * net.power[:, 0]
        with tracker.heuristic("greedy"):
            for strength in (-signal, signal):
                order, self._state.best_channel[:] = np.lexsort((strength, -self._solo)), OFF
                for part in np.array_split(order, 1 + len(order) * len(self._numbers) // 100_000):
                    self._run(part, 0, 0.0, 0.0)
                    if tracker.clock.expired:
                        break
                self._offer("greedy")
                if tracker.finished:
                    break

    def anneal(self, work: float, start: Activation | None = None, heat: float = 1.0) -> Activation:
        """Cool once from `start`, or from the tracker's best. Returns the best that it met."""
        tracker = self._tracker
        if start is not None or tracker.has_solution:
            self._start_from(tracker.best if start is None else start)
        active = self._solo[self._state.best_channel != OFF]
        mean = float(self._solo.sum()) / max(1, len(self._solo))
        typical = abs(tracker.lower) / max(1, len(tracker.best.links)) or mean
        bursts = 1 + int(work // _BURST_WORK)
        heats = heat * (typical or len(active) or 1) * np.linspace(_HOT, _COLD, bursts + 1)
        with tracker.heuristic("local-search"):
            for burst in range(bursts):
                if tracker.finished:
                    break
                count, before = int(work / bursts / self._move_work) + 1, self.work
                self._run(no_links(), count, *heats[burst : burst + 2])
                self._move_work = (self._move_work + (self.work - before) / count) / 2
                best = self._offer("local-search")
                if burst + 1 < bursts:  # The next burst goes on from the current allocation.
                    self._state.best_channel[:] = self._state.channel
                    self._state.best_sent[:] = self._state.sent
            else:
                return best
        return tracker.best

    def _run(self, order: Ints, count: int, hot: float, cold: float) -> None:
        self._state.counts[1] = 0
        if len(self._links):
            moves.anneal(self._network, self._state, order, count, hot, cold)
        work = 100_000 + 100 * count + _WORK_PER_LOOK * self._state.counts.item(1)
        self._work += work
        self._tracker.clock.spend(work)
        self._raise_penalties()

    def _raise_penalties(self) -> None:
        net, on = self._network, self._state.best_channel != OFF
        added = net.coefficient * np.repeat(on, np.diff(net.first_entry))
        broken = np.bincount(net.row, added, len(net.upper)) > net.upper
        net.penalty[broken] = np.minimum(2 * net.penalty[broken], self._solo.sum())

    def _start_from(self, start: Activation) -> None:
        instance, state = self._tracker.instance, self._state
        start = start.subset(np.isin(start.links, self._links))
        if self._tracker.model.power_control and not self._tracker.model.continuous:
            start = start._replace(powers=None)
        places = np.searchsorted(self._links, start.links)
        state.best_channel[:] = OFF
        channels = np.searchsorted(self._numbers, set_verifier.channels_of(start))
        state.best_channel[places] = np.minimum(channels, len(self._numbers) - 1)
        state.best_sent[places] = set_verifier.powers(instance, start)

    def _offer(self, source: str) -> Activation:
        tracker, state = self._tracker, self._state
        on = np.flatnonzero(state.best_channel != OFF)
        powers = state.best_sent[on] if tracker.model.chooses_powers else None
        best = Activation(self._links[on], self._numbers[state.best_channel[on]], powers)
        best = best.subset(set_verifier.working(tracker.instance, best))
        if tracker.model.continuous:
            best = self._polished(best)
        elif tracker.model.power_control and not tracker.model.rated:
            best = (len(on) <= _MOST_POWERED and with_least_powers(tracker.instance, best)) or best
        tracker.offer(best, source)
        return best

    def _polished(self, allocation: Activation) -> Activation:
        from cutsolver.power.primal import polish

        tracker, sets = self._tracker, []
        ruled = tracker.model.must_be_on.copy()
        ruled[tracker.model.rule_rows.column] = True
        for group, number in ((g, number) for g in self._groups for number in g.numbers):
            own = allocation.subset(set_verifier.channels_of(allocation) == number)._replace(
                channels=None
            )
            own = polish(
                replace(group.channel, required=ruled), own, tracker.settings, tracker.clock
            )
            sets.append(own._replace(channels=np.full(len(own.links), number)))
        return Activation.joined(sets)


def _network(
    tracker: Tracker, groups: list[Group], links: Ints, numbers: Ints, total: float
) -> moves.Network:
    model, instance, curve = tracker.model, tracker.instance, tracker.model.curve
    kinds = list(dict.fromkeys(group.channel for group in groups))
    kind_of = {n: kinds.index(group.channel) for group in groups for n in group.numbers}
    weight, steps = instance.weights[links], np.array([[0.0], [1.0]])
    gap, top = 1.0, math.inf
    if isinstance(curve, Table):
        steps = np.array([curve.thresholds * _LENIENT, curve.steps])
    elif isinstance(curve, Shannon):
        weight, steps = weight * (model.bandwidth or 1) / math.log(2), np.empty((2, 0))
        gap, top = curve.gap, curve.top
    powers, own = model.levels_of(links), instance.self_interference
    if model.continuous:
        powers = np.maximum(powers * _SHARES, instance.min_power[instance.senders[links], None])
    pinned = np.full(len(links), OFF) if instance.pinned is None else instance.pinned[links]
    ends = np.concatenate((instance.senders[links], instance.receivers[links]))
    bonus = _SERVICE_BONUS * total / max(1, len(links))
    rows = rules.over(model.constraint_rows, links)
    by_link = np.argsort(rows.column, kind="stable")
    return moves.Network(
        np.array([kind.instance.gain for kind in kinds]),
        np.array([kind.instance.noise for kind in kinds]),
        np.array([kind_of[number] for number in numbers.tolist()]),
        instance.senders[links],
        instance.receivers[links],
        np.where(pinned < 0, OFF, np.searchsorted(numbers, pinned)),
        weight,
        instance.thresholds[links] * _LENIENT,
        np.where(powers > 0, powers, powers[:, :1]),
        np.zeros(len(links)) if own is None else own[links],
        np.ascontiguousarray(steps),
        gap,
        top,
        np.where(model.must_be_on[links], float(bonus or 1), 0.0),
        np.append(0, np.bincount(ends, minlength=instance.node_count).cumsum()),
        np.argsort(ends, kind="stable") % max(1, len(links)),
        np.searchsorted(rows.column[by_link], np.arange(len(links) + 1)),
        rows.row[by_link],
        rows.value[by_link],
        rows.upper + _DRIFT,
        np.full(rows.size, _FIRST_PENALTY * float(bonus or 1)),
    )
