"""A formulation on each channel, as one program with a block of columns for each."""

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


class _Block(NamedTuple):
    channel: int
    peers: tuple[int, ...]
    """The channels that are interchangeable with it, and itself."""
    loads: Loads
    oracle: CoverOracle | InfeasibleSets
    offset: int


class ChannelCallbacks(SolverCallbacks):
    def __init__(
        self, tracker: Tracker, loads: Loads, formulation: Callable[[Loads, float | None], Program]
    ) -> None:
        model, nodes = tracker.model, loads.node_count
        count, advice = model.useful_channels, "use fewer channels, or the method greedy"
        size = (count + 1) * nodes, count * (2 * loads.size + 4 * nodes)
        require_buildable(f"{count:,}-channel", *size, advice)
        self._blocks: list[_Block] = []
        programs: list[Program] = []
        offset = 0
        for group in groups_of(model):
            own = usable_loads(group.channel.instance)
            own = own.subset(own.find(loads.link[group.allowed[loads.link]]))
            if own.size:
                kind = InfeasibleSets if model.power_control else CoverOracle
                oracle, program = (
                    kind(group.channel, tracker.settings, own),
                    formulation(own, tracker.unit),
                )
                entries = count * sum(len(rows.value) for rows in program.rows)
                require_buildable(tracker.settings.method, count * own.size, entries)
                for number in group.numbers:
                    self._blocks.append(_Block(number, group.numbers, own, oracle, offset))
                    programs, offset = [*programs, program], offset + program.columns
        follows = [block.channel != block.peers[0] for block in self._blocks]
        super().__init__(channel_program(programs, follows, nodes), tracker)
        self.links_in_model = loads.size
        self.link_of = np.concatenate([np.append(b.loads.link, [-1] * nodes) for b in self._blocks])
        self.senders = np.flatnonzero(self.link_of < 0).tolist()
        self.separates = tracker.settings.fractional

    def accepts(self, point: Floats) -> bool:
        return self._completed(self._sets(point)) is not None

    def enforce(self, point: Floats) -> list[Rows]:
        return self._on_each_channel(point, lambda block: block.oracle.enforce)

    def separate(self, point: Floats) -> list[Rows]:
        return self._on_each_channel(point, lambda b: b.oracle.separate) if self.separates else []

    def harvest(self, point: Floats, source: str) -> None:
        if (activation := self._completed(self._sets(point))) is not None:
            self.tracker.offer(activation, source)
        else:
            self.improve(point)

    def improve(self, point: Floats) -> None:
        if not self.tracker.settings.uses("greedy"):
            return
        with self.tracker.heuristic("greedy"):
            sets, busy = [], np.zeros(self.tracker.instance.node_count, bool)
            for _, _, loads, oracle, offset in self._blocks:
                order = np.argsort(-point[offset : offset + loads.size], kind="stable")
                sets.append(oracle.fill(order[~(busy[loads.sender] | busy[loads.receiver])[order]]))
                busy[loads.sender[sets[-1]]] = busy[loads.receiver[sets[-1]]] = True
            if (activation := self._completed(sets)) is not None:
                self.tracker.offer(activation, "greedy")

    def incumbent(self) -> Floats:
        best, points = self.tracker.best, []
        for channel, peers, loads, *_ in self._blocks:
            sets = [
                loads.find(best.links[set_verifier.channels_of(best) == peer]) for peer in peers
            ]
            sets.sort(key=len, reverse=True)  # The order that the symmetry rows demand.
            points.append(point_of(loads, sets[peers.index(channel)]))
        return np.concatenate(points)

    def _sets(self, point: Floats) -> list[Ints]:
        return [np.flatnonzero(point[b.offset :][: b.loads.size] > 0.5) for b in self._blocks]

    def _completed(self, sets: list[Ints]) -> Activation | None:
        """The allocation, with any powers, if the verifier accepts it."""
        parts, instance = [], self.tracker.instance
        for block, links in zip(self._blocks, sets, strict=True):
            if (own := block.oracle.complete(Activation(block.loads.link[links]))) is None:
                return None
            parts.append(own._replace(channels=np.full(len(links), block.channel)))
        whole = Activation.joined(parts)
        ends = np.concatenate((instance.senders[whole.links], instance.receivers[whole.links]))
        return whole if len(np.unique(ends)) == len(ends) else None

    def _on_each_channel(
        self, point: Floats, cuts: Callable[[_Block], Callable[[Floats], list[Rows]]]
    ) -> list[Rows]:
        return [
            rows._replace(column=rows.column + block.offset)
            for block in self._blocks
            for rows in cuts(block)(
                point[block.offset :][: block.loads.size + block.loads.node_count]
            )
        ]
