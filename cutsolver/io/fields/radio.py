"""The facts of nodes and of the whole network, such as power and noise, and the thresholds.

Each is read from whichever table has it. A flag comes first, then a node's or link's own value,
then its edges', then the whole network's.
"""

import math

import numpy as np

from cutsolver.io.options import Fields, ReadOptions, flag
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import radio_values
from cutsolver.io.vocabulary import ENDS
from cutsolver.model.network.facts import BY_KEY, NETWORK_FACTS, NODE_FACTS
from cutsolver.model.network.network import RADIO_KEYS
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, doubt, note, quote, warn

_NODE_KEYS = tuple(fact.key for fact in NODE_FACTS)
_END_OF = {fact.key: ENDS.index(fact.end) for fact in NODE_FACTS if fact.on_links}
"""For each fact of a node that an edge may give, the end it belongs to: 0 sender, 1 receiver."""
_KEYS = (*_NODE_KEYS, "threshold", *(fact.key for fact in NETWORK_FACTS))
"""The facts that are read here."""
_MILLIWATT = 1e-3
_SAME_POWER = 1e-9
"""Relative. More than a conversion from dBm changes a power."""
_CUSTOMS = {
    "power": (_MILLIWATT, "power 0 dBm"),
    "noise": (10**-13.5, "noise -105 dBm"),
    "threshold": (10.0, "threshold 10 dB"),
}
"""The linear value that a format of measurements may assume, and how a note words it."""


