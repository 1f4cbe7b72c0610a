"""The verifier for the slots of a schedule: whether each is feasible, and what they serve.

A schedule can have a hundred thousand slots, so those of one size are judged together, in arrays.
Any slot that is not clearly feasible goes to `set_verifier.py`, which has the last word. An *entry*
is one link in one slot.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import PLAIN, F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.facts import network_features
from cutsolver.runtime.arrays import Floats, Ints

_BLOCK_CELLS = 2_000_000
"""Pairs of entries in one array operation. More take fewer calls, but more memory."""
_JUDGED_TOGETHER = PLAIN | F.SHANNON | F.TABLE | F.POWER_CONTROL | F.CHANNELS | F.FAIRNESS | F.FLOWS
"""The features whose every condition `_doubtful_slots` tests. With others, slots go one by one."""
_BESIDE_THE_SINR = F.LEVELS | F.PINS | F.MIN_RATES | F.REQUIRED_LINKS | F.CONSTRAINTS
"""The features of a network that do not enter a link's SINR. With others, slots go one by one."""


class Frame(NamedTuple):
    """The slots of a schedule in flat arrays. Their durations need not be whole."""

    durations: Floats
    """Of each slot."""
    starts: Ints
    """Slot s holds the entries from starts[s] up to starts[s + 1]."""
    entries: Activation
    """The links of all slots, one slot after another."""

    @classmethod
    def of(cls, slots: list[tuple[float, Activation]]) -> "Frame":
        """The frame of these pairs of a duration and a set."""
        durations = np.array([duration for duration, _ in slots], np.float64)
        sets = [chosen for _, chosen in slots]
        sizes = [len(chosen.links) for chosen in sets]
        return cls(durations, np.cumsum([0, *sizes]), Activation.joined(sets))

    @property
    def slot_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.durations)), np.diff(self.starts))

    def slot(self, number: int) -> Activation:
        return self.entries.subset(np.arange(self.starts[number], self.starts[number + 1]))


def sinr(instance: Instance, frame: Frame) -> Floats:
    """Each entry's SINR within its slot."""
    ratio = np.empty(len(frame.entries.links))

    def judge_alone(slot: int) -> None:
        entries = slice(frame.starts[slot], frame.starts[slot + 1])
        ratio[entries] = set_verifier.sinr(instance, frame.slot(slot))

    has_plain_sinr = network_features(instance) in _BESIDE_THE_SINR  # For flags, `in` is subset.
    if not has_plain_sinr:
        for slot in range(len(frame.durations)):
            judge_alone(slot)
        return ratio

    powers = set_verifier.powers(instance, frame.entries)
    for _, entries in _blocks(frame):
        ratio[entries] = _block_sinr(instance, frame, powers, entries)
    if instance.rate_table is not None:
        near_a_step = set_verifier.near_a_step(instance, ratio)
        for slot in np.unique(frame.slot_of_entry[near_a_step]):
            judge_alone(slot)
    return ratio


def _block_sinr(instance: Instance, frame: Frame, powers: Floats, entries: Ints) -> Floats:
    """The SINRs of `entries`, at [slot, place] as they are. `powers` is of the whole frame."""
    links = frame.entries.links[entries]
    senders = instance.senders[links]
    receivers = instance.receivers[links]
    # At [slot, interferer's place, victim's place].
    heard = instance.gain[senders[:, :, None], receivers[:, None]] * powers[entries, None]
    signal = heard.diagonal(axis1=1, axis2=2).copy()
    heard[senders[:, :, None] == senders[:, None]] = 0
    if frame.entries.channels is not None:
        channels = frame.entries.channels[entries]
        heard[channels[:, :, None] != channels[:, None]] = 0
    with np.errstate(all="ignore"):
        noise_and_interference = instance.noise[receivers] + heard.sum(axis=1)
        return np.where(signal > 0, signal / noise_and_interference, 0)


def rates(model: Model, frame: Frame) -> Floats:
    """Each entry's rate within its slot."""
    if not model.rated:
        return np.ones(len(frame.entries.links))
    return set_verifier.rates_at(model, sinr(model.instance, frame))


def served(model: Model, frame: Frame) -> Floats:
    """For each link of the instance, its rate times the duration, summed over the slots."""
    durations = frame.durations[frame.slot_of_entry]
    entry_rates = rates(model, frame)
    with np.errstate(over="ignore"):
        # A rate may be infinite, and 0 times that is NaN.
        amounts = durations * np.where(durations > 0, entry_rates, 0)
    return np.bincount(frame.entries.links, amounts, model.instance.link_count).astype(np.float64)


def faults(model: Model, frame: Frame) -> list[str]:
    """Every reason why a slot is not feasible, or breaks the rules."""
    numbers: Sequence[int] = range(len(frame.durations))
    if model.features in _JUDGED_TOGETHER:
        numbers = _doubtful_slots(model.instance, frame, model.channels)
    found = []
    for number in numbers:
        slot = frame.slot(number)
        slot_faults = set_verifier.faults(model, slot)
        slot_faults += set_verifier.broken_rules(model, slot.links)
        found += [f"slot {number}: {fault}" for fault in slot_faults]
    return found


def _doubtful_slots(instance: Instance, frame: Frame, channel_count: int) -> list[int]:
    """The numbers of the slots that are not clearly feasible."""
    links, channels, powers = frame.entries
    safe_sinr = set_verifier.least_sinr(instance, links) * (1 + set_verifier.ROUNDING)
    clear = sinr(instance, frame) > safe_sinr
    if channels is not None:
        clear &= (channels >= 0) & (channels < channel_count)
    if powers is not None:
        senders = instance.senders[links]
        clear &= (powers >= instance.min_power[senders]) & (powers <= instance.power[senders])

    doubtful = np.zeros(len(frame.durations), bool)
    doubtful[frame.slot_of_entry[~clear]] = True
    for slots, entries in _blocks(frame):
        nodes = np.hstack((instance.senders[links[entries]], instance.receivers[links[entries]]))
        repeats_a_node = (np.diff(np.sort(nodes)) == 0).any(axis=1)
        doubtful[slots] |= repeats_a_node
    return np.flatnonzero(doubtful).tolist()


def _blocks(frame: Frame) -> Iterator[tuple[Ints, Ints]]:
    """Groups of slots of one size: their numbers, and their entries at [slot, place].

    Empty slots are left out.
    """
    sizes = np.diff(frame.starts)
    slots_of_size = np.bincount(sizes, minlength=1)
    slots_of_size[0] = 0
    for size in np.flatnonzero(slots_of_size):
        alike = np.flatnonzero(sizes == size)
        block_count = 1 + len(alike) * size**2 // _BLOCK_CELLS
        for slots in np.array_split(alike, block_count):
            yield slots, frame.starts[slots, None] + np.arange(size)
