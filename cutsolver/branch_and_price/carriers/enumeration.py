"""Pricing by enumeration, for a channel that has few columns.

An *item* is a link at one of its settings. The kernel visits the feasible sets of items depth
first, as Russian dolls: it takes the first item of a set from the last to the first, and keeps as
rank[k] the most that a set of the items from k on earns. Further links only lower the rates of a
set C and raise its least powers. So if the rest R starts at item k, then

    earnings(C + R)  <=  earnings(C) + rank[k] + (what a sender pays in both C and R).

Unlike the search, it takes microseconds to start, and can list all sets that are nearly the best.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.carriers.problem import CarrierProblem
from cutsolver.branch_and_price.carriers.rows import Tariff
from cutsolver.model.curves import Shannon, Table
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LENIENCY, SINR_TOLERANCE
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, kernel, step

GAVE_UP = -1
_NO_ITEM = -1
_LENIENT = (1 - SINR_TOLERANCE) * (1 - LENIENCY)
"""A factor on the thresholds, under which the kernel allows every set that the verifier does."""
_MOST_SWEEPS = 1000
_SETTLED = 1e-13
"""The least powers are approached from below, for so many sweeps, or until none rises by more than
this share. To stop early only allows more sets."""
_LINK_WORK = 25
"""For a link's rate, beside the sum of its interference."""
_MEAN_LINKS = 20
"""The room for each set that is found. More takes memory, and less ends a list sooner."""


class Items(NamedTuple):
    """The items of one channel, ordered by sender. An array is at [item] unless it says more."""

    link: Ints
    sender: Ints
    setting: Floats
    sets_rates: bool
    """Whether the settings are rates, which are reached at the least powers."""
    watts: Floats
    """The power, or where that is chosen, the least that is allowed."""
    cap: Floats
    gain: Floats
    noise: Floats
    self_interference: Floats
    need: Floats
    """The least SINR."""
    broadcasts: Bools
    heard: Floats
    """At [victim, cause]: the gain, or 0 if the two have one sender."""
    clash: Bools
    """At [item, item]: whether their nodes keep them from being on together."""
    step_sinr: Floats
    step_rate: Floats
    """Both at [step] of the rate table, ascending. With no step, the rate is Shannon's."""
    snr_gap: float
    top: float
    rate_of_a_nat: float


class Scratch(NamedTuple):
    """The kernel's memory. An array is at [place in the current set] unless it says otherwise."""

    path: Ints
    watts: Floats
    radiated: Floats
    """As `watts`, but 0 for each further link of a broadcast."""
    rates: Floats
    reach: Floats
    """With the rank of the next item, this bounds the sets that begin as the path does to here."""
    rank: Floats
    """At [item]."""
    work: Ints
    """One number."""
    found_start: Ints
    found_item: Ints
    found_watts: Floats
    found_rates: Floats
    """The k-th set that was found is at found_start[k]:found_start[k + 1] in these three."""

    @classmethod
    def of(cls, most_items: int, most_sets: int) -> "Scratch":
        entries = _MEAN_LINKS * most_sets
        return cls(
            path=np.zeros(most_items, np.int64),
            watts=np.zeros(most_items),
            radiated=np.zeros(most_items),
            rates=np.zeros(most_items),
            reach=np.zeros(most_items),
            rank=np.zeros(most_items),
            work=np.zeros(1, np.int64),
            found_start=np.zeros(most_sets + 1, np.int64),
            found_item=np.empty(entries, np.int64),
            found_watts=np.empty(entries),
            found_rates=np.empty(entries),
        )


