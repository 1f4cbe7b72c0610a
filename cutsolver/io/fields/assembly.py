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
from cutsolver.io.vocabulary import ENDS, GRAPH_NAME_PRECEDENCE, MEASURES, names_two_kinds
from cutsolver.model.network.channels import is_cube
from cutsolver.model.network.facts import LINK_FACTS
from cutsolver.model.network.gains import LAW_KEYS
from cutsolver.model.network.identity import find_id, unified
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.errors import note, quote, warn


class Assembly:
    """The keywords for `Instance`, as they are put together from a draft and the flags.

    The constructor takes the draft, `take_listed` the table of --links if there is one, and
    `finish` gives the keywords. These are separate calls so that an error names the right file.
    """

    def __init__(
        self, draft: Draft, listed: Table | None, wanted: set[str], options: ReadOptions
    ) -> None:
        """`listed` is the table of --links. Links and flows refer to the `wanted` ids."""
        self._draft = draft
        self._listed = listed
        self._options = options
        self._fields = dict(draft.fields)
        self._edges = draft.edges

        self.ids = self._take_nodes(wanted)
        validation.limit_nodes(len(self.ids))
        self._index = {node: place for place, node in enumerate(self.ids)}
        self._measurements = self._pick_measurements()
        self._rssi = False
        if self._measurements is not None:
            self._rssi = self._measurements.find(*MEASURES)[0].quantity == "rssi"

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
        if replaced := self._fields.get("links"):
            note(f"these links replace the network's own {len(replaced):,}")
        for fact in LINK_FACTS:
            if isinstance(self._fields.get(fact.keyword), list | np.ndarray):
                del self._fields[fact.keyword]
        links.known_ends(self._listed, self._index)  # Refuses an unknown node.
        self._take_edges(self._listed)
        self._listed.name_unused()

    def finish(self) -> Fields:
        """The keywords. Each column that has not been used by now is named in a warning."""
        assumed = self._draft.assumed
        if self._rssi:
            assumed += ("power",)
        radio = self._radio.fields(assumed)
        for table in (self._draft.header, self._draft.nodes, self._edges):
            if table is not None:
                table.name_unused()
        return self._fields | radio

    def _take_nodes(self, wanted: set[str]) -> list[str]:
        """Take the ids and positions, from the nodes or else from the edges. Returns the ids."""
        fields, nodes, edges = self._fields, self._draft.nodes, self._edges
        if nodes is not None:
            fields["ids"] = node_ids(nodes, wanted)
            if has_positions(nodes):
                fields["positions"] = read_positions(nodes, [""], self._draft.graph)
            elif not len(nodes):
                fields["positions"] = []
        elif edges is not None:
            edges = self._with_sides_apart(_with_named_ends(edges))
            self._edges = edges
            if has_positions(edges, "sender_"):
                fields |= _placed_ends(edges)
            else:
                pairs = zip(*(edges.column(end).cells for end in ENDS), strict=True)
                linked = [node for pair in pairs if all(pair) for node in pair]
                fields["ids"] = in_natural_order(linked)
        if fields.get("ids") is not None:
            return list(fields["ids"])
        matrix = fields["matrix"]
        node_count = len(matrix[0] if is_cube(matrix) else matrix)
        return [str(node) for node in range(node_count)]

    def _with_sides_apart(self, edges: Table) -> Table:
        """Over pairs, sender 1 and receiver 1 become s1 and r1, as in a matrix."""
        senders = edges.column("sender")
        receivers = edges.column("receiver")
        shared = sorted(set(senders.cells).intersection(receivers.cells) - {""})
        if self._options.over in ("pairs", "nodes"):
            self._options.take("over")
        elif shared and names_two_kinds([senders.title, receivers.title]):
            warn(
                f"{senders.title} {quote(shared[0])} and {receivers.title} {quote(shared[0])} are "
                "taken as one node; if they are two, pass --over pairs"
            )
        if self._options.over != "pairs" or not shared:
            return edges
        note("senders get an s before their ids, and receivers an r")
        if self._listed is not None:
            self._listed = _with_marked_ends(self._listed, edges)
        return _with_marked_ends(edges, edges)

    def _pick_measurements(self) -> Table | None:
        """The table that gives the gains. None if a matrix does, or positions with a path loss."""
        header, edges = self._draft.header, self._edges
        has_exponent = (
            "exponent" in self._options.overrides()
            or "exponent" in self._fields
            or (header is not None and "exponent" in header)
        )
        # A graph's gains say that its edges are no links, whatever then gives the gains.
        gain_columns = edges.find("gain") if self._draft.graph and edges is not None else []
        if any(column.precedence == GRAPH_NAME_PRECEDENCE for column in gain_columns):
            return edges
        is_placed = self._fields.get("positions") is not None
        if "matrix" in self._fields or (has_exponent and is_placed):
            return None
        for table in (edges, self._listed):
            if table is not None and table.find(*MEASURES):
                return table
        return None

    def _take_header(self, header: Table) -> None:
        if self._draft.graph and any(column.title == "name" for column in header.find("name")):
            self._fields["name"] = header.texts("name")[0]
        if self._measurements is None:
            self._fields |= {k: float(header.numbers(k)[0]) for k in LAW_KEYS if k in header}
        self._radio.take_header(header)

    def _take_edges(self, edges: Table) -> None:
        """Take the radio values, gains and links of the draft's edges, or of the listed ones."""
        ends = self._ends(edges)
        measured = edges is self._measurements
        self._radio.take_edges(edges, ends, strict=has_positions(edges, "sender_") and not measured)
        if measured:
            self._take_gains(edges, ends)
        if self._listed is not None and edges is not self._listed:
            if not measured and len(edges):
                note(f"--links replaces the file's own {len(edges):,} links")
            return
        link_rows = self._link_rows(edges, measured)
        if link_rows is not None:
            self._take_links(link_rows, measured)

    def _take_gains(self, edges: Table, ends: tuple[Ints, Ints]) -> None:
        senders, _ = ends
        sent_dbm = self._radio.sent_dbm(senders) if self._rssi else 0.0
        matrix = measured_gains(edges, ends, len(self.ids), sent_dbm, self._options)
        self._fields |= {"matrix": matrix, "rows": "sender"}
        if matrix.ndim == 3:
            self._fields["channel_labels"] = self._options.trace_channels()

    def _link_rows(self, edges: Table, measured: bool) -> Table | None:
        """The edges that are links, or None if the links are to be derived from the threshold."""
        from_draft = edges is not self._listed
        from_graph = from_draft and self._draft.graph
        if from_graph and not len(edges):
            return None
        marked = links.marked_links(edges, measured and from_draft, from_graph)
        if marked is not None:
            return marked
        if not self._radio.take_common_threshold(edges):
            return edges  # Only listed links can have thresholds of their own.
        stated = self._options.overrides().keys() | {column.quantity for column in edges.columns}
        if self._options.over == "pairs" and not stated & {"threshold", "rate_table"}:
            return edges  # As in a matrix over pairs, each pair with a gain is then a link.
        return None

    def _take_links(self, rows: Table, measured: bool) -> None:
        if measured:
            rows = links.without_repeats(rows)
        self._fields |= links.link_fields(rows, self._index, self._options)
        if not measured:  # A measurement's channel says where it was taken.
            self._fields |= links.pins(rows)
        _, receivers = self._ends(rows)
        self._radio.take_links(rows, receivers)

    def _ends(self, edges: Table) -> tuple[Ints, Ints]:
        """Node numbers, with -1 for an end that names no node."""

        def numbers(cells: list[str]) -> Ints:
            found = {c: self._index.get(find_id(c, self._index) or "", -1) for c in set(cells)}
            return np.array([found[cell] for cell in cells], np.int64)

        return numbers(edges.column("sender").cells), numbers(edges.column("receiver").cells)


