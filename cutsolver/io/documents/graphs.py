"""A graph from any source, as a table of nodes and a table of edges."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from cutsolver.io.fields import conflict_tables
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.records import record_table
from cutsolver.io.tables.table import Table
from cutsolver.io.vocabulary import AXES, ENDS, MEASURES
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
    attributes: dict[Any, Any] = field(default_factory=dict)
    nodes: dict[str, dict[Any, Any]] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def add_node(self, node: str, attributes: dict[Any, Any]) -> None:
        if node in self.nodes:
            raise InputError(f"the node id {quote(node)} is repeated")
        validation.limit_nodes(len(self.nodes) + 1)
        self.nodes[validation.identifier(node)] = attributes

    def draft(self, options: ReadOptions) -> Draft:
        """An undirected edge stands for both directions."""
        nodes, spelled = self._distinct_nodes()
        arcs = [(spelled[edge.source], spelled[edge.target], edge) for edge in self.edges]
        if not options.conflicts:
            arcs += [(j, i, edge) for i, j, edge in arcs if not edge.directed and i != j]
        shared = dict(self.attributes)
        fields = {"rate_table": shared.pop("rate_table", None)}
        header = record_table([shared], ["the graph"], options, "graph attribute")
        places = [f"node {quote(node)}" for node in nodes]
        node_table = record_table(
            list(nodes.values()), places, options, "node attribute", {"id": list(nodes)}
        )
        edge_table = record_table(
            [edge.attributes for *_, edge in arcs],
            [f"edge {quote(arc[:2])}" for arc in arcs],
            options,
            "edge attribute",
            {"sender": [arc[0] for arc in arcs], "receiver": [arc[1] for arc in arcs]},
        )
        header, node_table, edge_table = map(_by_graph_custom, (header, node_table, edge_table))
        if options.conflicts:
            name = {"name": str(shared.get("name") or "graph")} if "name" in shared else {}
            return Draft(conflict_tables.graph_fields(node_table, edge_table, options) | name)
        return Draft(fields, header, *_placed(node_table, edge_table), graph=True)

    def _distinct_nodes(self) -> tuple[dict[str, dict[Any, Any]], dict[str, str]]:
        """Each node's attributes, and the node for each spelling. An edge may bring a new one."""
        nodes: dict[str, dict[Any, Any]] = {}
        first: dict[str, str] = {}
        spelled = {node: first.setdefault(composed(node), node) for node in self.nodes}
        for node, attributes in self.nodes.items():
            known = nodes.setdefault(spelled[node], {})
            for key, value in attributes.items():
                if key in known and repr(known[key]) != repr(value):
                    raise InputError(f"node {quote(node)} is given twice, with two values of {key}")
                known[key] = value
        for edge in self.edges:
            for end in edge[:2]:
                if end not in spelled:
                    spelled[end] = find_id(end, nodes) or validation.identifier(end)
                    nodes.setdefault(spelled[end], {})
                    validation.limit_nodes(len(nodes))
        return nodes, spelled


def networkx_graph(source: Any) -> Graph:
    if not hasattr(source, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {quote(source)}")
    validation.limit_nodes(len(source))
    graph = Graph(dict(source.graph))
    node_default, edge_default = (
        graph.attributes.pop(f"{kind}_default", {}) for kind in ("node", "edge")
    )
    for node, attributes in source.nodes.items():
        graph.add_node(str(node), node_default | attributes)
    names = {node: str(node) for node in source}  # An edge may hold 2.0 for the node 2.
    graph.edges = [
        Edge(names[i], names[j], source.is_directed(), edge_default | attributes)
        for i, j, attributes in source.edges(data=True)
    ]
    return graph


def _placed(nodes: Table, edges: Table) -> tuple[Table, Table]:
    """A mesh's map lists tunnels and gateways too, which have no place and no radio."""
    axes = [c.cells for c in nodes.columns if c.quantity in AXES and c.quantity != "z"]
    kept = [row for row, cells in enumerate(zip(*axes, strict=True)) if any(cells)]
    if len(kept) in (0, len(nodes)) or edges.find(*MEASURES):
        return nodes, edges
    ids = nodes.column("id").cells
    lost = set(ids) - {ids[row] for row in kept}
    warn(
        f"the nodes {quote(sorted(lost), 200)} have no position, and are left out with their edges"
    )
    pairs = enumerate(zip(*map(edges.texts, ENDS), strict=True))
    return nodes.select(kept), edges.select([row for row, pair in pairs if lost.isdisjoint(pair)])


def _by_graph_custom(table: Table) -> Table:
    """A `gain` is linear, a `value` is no gain, and a `height` beside a `width` is a box's."""
    titles = {column.title.lower() for column in table.columns}
    for place, column in enumerate(table.columns):
        if column.title in _PREFERRED:
            unit = column.unit or ("linear" if column.title == "gain" else None)
            table.columns[place] = replace(column, rank=-1, unit=unit)
        elif column.title.lower() in ("value", "height" if "width" in titles else ""):
            table.columns[place] = replace(column, quantity=None)
    return table