def items_of(problem: CarrierProblem, place: int) -> Items:
    """The items of the group at `place`."""
    group = problem.groups[place]
    instance = group.channel.instance
    curve = problem.model.curve
    link, choice = np.nonzero(problem.settings * group.allowed[:, None])
    by_sender = np.argsort(instance.senders[link], kind="stable")
    link = link[by_sender]
    setting = problem.settings[link, choice[by_sender]]
    sender = instance.senders[link]
    receiver = instance.receivers[link]

    need = instance.thresholds[link]
    watts = setting
    if problem.sets_rates:
        need = np.maximum(need, curve.least_sinr(setting))
        watts = instance.min_power[sender]

    one_sender = sender[:, None] == sender
    one_signal = problem.broadcasts[sender] & (watts[:, None] == watts)
    crossing = sender[:, None] == receiver
    clash = (one_sender & ~one_signal) | (receiver[:, None] == receiver) | crossing | crossing.T

    # Without rates, a link counts its weight: that is a table with one step, of rate 1.
    step_sinr = np.zeros(1)
    step_rate = np.ones(1)
    if isinstance(curve, Table):
        step_sinr = curve.thresholds * _LENIENT
        step_rate = np.array(curve.steps)
    elif isinstance(curve, Shannon):
        step_sinr = step_rate = np.empty(0)
    echo = instance.self_interference
    return Items(
        link=link,
        sender=sender,
        setting=setting,
        sets_rates=bool(problem.sets_rates),
        watts=watts,
        cap=instance.power[sender] * (1 + LENIENCY),
        gain=instance.gain[sender, receiver],
        noise=instance.noise[receiver],
        self_interference=np.zeros(len(link)) if echo is None else echo[link],
        need=need * _LENIENT,
        broadcasts=problem.broadcasts[sender],
        heard=np.where(one_sender, 0.0, instance.gain[sender, receiver[:, None]]),
        clash=clash,
        step_sinr=step_sinr,
        step_rate=step_rate,
        snr_gap=float(curve.gap) if isinstance(curve, Shannon) else 1.0,
        top=float(curve.top) if isinstance(curve, Shannon) else math.inf,
        rate_of_a_nat=(problem.model.bandwidth or 1) / math.log(2),
    )


@kernel
def enumerate_sets(
    items: Items, allowed: Bools, tariff: Tariff, scratch: Scratch, floor: float, most_work: int
) -> tuple[float, int]:
    """Find the sets of `allowed` items that earn over `floor`.

    With an infinite floor, it finds each set that earns more than all before it. Returns the most
    that a set earns, and how many it has left in `scratch`, or GAVE_UP if room or work ran out.
    """
    best = 0.0
    count = 0
    scratch.work[0] = 0
    for root in range(len(allowed) - 1, -1, -1):
        depth = 0
        item = root if allowed[root] else _NO_ITEM
        while item != _NO_ITEM:
            scratch.path[depth] = item
            earned = _earnings(items, tariff, scratch, depth + 1)
            if earned > (best if floor == math.inf else floor):
                if not _keep(scratch, count, depth + 1):
                    return best, GAVE_UP
                count += 1
            best = max(best, earned)
            if scratch.work[0] > most_work:
                return best, GAVE_UP
            scratch.reach[depth] = earned
            if items.broadcasts[item]:  # The rank makes its further links pay for it again.
                scratch.reach[depth] += _sender_pays(tariff, items.sender[item], items.watts[item])
            depth, item = _next_branch(items, allowed, scratch, depth, min(best, floor))
        scratch.rank[root] = best
    return best, count


@step
def _next_branch(
    items: Items, allowed: Bools, scratch: Scratch, depth: int, to_beat: float
) -> tuple[int, int]:
    """The place and the item at which the path, which ends at `depth`, next changes."""
    last_tried = scratch.path[depth]
    while depth >= 0:
        for item in range(last_tried + 1, len(allowed)):
            if scratch.reach[depth] + scratch.rank[item] <= to_beat:
                break
            scratch.work[0] += depth + 2
            if allowed[item] and not _clashes(items, scratch, depth + 1, item):
                return depth + 1, item
        last_tried = scratch.path[depth]
        depth -= 1
    return 0, _NO_ITEM


