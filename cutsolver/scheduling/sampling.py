"""Heuristic pricing in bulk: many sets that earn over 1, by ruin and recreate.

A *trial* takes a known set, drops some of its links, lets a random link in, and then adds links
greedily under noise. It takes microseconds, since nothing is set up for the prices. The loads must
be exact, and the rates fixed or Shannon's.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.model.curves import Shannon
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering

NO_LINK = -1
"""It fills a row of links after the set's last."""
_TRIALS = 4
"""In a row from one start. More climb higher, and leave time for fewer starts."""
_DROP_CHANCE = 0.3
"""For each link of a trial's start. A higher one finds other sets, but fewer good ones."""
_NEWCOMER_CHANCE = 0.5
"""That a trial forces a random link in, with the same trade."""
_NOISE = 0.8
"""Relative. The most by which a link's gain is understated, with the same trade."""
_LOOK_WORK = 6
_RATED_LOOK_WORK = 15
"""The work of looking at a candidate, at fixed rates and at Shannon's."""


class Sets(NamedTuple):
    """Feasible sets, a row for each."""

    links: Ints
    """At [set, place], and `NO_LINK` after the last."""
    shares: Floats
    """At [set, place]: the link's rate over its solo rate, and 0 after the last."""

    def subset(self, keep: Ints) -> "Sets":
        return Sets(self.links[keep], self.shares[keep])

    def earned(self, earnings: Floats) -> Floats:
        """What each set earns. `NO_LINK` reads some link's earnings, but has no share."""
        earned: Floats = np.einsum("ij,ij->i", earnings[self.links], self.shares)
        return earned


class _Rates(NamedTuple):
    """What a link's share of its solo rate depends on."""

    varying: bool
    """If not, the share is 1."""
    signal: Floats
    """At [link], divided by the SNR gap."""
    noise: Floats
    """At [link]."""
    top: float
    """The cap on the signal over the noise and interference."""
    solo: Floats
    """At [link], in nats."""


class _Scratch(NamedTuple):
    """The set that a trial builds."""

    members: Ints
    """At [place]."""
    shares: Floats
    """At [place]."""
    interference: Floats
    """At [node], from the members other than its own link. It is infinite at their senders."""
    harm: Floats
    """At [node]: what the members would lose if it sent too, or NaN if that is not known yet."""
    candidates: Ints
    """Its first entries are the links that may still join."""
    random: Ints
    """The state of the random numbers."""


class SetSampler:
    """Finds sets that earn much, near known ones."""

    def __init__(self, numbering: LinkNumbering, width: int, seed: int) -> None:
        """A set gets `width` links at most."""
        loads = numbering.loads
        self._loads = loads
        self._rates = _rates_of(numbering)
        self._scratch = _Scratch(
            members=np.zeros(width, np.int64),
            shares=np.zeros(width),
            interference=np.zeros(loads.node_count),
            harm=np.zeros(loads.node_count),
            candidates=np.zeros(loads.size, np.int64),
            random=np.array([seed], np.int64),
        )

    def improved(self, starts: Ints, earnings: Floats, clock: Clock) -> Sets:
        """For each row of `starts`, the best set of some trials from it.

        `earnings` is at [link]: what it earns at its solo rate. Links that earn nothing stay off.
        """
        found = Sets(starts.copy(), np.zeros(starts.shape))
        priced = np.flatnonzero(earnings > 0)
        looks = _improve(self._loads, self._rates, self._scratch, earnings, priced, found)
        clock.spend(looks * (_RATED_LOOK_WORK if self._rates.varying else _LOOK_WORK))
        return found


def _rates_of(numbering: LinkNumbering) -> _Rates:
    loads = numbering.loads
    curve = numbering.slot.curve
    if not isinstance(curve, Shannon):
        unused = np.empty(0)
        return _Rates(False, unused, unused, math.inf, unused)
    signal = loads.heard[loads.receiver, loads.sender] / curve.gap
    noise = numbering.model.instance.noise[loads.receiver]
    return _Rates(True, signal, noise, float(curve.top), numbering.solo * math.log(2))


@kernel
def _improve(
    loads: Loads, rates: _Rates, scratch: _Scratch, earnings: Floats, priced: Ints, sets: Sets
) -> int:
    """Replace each of the `sets` by the best of its trials. Returns the candidates looked at.

    The first trial always counts, so that a local optimum is left.
    """
    looks = 0
    if not len(priced):
        return looks
    for row in range(len(sets.links)):
        links = sets.links[row]
        most_earned = -1.0
        for _ in range(_TRIALS):
            size = _ruin(loads, scratch, earnings, priced, links)
            size, trial_looks = _recreate(loads, rates, scratch, earnings, priced, size)
            looks += trial_looks
            earned = 0.0
            for place in range(size):
                earned += earnings[scratch.members[place]] * scratch.shares[place]
            if earned > most_earned:
                most_earned = earned
                for place in range(len(links)):
                    links[place] = scratch.members[place] if place < size else NO_LINK
                    sets.shares[row, place] = scratch.shares[place] if place < size else 0.0
    return looks


