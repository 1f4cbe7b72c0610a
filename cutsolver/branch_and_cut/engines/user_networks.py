"""What `add_sinr_constraint` knows of a network: its rows, its cuts and its slots.

Rows are over the *user's columns*: x for each link of the instance, and then y for each of the
network's `senders`. A point holds the values of the `watched` ones, and a cut is over those.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cutsolver.branch_and_cut.cells import programs
from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.branch_and_cut.cells.oracle import CellOracle
from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.engines.user_slots import Slots
from cutsolver.branch_and_cut.formulations import activation, side_rows
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints, no_links


class UserNetwork(ABC):
    """What the calls for one instance in one SCIP model share."""

    def __init__(self, model: Model, big_m: bool) -> None:
        self.model = model
        self.has_big_m = big_m
        self.loads = usable_loads(model.instance)
        self.senders = no_links()
        """The nodes that get a variable."""
        self.watched = self.loads.link
        """The links that can work come first."""
        self.rows: list[Rows] = []
        self.slots: Slots | None = None

    @abstractmethod
    def accepts(self, point: Floats) -> bool:
        """Whether the verifier accepts an integer point. The rules are left out."""

    @abstractmethod
    def enforce(self, point: Floats) -> list[Rows]:
        """Cuts against an integer point that is not accepted."""

    @abstractmethod
    def separate(self, point: Floats) -> list[Rows]:
        """Cuts against a fractional point."""

    def links_on(self, point: Floats) -> Ints:
        return self.loads.link[point[: self.loads.size] > 0.5]

    def _add_rows(self, over_watched: list[Rows]) -> None:
        """Add rows that keep the other columns off, the rules, and then the given ones."""
        columns = np.arange(self.model.instance.link_count + len(self.senders))
        off = np.setdiff1d(columns, self.watched)
        self.rows.append(rows_of("unusable", np.zeros(len(off)), (np.arange(len(off)), off, 1)))
        self.rows.append(side_rows.rounded_down(self.model.rule_rows))
        self.rows += [rows._replace(column=self.watched[rows.column]) for rows in over_watched]

    def _load_kernels(self, point: Floats) -> None:
        """Run each kernel now, since SCIP's clock does not stop while a callback compiles one."""
        self.accepts(point)
        self.separate(point)


class LinkNetwork(UserNetwork):
    """Plain link activation. A sender gets no variable, so in a row its links stand for it."""

    def __init__(self, scip: Any, model: Model, big_m: bool) -> None:
        super().__init__(model, big_m)
        instance = model.instance
        self._oracle = CoverOracle(model, Settings(), self.loads)
        self.slots = Slots(scip, model, self.loads)
        links = np.arange(instance.link_count)
        ends = (instance.senders, links, 1), (instance.receivers, links, 1)
        self.rows.append(rows_of("degree", np.ones(instance.node_count), *ends))
        self._add_rows(self._opening() if self.loads.size else [])
        if self.loads.size:
            self._load_kernels(np.eye(1, self.loads.size)[0])

    def accepts(self, point: Floats) -> bool:
        return self._oracle.complete(Activation(self.links_on(point))) is not None

    def enforce(self, point: Floats) -> list[Rows]:
        return [self._over_links(rows) for rows in self._oracle.enforce(self._with_senders(point))]

    def separate(self, point: Floats) -> list[Rows]:
        return [self._over_links(rows) for rows in self._oracle.separate(self._with_senders(point))]

    def _opening(self) -> list[Rows]:
        """Cliques, and any big-M rows."""
        blocks = [CliqueSeparator(self.loads).opening()]
        if self.has_big_m:
            blocks.append(activation.big_m_rows(self.loads, np.arange(self.loads.size)))
        return [self._over_links(rows) for rows in blocks]

    def _over_links(self, rows: Rows) -> Rows:
        """Rows over x and y as rows over x alone."""
        matrix = activation.over_links(rows, self.loads)
        row, column = np.nonzero(matrix)
        return rows_of(rows.family, rows.upper, (row, column, matrix[row, column]))

    def _with_senders(self, point: Floats) -> Floats:
        """A point of x alone, followed by its y, as the oracle takes it."""
        return np.append(point, np.bincount(self.loads.sender, point, self.loads.node_count))


class CellNetwork(UserNetwork):
    """Broadcasts, costs or power budgets. Its items are its links, and its signals its senders."""

    def __init__(self, model: Model, big_m: bool) -> None:
        super().__init__(model, big_m)
        instance = model.instance
        columns = Columns.of(model, self.loads.link, "handler's")
        self._oracle = CellOracle(columns, Settings())
        self.senders = np.unique(instance.senders)
        y = instance.link_count + np.searchsorted(self.senders, columns.signal_sender)
        self.watched = np.append(columns.link, y)
        if not columns.items:
            self._add_rows([])
            return
        formulation = programs.big_m_program if big_m else programs.shared_program
        self._add_rows(formulation(columns, None).rows)
        self._load_kernels(columns.point(np.array([0])))

    def accepts(self, point: Floats) -> bool:
        return self._oracle.accepts(point)

    def enforce(self, point: Floats) -> list[Rows]:
        return self._oracle.enforce(point)

    def separate(self, point: Floats) -> list[Rows]:
        return self._oracle.separate(point)
