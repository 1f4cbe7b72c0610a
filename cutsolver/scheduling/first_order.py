"""A master for many links with their own demands, which PDHG solves approximately.

On a thousand links the simplex method takes a second for each round of columns, and its prices
swing. Here a round is some steps of `pdhg` and a batch from `sampling`, and takes milliseconds.
Nothing is proved: the prices only seem valid, and the plan may leave links a little short.
"""

import copy
from typing import Self

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.pdhg import SparseProgram, take_steps
from cutsolver.scheduling.plans import Plan
from cutsolver.scheduling.sampling import NO_LINK, Sets, SetSampler

_STEPS = 60
"""In a round. More settle the prices further, but on columns that may be out of date."""
_POLISHING_STEPS = 1000
"""Without new columns, before the prices or the plan are used. More fit them better, but later."""
_SPELL_ROUNDS = 20
_SETTLED = 1e-3
"""Relative. The master has settled when a *spell* of so many rounds moves its estimate by less."""
_MOST_SPELLS = 20
"""Then it is used as it is."""
_BALANCE = 1.0
"""In mean demands: how far the durations move in a step, at the expense of the prices."""
_STARTS_PER_LINK = 0.5
"""Of the sampler, in a round. More bring more columns, and leave less time for the steps."""
_COLUMNS_PER_LINK = 8
"""More hold the prices in place better, and slow each step."""
_STEP_WORK = 2
_ROUND_WORK = 150
"""For each entry of the columns: the work of a step, and of the rest of a round."""


