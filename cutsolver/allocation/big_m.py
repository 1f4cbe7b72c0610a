"""M1 on each channel, tied together by the nodes: the baseline for a linear objective."""

import numpy as np

from cutsolver.allocation.channel import Group, joined
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.cuts.rows import Rows, not_all, rows_of
from cutsolver.engines.callbacks import SolverCallbacks
from cutsolver.formulations import activation
from cutsolver.formulations.model import Model, require_buildable
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats


class ChannelBigM(SolverCallbacks):
    """Each channel has a block of columns: x for its links or modes, and then y for the nodes."""

    def __init__(self, tracker: Tracker, groups: list[Group], unit: float | None) -> None:
        nodes = np.arange(tracker.instance.node_count)
        self._blocks, weights, rows, degree, offset = [], [], [], [], 0
        links = sum(len(group.numbers) * group.channel.loads.size for group in groups)
        require_buildable("m1", links, links * len(nodes))
        for group in groups:
            channel = group.channel
            useful = group.allowed[channel.link] & (channel.loads.weight > 0)
            loads = channel.loads.subset(np.flatnonzero(useful))
            if not loads.size:
                continue
            _, *own = activation.big_m_model(loads, unit).rows
            for place, number in enumerate(group.numbers):
                x, y = offset + np.arange(loads.size), offset + loads.size + nodes
                rows += [block._replace(column=block.column + offset) for block in own]
                degree += [(loads.receiver, x, 1), (nodes, y, 1)]
                if place:  # Interchangeable channels are ordered by their number of links.
                    before = y - loads.size - len(nodes)
                    rows.append(
                        rows_of("symmetry", np.zeros(1), (0 * y, y, 1), (0 * y, before, -1))
                    )
                self._blocks.append((group, number, loads, offset))
                weights += [loads.weight, np.zeros(len(nodes))]
                offset += loads.size + len(nodes)
        rows.append(rows_of("degree", np.ones(len(nodes)), *degree))
        super().__init__(Model(np.concatenate(weights), unit, offset, rows), tracker)
        self.links_in_model = len({k for *_, own, _ in self._blocks for k in own.link.tolist()})
        self.senders = np.flatnonzero(self.model.weight == 0).tolist()

    def accepts(self, point: Floats) -> bool:
        return not self._failing(point) and self.tracker.objective.accepts(self._allocation(point))

    def enforce(self, point: Floats) -> list[Rows]:
        """The rows are rounded, so a set can miss its thresholds by a hair."""
        return [not_all("cover", self._failing(point))]

    def harvest(self, point: Floats, source: str) -> None:
        self.tracker.offer(self._allocation(point), source)

    def incumbent(self) -> Floats:
        best, points = self.tracker.best, []
        for group, number, loads, _ in self._blocks:
            sets = [best.subset(set_rule.channels_of(best) == each) for each in group.numbers]
            chosen = sorted(sets, key=lambda s: -len(s.links))[group.numbers.index(number)]
            searched = group.channel.as_searched(chosen._replace(channels=None))
            points.append(activation.point_of(loads, loads.find(searched.links)))
        return np.concatenate(points)

    def space(self) -> None:
        return None

    def improve(self, point: Floats) -> None:
        pass

    def _sets(self, point: Floats) -> list[np.ndarray]:
        return [np.flatnonzero(point[at : at + loads.size] > 0.5) for *_, loads, at in self._blocks]

    def _failing(self, point: Floats) -> list[np.ndarray]:
        """The columns of each channel's set that does not work."""
        return [
            offset + chosen
            for (group, _, loads, offset), chosen in zip(
                self._blocks, self._sets(point), strict=True
            )
            if not set_rule.working(group.channel.searched, Activation(loads.link[chosen])).all()
        ]

    def _allocation(self, point: Floats) -> Activation:
        sets = [
            (number, group.channel.as_links(Activation(loads.link[chosen])))
            for (group, number, loads, _), chosen in zip(
                self._blocks, self._sets(point), strict=True
            )
        ]
        return joined(sets, self.tracker.instance, False)
