"""Power, noise and thresholds, from whichever table has them.

A flag comes first, then a node's or link's own value, then its edges', then the whole network's.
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

_OWNER = {fact.key: ENDS.index(fact.end) for fact in NODE_FACTS}
"""For each fact of a node, the end of an edge that it belongs to."""
_KEYS = (*_OWNER, "threshold", *(fact.key for fact in NETWORK_FACTS))
"""The facts that are read here."""
_MILLIWATT = 1e-3
_SAME_POWER = 1e-9
"""Relative. More than a conversion from dBm changes a power."""
_CUSTOMS = {
    "power": (_MILLIWATT, "power 0 dBm"),
    "noise": (10**-13.5, "noise -105 dBm"),
    "threshold": (10.0, "threshold 10 dB"),
}


class Radio:
    def __init__(self, ids: list[str], ready: Fields, options: ReadOptions, rssi: bool) -> None:
        self._ids, self._options, self._rssi = ids, options, rssi
        self._flagged = options.overrides()
        self._ready = {key for key in _KEYS if ready.get(key) is not None}
        self._shared: dict[str, float] = {}
        self._own = {key: np.full(len(ids), np.nan) for key in (*_OWNER, "threshold")}
        self._sources: dict[str, Table] = {}
        self._spare: dict[str, float] = {}
        self._row_power: Floats | None = None
        self._link_thresholds: Floats | None = None

    def take_header(self, header: Table) -> None:
        for key in _KEYS:
            if (values := self._values(header, key)) is not None:
                self._shared[key] = float(values[0])

    def take_nodes(self, nodes: Table) -> None:
        for key in self._own:
            if (values := self._values(nodes, key)) is not None:
                self._own[key], self._sources[key] = values, nodes

    def take_edges(self, edges: Table, ends: tuple[Ints, Ints], strict: bool) -> None:
        """A node's edges must agree. Otherwise their values are left, or if `strict`, refused."""
        for key, end in _OWNER.items():
            measured_at = self._rssi and key == "power"
            if not measured_at and not np.isnan(self._own[key]).any():
                continue
            if (values := self._values(edges, key)) is None:
                continue
            if measured_at:
                self._row_power = values
            owners, given = ends[end], np.full(len(self._ids), np.nan)
            rows = np.flatnonzero(~np.isnan(values) & (owners >= 0))
            given[owners[rows[::-1]]] = values[rows[::-1]]
            if len(clashes := rows[given[owners[rows]] != values[rows]]):
                node = quote(self._ids[owners[clashes[0]]])
                error = edges.error(clashes[0], key, f"node {node} has another {key} further up")
                if strict:
                    raise error
                if key not in self._flagged:
                    warn(f"{error}, so this is not taken as its {key}; pass {_flag_of(key)}")
                continue
            self._own[key] = np.where(np.isnan(self._own[key]), given, self._own[key])
            if key not in self._sources and len(rows):
                self._spare[key] = float(values[rows[0]])  # For nodes that are never this end.
                for row in np.flatnonzero(np.isnan(given[owners]) & (owners >= 0))[:1]:
                    if key not in self._shared and key not in self._flagged:
                        raise edges.error(row, key, "the value is missing")

    def take_common_threshold(self, edges: Table) -> bool:
        """Whether the edges leave one threshold for all pairs, or none."""
        values = self._values(edges, "threshold")
        if values is not None and (values == values[0]).all():
            self._shared["threshold"] = float(values[0])
        return values is None or ("threshold" in self._shared and bool((values == values[0]).all()))

    def take_links(self, links: Table, receivers: Ints) -> None:
        """A link without a threshold takes its receiver's."""
        own, inherited = self._values(links, "threshold"), self._own["threshold"][receivers]
        values = inherited if own is None else np.where(np.isnan(own), inherited, own)
        if np.isnan(values).all():
            return
        values = np.where(np.isnan(values), self._shared.get("threshold", np.nan), values)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise links.error(row, "threshold", "the value is missing")
        self._link_thresholds = values

    def sent_dbm(self, senders: Ints) -> Floats | float:
        """The power against which each RSSI was measured."""
        if (stated := self._options.take("rssi_power_dbm")) is not None:
            self._shared.setdefault("power", validation.from_db(stated, "power", milliwatts=True))
            return float(stated)
        watts = self._own["power"][senders]
        if self._row_power is not None:
            watts = np.where(np.isnan(self._row_power), watts, self._row_power)
        watts = np.where(np.isnan(watts), self._shared.get("power", np.nan), watts)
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
        fields: Fields = dict(self._shared)
        for key in _OWNER.keys() - self._flagged.keys():
            if not np.isnan(own := self._own[key]).all():
                fallback = self._spare.get(key) if key in RADIO_KEYS else BY_KEY[key].default
                default = self._shared.get(key, fallback)
                if default is None and np.isnan(own).any():
                    cause = f"the value is missing; add it, or pass {_flag_of(key)}"
                    raise self._sources[key].error(int(np.isnan(own).argmax()), key, cause)
                fields[key] = np.where(np.isnan(own), default or 0.0, own)
        by_node = self._own["threshold"]
        if self._link_thresholds is not None:
            fields["threshold"] = self._link_thresholds
        elif len(by_node) and (by_node == by_node[0]).all():
            fields["threshold"] = float(by_node[0])
        elif not np.isnan(by_node).all():
            warn("the nodes' thresholds differ, and are not used: that needs listed links")
        stated = {*fields, *self._flagged, *self._ready}
        if missing := [key for key in _CUSTOMS if key in assumed and key not in stated]:
            note(f"assumed {' and '.join(_CUSTOMS[key][1] for key in missing)}")
        return fields | {key: _CUSTOMS[key][0] for key in missing}

    def _values(self, table: Table, key: str) -> Floats | None:
        measured_at = self._rssi and key == "power"
        if key in self._flagged and not measured_at:
            table.pass_over(table.find(key), f"a flag gives the {key.replace('_', ' ')}")
        elif key in table and (key not in self._ready or key == "threshold"):
            values = radio_values(table, key, self._rssi)
            return None if np.isnan(values).all() else values
        return None


def _flag_of(key: str) -> str:
    """The flag that gives a fact, in decibels if there is such a one."""
    return flag(BY_KEY[key].decibels or key)