def _with_named_ends(edges: Table) -> Table:
    """The table with one column of ids for each end, in front, and one spelling for each node.

    Ends without a column are nodes of their own: s0 and r0, s1 and r1, and so on.
    """
    ends = []
    for end in ENDS:
        if end in edges:
            ends.append(edges.column(end))
        else:
            ends.append(Column(end, [f"{end[0]}{row}" for row in range(len(edges))], end))
    spelled = unified(*(column.cells for column in ends))
    named = [replace(column, cells=cells) for column, cells in zip(ends, spelled, strict=True)]
    others = [c for c in edges.columns if c.key not in edges.used or c.quantity not in ENDS]
    return replace(edges, columns=named + others)


def _with_marked_ends(table: Table, edges: Table) -> Table:
    """Each id that is an end of that kind among the `edges` gets the end's initial."""

    def marked(column: Column) -> Column:
        if column.quantity not in ENDS:
            return column
        ids = set(edges.column(column.quantity).cells) - {""}
        initial = column.quantity[0]
        cells = [initial + cell if cell in ids else cell for cell in column.cells]
        return replace(column, cells=cells)

    return replace(table, columns=list(map(marked, table.columns)))


def _placed_ends(edges: Table) -> Fields:
    """The ids and positions of the nodes, from a table with the coordinates of both ends."""
    count = len(edges)
    # Both lists have all senders first, and then all receivers.
    positions = read_positions(edges, ["sender_", "receiver_"])
    nodes = edges.texts("sender") + edges.texts("receiver")
    first_place: dict[str, int] = {}
    for place, node in enumerate(nodes):
        first = first_place.setdefault(node, place)
        if (positions[first] != positions[place]).any():
            end, row = divmod(place, count)
            cause = f"node {quote(node)} has another position on {edges.place(first % count)}"
            raise edges.error(row, ENDS[end], cause)
    return {"ids": list(first_place), "positions": positions[list(first_place.values())]}
