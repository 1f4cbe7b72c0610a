"""One network from a draft and a table of links, by the same rules for every format."""

from dataclasses import replace

import numpy as np

from cutsolver.io.fields import links
from cutsolver.io.fields.draft import Draft
from cutsolver.io.fields.measurements import measured_gains
from cutsolver.io.fields.node_ids import in_natural_order, node_ids
from cutsolver.io.fields.positions import has_positions, read_positions
from cutsolver.io.fields.radio import Radio
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables.table import Column, Table
from cutsolver.io.vocabulary import ENDS, MEASURES, names_two_kinds
from cutsolver.model.network.channels import is_cube
from cutsolver.model.network.facts import LINK_FACTS
from cutsolver.model.network.gains import LAW_KEYS
from cutsolver.model.network.identity import find_id, unified
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.errors import note, quote, warn


class Assembly:
    """The steps are apart, since a fault in `listed` lies in another file than the draft."""

    def __init__(
        self, draft: Draft, listed: Table | None, wanted: set[str], options: ReadOptions
    ) -> None:
        self._draft, self._listed, self._options = draft, listed, options
        self._fields, self._edges = dict(draft.fields), draft.edges
        self.ids = self._take_nodes(wanted)
        validation.limit_nodes(len(self.ids))
        self._index = {node: place for place, node in enumerate(self.ids)}
        self._measurements = self._pick_measurements()
        measure = self._measurements.find(*MEASURES)[0] if self._measurements is not None else None
        self._rssi = measure is not None and measure.quantity == "rssi"
        self._radio = Radio(self.ids, draft.fields, options, self._rssi)
        if draft.header is not None:
            self._take_header(draft.header)
        if draft.nodes is not None:
            self._radio.take_nodes(draft.nodes)
        if self._edges is not None:
            self._take_edges(self._edges)

    def take_listed(self) -> None:
        """These links take the place of the file's own, and of what belonged to those."""
        assert self._listed is not None
        if own := self._fields.get("links"):
            note(f"these links replace the network's own {len(own):,}")
        for fact in LINK_FACTS:
            if isinstance(self._fields.get(fact.keyword), list | np.ndarray):
                del self._fields[fact.keyword]
        links.known_ends(self._listed, self._index)
        self._take_edges(self._listed)
        self._listed.name_unused()

    def finish(self) -> Fields:
        radio = self._radio.fields(self._draft.assumed + ("power",) * self._rssi)
        for table in (self._draft.header, self._draft.nodes, self._edges):
            if table is not None:
                table.name_unused()
        return self._fields | radio

    def _take_nodes(self, wanted: set[str]) -> list[str]:
        fields, nodes, edges = self._fields, self._draft.nodes, self._edges
        if nodes is not None:
            fields["ids"] = node_ids(nodes, wanted)
            if has_positions(nodes):
                fields["positions"] = read_positions(nodes, [""], self._draft.graph)
            elif not len(nodes):
                fields["positions"] = []
        elif edges is not None:
            self._edges = edges = self._with_sides_apart(_with_named_ends(edges))
            if has_positions(edges, "sender_"):
                fields |= _placed_ends(edges)
            else:
                pairs = zip(*(edges.column(end).cells for end in ENDS), strict=True)
                fields["ids"] = in_natural_order([n for pair in pairs if all(pair) for n in pair])
        if fields.get("ids") is not None:
            return list(fields["ids"])
        matrix = fields["matrix"]
        return [str(node) for node in range(len(matrix[0] if is_cube(matrix) else matrix))]

    def _with_sides_apart(self, edges: Table) -> Table:
        """Over pairs, sender 1 and receiver 1 become s1 and r1, as in a matrix."""
        senders, receivers = ends = [edges.column(end) for end in ENDS]
        shared = sorted({*senders.cells} & {*receivers.cells} - {""})
        if self._options.over in ("pairs", "nodes"):
            self._options.take("over")
        elif shared and names_two_kinds(column.title for column in ends):
            warn(
                f"{senders.title} {quote(shared[0])} and {receivers.title} {quote(shared[0])} are "
                "taken as one node; if they are two, pass --over pairs"
            )
        if self._options.over != "pairs" or not shared:
            return edges
        note("senders get an s before their ids, and receivers an r")
        self._listed = None if self._listed is None else _with_marked_ends(self._listed, edges)
        return _with_marked_ends(edges, edges)

    def _pick_measurements(self) -> Table | None:
        """Measurements give the gains, unless there are positions and a law of path loss."""
        header, edges = self._draft.header, self._edges
        lawful = "exponent" in self._options.overrides() or "exponent" in self._fields
        lawful |= header is not None and "exponent" in header
        # A graph's gains say that its edges are no links, whatever then gives the gains.
        if self._draft.graph and edges is not None and any(c.rank < 0 for c in edges.find("gain")):
            return edges
        if "matrix" in self._fields or (lawful and self._fields.get("positions") is not None):
            return None
        return next((t for t in (edges, self._listed) if t is not None and t.find(*MEASURES)), None)

    def _take_header(self, header: Table) -> None:
        if self._draft.graph and any(column.title == "name" for column in header.find("name")):
            self._fields["name"] = header.texts("name")[0]
        if self._measurements is None:
            self._fields |= {k: float(header.numbers(k)[0]) for k in LAW_KEYS if k in header}
        self._radio.take_header(header)

    def _take_edges(self, edges: Table) -> None:
        ends, measured = self._ends(edges), edges is self._measurements
        self._radio.take_edges(edges, ends, strict=has_positions(edges, "sender_") and not measured)
        if measured:
            sent = self._radio.sent_dbm(ends[0]) if self._rssi else 0.0
            matrix = measured_gains(edges, ends, len(self.ids), sent, self._options)
            self._fields |= {"matrix": matrix, "rows": "sender"}
            if matrix.ndim == 3:
                self._fields["channel_labels"] = self._options.trace_channels()
        own = edges is not self._listed
        if own and self._listed is not None:
            if not measured and len(edges):
                note(f"--links replaces the file's own {len(edges):,} links")
            return
        chosen = links.marked_links(edges, measured and own, self._draft.graph and own)
        if chosen is None and not self._radio.take_common_threshold(edges):
            chosen = edges
        radio = self._options.overrides().keys() | {c.quantity for c in edges.columns}
        if (
            chosen is None
            and self._options.over == "pairs"
            and not radio & {"threshold", "rate_table"}
        ):
            chosen = edges  # As in a matrix over pairs, each pair with a gain is then a link.
        if chosen is not None and (len(chosen) or not (own and self._draft.graph) or len(edges)):
            chosen = links.without_repeats(chosen) if measured else chosen
            self._fields |= links.link_fields(chosen, self._index, self._options)
            if not measured:  # A measurement's channel says where it was taken.
                self._fields |= links.pins(chosen)
            self._radio.take_links(chosen, self._ends(chosen)[1])

    def _ends(self, edges: Table) -> tuple[Ints, Ints]:
        """Node numbers, with -1 for an end that names no node."""

        def numbers(cells: list[str]) -> Ints:
            found = {c: self._index.get(find_id(c, self._index) or "", -1) for c in set(cells)}
            return np.array([found[cell] for cell in cells], np.int64)

        return numbers(edges.column("sender").cells), numbers(edges.column("receiver").cells)


