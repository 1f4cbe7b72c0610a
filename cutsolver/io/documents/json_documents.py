"""JSON from other programs: lists of records, node-link graphs, NetJSON and GeoJSON."""

from collections import Counter
from typing import Any

from cutsolver.io.documents.graphs import Edge, Graph
from cutsolver.io.documents.native import conflict_graph_fields, native_fields
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.layout import MOST_ROWS
from cutsolver.io.tables.records import cell_of, record_table
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import doubt_watts
from cutsolver.io.vocabulary import kind_of, meanings_of
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, note, quote, warn

_NETJSON_FIELDS = (
    "type",
    "protocol",
    "version",
    "revision",
    "metric",
    "router_id",
    "topology_id",
    "label",
)


def json_draft(document: Any, options: ReadOptions) -> Draft:
    if isinstance(document, list):
        return Draft.of(_placed(json_table(document, options)), options)
    if not document.keys() & {"format", "gain"}:
        kind = document.get("type")
        if kind in ("FeatureCollection", "Feature"):
            return _geojson(document, options)
        if kind == "NetworkCollection":
            raise InputError("a NetJSON collection is not read; save one NetworkGraph of it")
        if kind == "NetworkGraph" or _is_node_link(document, options):
            return _node_link(document).draft(options)
        if wrapped := _wrapped_table(document):
            if others := sorted(document.keys() - {wrapped}):
                warn(f"only {quote(wrapped)} is used, not {quote(others, 200)}")
            return json_draft(document[wrapped], options)
    if "vertices" in document:
        return Draft(conflict_graph_fields(document))
    fields = native_fields(document, options.overrides())
    if "power" not in options.overrides() and "power_dbm" not in document:
        doubt_watts(fields.get("power"))
    return Draft(fields)


def json_table(records: Any, options: ReadOptions) -> Table:
    records = _records(records, "the list")
    kind = kind_of(meanings_of(list(records[0]))) if records else None
    if len(records) > (most := MOST_ROWS[kind or "links"]):
        raise InputError(f"the list is over the limit of {most:,} records")
    return record_table(records, [f"record {row + 1}" for row in range(len(records))], options)


def _placed(table: Table) -> Table:
    """Without the nodes that have no position, which an export writes as null."""
    axes = table.find("x", "y") or table.find("latitude", "longitude")
    rows = [row for row in range(len(table)) if all(axis.cells[row] for axis in axes)]
    if 0 < len(rows) < len(table):
        ids = next((column.cells for column in table.find("id", "name")), table.places)
        lost = [ids[row] for row in sorted(set(range(len(table))) - set(rows))]
        warn(f"left out the nodes without a position: {quote(lost, 200)}")
        return table.select(rows)
    return table


def _records(listed: Any, name: str) -> list[dict[str, Any]]:
    if not isinstance(listed, list):
        raise InputError(f"{name} must be a list, not {quote(listed)}")
    for place, record in enumerate(listed):
        if not isinstance(record, dict):
            raise InputError(
                f"entry {place + 1} of {name} must be a JSON object, not {quote(record)}"
            )
    return listed


def _wrapped_table(document: dict[str, Any]) -> str | None:
    """The key of the one list of records, as a web service wraps its answer."""
    firsts = {k: v[0] for k, v in document.items() if isinstance(v, list) and v}
    keys = [k for k, v in firsts.items() if isinstance(v, dict) and kind_of(meanings_of(list(v)))]
    ours = document.keys() & {"nodes", "links", "flows", "vertices"}
    return keys[0] if len(keys) == 1 and not ours else None


def _is_node_link(document: dict[str, Any], options: ReadOptions) -> bool:
    if "nodes" not in document:
        return False
    firsts = [v[0] for v in map(document.get, ("nodes", "links")) if isinstance(v, list) and v]
    keys = {key for first in firsts if isinstance(first, dict) for key in first}
    foreign = {"directed", "multigraph", "graph", "edges"} & document.keys()
    return bool(options.conflicts or foreign or keys & {"source", "pos", "x", "lat", "latitude"})


