"""Several channels that do not interfere. A node is still in one link at most."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cutsolver.arrays import Floats, Ints, no_links
from cutsolver.cuts.rows import Rows
from cutsolver.engines.guide import Guide
from cutsolver.formulations.activation import channel_model, point_of
from cutsolver.heuristics.greedy import greedy as greedy_set
from cutsolver.loads import Loads
from cutsolver.methods import drive
from cutsolver.methods.auto import take_turns
from cutsolver.methods.oracle import CoverOracle
from cutsolver.methods.primal import Primal
from cutsolver.methods.search import require_space, run_search
from cutsolver.search.incumbent import Searchable
from cutsolver.search.space import build_space
from cutsolver.tracker import Tracker
from cutsolver.verifier import Activation


class Oracle(Protocol):
    """The constraint on one channel, over that channel's columns."""

    def complete(self, activation: Activation) -> Activation | None: ...
    def fill(self, order: Ints) -> Ints: ...
    def space(self, channels: int) -> Searchable | None: ...
    def enforce(self, point: Floats) -> list[Rows]: ...
    def separate(self, point: Floats) -> list[Rows]: ...


class ChannelGuide(Guide):
    """One block of columns per channel, each held to the same oracle."""

    def __init__(self, tracker: Tracker, loads: Loads, oracle: Oracle) -> None:
        self._channels = useful_channels(tracker)
        super().__init__(channel_model(loads, tracker.unit, self._channels), tracker)
        self._loads = loads
        self._oracle = oracle
        self.separates = tracker.settings.fractional

    def accepts(self, point: Floats) -> bool:
        return self._completed(point) is not None

    def enforce(self, point: Floats) -> list[Rows]:
        return self._on_each_channel(self._oracle.enforce, point)

    def separate(self, point: Floats) -> list[Rows]:
        fractional = self.tracker.settings.fractional
        return self._on_each_channel(self._oracle.separate, point) if fractional else []

    def harvest(self, point: Floats, source: str) -> None:
        if (activation := self._completed(point)) is not None:
            self.tracker.offer(activation, source)
        else:
            self.improve(point)

    def improve(self, point: Floats) -> None:
        if not self.tracker.settings.uses("greedy"):
            return
        with self.tracker.heuristic("greedy"):
            rounded, free = np.zeros((self._channels, len(point) // self._channels)), None
            for block, out in zip(self._blocks(point), rounded, strict=True):
                order = np.argsort(-block[: self._loads.size], kind="stable")
                links = self._oracle.fill(order if free is None else order[free[order]])
                out[links] = 1
                apart = _apart_from(self._loads, links)
                free = apart if free is None else free & apart
            if (activation := self._completed(rounded.ravel())) is not None:
                self.tracker.offer(activation, "greedy")

    def incumbent(self) -> Floats:
        best = self.tracker.best
        channels = np.zeros(len(best.links)) if best.channels is None else best.channels
        sets = [self._loads.find(best.links[channels == c]) for c in range(self._channels)]
        sets.sort(key=len, reverse=True)  # The order that the model's symmetry rows demand.
        return np.concatenate([point_of(self._loads, links) for links in sets])

    def space(self) -> Searchable | None:
        return self._oracle.space(self._channels)

    def _blocks(self, point: Floats) -> Floats:
        return point.reshape(self._channels, -1)

    def _completed(self, point: Floats) -> Activation | None:
        channels, links = np.nonzero(self._blocks(point)[:, : self._loads.size] > 0.5)
        ends = np.concatenate((self._loads.sender[links], self._loads.receiver[links]))
        if len(np.unique(ends)) < len(ends):
            return None
        return self._oracle.complete(Activation(self._loads.link[links], channels))

    def _on_each_channel(self, cuts: Callable[[Floats], list[Rows]], point: Floats) -> list[Rows]:
        return [
            rows._replace(column=rows.column + channel * len(block))
            for channel, block in enumerate(self._blocks(point))
            for rows in cuts(block)
        ]


def useful_channels(tracker: Tracker) -> int:
    """No set has more links than this, so further channels would stay empty."""
    instance = tracker.instance
    return min(tracker.settings.channels, instance.link_count, instance.node_count // 2)


def auto(tracker: Tracker, loads: Loads) -> None:
    _open(tracker, loads)
    if tracker.finished:
        return
    space = build_space(
        tracker.instance, loads, tracker.unit, tracker.clock, useful_channels(tracker)
    )
    if space is not None:
        take_turns(tracker, space, lambda _: _guide(tracker, loads))
    elif not tracker.finished:
        drive.branch_and_cut(_guide(tracker, loads))


def search(tracker: Tracker, loads: Loads) -> None:
    _open(tracker, loads)
    if (space := require_space(tracker, loads, useful_channels(tracker))) is not None:
        run_search(tracker, space)


def m2(tracker: Tracker, loads: Loads) -> None:
    _open(tracker, loads)
    if tracker.settings.uses("local-search") and not tracker.finished:
        Primal(tracker, loads, useful_channels(tracker)).local_search(100 * loads.node_count)
    drive.branch_and_cut(_guide(tracker, loads))


def greedy(tracker: Tracker, loads: Loads) -> None:
    with tracker.heuristic("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy_set), "greedy")


def local_search(tracker: Tracker, loads: Loads) -> None:
    greedy(tracker, loads)
    if not tracker.finished:
        Primal(tracker, loads, useful_channels(tracker)).local_search(1000 * loads.node_count)


def cover_greedily(
    tracker: Tracker, loads: Loads, one_channel: Callable[[Loads], Ints]
) -> Activation:
    """Greedy max-k-cover: each channel in turn takes a set among the links still free."""
    sets = [no_links()]
    for _ in range(tracker.settings.channels):
        if loads.size and not (len(sets) > 1 and tracker.clock.expired):
            chosen = one_channel(loads)
            sets.append(loads.link[chosen])
            loads = loads.subset(np.flatnonzero(_apart_from(loads, chosen)))
    channels = np.repeat(np.arange(-1, len(sets) - 1), [len(links) for links in sets])
    return Activation(np.concatenate(sets), channels)


def _open(tracker: Tracker, loads: Loads) -> None:
    if tracker.settings.uses("greedy"):
        greedy(tracker, loads)


def _guide(tracker: Tracker, loads: Loads) -> ChannelGuide:
    return ChannelGuide(tracker, loads, CoverOracle(tracker, loads))


def _apart_from(loads: Loads, links: Ints) -> np.ndarray:
    busy = np.zeros(loads.node_count, bool)
    busy[loads.sender[links]] = busy[loads.receiver[links]] = True
    return np.asarray(~(busy[loads.sender] | busy[loads.receiver]))