class Radio:
    """The radio values of one network, gathered from its tables by the `take_` methods.

    All values are linear, and NaN stands for none. `fields` gives the outcome.
    """

    def __init__(self, ids: list[str], ready: Fields, options: ReadOptions, rssi: bool) -> None:
        """`ready` has the draft's finished fields. `rssi` says whether gains come from an RSSI."""
        self._ids = ids
        self._options = options
        self._rssi = rssi
        self._flagged = options.overrides()
        self._ready = {key for key in _KEYS if ready.get(key) is not None}
        # By the key of a fact: its value for the whole network, and for each node.
        self._shared: dict[str, float] = {}
        self._by_node = {key: np.full(len(ids), np.nan) for key in (*_NODE_KEYS, "threshold")}
        # The table of nodes that gave it, for messages.
        self._sources: dict[str, Table] = {}
        # Its value on the first edge, for the nodes that are never that end of an edge.
        self._spare: dict[str, float] = {}
        self._row_power: Floats | None = None  # At which each RSSI was measured.
        self._link_thresholds: Floats | None = None

    def take_header(self, header: Table) -> None:
        for key in _KEYS:
            if (values := self._values(header, key)) is not None:
                self._shared[key] = float(values[0])

    def take_nodes(self, nodes: Table) -> None:
        for key in self._by_node:
            if (values := self._values(nodes, key)) is not None:
                self._by_node[key] = values
                self._sources[key] = nodes

    def take_edges(self, edges: Table, ends: tuple[Ints, Ints], strict: bool) -> None:
        """Give each node the values that it lacks from its edges, whose `ends` are node numbers.

        A node's edges must agree. Otherwise their values are left, or if `strict`, refused.
        """
        for key, end in _END_OF.items():
            is_rssi_power = self._rssi and key == "power"
            if not is_rssi_power and not np.isnan(self._by_node[key]).any():
                continue
            values = self._values(edges, key)
            if values is None:
                continue
            if is_rssi_power:
                self._row_power = values
            self._give_to_nodes(edges, key, values, ends[end], strict)

    def _give_to_nodes(
        self, edges: Table, key: str, values: Floats, owners: Ints, strict: bool
    ) -> None:
        """Row k of `edges` states `values[k]` of the fact `key`, for the node `owners[k]`."""
        rows = np.flatnonzero(~np.isnan(values) & (owners >= 0))
        from_edges = np.full(len(self._ids), np.nan)
        from_edges[owners[rows[::-1]]] = values[rows[::-1]]  # Backwards, so a node's first stays.
        clashes = rows[from_edges[owners[rows]] != values[rows]]
        if len(clashes):
            node = quote(self._ids[owners[clashes[0]]])
            error = edges.error(clashes[0], key, f"node {node} has another {key} further up")
            if strict:
                raise error
            if key not in self._flagged:
                warn(f"{error}, so this is not taken as its {key}; pass {_flag_of(key)}")
            return
        self._by_node[key] = _filled(self._by_node[key], from_edges)
        if key in self._sources or not len(rows):
            return
        self._spare[key] = float(values[rows[0]])
        lacking = np.isnan(from_edges[owners]) & (owners >= 0)
        if lacking.any() and key not in self._shared and key not in self._flagged:
            raise edges.error(int(lacking.argmax()), key, "the value is missing")

    def take_common_threshold(self, edges: Table) -> bool:
        """Take a threshold that all edges share. False if they state differing ones."""
        values = self._values(edges, "threshold")
        if values is None:
            return True
        if not (values == values[0]).all():
            return False
        self._shared["threshold"] = float(values[0])
        return True

    def take_links(self, links: Table, receivers: Ints) -> None:
        """Take each link's threshold: its own, or else its receiver's, or else the network's."""
        values = self._by_node["threshold"][receivers]
        stated = self._values(links, "threshold")
        if stated is not None:
            values = _filled(stated, values)
        if np.isnan(values).all():
            return
        values = _filled(values, self._shared.get("threshold", np.nan))
        lacking = np.isnan(values)
        if lacking.any():
            raise links.error(int(lacking.argmax()), "threshold", "the value is missing")
        self._link_thresholds = values

    def sent_dbm(self, senders: Ints) -> Floats | float:
        """The power against which each RSSI was measured."""
        if (stated := self._options.take("rssi_power_dbm")) is not None:
            self._shared.setdefault("power", validation.from_db(stated, "power", milliwatts=True))
            return float(stated)
        watts = self._by_node["power"][senders]
        if self._row_power is not None:
            watts = _filled(self._row_power, watts)
        watts = _filled(watts, self._shared.get("power", np.nan))
        unknown = np.isnan(watts) & (senders >= 0)
        flagged = self._flagged.get("power", _MILLIWATT)
        other_power = not math.isclose(flagged, _MILLIWATT, rel_tol=_SAME_POWER)
        if unknown.any() and (other_power or not np.isnan(watts).all()):
            doubt(
                "the file does not say at what power the RSSI was measured, so 0 dBm is taken; "
                "pass --rssi-power-dbm"
            )
        if (watts == 0).any():
            raise InputError("an RSSI cannot be measured at a power of 0 W")
        return np.where(np.isnan(watts), 0, 10 * np.log10(watts) + 30)

    def fields(self, assumed: tuple[str, ...]) -> Fields:
        """The keywords for `Instance`. An `assumed` fact that nothing states takes its custom."""
        fields: Fields = dict(self._shared)
        for key in _NODE_KEYS:
            if key not in self._flagged and not np.isnan(self._by_node[key]).all():
                fields[key] = self._for_all_nodes(key)
        thresholds = self._by_node["threshold"]
        if self._link_thresholds is not None:
            fields["threshold"] = self._link_thresholds
        elif len(thresholds) and (thresholds == thresholds[0]).all():
            fields["threshold"] = float(thresholds[0])
        elif not np.isnan(thresholds).all():
            warn("the nodes' thresholds differ, and are not used: that needs listed links")

        stated = {*fields, *self._flagged, *self._ready}
        wordings = []
        for key, (value, wording) in _CUSTOMS.items():
            if key in assumed and key not in stated:
                fields[key] = value
                wordings.append(wording)
        if wordings:
            note(f"assumed {' and '.join(wordings)}")
        return fields

    def _for_all_nodes(self, key: str) -> Floats:
        """Each node's value of a fact that at least one node states."""
        values = self._by_node[key]
        fallback = self._spare.get(key) if key in RADIO_KEYS else BY_KEY[key].default
        default = self._shared.get(key, fallback)
        if default is None and np.isnan(values).any():
            cause = f"the value is missing; add it, or pass {_flag_of(key)}"
            raise self._sources[key].error(int(np.isnan(values).argmax()), key, cause)
        return _filled(values, default or 0.0)

    def _values(self, table: Table, key: str) -> Floats | None:
        """A fact's value in each row, or None if the table has none that counts."""
        is_rssi_power = self._rssi and key == "power"  # The gains need it, whatever a flag says.
        if key in self._flagged and not is_rssi_power:
            table.pass_over(table.find(key), f"a flag gives the {key.replace('_', ' ')}")
            return None
        if key not in table or (key in self._ready and key != "threshold"):
            return None
        values = radio_values(table, key, self._rssi)
        return None if np.isnan(values).all() else values


def _filled(values: Floats, fallback: Floats | float) -> Floats:
    """The values, with the fallback in place of each NaN."""
    return np.where(np.isnan(values), fallback, values)


def _flag_of(key: str) -> str:
    """The flag that gives a fact, in decibels if there is such a one."""
    return flag(BY_KEY[key].decibels or key)
