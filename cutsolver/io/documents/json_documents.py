"""JSON of every kind: lists of records or rows, node-link graphs, NetJSON and GeoJSON.

Our own format is recognised here too, and read in `native.py`.
"""

import re
from collections import Counter
from itertools import zip_longest
from typing import Any

from cutsolver.io.arrays.array_files import Loaded, array_or_table
from cutsolver.io.arrays.drafts import array_draft
from cutsolver.io.arrays.variables import Array
from cutsolver.io.documents.graphs import Edge, Graph
from cutsolver.io.documents.native import conflict_graph_fields, native_fields
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.layout import MOST_ROWS
from cutsolver.io.tables.records import cell_of, record_table
from cutsolver.io.tables.table import Table
from cutsolver.io.tables.units import doubt_watts
from cutsolver.io.text import parse_json
from cutsolver.io.vocabulary import kind_of, meanings_of
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, note, quote, warn

_GEOJSON_STRUCTURE = ("type", "geometry", "bbox")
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


def is_json(head: str) -> bool:
    """Whether an object or a list begins here. A title such as '[nodes]' is neither."""
    return head.startswith("{") or bool(re.match(r'\[\s*[\[\]{"\d-]', head))


def json_draft(text: str, options: ReadOptions) -> Draft | Array:
    """What a JSON text holds. Nested lists of numbers are read as an array, so may be a stack."""
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):  # One record on each line.
        records = filter(str.strip, text.split("\n"))
        text = f"[{','.join(records)}]"
    document = parse_json(text)
    if isinstance(document, dict):
        return _object_draft(document, options)
    if document and isinstance(document[0], list):
        array = validation.float_array(document, "the list of rows")
        return array_draft(Loaded(array_or_table(array, options), {}), options)
    return _records_draft(document, options)


def _records_draft(records: list[Any], options: ReadOptions) -> Draft:
    return Draft.of(_placed(json_table(records, options)), options)


def _object_draft(document: dict[str, Any], options: ReadOptions) -> Draft:
    """An object is in our own format, unless it has the marks of another and none of ours."""
    if "format" not in document and "gain" not in document:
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
            return _records_draft(document[wrapped], options)
    if "vertices" in document:
        return Draft(conflict_graph_fields(document))
    fields = native_fields(document, options.overrides())
    if "power" not in options.overrides() and "power_dbm" not in document:
        doubt_watts(fields.get("power"))
    return Draft(fields)


def json_table(records: Any, options: ReadOptions) -> Table:
    """A list of JSON objects as a table, with a row for each."""
    records = _records(records, "the list")
    kind = kind_of(meanings_of(list(records[0]))) if records else None
    if len(records) > (most := MOST_ROWS[kind or "links"]):
        raise InputError(f"the list is over the limit of {most:,} records")
    return record_table(records, [f"record {row + 1}" for row in range(len(records))], options)


def _placed(table: Table) -> Table:
    """The table without the nodes that have no position, which an export writes as null."""
    axes = table.find("x", "y") or table.find("latitude", "longitude")
    rows = [row for row in range(len(table)) if all(axis.cells[row] for axis in axes)]
    if len(rows) in (0, len(table)):
        return table
    id_columns = table.find("id", "name")
    ids = id_columns[0].cells if id_columns else table.places
    lost_rows = sorted(set(range(len(table))) - set(rows))
    lost = [ids[row] for row in lost_rows]
    warn(f"left out the nodes without a position: {quote(lost, 200)}")
    return table.select(rows)


def _records(listed: Any, name: str) -> list[dict[str, Any]]:
    if not isinstance(listed, list):
        raise InputError(f"{name} must be a list, not {quote(listed)}")
    for place, record in enumerate(listed):
        if not isinstance(record, dict):
            raise InputError(
                f"entry {place + 1} of {name} must be a JSON object, not {quote(record)}"
            )
    return listed


