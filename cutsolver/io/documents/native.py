"""Reading our JSON instance format."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cutsolver.io.options import Fields
from cutsolver.model.network.channels import Label, checked_labels
from cutsolver.model.network.conflicts import conflict_fields
from cutsolver.model.network.constraints import Constraint, checked_constraints, constraint_of
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import (
    LINK_FACTS,
    NODE_FACTS,
    SHARED_FACTS,
    VERTEX_FACTS,
)
from cutsolver.model.network.gains import LAW_KEYS, law_value
from cutsolver.model.network.identity import known_id
from cutsolver.model.network.network import RADIO_KEYS
from cutsolver.model.network.power_budgets import budget_of
from cutsolver.model.network.rate_table import Steps, checked_table
from cutsolver.model.results.result import RESULT_FORMAT
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, quote, unknown, warn

INSTANCE_FORMAT = "cutsolver-instance/1"


def _keys_of(facts: Iterable[Fact]) -> list[str]:
    return [key for fact in facts for key in fact.json_keys]


_TOP_KEYS = (
    *("format", "name", "gain", "nodes", "links", "rate_table", "flows"),
    *("rate_unit", "channels", "constraints", "power_budgets", *_keys_of(SHARED_FACTS)),
)
_NODE_KEYS = ("id", "position", *_keys_of(NODE_FACTS))
_LINK_KEYS = ("sender", "receiver", *_keys_of(LINK_FACTS))
_VERTEX_KEYS = ("id", *_keys_of(VERTEX_FACTS))
_GAIN_KEYS = (*LAW_KEYS, "matrix", "matrices", "rows")


def native_fields(document: Any, overrides: Fields) -> Fields:
    """The keywords for `Instance` from a network's document. Flags have given the `overrides`."""
    _check_format(document)
    _check_keys(document, _TOP_KEYS)
    at_the_top = {fact.keyword: fact.read(document) for fact in SHARED_FACTS}
    fields = {keyword: value for keyword, value in at_the_top.items() if value is not None}
    shared = fields | overrides
    with located("gain"):
        fields |= _gain(document.get("gain", {}))
    if "name" in document:
        if not isinstance(document["name"], str):
            raise InputError(f"name must be text, not {quote(document['name'])}")
        fields["name"] = document["name"]
    if "nodes" in document or "matrix" not in fields:
        nodes = _entries(document, "nodes", _node)
        validation.limit_nodes(len(nodes))
        fields["ids"] = [node["id"] for node in nodes]
        fields["positions"] = _positions(nodes, needed="matrix" not in fields)
        fields |= _columns(nodes, "nodes", NODE_FACTS, shared)
    noise = fields.get("noise")
    if isinstance(noise, tuple | list):
        fields["noise"] = _noise_by_channel(noise)
    if "channels" in document:
        fields["channel_labels"] = _channel_labels(document["channels"])
    if "rate_table" in document or "rate_unit" in document:
        fields["rate_table"] = _rate_table(document)
    if "flows" in document:
        fields["flows"] = _entries(document, "flows", lambda flow: flow)
    if "power_budgets" in document:
        fields["power_budgets"] = _entries(document, "power_budgets", budget_of)
    if "links" in document:
        links = _entries(document, "links", _link)
        fields["links"] = [link["ends"] for link in links]
        fields |= _columns(links, "links", LINK_FACTS, shared)
    if "constraints" in document:
        fields["constraints"] = _constraints(document, fields.get("links"))
        flags_change_links = not overrides.keys().isdisjoint((*RADIO_KEYS, *LAW_KEYS))
        if "links" not in document and flags_change_links:
            warn("the constraints' indices count the links that the given flags leave")
    return fields


def _channel_labels(labels: Any) -> tuple[Label, ...]:
    with located("channels"):
        if not isinstance(labels, list):
            raise InputError(f"expected a list of labels, not {quote(labels)}")
        return checked_labels(labels, None)


def _rate_table(document: dict[str, Any]) -> Steps:
    if "rate_table" not in document:
        raise InputError("rate_unit needs a rate_table")
    table = checked_table(document["rate_table"])
    if "rate_unit" in document:
        table.unit = validation.number(document["rate_unit"], "rate_unit", positive=True)
    return table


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

    constraints = []
    for row in checked_constraints(listed, len(links), index_of):
        ends = [links[index] for index in row.links]
        constraints.append(Constraint(ends, row.coefficients, row.lower, row.upper))
    return constraints


def conflict_graph_fields(document: dict[str, Any]) -> Fields:
    """The keywords for `Instance` from a document of `vertices` and `conflicts`."""
    _check_format(document)
    _check_keys(document, ("format", "name", "vertices", "conflicts", "constraints"))
    vertices = _entries(document, "vertices", _vertex)
    index = validation.index_of_ids(vertex["id"] for vertex in vertices)

    def pair(ends: Any) -> list[int]:
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError(f"a conflict is a list of two vertices, not {quote(ends)}")
        return [index[known_id(validation.identifier(end), index)] for end in ends]

    fields = conflict_fields(index, _entries(document, "conflicts", pair))
    fields |= _columns(vertices, "vertices", VERTEX_FACTS, {})
    if "constraints" in document:
        fields["constraints"] = _constraints(document, None)
    if "name" in document:
        fields["name"] = document["name"]
    return fields