@step
def _clashes(items: Items, scratch: Scratch, size: int, item: int) -> bool:
    clashes = False
    for place in range(size):
        clashes |= items.clash[item, scratch.path[place]]
    return clashes


@step
def _earnings(items: Items, tariff: Tariff, scratch: Scratch, size: int) -> float:
    """What the first `size` items of the path earn, or -inf if one fails.

    Their powers and rates are left in `scratch`.
    """
    scratch.work[0] += size * (size + _LINK_WORK)
    for place in range(size):
        scratch.watts[place] = items.watts[scratch.path[place]]
        is_new = _starts_a_signal(items, scratch, place)
        scratch.radiated[place] = scratch.watts[place] if is_new else 0.0
    if items.sets_rates and not _raise_powers(items, scratch, size):
        return -math.inf

    earned = 0.0
    for place in range(size):
        item = scratch.path[place]
        watts = scratch.watts[place]
        if items.sets_rates:
            rate = items.setting[item]
        else:
            felt = _felt(items, scratch, size, item) + watts * items.self_interference[item]
            sinr = watts * items.gain[item] / felt
            if not sinr >= items.need[item]:
                return -math.inf
            rate = _rate(items, sinr)
        scratch.rates[place] = rate
        link = items.link[item]
        earned += tariff.weights[link] * rate - tariff.charges[link]
        if _starts_a_signal(items, scratch, place):
            earned -= _sender_pays(tariff, items.sender[item], watts)
    return earned


@step
def _starts_a_signal(items: Items, scratch: Scratch, place: int) -> bool:
    return place == 0 or items.sender[scratch.path[place]] != items.sender[scratch.path[place - 1]]


@step
def _sender_pays(tariff: Tariff, sender: int, watts: float) -> float:
    return tariff.costs[sender] + tariff.power_prices[sender] * watts


@step
def _felt(items: Items, scratch: Scratch, size: int, item: int) -> float:
    """The noise at an item's receiver, and the interference from the path's other senders."""
    felt = items.noise[item]
    for place in range(size):
        felt += scratch.radiated[place] * items.heard[item, scratch.path[place]]
    return felt


@step
def _rate(items: Items, sinr: float) -> float:
    if not len(items.step_sinr):
        return items.rate_of_a_nat * shannon(sinr / items.snr_gap, items.top)
    reached = len(items.step_sinr) - 1
    while reached and sinr < items.step_sinr[reached]:
        reached -= 1
    return items.step_rate[reached]


@helper
def _raise_powers(items: Items, scratch: Scratch, size: int) -> bool:
    """Raise each power to what its link needs, in turn (Yates, 1995). Says if the caps suffice."""
    for _ in range(_MOST_SWEEPS):
        scratch.work[0] += size * (size + _LINK_WORK // 2)
        has_risen = False
        for place in range(size):
            item = scratch.path[place]
            need = items.need[item]
            net_gain = items.gain[item] - need * items.self_interference[item]
            watts = need * _felt(items, scratch, size, item) / net_gain
            if not (net_gain > 0 and watts <= items.cap[item]):
                return False
            if watts > scratch.watts[place]:
                has_risen |= watts > scratch.watts[place] * (1 + _SETTLED)
                scratch.watts[place] = scratch.radiated[place] = watts
        if not has_risen:
            break
    return True


@helper
def _keep(scratch: Scratch, count: int, size: int) -> bool:
    """Store the path after the `count` sets found so far. Says whether there was room."""
    start = scratch.found_start[count]
    if count + 1 == len(scratch.found_start) or start + size > len(scratch.found_item):
        return False
    for place in range(size):
        scratch.found_item[start + place] = scratch.path[place]
        scratch.found_watts[start + place] = scratch.watts[place]
        scratch.found_rates[start + place] = scratch.rates[place]
    scratch.found_start[count + 1] = start + size
    return True