def _first_record(value: Any) -> dict[str, Any]:
    """The object that a list begins with, or an empty one for any other value."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return value[0]
    return {}


def _wrapped_table(document: dict[str, Any]) -> str | None:
    """The key of the one list of records, as a web service wraps its answer."""
    if document.keys() & {"nodes", "links", "flows", "vertices"}:
        return None
    keys = []
    for key, value in document.items():
        titles = list(_first_record(value))
        if kind_of(meanings_of(titles)):
            keys.append(key)
    return keys[0] if len(keys) == 1 else None


def _is_node_link(document: dict[str, Any], options: ReadOptions) -> bool:
    """Whether it has nodes, and keys that our own format does not have."""
    if "nodes" not in document:
        return False
    if options.conflicts or document.keys() & {"directed", "multigraph", "graph", "edges"}:
        return True
    record_keys = {*_first_record(document["nodes"]), *_first_record(document.get("links"))}
    return bool(record_keys & {"source", "pos", "x", "lat", "latitude"})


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
    stated_direction = rest.pop("directed", "sender" in _first_record(edges))
    directed = cell_of(stated_direction).lower() in ("true", "1")
    if rest.pop("multigraph", False):
        for edge in edges:
            edge.pop("key", None)
    if netjson:
        described = [key for key in _NETJSON_FIELDS if rest.pop(key, None) is not None]
        note(f"the fields {', '.join(described)} only describe the graph")
    shared = rest.pop("graph") if isinstance(rest.get("graph"), dict) else {}
    node_default = _pop_defaults(shared, "node_default")
    edge_default = _pop_defaults(shared, "edge_default")
    graph = Graph(rest | shared)
    for place, (node, name) in enumerate(zip(nodes, _names(nodes, ends), strict=True)):
        with located(f"nodes[{place}]"):
            graph.add_node(name, node_default | node)
    # Routing daemons list each direction, and map editors only one.
    listed = set(ends) if netjson else set()
    for (source, target), edge in zip(ends, edges, strict=True):
        is_one_way = directed or (target, source) in listed
        graph.edges.append(Edge(source, target, is_one_way, edge_default | edge))
    return graph


def _pop_defaults(attributes: dict[str, Any], key: str) -> dict[str, Any]:
    defaults = attributes.pop(key, None)
    return defaults if isinstance(defaults, dict) else {}


def _ends(edge: dict[str, Any], place: int) -> tuple[str, str]:
    """Take the ids of its two ends out of an edge, which leaves only its attributes."""
    for keys in (("source", "target"), ("from", "to"), ("sender", "receiver")):
        if edge.keys() >= set(keys):
            return _name(edge.pop(keys[0])), _name(edge.pop(keys[1]))
    raise InputError(f"links[{place}] needs a source and a target")


def _name(value: Any) -> str:
    """A node's id as text. A list was a tuple in NetworkX, as in a grid graph."""
    return str(tuple(value)) if isinstance(value, list) else cell_of(value)


def _names(nodes: list[dict[str, Any]], ends: list[tuple[str, str]]) -> list[str]:
    """The ids; or else a field that the links refer to; or else the places in the list."""
    linked = {end for pair in ends for end in pair}
    for key in ("id", *_first_record(nodes)):
        if _holds_ids(key, nodes, linked):
            return [_name(node.pop(key, None)) for node in nodes]
    return [str(place) for place in range(len(nodes))]


def _holds_ids(key: str, nodes: list[dict[str, Any]], linked: set[str]) -> bool:
    names = {_name(node.get(key)) for node in nodes}
    if key == "id" and any(names):
        return True
    meaning = meanings_of([key])[0]
    means_something_else = meaning is not None and meaning.quantity not in ("id", "name")
    if means_something_else or len(names) < len(nodes):
        return False
    return linked <= names if linked else key == "name"


def _geojson(document: dict[str, Any], options: ReadOptions) -> Draft:
    """Each point is a node, and the collection's own members are the header."""
    rest = {"features": [document]} if document["type"] == "Feature" else dict(document)
    system = str(rest.pop("crs", None) or "CRS84")
    if "CRS84" not in system and "4326" not in system:
        raise InputError("GeoJSON in a projected system is not read; save it in WGS 84 (EPSG:4326)")
    points = _point_features(_records(rest.pop("features", None), "features"))
    nodes = _point_table(points, options)
    shared = {key: value for key, value in rest.items() if key not in ("type", "bbox")}
    header = record_table([shared], ["the collection"], options)
    header.pass_over(header.find("name"), "it only describes the collection")
    return Draft(header=header, nodes=nodes)


def _point_features(features: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """The features that are points, by their place in the file. The others are named."""
    points: dict[str, dict[str, Any]] = {}
    other_shapes: Counter[str] = Counter()
    for place, feature in enumerate(features):
        geometry = feature["geometry"] if isinstance(feature.get("geometry"), dict) else {}
        if geometry.get("type") != "Point":
            other_shapes[cell_of(geometry.get("type")) or "no geometry"] += 1
            continue
        point = geometry.get("coordinates")
        if not isinstance(point, list) or len(point) not in (2, 3):
            raise InputError(
                f"features[{place}]: a point needs 2 or 3 coordinates, not {quote(point)}"
            )
        validation.limit_nodes(len(points) + 1)
        points[f"features[{place}]"] = feature
    if not points:
        raise InputError(
            "the GeoJSON holds no points; save each node as a feature of the type Point"
        )
    if other_shapes:
        counts = ", ".join(f"{count} of {shape}" for shape, count in other_shapes.items())
        warn(f"features that are no points are not used: {counts}")
    return points


def _point_table(points: dict[str, dict[str, Any]], options: ReadOptions) -> Table:
    """The table of nodes. The coordinates are longitude, latitude and perhaps a height."""
    records = []
    axes: dict[str, list[str]] = {"longitude": [], "latitude": [], "z": []}
    for feature in points.values():
        records.append({key: feature[key] for key in feature if key not in _GEOJSON_STRUCTURE})
        for cells, coordinate in zip_longest(axes.values(), feature["geometry"]["coordinates"]):
            cells.append(cell_of(coordinate))
    filled_axes = {axis: cells for axis, cells in axes.items() if any(cells)}
    nodes = record_table(records, list(points), options, "property", filled_axes)
    nodes.pass_over(nodes.find("x") + nodes.find("y"), "the geometry gives the positions")
    nodes.columns[:] = [column for column in nodes.columns if column.quantity not in ("x", "y")]
    return nodes