def _with_named_ends(edges: Table) -> Table:
    """Ends without an id column are nodes of their own, s0 and r0, s1 and r1, and so on."""
    ends = [
        edges.column(end)
        if end in edges
        else Column(end, [f"{end[0]}{row}" for row in range(len(edges))], end)
        for end in ENDS
    ]
    spelled = unified(*(column.cells for column in ends))
    named = [replace(column, cells=cells) for column, cells in zip(ends, spelled, strict=True)]
    return replace(
        edges,
        columns=named
        + [c for c in edges.columns if c.key not in edges.used or c.quantity not in ENDS],
    )


def _with_marked_ends(table: Table, edges: Table) -> Table:
    """Each id that is an end of that kind among the `edges` gets the end's initial."""

    def marked(column: Column) -> Column:
        if column.quantity not in ENDS:
            return column
        known, mark = {*edges.column(column.quantity).cells} - {""}, column.quantity[0]
        return replace(column, cells=[mark * (cell in known) + cell for cell in column.cells])

    return replace(table, columns=list(map(marked, table.columns)))


def _placed_ends(edges: Table) -> Fields:
    count, places = len(edges), read_positions(edges, ["sender_", "receiver_"])
    first: dict[str, int] = {}
    for place, node in enumerate(edges.texts("sender") + edges.texts("receiver")):
        if (places[first.setdefault(node, place)] != places[place]).any():
            cause = f"node {quote(node)} has another position on {edges.place(first[node] % count)}"
            raise edges.error(place % count, ENDS[place >= count], cause)
    return {"ids": list(first), "positions": places[list(first.values())]}
