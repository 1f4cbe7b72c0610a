"""Branch-and-cut over one block of columns per channel."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.cuts.rows import Rows
from cutsolver.engines.callbacks import SolverCallbacks
from cutsolver.formulations.activation import channel_model, point_of
from cutsolver.methods.channel_cover import useful_channels
from cutsolver.network.loads import Loads
from cutsolver.search.space import Space
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints


class Oracle(Protocol):
    """The constraint on one channel, over that channel's columns."""

    def complete(self, activation: Activation) -> Activation | None: ...
    def fill(self, order: Ints) -> Ints: ...
    def space(self, channels: int) -> Space | None: ...
    def enforce(self, point: Floats) -> list[Rows]: ...
    def separate(self, point: Floats) -> list[Rows]: ...


class ChannelCallbacks(SolverCallbacks):
    """One block of columns per channel, each held to the same oracle."""

    def __init__(self, tracker: Tracker, loads: Loads, oracle: Oracle) -> None:
        self._channels = useful_channels(tracker)
        super().__init__(channel_model(loads, tracker.unit, self._channels), tracker)
        self._loads = loads
        self._oracle = oracle
        self.links_in_model = loads.size
        self.senders = np.flatnonzero(self.model.weight == 0).tolist()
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
                apart = self._loads.apart_from(links)
                free = apart if free is None else free & apart
            if (activation := self._completed(rounded.ravel())) is not None:
                self.tracker.offer(activation, "greedy")

    def incumbent(self) -> Floats:
        best = self.tracker.best
        channels = np.zeros(len(best.links)) if best.channels is None else best.channels
        sets = [self._loads.find(best.links[channels == c]) for c in range(self._channels)]
        sets.sort(key=len, reverse=True)  # The order that the model's symmetry rows demand.
        return np.concatenate([point_of(self._loads, links) for links in sets])

    def space(self) -> Space | None:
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