def _vertex(vertex: Any) -> dict[str, Any]:
    _check_keys(vertex, _VERTEX_KEYS, required=("id",))
    return {"id": validation.identifier(vertex["id"]), **_read_facts(vertex, VERTEX_FACTS)}


def _check_format(document: Any) -> None:
    if not isinstance(document, dict):
        return
    stated = document.get("format", INSTANCE_FORMAT)
    if stated == RESULT_FORMAT:
        raise InputError("this is a result file, where an instance is needed")
    if stated != INSTANCE_FORMAT:
        raise InputError(f"format is {quote(stated)}, but this version reads {INSTANCE_FORMAT!r}")


def _check_keys(entry: Any, known: tuple[str, ...], required: tuple[str, ...] = ()) -> None:
    """Refuse all but an object whose keys are among the `known`, and include the `required`."""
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
    by_node = noise if isinstance(noise, list) else [noise]
    counts = {len(levels) for levels in by_node if isinstance(levels, tuple)}
    if not counts:
        return noise
    if len(counts) > 1:
        raise InputError(f"noise is listed for {min(counts)} and for {max(counts)} channels")
    channel_count = counts.pop()
    return np.array([np.broadcast_to(levels, channel_count) for levels in by_node]).T


def _gain(gain: Any) -> Fields:
    """The keywords from the `gain` object: a law of path loss, a matrix, or one per channel."""
    _check_keys(gain, _GAIN_KEYS)
    if not gain.keys() & {"matrix", "matrices", "rows"}:
        return {key: law_value(key, value, key) for key, value in gain.items()}
    if law_keys := gain.keys() & LAW_KEYS:
        raise InputError(f"give a matrix or {min(law_keys)!r}, not both")
    if "rows" not in gain:
        raise InputError('a matrix needs "rows": "sender" or "receiver"; there is no default')
    if "matrices" not in gain:
        _check_keys(gain, _GAIN_KEYS, required=("matrix",))
        return {"rows": gain["rows"], "matrix": _matrix(gain["matrix"], "matrix")}
    if "matrix" in gain:
        raise InputError("give 'matrix' or 'matrices', not both")
    listed = gain["matrices"]
    if not isinstance(listed, list) or not listed or [] in listed:
        raise InputError(f"matrices must be a list with one for each channel, not {quote(listed)}")
    matrices = [_matrix(matrix, f"matrices[{channel}]") for channel, matrix in enumerate(listed)]
    return {"rows": gain["rows"], "matrix": matrices}


def _matrix(matrix: Any, name: str) -> list[list[float]]:
    """A checked square matrix of floats. Its diagonal may hold anything, and becomes 0."""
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
    """The list under `key`, with `parse` applied to each entry. An error names the entry."""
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
    facts = _read_facts(node, NODE_FACTS)
    return {"id": validation.identifier(node["id"]), "position": position, **facts}


def _link(link: Any) -> dict[str, Any]:
    _check_keys(link, _LINK_KEYS, required=("sender", "receiver"))
    sender = validation.identifier(link["sender"])
    receiver = validation.identifier(link["receiver"])
    return {"ends": (sender, receiver), **_read_facts(link, LINK_FACTS)}


def _read_facts(entry: dict[str, Any], facts: Iterable[Fact]) -> dict[str, Any]:
    """The values that one node or link has, by their facts' keys."""
    stated = (fact for fact in facts if fact.key in entry or fact.decibels in entry)
    return {fact.key: fact.read(entry) for fact in stated}


def _positions(nodes: list[dict[str, Any]], needed: bool) -> list[list[float]] | None:
    """Each node's position, or None if there are none and none is `needed`."""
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


def _columns(
    entries: list[dict[str, Any]], kind: str, facts: Iterable[Fact], shared: Fields
) -> Fields:
    """Each fact's values over all nodes or links. An owner without one takes the `shared` value."""
    return {fact.keyword: _column(entries, kind, fact, shared.get(fact.keyword)) for fact in facts}


def _column(entries: list[dict[str, Any]], kind: str, fact: Fact, shared: Any) -> Any:
    """One fact's value for each entry, or only the `shared` value if no entry states one."""
    values = [entry.get(fact.key) for entry in entries]
    must_be_given = fact.key in RADIO_KEYS and shared is None
    if must_be_given and not entries:
        return []  # No owner lacks it.
    if all(value is None for value in values):
        return shared
    if must_be_given and None in values:
        raise InputError(
            f"{kind}[{values.index(None)}]: {fact.key} is missing, here and at the top"
        )
    default = fact.default if shared is None else shared
    return [default if value is None else value for value in values]
