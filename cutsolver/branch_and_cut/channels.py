"""A formulation on each channel, as one program with a block of columns for each.

Power control comes here too, even on one channel. Its blocks have another oracle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.engines.callbacks import SolverCallbacks
from cutsolver.branch_and_cut.formulations.activation import channel_program, point_of
from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.branch_and_cut.power_oracle import InfeasibleSets
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import groups_of
from cutsolver.model.network.loads import Loads, usable_loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints

_Formulation = Callable[[Loads, float | None], Program]
"""Makes one channel's program from its links and the weights' unit."""


class _Block(NamedTuple):
    """One channel's columns: x for each link that may use it, and then y for each node."""

    channel: int
    peers: tuple[int, ...]
    """The channels that are interchangeable with it, and itself."""
    loads: Loads
    oracle: CoverOracle | InfeasibleSets
    program: Program
    offset: int
    """Its first column in the whole program."""

    def part_of(self, point: Floats) -> Floats:
        """Its x and y in a point of the whole program."""
        return point[self.offset : self.offset + self.loads.size + self.loads.node_count]

    def x_of(self, point: Floats) -> Floats:
        return point[self.offset : self.offset + self.loads.size]

    def shifted(self, cuts: list[Rows]) -> list[Rows]:
        """Its oracle's cuts, over the columns of the whole program."""
        return [rows._replace(column=rows.column + self.offset) for rows in cuts]


class ChannelCallbacks(SolverCallbacks):
    """The program over all channels. Each block's oracle cuts off what fails on its channel."""

    def __init__(self, tracker: Tracker, loads: Loads, formulation: _Formulation) -> None:
        nodes = loads.node_count
        channels = tracker.model.useful_channels
        require_buildable(
            f"{channels:,}-channel",
            rows=(channels + 1) * nodes,
            entries=channels * (2 * loads.size + 4 * nodes),
            advice="use fewer channels, or the method greedy",
        )
        self._blocks = _blocks(tracker, loads, formulation)
        programs = [block.program for block in self._blocks]
        follows = [block.channel != block.peers[0] for block in self._blocks]
        super().__init__(channel_program(programs, follows, nodes), tracker)
        self.links_in_model = loads.size
        y_has_no_link = np.full(nodes, -1)
        self.link_of = np.concatenate(
            [np.append(block.loads.link, y_has_no_link) for block in self._blocks]
        )
        self.senders = np.flatnonzero(self.link_of < 0).tolist()
        self.separates = tracker.settings.fractional

    def accepts(self, point: Floats) -> bool:
        return self._completed(self._sets(point)) is not None

    def enforce(self, point: Floats) -> list[Rows]:
        cuts = []
        for block in self._blocks:
            cuts += block.shifted(block.oracle.enforce(block.part_of(point)))
        return cuts

    def separate(self, point: Floats) -> list[Rows]:
        if not self.separates:
            return []
        cuts = []
        for block in self._blocks:
            cuts += block.shifted(block.oracle.separate(block.part_of(point)))
        return cuts

    def harvest(self, point: Floats, source: str) -> None:
        activation = self._completed(self._sets(point))
        if activation is None:
            self.improve(point)
        else:
            self.tracker.offer(activation, source)

    def improve(self, point: Floats) -> None:
        """Fill one channel after the other by falling x, with links whose nodes are still free."""
        if not self.tracker.settings.uses("greedy"):
            return
        with self.tracker.heuristic("greedy"):
            sets = []
            busy = np.zeros(self.tracker.instance.node_count, bool)
            for block in self._blocks:
                loads = block.loads
                order = np.argsort(-block.x_of(point), kind="stable")
                is_free = ~(busy[loads.sender] | busy[loads.receiver])
                links = block.oracle.fill(order[is_free[order]])
                busy[loads.sender[links]] = True
                busy[loads.receiver[links]] = True
                sets.append(links)
            activation = self._completed(sets)
            if activation is not None:
                self.tracker.offer(activation, "greedy")

    def incumbent(self) -> Floats:
        best = self.tracker.best
        channel_of = set_verifier.channels_of(best)
        points = []
        for block in self._blocks:
            sets = [block.loads.find(best.links[channel_of == peer]) for peer in block.peers]
            sets.sort(key=len, reverse=True)  # The order that the symmetry rows demand.
            links = sets[block.peers.index(block.channel)]
            points.append(point_of(block.loads, links))
        return np.concatenate(points)

    def _sets(self, point: Floats) -> list[Ints]:
        """The active links of each block."""
        return [np.flatnonzero(block.x_of(point) > 0.5) for block in self._blocks]

    def _completed(self, sets: list[Ints]) -> Activation | None:
        """The allocation, with any powers, if the verifier accepts it."""
        parts = []
        for block, links in zip(self._blocks, sets, strict=True):
            part = block.oracle.complete(Activation(block.loads.link[links]))
            if part is None:
                return None
            parts.append(part._replace(channels=np.full(len(links), block.channel)))
        whole = Activation.joined(parts)
        instance = self.tracker.instance
        ends = np.concatenate((instance.senders[whole.links], instance.receivers[whole.links]))
        shares_a_node = len(np.unique(ends)) < len(ends)
        return None if shares_a_node else whole


def _blocks(tracker: Tracker, loads: Loads, formulation: _Formulation) -> list[_Block]:
    """A block for each channel that some link can use. Interchangeable ones share an oracle."""
    model = tracker.model
    oracle_class = InfeasibleSets if model.power_control else CoverOracle
    blocks = []
    offset = 0
    for group in groups_of(model):
        allowed = loads.link[group.allowed[loads.link]]
        usable = usable_loads(group.channel.instance)
        group_loads = usable.subset(usable.find(allowed))
        if not group_loads.size:
            continue
        oracle = oracle_class(group.channel, tracker.settings, group_loads)
        program = formulation(group_loads, tracker.unit)
        require_buildable(
            tracker.settings.method,
            rows=model.useful_channels * group_loads.size,
            entries=model.useful_channels * sum(len(rows.value) for rows in program.rows),
        )
        for channel in group.numbers:
            blocks.append(_Block(channel, group.numbers, group_loads, oracle, program, offset))
            offset += program.columns
    return blocks