class FirstOrderMaster:
    """The shortest schedule in which each link sends for its `times`, counted at its solo rate.

    The duals are the links' *earnings*: their prices times their solo rates.
    """

    def __init__(self, numbering: LinkNumbering, times: Floats, width: int, seed: int) -> None:
        """A set gets `width` links at most."""
        size = numbering.size
        self.numbering = numbering
        self.times = times
        self.earnings = np.zeros(size)
        """Both at [link]."""
        self._sampler = SetSampler(numbering, width, seed)
        self._random = np.random.default_rng(seed)
        self._tags = np.append(self._random.integers(2**62, size=size), 0)
        """At [link], and 0 at `NO_LINK`. Their sum tells a set from the others."""

        alone = np.full((size, width), NO_LINK)
        alone[:, 0] = np.arange(size)
        self._sets = Sets(alone, (alone != NO_LINK).astype(float))
        """Each link alone comes first, and is never dropped."""
        self._durations = times.copy()
        """At [set], after the last step."""
        self._mean_durations = times.copy()
        """At [set], over the last round's steps. These make the plan."""

    def copy(self) -> Self:
        """A master that goes on from here by itself, but draws from the same random numbers."""
        other = copy.copy(self)
        other.earnings = self.earnings.copy()
        other._durations = self._durations.copy()
        return other

    @property
    def estimate(self) -> float:
        """The bound that the earnings would prove if they were valid."""
        return float(self.earnings @ self.times)

    def plan(self, most_slots: int | None = None) -> Plan:
        """The sets in use, the longest first."""
        durations = self._mean_durations
        in_use = np.argsort(-durations, kind="stable")[: np.count_nonzero(durations)]
        return [(float(durations[row]), self._activation(row)) for row in in_use[:most_slots]]

    def drawn_sets(self, count: int) -> list[Activation]:
        """So many random ones of the sets in use."""
        return [self._activation(row) for row in self._drawn_rows(count)]

    def lowered_earnings(self) -> Floats:
        """Earnings at which no known set earns over 1. Only the links of such sets lose."""
        earnings = self.earnings
        earned = self._sets.earned(earnings)
        too_good = np.flatnonzero(earned > 1)
        divisors = np.ones(len(earnings) + 1)  # The last one takes what falls to `NO_LINK`.
        np.maximum.at(divisors, self._sets.links[too_good], earned[too_good, None])
        return earnings / divisors[:-1]

    def set_times(self, times: Floats) -> None:
        """Keep the columns, and go on with other times to send."""
        self.times = times
        self.earnings[times == 0] = 0

    def forget_idle_links(self) -> None:
        """Take the links with no time to send out of the sets, and merge those that are then equal.

        The other links keep their shares, which is exact at fixed rates.
        """
        size = len(self.times)
        links, shares = self._sets
        stays = (links != NO_LINK) & (self.times[links] > 0)
        stays[:size, 0] = True
        places = np.argsort(~stays, axis=1, kind="stable")
        links = np.take_along_axis(np.where(stays, links, NO_LINK), places, axis=1)
        shares = np.take_along_axis(shares * stays, places, axis=1)
        self._sets = Sets(links, shares)

        _, firsts, group = np.unique(self._keys(self._sets), return_index=True, return_inverse=True)
        first_equal = firsts[group]
        self._durations = _sums(first_equal, self._durations)
        self._mean_durations = _sums(first_equal, self._mean_durations)
        idle = np.flatnonzero(self.times == 0)
        self._durations[idle] = 0
        self._mean_durations[idle] = 0
        self._keep(np.sort(firsts[stays[firsts].any(axis=1)]))

    def run(self, rounds: int, clock: Clock) -> None:
        """In each round, add the sets that the sampler finds, drop idle ones, and take steps."""
        for _ in range(rounds):
            if clock.expired:
                return
            self._sample(clock)
            self._drop_idle()
            self._take_steps(_STEPS, clock)

    def settle(self, clock: Clock) -> None:
        """Run until the estimate has stopped moving, and polish."""
        previous = np.inf
        for _ in range(_MOST_SPELLS):
            self.run(_SPELL_ROUNDS, clock)
            if abs(self.estimate - previous) <= _SETTLED * self.estimate:
                break
            previous = self.estimate
        self.polish(clock)

    def polish(self, clock: Clock) -> None:
        """Take many steps on the present columns."""
        if not clock.expired:
            self._take_steps(_POLISHING_STEPS, clock)

    def add(self, sets: list[Activation]) -> None:
        """Take sets from elsewhere. Those that are too wide lose their last links."""
        width = self._sets.links.shape[1]
        rows = Sets(np.full((len(sets), width), NO_LINK), np.zeros((len(sets), width)))
        for row, chosen in enumerate(sets):
            links = chosen.links[:width]
            rates = self.numbering.rates(Activation(links))
            rows.links[row, : len(links)] = links
            rows.shares[row, : len(links)] = rates / self.numbering.solo[links]
        self._add_rows(rows.subset(np.flatnonzero(rows.links[:, 0] != NO_LINK)))

    def _drawn_rows(self, count: int) -> Ints:
        """Random sets among those in use, and the links alone that have a time to send."""
        is_eligible = self._mean_durations > 0
        is_eligible[: len(self.times)] = self.times > 0
        return self._random.choice(np.flatnonzero(is_eligible), count)

    def _activation(self, row: int) -> Activation:
        links = self._sets.links[row]
        return Activation(np.sort(links[links != NO_LINK]))

    def _sample(self, clock: Clock) -> None:
        """Add the sets over 1 that the sampler finds near those in use."""
        count = 1 + int(_STARTS_PER_LINK * np.count_nonzero(self.times))
        starts = self._sets.links[self._drawn_rows(count)]
        found = self._sampler.improved(starts, self.earnings, clock)
        self._add_rows(found.subset(np.flatnonzero(found.earned(self.earnings) > 1)))

    def _add_rows(self, found: Sets) -> None:
        """Make a column of each set that is new."""
        keys, firsts = np.unique(self._keys(found), return_index=True)
        new = found.subset(firsts[~np.isin(keys, self._keys(self._sets))])
        links = np.concatenate((self._sets.links, new.links))
        shares = np.concatenate((self._sets.shares, new.shares))
        self._sets = Sets(links, shares)
        unused = np.zeros(len(new.links))
        self._durations = np.append(self._durations, unused)
        self._mean_durations = np.append(self._mean_durations, unused)

    def _keys(self, sets: Sets) -> Ints:
        keys: Ints = self._tags[sets.links].sum(axis=1)
        return keys

    def _drop_idle(self) -> None:
        """If there are too many columns, drop the idle ones that earn the least."""
        is_needed = self._mean_durations > 0
        is_needed[: len(self.times)] = True
        merit = np.where(is_needed, np.inf, self._sets.earned(self.earnings))
        count = np.count_nonzero(is_needed) + _COLUMNS_PER_LINK * np.count_nonzero(self.times)
        self._keep(np.sort(np.argsort(-merit, kind="stable")[:count]))

    def _keep(self, rows: Ints) -> None:
        self._sets = self._sets.subset(rows)
        self._durations = self._durations[rows]
        self._mean_durations = self._mean_durations[rows]

    def _take_steps(self, steps: int, clock: Clock) -> None:
        links, shares = self._sets
        is_entry = links != NO_LINK
        starts = np.append(0, np.cumsum(is_entry.sum(axis=1)))
        costs = np.ones(len(links))
        program = SparseProgram(starts, links[is_entry], shares[is_entry], costs, self.times)
        balance = _BALANCE * self.times[self.times > 0].mean()
        self._mean_durations = take_steps(program, self._durations, self.earnings, balance, steps)
        self.earnings[self.times == 0] = 0  # The extrapolation leaves traces there.
        clock.spend((_STEP_WORK * steps + _ROUND_WORK) * len(program.rows))


def _sums(targets: Ints, values: Floats) -> Floats:
    """At each place, the sum of the values that have it as their target."""
    return np.bincount(targets, values, len(values)).astype(np.float64)
