"""Good allocations at once: a greedy that puts each link on its best channel, and annealing.

Both run in the kernel of `moves.py`. This module schedules its runs, and turns what they find into
verified allocations.
"""

from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price import moves
from cutsolver.branch_and_price.annealing_arrays import OFF, channel_network, empty_state
from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.groups import Group, solo_values
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.turns import Procedure, Share

_CALL_WORK = 100_000
_WORK_PER_MOVE = 100
_WORK_PER_LOOK = 8
"""The work of a run of the kernel: for the call, for each move, and for each link looked at."""
_FIRST_MOVE_WORK = 3000.0
"""A guess at the whole work of a move, which each burst corrects."""
_SHARE = 0.2
"""Annealing's share of the other work. More finds answers sooner, and delays the proof."""
_IDLE_TURNS = 12
"""After so many turns without a better allocation, it gets half of that share."""
_SHORTEST_TURN = 1e7
"""In work. A shorter run cools too fast to be of use."""
_HOT = 0.12
_COLD = 0.01
"""The first and last temperatures of a run, in the typical value of an active link.

A hotter run leaves a local optimum more easily, and keeps less of its start.
"""
_BURST_WORK = 30_000_000
"""The work of annealing between two looks at the clock."""
_GREEDY_BATCH = 100_000
"""The (link, channel) pairs that the greedy tries between two looks at the clock."""
_GREEDY_TRIES = 8
"""Each doubles the penalties of broken rows. More mend more, and delay a greedy that cannot."""
_QUIET_LEVEL = 3
"""Of those that stand for a continuous power. A lower power fits more links, and meets fewer of
their own thresholds."""
_MOST_FOUND = 4
"""The allocations that wait in `found`. Older ones are dropped."""
_PROMISING = 0.95
"""Relative to the incumbent. From this value on, continuous powers are worth a search."""
_MOST_POWERED = 500
"""Links. Under power control, a larger answer stays at the caps."""


