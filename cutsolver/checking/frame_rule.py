"""The rule for a schedule: each slot is feasible, and together they serve every demand.

A frame can have a hundred thousand slots, so those of one size are judged together. Any slot that
is not clearly feasible goes to the verifier of single sets.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.internal import link_name
from cutsolver.support.arrays import Floats, Ints, no_links
from cutsolver.support.constants import SINR_TOLERANCE

_BLOCK_CELLS = 2_000_000


class Frame(NamedTuple):
    """Slot s lasts durations[s], and holds the entries starts[s]..starts[s + 1] of `entries`."""

    durations: Floats
    starts: Ints
    entries: Activation

    @classmethod
    def of(cls, slots: list[tuple[float, Ints]]) -> "Frame":
        sets = [no_links(), *(links for _, links in slots)]
        durations = np.array([duration for duration, _ in slots], np.float64)
        return cls(durations, np.cumsum([len(s) for s in sets]), Activation(np.concatenate(sets)))

    @property
    def slot_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.durations)), np.diff(self.starts))

    def slot(self, number: int) -> Activation:
        return self.entries.subset(np.arange(*self.starts[number : number + 2]))


def demands(instance: Instance) -> Floats:
    return np.ones(instance.link_count) if instance.demands is None else instance.demands


def sinr(instance: Instance, frame: Frame) -> Floats:
    """Each entry's SINR within its slot."""
    links, ratio = frame.entries.links, np.empty(len(frame.entries.links))
    sent = set_rule.powers(instance, frame.entries)
    for _, entries in _blocks(frame):
        senders, receivers = instance.senders[links[entries]], instance.receivers[links[entries]]
        heard = instance.gain[senders[:, :, None], receivers[:, None]] * sent[entries, None]
        signal = heard.diagonal(axis1=1, axis2=2).copy()
        heard[senders[:, :, None] == senders[:, None]] = 0
        with np.errstate(all="ignore"):
            floor = instance.noise[receivers] + heard.sum(axis=1)
            ratio[entries] = np.where(signal > 0, signal / floor, 0)
    return ratio


def rates(instance: Instance, frame: Frame, fixed: bool, bandwidth: float | None = None) -> Floats:
    if fixed:
        return np.ones(len(frame.entries.links))
    return set_rule.rates_at(instance, sinr(instance, frame), bandwidth)


def served(instance: Instance, frame: Frame, fixed: bool, bandwidth: float | None = None) -> Floats:
    time, rate = frame.durations[frame.slot_of_entry], rates(instance, frame, fixed, bandwidth)
    with np.errstate(over="ignore"):
        amounts = time * np.where(time > 0, rate, 0)
    return np.bincount(frame.entries.links, amounts, instance.link_count).astype(np.float64)


def faults(instance: Instance, frame: Frame, fixed: bool, bandwidth: float | None) -> list[str]:
    found = [
        f"slot {number}: {fault}"
        for number in _doubtful_slots(instance, frame)
        for fault in set_rule.faults(instance, frame.slot(number))
    ]
    found += [
        f"slot {number}: the duration {frame.durations[number]:g} is not a whole number"
        for number in np.flatnonzero(fixed * (frame.durations % 1))
    ]
    given, wanted = served(instance, frame, fixed, bandwidth), demands(instance)
    # However large a demand is, the tolerance never forgives a whole slot.
    slack = np.minimum(wanted * SINR_TOLERANCE, 0.5 if fixed else np.inf)
    return found + [
        f"{link_name(instance, link)} is served {given[link]:.16g} "
        f"of its demand {wanted[link]:.16g}"
        for link in np.flatnonzero(wanted - given > slack)
    ]


def _doubtful_slots(instance: Instance, frame: Frame) -> list[int]:
    links, doubtful = frame.entries.links, np.zeros(len(frame.durations), bool)
    clear = sinr(instance, frame) > set_rule.least_sinr(instance, links) * (1 + set_rule.ROUNDING)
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
