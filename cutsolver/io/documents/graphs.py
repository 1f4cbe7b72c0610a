"""A graph from any source, as a table of nodes and a table of edges."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from cutsolver.io.fields import conflict_tables
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.records import record_table
from cutsolver.io.tables.table import Table
from cutsolver.io.vocabulary import AXES, GRAPH_NAME_PRECEDENCE, MEASURES
from cutsolver.model.network.facts import FACTS
from cutsolver.model.network.gains import LAW_KEYS
from cutsolver.model.network.identity import composed, find_id
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, quote, warn

_PREFERRED = {
    *(key for fact in FACTS if fact.in_tables for key in fact.json_keys),
    *(*LAW_KEYS, "name", "link"),
    *("x", "y", "z", "latitude", "longitude", "gain", "gain_db"),
}
"""Editors add attributes of their own, so these exact names win over their synonyms."""


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: dict[Any, Any]


@dataclass
class Graph:
    """A graph as its file gives it: the attributes of the whole, of each node, and of each edge."""

    attributes: dict[Any, Any] = field(default_factory=dict)
    nodes: dict[str, dict[Any, Any]] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def add_node(self, node: str, attributes: dict[Any, Any]) -> None:
        if node in self.nodes:
            raise InputError(f"the node id {quote(node)} is repeated")
        validation.limit_nodes(len(self.nodes) + 1)
        self.nodes[validation.identifier(node)] = attributes

    def draft(self, options: ReadOptions) -> Draft:
        """The graph as three tables: of its own attributes, of its nodes and of its edges."""
        nodes, node_of = self._distinct_nodes()
        shared = dict(self.attributes)
        fields = {key: shared.pop(key, None) for key in ("rate_table", "power_budgets")}
        header = record_table([shared], ["the graph"], options, "graph attribute")
        node_table = _node_table(nodes, options)
        edge_table = self._edge_table(node_of, options)
        for table in (header, node_table, edge_table):
            _apply_graph_customs(table)
        if options.conflicts:
            fields = conflict_tables.graph_fields(node_table, edge_table, options)
            if "name" in shared:
                fields["name"] = str(shared["name"] or "graph")
            return Draft(fields)
        node_table, edge_table = _placed(node_table, edge_table)
        return Draft(fields, header, node_table, edge_table, graph=True)

    def _edge_table(self, node_of: dict[str, str], options: ReadOptions) -> Table:
        """A row for each edge. Except among conflicts, an undirected one has a second, reversed."""
        arcs = [(node_of[edge.source], node_of[edge.target], edge) for edge in self.edges]
        if not options.conflicts:
            arcs += [(j, i, edge) for i, j, edge in arcs if not edge.directed and i != j]
        records = [edge.attributes for _, _, edge in arcs]
        places = [f"edge {quote((i, j))}" for i, j, _ in arcs]
        ends = {"sender": [i for i, _, _ in arcs], "receiver": [j for _, j, _ in arcs]}
        return record_table(records, places, options, "edge attribute", ends)

    def _distinct_nodes(self) -> tuple[dict[str, dict[Any, Any]], dict[str, str]]:
        """Each node's attributes, and the node for each spelling. An edge may bring a new one."""
        nodes: dict[str, dict[Any, Any]] = {}
        first: dict[str, str] = {}
        node_of = {node: first.setdefault(composed(node), node) for node in self.nodes}
        for node, attributes in self.nodes.items():
            merged = nodes.setdefault(node_of[node], {})
            for key, value in attributes.items():
                if key in merged and repr(merged[key]) != repr(value):
                    raise InputError(f"node {quote(node)} is given twice, with two values of {key}")
                merged[key] = value
        for edge in self.edges:
            for end in (edge.source, edge.target):
                if end not in node_of:
                    node_of[end] = find_id(end, nodes) or validation.identifier(end)
                    nodes.setdefault(node_of[end], {})
                    validation.limit_nodes(len(nodes))
        return nodes, node_of


def networkx_graph(source: Any) -> Graph:
    """A NetworkX graph as a `Graph`, with ids as text and with the defaults filled in."""
    if not hasattr(source, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {quote(source)}")
    validation.limit_nodes(len(source))
    graph = Graph(dict(source.graph))
    node_default = graph.attributes.pop("node_default", {})
    edge_default = graph.attributes.pop("edge_default", {})
    for node, attributes in source.nodes.items():
        graph.add_node(str(node), node_default | attributes)
    names = {node: str(node) for node in source}  # An edge may hold 2.0 for the node 2.
    graph.edges = [
        Edge(names[i], names[j], source.is_directed(), edge_default | attributes)
        for i, j, attributes in source.edges(data=True)
    ]
    return graph


def _node_table(nodes: dict[str, dict[Any, Any]], options: ReadOptions) -> Table:
    places = [f"node {quote(node)}" for node in nodes]
    ids = {"id": list(nodes)}
    return record_table(list(nodes.values()), places, options, "node attribute", ids)


def _placed(nodes: Table, edges: Table) -> tuple[Table, Table]:
    """The tables without the nodes that lack a position among placed ones, and their edges.

    A mesh's map lists tunnels and gateways too, which have no place and no radio.
    """
    axes = [column for column in nodes.columns if column.quantity in AXES]
    ground_cells = [column.cells for column in axes if column.quantity != "z"]
    kept = [row for row, cells in enumerate(zip(*ground_cells, strict=True)) if any(cells)]
    if len(kept) in (0, len(nodes)) or edges.find(*MEASURES):
        return nodes, edges
    ids = nodes.column("id").cells
    lost = set(ids) - {ids[row] for row in kept}
    warn(
        f"the nodes {quote(sorted(lost), 200)} have no position, and are left out with their edges"
    )
    pairs = zip(edges.texts("sender"), edges.texts("receiver"), strict=True)
    kept_edges = [row for row, pair in enumerate(pairs) if lost.isdisjoint(pair)]
    return nodes.select(kept), edges.select(kept_edges)


def _apply_graph_customs(table: Table) -> None:
    """In graphs a `gain` is linear, a `value` is no gain, and `width` and `height` are a box's."""
    is_box = any(column.title.lower() == "width" for column in table.columns)
    for place, column in enumerate(table.columns):
        title = column.title.lower()
        if column.title in _PREFERRED:
            usual_unit = "linear" if title == "gain" else None
            unit = column.unit or usual_unit
            table.columns[place] = replace(column, precedence=GRAPH_NAME_PRECEDENCE, unit=unit)
        elif title == "value" or (title == "height" and is_box):
            table.columns[place] = replace(column, quantity=None)