class ChannelSearch(Procedure):
    """The greedy and simulated annealing over allocations. Both offer their best to the tracker.

    Under power control they use the caps, or for Shannon rates some levels under them. Only their
    answers get better powers.
    """

    def __init__(self, tracker: Tracker, groups: list[Group]) -> None:
        self._tracker = tracker
        self._groups = groups
        self.found: list[Activation] = []
        """The best allocation of each recent turn, until the tree takes it for its columns."""
        self._work = 0.0
        self._work_in_turns = 0.0
        self._idle_turns = 0
        self._move_work = _FIRST_MOVE_WORK
        self._tried: set[tuple[bytes, bytes]] = set()
        """The links and channels of the allocations whose powers were searched."""

        solo = solo_values(groups)
        wanted_by_rules = rules.wanted(tracker.model.rule_rows, len(solo))
        self._links = np.flatnonzero((solo > 0) | (np.isfinite(solo) & wanted_by_rules))
        """The model's index of each of the kernel's links."""
        self._numbers = np.array(sorted(number for group in groups for number in group.numbers))
        """The model's number of each of the kernel's channels."""
        self._solo = np.abs(solo[self._links])
        self._network = channel_network(
            tracker.model, groups, self._links, self._numbers, self._solo.sum()
        )
        self._state = empty_state(self._network, tracker.instance.node_count, tracker.settings.seed)

    @property
    def work(self) -> float:
        return self._work

    @property
    def ended(self) -> bool:
        return not self._tracker.settings.uses("local-search")

    def share(self, trailing: bool) -> Share:
        """A share that shrinks while annealing finds nothing, in turns that grow ever longer.

        Work outside its turns, such as mending a rounded solution, does not count against it.
        """
        ratio = _SHARE / (1 + self._idle_turns / _IDLE_TURNS)
        work_outside_turns = self._work - self._work_in_turns
        return Share(ratio, work_outside_turns, least=max(self._work / 8, _SHORTEST_TURN))

    def step(self, owed: float) -> None:
        """One turn: a run of annealing from the incumbent, as long as the work that is owed."""
        value_before = self._tracker.lower
        self._work_in_turns += owed
        self.found.append(self.anneal(owed))
        del self.found[:-_MOST_FOUND]
        # Continuous powers gain some last digits in nearly every turn, which is no progress.
        if self._tracker.lower > value_before + self._tracker.room(value_before):
            self._idle_turns = 0
        else:
            self._idle_turns += 1

    def greedy(self) -> None:
        """Add the links in order of their value, each on the channel where it adds the most.

        Required links go first. It runs twice: among links of equal value, once the strongest
        signal goes first, and once the weakest.
        """
        net = self._network
        tracker = self._tracker
        signal = net.gain[0, net.sender, net.receiver] * net.power[:, 0]
        is_optional = net.bonus == 0
        with tracker.heuristic("greedy"):
            if tracker.model.continuous and net.need[~is_optional].any():
                self._add_quietly(np.lexsort((-self._solo, is_optional)))
            for tie_break in (-signal, signal):
                self._add_in_order(np.lexsort((tie_break, -self._solo, is_optional)))
                self._offer("greedy")
                if tracker.finished:
                    break

    def _add_quietly(self, order: Ints) -> None:
        """The greedy with the optional links at low powers, which are then raised together.

        Otherwise the first of them would take all the room under a required link's threshold.
        """
        net = self._network
        is_required = net.bonus[:, None] > 0
        quiet = np.minimum(net.power, net.power[:, [_QUIET_LEVEL]])
        self._network = net._replace(power=np.where(is_required, net.power, quiet))
        self._add_in_order(order)
        self._network = net
        self._offer("greedy")

    def _add_in_order(self, order: Ints) -> None:
        """One run of the greedy. If it breaks side constraints, it is repeated at higher costs."""
        net = self._network
        batches = 1 + len(self._links) * len(self._numbers) // _GREEDY_BATCH
        for _ in range(_GREEDY_TRIES):
            penalties = net.penalty.copy()
            self._state.best_channel[:] = OFF
            for batch in np.array_split(order, batches):
                self._run(batch, 0, 0.0, 0.0)
                if self._tracker.clock.expired:
                    return
            if np.array_equal(net.penalty, penalties):
                return

    def anneal(self, work: float, start: Activation | None = None, heat: float = 1.0) -> Activation:
        """Cool once from `start`, or from the tracker's best. `heat` scales the temperatures.

        Returns the best allocation of the last burst, or the tracker's if it was cut short.
        """
        tracker = self._tracker
        state = self._state
        if start is not None:
            self._start_from(start)
        elif tracker.has_solution:
            self._start_from(tracker.best)
        bursts = 1 + int(work // _BURST_WORK)
        temperatures = heat * self._typical_value() * np.linspace(_HOT, _COLD, bursts + 1)
        with tracker.heuristic("local-search"):
            for burst in range(bursts):
                if tracker.finished:
                    return tracker.best
                self._burst(work / bursts, temperatures[burst], temperatures[burst + 1])
                best = self._offer("local-search")
                if burst + 1 < bursts:  # The next burst goes on from the current allocation.
                    state.best_channel[:] = state.channel
                    state.best_power[:] = state.power
        return best

    def _typical_value(self) -> float:
        """The unit of temperature: the mean value of an active link, or a stand-in if that is 0."""
        tracker = self._tracker
        mean_in_incumbent = abs(tracker.lower) / max(1, len(tracker.best.links))
        mean_alone = float(self._solo.sum()) / max(1, len(self._solo))
        active_count = int(np.count_nonzero(self._state.best_channel != OFF))
        return mean_in_incumbent or mean_alone or active_count or 1

    def _burst(self, work: float, hot: float, cold: float) -> None:
        """Make as many moves as should take this work, and learn what a move takes."""
        move_count = int(work / self._move_work) + 1
        work_before = self._work
        self._run(no_links(), move_count, hot, cold)
        measured = (self._work - work_before) / move_count
        self._move_work = (self._move_work + measured) / 2

    def _run(self, order: Ints, move_count: int, hot: float, cold: float) -> None:
        """Call the kernel, and count its work."""
        self._state.looks[0] = 0
        if len(self._links):
            moves.anneal(self._network, self._state, order, move_count, hot, cold)
        work = _CALL_WORK + _WORK_PER_MOVE * move_count + _WORK_PER_LOOK * self._state.looks.item()
        self._work += work
        self._tracker.clock.spend(work)
        self._raise_penalties()

    def _raise_penalties(self) -> None:
        """Double what the kernel's best allocation pays for each rule that it breaks."""
        net = self._network
        is_on = self._state.best_channel != OFF
        entry_is_on = np.repeat(is_on, np.diff(net.first_entry))
        row_sums = np.bincount(net.row, net.coefficient * entry_is_on, len(net.upper))
        broken = row_sums > net.upper
        net.penalty[broken] = np.minimum(2 * net.penalty[broken], self._solo.sum())
        left_off = ~is_on & (net.bonus < self._solo.sum())
        net.bonus[left_off] *= 2  # It is 0 for a link that is not required.

    def _start_from(self, start: Activation) -> None:
        """Store an allocation as the kernel's best, from which its next run starts."""
        model = self._tracker.model
        state = self._state
        start = start.subset(np.isin(start.links, self._links))
        if model.power_control and not model.continuous:
            start = start._replace(powers=None)
        links = np.searchsorted(self._links, start.links)
        channels = np.searchsorted(self._numbers, set_verifier.channels_of(start))
        state.best_channel[:] = OFF
        state.best_channel[links] = np.minimum(channels, len(self._numbers) - 1)
        state.best_power[links] = set_verifier.powers(self._tracker.instance, start)

    def _offer(self, source: str) -> Activation:
        """Offer and return the kernel's best allocation, less any link that the verifier fails."""
        tracker = self._tracker
        model = tracker.model
        state = self._state
        on = np.flatnonzero(state.best_channel != OFF)
        powers = state.best_power[on] if model.chooses_powers else None
        best = Activation(self._links[on], self._numbers[state.best_channel[on]], powers)
        best = best.subset(set_verifier.working(tracker.instance, best))
        if model.continuous:
            best = self._polished(best)
            if self._is_new_and_promising(best):
                best = self._polished(best, thorough=True)
        elif model.power_control and not model.rated and len(on) <= _MOST_POWERED:
            best = with_least_powers(tracker.instance, best) or best
        tracker.offer(best, source)
        return best

    def _is_new_and_promising(self, allocation: Activation) -> bool:
        """Whether better powers may make it the incumbent. Each allocation is so only once."""
        tracker = self._tracker
        key = allocation.links.tobytes(), set_verifier.channels_of(allocation).tobytes()
        if key in self._tried or not tracker.instance.thresholds[allocation.links].any():
            return False
        is_near = tracker.evaluator.value(allocation) >= _PROMISING * tracker.lower
        if not (is_near and tracker.evaluator.accepts(allocation)):
            return False
        self._tried.add(key)
        return True

    def _polished(self, allocation: Activation, thorough: bool = False) -> Activation:
        """The allocation with better continuous powers, found channel by channel."""
        from cutsolver.power.given_set import polish

        tracker = self._tracker
        # The ascent may switch links off, but none that a rule names.
        must_stay = tracker.model.must_be_on.copy()
        must_stay[tracker.model.rule_rows.column] = True
        channels = set_verifier.channels_of(allocation)
        sets = []
        for group in self._groups:
            for number in group.numbers:
                chosen = allocation.subset(channels == number)._replace(channels=None)
                model = replace(group.channel, required=must_stay)
                chosen = polish(model, chosen, tracker.settings, tracker.clock, thorough)
                sets.append(chosen._replace(channels=np.full(len(chosen.links), number)))
        return Activation.joined(sets)
