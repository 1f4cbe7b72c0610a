"""The rule for the slots of a schedule, and what they serve.

A frame can have a hundred thousand slots, so those of one size are judged together. Any slot that
is not clearly feasible goes to the rule for single sets.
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
_JUDGED_TOGETHER = PLAIN | F.SHANNON | F.TABLE | F.POWER_CONTROL | F.CHANNELS | F.FAIRNESS | F.FLOWS
_LEAVING_THE_SINR = F.LEVELS | F.PINS | F.MIN_RATES | F.REQUIRED_LINKS | F.CONSTRAINTS
"""The features of a network that do not enter a link's SINR. With others, slots go one by one."""


class Frame(NamedTuple):
    """Slot s lasts durations[s], and holds the entries starts[s]..starts[s + 1] of `entries`."""

    durations: Floats
    starts: Ints
    entries: Activation

    @classmethod
    def of(cls, slots: list[tuple[float, Activation]]) -> "Frame":
        durations = np.array([duration for duration, _ in slots], np.float64)
        starts = np.cumsum([0, *(len(chosen.links) for _, chosen in slots)])
        return cls(durations, starts, Activation.joined([chosen for _, chosen in slots]))

    @property
    def slot_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.durations)), np.diff(self.starts))

    def slot(self, number: int) -> Activation:
        return self.entries.subset(np.arange(*self.starts[number : number + 2]))


def sinr(instance: Instance, frame: Frame) -> Floats:
    """Each entry's SINR within its slot."""
    (links, channels, _), ratio = frame.entries, np.empty(len(frame.entries.links))
    if network_features(instance) not in _LEAVING_THE_SINR:
        slots = map(frame.slot, range(len(frame.durations)))
        return np.concatenate([ratio[:0], *(set_verifier.sinr(instance, slot) for slot in slots)])
    sent = set_verifier.powers(instance, frame.entries)
    for _, entries in _blocks(frame):
        senders, receivers = instance.senders[links[entries]], instance.receivers[links[entries]]
        heard = instance.gain[senders[:, :, None], receivers[:, None]] * sent[entries, None]
        signal = heard.diagonal(axis1=1, axis2=2).copy()
        heard[senders[:, :, None] == senders[:, None]] = 0
        if channels is not None:
            heard[channels[entries, None] != channels[entries][:, None]] = 0
        with np.errstate(all="ignore"):
            felt = instance.noise[receivers] + heard.sum(axis=1)
            ratio[entries] = np.where(signal > 0, signal / felt, 0)
    if instance.rate_table is not None:
        for slot in np.unique(frame.slot_of_entry[set_verifier.near_a_step(instance, ratio)]):
            ratio[slice(*frame.starts[slot : slot + 2])] = set_verifier.sinr(
                instance, frame.slot(slot)
            )
    return ratio


def rates(model: Model, frame: Frame) -> Floats:
    if not model.rated:
        return np.ones(len(frame.entries.links))
    return set_verifier.rates_at(model, sinr(model.instance, frame))


def served(model: Model, frame: Frame) -> Floats:
    instance, time, rate = model.instance, frame.durations[frame.slot_of_entry], rates(model, frame)
    with np.errstate(over="ignore"):
        amounts = time * np.where(time > 0, rate, 0)
    return np.bincount(frame.entries.links, amounts, instance.link_count).astype(np.float64)


def faults(model: Model, frame: Frame) -> list[str]:
    numbers: Sequence[int] = range(len(frame.durations))
    if model.features in _JUDGED_TOGETHER:
        numbers = _doubtful_slots(model.instance, frame, model.channels)
    return [
        f"slot {number}: {fault}"
        for number, slot in zip(numbers, map(frame.slot, numbers), strict=True)
        for fault in set_verifier.faults(model, slot) + set_verifier.broken_rules(model, slot.links)
    ]


def _doubtful_slots(instance: Instance, frame: Frame, channel_count: int) -> list[int]:
    (links, channels, powers), doubtful = frame.entries, np.zeros(len(frame.durations), bool)
    clear = sinr(instance, frame) > set_verifier.least_sinr(instance, links) * (
        1 + set_verifier.ROUNDING
    )
    if channels is not None:
        clear &= (channels >= 0) & (channels < channel_count)
    if powers is not None:
        senders = instance.senders[links]
        clear &= (powers >= instance.min_power[senders]) & (powers <= instance.power[senders])
    doubtful[frame.slot_of_entry[~clear]] = True
    for slots, entries in _blocks(frame):
        ends = instance.senders[links[entries]], instance.receivers[links[entries]]
        doubtful[slots] |= (np.diff(np.sort(np.hstack(ends))) == 0).any(axis=1)
    return np.flatnonzero(doubtful).tolist()


def _blocks(frame: Frame) -> Iterator[tuple[Ints, Ints]]:
    """Slots of one size, and their entries at [slot, place]."""
    sizes = np.diff(frame.starts)
    for size in np.flatnonzero(np.bincount(sizes, minlength=1)[1:]) + 1:
        alike = np.flatnonzero(sizes == size)
        for slots in np.array_split(alike, 1 + len(alike) * size**2 // _BLOCK_CELLS):
            yield slots, frame.starts[slots, None] + np.arange(size)