@helper
def _ruin(loads: Loads, scratch: _Scratch, earnings: Floats, priced: Ints, links: Ints) -> int:
    """Begin a set with a random link, perhaps, and some of `links`. Returns its size."""
    scratch.interference[:] = 0.0
    size = 0
    if uniform(scratch.random) < _NEWCOMER_CHANCE:
        newcomer = priced[math.ceil(uniform(scratch.random) * len(priced)) - 1]
        size = _join(loads, scratch, size, newcomer)
    for link in links:
        if link == NO_LINK or size == len(scratch.members):
            break
        is_kept = earnings[link] > 0 and uniform(scratch.random) > _DROP_CHANCE
        if is_kept and _fits(loads, scratch, size, link):
            size = _join(loads, scratch, size, link)
    return size


@helper
def _recreate(
    loads: Loads, rates: _Rates, scratch: _Scratch, earnings: Floats, priced: Ints, size: int
) -> tuple[int, int]:
    """Add links while one gains. Returns the set's size, and the candidates looked at."""
    candidates = scratch.candidates
    count = len(priced)
    for place in range(count):
        candidates[place] = priced[place]
    noise = _NOISE * uniform(scratch.random)
    looks = 0
    while True:
        for place in range(size):
            member = scratch.members[place]
            felt = scratch.interference[loads.receiver[member]]
            scratch.shares[place] = _share(rates, member, felt)
        if size == len(scratch.members):
            return size, looks
        looks += count
        count = _keep_those_that_work(loads, scratch, count)
        scratch.harm[:] = np.nan
        best_link = NO_LINK
        best_score = 0.0
        kept = 0
        for place in range(count):
            link = candidates[place]
            sender = loads.sender[link]
            if math.isnan(scratch.harm[sender]):
                scratch.harm[sender] = _harm(loads, rates, scratch, earnings, size, sender)
            harm = scratch.harm[sender]
            if earnings[link] <= harm:
                continue
            candidates[kept] = link
            kept += 1
            if earnings[link] - harm <= best_score or _receives(loads, scratch, size, link):
                continue
            share = _share(rates, link, scratch.interference[loads.receiver[link]])
            gain = earnings[link] * share - harm
            score = gain * (1 - noise * uniform(scratch.random))
            if score > best_score:
                best_link = link
                best_score = score
        if best_link == NO_LINK:
            return size, looks
        count = kept
        size = _join(loads, scratch, size, best_link)


@step
def _keep_those_that_work(loads: Loads, scratch: _Scratch, count: int) -> int:
    """Keep those of the `count` candidates that bear the members, and count them."""
    kept = 0
    for place in range(count):
        link = scratch.candidates[place]
        scratch.candidates[kept] = link
        kept += scratch.interference[loads.receiver[link]] <= loads.sure_budget[link]
    return kept


@step
def _harm(
    loads: Loads, rates: _Rates, scratch: _Scratch, earnings: Floats, size: int, sender: int
) -> float:
    """What the members would lose if `sender` sent too. It is infinite if that is not allowed."""
    if not _may_send(loads, scratch, size, sender):
        return np.inf
    harm = 0.0
    if rates.varying:
        for place in range(size):
            member = scratch.members[place]
            receiver = loads.receiver[member]
            felt = scratch.interference[receiver] + loads.heard[receiver, sender]
            harm += earnings[member] * (scratch.shares[place] - _share(rates, member, felt))
    return harm


@step
def _fits(loads: Loads, scratch: _Scratch, size: int, link: int) -> bool:
    """Whether the set stays feasible with `link`."""
    works = scratch.interference[loads.receiver[link]] <= loads.sure_budget[link]
    if not works or _receives(loads, scratch, size, link):
        return False
    return _may_send(loads, scratch, size, loads.sender[link])


@step
def _may_send(loads: Loads, scratch: _Scratch, size: int, sender: int) -> bool:
    """Whether the node is free, and every member bears it. No receiver bears its own node."""
    for place in range(size):
        member = scratch.members[place]
        receiver = loads.receiver[member]
        felt = scratch.interference[receiver] + loads.heard[receiver, sender]
        if felt > loads.sure_budget[member] or loads.sender[member] == sender:
            return False
    return True


@step
def _receives(loads: Loads, scratch: _Scratch, size: int, link: int) -> bool:
    """Whether the receiver of `link` is that of a member."""
    is_taken = False
    for place in range(size):
        is_taken |= loads.receiver[scratch.members[place]] == loads.receiver[link]
    return is_taken


@step
def _join(loads: Loads, scratch: _Scratch, size: int, link: int) -> int:
    """Make `link` a member. Returns the new size."""
    sender = loads.sender[link]
    receiver = loads.receiver[link]
    at_receiver = scratch.interference[receiver]
    for node in range(len(scratch.interference)):
        scratch.interference[node] += loads.heard[node, sender]
    scratch.interference[receiver] = at_receiver
    scratch.members[size] = link
    return size + 1


@step
def _share(rates: _Rates, link: int, interference: float) -> float:
    """The share of its solo rate that a link has under so much interference."""
    if not rates.varying:
        return 1.0
    sinr = rates.signal[link] / (rates.noise[link] + interference)
    return shannon(sinr, rates.top) / rates.solo[link]
