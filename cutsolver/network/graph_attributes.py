"""Networks from NetworkX graphs."""

from typing import Any

import numpy as np

from cutsolver.network.gains import LAW_KEYS
from cutsolver.network.geography import project
from cutsolver.support import validation
from cutsolver.support.errors import InputError, located, quote


def graph_fields(graph: Any) -> dict[str, Any]:
    """Keyword arguments for `Instance`.

    If the edges carry gains, they are measurements, and the links are derived. Otherwise they are
    the links. An undirected edge stands for both directions.
    """
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {quote(graph)}")
    validation.limit_nodes(len(graph))
    shared = graph.graph
    nodes = [
        (f"node {quote(n)}", shared.get("node_default", {}) | d) for n, d in graph.nodes.items()
    ]
    arcs = list(graph.edges(data=True))
    arcs += [] if graph.is_directed() else [(j, i, data) for i, j, data in arcs]
    edges = [(f"edge {quote((i, j))}", shared.get("edge_default", {}) | d) for i, j, d in arcs]

    fields = {key: shared[key] for key in LAW_KEYS if key in shared}
    fields |= {"ids": [str(node) for node in graph], "positions": _positions(nodes)}
    fields |= {"name": str(shared["name"])} if shared.get("name") else {}
    fields |= {key: _each(nodes, key, _value(shared, key)) for key in ("power", "noise")}
    fields["min_power"] = _each(nodes, "min_power", _value(shared, "min_power") or 0.0)
    fields["rate_table"] = shared.get("rate_table")
    fields["threshold"] = _value(shared, "threshold")
    fields |= {"snr_gap": gap} if (gap := _value(shared, "snr_gap")) is not None else {}
    if any("gain" in data or "gain_db" in data for _, data in edges):
        index = {node: place for place, node in enumerate(graph)}
        matrix = np.zeros((len(index), len(index)))
        for (i, j, _), gain in zip(arcs, _each(edges, "gain", None), strict=True):
            matrix[index[i], index[j]] = gain
        fields |= {"matrix": matrix, "rows": "sender"}
        marked = [place for place, (_, data) in enumerate(edges) if data.get("link")]
        arcs, edges = [arcs[place] for place in marked], [edges[place] for place in marked]
    if arcs:
        fields["links"] = [(str(i), str(j)) for i, j, _ in arcs]
        fields["threshold"] = _each(edges, "threshold", fields["threshold"])
        fields["weights"] = _each(edges, "weight", 1.0)
        if any("demand" in data for _, data in edges):
            fields["demands"] = _each(edges, "demand", 0.0)
    return fields


def _value(data: dict[str, Any], key: str) -> float | None:
    spelling = validation.DECIBEL_KEYS.get(key, f"{key}_db")
    if key in data and spelling in data:
        raise InputError(f"give {key!r} or {spelling!r}, not both")
    if spelling in data:
        return validation.from_db(
            _real(data[spelling]), spelling, milliwatts=spelling.endswith("m")
        )
    return validation.number(_real(data[key]), key) if key in data else None


def _each(entries: list[tuple[str, dict[str, Any]]], key: str, default: float | None) -> Any:
    values = []
    for name, data in entries:
        with located(name):
            values.append(_value(data, key))
    if all(value is None for value in values):
        return default
    if default is None and None in values:
        raise InputError(f"{entries[values.index(None)][0]}: {key} is missing")
    return [default if value is None else value for value in values]


def _positions(nodes: list[tuple[str, dict[str, Any]]]) -> Any:
    for keys in (("pos",), ("position",), ("x", "y"), ("latitude", "longitude"), ("lat", "lon")):
        if any(keys[0] in data for _, data in nodes):
            break
    else:
        return None if nodes else []
    axes = [*keys, "z"] if len(keys) == 2 and any("z" in data for _, data in nodes) else keys
    positions = []
    for name, data in nodes:
        with located(name):
            for axis in axes:
                if axis not in data:
                    raise InputError(f"{axis} is missing")
            given = [data[axis] for axis in axes] if len(axes) > 1 else np.ravel(data[axes[0]])
            positions.append([validation.real(_real(value), "position") for value in given])
    array = validation.float_array(positions, "positions")
    return project(array) if keys[0].startswith("lat") else array


def _real(value: Any) -> Any:
    """Graph editors often store numbers as text."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