def _node_link(document: dict[str, Any]) -> Graph:
    """As NetworkX, D3 and NetJSON write it. A graph is undirected unless it says otherwise."""
    rest = dict(document)
    if "adjacency" in rest:
        raise InputError("adjacency JSON is not read; save the graph with networkx.node_link_data")
    netjson = rest.get("type") == "NetworkGraph"
    nodes = _records(rest.pop("nodes", []), "nodes")
    edges = _records(rest.pop("links" if "links" in rest else "edges", []), "the links")
    validation.limit_nodes(len(nodes))
    validation.limit_links(len(edges))
    ends = [_ends(edge, place) for place, edge in enumerate(edges)]
    directed = rest.pop("directed", any("sender" in edge for edge in edges[:1]))
    directed = cell_of(directed).lower() in ("true", "1")
    if rest.pop("multigraph", False):
        for edge in edges:
            edge.pop("key", None)
    if netjson:
        described = [key for key in _NETJSON_FIELDS if rest.pop(key, None) is not None]
        note(f"the fields {', '.join(described)} only describe the graph")
    shared = rest.pop("graph") if isinstance(rest.get("graph"), dict) else {}
    defaults = [shared.pop(f"{kind}_default", None) for kind in ("node", "edge")]
    node_default, edge_default = (each if isinstance(each, dict) else {} for each in defaults)
    graph = Graph(rest | shared)
    for place, (node, name) in enumerate(zip(nodes, _names(nodes, ends), strict=True)):
        with located(f"nodes[{place}]"):
            graph.add_node(name, node_default | node)
    # Routing daemons list each direction, and map editors only one.
    listed = set(ends) if netjson else set()
    graph.edges = [
        Edge(i, j, directed or (j, i) in listed, edge_default | edge)
        for (i, j), edge in zip(ends, edges, strict=True)
    ]
    return graph


def _ends(edge: dict[str, Any], place: int) -> tuple[str, str]:
    for keys in (("source", "target"), ("from", "to"), ("sender", "receiver")):
        if edge.keys() >= set(keys):
            return _name(edge.pop(keys[0])), _name(edge.pop(keys[1]))
    raise InputError(f"links[{place}] needs a source and a target")


def _name(value: Any) -> str:
    return str(tuple(value)) if isinstance(value, list) else cell_of(value)


def _names(nodes: list[dict[str, Any]], ends: list[tuple[str, str]]) -> list[str]:
    """The ids; or else a field that the links refer to; or else the places in the list."""
    wanted = {end for pair in ends for end in pair}
    for key in ("id", *(nodes[0] if nodes else ())):
        names = {_name(node.get(key)) for node in nodes}
        fits = len(names) == len(nodes) and (wanted <= names if wanted else key == "name")
        meaning = meanings_of([key])[0]
        if (fits and (not meaning or meaning.quantity in ("id", "name"))) or (
            key == "id" and any(names)
        ):
            return [_name(node.pop(key, None)) for node in nodes]
    return [str(place) for place in range(len(nodes))]


def _geojson(document: dict[str, Any], options: ReadOptions) -> Draft:
    """Each point is a node. The coordinates are longitude, latitude and perhaps a height."""
    rest = dict(document) if document["type"] != "Feature" else {"features": [document]}
    system = str(rest.pop("crs", None) or "CRS84")
    if "CRS84" not in system and "4326" not in system:
        raise InputError("GeoJSON in a projected system is not read; save it in WGS 84 (EPSG:4326)")
    records, places = [], []
    points: list[list[str]] = []
    others: Counter[str] = Counter()
    for place, feature in enumerate(_records(rest.pop("features", None), "features")):
        geometry = feature["geometry"] if isinstance(feature.get("geometry"), dict) else {}
        if geometry.get("type") != "Point":
            others[cell_of(geometry.get("type")) or "no geometry"] += 1
            continue
        point = geometry.get("coordinates")
        if not isinstance(point, list) or len(point) not in (2, 3):
            raise InputError(
                f"features[{place}]: a point needs 2 or 3 coordinates, not {quote(point)}"
            )
        validation.limit_nodes(len(points) + 1)
        points.append([*map(cell_of, point), ""])
        places.append(f"features[{place}]")
        records.append({k: v for k, v in feature.items() if k not in ("type", "geometry", "bbox")})
    if not points:
        raise InputError(
            "the GeoJSON holds no points; save each node as a feature of the type Point"
        )
    if others:
        warn(
            "features that are no points are not used: "
            f"{', '.join(f'{n} of {k}' for k, n in others.items())}"
        )
    axes = {
        axis: [point[k] for point in points]
        for k, axis in enumerate(("longitude", "latitude", "z"))
    }
    nodes = record_table(
        records, places, options, "property", {k: v for k, v in axes.items() if any(v)}
    )
    nodes.pass_over(nodes.find("x") + nodes.find("y"), "the geometry gives the positions")
    nodes.columns[:] = [column for column in nodes.columns if column.quantity not in ("x", "y")]
    shared = {key: value for key, value in rest.items() if key not in ("type", "bbox")}
    header = record_table([shared], ["the collection"], options)
    header.pass_over(header.find("name"), "it only describes the collection")
    return Draft(header=header, nodes=nodes)
