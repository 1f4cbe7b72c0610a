"""Reading our JSON instance format."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutsolver.arguments import validation
from cutsolver.arguments.keywords import LEVEL_KEYS, LEVELS
from cutsolver.arguments.validation import DECIBEL_KEYS
from cutsolver.errors import InputError, located, quote, unknown, warn
from cutsolver.formats.options import Fields
from cutsolver.network.channels import checked_label, checked_labels
from cutsolver.network.conflicts import conflict_fields
from cutsolver.network.constraints import Constraint, checked_constraints, constraint_of
from cutsolver.network.gains import LAW_KEYS, law_value
from cutsolver.network.identity import known_id
from cutsolver.network.rate_table import checked_table
from cutsolver.results.result import RESULT_FORMAT

INSTANCE_FORMAT = "cutsolver-instance/1"

_TOP_KEYS: tuple[str, ...] = ("format", "name", "gain", "nodes", "links", "rate_table", "flows")
_TOP_KEYS += ("rate_unit", "channels", "min_rate", "constraints")
_TOP_KEYS += (*DECIBEL_KEYS, *DECIBEL_KEYS.values())
_NODE_KEYS = (
    "id",
    "position",
    "power",
    "power_dbm",
    "noise",
    "noise_dbm",
    "min_power",
    "min_power_dbm",
)
_LINK_KEYS = (
    "sender",
    "receiver",
    "weight",
    "demand",
    "threshold",
    "threshold_db",
    "channel",
    "min_rate",
    "required",
    *LEVEL_KEYS,
    "self_interference",
)
_LINK_NUMBERS: dict[str, Any] = {
    "weight": validation.real,
    "demand": validation.number,
    "min_rate": validation.number,
    "self_interference": validation.number,
}
_GAIN_KEYS = (*LAW_KEYS, "matrix", "matrices", "rows")


def native_fields(document: Any, overrides: Fields) -> Fields:
    _check_format(document)
    _check_keys(document, _TOP_KEYS)
    shared = {key: _radio_value(document, key) for key in DECIBEL_KEYS}
    with located("gain"):
        fields = _gain(document.get("gain", {}))
    if "name" in document:
        if not isinstance(document["name"], str):
            raise InputError(f"name must be text, not {quote(document['name'])}")
        fields["name"] = document["name"]
    fields |= {key: value for key, value in shared.items() if value is not None}
    if "nodes" in document or "matrix" not in fields:
        nodes = _entries(document, "nodes", _node)
        validation.limit_nodes(len(nodes))
        fields["ids"] = [node["id"] for node in nodes]
        fields["positions"] = _positions(nodes, needed="matrix" not in fields)
        for key in ("power", "noise"):
            fields[key] = _column(nodes, "nodes", key, overrides.get(key, shared[key]))
        fields["min_power"] = _column(nodes, "nodes", "min_power", shared["min_power"] or 0.0)
    if isinstance(noise := fields.get("noise"), tuple | list):
        fields["noise"] = _noise_by_channel(noise)
    if "channels" in document:
        with located("channels"):
            if not isinstance(document["channels"], list):
                raise InputError(f"expected a list of labels, not {quote(document['channels'])}")
            fields["channel_labels"] = checked_labels(document["channels"], None)
    if "rate_table" in document:
        fields["rate_table"] = checked_table(document["rate_table"])
        if "rate_unit" in document:
            fields["rate_table"].unit = validation.number(
                document["rate_unit"], "rate_unit", positive=True
            )
    elif "rate_unit" in document:
        raise InputError("rate_unit needs a rate_table")
    if "min_rate" in document:
        fields["min_rate"] = validation.number(document["min_rate"], "min_rate")
    if "flows" in document:
        fields["flows"] = _entries(document, "flows", lambda flow: flow)
    if "links" in document:
        links = _entries(document, "links", _link)
        fields["links"] = [link["ends"] for link in links]
        fields |= _link_values(links, "links")
        threshold = overrides.get("threshold", shared["threshold"])
        fields["threshold"] = _column(links, "links", "threshold", threshold)
        fields["min_rate"] = _column(links, "links", "min_rate", fields.get("min_rate", 0.0))
        fields["self_interference"] = _column(links, "links", "self_interference", 0.0)
        fields[LEVELS] = [link[LEVELS] for link in links] or None
    if "constraints" in document:
        fields["constraints"] = _constraints(document, fields.get("links"))
        if "links" not in document and overrides.keys() & {
            "threshold",
            "noise",
            "power",
            *LAW_KEYS,
        }:
            warn("the constraints' indices count the links that the given flags leave")
    return fields


def _link_values(links: list[dict[str, Any]], kind: str) -> Fields:
    """Those that a vertex of a conflict graph has too."""
    fields = {key: [link[key] for link in links] for key in ("channel", "required")}
    if any(link["demand"] is not None for link in links):
        fields["demands"] = _column(links, kind, "demand", 0.0)
    return fields | {"weights": _column(links, kind, "weight", 1.0)}


def _constraints(document: dict[str, Any], links: list[Any] | None) -> Sequence[Constraint]:
    """Listed links are named by their ends, which stay the same where --links replaces the list."""
    listed = _entries(document, "constraints", constraint_of)
    if links is None:
        return listed
    indices = {ends: index for index, ends in enumerate(links)}

    def index_of(ends: Any) -> int:
        named = tuple(map(str, ends)) if isinstance(ends, list) else None
        if named not in indices:
            raise InputError(f"{quote(ends)} is not a link of this network")
        return indices[named]

    return [
        Constraint([links[k] for k in each.links], each.coefficients, each.lower, each.upper)
        for each in checked_constraints(listed, len(links), index_of)
    ]


def conflict_graph_fields(document: dict[str, Any]) -> Fields:
    _check_format(document)
    _check_keys(document, ("format", "name", "vertices", "conflicts", "constraints"))
    vertices = _entries(document, "vertices", _vertex)
    index = validation.index_of_ids(vertex["id"] for vertex in vertices)

    def pair(ends: Any) -> list[int]:
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError(f"a conflict is a list of two vertices, not {quote(ends)}")
        return [index[known_id(validation.identifier(end), index)] for end in ends]

    fields = conflict_fields(index, _entries(document, "conflicts", pair))
    fields |= _link_values(vertices, "vertices")
    if "constraints" in document:
        fields["constraints"] = _constraints(document, None)
    return fields | {key: document[key] for key in document.keys() & {"name"}}


def _vertex(vertex: Any) -> dict[str, Any]:
    _check_keys(vertex, ("id", "weight", "demand", "channel", "required"), required=("id",))
    values = {key: value for key, value in vertex.items() if key != "id"}
    return _link(values | dict.fromkeys(("sender", "receiver"), vertex["id"])) | {
        "id": vertex["id"]
    }


def _check_format(document: Any) -> None:
    stated = document.get("format", INSTANCE_FORMAT) if isinstance(document, dict) else None
    if stated == RESULT_FORMAT:
        raise InputError("this is a result file, where an instance is needed")
    if isinstance(document, dict) and stated != INSTANCE_FORMAT:
        raise InputError(f"format is {quote(stated)}, but this version reads {INSTANCE_FORMAT!r}")


def _check_keys(entry: Any, known: tuple[str, ...], required: tuple[str, ...] = ()) -> None:
    if not isinstance(entry, dict):
        raise InputError(f"expected a JSON object, not {quote(entry)}")
    for key in entry:
        if key not in known:
            raise unknown("key", key, known)
    for key in required:
        if key not in entry:
            raise InputError(f"the key {key!r} is missing")


def _noise_by_channel(noise: tuple[float, ...] | list[Any]) -> Any:
    """At [channel, node], if it differs by channel. A list is by node, and a tuple by channel."""
    each = noise if isinstance(noise, list) else [noise]
    counts = {len(own) for own in each if isinstance(own, tuple)}
    if len(counts) > 1:
        raise InputError(f"noise is listed for {min(counts)} and for {max(counts)} channels")
    return np.array([np.broadcast_to(own, tuple(counts)) for own in each]).T if counts else noise


def _radio_value(entry: dict[str, Any], key: str) -> Any:
    """A number, or None. Noise may be a list by channel, which becomes a tuple."""
    spelling = DECIBEL_KEYS[key]
    if key in entry and spelling in entry:
        raise InputError(f"give {key!r} or {spelling!r}, not both")
    name = spelling if spelling in entry else key
    if key == "noise" and isinstance(values := entry.get(name), list):
        if not values or any(isinstance(value, list) for value in values):
            raise InputError(f"{name} needs a number for each channel, not {quote(values)}")
        return tuple(_radio_value({name: value}, key) for value in values)
    if spelling in entry:
        return validation.from_db(entry[spelling], spelling, milliwatts=spelling.endswith("m"))
    return validation.number(entry[key], key, positive=key == "snr_gap") if key in entry else None


def _gain(gain: Any) -> Fields:
    _check_keys(gain, _GAIN_KEYS)
    if not gain.keys() & {"matrix", "matrices", "rows"}:
        return {key: law_value(key, value, key) for key, value in gain.items()}
    for key in sorted(gain.keys() & LAW_KEYS):
        raise InputError(f"give a matrix or {key!r}, not both")
    if "rows" not in gain:
        raise InputError('a matrix needs "rows": "sender" or "receiver"; there is no default')
    if "matrices" not in gain:
        _check_keys(gain, _GAIN_KEYS, required=("matrix",))
        return {"rows": gain["rows"], "matrix": _matrix(gain["matrix"], "matrix")}
    if "matrix" in gain:
        raise InputError("give 'matrix' or 'matrices', not both")
    if not isinstance(listed := gain["matrices"], list) or not listed or [] in listed:
        raise InputError(f"matrices must be a list with one for each channel, not {quote(listed)}")
    return {
        "rows": gain["rows"],
        "matrix": [_matrix(m, f"matrices[{c}]") for c, m in enumerate(listed)],
    }


def _matrix(matrix: Any, name: str) -> list[list[float]]:
    if not isinstance(matrix, list):
        raise InputError(f"{name} must be a list of rows, not {quote(matrix)}")
    for place, row in enumerate(matrix):
        if not isinstance(row, list) or len(row) != len(matrix):
            found = f"{len(row)} entries" if isinstance(row, list) else quote(row)
            raise InputError(
                f"{name}[{place}] has {found}, but a square matrix of {len(matrix)} rows "
                f"needs {len(matrix)}"
            )
        row[place] = 0.0
        if set(map(type, row)) != {float}:
            row[:] = [validation.real(cell, f"{name}[{place}][{j}]") for j, cell in enumerate(row)]
    return matrix


def _entries(document: dict[str, Any], key: str, parse: Any) -> list[Any]:
    if not isinstance(document.get(key), list):
        found = f"must be a list, not {quote(document[key])}" if key in document else "is missing"
        raise InputError(f"{key!r} {found}")
    parsed: list[dict[str, Any]] = []
    try:
        for entry in document[key]:
            parsed.append(parse(entry))
    except InputError as error:
        name = f" (id {quote(entry['id'])})" if isinstance(entry, dict) and "id" in entry else ""
        raise InputError(f"{key}[{len(parsed)}]{name}: {error}") from None
    return parsed


def _node(node: Any) -> dict[str, Any]:
    _check_keys(node, _NODE_KEYS, required=("id",))
    position = node.get("position")
    if "position" in node:
        if not isinstance(position, list) or len(position) not in (2, 3):
            raise InputError(f"position needs 2 or 3 coordinates, not {quote(position)}")
        position = [validation.real(coordinate, "position") for coordinate in position]
    radio = {key: _radio_value(node, key) for key in ("power", "noise", "min_power")}
    return {"id": validation.identifier(node["id"]), "position": position, **radio}


def _link(link: Any) -> dict[str, Any]:
    _check_keys(link, _LINK_KEYS, required=("sender", "receiver"))
    ends = validation.identifier(link["sender"]), validation.identifier(link["receiver"])
    sizes: Fields = {
        key: check(link[key], key) if key in link else None for key, check in _LINK_NUMBERS.items()
    }
    sizes["required"] = validation.switch(link.get("required", False), "required")
    levels = {key: link.get(key) for key in LEVEL_KEYS}
    sizes[LEVELS] = validation.levels(validation.in_linear_units(levels)[LEVELS])
    channel = None if link.get("channel") is None else checked_label(link["channel"])
    return {"ends": ends, "channel": channel, "threshold": _radio_value(link, "threshold"), **sizes}


def _positions(nodes: list[dict[str, Any]], needed: bool) -> list[list[float]] | None:
    positions = [node["position"] for node in nodes]
    if not needed and not any(positions):
        return None
    for place, (node, position) in enumerate(zip(nodes, positions, strict=True)):
        with located(f"nodes[{place}] (id {quote(node['id'])})"):
            if position is None:
                raise InputError("the position is missing")
            if len(position) != len(positions[0]):
                raise InputError(
                    f"position has {len(position)} coordinates; nodes[0] has {len(positions[0])}"
                )
    return positions


def _column(entries: list[dict[str, Any]], kind: str, key: str, default: float | None) -> Any:
    values = [entry[key] for entry in entries]
    if all(value is None for value in values) and (values or default is not None):
        return default
    if default is None and None in values:
        raise InputError(f"{kind}[{values.index(None)}]: {key} is missing, here and at the top")
    return [default if value is None else value for value in values]
